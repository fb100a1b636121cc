"""The default detector.

A cursor moves through the signal a fixed distance behind its end. Whatever changes the state (a beat,
a lesson for the template, a search for a new shape) happens at a cursor position that the signal alone
decides, which is why chunking cannot change the beats.
"""

from bisect import bisect_left
from collections import deque
from math import inf

import numpy as np

from appliance.arrays import Floats
from appliance.ecg.beats import GOOD_QUALITY, Beat
from appliance.ecg.matched.candidates import REACH_S, Bursts, Candidate
from appliance.ecg.matched.identity import FetalIdentity
from appliance.ecg.matched.learning import Train, find_train
from appliance.ecg.matched.profile import ADULT, FETAL
from appliance.ecg.matched.rhythm import LOST_BELOW_QUALITY, Rhythm
from appliance.ecg.matched.schedules import Lessons, MotherSearches
from appliance.ecg.matched.shape import BeatShape
from appliance.ecg.matched.signals import FEED_S, Signals
from appliance.ecg.trains.matching import MOTHER
from appliance.ecg.trains.mother import STEP_S, Mother
from appliance.ecg.trains.search import keeps_step
from appliance.ecg.trains.whose import FETAL_BPM, FETAL_HZ, SAME_FETUS_SHARPNESS

SEARCH_S, SEARCH_EVERY_S = 6.0, 0.4
MIN_LESSON_BEATS, STEADY_BEATS = 3, 5
HER_BEAT_S = 0.04
CUT_BEAT_S = 0.015  # each end of the stream is a step, and may pass for a beat
STRAY_BURSTS, PASSED_OVER_BURSTS, COMPANY_SIZE = 3, 5, 0.3  # from one lesson to the next: perhaps a second heart
SMALL_SIZE = 0.5  # of the learned beat
REMEMBERED_BEATS = 24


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
        self._lessons = Lessons(self._signals)
        self._places: deque[int] = deque(maxlen=REMEMBERED_BEATS)  # of the last good beats
        self._passed_over = 0
        self._last_reported = self._last_good = -self._samples(SEARCH_S)
        self._last_value = 0.0
        self._ahead = self._refractory + self._samples(REACH_S) + 2  # how much of the future the cursor depends on
        self._mother = Mother([self._signals], abdominal=False)
        self._mother_searches = MotherSearches(self._signals, ever=self._profile.one_shape)
        self._mother_step = self._clean_until = 0
        self._fetal_hz = 0.0
        self._identity = FetalIdentity(self._signals)

    @property
    def delay_s(self) -> float:
        return STEP_S + MOTHER.clean_behind_s if self._mother.follower else 0.0

    @property
    def doubt(self) -> str:
        return self._identity.words(self._cursor)

    def maternal_beats(self) -> list[Beat]:
        return self._mother.drain()

    @property
    def settled_s(self) -> float:
        return max(self._last_reported, self._cursor - self._samples(SEARCH_S + 0.5), 0) / self._signals.rate_hz

    def feed(self, microvolts: Floats) -> list[Beat]:
        lead = microvolts[:, 0] if microvolts.ndim == 2 else microvolts
        beats: list[Beat] = []
        step = round(FEED_S * self._input_hz)
        for start in range(0, len(lead), step):
            self._signals.feed(lead[start : start + step])
            self._advance(beats)
            self._last_value = float(lead[-1])
        return beats

    def finish(self) -> list[Beat]:
        end_s = self._signals.wide.end / self._signals.rate_hz - CUT_BEAT_S
        padding = np.full(round((1 + self.delay_s) * self._input_hz), self._last_value)
        return [beat for beat in self.feed(padding) if beat.seconds < end_s]

    def _advance(self, beats: list[Beat]) -> None:
        """While the mother is followed, the cursor keeps behind the part of the signal that she has been taken from."""
        end = self._signals.band.end
        while True:
            if self._mother.follower and self._cursor >= self._clean_until - self._ahead:
                if self._mother_step > end:
                    return
                self._mother.follow(self._mother_step)
                self._note_mother_step(self._mother_step)
            elif self._cursor < (limit := (self._clean_until if self._mother.follower else end) - self._ahead):
                until_sought = inf if self._mother.follower else max(self._mother_searches.due, self._cursor + 1)
                self._move(int(min(limit, until_sought)), beats)
            else:
                return

    def _move(self, limit: int, beats: list[Beat]) -> None:
        if self._lock:
            self._track(*self._lock, min(limit, self._lessons.due), beats)
        else:
            self._cursor = min(limit, self._search_at)
        if self._lock and self._cursor == self._lessons.due:
            self._teach(*self._lock)
        searches = self._cursor == self._search_at
        if searches:
            self._mother_searches.note_no_fetus(self._cursor)
        if not self._mother.follower and self._cursor >= self._mother_searches.due:
            self._seek_mother()
        if searches:
            self._search()

    def _followed_energy(self) -> float:
        """Of the fetus's beat, or 0 while the fetus is lost."""
        is_recent = self._cursor - self._last_good < self._samples(self._profile.lost_after_s)
        return self._lock[0].energy if self._lock and is_recent else 0.0

    def _seek_mother(self) -> None:
        self._mother_searches.note_search(self._cursor)
        end, energy = self._cursor + self._ahead, self._followed_energy()
        if self._mother.search(end, self._fetal_hz, fetal_energy=energy):
            self._note_mother_step(end)

    def _note_mother_step(self, end: int) -> None:
        self._clean_until, self._mother_step = end - self._samples(MOTHER.clean_behind_s), end + self._samples(STEP_S)
        self._mother_searches.note_followed(end)

    def _track(self, shape: Bursts, rhythm: Rhythm, end: int, beats: list[Beat]) -> None:
        rhythm.takes_other_shapes = not self._mother.follower
        lost_after = self._samples(self._profile.lost_after_s)
        if self._search_at - self._last_good > lost_after:
            end = min(end, self._search_at)  # while lost, look no further than the next search
        candidates = shape.candidates(self._cursor, end + self._refractory)
        positions = [candidate.position for candidate in candidates]
        for after, candidate in enumerate(candidates, 1):
            position = candidate.position
            if position >= end or position >= self._search_at or position >= self._lessons.due:
                break
            # Where a fetus has stopped, the mother's beats can match its shape. Only a search can tell the two apart.
            is_small = self._profile.one_shape and candidate.size < SMALL_SIZE
            if position - self._last_good > lost_after and (is_small or self._mother.was_found or self._identity.doubt):
                continue
            if not rhythm.accepts(candidate, candidates[after : bisect_left(positions, position + self._refractory)]):
                if candidate.size > COMPANY_SIZE and position - self._last_good >= self._refractory:
                    self._passed_over += 1
                    self._lessons.note(candidate, is_example=False)
                continue
            quality = rhythm.take(candidate)
            if not quality and self._is_on_her_beat(candidate):
                continue
            is_good = quality >= GOOD_QUALITY and not is_small
            has_the_shape = bool(candidate.sign) or not self._profile.one_shape
            if is_good:
                self._last_good, self._search_at = position, max(self._search_at, position + lost_after)
                if has_the_shape:
                    self._places.append(position)
            self._lessons.note(candidate, is_example=is_good and has_the_shape)
            if rhythm.quality >= LOST_BELOW_QUALITY and candidate.r_wave >= CUT_BEAT_S * self._signals.rate_hz:
                self._last_reported = position
                beats.append(Beat(round(candidate.r_wave / self._signals.rate_hz, 5), round(quality, 2)))
        self._cursor = min(end, self._search_at, self._lessons.due)

    def _is_on_her_beat(self, candidate: Candidate) -> bool:
        """Then one that is neither clear nor on time is what was left of hers."""
        places = self._mother.follower.places if self._mother.follower else ()
        return any(abs(place - candidate.position) <= self._samples(HER_BEAT_S) for place in places)

    def _teach(self, shape: Bursts, rhythm: Rhythm) -> None:
        examples = self._lessons.take()
        if len(examples) >= MIN_LESSON_BEATS:
            signs = np.array([each.sign for each in examples], float)
            factor = shape.learn(np.array([each.position for each in examples]), signs)
            rhythm.rescale(factor, flipped=signs[-3:].sum() < 0)
        has_company = rhythm.stray_bursts >= STRAY_BURSTS or self._passed_over >= PASSED_OVER_BURSTS
        if self._mother.follower:
            self._lessons.hasten(self._cursor)  # so that the next check of her comes soon
            self._mother.check_beside(np.array(self._places), self._followed_energy())
        elif has_company and not self._lessons.is_calm:
            self._mother_searches.note_company(self._cursor)
        rhythm.stray_bursts = self._passed_over = 0

    def _search(self) -> None:
        self._search_at = self._cursor + self._samples(SEARCH_EVERY_S)
        if self._places and self._profile.one_shape:
            self._identity.note_lost(np.array(self._places), self._cursor)
            self._places.clear()
        start = max(self._cursor - self._samples(SEARCH_S), self._last_good + self._refractory, 0)
        end = min(self._cursor, self._clean_until) if self._mother.follower else self._cursor
        train = find_train(self._signals, self._profile, start, end) if end > start + self._refractory else None
        if train is None or self._may_be_mother(train):
            return
        if self._profile.one_shape and not self._identity.accepts(
            train, end, beside_mother=self._is_beside_mother(train)
        ):
            return
        self._fetal_hz = train.sharpness_hz
        shape = (BeatShape if self._profile.one_shape else Bursts)(self._signals, self._profile)
        shape.learn(train.centres, np.ones(len(train.centres)))
        self._lock = shape, Rhythm(self._profile, self._signals.rate_hz, train.interval)
        if self._profile.one_shape:
            self._note_couplings(*self._lock, train)
        # Go back for the beats that the search has just shown to be there.
        first = int(train.centres[0] - 1.2 * train.interval)
        self._last_good = self._cursor
        self._search_at = self._cursor + self._samples(self._profile.lost_after_s)
        self._lessons.begin(self._cursor)
        self._cursor = max(start, first, self._last_reported + self._refractory)

    def _is_beside_mother(self, train: Train) -> bool:
        """What is left of a ventricular beat of hers is blunt, and comes seldom."""
        return bool(self._mother.follower) and train.sharpness_hz >= FETAL_HZ and len(train.centres) >= STEADY_BEATS

    def _may_be_mother(self, train: Train) -> bool:
        """A slow heart, or one in company, waits until she has been sought. Traces of her beats are no fetus."""
        if not self._profile.one_shape:
            return False
        if follower := self._mother.follower:
            return keeps_step(train.centres, np.array(follower.places), self._signals.rate_hz)
        if train.has_company and not self._mother_searches.have_begun:
            return True
        if 60 * self._signals.rate_hz / train.interval >= FETAL_BPM:
            return False
        return not self._mother_searches.have_begun or train.sharpness_hz < SAME_FETUS_SHARPNESS * self._fetal_hz

    def _note_couplings(self, shape: Bursts, rhythm: Rhythm, train: Train) -> None:
        """So that the very first ventricular beats are known for what they are."""
        beat = -inf
        for candidate in shape.candidates(int(train.centres[0]) - 2, int(train.centres[-1])):
            if candidate.sign and np.abs(train.centres - candidate.position).min() <= 2:
                beat = candidate.r_wave
            elif not candidate.sign and self._refractory <= candidate.r_wave - beat < inf:
                rhythm.is_coupled(candidate.r_wave - beat)
        rhythm.stray_bursts = max(rhythm.stray_bursts - 1, 0)
