"""Whose heart each second of a fetal channel shows: the one answer that the test, the signs and the report read.

The network gives each second a chance of being false. `overrides` then corrects it where a clinician would know
better, and so does her pulse as a midwife counted it. The latest seconds are judged as they come, and again with
hindsight until they are 10 minutes old.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from appliance.arrays import Bools, Floats, how_many, last_index, short_gaps, spans
from appliance.trace.samples import RATE_HZ, Flag, Samples, by_second, has_flag
from appliance.whose.counts import Count, probably_hers, surely_fetal
from appliance.whose.false_signal import false_chances
from appliance.whose.overrides import (
    CERTAINLY_FETAL,
    FALSE_CHANCE,
    HERS_BPM,
    IN_DOUBT,
    SURE_CHANCE,
    Seconds,
    overridden,
)
from appliance.whose.texture import ChangeOfHeart

KEPT_S, REVISED_S = 3600, 600
SLOW_FOR_S, SLOW_READ_S = 120, 960  # of a long slow run, the network must still see how it began
PLAIN_BPM, PLAIN_STEP_BPM = (110, 200), 10
MULTIPLE_OCTAVES = 0.12
SURELY_FALSE_CHANCE = 0.92  # real falls that the network masked had 0.4 to 0.9, and plain mothers mostly over 0.94
DOUBTED_UNDER_BPM = 130  # a faster false rate cannot hide a deceleration
DOUBTED_GAP_S = 10
DOUBTED_LEAST_S = 25  # a briefer stretch cannot hide a large one


class NetworkLook(NamedTuple):
    """How often the network reads, how many seconds it reads, and for how many its answer is taken."""

    every_s: int
    read_s: int
    taken_s: int


THOROUGH, QUICK = NetworkLook(120, 1800, REVISED_S), NetworkLook(10, 480, 180)


class Heart(IntEnum):
    NONE = 0
    FETUS = 1
    UNSURE = 2  # counted as the fetus's, but a call that rests on it says both
    MOTHER = 3
    MULTIPLE = 4  # the fetus's rate, doubled or halved


class Attribution:
    """Its series hold up to the last hour, a value a second, and end now. A rate of 0 is no signal."""

    def __init__(self, first_s: int = 0, kept_s: int = KEPT_S) -> None:
        self.seconds, self._kept_s = first_s, kept_s
        self.sample_bpm = np.empty(0)  # at 4 Hz
        self.heard_bpm = self.mother_bpm = self.chance = np.empty(0)
        self.hearts = np.empty(0, np.int8)
        self._network_chance, self._flagged = np.empty(0), np.empty(0, bool)
        self._is_unjudged = False  # the network should soon see the latest seconds
        self._change = ChangeOfHeart()
        self.counts: list[Count] = []

    @property
    def latest_count(self) -> Count | None:
        return self.counts[-1] if self.counts and self.counts[-1].until_s > self.seconds else None

    @property
    def is_false(self) -> Bools:
        return np.asarray(self.hearts >= int(Heart.MOTHER))

    @property
    def is_near_her(self) -> Bools:
        """Does her own channel, or the monitor, bear out that a second is hers, at her rate or twice it?"""
        seconds = Seconds(self.heard_bpm, self.mother_bpm, self._flagged)
        return np.asarray(
            seconds.is_near_her | (np.abs(self.heard_bpm / 2 - seconds.her_bpm) <= HERS_BPM) | self._flagged
        )

    @property
    def is_borne_out(self) -> Bools:
        """Of the false seconds, those that do not rest on the network's word alone."""
        is_false = self.is_false
        return is_false & (self.is_near_her | (self.hearts == int(Heart.MULTIPLE))) if is_false.any() else is_false

    @property
    def may_be_fetal(self) -> Bools:
        """Also a slow stretch that is masked, if nothing bears that out and the network is not sure of it."""
        may_be = (self.heard_bpm > 0) & ~self.is_false
        if self.is_false.any():
            in_question = (self.hearts >= int(Heart.UNSURE)) & (self.heard_bpm < DOUBTED_UNDER_BPM)
            is_borne_out = self.is_borne_out
            for start, end in spans(in_question | short_gaps(in_question, DOUBTED_GAP_S)):
                seconds = start + np.flatnonzero(in_question[start:end])
                is_sure = self.chance[seconds].mean() >= SURELY_FALSE_CHANCE or is_borne_out[seconds].mean() >= 0.5
                adjoins_fetus = may_be[max(start - 2, 0) : start].any() or may_be[end : end + 2].any()
                may_be[seconds] |= len(seconds) >= DOUBTED_LEAST_S and adjoins_fetus and not is_sure
        return may_be

    def false_samples(self) -> Bools:
        """What the test leaves out."""
        is_counted = probably_hers(self.counts, self.heard_bpm, self._times_s) if self.counts else False
        return (self.is_false | is_counted).repeat(RATE_HZ) & (self.sample_bpm > 0)

    def end_counts(self, gaps_s: Sequence[int]) -> None:
        """A count holds for nobody after a gap that may have been a change of woman."""
        self.counts = [
            replace(count, until_s=min((each for each in gaps_s if each > count.second), default=inf))
            for count in self.counts
        ]

    def extend(self, bpm: Floats, hour: Samples, twin_bpm: Floats | None = None, *, thoroughly: bool = False) -> None:
        """`bpm` is this channel's rate in the whole seconds that `hour` has gained, and `twin_bpm` the other's."""
        count, new = len(bpm) // RATE_HZ, hour[len(hour) - len(bpm) :]
        heard_bpm, mother_bpm = by_second(np.concatenate((bpm, new["mhr_bpm"]))).reshape(2, count)
        flagged = has_flag(new[::RATE_HZ], Flag.COINCIDENCE)
        if twin_bpm is not None and flagged.any():  # the monitor does not say which two channels it means
            flagged &= np.abs(heard_bpm - by_second(twin_bpm)) > PLAIN_STEP_BPM
        is_plain = self._goes_on_plainly(heard_bpm, mother_bpm) and not flagged.any()
        self.seconds += count
        self.sample_bpm = self._rolled(self.sample_bpm, bpm, RATE_HZ)
        self.heard_bpm = self._rolled(self.heard_bpm, heard_bpm)
        self.mother_bpm = self._rolled(self.mother_bpm, mother_bpm)
        self._flagged = self._rolled(self._flagged, flagged)
        self._network_chance = self._rolled(self._network_chance, np.zeros(count))
        self.chance = self._rolled(self.chance, np.zeros(count))
        self.hearts = self._rolled(self.hearts, ((heard_bpm > 0) * int(Heart.FETUS)).astype(np.int8))
        self._change.catch_up(self.sample_bpm, self.mother_bpm, self.seconds, count)
        is_counted = self._take_counts(new)
        self._is_unjudged |= not is_plain or self._change.since_s is not None or is_counted

        if count > REVISED_S:  # after a restart
            self._judge(hour, count, count)
        elif thoroughly or self.seconds % THOROUGH.every_s == 0:
            self._judge(hour, THOROUGH.read_s, THOROUGH.taken_s)
        elif self._is_unjudged and (self.seconds % QUICK.every_s == 0 or count > QUICK.every_s):
            recent_bpm = self.heard_bpm[-QUICK.taken_s :]
            is_slow = how_many((recent_bpm > 0) & (recent_bpm < PLAIN_BPM[0])) >= SLOW_FOR_S
            self._judge(hour, max(SLOW_READ_S if is_slow else QUICK.read_s, count), max(QUICK.taken_s, count))
        elif self._is_unjudged:  # until the network has seen them, they are what the last seconds were
            self._network_chance[-count:] = self._last_heard(self._network_chance[:-count], self.heard_bpm[:-count])
            self._decide(count)

    def disown(self, borrowed: Bools) -> None:
        """These seconds showed the other twin, so this one had no signal in them."""
        self.heard_bpm[borrowed] = self.chance[borrowed] = self.hearts[borrowed] = 0
        self.sample_bpm[borrowed.repeat(RATE_HZ)] = 0

    def _take_counts(self, new: Samples) -> bool:
        """Is one of them new, or is the latest close?"""
        (places,) = new["counted_bpm"].nonzero()
        for place in places.tolist():
            ago_s = (len(new) - 1 - place) // RATE_HZ
            before_bpm = self.heard_bpm[: len(self.heard_bpm) - ago_s]
            self.counts.append(Count.against(self.seconds - ago_s, float(new["counted_bpm"][place]), before_bpm))
        self.counts = [each for each in self.counts if each.second > self.seconds - self._kept_s]
        return len(places) > 0 or bool(self.latest_count and self.latest_count.is_close)

    def _rolled(self, series: NDArray[Any], new: NDArray[Any], rate_hz: int = 1) -> NDArray[Any]:
        return np.concatenate((series[max(len(series) + len(new) - self._kept_s * rate_hz, 0) :], new))

    def _goes_on_plainly(self, heard_bpm: Floats, mother_bpm: Floats) -> bool:
        """Most of a good trace runs on from the fetus without a jump, and well away from her pulse."""
        rates_bpm = heard_bpm[heard_bpm > 0]
        if not len(rates_bpm):
            return True
        if not self.heard_bpm[-2:].any() or self.chance[-QUICK.every_s * 3 :].max() > SURE_CHANCE:
            return False
        steps_bpm = np.abs(rates_bpm - np.append(self.heard_bpm[-1] or self.heard_bpm[-2], rates_bpm[:-1]))
        is_ordinary = PLAIN_BPM[0] <= rates_bpm.min() and rates_bpm.max() <= PLAIN_BPM[1]
        is_twice_hers = mother_bpm.any() and np.abs(heard_bpm - 2 * mother_bpm).max() <= PLAIN_STEP_BPM / 2
        return bool(
            is_ordinary and not is_twice_hers and steps_bpm.max() <= PLAIN_STEP_BPM < rates_bpm.min() - mother_bpm.max()
        )

    @staticmethod
    def _last_heard(values: Floats, heard_bpm: Floats) -> float:
        return float(values[heard_bpm > 0][-1]) if heard_bpm.any() else 0.0

    def _judge(self, hour: Samples, read_s: int, taken_s: int) -> None:
        self._is_unjudged = False
        read_s, taken_s = (min(each, len(self.heard_bpm)) for each in (read_s, taken_s))
        heard_bpm = self.heard_bpm[-taken_s:]
        if not heard_bpm.any():
            return
        context = slice(-2 * read_s * RATE_HZ, None)
        bpm = self.sample_bpm[context]
        chances = false_chances(bpm, hour["mhr_bpm"][-len(bpm) :].astype(float), read_s)[-taken_s:]
        # A second takes the chance of the sample that gave its rate.
        giving = (bpm[-taken_s * RATE_HZ :].reshape(-1, RATE_HZ) == heard_bpm[:, None]).argmax(axis=1)
        self._network_chance[-taken_s:] = chances[np.arange(taken_s), giving] * (heard_bpm > 0)
        self._decide(taken_s)

    def _decide(self, last_s: int) -> None:
        seconds = Seconds(self.heard_bpm, self.mother_bpm, self._flagged)
        self.chance[-last_s:] = overridden(
            self._network_chance, seconds, last_s, self._change.changed_for_s(self.seconds)
        )
        if self.counts:
            last_s = max(last_s, self._heed_counts(seconds))
        heard, is_false = self.heard_bpm > 0, self.chance > FALSE_CHANCE
        hearts = heard * np.where(self.chance > SURE_CHANCE, int(Heart.UNSURE), int(Heart.FETUS))
        if is_false[-last_s:].any():
            fetal_bpm = self.heard_bpm[last_index(heard & ~is_false)]
            octaves = np.abs(np.log2(np.maximum(self.heard_bpm, 1) / np.maximum(fetal_bpm, 1)))
            is_multiple = (np.abs(octaves - 1) < MULTIPLE_OCTAVES) & ~self.is_near_her
            hearts[is_false & heard] = np.where(is_multiple, int(Heart.MULTIPLE), int(Heart.MOTHER))[is_false & heard]
        self.hearts[-last_s:] = hearts[-last_s:]

    def _heed_counts(self, seconds: Seconds) -> int:
        """A count outranks the network, but not her own channel. Gives how many seconds back it changed anything.

        What is at her counted rate may still be an ill fetus. So the test leaves it out, but the signs only doubt it.
        """
        earlier, fetal = self.chance.copy(), surely_fetal(self.counts, self.heard_bpm, self._times_s)
        self.chance[fetal & ~seconds.is_near_her & ~self._flagged] = CERTAINLY_FETAL
        self.chance = np.maximum(self.chance, IN_DOUBT * probably_hers(self.counts, self.heard_bpm, self._times_s))
        changed = self.chance != earlier
        return len(changed) - int(changed.argmax()) if changed.any() else 0

    @property
    def _times_s(self) -> Floats:
        return np.arange(self.seconds - len(self.heard_bpm), self.seconds, dtype=float) + 1
