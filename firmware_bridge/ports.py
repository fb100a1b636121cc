"""The one module that touches serial ports: open, read, write, and find them again."""

import errno
import os
import select
import termios
import time
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from math import inf
from pathlib import Path

import serial

from firmware_bridge.adapters import AUTO, BOOTLOADER_BAUD, Claim, free_adapters
from firmware_bridge.dialogues import Dialogue, Event
from firmware_bridge.ecg_events import Readings
from firmware_bridge.series50 import Ctg
from firmware_bridge.tunings import Tuning, sweep
from firmware_bridge.wire import Passage

WRITE_S = 0.09
GATHER_BYTES = 2500  # a trickle is read in batches of up to this, to spare the processor; the port holds 4095
FLOOD_BYTES = 4000
BITS_A_BYTE = 10
FLOOD_LASTS_S = 2.0  # a fast replay has small reads too, and must not wait after each
RETRY_S = 0.5
IDLE_S = 0.45
SEARCH_AGAIN_S = 15.0  # of silence from a device that worked
LOOK_AROUND_S = 5.0
MAX_TRIALS_KEPT = 100
WORKS = "works"
MAX_LINKS = 40
PORT_ERRORS = (OSError, termios.error, ValueError)  # SerialException is an OSError; termios.error is not


class PortState(Enum):
    OPEN = auto()
    MISSING = auto()
    BUSY = auto()
    DENIED = auto()
    UNUSABLE = auto()


@dataclass(frozen=True)
class Arrival:
    """What one read brought. They come at least twice a second, empty or not, and so carry the time."""

    at_s: float
    state: PortState
    events: Sequence[Event] = ()
    byte_count: int = 0
    has_own_clock: bool = True  # a pty has none: it may be a fast replay
    passages: Sequence[Passage] = ()  # the bytes themselves, and the answer to them


@dataclass(frozen=True)
class Route:
    """How a name leads to a device. A link that is made anew gives another route, even to the same device."""

    device: str
    links: tuple[tuple[int, int], ...]  # the inode of each, and when it was made


def is_pty(device: str) -> bool:
    return device.startswith(("/dev/pts/", "/dev/ttys"))


def _route_to(name: str) -> Route:
    path = Path(name)
    links: list[tuple[int, int]] = []
    with suppress(OSError):
        while path.is_symlink() and len(links) < MAX_LINKS:
            status = path.lstat()
            links.append((status.st_ino, status.st_ctime_ns))
            path = path.parent / path.readlink()
    return Route(os.path.realpath(name), tuple(links))


