"""Does a stretch of two fetal channels show one heart or two? The rates have a value a second, and 0 is no signal.

The ripple tells: what is left of a rate once its running mean is taken off. Two fetuses do not ripple together, even at
the same level. The limits are ours, and were set on pairs of CareNX's non-stress tests and on real pairs of sensors.
"""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, how_many, ratio, window_sums, windows

LONGEST_LAG_S = 10  # by which one sensor may trail the other
MEAN_REACH_S = 7  # on each side: a running mean of 15 s
RIPPLE_CUT_BPM = 2  # or a spike would outweigh minutes of ripple
LEVEL_BPM = 3  # running means as near as this are at one level
APART_BPM = 8  # no two sensors on one heart differ by this much for long
IDENTICAL_BPM = 0.5
MOST_SHARE = 0.9

LONG_S = 180
SHORT_S = 60
IDENTICAL_S = 30
# Correlations of the ripple. Over the long stretch, two fetuses are under the first in 99 windows of 100.
TWO_HEARTS_RIPPLE = 0.35
LIKELY_ONE_RIPPLE = 0.42
ONE_HEART_RIPPLE = 0.6
SHORT_ONE_HEART_RIPPLE = 0.7
OFTEN_SHARE = 0.7
SWING_BPM = 15  # two fetuses do not stay at one level through an acceleration


@dataclass(frozen=True)
class Likeness:
    """Of the last seconds of two channels, at the lag that suits each measure best."""

    together: Bools  # both have a rate
    apart: Bools  # they plainly differ
    ripple: float
    level_share: float
    identical_share: float
    swing_bpm: float  # how far the running mean moves

    @property
    def is_enough(self) -> bool:
        return 2 * how_many(self.together) >= len(self.together)

    @property
    def is_one_heart(self) -> bool:
        if not self.is_enough:
            return False
        is_level = self.level_share >= MOST_SHARE
        if len(self.together) >= LONG_S:
            is_likely = self.ripple >= LIKELY_ONE_RIPPLE and self.level_share >= OFTEN_SHARE
            return self.ripple >= ONE_HEART_RIPPLE or is_likely or (is_level and self.swing_bpm >= SWING_BPM)
        if len(self.together) >= SHORT_S:
            return is_level and self.ripple >= (
                ONE_HEART_RIPPLE if self.swing_bpm >= SWING_BPM else SHORT_ONE_HEART_RIPPLE
            )
        return self.identical_share >= MOST_SHARE

    @property
    def is_two_hearts(self) -> bool:
        """One heart on a noisy sensor may lose its ripple, but keeps its level."""
        return self.is_enough and self.ripple < TWO_HEARTS_RIPPLE and self.level_share < OFTEN_SHARE


def likenesses(rates_bpm: Floats) -> list[Likeness]:
    """Of the last 3 minutes, the last minute and the last half minute. `rates_bpm` has a row for each channel."""
    count = LONG_S + LONGEST_LAG_S + MEAN_REACH_S
    bpm = np.pad(rates_bpm[:, -count:], ((0, 0), (max(count - rates_bpm.shape[1], 0), 0)))
    heard = bpm > 0
    means_bpm = ratio(*(window_sums(each, MEAN_REACH_S, MEAN_REACH_S) for each in (bpm, heard)))
    ripples_bpm = np.clip(bpm - means_bpm, -RIPPLE_CUT_BPM, RIPPLE_CUT_BPM)
    (first, second), means, ripples = (_at_every_lag(each) for each in (bpm, means_bpm, ripples_bpm))
    both = (first > 0) & (second > 0)
    offsets_bpm = np.abs(first - second)
    at_one_level = both & (np.abs(means[0] - means[1]) <= LEVEL_BPM)
    ripples *= both

    found = []
    for last in (slice(-seconds, None) for seconds in (LONG_S, SHORT_S, IDENTICAL_S)):
        counts, (mine, yours) = both[:, last].sum(axis=1), ripples[:, :, last]
        correlations = ratio((mine * yours).sum(axis=1), np.sqrt((mine**2).sum(axis=1) * (yours**2).sum(axis=1)))
        is_far = both[:, last] & (offsets_bpm[:, last] > APART_BPM)
        lag = int(ratio(is_far.sum(axis=1) + 1.0, counts + 1).argmin())
        mean_bpm = means_bpm[0, last][heard[0, last]]
        found.append(
            Likeness(
                together=heard[0, last] & heard[1, last],
                apart=is_far[lag] & (window_sums(is_far[lag], 2, 2) >= 3),  # a spike on one sensor is no other heart
                ripple=float(correlations.max()),
                level_share=float(ratio(at_one_level[:, last].sum(axis=1), counts).max()),
                identical_share=float(
                    ratio((both & (offsets_bpm <= IDENTICAL_BPM))[:, last].sum(axis=1), counts).max()
                ),
                swing_bpm=float(np.ptp(mean_bpm)) if len(mean_bpm) else 0.0,
            )
        )
    return found


def _at_every_lag(rows: Floats) -> Floats:
    """By channel, lag and second. At each lag one channel ends now and the other is delayed. The first lag is none."""
    delayed = windows(rows, LONG_S)[:, ::-1][:, : LONGEST_LAG_S + 1]
    undelayed = delayed[:, :1].repeat(LONGEST_LAG_S + 1, axis=1)
    return np.array((np.vstack((delayed[0], undelayed[0, 1:])), np.vstack((undelayed[1], delayed[1, 1:]))))
