"""The fetus on one or more abdominal leads: the mother is taken out, and the faint heart that is left is followed.

Everything happens at whole steps of the signal, which is why chunking cannot change the beats.
"""

import numpy as np

from appliance.arrays import Floats
from appliance.ecg.beats import Beat
from appliance.ecg.matched.profile import FETAL
from appliance.ecg.matched.signals import FEED_S, Signals
from appliance.ecg.trains.follower import Follower, read_leads
from appliance.ecg.trains.matching import FETUS
from appliance.ecg.trains.mother import CLEAN_BEHIND_S, STEP_S, Mother
from appliance.ecg.trains.search import find_heart, keeps_step
from appliance.ecg.trains.whose import FETAL_BPM, is_fetal

SEARCH_S, SHORTEST_SEARCH_S, SEARCH_EVERY_STEPS = 10.0, 5.0, 2
MOTHER_FIRST_STEP = 5
IN_STEP_BEATS = 20


class AbdominalDetector:
    delay_s = STEP_S + CLEAN_BEHIND_S + FETUS.look_ahead_s

    def __init__(self, rate_hz: float, leads: int) -> None:
        self._input_hz = rate_hz
        self._signals = [Signals(rate_hz, FETAL) for _ in range(leads)]
        self._samples, self._rate_hz = self._signals[0].samples, self._signals[0].rate_hz
        self._mother = Mother(self._signals, abdominal=True)
        self._fetus: Follower | None = None
        self._steps = self._settled = 0
        self._last_s = -1.0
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
        end -= self._samples(CLEAN_BEHIND_S)
        if self._fetus is None:
            self._settled = max(self._settled, end - self._samples(SEARCH_S))
            self._fetus = self._search(end) if searches else None
        if self._fetus is None:
            return []
        beats = [beat for beat in self._fetus.follow(end) if beat.seconds > self.settled_s]
        self._settled = self._fetus.cursor
        self._last_s = beats[-1].seconds if beats else self._last_s
        if self._fetus.is_lost or self._keeps_step_with_mother(self._fetus):
            self._last_filter = self._fetus.filter
            self._fetus = None
        return beats

    def _search(self, end: int) -> Follower | None:
        start, mother = self._settled, self._mother.follower
        if end - start < self._samples(SHORTEST_SEARCH_S):
            return None
        hers = np.array(mother.places) - start if mother else None
        found = find_heart(read_leads(self._signals, start, end), FETUS, self._rate_hz, hers, self._last_filter)
        # With no mother in sight, a heart must look like a fetus's to be taken for one.
        if not found or not (mother or (is_fetal(found.sharpness_hz, found.bpm) and found.bpm >= FETAL_BPM)):
            return None
        return Follower(self._signals, FETUS, found, start, end)

    def _keeps_step_with_mother(self, fetus: Follower) -> bool:
        mother = self._mother.follower
        if not mother or len(fetus.places) < IN_STEP_BEATS:
            return False
        return keeps_step(np.array(fetus.places)[-IN_STEP_BEATS:], np.array(mother.places), self._rate_hz)
