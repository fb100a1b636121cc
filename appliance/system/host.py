"""What the daemon needs of the machine: the clocks, the boot's identity, memory, and systemd."""

import ctypes
import os
import secrets
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path

# ctgbox-clock.service leaves the first; systemd-timesyncd the second.
CLOCK_SET_FILES = ("/run/ctgbox-clock-set", "/run/systemd/timesync/synchronized")
RTC_SECONDS_FILE = Path("/sys/class/rtc/rtc0/since_epoch")
RTC_AGREES_S = 120
CLOCK_REQUEST_NAME = "set-clock"
YEARS = range(2026, 2100)  # in which the clock can be right
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # from malloc.h
KEPT_BYTES = 16 << 20


@dataclass(frozen=True)
class Stamp:
    """When a record was made. The wall time is only a label."""

    wall: datetime
    clock_set: bool
    boot_id: str
    monotonic_s: float

    @property
    def label(self) -> str:
        return self.wall.isoformat(timespec="seconds")


@cache
def boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(16)  # then no restart can be shown to be of the same boot


def clock_is_set() -> bool:
    """A Pi without a clock chip wakes at some past time, which must not pass for the real one."""
    if datetime.now().year < YEARS[0]:
        return False
    with suppress(OSError, ValueError):
        if abs(int(RTC_SECONDS_FILE.read_text()) - time.time()) < RTC_AGREES_S:
            return True
    return any(Path(name).exists() for name in CLOCK_SET_FILES)


def stamp(monotonic_s: float, clock_set: bool) -> Stamp:
    return Stamp(datetime.now().astimezone(), clock_set, boot_id(), monotonic_s)


def request_clock(local_time: datetime) -> None:
    """The daemon may not set the clock. A unit that may do so watches for this file."""
    if folder := os.environ.get("RUNTIME_DIRECTORY"):
        with suppress(OSError):
            draft = Path(folder, f"{CLOCK_REQUEST_NAME}.new")
            draft.write_text(f"{local_time:%Y-%m-%d %H:%M}\n")
            draft.rename(draft.with_name(CLOCK_REQUEST_NAME))


def tune_allocator() -> None:
    """Before any thread starts, since glibc would give each an arena of its own, whose holes no other can fill."""
    with suppress(AttributeError):  # another C library
        _c_library().mallopt(M_ARENA_MAX, 1)
        # Freed memory waits for `return_freed_memory`, or one evaluation would give back and map anew 12 MB.
        for option in (M_TRIM_THRESHOLD, M_MMAP_THRESHOLD):
            _c_library().mallopt(option, KEPT_BYTES)


def return_freed_memory() -> None:
    """glibc keeps the pages of freed arrays, and the holes between them spread over the hours."""
    with suppress(AttributeError):  # another C library
        _c_library().malloc_trim(0)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def is_under_systemd() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
