"""What the four share: fixed blocks, so that chunking cannot matter; placing the R wave; and its quality.

The thesis scales each record by its maximum, which a stream cannot know, so all levels here are running ones.
It has no quality figure either. Ours asks that beats stand out, resemble one another and come regularly.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.signal import lfilter

from appliance.arrays import Bools, Floats
from appliance.ecg.beats import Beat
from appliance.ecg.stream import CentredFilter, Decimator, GapFiller, RecentSignal, band_taps, vertex

WORKING_HZ = 500  # the thesis's fetal rate; faster input is thinned to it
BLOCK_S = 0.2
HISTORY_S = 8
SETTLING_S = 5
ADULT_R_BAND_HZ, FETAL_R_BAND_HZ = (4, 25), (4, 45)
SAME_POLARITY_BIAS = 1.15
MIN_MICROVOLTS = 1.0
MIN_INTERVAL_S = 0.2
COMPARED_HALF_S, ALIKE = 0.08, 0.85
QUIET_S, MIN_CONTRAST = 0.4, 4
ON_TIME_SHARE = 0.12
QUALITY_WEIGHT = 0.2


class RunningMean:
    def __init__(self, time_constant_samples: float) -> None:
        self._keep = float(np.exp(-1 / time_constant_samples))
        self._state = np.zeros(1)
        self._count = 0

    def feed(self, values: Floats) -> Floats:
        means, self._state = lfilter([1 - self._keep], [1, -self._keep], values, zi=self._state)
        counts = self._count + 1 + np.arange(len(values))
        self._count += len(values)
        # Scaled for the samples seen so far, or every level would begin at zero.
        return np.asarray(means / -np.expm1(counts * np.log(self._keep)), float)


class EventFinder:
    """Stretches in which a condition holds, joined across short breaks."""

    def __init__(self, join: int, longest: int) -> None:
        self._join, self._longest = join, longest
        self._position = 0
        self._open: tuple[int, int] | None = None

    def feed(self, holds: Bools) -> list[tuple[int, int]]:
        closed = []
        for place in (self._position + np.flatnonzero(holds)).tolist():
            if self._open and (place - self._open[1] > self._join or place - self._open[0] > self._longest):
                closed.append(self._open)
                self._open = None
            self._open = (self._open[0] if self._open else place, place + 1)
        self._position += len(holds)
        if self._open and self._position - self._open[1] > self._join:
            closed.append(self._open)
            self._open = None
        return closed


class BlockDetector(ABC):
    leads = 1

    def __init__(self, rate_hz: float, *, adult: bool = False) -> None:
        factor = max(round(rate_hz / WORKING_HZ), 1)
        self._adult, self._input_hz, self._rate_hz = adult, rate_hz, rate_hz / factor
        self._inputs = [(GapFiller(rate_hz), Decimator(factor)) for _ in range(self.leads)]
        self._waiting = np.empty((0, self.leads))
        self._last_input = np.zeros((1, 1))
        self._r_filter = CentredFilter(band_taps(self._rate_hz, ADULT_R_BAND_HZ if adult else FETAL_R_BAND_HZ, 0.08))
        self._ecg = RecentSignal(self._samples(HISTORY_S))
        self._found: list[float] = []
        self._polarity = self._quality = self._last_interval = 0.0
        self._last = -np.inf
        self._last_shape = np.zeros(2 * self._samples(COMPARED_HALF_S) + 1)

    @abstractmethod
    def _detect(self, block: Floats) -> list[float]:
        """The R waves that this block settles, in samples from the start."""

    @property
    def settled_s(self) -> float:
        return float(max(self._last / self._rate_hz, self._ecg.end / self._rate_hz - SETTLING_S, 0))

    doubt = ""
    delay_s = 0.0

    def maternal_beats(self) -> list[Beat]:
        return []

    def feed(self, microvolts: Floats) -> list[Beat]:
        if not len(microvolts):
            return []
        columns = microvolts.reshape(len(microvolts), -1)
        self._last_input = columns[-1:].copy()
        leads = [
            decimator.feed(filler.feed(columns[:, lead] if lead < columns.shape[1] else np.zeros(len(columns))))
            for lead, (filler, decimator) in enumerate(self._inputs)
        ]
        waiting, size = np.concatenate((self._waiting, np.column_stack(leads))), self._samples(BLOCK_S)
        whole = len(waiting) - len(waiting) % size
        self._waiting = waiting[whole:].copy()
        beats = []
        for block in waiting[:whole].reshape(-1, size, self.leads):
            self._ecg.extend(self._r_filter.feed(block[:, 0]))
            self._found += self._detect(block)
            while self._found and self._found[0] + len(self._last_shape) < self._ecg.end:
                beats += self._grade(self._found.pop(0))
        return beats

    def finish(self) -> list[Beat]:
        end_s = (self._ecg.end + len(self._waiting)) / self._rate_hz + COMPARED_HALF_S
        padding = np.repeat(self._last_input, round(2 * self._input_hz), axis=0)
        return [beat for beat in self.feed(padding) if beat.seconds < end_s]

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def _r_wave(self, start: float, end: float) -> float:
        """The largest deflection in the stretch, leaning to the side that the last ones took."""
        last = min(round(end), self._ecg.end - 1)
        first = min(round(start), last - 1)
        ecg = self._ecg.between(first - 1, last + 1)
        heights = np.abs(ecg) * np.where(ecg * self._polarity > 0, SAME_POLARITY_BIAS, 1)
        top = 1 + int(heights[1:-1].argmax())
        self._polarity += (np.sign(ecg[top]) - self._polarity) / 8
        return first - 1 + top + vertex(*np.abs(ecg[top - 1 : top + 2]).tolist())

    def _grade(self, position: float) -> list[Beat]:
        half, interval = len(self._last_shape) // 2, position - self._last
        shape = self._ecg.between(round(position) - half, round(position) + half + 1)
        if position < 0 or interval < self._samples(MIN_INTERVAL_S) or np.abs(shape).max() < MIN_MICROVOLTS:
            return []
        before = np.abs(self._ecg.between(round(position) - self._samples(QUIET_S), round(position)))
        stands_out = np.abs(shape).max() > MIN_CONTRAST * np.sort(before)[len(before) // 2]
        shape = shape / np.linalg.norm(shape)
        on_time = abs(interval - self._last_interval) < ON_TIME_SHARE * min(interval, self._last_interval)
        good = bool(on_time and stands_out and shape @ self._last_shape > ALIKE)
        self._quality += QUALITY_WEIGHT * (good - self._quality)
        self._last, self._last_interval, self._last_shape = position, interval, shape
        return [Beat(round(position / self._rate_hz, 5), round(self._quality * good, 2))]
