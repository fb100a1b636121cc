"""One fetal channel second by second, and whose heart each second shows.

A stretch runs on without a jump, and so follows one heart. It is the fetus's if the rate slid into it from a fetal
one, if it lies near the fetus's resting level, or if the mother's own channel shows another rate. A stretch that
was jumped into is hers if her channel agrees with it. With nothing to go by it is unsure, and counts as the fetus's.
"""

from collections import deque
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from statistics import median

import numpy as np

from appliance.arrays import Floats
from appliance.trace.samples import RATE_HZ, Flag, Samples, has_flag

KEPT_S = 3600
JUMP_BPM = 25  # from one second to the next
SAME_AFTER_DROPOUT_BPM = 15
BRIEF_S, DROPOUT_S = 2, 60
SLIDE_S, SLIDE_BPM, SLIDE_BPM_PER_S, SLIDE_DROPOUT_S = 8, 15, 4, 30
SLIDE_STEPS, SLIDE_STEP_BPM = 6, 2
NEAR_LEVEL_BPM, NEAR_LEVEL_S = 15, 5
FIRST_LEVEL_BPM = 125.0  # until one has been read
MOTHER_RANGE_S, MOTHER_FRESH_S, MOTHER_KNOWN_S = 15, 20, 60
# Beyond her recent range. Both are wide, as a Doppler on her is rough and her channel lags.
LIKE_MOTHER_BPM, UNLIKE_MOTHER_BPM = 10, 18
UNLIKE_MOTHER_S = 15
# Over a longer time roughness and lag cancel out, so her rate on two channels differs little on average.
DOUBTFUL_OFFSET_BPM, PLAIN_OFFSET_BPM, OFFSET_AFTER_S = 8, 12, 30
LONGEST_DIP_S = 300
IN_PASSING_S = 60  # a falling rate passes through hers


class Heart(IntEnum):
    NONE = 0
    FETUS = 1
    MOTHER = 2
    UNSURE = 3


