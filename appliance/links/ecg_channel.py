"""An ECG board's events to 4 Hz rate samples, on the host's time scale."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from appliance.arrays import Floats, spans
from appliance.ecg.beats import GOOD_QUALITY, Beat, Detector
from appliance.ecg.clock import BoardClock
from appliance.ecg.rate import INTERVALS_S, RateBuilder, RateSample
from appliance.ecg.raw import Gain, RawEcg, pack
from appliance.findings.finding import Finding
from appliance.findings.parts import UNGUARDED, Parts
from appliance.links.continuity import Continuity, Silence
from appliance.trace.samples import RATE_HZ
from firmware_bridge.ecg_events import FIRST_LEAD, Lost, Readings
from firmware_bridge.ports import Arrival

PATIENCE_S = 20
LEADS = 4
MOTHER_HELD_S = 2.5
BATCH_S = 0.5  # a detector's time goes by the call more than by the sample


@dataclass(frozen=True)
class EcgSample:
    rate: RateSample
    raw: tuple[RawEcg, ...]
    arrived_s: float
    mother_bpm: float = 0.0


class EcgChannel:
    def __init__(
        self,
        make_detector: Callable[[], Detector],
        rate_hz: float,
        *,
        columns: slice = FIRST_LEAD,
        abdominal: bool = False,
        has_unit: bool = True,
        parts: Parts = UNGUARDED,
    ) -> None:
        self.is_abdominal = abdominal
        self._columns, self._gain = columns, None if has_unit else Gain()
        self._mother: deque[Beat] = deque(maxlen=200)
        self.clock = BoardClock()
        self.continuity: Continuity[Readings | Lost] = Continuity(tolerance_s=0.15, settle_s=0.6)
        self._make_detector, self._rate_hz, self._parts = make_detector, rate_hz, parts
        self._detector, self._detector_from_s = make_detector(), 0.0  # by the board's clock
        self._rates = RateBuilder()
        self._count = 0
        self._trusted = False
        self._anchor_s, self._true_anchor_s, self._speed = 0.0, 0.0, 1.0
        self._undetected: list[tuple[float, ...]] = []
        self._unpacked = np.empty(0)
        self._raw: list[RawEcg] = []

    @property
    def pending_s(self) -> float:
        arrived_s = self._true_s((self._count + len(self._undetected)) / self._rate_hz)
        return arrived_s - self._rates.count / RATE_HZ - self._detector.delay_s

    @property
    def faults(self) -> set[Finding]:
        seen = {"ecg_clock": self.clock.is_wrong, "ecg_not_fetal": self._detector.doubt}
        return {Finding(code) for code, is_seen in seen.items() if is_seen}

    def take(self, arrival: Arrival) -> list[EcgSample]:
        events = [event for event in arrival.events if isinstance(event, Readings | Lost)]
        seconds = sum(len(each.rows) if isinstance(each, Readings) else each.samples for each in events) / self._rate_hz
        items = self.continuity.feed(arrival.at_s, events, seconds, PATIENCE_S)
        if any(isinstance(item, Silence) for item in items):
            self.clock.restart()
        elif seconds and arrival.has_own_clock:
            self.clock.observe(arrival.at_s, seconds)
        if seconds:
            self._trusted = not arrival.has_own_clock or not (self.clock.speed is None or self.clock.is_wrong)
        if self._trusted and self.clock.speed not in (None, self._speed):
            settled_s = self._detector_from_s + self._detector.settled_s
            self._anchor_s, self._true_anchor_s, self._speed = settled_s, self._true_s(settled_s), self.clock.speed or 1

        samples = []
        for item in items:
            if isinstance(item, Readings):
                self._undetected += item.rows
                continue
            samples += self._detect_readings(arrival.at_s)
            lost = item.samples if isinstance(item, Lost) else round(item.seconds * self._rate_hz)
            most = round(self._rate_hz)
            for done in range(0, lost, most):
                samples += self._detect(np.full((min(lost - done, most), LEADS), np.nan), arrival.at_s)
        if not arrival.byte_count or len(self._undetected) >= BATCH_S * self._rate_hz:
            samples += self._detect_readings(arrival.at_s)
        return samples

    def _detect_readings(self, at_s: float) -> list[EcgSample]:
        readings, self._undetected = self._undetected, []
        if not readings:
            return []
        rows = np.zeros((len(readings), LEADS))
        rows[:, : len(readings[0])] = np.fromiter(chain.from_iterable(readings), float).reshape(len(readings), -1)
        return self._detect(rows, at_s)

    def _true_s(self, board_s: float) -> float:
        return self._true_anchor_s + (board_s - self._anchor_s) / self._speed

    def _detect(self, rows: Floats, at_s: float) -> list[EcgSample]:
        rows = rows[:, self._columns]
        for start, end in spans(np.isnan(rows[:, 0])):
            self._rates.note_loss(*(self._true_s((self._count + edge) / self._rate_hz) for edge in (start, end)))
        self._count += len(rows)
        self._keep_raw(rows[:, 0])
        beats = self._parts.attempt("ECG detector", lambda: self._beats_in(rows))
        if beats is None:
            beats, self._detector, self._detector_from_s = [], self._make_detector(), self._count / self._rate_hz
            self._rates.note_loss(self._rates.count / RATE_HZ, self._true_s(self._detector_from_s))
        settled_s = self._detector_from_s + self._detector.settled_s
        samples = []
        for rate in self._rates.feed(beats if self._trusted else [], self._true_s(settled_s)):
            due = sum(raw.seconds <= rate.start_s for raw in self._raw)
            samples.append(EcgSample(rate, tuple(self._raw[:due]), at_s, self._mother_bpm(rate.start_s)))
            del self._raw[:due]
        return samples

    def _beats_in(self, rows: Floats) -> list[Beat]:
        def timed(beats: list[Beat]) -> list[Beat]:
            return [Beat(self._true_s(self._detector_from_s + each.seconds), each.quality) for each in beats]

        beats = timed(self._detector.feed(rows))
        self._mother += timed(self._detector.maternal_beats())
        return beats

    def _mother_bpm(self, at_s: float) -> float:
        """Of her last interval that had ended by then."""
        beats = self._mother
        while len(beats) > 2 and beats[2].seconds <= at_s:
            beats.popleft()
        if not self._trusted or len(beats) < 2 or beats[1].quality < GOOD_QUALITY:
            return 0.0
        is_recent = beats[0].seconds <= at_s <= beats[1].seconds + MOTHER_HELD_S
        interval_s = beats[1].seconds - beats[0].seconds
        return round(60 / interval_s * 4) / 4 if is_recent and INTERVALS_S[0] < interval_s < INTERVALS_S[1] else 0.0

    def _keep_raw(self, microvolts: Floats) -> None:
        self._unpacked, size = np.concatenate((self._unpacked, microvolts)), round(self._rate_hz)
        while len(self._unpacked) >= size:
            start_s = self._true_s((self._count - len(self._unpacked)) / self._rate_hz)
            second, self._unpacked = self._unpacked[:size], self._unpacked[size:]
            if not np.isnan(second).all():
                self._raw.append(
                    RawEcg(
                        start_s, self._rate_hz * self._speed, pack(self._gain.applied(second) if self._gain else second)
                    )
                )
