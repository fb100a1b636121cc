"""Follows one heart from step to step, and takes its beats out of the signal for whoever reads next."""

from collections import deque

import numpy as np

from appliance.arrays import Floats, median_row, padded, slopes
from appliance.ecg.beats import Beat
from appliance.ecg.matched.signals import TINY, Signals
from appliance.ecg.stream import vertex
from appliance.ecg.trains.matching import (
    EARLY_CONTRAST,
    FETUS,
    Kind,
    calmed,
    covariance_of,
    cut_out,
    filter_for,
    local_power,
    match_train,
    sharpness_hz,
    usual_power,
)
from appliance.ecg.trains.other_heart import OtherHeart
from appliance.ecg.trains.search import IRREGULAR_CONTRAST, SKIPPED_SIZE, FoundHeart, without

REMEMBERED_BEATS, JUDGED_BEATS = 24, 9
NOISE_MEMORY = 0.12  # the weight of each step's noise
CONTEXT_S, LOST_AFTER_S = 0.6, 3.5
# How far one beat may differ from the usual shape: in size, by a turn of the heart's axis, and in time (in samples).
SIZE_SPREAD, AXIS_SPREAD, SHIFT_SPREAD, NOISE_WEIGHT = 0.15, 0.08, 0.4, 6.0
ON_TIME_SPREADS, LONGEST_PAUSE = 3, 1.6
OTHER_HEART_SHARE = 0.1  # of her beat's energy: a smaller fetus does not disturb her
STRAYED_RATIO = 1.25
LOOKS_BETWEEN, DOUBTFUL_SIZE = 5, 0.5
TAPER_SAMPLES = 5
MAX_LOST_S = 0.012


def read_leads(signals: list[Signals], start: int, end: int) -> Floats:
    return np.array([each.band.between(start, end) for each in signals])


