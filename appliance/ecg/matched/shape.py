"""The learned QRS shape, and the places where the signal resembles it."""

import numpy as np

from appliance.arrays import Floats, Indices
from appliance.ecg.matched.candidates import BURST_BEFORE_S, SMALLEST_SIZE, Bursts, Candidate, candidates_from
from appliance.ecg.matched.profile import Profile
from appliance.ecg.matched.signals import TINY, Signals, snippets
from appliance.ecg.stream import vertex, vertices
from appliance.ecg.trains.matching import sharpness_hz

NOISE_PER_MEDIAN = 1.48  # a normal variable's deviation over its median size
NOISY_LEVEL = 0.04
REVERSED_HANDICAP = 0.85
ALIKE = 0.8
SMALLEST_UNLIKE_SIZE, LARGE_UNLIKE_SIZE = 0.2, 0.6
SMALLEST_UNLIKE_SWING = 0.42  # of the learned beat's, before filtering: P waves have less
BLUNTEST_BEAT_HZ = 10.0  # T waves have less
UNLIKE_CONTRAST = 8.0
MAINS_HZ = (50, 60)
WHITENING_LOAD = 0.05  # added to the noise at all frequencies, so that no band is trusted without limit
MEMORY_BEATS = 40
FIRST_LOBE_SHARE = 0.6  # an earlier lobe of this share of the largest is the R wave
FILTERED_LOBE_SHARE = 0.45
LOBE_HYSTERESIS = 0.8


