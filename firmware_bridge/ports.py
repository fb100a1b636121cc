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
from serial.tools.list_ports import comports

from firmware_bridge.damage import Damaged
from firmware_bridge.dialogues import Dialogue, Event
from firmware_bridge.series50 import Go, Request

AUTO = "auto"
WRITE_S = 0.09
GATHER_S = 0.1  # a trickle of bytes is read in batches, to spare the processor
FLOOD_BYTES = 2048  # half of the port's buffer
FLOOD_LASTS_S = 2.0  # a fast replay has small reads too, and must not wait after each
RETRY_S = 0.5
ANSWER_S = 4.0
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


def usb_ports() -> dict[str, tuple[object, ...]]:
    """Each USB adapter's device, with what identifies it under any name."""
    return {
        port.device: (port.vid, port.pid, port.serial_number or port.location, port.interface)
        for port in comports()
        if port.vid is not None
    }


class Port:
    def __init__(
        self, name: str, baud: int, make_dialogue: Callable[[], Dialogue], *, leave_alone: Collection[str] = ()
    ) -> None:
        self._name, self._baud, self._make_dialogue, self._leave_alone = name, baud, make_dialogue, leave_alone
        self._adapter: tuple[object, ...] | None = None
        self._tries = 0
        self._hung_up: Route | None = None

    def arrivals(self) -> Generator[Arrival, None, None]:
        """Never ends and never raises for the port's sake. Closing the iterator closes the port."""
        while True:
            state = PortState.MISSING
            device = self._next_device()
            if device and (route := _route_to(device)) != self._hung_up:
                try:
                    link = serial.Serial(device, self._baud, timeout=0, write_timeout=WRITE_S, exclusive=True)
                except PORT_ERRORS as error:
                    state = _state_after(error)
                else:
                    # Closed at once on error: an adapter that returns while it is open gets another name.
                    with suppress(*PORT_ERRORS), link:
                        yield from self._read(link, route.device)
                        continue
                    # A pty never comes back: its number goes to the next program that asks for a terminal.
                    self._hung_up = route if is_pty(route.device) else None
            yield Arrival(time.monotonic(), state)
            time.sleep(RETRY_S)

    def _next_device(self) -> str | None:
        if self._name != AUTO and self._adapter is None:
            return self._name
        adapters = usb_ports()
        if known := [device for device, adapter in adapters.items() if adapter == self._adapter]:
            return known[0]
        if self._name != AUTO:
            return self._name
        taken = {os.path.realpath(name) for name in self._leave_alone}
        free = sorted(set(adapters) - taken)
        self._tries += 1
        return free[self._tries % len(free)] if free else None

    def _read(self, link: serial.Serial, device: str) -> Iterator[Arrival]:
        """Returns only when a port that is being tried gives no answer."""
        has_own_clock = not is_pty(device)
        dialogue, answered, opened_s = self._make_dialogue(), False, time.monotonic()
        flooded_s = -inf
        while True:
            # Silence is stamped before the wait and data after it, so a stall here never looks like a gap.
            at_s, data = time.monotonic(), b""
            if select.select([link], [], [], dialogue.step_within_s)[0]:
                data, at_s = link.read(4096), time.monotonic()
            events, reply = dialogue.step(data, at_s)
            if reply:
                with suppress(serial.SerialTimeoutException):
                    link.write(reply)
            if not answered and any(not isinstance(event, Damaged | Go | Request) for event in events):
                answered, self._adapter = True, usb_ports().get(device)
            yield Arrival(at_s, PortState.OPEN, events, len(data), has_own_clock)
            if self._name == AUTO and not answered and at_s - opened_s > ANSWER_S:
                self._adapter = None
                return
            if len(data) >= FLOOD_BYTES:
                flooded_s = at_s
            if data and at_s - flooded_s > FLOOD_LASTS_S:
                time.sleep(GATHER_S)


def _state_after(error: Exception) -> PortState:
    match getattr(error, "errno", None):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO | errno.EIO:
            return PortState.MISSING
        case errno.EBUSY | errno.EAGAIN:
            return PortState.BUSY
        case errno.EACCES | errno.EPERM:
            return PortState.DENIED
    return PortState.UNUSABLE
