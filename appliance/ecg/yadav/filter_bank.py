"""Yadav's algorithm 3 (2.5), after Afonso: sub-band energies, judged in six levels.

Our levels sink after 2 s without a beat.
"""

from collections import deque
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.signal import firwin

from appliance.arrays import Floats
from appliance.ecg.stream import RecentSignal
from appliance.ecg.yadav.base import BlockDetector

ADULT_BAND_WIDTH_HZ, FETAL_BAND_WIDTH_HZ = 5.6, 7.9
FILTER_CYCLES = 2  # its length, in periods of the band width
LOW_THRESHOLD, HIGH_THRESHOLD, RESCUE_THRESHOLD, SEARCH_THRESHOLD = 0.08, 0.7, 0.3, 0.2
SEARCH_AFTER_INTERVALS = 1.5
MIN_INTERVAL_S = 0.25
LEVEL_MEMORY = 8
OVERDUE_S = 2.0  # ours: the signal levels then sink, so that a weaker signal is found again


class _SubBand:
    """The running levels of one feature's beats and noise."""

    def __init__(self) -> None:
        self._beats, self._noise = deque([0.0], LEVEL_MEMORY), deque([0.0], LEVEL_MEMORY)

    def strength(self, feature: float) -> float:
        beat, noise = fmean(self._beats), fmean(self._noise)
        return min(max((feature - noise) / (beat - noise), 0), 1) if beat > noise else float(feature > noise)

    def record(self, feature: float, is_beat: bool) -> None:
        (self._beats if is_beat else self._noise).append(feature)

    def sink(self) -> None:
        self._beats, self._noise = (
            deque((0.8 * each for each in levels), LEVEL_MEMORY) for levels in (self._beats, self._noise)
        )


class _Peak(NamedTuple):
    position: int
    feature: float
    strength: float


class FilterBankDetector(BlockDetector):
    def __init__(self, rate_hz: float, *, adult: bool = False) -> None:
        super().__init__(rate_hz, adult=adult)
        width_hz = ADULT_BAND_WIDTH_HZ if adult else FETAL_BAND_WIDTH_HZ
        self._step = self._samples(1 / (2 * width_hz))
        self._half = self._samples(FILTER_CYCLES / width_hz / 2)
        prototype = firwin(2 * self._half + 1, width_hz / 2, fs=self._rate_hz)
        turns = np.outer(width_hz * np.arange(1.5, 5), np.arange(len(prototype))) / self._rate_hz
        bank = prototype * np.exp(2j * np.pi * turns)
        self._bank = bank - prototype * bank.sum(axis=1, keepdims=True)  # blind to a steady offset
        self._input = RecentSignal(4 * self._half + self._samples(1))
        self._position = 0
        self._bands: deque[Floats] = deque([np.zeros(4)] * 4, 4)
        self._low, self._high, self._rescue = _SubBand(), _SubBand(), _SubBand()
        self._held: _Peak | None = None
        self._passed_over: _Peak | None = None
        self._last_beat = 0
        self._intervals = deque([float(self._samples(1))], LEVEL_MEMORY)

    def _detect(self, block: Floats) -> list[float]:
        self._input.extend(block[:, 0])
        beats: list[_Peak] = []
        while self._position + self._half < self._input.end:
            window = self._input.between(self._position - self._half, self._position + self._half + 1)
            self._bands.append(np.abs(self._bank @ window))
            self._judge(self._position - self._step * 3 // 2, beats)
            self._position += self._step
        return [self._r_wave(beat.position - 1.2 * self._step, beat.position + 1.2 * self._step) for beat in beats]

    def _judge(self, position: int, beats: list[_Peak]) -> None:
        before, now, after = ((self._bands[index] + self._bands[index + 1]) / 2 for index in range(3))
        if self._held and position - self._held.position >= self._samples(MIN_INTERVAL_S):
            beats.append(self._held)
            self._held = None
        waited = position - self._last_beat
        if self._passed_over and waited > SEARCH_AFTER_INTERVALS * fmean(self._intervals):  # level 5
            self._accept(self._passed_over)
        elif waited > self._samples(OVERDUE_S):
            for channel in (self._low, self._high, self._rescue):
                channel.sink()
        if not before[:3].sum() < now[:3].sum() >= after[:3].sum():  # level 1
            return
        all_bands, upper_bands = float(now.sum()), float(now[1:].sum())
        low, high = self._low.strength(all_bands), self._high.strength(all_bands)  # level 2
        self._low.record(all_bands, low > LOW_THRESHOLD)
        self._high.record(all_bands, high > HIGH_THRESHOLD)
        for_beat, against = (low - LOW_THRESHOLD) / (1 - LOW_THRESHOLD), 1 - high / HIGH_THRESHOLD
        peak = _Peak(position, all_bands, self._rescue.strength(upper_bands))
        is_beat = against < 0 or for_beat > against or peak.strength > RESCUE_THRESHOLD  # levels 3 and 4
        self._rescue.record(upper_bands, is_beat)
        if is_beat:
            self._accept(peak)
        elif not self._held and peak.strength > (self._passed_over.strength if self._passed_over else SEARCH_THRESHOLD):
            self._passed_over = peak

    def _accept(self, peak: _Peak) -> None:
        """Level 6: of two that are too close, the larger stays."""
        self._passed_over = None
        if self._held is None:
            self._intervals.append(min(peak.position - self._last_beat, self._samples(OVERDUE_S)))
        if self._held is None or peak.feature > self._held.feature:
            self._held, self._last_beat = peak, peak.position
