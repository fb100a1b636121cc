"""Outliers and short gaps (Romano et al. 2.2). The paper gives no rule for an outlier: this one is ours."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter

from appliance.arrays import Bools, Floats, cover, interpolate, runs, short_gaps, spans
from appliance.indices.beat_series import BeatSeries
from appliance.trace.samples import RATE_HZ

OUTLIER_BPM, OUTLIER_NEIGHBOURS = 20, 9  # from the median of this many beats
MAX_INTERPOLATED_S = 3.0
EDGE_S = 0.5


@dataclass(frozen=True)
class Prepared:
    beats: BeatSeries
    bpm: Floats  # at 4 Hz, with every gap bridged
    measured: Bools
    usable: Bools  # measured, or in a short gap
    outliers_percent: float


def prepare(beats: BeatSeries, received_bpm: Floats) -> Prepared:
    bpm = beats.bpm
    outliers = np.abs(bpm - median_filter(bpm, OUTLIER_NEIGHBOURS, mode="mirror")) > OUTLIER_BPM
    starts, ends = runs(outliers)
    consecutive = cover(len(bpm), starts[ends - starts > 1], ends[ends - starts > 1])
    mended_ms = interpolate(beats.intervals_ms, ~outliers) if not outliers.all() else beats.intervals_ms
    beats = BeatSeries(beats.times_s, mended_ms, beats.follows).where(~consecutive)

    times_s, count = np.arange(len(received_bpm)) / RATE_HZ, len(received_bpm)
    even_bpm = np.interp(times_s, beats.times_s, beats.bpm) if len(beats.bpm) else np.zeros(count)
    measured = np.zeros(count, bool)
    for start, end in spans(beats.follows):
        run_s, run_bpm = beats.times_s[start - 1 : end], beats.bpm[start - 1 : end]
        first, last, lowest, highest = np.searchsorted(
            times_s, (*run_s[[0, -1]], run_s[0] - EDGE_S, run_s[-1] + EDGE_S)
        )
        even_bpm[first:last] = CubicSpline(run_s, run_bpm)(times_s[first:last]).clip(
            run_bpm.min() - 5, run_bpm.max() + 5
        )
        measured[lowest:highest] = True
    measured &= received_bpm > 0
    usable = measured | short_gaps(measured, round(MAX_INTERPOLATED_S * RATE_HZ))
    return Prepared(beats, even_bpm, measured, usable, 100 * float(outliers.mean()) if len(outliers) else 0.0)
