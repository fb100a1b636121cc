"""Plays emulated devices on pseudo-terminals, in step with one another."""

import fcntl
import os
import select
import struct
import termios
import threading
import time
import tty
from collections.abc import Sequence
from contextlib import suppress

from firmware_bridge.emulators import Emulator, WireEmulator
from firmware_bridge.wire import Passage

SLICES_A_SECOND = 20
IDLE_S = 0.02
OPENING_S = 0.3  # a host empties the port just after opening it
LINGER_S = 1.0


class PtyDevice:
    def __init__(self, emulator: Emulator, *, trickles: bool) -> None:
        """A device that `trickles` spreads each second's bytes over the second; others send them at once."""
        self.emulator, self._trickles = emulator, trickles
        self._master, slave = os.openpty()
        self.path = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        self._second = self._unsent = b""

    @property
    def is_open(self) -> bool:
        poll = select.poll()  # a new one each time, since two threads may not share one
        poll.register(self._master, select.POLLIN)
        return not any(flags & select.POLLHUP for _, flags in poll.poll(0))

    @property
    def is_waiting(self) -> bool:
        """Has the host yet to take what was played?"""
        return bool(self._unsent) and self.is_open

    def serve(self) -> None:
        with suppress(OSError):  # nothing to read, or no host
            self._unsent += self.emulator.hear(os.read(self._master, 4096))
        if not self.is_open:
            self._unsent = b""
        with suppress(OSError):
            self._unsent = self._unsent[os.write(self._master, self._unsent) :]

    def play_slice(self, index: int) -> None:
        if index == 0:
            self._second = self.emulator.next_second() if self.emulator.streaming else b""
        count = len(self._second) // (SLICES_A_SECOND - index) if self._trickles else len(self._second)
        self._unsent, self._second = self._unsent + self._second[:count], self._second[count:]

    def has_unread(self) -> bool:
        if not self.is_open:
            return False
        slave = os.open(self.path, os.O_RDONLY | os.O_NOCTTY)
        try:
            return self.is_waiting or struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))[0] > 0
        finally:
            os.close(slave)

    def close(self) -> None:
        os.close(self._master)


class WireDevice(PtyDevice):
    """Keeps the times of a kept wire to within a slice."""

    def __init__(self, passages: Sequence[Passage]) -> None:
        self._wire = WireEmulator(passages)
        super().__init__(self._wire, trickles=False)

    def play_slice(self, index: int) -> None:
        self._unsent += self._wire.next_bytes(1 / SLICES_A_SECOND)


def play(devices: Sequence[PtyDevice], speed: float, stop: threading.Event, hurried_s: int = 0) -> None:
    """Wait for a host on every device, play to the end, and return once it has all been read.

    The first `hurried_s` go as fast as the host takes them.
    """

    def pause(seconds: float) -> None:
        for device in devices:
            device.serve()
        stop.wait(seconds)

    def finished() -> bool:
        return stop.is_set() or all(device.emulator.finished for device in devices)

    while not (finished() or all(device.is_open and device.emulator.streaming for device in devices)):
        pause(IDLE_S)  # a host that polls is answered here, at its own pace
    pause(OPENING_S)
    started_s, slices = time.monotonic(), 0
    while not finished() or (slices % SLICES_A_SECOND and not stop.is_set()):
        for device in devices:
            device.play_slice(slices % SLICES_A_SECOND)
        slices += 1
        if slices <= hurried_s * SLICES_A_SECOND:
            started_s = time.monotonic() - slices / SLICES_A_SECOND / speed
        pause(max(started_s + slices / SLICES_A_SECOND / speed - time.monotonic(), 0))
        while any(device.is_waiting for device in devices) and not stop.is_set():
            pause(0.001)
    while any(device.has_unread() for device in devices) and not stop.is_set():
        pause(IDLE_S)
    stop.wait(LINGER_S)
