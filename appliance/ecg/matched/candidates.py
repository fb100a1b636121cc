"""Places that might be beats, found by their size alone."""

from typing import NamedTuple

import numpy as np

from appliance.arrays import Floats, Indices
from appliance.ecg.matched.profile import Profile
from appliance.ecg.matched.signals import TINY, Signals, peaks, snippets
from appliance.ecg.stream import vertices

HALF_S = 0.08
NOISE_BEFORE_S, BURST_BEFORE_S, NOISE_AFTER_S = 0.36, 0.12, 0.08
REACH_S = HALF_S + NOISE_AFTER_S  # how much of the future a candidate depends on
SMALLEST_SIZE = 0.15
QUIET_QUANTILE = 0.15  # wide, fast beats fill most of the time around a candidate
MAX_LOST_S = 0.012


class Candidate(NamedTuple):
    position: int
    r_wave: float  # in samples, finer than one
    size: float  # 1 is the learned beat's
    noise: float  # on the same scale
    likeness: float
    sign: int  # -1 is upside down; 0 is not of the learned shape


def candidates_from(*columns: Floats | Indices) -> list[Candidate]:
    """From an array for each field."""
    return list(map(Candidate._make, zip(*(column.tolist() for column in columns), strict=True)))


class Bursts:
    def __init__(self, signals: Signals, profile: Profile) -> None:
        self._signals = signals
        self._half, self._core = signals.samples(HALF_S), signals.samples(profile.qrs_half_s)
        self._before, self._after = signals.samples(NOISE_BEFORE_S), signals.samples(NOISE_AFTER_S)
        self._noise_offsets = np.arange(-self._before, self._after, 3)
        self.energy = 1.0  # of the learned beat's QRS

    def learn(self, centres: Indices, signs: Floats) -> float:
        """Take these as beats. Returns the factor by which sizes measured before must be scaled."""
        old = self.energy
        energies = (snippets(self._signals.band, centres, self._core) ** 2).sum(axis=1)
        self.energy = float(np.sort(energies)[len(energies) // 4]) + TINY
        return float(np.sqrt(old / self.energy))

    def candidates(self, start: int, end: int) -> list[Candidate]:
        band = self._signals.band.between(start - self._before - self._half, end + self._after + self._half)
        candidates = self._find(band, start - self._before)
        if self._signals.lost.between(start - 2 * self._core, end + 2 * self._core).any():
            return [each for each in candidates if not self._touches_gap(each.position)]
        return candidates

    def _find(self, band: Floats, first: int) -> list[Candidate]:
        """`band` reaches half a template beyond both ends of the stretch that begins at `first`."""
        size = self._size(band)
        return self._by_size(band, first, size, self._peaks(size, SMALLEST_SIZE))

    def _size(self, band: Floats) -> Floats:
        margin = self._half - self._core
        window = np.full(2 * self._core + 1, 1 / self.energy)
        energy: Floats = np.correlate(band[margin : len(band) - margin] ** 2, window, "valid")
        return np.sqrt(energy)

    def _peaks(self, strength: Floats, floor: float) -> Indices:
        first = self._before - self._core
        return peaks(strength[first : len(strength) - self._after + self._core], self._core, floor) + first

    def _level_around(
        self, strength: Floats, places: Indices, quantile: float, before_s: float = NOISE_BEFORE_S
    ) -> Floats:
        offsets = self._noise_offsets[self._noise_offsets >= -self._signals.samples(before_s)]
        return np.sort(strength[places[:, None] + offsets], axis=1)[:, int(quantile * len(offsets))]

    def _by_size(self, band: Floats, first: int, size: Floats, places: Indices) -> list[Candidate]:
        if not len(places):
            return []
        heights = np.abs(band[self._half :])
        tops = places - self._core + heights[places[:, None] + np.arange(-self._core, self._core + 1)].argmax(axis=1)
        levels = self._level_around(size, places, QUIET_QUANTILE)
        none = np.zeros(len(places), np.intp)
        return candidates_from(first + places, first + tops + vertices(heights, tops), size[places], levels, none, none)

    def _touches_gap(self, position: int) -> bool:
        lost = self._signals.lost.between(position - 2 * self._core, position + 2 * self._core)
        return bool(lost.sum() > self._signals.rate_hz * MAX_LOST_S)