class Follower:
    def __init__(self, signals: list[Signals], kind: Kind, found: FoundHeart, start: int, end: int) -> None:
        """`found` was found between `start` and `end`."""
        self.cursor = start  # every beat before it has been given
        self.places: deque[float] = deque(maxlen=REMEMBERED_BEATS)
        self._signals, self._kind, self._rate_hz = signals, kind, signals[0].rate_hz
        samples = signals[0].samples
        self._half, (self._before, self._after) = samples(kind.half_s), map(samples, kind.whole_s)
        self._interval, self._good_at, self._last_was_given = found.interval, end, False
        leads = read_leads(signals, start, end)
        self._usual_power = usual_power(local_power(leads, self._rate_hz)) if kind is FETUS else None
        self._between = deque([found.between] * LOOKS_BETWEEN, LOOKS_BETWEEN)
        self._contrasts = deque([found.contrast] * JUDGED_BEATS, JUDGED_BEATS)
        leads = self._calmed(leads)
        self._other = None if found.other is None else OtherHeart(leads, found.other, self._rate_hz)
        usual = median_row(cut_out(leads, found.places, self._half, self._half))
        if self._other and self._other.energy < OTHER_HEART_SHARE * np.sum(usual**2):
            self._other = None
        leads = self._other.taken_from(leads, usual) if self._other else leads
        whole = padded(leads, self._before, self._after)
        self._beats = deque(cut_out(whole, found.places + self._before, self._before, self._after), REMEMBERED_BEATS)
        self._covariance = covariance_of(without(leads, found.places, kind, self._rate_hz), self._half)
        rising = np.arange(1, self._before + self._after + 2)
        self._taper = np.minimum(np.minimum(rising, rising[::-1]) / TAPER_SAMPLES, 1)
        self._learn()
        self._r_offset = self._find_r_wave()
        self._first_hz = sharpness_hz(self._core, self._rate_hz)

    @property
    def energy(self) -> float:
        return float(np.sum(self._core**2))

    @property
    def heights(self) -> Floats:
        """On each lead."""
        return np.asarray(np.ptp(self._core, axis=1), float)

    @property
    def is_lost(self) -> bool:
        """Also if its shape has become so much sharper that it must have strayed on to the fetus."""
        has_strayed = sharpness_hz(self._core, self._rate_hz) > STRAYED_RATIO * self._first_hz
        return has_strayed or self.cursor - self._good_at > LOST_AFTER_S * self._rate_hz

    def follow(self, end: int) -> list[Beat]:
        """The beats that are certain, with the signal up to `end`."""
        first = self.cursor - round(CONTEXT_S * self._rate_hz)
        until = end - round(self._kind.look_ahead_s * self._rate_hz)
        if until <= self.cursor:
            return []
        leads = self._calmed(read_leads(self._signals, first, end))
        leads = self._other.taken_from(leads, self._core) if self._other else leads
        last = self.places[-1] - first if self.places else None
        matches = match_train(leads, self.filter, self._interval, self._kind, self._rate_hz, last)
        # A beat on the edge of the last step may be matched again, a little later.
        earliest = max(self.cursor - self._half, self.places[-1] + self._half if self.places else 0, 0)
        beats = []
        for place, contrast, between in zip(matches.places + first, matches.contrasts, matches.between, strict=True):
            if not earliest <= place < until:
                continue
            quality, may_skip = self._take(float(place), float(contrast), leads, first), self._may_skip_beats(between)
            if quality is not None:
                seconds = round(max(place + self._r_offset, 0) / self._rate_hz, 5)
                beats.append(Beat(seconds, quality if self._last_was_given and not may_skip else 0.0))
            self._last_was_given = quality is not None
        cleaned_from = max(self.cursor - self._before - 2 * self._half - first, 0)
        self._note_noise(leads[:, cleaned_from : until - self._before - first])
        self._learn()
        self.cursor = until
        return beats

    @property
    def _usual_contrast(self) -> float:
        return sorted(self._contrasts)[JUDGED_BEATS // 2]

    def _calmed(self, leads: Floats) -> Floats:
        """A clear heart bears larger bursts. Turning those down would lose the beats that fall on the mother's."""
        if self._usual_power is None:
            return leads
        power = local_power(leads, self._rate_hz)
        newest = np.minimum(usual_power(power), 4 * self._usual_power + TINY)
        self._usual_power += NOISE_MEMORY * (newest - self._usual_power)
        is_proven = len(self.places) >= JUDGED_BEATS
        clearness = max(self._usual_contrast / self._kind.first_contrast, 1) if is_proven else 1
        return calmed(leads, power, clearness**2 * self._usual_power)

    def _may_skip_beats(self, between: float) -> bool:
        """Is there a beat inside this interval, or in most of the last ones? Then it is too long to be believed."""
        if self._kind is not FETUS or np.isnan(between):
            return False
        self._between.append(between)
        usual = sorted(self._between)[LOOKS_BETWEEN // 2]
        if usual > SKIPPED_SIZE and self._interval > 2 * self._kind.intervals_s[0] * self._rate_hz * 1.2:
            self._interval /= 2
        return max(between - 0.15, usual) > DOUBTFUL_SIZE

    def _take(self, place: float, contrast: float, leads: Floats, first: int) -> float | None:
        """Gives its quality, or None if it is too doubtful to report."""
        kind, centre = self._kind, round(place)
        lost = (each.lost.between(centre - self._half, centre + self._half).sum() for each in self._signals)
        if all(samples > MAX_LOST_S * self._rate_hz for samples in lost):
            return None
        elapsed = place - self.places[-1] if self.places else self._interval
        last_elapsed = self.places[-1] - self.places[-2] if len(self.places) > 1 else self._interval
        error_share = min(abs(elapsed / expected - 1) for expected in (self._interval, last_elapsed))
        on_time = error_share <= ON_TIME_SPREADS * kind.spread
        if on_time and kind.intervals_s[0] <= elapsed / self._rate_hz <= 1.3 * kind.intervals_s[1]:
            self._interval += (elapsed - self._interval) / 2
        self.places.append(place)
        self._contrasts.append(contrast)
        is_sure = self._usual_contrast >= kind.least_contrast
        start, end = centre - self._before, centre + self._after + 1
        fitted = self._fitted(leads[:, start - first : end - first], place - centre, keep=is_sure)
        leads[:, start - first : end - first] -= fitted
        for signals, row in zip(self._signals, fitted, strict=True):
            signals.band.between(start, end)[:] -= row
        if not is_sure or not (on_time or contrast >= 1.3 * kind.least_contrast):
            return None
        if on_time or contrast >= 2 * kind.first_contrast:
            self._good_at = max(self._good_at, centre)
        # A fetus's early beat and the pause after it are its true rhythm, if the beats are clear.
        is_clear = min(list(self._contrasts)[-2:]) >= EARLY_CONTRAST and self._usual_contrast >= IRREGULAR_CONTRAST
        is_trusted = on_time or (kind is FETUS and is_clear and elapsed < LONGEST_PAUSE * self._interval)
        return round(min(0.5 + contrast / 12, 1.0), 2) if is_trusted else 0.0

    def _fitted(self, beat: Floats, shift: float, *, keep: bool) -> Floats:
        """The more of the other heart there is in this beat, the nearer its fit is held to the usual shape."""
        if keep:
            self._beats.append(beat + shift * slopes(beat))
        usual = self._shape - shift * self._slope
        norms = np.sqrt((usual * usual).sum(axis=1))
        # By lead, the ways in which a beat may differ: in size, in time, and by a share of each other lead.
        ways = np.empty((len(usual), 2 + len(usual), usual.shape[1]))
        ways[:, 0], ways[:, 1] = SIZE_SPREAD * usual, SHIFT_SPREAD * self._slope
        ways[:, 2:] = (AXIS_SPREAD * norms[:, None] / (norms + TINY))[:, :, None] * usual
        rest = beat - usual
        products, matches = ways @ ways.transpose(0, 2, 1), ways @ rest[:, :, None]

        def fit(noise: Floats) -> Floats:
            held = (NOISE_WEIGHT * noise + TINY)[:, None, None] * np.eye(ways.shape[1])
            return np.asarray(np.linalg.solve(products + held, matches).transpose(0, 2, 1) @ ways, float)[:, 0]

        left = (rest - fit(self._noise_power))[:, self._before - self._half : self._before + self._half + 1]
        noise = np.maximum(self._noise_power, 3 * (left * left).sum(axis=1) / left.shape[1])
        return np.asarray(usual + fit(noise), float)

    def _note_noise(self, leads: Floats) -> None:
        if leads.shape[1] > 4 * self._half and leads.any():
            self._covariance += NOISE_MEMORY * (covariance_of(leads, self._half) - self._covariance)

    def _learn(self) -> None:
        ordered = np.sort(np.array(self._beats), axis=0)
        quarter = len(ordered) // 4 + (len(ordered) in (3, 5, 6, 7))
        self._shape = ordered[quarter : len(ordered) - quarter].mean(axis=0) * self._taper
        self._slope = slopes(self._shape)
        self._noise_power = np.diag(self._covariance).reshape(len(self._signals), -1).mean(axis=1)
        self._core = self._shape[:, self._before - self._half : self._before + self._half + 1]
        self.filter = filter_for(self._core, self._covariance)

    def _find_r_wave(self) -> float:
        """The largest swing, on the leads where the beat stands out. It is kept: a change would fake an interval."""
        weights = (self._shape**2).max(axis=1) / (self._noise_power + TINY) ** 2
        height = (weights @ self._shape**2)[self._before - self._half : self._before + self._half + 1]
        top = int(height[1:-1].argmax()) + 1
        return top - self._half + vertex(*height[top - 1 : top + 2].tolist())
