"""Follows a fetus on a scalp lead beat by beat, in any rhythm, and keeps its template up to date."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np

from appliance.ecg.beats import GOOD_QUALITY, Beat
from appliance.ecg.follow.candidates import NOISE_AFTER_S, USUAL_LIKENESS, Candidate, find_candidates
from appliance.ecg.follow.rhythm import PLAIN_CONTRAST, REFRACTORY_S, Rhythm
from appliance.ecg.leads import Buffer, Leads
from appliance.ecg.search.hearts import FEWEST_BEATS, Heart, Stretch
from appliance.ecg.search.trains import ANY_HEART
from appliance.ecg.template import REMEMBERED_BEATS, Template, without
from appliance.ecg.whose.judge import Lost

HALF_S = 0.072  # of the template: the filter needs the noise beside the QRS, to predict that under it
LOOK_AHEAD_S = REFRACTORY_S + NOISE_AFTER_S + HALF_S  # for a candidate's rivals, and the noise around those
OVERDUE_S = 0.8  # after a good beat was due, the heart is lost
NOISY_OVERDUE_S = 6.0  # more for each unit of noise: in noise, the lack of a beat shows little
LONGEST_WAIT_S = 4.5  # for a good beat, so that a search can still go back to it
GOOD_SIZE = 0.68  # less the noise: where a fetus has stopped, the mother's smaller beats can match its shape
REMNANT_INTERVALS = 2.5  # after the last good beat, a match on the mother's beat is not believed
FIRST_LESSON_S = 3.0  # the search's few beats make a rough template
LESSON_S = 8.0  # between two, and of the signal that each reads
CALM_LESSON_S = 64.0  # between two while the beats fit well: lessons are most of the cost
NOISE_WEIGHT = 0.5  # of each lesson
MISFIT_WEIGHT = 0.1  # of each candidate, in the running shares of misfits and of noise
CALM_MISFIT_SHARE = 0.3  # one odd beat in four is still calm
COMPANY_SIZE = 0.3  # a larger candidate that is passed over may be another heart's beat
BESIDE_S = 5.0  # of a lost fetus's last seconds, which the judge keeps


class BeatFollower:
    def __init__(self, leads: Leads, band: Buffer, heart: Heart, stretch: Stretch) -> None:
        """It goes back for the beats that the search has shown to be there."""
        # Bursts of muscle noise are what this filter must pass over, so none is turned down.
        self.template = Template(stretch.values, heart.places - stretch.start, leads.samples(HALF_S), loudest=np.inf)
        self.cursor = max(stretch.start, int(heart.places[0] - 2 * heart.interval))
        self.good_at, self._found_until = int(heart.places[-1]), stretch.end
        self.lesson_at, self._taught_at = stretch.end + leads.samples(FIRST_LESSON_S), stretch.end
        self.places: deque[int] = deque(maxlen=REMEMBERED_BEATS)  # of the latest beats of its shape
        self._leads, self._band, self._rhythm = leads, band, Rhythm(heart.interval, leads.rate_hz)
        self._misfit_share, self._noise = 1.0, 1 / heart.contrast

    @property
    def lost_at(self) -> int:
        """Unless a good beat comes first."""
        wait_s = self._rhythm.interval / self._leads.rate_hz + OVERDUE_S + NOISY_OVERDUE_S * self._noise
        return max(self.good_at + self._leads.samples(min(wait_s, LONGEST_WAIT_S)), self._found_until)

    @property
    def is_calm(self) -> bool:
        """Have its beats fitted well of late, with nothing between them?"""
        return self._misfit_share < CALM_MISFIT_SHARE

    def follow(self, end: int, hers: Sequence[float]) -> list[Beat]:
        """Up to `end`, or to its next lesson or its loss. `hers` are the beats of a mother who is being taken out."""
        end, refractory, beats = min(end, self.lesson_at), self._leads.samples(REFRACTORY_S), []
        candidates = find_candidates(self._leads, self._band, self.template, self.cursor, end + refractory)
        candidates = [each for each in candidates if each.likeness] if hers else candidates  # another shape is hers
        places, stop = [each.place for each in candidates], min(end, self.lost_at)
        for after, candidate in enumerate(candidates, 1):
            if candidate.place >= stop:
                break
            self.cursor = candidate.place + 1
            self._noise += MISFIT_WEIGHT * (candidate.noise - self._noise)
            # Subtracting her leaves a remnant, which must not carry on for a fetus that has stopped.
            is_on_hers = bool(hers) and min(abs(each - candidate.place) for each in hers) <= self.template.half
            is_remnant = (
                is_on_hers
                and not self._rhythm.is_plain(candidate)
                and candidate.place - self.good_at > REMNANT_INTERVALS * self._rhythm.interval
            )
            rivals = candidates[after : bisect_left(places, candidate.place + refractory)]
            if not is_remnant and self._rhythm.accepts(candidate, rivals):
                beats.append(self._take(candidate, is_on_hers=is_on_hers))
            elif candidate.size > COMPANY_SIZE and candidate.place - self.good_at >= refractory:
                self._note_fit(fits=False)
            stop = min(end, self.lesson_at, self.lost_at)
        self.cursor = max(stop, self.cursor)
        return beats

    def learn(self) -> None:
        """The lesson that is due: the shape and the noise of the last seconds."""
        half, old, oldest = self.template.half, self.template.shape, self.cursor - self._leads.samples(LESSON_S)
        places = np.array([each for each in self.places if oldest <= each < self.cursor - half], np.intp)
        if len(places) >= FEWEST_BEATS:
            rest = without(self._band.between(places[0] - half, self.cursor), places - places[0] + half, half, half)
            self.template.learn_noise(rest, NOISE_WEIGHT)
            self.template.learn(self._band.around(places, half, half))
            self._rhythm.rescale(abs(float(np.vdot(old, self.template.filter))))
        self._taught_at = self.cursor
        self.lesson_at = self.cursor + self._leads.samples(CALM_LESSON_S if self.is_calm else LESSON_S)

    def as_lost(self) -> Lost:
        leads, start = self._leads, self.good_at - self._leads.samples(BESIDE_S)
        values, half = leads.band.between(start, self.good_at).copy(), leads.samples(ANY_HEART.half_s)
        for place in (*self.places, self.good_at):
            values[:, max(place - half - start, 0) : max(place + half - start, 0)] = 0
        margin = self.template.half - half
        shape = self._rhythm.size * self.template.shape[:, margin:-margin]
        return Lost(
            shape,
            60 * leads.rate_hz / self._rhythm.interval,
            sorted({*self.places, self.good_at}),
            Stretch(values, start, leads.rate_hz),
        )

    def _take(self, beat: Candidate, *, is_on_hers: bool) -> Beat:
        quality = self._rhythm.take(beat)
        is_good = quality >= GOOD_QUALITY and beat.likeness > 0 and beat.size >= GOOD_SIZE - beat.noise
        if is_good and (not is_on_hers or self._rhythm.is_plain(beat)):
            self.good_at = max(self.good_at, beat.place)
            self.places.append(beat.place)
        self._note_fit(fits=is_good and beat.likeness > USUAL_LIKENESS and beat.size > PLAIN_CONTRAST * beat.noise)
        return Beat(round(beat.r_wave / self._leads.rate_hz, 5), round(quality, 2))

    def _note_fit(self, *, fits: bool) -> None:
        self._misfit_share += MISFIT_WEIGHT * ((not fits) - self._misfit_share)
        if not fits and not self.is_calm:
            self.lesson_at = min(self.lesson_at, max(self._taught_at + self._leads.samples(LESSON_S), self.cursor))
