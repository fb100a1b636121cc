"""Her pulse as a midwife counted it, and what that settles. The limits are ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from appliance.arrays import Bools, Floats, how_many, median, ratio, window_sums

HELD_AGAINST_S = 30
LEAST_HEARD_S = 10
CLOSE_BPM = 10
FAR_BPM = 20
RESTING_S = 180
RESTING_QUANTILE = 0.3  # accelerations can fill half of that time
JUMP_BPM = 15  # from one second to the next: the transducer has found another heart
SLOW_BPM = 110
SETTLES_S = 600  # her pulse can change, so a count settles a slow rate for no longer
SETTLES_BACK_S = 300
SPELL_S = 60  # a briefer slow rate that comes after the count may be a halved one
SPELL_SHARE = 0.9
HER_LEVEL_BPM = 15  # her own rate rises and falls this far, over two minutes
LEVEL_REACH_S = 60


@dataclass(frozen=True)
class Count:
    second: int
    bpm: float
    shown_bpm: float  # by the fetal channel just before; 0 if too little was heard
    resting_bpm: float  # by the same unbroken run of it, over some minutes
    until_s: float = inf  # the end of the next gap that may have been a change of woman

    @classmethod
    def against(cls, second: int, bpm: float, heard_bpm: Floats) -> "Count":
        """`heard_bpm` ends at the count."""
        last_bpm = heard_bpm[-HELD_AGAINST_S:]
        if how_many(last_bpm) < LEAST_HEARD_S:
            return cls(second, bpm, 0, 0)
        run_bpm = heard_bpm[-RESTING_S:][heard_bpm[-RESTING_S:] > 0]
        jumps = np.flatnonzero(np.abs(np.diff(run_bpm)) > JUMP_BPM)
        resting_bpm = float(np.quantile(run_bpm[jumps.max(initial=-1) + 1 :], RESTING_QUANTILE))
        return cls(second, bpm, median(last_bpm[last_bpm > 0]), resting_bpm)

    @property
    def is_close(self) -> bool:
        return self.shown_bpm > 0 and abs(self.shown_bpm - self.bpm) <= CLOSE_BPM

    @property
    def is_far(self) -> bool:
        """Her own heart has accelerations too, and a count during one settles nothing."""
        may_be_her_rise = self.shown_bpm > self.bpm and abs(self.resting_bpm - self.bpm) <= CLOSE_BPM
        return self.shown_bpm > 0 and abs(self.shown_bpm - self.bpm) > FAR_BPM and not may_be_her_rise


def surely_fetal(counts: Sequence[Count], heard_bpm: Floats, times_s: Floats) -> Bools:
    """A slow rate that is not her pulse. Each count holds until the next."""
    fetal, slow = np.zeros(len(heard_bpm), bool), (heard_bpm > 0) & (heard_bpm < SLOW_BPM)
    for count in (each for each in counts if each.is_far):
        next_s = min((each.second for each in counts if each.second > count.second), default=inf)
        holds = times_s > count.second - SETTLES_BACK_S
        holds &= times_s < min(count.second + SETTLES_S, next_s, count.until_s)
        apart_bpm = slow * np.abs(heard_bpm - count.bpm)
        ends_spell = window_sums(apart_bpm > FAR_BPM, SPELL_S - 1, 0) >= SPELL_SHARE * SPELL_S
        fetal |= holds & (apart_bpm > FAR_BPM) & (window_sums(ends_spell, 0, SPELL_S - 1) > 0)
        is_counted_rate = (count.shown_bpm < SLOW_BPM) & (np.abs(heard_bpm - count.shown_bpm) <= HER_LEVEL_BPM)
        fetal |= holds & is_counted_rate & (apart_bpm > CLOSE_BPM)
    return fetal


def probably_hers(counts: Sequence[Count], heard_bpm: Floats, times_s: Floats) -> Bools:
    """Whatever rested at the rate that was counted, before the count. After a close one, so on until a far one."""
    hers = np.zeros(len(heard_bpm), bool)
    level_bpm = ratio(*(window_sums(each, LEVEL_REACH_S, LEVEL_REACH_S) for each in (heard_bpm, heard_bpm > 0)))
    for count in counts:
        found_s = [each.second for each in counts if each.is_far and each.second >= count.second]
        until_s = min(min(found_s, default=inf) - HELD_AGAINST_S, count.until_s if count.is_close else count.second)
        is_near = np.abs(level_bpm - count.bpm) <= HER_LEVEL_BPM
        hers |= (is_near | (count.is_close & (np.abs(heard_bpm - count.bpm) <= CLOSE_BPM))) & (times_s < until_s)
    return hers & (heard_bpm >= SLOW_BPM)  # a slow rate has its own calls, and no count may keep one from coming
