"""Does a fetal channel rise and fall with twice her pulse? The rates have a value a second.

A second is true when the window that ends with it does. Channels lag one another and drop out, so
each window is tried at several lags and needs only part of its seconds on both.
"""

import numpy as np

from appliance.arrays import Bools, Floats, Indices, how_many, window_sums, windows

LONGEST_LAG_S = 15
LAGS_S = np.array((-8, -4, -2, 0, 2, 4, 6, 8, 10, 12, LONGEST_LAG_S))
WINDOW_S = 45
TOLERANCE_BPM = 4
MIN_COMPARED_SHARE = 0.5
MIN_CLOSE_SHARE = 0.9
MIN_CORRELATION = 0.9  # a fetus at twice its mother's rate is common, so the level alone says nothing


def in_lockstep(first_bpm: Floats, second_bpm: Floats) -> Bools:
    first, second = _delayed(first_bpm, np.maximum(LAGS_S, 0)), _delayed(second_bpm, np.maximum(-LAGS_S, 0))
    both = (first > 0) & (second > 0)
    close = both & (np.abs(first - second) <= TOLERANCE_BPM)
    fewest_close = MIN_COMPARED_SHARE * MIN_CLOSE_SHARE * WINDOW_S

    def sums(values: Floats | Bools) -> Floats:
        return window_sums(values, WINDOW_S - 1, 0)

    if how_many(close) < fewest_close:
        return np.zeros(len(first_bpm), bool)
    close_s = sums(close)
    (lags,) = (close_s.max(axis=1) >= fewest_close).nonzero()  # mostly none, and the rest is costly
    first, second, both, close_s = first[lags], second[lags], both[lags], close_s[lags]
    compared = sums(both)
    alike = (compared >= MIN_COMPARED_SHARE * WINDOW_S) & (close_s >= MIN_CLOSE_SHARE * compared)
    if alike.any():
        first, second = first * both, second * both
        first_sums, second_sums = sums(first), sums(second)
        covariance = compared * sums(first * second) - first_sums * second_sums
        spread = (compared * sums(first**2) - first_sums**2) * (compared * sums(second**2) - second_sums**2)
        alike &= (covariance > 1) & (covariance**2 >= MIN_CORRELATION**2 * spread)
    return np.asarray(alike.any(axis=0))


def _delayed(bpm: Floats, delays_s: Indices) -> Floats:
    """A row for each delay."""
    padded = np.concatenate((np.zeros(LONGEST_LAG_S), bpm))
    return windows(padded, len(bpm))[LONGEST_LAG_S - delays_s]
