"""Yadav's algorithm 2 (2.4), after Pan and Tompkins: band-pass, slope, square, window, threshold.

Our threshold is a running mean over 3 s.
"""

import numpy as np

from appliance.arrays import Floats
from appliance.ecg.stream import CentredFilter
from appliance.ecg.yadav.base import BlockDetector, EventFinder, RunningMean

# The running means behind the low-pass and the high-pass, and the integration window.
ADULT_WINDOWS_S, FETAL_WINDOWS_S = (0.025, 0.16, 0.15), (0.012, 0.064, 0.1)
THRESHOLD_SHARE = 1.0  # of the mean
MEAN_MEMORY_S = 3.0


class PanTompkinsDetector(BlockDetector):
    def __init__(self, rate_hz: float, *, adult: bool = False) -> None:
        super().__init__(rate_hz, adult=adult)
        low, high, window = (self._running_mean(each) for each in (ADULT_WINDOWS_S if adult else FETAL_WINDOWS_S))
        high_pass = (np.arange(len(high)) == len(high) // 2) - high
        band_pass = np.convolve(np.convolve(low, low), high_pass)
        self._slope = CentredFilter(np.convolve(band_pass, np.array([2, 1, 0, -1, -2]) / 8))
        self._window = CentredFilter(window)
        self._mean = RunningMean(self._samples(MEAN_MEMORY_S))
        self._events = EventFinder(len(window) // 4, self._samples(0.5))

    def _detect(self, block: Floats) -> list[float]:
        energy = self._window.feed(self._slope.feed(block[:, 0]) ** 2)
        if not len(energy):
            return []
        events = self._events.feed(energy > THRESHOLD_SHARE * self._mean.feed(energy))
        return [self._r_wave(start, end) for start, end in events]

    def _running_mean(self, seconds: float) -> Floats:
        length = self._samples(seconds) | 1
        return np.full(length, 1 / length)
