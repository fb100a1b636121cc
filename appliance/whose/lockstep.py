"""Do two rates rise and fall together, as one heart's do on two channels? They have a value a second.

A second is true when the window that ends with it does. Channels lag one another and drop out, so
each window is tried at several lags and needs only part of its seconds on both.
"""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, Indices, how_many, window_sums, windows


@dataclass(frozen=True)
class Likeness:
    window_s: int
    tolerance_bpm: float
    min_close_share: float
    min_correlation: float = -1.0


LONGEST_LAG_S = 15
LAGS_S = np.array((-8, -4, -2, 0, 2, 4, 6, 8, 10, 12, LONGEST_LAG_S))
MIN_COMPARED_SHARE = 0.5
# A fetus at twice its mother's rate, or at its twin's, is common: these must rise and fall together too.
DOUBLED_PULSE = Likeness(45, 4, 0.9, 0.9)
SAME_FETUS = Likeness(60, 4, 0.9, 0.9)
IDENTICAL = Likeness(30, 0.5, 0.9)
LOOK_BACK_S = SAME_FETUS.window_s + LONGEST_LAG_S


def is_same_fetus(first_bpm: Floats, second_bpm: Floats) -> Bools:
    return in_lockstep(first_bpm, second_bpm, SAME_FETUS) | in_lockstep(first_bpm, second_bpm, IDENTICAL)


def in_lockstep(first_bpm: Floats, second_bpm: Floats, likeness: Likeness) -> Bools:
    count, fewest_close = len(first_bpm), MIN_COMPARED_SHARE * likeness.min_close_share * likeness.window_s
    highest_bpm = second_bpm.max() + likeness.tolerance_bpm
    if how_many((first_bpm > 0) & (first_bpm <= highest_bpm)) < fewest_close:
        return np.zeros(count, bool)
    first, second = _delayed(first_bpm, np.maximum(LAGS_S, 0)), _delayed(second_bpm, np.maximum(-LAGS_S, 0))
    both = (first > 0) & (second > 0)
    close = both & (np.abs(first - second) <= likeness.tolerance_bpm)

    def sums(values: Floats | Bools) -> Floats:
        return window_sums(values, likeness.window_s - 1, 0)

    if how_many(close) < fewest_close:
        return np.zeros(count, bool)
    close_s = sums(close)
    (lags,) = (close_s.max(axis=1) >= fewest_close).nonzero()  # mostly none, and the rest is costly
    first, second, both, close_s = first[lags], second[lags], both[lags], close_s[lags]
    compared = sums(both)
    alike = (compared >= MIN_COMPARED_SHARE * likeness.window_s) & (close_s >= likeness.min_close_share * compared)
    if likeness.min_correlation > -1 and alike.any():
        first, second = first * both, second * both
        first_sums, second_sums = sums(first), sums(second)
        covariance = compared * sums(first * second) - first_sums * second_sums
        spread = (compared * sums(first**2) - first_sums**2) * (compared * sums(second**2) - second_sums**2)
        alike &= (covariance > 1) & (covariance**2 >= likeness.min_correlation**2 * spread)
    return np.asarray(alike.any(axis=0))


def _delayed(bpm: Floats, delays_s: Indices) -> Floats:
    """A row for each delay."""
    padded = np.concatenate((np.zeros(LONGEST_LAG_S), bpm))
    return windows(padded, len(bpm))[LONGEST_LAG_S - delays_s]
