"""What the ECG boards' decoders give, and the counter logic they share. No I/O.

However the bytes are chunked, the same samples come out in the same order; only their grouping differs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isnan, nan
from typing import Protocol

from firmware_bridge.damage import Damaged

LEAD_OFF = nan
NARROWER_MODULI = (100, 256, 1000, 1024, 4096, 10_000, 32_768)  # at which a sketch's own counter may wrap
FIRST_LEAD = slice(0, 1)


@dataclass(frozen=True)
class Readings:
    """A row a sample, of microvolts on each lead that is read."""

    rows: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Lost:
    samples: int


@dataclass(frozen=True)
class Said:
    """Text, which is no sample."""

    board_is_off: bool = False


EcgEvent = Readings | Lost | Damaged | Said


class EcgDecoder(Protocol):
    def feed(self, data: bytes) -> list[EcgEvent]: ...


@dataclass(frozen=True)
class Board:
    baud: int
    rate_hz: int
    decoder: Callable[[], EcgDecoder]
    encode: Callable[..., bytes]  # the sample's number, then the microvolts of up to `leads` leads
    # For the inputs to be read, counted from 1. The first command stops the board and the last starts it.
    start_commands: Callable[[Sequence[int]], tuple[bytes, ...]] = lambda inputs: ()
    leads: int = 1  # in each sample
    has_unit: bool = True  # microvolts


class Sequencer:
    """Collects events, and turns a counter's jumps into losses.

    A jump counts only once the next packet follows on from it, so one corrupt counter makes no gap.
    """

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._expected: int | None = None
        self._doubtful: tuple[int, tuple[float, ...]] | None = None
        self._rows: list[tuple[float, ...]] = []
        self._events: list[EcgEvent] = []

    def add(self, counter: int | None, row: tuple[float, ...]) -> None:
        doubtful, self._doubtful = self._doubtful, None
        if counter is None:
            self._rows.append(row)
            self._expected = None if self._expected is None else (self._expected + 1) % self._modulus
        elif self._expected is None or counter == self._expected:
            self._rows.append(row)
            self._expected = (counter + 1) % self._modulus
        elif doubtful and counter == (doubtful[0] + 1) % self._modulus:
            self._jump_to(doubtful[0], self._expected)
            self._rows += [doubtful[1], row]
            self._expected = (counter + 1) % self._modulus
        elif (counter + 1) % self._modulus != self._expected:  # else a repeat, which is no loss
            self._doubtful = (counter, row)

    def add_run(self, first_counter: int, rows: list[tuple[float, ...]]) -> bool:
        """Adds them all if they follow on from the last, and otherwise none."""
        if first_counter != self._expected:
            return False
        self._rows += rows
        self._doubtful, self._expected = None, (first_counter + len(rows)) % self._modulus
        return True

    def report(self, event: Lost | Damaged | Said) -> None:
        self._close_rows()
        self._events.append(event)

    def drain(self) -> list[EcgEvent]:
        self._close_rows()
        events, self._events = self._events, []
        return events

    def _jump_to(self, counter: int, expected: int) -> None:
        lost = (counter - expected) % self._modulus
        back = self._modulus - lost
        if self._modulus > 256 and (back < lost or (counter <= 1 and lost > 256)):
            wraps = [modulus - back for modulus in NARROWER_MODULI if 0 <= modulus - back < modulus / 16]
            if not wraps:
                self.report(Damaged("board restarted"))
            lost = min(wraps, default=0)
        if lost:
            self.report(Lost(lost))

    def _close_rows(self) -> None:
        if self._rows:
            self._events.append(Readings(tuple(self._rows)))
            self._rows = []


class PacketDecoder(ABC):
    """For packets of one size. Data can imitate a header, so it locks on only to several packets in a row."""

    size: int
    counter_modulus: int
    packets_to_lock: int

    def __init__(self) -> None:
        self._buffer = b""
        self._locked = False
        self._sequencer = Sequencer(self.counter_modulus)

    @abstractmethod
    def parse(self, packet: bytes) -> tuple[int, tuple[float, ...]] | None:
        """The counter and the readings, if these bytes can be a packet."""

    def feed(self, data: bytes) -> list[EcgEvent]:
        buffer, at, size = self._buffer + data, 0, self.size
        while len(buffer) - at >= size * (1 if self._locked else self.packets_to_lock):
            if self._locked and (packet := self.parse(buffer[at : at + size])):
                self._sequencer.add(*packet)
                at += size
            elif self._locked:
                self._locked = False
                self._sequencer.report(Damaged("packet out of step"))
            elif self._begins_run(buffer, at):
                self._locked = True
            else:
                at += 1
        self._buffer = buffer[at:]
        return self._sequencer.drain()

    def _begins_run(self, buffer: bytes, at: int) -> bool:
        counters: list[int] = []
        for start in range(at, at + self.size * self.packets_to_lock, self.size):
            packet = self.parse(buffer[start : start + self.size])
            if packet is None or (counters and packet[0] != (counters[-1] + 1) % self.counter_modulus):
                return False
            counters.append(packet[0])
        return True


def to_counts(microvolts: float, per_count: float, lowest: int, highest: int) -> int:
    """A board with its lead off reads its rail."""
    return highest if isnan(microvolts) else min(max(round(microvolts / per_count), lowest), highest)
