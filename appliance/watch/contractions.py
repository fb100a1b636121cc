"""Contractions: smooth humps of the toco, which a movement's spike and a shifted belt's step are not."""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, spans, window_sums
from appliance.watch.event_features import STEP_S, by_step, running_quantiles

SMOOTHING_STEPS = 2  # on each side
TONE_REACH_MIN, TONE_QUANTILE = 3, 0.2
RISE_UNITS, PEAK_UNITS = 5, 15
EDGE_SHARE = 0.3  # of its peak: where a contraction begins and ends
DURATION_S = (32, 200)
MAX_ROUGHNESS = 2.2  # the distance that the toco travels, over that of a plain rise and fall
MAX_STEP_SHARE = 0.6  # of the peak, in one step
PEAKED_SHARE = 0.7  # it must have fallen to this share of the peak


@dataclass(frozen=True)
class Contraction:
    start_s: float
    end_s: float
    peak_s: float


def find_contractions(toco: Floats, start_s: float) -> tuple[Contraction, ...]:
    """From whole steps of toco, a value a second. One that is still rising is not yet counted."""
    raw = by_step(toco)
    if np.ptp(raw) < PEAK_UNITS:
        return ()
    sums, counts = window_sums(np.stack((raw, np.ones(len(raw)))), SMOOTHING_STEPS, SMOOTHING_STEPS)
    smooth = sums / counts
    (tone,) = running_quantiles(smooth, TONE_REACH_MIN, (TONE_QUANTILE,))
    rise = smooth - tone
    steps = np.abs(np.diff(raw))
    found = []
    for first, end in _humps(rise, spans(rise > RISE_UNITS)):
        if not DURATION_S[0] <= (end - first) * STEP_S <= DURATION_S[1]:
            continue
        peak = first + int(rise[first:end].argmax())
        moves = steps[max(first - 1, 0) : end]
        is_smooth = moves.sum() <= MAX_ROUGHNESS * 2 * rise[peak] and moves.max() <= MAX_STEP_SHARE * rise[peak]
        has_peaked = rise[end - 1] < PEAKED_SHARE * rise[peak]
        if is_smooth and has_peaked:
            found.append(Contraction(*(start_s + step * STEP_S for step in (first, end, peak + 0.5))))
    return tuple(found)


def _humps(rise: Floats, raised: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Contractions that run together part where the toco falls to a share of the higher."""
    humps = []
    for first, end in raised:
        part = rise[first:end]
        if (peak := part.max()) >= PEAK_UNITS:
            high = spans(part > EDGE_SHARE * peak)
            humps += [(first + start, first + stop) for start, stop in high if part[start:stop].max() >= PEAK_UNITS]
    return humps