def by_second(bpm: Floats) -> Floats:
    """The middle rate of each whole second, counted back from the last sample. A mean would smear the jumps."""
    ordered = np.sort(bpm[len(bpm) % RATE_HZ :].reshape(-1, RATE_HZ))
    counts = (ordered > 0).sum(axis=1)
    middles = RATE_HZ - np.maximum((counts + 1) // 2, 1)
    return np.asarray(ordered[np.arange(len(ordered)), middles], float)


@dataclass
class _Stretch:
    start_s: int
    heart: Heart = Heart.UNSURE
    left_fetus: bool = False  # it began with a jump from the fetus, and not out of silence
    like_mother_s: int = 0
    compared_s: int = 0
    offsets_bpm: deque[float] = field(default_factory=lambda: deque(maxlen=2 * OFFSET_AFTER_S))  # from her pulse
    fetal_run_s: int = 0  # of the latest seconds, how many on end looked like the fetus

    @property
    def offset_bpm(self) -> float:
        """How far it keeps to one side of her rate. 0 until that can be told."""
        return abs(median(self.offsets_bpm)) if len(self.offsets_bpm) >= OFFSET_AFTER_S else 0.0


class Hearts:
    def __init__(self) -> None:
        self.level_bpm = FIRST_LEVEL_BPM  # the fetus's, as last read
        self._rows = np.zeros((3, 2 * KEPT_S))
        self._filled = self._now_s = 0
        self._stretch = _Stretch(0)
        self._heard: deque[tuple[int, float]] = deque(maxlen=SLIDE_S)  # the stretch's last seconds and rates
        self._fetal_ends: deque[tuple[int, float]] = deque(maxlen=8)  # when and at what rate fetal stretches broke off
        self._mother: deque[float] = deque(maxlen=MOTHER_RANGE_S)
        self._mother_s = -MOTHER_KNOWN_S

    def last_hour(self) -> Floats:
        """Three rows: the rate heard, the mother's own, and the `Heart`. A view, good until the next `extend`."""
        return self._rows[:, max(self._filled - KEPT_S, 0) : self._filled]

    def extend(self, bpm: Floats, samples: Samples) -> None:
        """Whole seconds, and at most an hour."""
        heard_bpm, mother_bpm = by_second(np.concatenate((bpm, samples["mhr_bpm"]))).reshape(2, -1)
        if self._filled + len(heard_bpm) > 2 * KEPT_S:
            self._rows[:, :KEPT_S], self._filled = self.last_hour(), KEPT_S
        self._rows[:2, self._filled : self._filled + len(heard_bpm)] = heard_bpm, mother_bpm
        flagged = has_flag(samples[::RATE_HZ], Flag.COINCIDENCE)
        for rate, mother, coincident in zip(heard_bpm.tolist(), mother_bpm.tolist(), flagged.tolist(), strict=True):
            if mother:
                self._note_mother(mother)
            self._rows[2, self._filled] = self._whose(rate, coincident) if rate else Heart.NONE
            self._filled, self._now_s = self._filled + 1, self._now_s + 1

    def _note_mother(self, bpm: float) -> None:
        if self._now_s - self._mother_s > MOTHER_KNOWN_S:
            self._mother.clear()
        self._mother.append(bpm)
        self._mother_s = self._now_s

    def _whose(self, bpm: float, coincident: bool) -> Heart:
        if not self._goes_on(bpm):
            self._begin_stretch(bpm)
        self._heard.append((self._now_s, bpm))
        stretch = self._stretch
        if stretch.heart is Heart.UNSURE and self._began_in_mid_slide():
            self._revise(Heart.FETUS, stretch.start_s)
        if stretch.heart is Heart.FETUS:
            return Heart.FETUS

        like_mother = coincident or self._is_like_mother(bpm)
        stretch.compared_s += like_mother is not None
        stretch.like_mother_s += bool(like_mother)
        if self._now_s == self._mother_s and not coincident:
            stretch.offsets_bpm.append(bpm - self._mother[-1])
        near_level = bpm >= self.level_bpm - NEAR_LEVEL_BPM and stretch.heart is not Heart.MOTHER
        looks_fetal = near_level if like_mother is None else not like_mother
        stretch.fetal_run_s = stretch.fetal_run_s + 1 if looks_fetal else 0
        if stretch.fetal_run_s >= (NEAR_LEVEL_S if near_level else UNLIKE_MOTHER_S):
            self._revise(Heart.FETUS, self._fetal_from_s(bpm))
        elif (offset_bpm := stretch.offset_bpm) > PLAIN_OFFSET_BPM and stretch.like_mother_s < IN_PASSING_S:
            self._revise(Heart.FETUS, stretch.start_s)
        elif offset_bpm > DOUBTFUL_OFFSET_BPM:
            if stretch.heart is Heart.MOTHER:
                self._revise(Heart.UNSURE, max(stretch.start_s, self._now_s - len(stretch.offsets_bpm)))
        elif like_mother and stretch.heart is Heart.UNSURE:
            mostly_like_her = 2 * stretch.like_mother_s >= stretch.compared_s
            # A mother whose pulse is near the fetus's level explains nothing by that alone.
            if mostly_like_her and (stretch.left_fetus or not near_level):
                self._revise(Heart.MOTHER, stretch.start_s)
        return stretch.heart

    def _began_in_mid_slide(self) -> bool:
        """A dropout has hidden the start of a fall, but the rest of it is there, step by step."""
        if not self._stretch.left_fetus or self._now_s - self._stretch.start_s >= SLIDE_S:
            return False
        falls_bpm = [earlier - later for (_, earlier), (_, later) in pairwise(self._heard)]
        return sum(fall >= SLIDE_STEP_BPM for fall in falls_bpm) >= SLIDE_STEPS and sum(falls_bpm) >= JUMP_BPM

    def _fetal_from_s(self, bpm: float) -> int:
        """A stretch that was taken for hers has left her. If it climbed back to the fetus's level, it was a dip."""
        stretch = self._stretch
        has_climbed_back = bpm >= self.level_bpm - NEAR_LEVEL_BPM and self._now_s - stretch.start_s < LONGEST_DIP_S
        if stretch.heart is not Heart.MOTHER or has_climbed_back or stretch.like_mother_s < IN_PASSING_S:
            return stretch.start_s
        return self._now_s - stretch.fetal_run_s + 1

    def _is_like_mother(self, bpm: float) -> bool | None:
        """None where her channel cannot tell."""
        age_s = self._now_s - self._mother_s
        if age_s >= MOTHER_KNOWN_S:
            return None
        beyond_bpm = max(min(self._mother) - bpm, bpm - max(self._mother))
        if beyond_bpm <= LIKE_MOTHER_BPM:
            return True
        return False if beyond_bpm >= UNLIKE_MOTHER_BPM * (1 if age_s <= MOTHER_FRESH_S else 2) else None

    def _goes_on(self, bpm: float) -> bool:
        if not self._heard:
            return False
        last_s, last_bpm = self._heard[-1]
        apart_s = self._now_s - last_s
        if apart_s <= BRIEF_S and abs(bpm - last_bpm) <= JUMP_BPM:
            return True
        # A transducer loses the heart most easily as it slows, and a slide may have gone on within the dropout.
        was_sliding = self._heard[0][1] - last_bpm >= SLIDE_BPM and apart_s <= SLIDE_DROPOUT_S
        further_bpm = SLIDE_BPM_PER_S * apart_s if was_sliding else 0
        fall_bpm = last_bpm - bpm
        return apart_s <= DROPOUT_S and -SAME_AFTER_DROPOUT_BPM <= fall_bpm <= SAME_AFTER_DROPOUT_BPM + further_bpm

    def _begin_stretch(self, bpm: float) -> None:
        """It may take up a fetal stretch that a spike or a doubled rate broke off."""
        if self._stretch.heart is Heart.FETUS:
            self._fetal_ends.append(self._heard[-1])
        ends_bpm = [end_bpm for end_s, end_bpm in self._fetal_ends if self._now_s - end_s <= DROPOUT_S]
        takes_up = any(abs(bpm - end_bpm) <= SAME_AFTER_DROPOUT_BPM for end_bpm in ends_bpm)
        self._stretch = _Stretch(self._now_s, Heart.FETUS if takes_up else Heart.UNSURE, bool(ends_bpm))
        self._heard.clear()

    def _revise(self, heart: Heart, from_s: int) -> None:
        self._stretch.heart = heart
        hearts = self._rows[2, max(self._filled - (self._now_s - from_s), 0) : self._filled]
        hearts[hearts != int(Heart.NONE)] = heart
