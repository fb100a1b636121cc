"""The fetus on one or more abdominal leads: the mother is taken out, and the faint heart that is left is followed.

Everything happens at whole steps of the signal, which is why chunking cannot change the beats.
"""

from collections import deque

import numpy as np

from appliance.arrays import Floats, median
from appliance.ecg.beats import Beat
from appliance.ecg.matched.profile import FETAL
from appliance.ecg.matched.signals import FEED_S, Signals
from appliance.ecg.trains.follower import Follower, read_leads
from appliance.ecg.trains.matching import FETUS, WHOLE_MOTHER, calmed, local_power, usual_power
from appliance.ecg.trains.mother import STEP_S, Mother
from appliance.ecg.trains.search import CLEAR_CONTRAST, FoundHeart, find_heart, keeps_step
from appliance.ecg.trains.whose import FETAL_BPM, is_fetal

SEARCH_S, SHORTEST_SEARCH_S, SEARCH_EVERY_STEPS = 10.0, 5.0, 2
MOTHER_FIRST_STEP = 5
IN_STEP_BEATS = 20
REMEMBERED_INTERVALS, MULTIPLE_SHARE, HER_RATE_SHARE = 40, 0.1, 0.06
CHEST_RATIO, FEWEST_ABDOMINAL_LEADS = 3.5, 3


class AbdominalDetector:
    doubt = ""
    delay_s = STEP_S + WHOLE_MOTHER.clean_behind_s + FETUS.look_ahead_s

    def __init__(self, rate_hz: float, leads: int) -> None:
        self._input_hz = rate_hz
        self._signals = [Signals(rate_hz, FETAL) for _ in range(leads)]
        self._samples, self._rate_hz = self._signals[0].samples, self._signals[0].rate_hz
        self._mother = Mother(self._signals, abdominal=True)
        self._fetus: Follower | None = None
        self._steps = self._settled = 0
        self._last_s = -1.0
        self._intervals_s: deque[float] = deque(maxlen=REMEMBERED_INTERVALS)
        self._last_filter: Floats | None = None
        self._last_row = np.zeros(leads)

    @property
    def settled_s(self) -> float:
        return max(self._settled / self._rate_hz - 2 * FETUS.half_s, self._last_s, 0)

    def maternal_beats(self) -> list[Beat]:
        return self._mother.drain()

    def feed(self, microvolts: Floats) -> list[Beat]:
        rows, beats = microvolts.reshape(len(microvolts), -1) if len(microvolts) else microvolts, []
        part = round(FEED_S * self._input_hz)
        for start in range(0, len(rows), part):
            for signals, lead in zip(self._signals, rows[start : start + part].T, strict=False):
                signals.feed(lead)
            while (end := (self._steps + 1) * self._samples(STEP_S)) <= self._signals[0].band.end:
                self._steps += 1
                beats += self._step(end)
            self._last_row = rows[-1]
        return beats

    def finish(self) -> list[Beat]:
        end_s = self._signals[0].wide.end / self._rate_hz
        padding = np.tile(self._last_row, (round((self.delay_s + 0.5) * self._input_hz), 1))
        return [beat for beat in self.feed(padding) if beat.seconds < end_s]

    def _step(self, end: int) -> list[Beat]:
        searches = self._steps >= MOTHER_FIRST_STEP and (self._steps - MOTHER_FIRST_STEP) % SEARCH_EVERY_STEPS == 0
        if self._mother.follower:
            self._mother.follow(end)
        elif searches and self._mother.search(end):
            self._fetus = None  # what was followed may have been she
        end -= self._samples(WHOLE_MOTHER.clean_behind_s)
        if self._fetus is None:
            self._settled = max(self._settled, end - self._samples(SEARCH_S))
            self._fetus = self._search(end) if searches else None
        if self._fetus is None:
            return []
        beats = [self._checked(beat) for beat in self._fetus.follow(end) if beat.seconds > self.settled_s]
        self._settled = self._fetus.cursor
        if self._fetus.is_lost or self._keeps_step_with_mother(self._fetus):
            self._last_filter = self._fetus.filter
            self._fetus = None
        return beats

    def _checked(self, beat: Beat) -> Beat:
        """A beat can hide under one of hers. So a sudden half of the rate is believed only once it has lasted."""
        interval_s, self._last_s = beat.seconds - self._last_s, beat.seconds
        if interval_s < 2 * FETUS.intervals_s[1]:
            self._intervals_s.append(interval_s)
        times = interval_s / sorted(self._intervals_s or [interval_s])[len(self._intervals_s) // 4]
        may_skip = round(times) > 1 and abs(times / round(times) - 1) < MULTIPLE_SHARE
        return beat._replace(quality=0.0) if may_skip else beat

    def _search(self, end: int) -> Follower | None:
        start, mother = self._settled, self._mother.follower
        if end - start < self._samples(SHORTEST_SEARCH_S):
            return None
        hers = np.array(self._mother.places) - start
        if not (mother or (hers > 0).any()):  # else some of this stretch holds what is left of her
            hers = hers[:0]
        signals = self._off_her_chest()
        known = self._last_filter if self._last_filter is not None and len(self._last_filter) == len(signals) else None
        leads = read_leads(signals, start, end)
        power = local_power(leads, self._rate_hz)
        found = find_heart(calmed(leads, power, usual_power(power)), FETUS, self._rate_hz, hers, known)
        # With no mother in sight, a heart must look like a fetus's to be taken for one.
        if not found or not (mother or (is_fetal(found.sharpness_hz, found.bpm) and found.bpm >= FETAL_BPM)):
            return None
        if _may_be_her_doing(found, hers):
            return None
        return Follower(signals, FETUS, found, start, end)

    def _off_her_chest(self) -> list[Signals]:
        """Chest leads time her beats well. But they hold no fetus, and what is left of her there would drown it."""
        if not self._mother.follower:
            return self._signals
        heights = self._mother.follower.heights
        limit = CHEST_RATIO * median(heights)
        signals = [each for each, height in zip(self._signals, heights, strict=True) if height <= limit]
        return signals if len(signals) >= FEWEST_ABDOMINAL_LEADS and heights.all() else self._signals

    def _keeps_step_with_mother(self, fetus: Follower) -> bool:
        mother = self._mother.follower
        if not mother or len(fetus.places) < IN_STEP_BEATS:
            return False
        return keeps_step(np.array(fetus.places)[-IN_STEP_BEATS:], np.array(mother.places), self._rate_hz)


def _may_be_her_doing(found: FoundHeart, hers: Floats) -> bool:
    """At her own rate, a faint train may be what is left of her, on one wave of her beat and then on another.

    A slow one may be every second beat of a heart whose others were subtracted with hers.
    """
    is_at_her_rate = len(hers) > 1 and abs(found.interval / median(np.diff(hers)) - 1) < HER_RATE_SHARE
    return is_at_her_rate and (found.contrast < CLEAR_CONTRAST or found.bpm < FETAL_BPM)
