"""Decides whether a candidate is a beat, from its evidence and its timing. All weights are log odds.

Rhythm only tips the balance: a clear beat counts wherever it falls, and none is made up for a pause.
"""

from collections import deque
from collections.abc import Sequence
from math import exp, inf, log, log1p

from appliance.ecg.matched.candidates import Candidate
from appliance.ecg.matched.profile import Profile

NOISE_TAIL = 8.0  # degrees of freedom: muscle noise has heavy tails
EVIDENCE_OFFSET, LARGEST_SIZE = 2.0, 1.5
LIKENESS_WEIGHT, USUAL_LIKENESS = 4.0, 0.8
UNLIKE_COST = 4.6
SIZE_MEMORY_BEATS = 7
SIGN_CHANGE_COST = 3.0
T_WAVE_COST = 6.0
MISSED_BEAT_COST = 1.0
CLEAR_CONTRAST, CLEAR_LIKENESS = 7.0, 0.85
ON_TIME_SHARE = 0.1
QUALITY_WEIGHT = 0.2
LOST_BELOW_QUALITY = 0.2
LATEST_OTHER_SHAPE_S = 1.6
SMALLEST_CLEAR_SIZE, VERY_ALIKE, CLEAR_ODDS = 0.22, 0.94, 3.0
EARLIEST_VENTRICULAR_S, LATEST_VENTRICULAR_S, COUPLING_S = 0.24, 0.7, 0.02
STEADY_CONTRAST, VENTRICULAR_CONTRAST = 2.5, 8.0
EARLIEST_SHARE, EARLIEST_S = 0.5, 0.2