class Port:
    """Tries each device that the name allows at each tuning, and stays with the one that brings data."""

    def __init__(
        self,
        name: str,
        tunings: Sequence[Tuning],
        make_dialogue: Callable[[Tuning], Dialogue],
        *,
        known: Tuning | None = None,
        leave_alone: Callable[[], Collection[str]] = tuple,
    ) -> None:
        self.name, self.known = name, known  # `known` is what worked last
        self.device: str | None = None  # where it worked
        self.trying: Tuning | None = None  # None while data comes, or there is nothing to search
        self.tried: dict[tuple[str, Tuning], str] = {}  # the latest outcome on each device at each tuning
        self._tunings, self._make_dialogue, self._leave_alone = tunings, make_dialogue, leave_alone
        self._claim = Claim()
        self._was_polling = False
        self._hung_up: Route | None = None
        self._link: serial.Serial | None = None
        self._route: Route | None = None

    def arrivals(self) -> Generator[Arrival, None, None]:
        """Never ends and never raises for the port's sake. Closing the iterator closes the port."""
        try:
            while True:
                state = PortState.MISSING
                for device, tuning in self._trials():
                    outcome = yield from self._attempt(device, tuning)
                    if outcome is PortState.OPEN or state is PortState.MISSING:
                        state = outcome
                    if self.tried[device, tuning] == WORKS:
                        self.tried[device, tuning] = "worked, then stopped"
                        break
                if state is not PortState.OPEN or self._link is None:
                    self.trying = None
                    yield Arrival(time.monotonic(), PortState.MISSING if state is PortState.OPEN else state)
                    time.sleep(RETRY_S)
        finally:
            self._close()

    @property
    def found(self) -> Tuning | None:
        """What has worked in this run, and is not only remembered from an earlier one."""
        return self.known if self.device else None

    def own_device(self) -> str | None:
        """The present name of the adapter that worked."""
        return self._claim.find()

    def _trials(self) -> Iterator[tuple[str, Tuning]]:
        for tuning in sweep(self._tunings, self.known):
            own = self.own_device()
            if self.name != AUTO:
                if own or not self._claim.is_anothers(self.name):
                    yield own or self.name, tuning
                continue
            adapters = free_adapters(self._leave_alone())
            for device in sorted(adapters, key=lambda device: device != own):
                if not (adapters[device].is_native and tuning.baud == BOOTLOADER_BAUD):
                    yield device, tuning

    def _attempt(self, device: str, tuning: Tuning) -> Generator[Arrival, None, PortState]:
        route = _route_to(device)
        try:
            link = self._open(device, route, tuning.baud)
        except PORT_ERRORS as error:
            self._lose()
            self._note(device, tuning, _state_after(error).name.lower())
            return _state_after(error)
        try:
            yield from self._read(link, device, tuning)
        except PORT_ERRORS:
            self._lose()
            return PortState.MISSING
        return PortState.OPEN

    def _open(self, device: str, route: Route, baud: int) -> serial.Serial:
        """A port stays open from one tuning to the next, so that no byte falls between them."""
        if route == self._hung_up:
            raise FileNotFoundError(errno.ENOENT, device)
        if self._link is None or route != self._route:
            self._close()
            self._link = serial.Serial(device, baud, timeout=0, write_timeout=WRITE_S, exclusive=True)
            self._route = route
        elif self._link.baudrate != baud:
            self._link.baudrate = baud
        return self._link

    def _lose(self) -> None:
        """Closed at once: an adapter that returns while it is open gets another name."""
        if self._link and self._route:
            # A pty never comes back: its number goes to the next program that asks for a terminal.
            self._hung_up = self._route if is_pty(self._route.device) else None
        self._close()

    def _close(self) -> None:
        link, self._link = self._link, None
        if link:
            with suppress(*PORT_ERRORS):
                link.close()

    def _note(self, device: str, tuning: Tuning, outcome: str) -> None:
        latest = [*self.tried.items(), ((device, tuning), outcome)]
        self.tried = dict(latest[-MAX_TRIALS_KEPT:])  # made anew, since other threads read it

    def _read(self, link: serial.Serial, device: str, tuning: Tuning) -> Iterator[Arrival]:
        """Returns when no data comes and there is something else to try."""
        real_device, dialogue = os.path.realpath(device), self._make_dialogue(tuning)
        searches = self.name == AUTO or len(self._tunings) > 1
        give_up_s = time.monotonic() + dialogue.trial_s if searches else inf
        self.trying, works = tuning if searches else None, False
        flooded_s = looked_s = -inf
        gather_s = min(dialogue.gather_s, GATHER_BYTES * BITS_A_BYTE / tuning.baud)
        # The answer to the last trial's last poll can come in this one, and does not show that it sends by itself.
        needed = 2 if self._was_polling and not tuning.poll else 1
        self._was_polling = tuning.poll
        self._note(device, tuning, "silent")
        while True:
            # Silence is stamped before the wait and data after it, so a stall here never looks like a gap.
            at_s, data = time.monotonic(), b""
            if select.select([link], [], [], _within(dialogue.due_s, IDLE_S))[0]:
                data, at_s = link.read(4096), time.monotonic()
            events, reply = dialogue.step(data, time.monotonic())
            if reply:
                with suppress(serial.SerialTimeoutException):
                    link.write(reply)
            brought = sum(isinstance(event, Ctg | Readings) for event in events)
            needed -= brought
            if brought and needed > 0:
                give_up_s += dialogue.trial_s
            elif brought:
                give_up_s = at_s + SEARCH_AGAIN_S if searches else inf
                if not works:
                    works, self.known, self.device, self.trying = True, tuning, real_device, None
                    self._claim.make(real_device)
                    self._note(device, tuning, WORKS)
            elif data and not works:
                self._note(device, tuning, "bytes, but no trace")
            if works and at_s - looked_s > LOOK_AROUND_S:
                looked_s = at_s
                self._claim.look_around()
            ways = ((at_s, False, data), (time.monotonic(), True, reply))
            passages = [Passage(when_s, tuning.baud, is_sent, each) for when_s, is_sent, each in ways if each]
            yield Arrival(at_s, PortState.OPEN, events, len(data), not is_pty(real_device), passages)
            if at_s > give_up_s:
                return
            if len(data) >= FLOOD_BYTES:
                flooded_s = at_s
            if data and at_s - flooded_s > FLOOD_LASTS_S:
                time.sleep(_within(dialogue.due_s, gather_s))


def _within(due_s: float, longest_s: float) -> float:
    """No wait may run past the moment when the dialogue has something to say."""
    return min(max(due_s - time.monotonic(), 0), longest_s)


def _state_after(error: Exception) -> PortState:
    match getattr(error, "errno", None):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO | errno.EIO:
            return PortState.MISSING
        case errno.EBUSY | errno.EAGAIN:
            return PortState.BUSY
        case errno.EACCES | errno.EPERM:
            return PortState.DENIED
    return PortState.UNUSABLE
