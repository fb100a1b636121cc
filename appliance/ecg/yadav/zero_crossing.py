"""Yadav's algorithm 1 (2.3), after Köhler: an added buzz crosses zero everywhere but under a QRS.

Our buzz follows the signal more slowly.
"""

import numpy as np
from scipy.signal import firwin

from appliance.arrays import Floats
from appliance.ecg.stream import CentredFilter
from appliance.ecg.yadav.base import BlockDetector, EventFinder, RunningMean

ADULT_BAND_HZ, FETAL_BAND_HZ = (18, 35), (25, 49)
ADULT_JOIN_S, FETAL_JOIN_S = 0.083, 0.06
FILTER_S = 0.075  # 27 taps at 360 Hz
BUZZ_GAIN = 4
COUNT_MEMORY_S = 0.28  # a forgetting factor of 0.99 at 360 Hz
BUZZ_MEMORY_S = 1.0  # longer than the thesis's, with which P waves count in a slow heart
THRESHOLD_SHARE = 0.96
EVENT_LEAD_S, EVENT_SEARCH_S = 0.06, 0.08  # the count falls late and recovers slowly


class ZeroCrossingDetector(BlockDetector):
    def __init__(self, rate_hz: float, *, adult: bool = False) -> None:
        super().__init__(rate_hz, adult=adult)
        band_hz = ADULT_BAND_HZ if adult else FETAL_BAND_HZ
        taps = firwin(self._samples(FILTER_S) | 1, band_hz, pass_zero=False, fs=self._rate_hz)
        self._filter = CentredFilter(np.asarray(taps - taps.mean(), float))
        self._buzz = RunningMean(self._samples(BUZZ_MEMORY_S))
        self._count, self._threshold = (RunningMean(self._samples(COUNT_MEMORY_S)) for _ in range(2))
        self._events = EventFinder(self._samples(ADULT_JOIN_S if adult else FETAL_JOIN_S), self._samples(1))
        self._position = 0
        self._last_sign = 1.0

    def _detect(self, block: Floats) -> list[float]:
        band = self._filter.feed(block[:, 0])
        squared = band * np.abs(band)
        alternating = 1 - 2 * ((self._position + np.arange(len(band))) % 2)
        signs = np.sign(squared + alternating * (BUZZ_GAIN * self._buzz.feed(np.abs(squared)) + 1e-9))
        count = self._count.feed(np.abs(np.diff(signs, prepend=self._last_sign)) / 2)
        self._position, self._last_sign = self._position + len(band), signs[-1]
        events = self._events.feed(count < THRESHOLD_SHARE * self._threshold.feed(count))
        return [
            self._r_wave(start - self._samples(EVENT_LEAD_S), start + self._samples(EVENT_SEARCH_S))
            for start, _ in events
        ]
