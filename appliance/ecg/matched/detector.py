"""The default detector.

A cursor moves through the signal a fixed distance behind its end. Whatever changes the state (a beat,
a lesson for the template, a search for a new shape) happens at a cursor position that the signal alone
decides, which is why chunking cannot change the beats.
"""

from bisect import bisect_left

import numpy as np

from appliance.arrays import Floats
from appliance.ecg.beats import GOOD_QUALITY, Beat
from appliance.ecg.matched.candidates import REACH_S, Bursts, Candidate
from appliance.ecg.matched.learning import find_train
from appliance.ecg.matched.profile import ADULT, FETAL
from appliance.ecg.matched.rhythm import LOST_BELOW_QUALITY, Rhythm
from appliance.ecg.matched.shape import Shape
from appliance.ecg.matched.signals import Signals

SEARCH_S, SEARCH_EVERY_S = 6.0, 0.4
FIRST_LESSON_S, LESSON_EVERY_S = 3.0, 8.0
MIN_LESSON_BEATS = 3
FEED_S = 120  # bounds the memory that one large chunk needs


class MatchedDetector:
    def __init__(self, rate_hz: float, *, adult: bool = False) -> None:
        self._profile = ADULT if adult else FETAL
        self._input_hz = rate_hz
        self._signals = Signals(rate_hz, self._profile)
        self._samples = self._signals.samples
        self._refractory = self._samples(self._profile.refractory_s)
        self._lock: tuple[Bursts, Rhythm] | None = None
        self._cursor = 0
        self._search_at = self._samples(SEARCH_EVERY_S)
        self._lesson_at = 0
        self._lesson: list[Candidate] = []
        self._last_reported = self._last_good = -self._samples(SEARCH_S)
        self._last_value = 0.0

    @property
    def settled_s(self) -> float:
        return max(self._last_reported, self._cursor - self._samples(SEARCH_S + 0.5), 0) / self._signals.rate_hz

    def feed(self, microvolts: Floats) -> list[Beat]:
        lead = microvolts[:, 0] if microvolts.ndim == 2 else microvolts
        beats: list[Beat] = []
        step = round(FEED_S * self._input_hz)
        for start in range(0, len(lead), step):
            self._signals.feed(lead[start : start + step])
            self._advance(self._signals.band.end - self._refractory - self._samples(REACH_S) - 2, beats)
            self._last_value = float(lead[-1])
        return beats

    def finish(self) -> list[Beat]:
        end_s = self._signals.wide.end / self._signals.rate_hz
        return [beat for beat in self.feed(np.full(round(self._input_hz), self._last_value)) if beat.seconds < end_s]

    def _advance(self, limit: int, beats: list[Beat]) -> None:
        while self._cursor < limit:
            if self._lock:
                self._track(*self._lock, min(limit, self._lesson_at), beats)
            else:
                self._cursor = min(limit, self._search_at)
            if self._lock and self._cursor == self._lesson_at:
                self._teach(*self._lock)
            if self._cursor == self._search_at:
                self._search()

    def _track(self, shape: Bursts, rhythm: Rhythm, end: int, beats: list[Beat]) -> None:
        lost_after = self._samples(self._profile.lost_after_s)
        if self._search_at - self._last_good > lost_after:
            end = min(end, self._search_at)  # while lost, look no further than the next search
        candidates = shape.candidates(self._cursor, end + self._refractory)
        positions = [candidate.position for candidate in candidates]
        for index, candidate in enumerate(candidates):
            if candidate.position >= min(end, self._search_at):
                break
            if not rhythm.accepts(
                candidate, candidates[index + 1 : bisect_left(positions, candidate.position + self._refractory)]
            ):
                continue
            quality = rhythm.take(candidate)
            if quality >= GOOD_QUALITY:
                self._last_good = candidate.position
                self._search_at = max(self._search_at, candidate.position + lost_after)
                if candidate.sign or not self._profile.one_shape:
                    self._lesson.append(candidate)
            if rhythm.quality >= LOST_BELOW_QUALITY and candidate.r_wave >= 0:
                self._last_reported = candidate.position
                beats.append(Beat(round(candidate.r_wave / self._signals.rate_hz, 5), round(quality, 2)))
        self._cursor = min(end, self._search_at)

    def _teach(self, shape: Bursts, rhythm: Rhythm) -> None:
        if len(self._lesson) >= MIN_LESSON_BEATS:
            signs = np.array([each.sign for each in self._lesson], float)
            rhythm.rescale(shape.learn(np.array([each.position for each in self._lesson]), signs), signs[-3:].sum() < 0)
        self._lesson.clear()
        self._lesson_at = self._cursor + self._samples(LESSON_EVERY_S)

    def _search(self) -> None:
        self._search_at = self._cursor + self._samples(SEARCH_EVERY_S)
        start = max(self._cursor - self._samples(SEARCH_S), self._last_good + self._refractory, 0)
        train = find_train(self._signals, self._profile, start, self._cursor)
        if train is None:
            return
        shape = (Shape if self._profile.one_shape else Bursts)(self._signals, self._profile)
        shape.learn(train.centres, np.ones(len(train.centres)))
        self._lock = shape, Rhythm(self._profile, self._signals.rate_hz, train.interval)
        # Go back for the beats that the search has just shown to be there.
        first = int(train.centres[0] - 1.2 * train.interval)
        self._last_good = self._cursor
        self._search_at = self._cursor + self._samples(self._profile.lost_after_s)
        self._lesson_at = self._cursor + self._samples(FIRST_LESSON_S)
        self._cursor = max(start, first, self._last_reported + self._refractory)
        self._lesson.clear()
