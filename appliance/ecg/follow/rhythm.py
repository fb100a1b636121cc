"""Decides whether a candidate is a fetal beat, and how far the interval that it ends can be trusted.

Rhythm only tips the balance: a plain beat counts wherever it falls, and none is made up for a pause.
"""

from collections import deque
from collections.abc import Sequence
from math import inf

from appliance.ecg.follow.candidates import USUAL_LIKENESS, Candidate
from appliance.ecg.follow.odds import size_odds, timing_odds
from appliance.ecg.search.trains import BEAT_SIZES

REFRACTORY_S = 0.165  # 360 bpm
SIZE_MEMORY = 7  # beats; the third smallest is the usual size, since heights may alternate
LIKENESS_WEIGHT = 4.0  # log odds for each unit of likeness
SPREAD = 0.015  # of the next interval, as a share of the expected one
TIMING_WEIGHT = 4.0  # log odds that a beat on time gains, and an early one pays
ON_TIME_SHARE = 0.1  # of the expected interval
PLAIN_LIKENESS = 0.92  # noise seldom has as much
PLAIN_SIZE = 0.22  # of the usual beat's, which P waves lack; the noise is added
PLAIN_CONTRAST = 4.2  # times the noise
STEADY_CONTRAST = 2.5  # noise that is picked by its timing keeps time too, but has less
QUALITY_WEIGHT = 0.2  # of each beat
FIRST_QUALITY = 0.7  # the search has vouched for it
FOLLOWED_RATIO = 1.45  # a plain beat moves the expected interval this far at once, either way
VENTRICULAR_S = (0.24, 0.7)  # after the beat before
COUPLING_S = 0.02  # a ventricular beat keeps that distance this well
COUPLINGS = 5  # that are remembered
VENTRICULAR_CONTRAST = 8.0  # bursts of muscle noise are so many that some keep a distance by chance


class Rhythm:
    def __init__(self, interval: float, rate_hz: float) -> None:
        self.interval, self.size, self._quality = interval, 1.0, FIRST_QUALITY
        self._rate_hz, self._last_interval = rate_hz, inf
        self._last = self._last_alike = -inf
        self._sizes = deque([1.0] * SIZE_MEMORY, SIZE_MEMORY)
        self._couplings_s: deque[float] = deque(maxlen=COUPLINGS)

    def rescale(self, factor: float) -> None:
        """To a new template."""
        self._sizes, self.size = deque((size * factor for size in self._sizes), SIZE_MEMORY), self.size * factor

    def accepts(self, candidate: Candidate, rivals: Sequence[Candidate]) -> bool:
        """`rivals` are the candidates just after it, of which none can be a beat if it is."""
        if candidate.r_wave - self._last < REFRACTORY_S * self._rate_hz:
            return False
        if not candidate.likeness:
            return self._is_ventricular(candidate) and not any(map(self.is_plain, rivals))
        if self.is_plain(candidate):
            return all(each.size <= candidate.size for each in rivals if self.is_plain(each))
        odds = self._odds(candidate)
        return odds > 0 and not any(self.is_plain(each) or self._odds(each) > odds for each in rivals if each.likeness)

    def take(self, beat: Candidate) -> float:
        """Counts it, and gives the quality of the interval that it ends."""
        interval, is_clear = beat.r_wave - self._last, not beat.likeness or self.is_plain(beat)
        is_on_time = abs(interval / self.interval - 1) < ON_TIME_SHARE
        is_repeated = abs(interval - self._last_interval) < ON_TIME_SHARE * self._last_interval < inf
        if is_on_time:
            self.interval = (self.interval + interval) / 2
        elif is_repeated or (is_clear and 1 / FOLLOWED_RATIO < interval / self.interval < FOLLOWED_RATIO):
            self.interval = interval
        if interval < inf:
            has_merit = is_clear or (is_on_time and beat.size > STEADY_CONTRAST * beat.noise)
            self._quality += QUALITY_WEIGHT * (has_merit - self._quality)
        self._last, self._last_interval = beat.r_wave, interval
        if beat.likeness:
            self._sizes.append(beat.size)
            self._last_alike, self.size = beat.r_wave, sorted(self._sizes)[SIZE_MEMORY // 3]
        return self._quality if is_clear or is_on_time else 0.0

    def _is_ventricular(self, burst: Candidate) -> bool:
        """A ventricular beat keeps its distance from the beat before. A mother's beats and noise do not."""
        since_s = (burst.r_wave - self._last_alike) / self._rate_hz
        self._couplings_s.append(since_s)
        alike = sum(abs(since_s - each) <= COUPLING_S for each in self._couplings_s)
        is_coupled = 2 * alike > len(self._couplings_s) and VENTRICULAR_S[0] <= since_s <= VENTRICULAR_S[1]
        may_be_artefact = alike == 1 and burst.size > BEAT_SIZES[1] * self.size
        return is_coupled and not may_be_artefact and burst.size > VENTRICULAR_CONTRAST * burst.noise

    def is_plain(self, candidate: Candidate) -> bool:
        """Does its shape say that it is a beat, even if it is small and early?"""
        least = PLAIN_SIZE * self.size + PLAIN_CONTRAST * candidate.noise
        return candidate.likeness > PLAIN_LIKENESS and candidate.size > least

    def _odds(self, candidate: Candidate) -> float:
        odds = size_odds(candidate.size / self.size, candidate.noise / self.size)
        odds += LIKENESS_WEIGHT * (candidate.likeness - USUAL_LIKENESS)
        return odds + timing_odds((candidate.r_wave - self._last) / self.interval, SPREAD, TIMING_WEIGHT, TIMING_WEIGHT)
