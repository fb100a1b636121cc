"""USB serial adapters: which are plugged in, and which of them a port is to open next."""

import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

AUTO = "auto"
# Arduino (two), Adafruit, Raspberry Pi, SparkFun, Teensy, Seeed and Espressif.
BOARD_MAKERS = (0x2341, 0x2A03, 0x239A, 0x2E8A, 0x1B4F, 0x16C0, 0x2886, 0x303A)
# WCH and Exar make plain bridges that show as ttyACM, as boards do.
BRIDGE_MAKERS = (0x1A86, 0x04E2)
BOOTLOADER_BAUD = 1200
LISTING_TRIES = 3


@dataclass(frozen=True)
class Adapter:
    vendor: int
    product: int
    serial_number: str = ""
    place: str = ""  # the USB socket, and which port of a multi-port adapter
    is_native: bool = False  # perhaps a board with USB of its own, which BOOTLOADER_BAUD would stop

    def looks_like(self, other: "Adapter") -> bool:
        return (self.vendor, self.product, self.serial_number) == (other.vendor, other.product, other.serial_number)


def usb_adapters() -> dict[str, Adapter]:
    """By device."""
    return {
        port.device: Adapter(
            port.vid,
            port.pid or 0,
            port.serial_number or "",
            f"{port.location or ''} {_port_number(port.device)}".strip(),
            ("ttyACM" in port.device and port.vid not in BRIDGE_MAKERS) or port.vid in BOARD_MAKERS,
        )
        for port in _ports()
        if port.vid is not None
    }


def _ports() -> Sequence[ListPortInfo]:
    for _ in range(LISTING_TRIES):
        with suppress(TypeError, ValueError, OSError):  # pyserial's, for an adapter that goes while it is listed
            return comports()
    return []


def _port_number(device: str) -> str:
    with suppress(OSError):
        return Path("/sys/class/tty", Path(device).name, "device/port_number").read_text().strip()
    return ""


class Claim:
    """Follows one adapter through changes of name, and never mistakes another for it."""

    def __init__(self) -> None:
        self._own: Adapter | None = None
        self._others: set[Adapter] = set()  # seen beside it

    def make(self, device: str) -> None:
        self._own, self._others = usb_adapters().get(device), set()
        self.look_around()

    def look_around(self) -> None:
        """Call it while the adapter is there: whatever else is plugged in is not it."""
        if self._own:
            self._others |= set(usb_adapters().values()) - {self._own}

    def find(self) -> str | None:
        """In its old socket, or else by a serial number that no other adapter has shown."""
        own = self._own
        if own is None:
            return None
        alike = {device: each for device, each in usb_adapters().items() if each.looks_like(own)}
        in_place = [device for device, each in alike.items() if each == own]
        is_unique = own.serial_number and len(alike) == 1 and not any(own.looks_like(each) for each in self._others)
        return next(iter(in_place or (alike if is_unique else ())), None)

    def is_anothers(self, name: str) -> bool:
        """A name passes to another adapter when two have one serial number, or when they come back in another order."""
        return bool(self._others) and usb_adapters().get(os.path.realpath(name)) in self._others


def free_adapters(taken: Collection[str]) -> dict[str, Adapter]:
    devices = {os.path.realpath(name) for name in taken}
    return {device: adapter for device, adapter in sorted(usb_adapters().items()) if device not in devices}
