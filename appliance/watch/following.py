"""Do two channels show one heart? Plain comparisons that need no training, with a value a second.

A second is true when the window that ends with it follows. Channels lag one another and drop out, so
each window is tried at several lags and needs only part of its seconds on both.
"""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, ratio, window_sums
from appliance.trace.samples import RATE_HZ


@dataclass(frozen=True)
class Likeness:
    window_s: int
    tolerance_bpm: float
    min_close_share: float
    min_correlation: float = -1.0


LAGS_S = (-8, -4, -2, 0, 2, 4, 6, 8, 10, 12, 15)
MIN_COMPARED_SHARE = 0.5
SAME_RATE = Likeness(30, 5, 0.85)
# A fetus at twice its mother's rate, or at its twin's, is common: these must rise and fall together too.
DOUBLED_RATE = Likeness(45, 4, 0.9, 0.9)
SAME_FETUS = Likeness(60, 4, 0.9, 0.9)
IDENTICAL = Likeness(30, 0.5, 0.9)
LOOK_BACK_S = SAME_FETUS.window_s + max(LAGS_S)


def by_second(bpm: Floats) -> Floats:
    """Means of whole seconds, counted back from the last sample."""
    seconds = bpm[len(bpm) % RATE_HZ :].reshape(-1, RATE_HZ)
    return ratio(seconds.sum(axis=1), (seconds > 0).sum(axis=1))


def follows_mother(fhr_bpm: Floats, mhr_bpm: Floats) -> Bools:
    fetal, maternal = by_second(fhr_bpm), by_second(mhr_bpm)
    return _follows(fetal, maternal, SAME_RATE) | _follows(fetal, 2 * maternal, DOUBLED_RATE)


def follows_twin(first_bpm: Floats, second_bpm: Floats) -> Bools:
    first, second = by_second(first_bpm), by_second(second_bpm)
    return _follows(first, second, SAME_FETUS) | _follows(first, second, IDENTICAL)


def _follows(first_bpm: Floats, second_bpm: Floats, likeness: Likeness) -> Bools:
    count = len(first_bpm)
    first, second = np.zeros((2, len(LAGS_S), count))
    for row, lag_s in enumerate(LAGS_S):
        first_delay, second_delay = max(lag_s, 0), max(-lag_s, 0)
        first[row, first_delay:] = first_bpm[: max(count - first_delay, 0)]
        second[row, second_delay:] = second_bpm[: max(count - second_delay, 0)]
    both = (first > 0) & (second > 0)
    close = both & (np.abs(first - second) <= likeness.tolerance_bpm)
    if close.sum(axis=1).max() < MIN_COMPARED_SHARE * likeness.min_close_share * likeness.window_s:
        return np.zeros(count, bool)

    def sums(values: Floats | Bools) -> Floats:
        return window_sums(values, likeness.window_s - 1, 0)

    compared = sums(both)
    alike = (compared >= MIN_COMPARED_SHARE * likeness.window_s) & (sums(close) >= likeness.min_close_share * compared)
    if likeness.min_correlation > -1 and alike.any():
        first, second = first * both, second * both
        first_sums, second_sums = sums(first), sums(second)
        covariance = compared * sums(first * second) - first_sums * second_sums
        spread = (compared * sums(first**2) - first_sums**2) * (compared * sums(second**2) - second_sums**2)
        alike &= (covariance > 1) & (covariance**2 >= likeness.min_correlation**2 * spread)
    return np.asarray(alike.any(axis=0))