class BeatShape(Bursts):
    def __init__(self, signals: Signals, profile: Profile) -> None:
        super().__init__(signals, profile)
        offsets = np.arange(-self._half, self._half + 1)
        self._lags = np.abs(offsets[:, None] - offsets)
        self._taper = np.clip((self._half + 1 - np.abs(offsets)) / self._core, 0, 1)
        self._band, self._wide, self._filter, self._noise_by_lag = np.zeros((4, len(offsets)))
        phases = np.outer(offsets, MAINS_HZ) * 2 * np.pi / signals.rate_hz
        waves, beside = np.hstack((np.cos(phases), np.sin(phases))), np.abs(offsets) > self._core
        basis = np.column_stack((waves, np.ones(len(offsets)), offsets / self._half))
        fit = np.linalg.pinv(basis * beside[:, None], 1e-3)
        self._underlay = basis @ fit  # gives the hum and the drift under a beat's shape, from beside its QRS
        self._weight = self._swing = 0.0
        self._lobe: int | None = None
        self._r_offset = 0.0

    def learn(self, centres: Indices, signs: Floats) -> float:
        old_band = self._band
        band, wide = (snippets(part, centres, self._half) for part in (self._signals.band, self._signals.wide))
        share = len(centres) / (self._weight + len(centres))
        self._weight = min(self._weight + len(centres), MEMORY_BEATS)
        # Each beat counts alike, so that one on top of an artefact cannot outweigh the rest.
        norms = np.sqrt((band**2).sum(axis=1)) + TINY
        weights = signs * np.sort(norms)[len(norms) // 2] / norms / len(norms)
        upright = -1.0 if signs[-3:].sum() < 0 else 1.0
        self._band = upright * (self._band + share * (weights @ band * self._taper - self._band))
        self._wide = upright * (self._wide + share * (weights @ wide - self._wide))
        self._swing = float(np.ptp(self._wide))
        self._body = self._band[self._half - self._core : self._half + self._core + 1]
        self.energy = float(self._body @ self._body) + TINY
        self._whiten(centres, band)
        self._r_offset = self._find_r_wave()
        return float(abs(old_band @ self._filter))

    def _find(self, band: Floats, first: int) -> list[Candidate]:
        match, size = np.correlate(band, self._filter, "valid"), self._size(band)
        places = self._peaks(np.maximum(match, -REVERSED_HANDICAP * match), SMALLEST_SIZE)
        cores = band[places[:, None] + np.arange(self._half - self._core, self._half + self._core + 1)]
        likeness = np.abs(cores @ self._body) / (self.energy * size[places] + TINY)
        strength = np.abs(match)
        level = self._level_around(strength, places, 0.5)
        # A burst of muscle noise starts too suddenly for that span. In a clean lead a wide beat would pass for one.
        if (is_noisy := level > NOISY_LEVEL).any():
            in_burst = self._level_around(strength, places[is_noisy], 0.5, BURST_BEFORE_S)
            level[is_noisy] = np.maximum(level[is_noisy], in_burst)
        r_waves, signs = first + places + self._r_offset + vertices(match, places), np.where(match[places] > 0, 1, -1)
        candidates = candidates_from(
            first + places, r_waves, strength[places], NOISE_PER_MEDIAN * level, likeness, signs
        )
        # A beat of another shape, such as a ventricular one, shows in the signal's size alone.
        bursts = self._peaks(size, SMALLEST_UNLIKE_SIZE)
        alike = places[likeness > ALIKE]
        bursts = bursts[alike.searchsorted(bursts - self._core) == alike.searchsorted(bursts + self._core, "right")]
        if not len(bursts):
            return candidates
        swings = np.ptp(snippets(self._signals.wide, first + bursts, self._half), axis=1)
        unlike = self._by_size(band, first, size, bursts[swings >= SMALLEST_UNLIKE_SWING * self._swing])
        return sorted(candidates + [self._at_its_top(each) for each in unlike if self._may_be_beat(each)])

    def _at_its_top(self, burst: Candidate) -> Candidate:
        """The filter sharpens a wide beat's flanks, and would put its time on one of them."""
        wide = self._signals.wide.between(burst.position - self._half, burst.position + self._half + 1)
        height = np.abs(wide - self._underlay @ wide)[self._half - self._core : self._half + self._core + 1]
        return burst._replace(r_wave=float(burst.position - self._core + height.argmax()))

    def _may_be_beat(self, burst: Candidate) -> bool:
        if burst.size < min(LARGE_UNLIKE_SIZE, UNLIKE_CONTRAST * burst.noise):
            return False
        band = self._signals.band.between(burst.position - self._half, burst.position + self._half + 1)
        return sharpness_hz(band, self._signals.rate_hz) >= BLUNTEST_BEAT_HZ

    def _whiten(self, centres: Indices, beats: Floats) -> None:
        """Weigh the template by the inverse of the noise, so that the match leans on the quiet frequencies."""
        first, length = int(centres[0]) - self._half, 2 * self._half + 1
        rest = self._signals.band.between(first, int(centres[-1]) + self._half + 1).copy()
        fitted = np.outer(beats @ self._band / (self._band @ self._band + TINY), self._band)
        rest[(centres - centres[0])[:, None] + np.arange(length)] = beats - fitted
        by_lag = np.correlate(np.concatenate((rest, np.zeros(length - 1))), rest, "valid")
        self._noise_by_lag = (self._noise_by_lag + by_lag / (by_lag[0] + TINY)) / 2
        covariance = self._noise_by_lag[self._lags] + (WHITENING_LOAD * self._noise_by_lag[0] + TINY) * np.eye(length)
        whitened = np.linalg.solve(covariance, self._band)
        self._filter = whitened / (whitened @ self._band + TINY)

    def _find_r_wave(self) -> float:
        """The first large lobe. It is kept while it stays large, since a change of lobe would fake an interval."""
        height = np.abs(self._wide - self._underlay @ self._wide)
        inner = height[1:-1]
        lobes = np.flatnonzero((inner >= height[:-2]) & (inner >= height[2:])) + 1
        lobes = lobes[np.abs(lobes - self._half) <= self._core]
        # The mother's waves are not taken out of the unfiltered signal, so a lobe must show in the filtered one too.
        lobes = lobes[np.abs(self._band[lobes]) >= FILTERED_LOBE_SHARE * np.abs(self._band).max()]
        if not len(lobes):
            return 0.0
        needed = FIRST_LOBE_SHARE * height[lobes].max()
        kept = lobes[np.abs(lobes - (self._lobe or self._half)).argmin()]
        holds = self._lobe is not None and height[kept] >= LOBE_HYSTERESIS * needed
        self._lobe = int(kept if holds else lobes[np.argmax(height[lobes] >= needed)])
        return self._lobe - self._half + vertex(*height[self._lobe - 1 : self._lobe + 2].tolist())
