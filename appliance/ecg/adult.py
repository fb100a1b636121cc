"""An adult's beats on one lead. They differ too much to be matched, so they are found by size and timing alone."""

from bisect import bisect_left
from collections import deque
from math import inf

import numpy as np

from appliance.arrays import Floats, windows
from appliance.ecg.beats import GOOD_QUALITY, Beat
from appliance.ecg.follow import candidates
from appliance.ecg.follow.candidates import NOISE_AFTER_S, NOISE_BEFORE_S, SMALLEST_SIZE, Candidate
from appliance.ecg.follow.odds import size_odds, timing_odds
from appliance.ecg.follow.rhythm import ON_TIME_SHARE, SIZE_MEMORY
from appliance.ecg.leads import Leads
from appliance.ecg.search.hearts import CLEAR_CONTRAST, Heart, Stretch, find_heart
from appliance.ecg.search.trains import ANY_HEART
from appliance.ecg.stream import vertices

BAND_HZ = (7, 25)  # holds a wide QRS too
QRS_HALF_S = 0.05  # of a usual adult
REFRACTORY_S = 0.26  # 230 bpm
T_WAVE_S = 0.38  # so soon after a beat, a small burst is its T wave
T_WAVE_SIZE = 0.7  # of the usual beat's
ON_TIME_BONUS = 2.0  # log odds; an early beat pays nothing, since adults are often irregular
FLUTTER_CONTRAST = 2.8  # the waves of a flutter never rest, and have less
LOST_AFTER_S = 2.4  # without a clear beat; then the usual size is sought afresh
SEARCH_S = 7.0  # a slow heart has four beats in it
KNOCK_HZ = 12  # the knocks of a moving electrode are blunter than this, and can keep time
KNOCK_CONTRAST = 11  # and seldom have as much as this


class AdultDetector:
    delay_s, doubt = 0.0, ""

    def __init__(self, rate_hz: float) -> None:
        self._leads = leads = Leads(rate_hz, 1, BAND_HZ)
        self._half, self._refractory = leads.samples(QRS_HALF_S), leads.samples(REFRACTORY_S)
        self._sizes: deque[float] = deque(maxlen=SIZE_MEMORY)
        self._last, self._interval = -inf, leads.rate_hz
        self._search_from, self._search_at = 0, leads.samples(LOST_AFTER_S)

    @property
    def settled_s(self) -> float:
        rate_hz = self._leads.rate_hz
        return max(round(self._last / rate_hz, 5), self._leads.cursor / rate_hz - SEARCH_S - 2 * QRS_HALF_S, 0)

    def maternal_beats(self) -> list[Beat]:
        return []

    def feed(self, microvolts: Floats) -> list[Beat]:
        leads, beats = self._leads, []
        for part in leads.parts(microvolts):
            leads.feed(part)
            limit = leads.band.end - self._refractory - leads.samples(NOISE_AFTER_S) - self._half
            while leads.cursor < limit:
                end = min(limit, leads.cursor + leads.samples(2 * SEARCH_S))
                beats += self._follow(leads.cursor, end) if self._sizes else []
                leads.cursor = min(end, self._search_at)
                beats += self._search(leads.cursor) if leads.cursor == self._search_at else []
        return beats

    def finish(self) -> list[Beat]:
        end_s = self._leads.end_s
        return [beat for beat in self.feed(self._leads.padding(LOST_AFTER_S)) if beat.seconds < end_s]

    def _search(self, end: int) -> list[Beat]:
        """The usual size is that of a shape that recurs, which noise lacks."""
        leads = self._leads
        start, self._search_at = max(end - leads.samples(SEARCH_S), self._search_from), end + leads.samples(1)
        stretch = Stretch(leads.band.between(start, end), start, leads.rate_hz)

        def is_heart(heart: Heart) -> bool:
            may_be_knocks = heart.sharpness_hz < KNOCK_HZ and end - self._last > leads.samples(2 * SEARCH_S)
            return heart.contrast >= (KNOCK_CONTRAST if may_be_knocks else CLEAR_CONTRAST) and stretch.is_filled_by(
                heart
            )

        if (heart := find_heart(stretch, ANY_HEART, is_heart)) is None:
            self._sizes.clear()
            return []
        size = candidates.burst_sizes(heart.shape[0], self._half, 1).max()
        self._sizes.extend([float(size)] * SIZE_MEMORY)
        return self._follow(start, end)

    def _follow(self, start: int, end: int) -> list[Beat]:
        bursts, leads, beats = self._bursts(start, end + self._refractory), self._leads, []
        places = [each.place for each in bursts]
        for after, burst in enumerate(bursts, 1):
            if burst.place >= min(end, self._search_at):
                break
            elapsed = burst.r_wave - self._last
            rivals = bursts[after : bisect_left(places, burst.place + self._refractory)]
            # A P wave comes as punctually as its QRS, and differs only in size.
            if elapsed < self._refractory or any(each.size > burst.size for each in rivals) or not self._is_beat(burst):
                continue
            is_on_time = abs(elapsed / self._interval - 1) < ON_TIME_SHARE
            if elapsed < LOST_AFTER_S * leads.rate_hz:
                self._interval = (self._interval + elapsed) / 2
            if _is_clear(burst) or is_on_time:
                self._search_from = burst.place + self._refractory
                self._search_at = max(self._search_at, burst.place + leads.samples(LOST_AFTER_S))
            self._sizes.append(burst.size)
            self._last = max(burst.r_wave, 0)
            quality = 1.0 if _is_clear(burst) else GOOD_QUALITY * is_on_time
            beats.append(Beat(round(self._last / leads.rate_hz, 5), quality))
        return beats

    def _is_beat(self, burst: Candidate) -> bool:
        elapsed, usual = burst.r_wave - self._last, sorted(self._sizes)[SIZE_MEMORY // 3]
        if burst.size < (T_WAVE_SIZE if elapsed < T_WAVE_S * self._leads.rate_hz else SMALLEST_SIZE) * usual:
            return False
        if burst.size < FLUTTER_CONTRAST * burst.noise:
            return False
        timing = timing_odds(elapsed / self._interval, ON_TIME_SHARE, ON_TIME_BONUS, 0)
        return size_odds(burst.size / usual, burst.noise / usual) + timing > 0

    def _bursts(self, start: int, end: int) -> list[Candidate]:
        leads, half, first = self._leads, self._half, start - self._leads.samples(NOISE_BEFORE_S)
        values = leads.band.between(first - half, end + leads.samples(NOISE_AFTER_S) + half)[0]
        sizes, heights = candidates.burst_sizes(values, half, 1), np.abs(values)
        places = candidates.peaks_in(sizes, start - first, end - first, half, 0)
        tops = places + windows(heights, 2 * half + 1)[places].argmax(axis=1)
        r_waves, noise = first - half + tops + vertices(heights, tops), candidates.level_around(leads, sizes, places)
        return candidates.not_lost(
            leads, candidates.candidates_from(first + places, r_waves, sizes[places], noise), half
        )


def _is_clear(burst: Candidate) -> bool:
    return burst.size > CLEAR_CONTRAST * burst.noise
