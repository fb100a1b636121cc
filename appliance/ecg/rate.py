"""Beats to the 4 Hz rate. Each sample has the rate of the interval in which it ends, or 0 if that is doubtful."""

from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from appliance.ecg.beats import GOOD_QUALITY, Beat
from appliance.trace.samples import MAX_BPM, RATE_HZ

INTERVALS_S = (0.17, 2.0)
MAX_LOST_S = 0.03  # in one interval: any more could hide a beat
SKIPPED_RATIO, RECENT_INTERVALS = 1.6, 5  # in an interval so much longer than the last, any loss could


class TimedBeat(NamedTuple):
    seconds: float
    quality: float
    interval_ms: float | None  # None where it cannot be trusted


@dataclass(frozen=True)
class RateSample:
    start_s: float
    bpm: float
    beats: tuple[TimedBeat, ...]


class RateBuilder:
    def __init__(self) -> None:
        self.count = 0
        self._coming: deque[TimedBeat] = deque()
        self._last_beat_s: float | None = None
        self._losses: deque[tuple[float, float]] = deque(maxlen=2000)
        self._recent_s: deque[float] = deque(maxlen=RECENT_INTERVALS)

    def note_loss(self, start_s: float, end_s: float) -> None:
        self._losses.append((start_s, end_s))

    def feed(self, beats: list[Beat], settled_s: float) -> list[RateSample]:
        self._coming.extend(map(self._timed, beats))
        samples: list[RateSample] = []
        while True:
            end_s = (self.count + 1) / RATE_HZ
            closing = next((beat for beat in self._coming if beat.seconds >= end_s), None)
            if closing is None and settled_s < max(end_s, (self._last_beat_s or 0) + INTERVALS_S[1]):
                return samples
            inside = []
            while self._coming and self._coming[0].seconds < end_s:
                inside.append(self._coming.popleft())
            bpm = min(round(60_000 / closing.interval_ms * 4) / 4, MAX_BPM) if closing and closing.interval_ms else 0.0
            samples.append(RateSample(self.count / RATE_HZ, bpm, tuple(inside)))
            self.count += 1

    def _timed(self, beat: Beat) -> TimedBeat:
        last_s, self._last_beat_s = self._last_beat_s, beat.seconds
        if last_s is None:
            return TimedBeat(beat.seconds, beat.quality, None)
        while self._losses and self._losses[0][1] < last_s:
            self._losses.popleft()
        lost_s = sum(max(min(end, beat.seconds) - max(start, last_s), 0) for start, end in self._losses)
        interval_s = beat.seconds - last_s
        is_possible = INTERVALS_S[0] <= interval_s <= INTERVALS_S[1]
        self._recent_s.append(interval_s)
        may_skip = lost_s > MAX_LOST_S or (lost_s > 0 and interval_s > SKIPPED_RATIO * median(self._recent_s))
        trusted = is_possible and beat.quality >= GOOD_QUALITY and not may_skip
        return TimedBeat(beat.seconds, beat.quality, round(1000 * interval_s, 2) if trusted else None)
