"""Counts what a port brings, and tells its faults apart."""

from collections import Counter, deque
from itertools import pairwise
from math import inf, isnan
from typing import Literal

from appliance.findings.finding import Finding
from firmware_bridge import series50
from firmware_bridge.damage import Damaged
from firmware_bridge.ecg_events import FIRST_LEAD, Lost, Readings, Said
from firmware_bridge.ports import Arrival, PortState

LinkName = Literal["Monitor", "ECG"]

SILENT_S = 4.5
GARBAGE_RECENT_S = 2.5
LEAD_OFF_S = 2.0
SHOWN_S = 10  # a passing fault stays on the screen this long
QUIET_BETWEEN_BLOCKS_S = 0.35
BLOCK_SPACING_S = (0.75, 1.25)
PORT_FAULTS = {
    PortState.MISSING: "port_missing",
    PortState.BUSY: "port_busy",
    PortState.DENIED: "port_denied",
    PortState.UNUSABLE: "port_unusable",
}


class LinkHealth:
    def __init__(self, name: LinkName, now_s: float, ecg_columns: slice = FIRST_LEAD) -> None:
        self.name, self._columns = name, ecg_columns
        self.counters: Counter[str] = Counter(dict.fromkeys(("bytes", "samples", "damaged", "lost", "port_losses"), 0))
        self._last_reading: tuple[float, ...] = ()
        self._moved_s, self._said = now_s, (Said(), -inf)
        self._state = PortState.OPEN  # no fault until one is seen
        self._was_open = False  # an adapter that comes a moment after the start has not been lost
        self._data_s = self._understood_s = self._streaming_since_s = now_s
        self._bytes_s = -inf
        self._bursts_s: deque[float] = deque(maxlen=4)
        self._passing: dict[str, tuple[str, float]] = {}

    @property
    def lead_off(self) -> bool:
        """The board says so, or its reading stands still, as at the rail."""
        return bool(self._last_reading) and self._data_s - self._moved_s >= LEAD_OFF_S

    def silent_s(self, now_s: float) -> float:
        return now_s - self._data_s

    def observe(self, arrival: Arrival) -> None:
        now_s = arrival.at_s
        is_open = arrival.state is PortState.OPEN
        self.counters["port_losses"] += self._was_open and not is_open
        self._state, self._was_open = arrival.state, is_open
        if arrival.byte_count:
            if now_s - self._bytes_s >= QUIET_BETWEEN_BLOCKS_S:
                self._bursts_s.append(now_s)
            self._bytes_s = now_s
            self.counters["bytes"] += arrival.byte_count
        for event in arrival.events:
            if not isinstance(event, Damaged | Lost):
                self._understood_s = now_s
            match event:
                case series50.Ctg():
                    self._count_data(series50.SAMPLES_PER_BLOCK, now_s)
                case Readings(rows):
                    self._count_data(len(rows), now_s)
                    self._note_movement(rows, now_s)
                case Said():
                    self._said = (event, now_s)
                case Damaged() | Lost():
                    self.counters.update({"lost": event.samples} if isinstance(event, Lost) else {"damaged": 1})
                    self._passing["damaged_data"] = (self.name, now_s)
                case series50.Failure(code):
                    self._passing["monitor_error"] = (code, now_s)
                case series50.Identity() if now_s - self._data_s < 3 and self._data_s - self._streaming_since_s > 2:
                    self._passing["monitor_restarted"] = ("", now_s)  # nobody asked: it has powered up

    def faults(self, now_s: float) -> set[Finding]:
        faults = {
            Finding(kind, detail=detail) for kind, (detail, at_s) in self._passing.items() if now_s - at_s < SHOWN_S
        }
        if self._state is not PortState.OPEN:
            faults.add(Finding(PORT_FAULTS[self._state], detail=self.name))
        elif now_s - self._data_s > SILENT_S:
            faults.add(Finding(self._why_no_data(now_s)))
        elif self.lead_off:
            faults.add(Finding("ecg_lead_off"))
        return faults

    def summary(self, now_s: float) -> str:
        if self._state is not PortState.OPEN or now_s - self._data_s > SILENT_S or not self.counters["samples"]:
            return f"{self.name}: no data"
        return f"{self.name}: {'lead off' if self.lead_off else 'OK'}, {self.counters['damaged']} damaged"

    def _count_data(self, samples: int, now_s: float) -> None:
        if now_s - self._data_s > 3 or not self.counters["samples"]:
            self._streaming_since_s = now_s
        self._data_s = now_s
        self.counters["samples"] += samples

    def _note_movement(self, rows: tuple[tuple[float, ...], ...], now_s: float) -> None:
        readings = (row[self._columns] for row in rows)
        if not self._last_reading or any(each != self._last_reading and not isnan(each[0]) for each in readings):
            self._moved_s = now_s
        self._last_reading = rows[-1][self._columns]

    def _why_no_data(self, now_s: float) -> str:
        garbage = now_s - self._bytes_s < GARBAGE_RECENT_S and self._bytes_s - self._understood_s > 1
        if self.name == "ECG":
            said, said_s = self._said
            if now_s - said_s < SILENT_S and said_s - self._data_s > 1:  # a greeting, and then nothing, is silence
                return "ecg_board_off" if said.board_is_off else "ecg_other_form"
            return "ecg_unreadable" if garbage else "ecg_silent"
        if not garbage:
            return "monitor_silent"
        # At the wrong speed a monitor's blocks are garbage, but they still come once a second.
        spacings_s = [later - earlier for earlier, later in pairwise(self._bursts_s)]
        punctual = len(spacings_s) == 3 and all(BLOCK_SPACING_S[0] < each < BLOCK_SPACING_S[1] for each in spacings_s)
        return "wrong_baud" if punctual and now_s - self._bursts_s[-1] < GARBAGE_RECENT_S else "noise"