class Rhythm:
    def __init__(self, profile: Profile, rate_hz: float, interval: float) -> None:
        self._profile = profile
        self._refractory, self._t_wave = profile.refractory_s * rate_hz, profile.t_wave_s * rate_hz
        self._interval = interval
        self._last_interval = inf
        self._sizes = deque([1.0] * 3, maxlen=SIZE_MEMORY_BEATS)
        self._size = 1.0
        self._sign = 1
        self._last = self._last_alike = -inf
        self._rate_hz = rate_hz
        self._couplings: deque[float] = deque(maxlen=4)  # from the beat before, of the last bursts of another shape
        self.takes_other_shapes = True
        self.stray_bursts = 0  # of another shape and at no fixed distance: perhaps another heart
        self.quality = 0.7

    def rescale(self, factor: float, *, flipped: bool) -> None:
        self._sizes = deque((size * factor for size in self._sizes), maxlen=SIZE_MEMORY_BEATS)
        self._size *= factor
        self._sign = 1 if flipped else self._sign

    def accepts(self, candidate: Candidate, rivals: Sequence[Candidate]) -> bool:
        """`rivals` are the candidates just after it, of which at most one can be a beat with it."""
        elapsed = candidate.r_wave - self._last
        if elapsed < self._refractory:
            return False
        if self._profile.one_shape:
            if elapsed < EARLIEST_S * self._rate_hz and elapsed < EARLIEST_SHARE * self._interval:
                return False  # only a heart that is already very fast beats again so soon
            if not candidate.sign and (verdict := self._judge_other_shape(candidate, rivals)) is not None:
                return verdict
            if not rivals and self._is_plainly_a_beat(candidate):
                return True  # as the odds would say, at greater cost
        odds = self._odds(candidate)
        if odds <= 0:
            return False
        if not self._profile.one_shape:  # a P wave comes as punctually as its QRS, and differs only in size
            return all(rival.size <= candidate.size for rival in rivals)
        return all(self._odds(rival) <= odds for rival in rivals if rival.sign or not candidate.sign)

    def _judge_other_shape(self, burst: Candidate, rivals: Sequence[Candidate]) -> bool | None:
        """True for a ventricular beat, False for what is no beat, and None where the odds must decide."""
        elapsed = burst.r_wave - self._last_alike
        # Bursts of muscle noise are so many that some keep a distance by chance.
        is_ventricular = self.is_coupled(elapsed) and burst.size > VENTRICULAR_CONTRAST * burst.noise
        in_reach = EARLIEST_VENTRICULAR_S <= elapsed / self._rate_hz <= LATEST_OTHER_SHAPE_S
        if not self.takes_other_shapes or not in_reach:
            return False
        if is_ventricular:
            return not any(rival.sign and rival.likeness > VERY_ALIKE for rival in rivals)
        on_time = abs(elapsed / self._interval - 1) < ON_TIME_SHARE
        return None if on_time or self.stray_bursts <= 1 else False

    def is_coupled(self, elapsed: float) -> bool:
        """Notes a burst of another shape. A ventricular beat keeps its distance from the last; a mother does not."""
        in_reach = EARLIEST_VENTRICULAR_S <= elapsed / self._rate_hz <= LATEST_VENTRICULAR_S
        alike = sum(abs(elapsed - earlier) <= COUPLING_S * self._rate_hz for earlier in self._couplings)
        coupled = in_reach and alike > 0 and 2 * alike >= len(self._couplings)
        self._couplings.append(elapsed)
        self.stray_bursts += not coupled
        return coupled

    def take(self, candidate: Candidate) -> float:
        """Count it as a beat, and give the quality of the interval that it ends."""
        interval = candidate.r_wave - self._last
        on_time = abs(interval / self._interval - 1) < ON_TIME_SHARE
        repeated = not on_time and interval < inf and abs(interval / self._last_interval - 1) < ON_TIME_SHARE
        stands_out = candidate.size > CLEAR_CONTRAST * candidate.noise
        clear = stands_out and (candidate.likeness > CLEAR_LIKENESS or not self._profile.one_shape)
        if self._profile.one_shape and not clear:
            coupled = not candidate.sign and len(self._couplings) > 1 and not self.stray_bursts
            clear = coupled or self._is_plainly_a_beat(candidate)
        if on_time:
            self._interval += (interval - self._interval) / 2
        elif repeated or (clear and 0.7 < interval / self._interval < 1.5):
            self._interval = interval
        if interval < inf:
            self.quality += QUALITY_WEIGHT * (self._merit(candidate, clear, on_time) - self.quality)
        self._last, self._last_interval = candidate.r_wave, interval
        if candidate.sign or not self._profile.one_shape:
            self._sign, self._last_alike = candidate.sign, candidate.r_wave
            self._sizes.append(candidate.size)
            self._size = sorted(self._sizes)[len(self._sizes) * 3 // 8]
        return self.quality if clear or on_time else 0.0

    def _merit(self, candidate: Candidate, clear: bool, on_time: bool) -> float:
        if clear and not self._profile.one_shape:
            return 1.0
        # Only a search wins back a lost lock: noise that is picked by its timing keeps time too.
        if self.quality < LOST_BELOW_QUALITY:
            return 0.0
        if clear:
            return 1.0
        return float(on_time and candidate.size > STEADY_CONTRAST * candidate.noise)

    def _odds(self, candidate: Candidate) -> float:
        profile = self._profile
        size, noise = candidate.size / self._size, candidate.noise / self._size
        as_beat, as_noise = noise**2 + profile.size_spread**2, noise**2 + profile.noise_floor**2
        # The size's likelihood as a beat (normal, and none is too large) over that as noise (Student's t).
        too_large_for_noise = (NOISE_TAIL + 1) / 2 * log1p(min(size, LARGEST_SIZE) ** 2 / (NOISE_TAIL * as_noise))
        too_small_for_beat = min(size - 1, 0) ** 2 / (2 * as_beat)
        odds = too_large_for_noise - too_small_for_beat + log(as_noise / as_beat) / 2 - EVIDENCE_OFFSET
        if candidate.sign:
            odds += LIKENESS_WEIGHT * (candidate.likeness - USUAL_LIKENESS)
            odds -= SIGN_CHANGE_COST * (candidate.sign != self._sign)
        elif profile.one_shape:
            odds -= UNLIKE_COST
        elapsed = candidate.r_wave - self._last
        if elapsed < self._t_wave and size < 0.7:
            odds -= T_WAVE_COST
        odds += self._timing(elapsed)
        return max(odds, CLEAR_ODDS * min(size, 1)) if self._is_plainly_a_beat(candidate) else odds

    def _is_plainly_a_beat(self, candidate: Candidate) -> bool:
        """Its shape says so, even if it is small and early, as where the heights alternate."""
        _, _, size, noise, likeness, sign = candidate
        stands_out = size > 0.8 * CLEAR_CONTRAST * noise and size > SMALLEST_CLEAR_SIZE * self._size
        return stands_out and likeness > VERY_ALIKE and sign == self._sign

    def _timing(self, elapsed: float) -> float:
        if elapsed > 3.5 * self._interval:
            return 0.0
        beats = max(round(elapsed / self._interval), 1)
        error = (elapsed / self._interval - beats) / (self._profile.rhythm_spread * beats**0.7)
        on_time = exp(self._profile.on_time_bonus - MISSED_BEAT_COST * (beats - 1)) * (1 + error**2 / 4) ** -2.5
        # Once a beat is overdue, an odd moment is less of a surprise.
        return log(on_time + exp(-self._profile.off_rhythm_cost * (1 if elapsed < self._interval else 0.5)))
