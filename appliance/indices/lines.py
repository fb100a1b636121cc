"""The baseline, the basal tone and the floatingline (Romano et al. 2.3.1, 2.3.4, 2.3.5).

The paper gives the steps and thresholds; the filters' figures are ours.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import percentile_filter, uniform_filter1d

from appliance.arrays import Bools, Floats, cover, runs, smooth_exponentially
from appliance.trace.samples import RATE_HZ

BASELINE_SMOOTHING_S, TONE_SMOOTHING_S = 50.0, 100.0
UPPER_LIMITS, LOWER_LIMIT = (20, 15, 10, 5), 20
START_WINDOW_S, START_STEP_S = 600, 2
BASELINE_PERCENTILE, TONE_PERCENTILE = 50, 20
FLOATING_HZ, FLOATING_IN_EVENTS_HZ = 0.02, 0.05
BLEND_S = 10


def baseline_bpm(bpm: Floats, smoothing_s: float) -> Floats:
    return _mantel(bpm, smoothing_s, BASELINE_PERCENTILE)


def basal_tone(toco: Floats) -> Floats:
    return _mantel(toco, TONE_SMOOTHING_S, TONE_PERCENTILE)


def floatingline_bpm(bpm: Floats, in_event: Bools) -> Floats:
    """A cubic smoothing spline, in its discrete form, that bends more freely within events."""
    blend = uniform_filter1d(in_event.astype(float), BLEND_S * RATE_HZ)
    cutoff_hz = FLOATING_HZ + blend * (FLOATING_IN_EVENTS_HZ - FLOATING_HZ)
    stiffness = (2 * np.pi * cutoff_hz[1:-1] / RATE_HZ) ** -4
    bands = np.zeros((3, len(bpm)))
    bands[0] = 1 + np.convolve(stiffness, (1, 4, 1))
    bands[1, :-1] = np.convolve(stiffness, (-2, -2))
    bands[2, :-2] = stiffness
    return np.asarray(bpm.mean() + solveh_banded(bands, bpm - bpm.mean(), lower=True), float)


def _mantel(values: Floats, smoothing_s: float, percentile: int) -> Floats:
    """Five passes of the filter, with each excursion past a shrinking limit taken out between them.

    The first pass is over a running percentile. Over the signal itself it would sink so far into a shallow
    deceleration that the fixed lower limit could never free it.
    """
    step = START_STEP_S * RATE_HZ
    level = percentile_filter(values[::step], percentile, START_WINDOW_S // START_STEP_S | 1, mode="reflect")
    line = _low_pass(np.repeat(level, step)[: len(values)], smoothing_s)
    for upper_limit in UPPER_LIMITS:
        excess = values - line
        beyond = _excursions(excess, upper_limit) | _excursions(-excess, LOWER_LIMIT)
        line = _low_pass(np.where(beyond, line, values), smoothing_s, start=line[0])
    return line


def _excursions(excess: Floats, limit: float) -> Bools:
    starts, ends = runs(excess > 0)
    far = np.maximum.reduceat(excess, starts) > limit if len(starts) else np.empty(0, bool)
    return cover(len(excess), starts[far], ends[far])


def _low_pass(values: Floats, smoothing_s: float, start: float | None = None) -> Floats:
    weight = 1 - np.exp(-1 / (smoothing_s * RATE_HZ))
    forwards = smooth_exponentially(np.concatenate(([values[0] if start is None else start], values)), weight)[1:]
    return smooth_exponentially(forwards[::-1], weight)[::-1]
