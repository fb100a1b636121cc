"""The template matcher that Yadav describes for STAN (2.6), on one lead or two.

The thesis gives neither the thresholds, the amplitude limits nor how the two leads combine: those are ours.
"""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.arrays import Floats
from appliance.ecg.stream import CentredFilter, RecentSignal, band_taps, vertex
from appliance.ecg.yadav.base import HISTORY_S, BlockDetector

ADULT_BAND_HZ, FETAL_BAND_HZ = (8, 30), (12, 45)
ADULT_TEMPLATE_S, FETAL_TEMPLATE_S = 0.1, 0.05
SEARCH_S, CLEAR_S = 2.0, 0.25
MICROVOLTS = (10, 4000)  # the thesis's 50 to 2000 are for STAN's own filter, which it does not give
POWER_RATIOS = (0.5, 2.0)
SECOND_LEAD_BEATS = 4
LOW, MEDIUM, HIGH = 0.05, 0.08, 0.15
MAX_BPM, MIN_BPM, MAX_RISE_BPM, MAX_FALL_SHARE = 240, 30, 28, 1 / 3
STEADY_BPM, HARMONIC_BPM, STEADY_BEATS = 10, 5, 3


class StanDetector(BlockDetector):
    leads = 2

    def __init__(self, rate_hz: float, *, adult: bool = False) -> None:
        super().__init__(rate_hz, adult=adult)
        taps = band_taps(self._rate_hz, ADULT_BAND_HZ if adult else FETAL_BAND_HZ, 0.08)
        self._filters = [CentredFilter(taps) for _ in range(self.leads)]
        self._signals = [RecentSignal(self._samples(HISTORY_S)) for _ in range(self.leads)]
        self._half = self._samples((ADULT_TEMPLATE_S if adult else FETAL_TEMPLATE_S) / 2)
        self._templates: list[Floats] = []
        self._cursor = self._last_match = 0
        self._last_bpm = 0.0
        self._run: deque[int] = deque(maxlen=SECOND_LEAD_BEATS)

    def _detect(self, block: Floats) -> list[float]:
        for lead, (signal, band_pass) in enumerate(zip(self._signals, self._filters, strict=True)):
            signal.extend(band_pass.feed(block[:, lead]))
        end = self._signals[0].end - 2 * self._half - 1
        if end - self._last_match > self._samples(SEARCH_S):
            self._select_template(end)
        start, self._cursor = self._cursor, max(end, 0)
        if not self._templates or end <= start:
            return []
        reach = self._half
        differences = [self._difference(lead, start - reach, end + reach) for lead in range(len(self._templates))]
        # Two leads that both nearly match are as good as one that does.
        best = np.min([*differences, np.sum(differences, axis=0) / len(differences) ** 2], axis=0)
        lowest = best[reach:-reach] == sliding_window_view(best, 2 * reach + 1).min(axis=1)
        beats = []
        for index in (np.flatnonzero(lowest & (best[reach:-reach] < HIGH)) + reach).tolist():
            position = start - reach + index
            if self._accept(position, best[index]):
                around = best[index - 1 : index + 2]
                offset = vertex(*around.tolist()) if np.isfinite(around).all() else 0.0
                beats.append(self._r_wave(position - reach, position + reach) if self._adult else position + offset)
        return beats

    def _select_template(self, end: int) -> None:
        first, clear = max(end - self._samples(SEARCH_S), 0), self._samples(CLEAR_S)
        heights = np.abs(self._signals[0].between(first - clear, end))
        top = clear + int(heights[clear:-clear].argmax())
        beside = np.concatenate(
            (heights[top - clear : top - 2 * self._half], heights[top + 2 * self._half : top + clear])
        )
        if MICROVOLTS[0] < heights[top] < MICROVOLTS[1] and beside.max() < heights[top] / 2:
            self._templates = [self._around(0, first - clear + top)]
            self._cursor, self._last_match, self._last_bpm = first, first - clear, 0.0
            self._run.clear()

    def _around(self, lead: int, position: int) -> Floats:
        part = self._signals[lead].between(position - self._half, position + self._half + 1)
        return part - float(part.mean())

    def _difference(self, lead: int, start: int, end: int) -> Floats:
        template = self._templates[lead]
        windows = sliding_window_view(self._signals[lead].between(start - self._half, end + self._half), len(template))
        windows = windows - windows.mean(axis=1, keepdims=True)
        ratios = np.abs(windows).sum(axis=1) / np.abs(template).sum() + 1e-12
        differences = ((windows / ratios[:, None] - template) ** 2).sum(axis=1) / (template @ template)
        return np.where((ratios >= POWER_RATIOS[0]) & (ratios <= POWER_RATIOS[1]), differences, np.inf)

    def _accept(self, position: int, difference: float) -> bool:
        bpm, last_bpm = 60 * self._rate_hz / max(position - self._last_match, 1), self._last_bpm
        if bpm > MAX_BPM or difference >= self._threshold(bpm):
            return False
        follows = bool(self._run)
        self._last_match, self._last_bpm = position, bpm if follows else 0.0
        self._run.append(position)
        unbroken = len(self._run) == SECOND_LEAD_BEATS and position - self._run[0] < self._samples(2 * SEARCH_S)
        if unbroken and len(self._templates) == 1:
            second = np.mean([self._around(1, beat) for beat in self._run], axis=0)
            if np.abs(second).max() > MICROVOLTS[0]:
                self._templates.append(second)
        return not last_bpm or (bpm >= MIN_BPM and -MAX_FALL_SHARE * last_bpm <= bpm - last_bpm <= MAX_RISE_BPM)

    def _threshold(self, bpm: float) -> float:
        if abs(bpm - self._last_bpm) <= STEADY_BPM:
            return HIGH
        harmonic = any(abs(bpm - self._last_bpm / divisor) <= HARMONIC_BPM for divisor in (2, 3))
        return MEDIUM if harmonic or len(self._run) > STEADY_BEATS else LOW
