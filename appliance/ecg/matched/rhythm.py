"""Decides whether a candidate is a beat, from its evidence and its timing. All weights are log odds.

Rhythm only tips the balance: a clear beat counts wherever it falls, and none is made up for a pause.
"""

from collections import deque
from collections.abc import Sequence
from math import exp, inf, log, log1p

from appliance.ecg.matched.candidates import Candidate
from appliance.ecg.matched.profile import Profile

NOISE_TAIL = 8.0  # degrees of freedom: muscle noise has heavy tails
EVIDENCE_OFFSET = 2.0
LIKENESS_WEIGHT, USUAL_LIKENESS = 4.0, 0.8
UNLIKE_COST = 4.0
SIZE_MEMORY_BEATS = 7
SIGN_CHANGE_COST = 3.0
T_WAVE_COST = 6.0
MISSED_BEAT_COST = 1.0
CLEAR_CONTRAST, CLEAR_LIKENESS = 7.0, 0.85
ON_TIME_SHARE = 0.1
QUALITY_WEIGHT = 0.2
LOST_BELOW_QUALITY = 0.2
IRREGULAR_MERIT = 0.35  # clear beats with no rhythm at all are still reported, but give no rate
STEADY_CONTRAST = 2.5


class Rhythm:
    def __init__(self, profile: Profile, rate_hz: float, interval: float) -> None:
        self._profile = profile
        self._refractory, self._t_wave = profile.refractory_s * rate_hz, profile.t_wave_s * rate_hz
        self._interval = interval
        self._last_interval = inf
        self._sizes = deque([1.0] * 3, maxlen=SIZE_MEMORY_BEATS)
        self._size = 1.0
        self._sign = 1
        self._last = -inf
        self.quality = 0.7

    def rescale(self, factor: float, flipped: bool) -> None:
        self._sizes = deque((size * factor for size in self._sizes), maxlen=SIZE_MEMORY_BEATS)
        self._size *= factor
        self._sign = 1 if flipped else self._sign

    def accepts(self, candidate: Candidate, rivals: Sequence[Candidate]) -> bool:
        """`rivals` are the candidates just after it, of which at most one can be a beat with it."""
        if candidate.r_wave - self._last < self._refractory:
            return False
        odds = self._odds(candidate)
        if odds <= 0:
            return False
        if not self._profile.one_shape:  # a P wave comes as punctually as its QRS, and differs only in size
            return all(rival.size <= candidate.size for rival in rivals)
        return all(self._odds(rival) <= odds for rival in rivals)

    def take(self, candidate: Candidate) -> float:
        """Count it as a beat, and give the quality of the interval that it ends."""
        interval = candidate.r_wave - self._last
        on_time = abs(interval / self._interval - 1) < ON_TIME_SHARE
        repeated = interval < inf and abs(interval / self._last_interval - 1) < ON_TIME_SHARE
        stands_out = candidate.size > CLEAR_CONTRAST * candidate.noise
        clear = stands_out and (candidate.likeness > CLEAR_LIKENESS or not self._profile.one_shape)
        if on_time:
            self._interval += (interval - self._interval) / 2
        elif repeated or (clear and 0.7 < interval / self._interval < 1.5):
            self._interval = interval
        if interval < inf:
            self.quality += QUALITY_WEIGHT * (
                self._merit(candidate, clear, on_time or repeated, on_time) - self.quality
            )
        self._last, self._last_interval = candidate.r_wave, interval
        if candidate.sign or not self._profile.one_shape:
            self._sign = candidate.sign
            self._sizes.append(candidate.size)
            self._size = sorted(self._sizes)[len(self._sizes) * 3 // 8]
        return self.quality if clear or on_time else 0.0

    def _merit(self, candidate: Candidate, clear: bool, regular: bool, on_time: bool) -> float:
        if clear and not self._profile.one_shape:
            return 1.0
        # Only a search wins back a lost lock: noise that is picked by its timing keeps time too.
        if self.quality < LOST_BELOW_QUALITY:
            return 0.0
        if clear:
            return 1.0 if regular else IRREGULAR_MERIT
        return float(on_time and candidate.size > STEADY_CONTRAST * candidate.noise)

    def _odds(self, candidate: Candidate) -> float:
        profile = self._profile
        size, noise = candidate.size / self._size, candidate.noise / self._size
        as_beat, as_noise = noise**2 + profile.size_spread**2, noise**2 + profile.noise_floor**2
        odds = (
            (NOISE_TAIL + 1) / 2 * log1p(min(size, 1.5) ** 2 / (NOISE_TAIL * as_noise))
            - min(size - 1, 0) ** 2 / (2 * as_beat)
            + log(as_noise / as_beat) / 2
            - EVIDENCE_OFFSET
        )
        if candidate.sign:
            odds += LIKENESS_WEIGHT * (candidate.likeness - USUAL_LIKENESS)
            odds -= SIGN_CHANGE_COST * (candidate.sign != self._sign)
        elif profile.one_shape:
            odds -= UNLIKE_COST
        elapsed = candidate.r_wave - self._last
        if elapsed < self._t_wave and size < 0.7:
            odds -= T_WAVE_COST
        return odds + self._timing(elapsed)

    def _timing(self, elapsed: float) -> float:
        if elapsed > 3.5 * self._interval:
            return 0.0
        beats = max(round(elapsed / self._interval), 1)
        error = (elapsed / self._interval - beats) / (self._profile.rhythm_spread * beats**0.7)
        on_time = exp(self._profile.on_time_bonus - MISSED_BEAT_COST * (beats - 1)) * (1 + error**2 / 4) ** -2.5
        # Once a beat is overdue, an odd moment is less of a surprise.
        return log(on_time + exp(-self._profile.off_rhythm_cost * (1 if elapsed < self._interval else 0.5)))
