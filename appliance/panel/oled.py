"""The OLED, through luma.oled's own drivers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from luma.core.error import Error as LumaError
from luma.core.interface.serial import i2c
from luma.oled import device
from PIL import Image

from appliance.arrays import Bools
from appliance.config import PanelSettings
from appliance.panel.canvas import HEIGHT, WIDTH

BRIGHT, DIM = 0xCF, 0x08


class _Wire:
    """Stands between the driver and the bus, and remembers how the driver sets the controller up.

    Each luma device is kept alive by an exit hook, so making one for each retry would leak. There is one,
    and its set-up is played again whenever the bus is opened.
    """

    def __init__(self) -> None:
        self.bus: Any = None
        self.set_up: list[tuple[str, tuple[Any, ...]]] = []

    def command(self, *codes: int) -> None:
        self._send("command", codes)

    def data(self, values: Sequence[int]) -> None:
        self._send("data", (list(values),))

    def cleanup(self) -> None:
        bus, self.bus = self.bus, None
        if bus:
            with suppress(OSError):
                bus.cleanup()

    def _send(self, kind: str, arguments: tuple[Any, ...]) -> None:
        if self.bus:
            getattr(self.bus, kind)(*arguments)
        else:
            self.set_up.append((kind, arguments))


class Oled:
    def __init__(self, settings: PanelSettings, bus: object = None) -> None:
        self._open: Callable[[], Any] = lambda: i2c(bus=bus, port=settings.i2c_bus, address=settings.i2c_address)
        self._wire = _Wire()
        self._device = getattr(device, settings.controller)(self._wire, width=WIDTH, height=HEIGHT)
        self._device.persist = True
        self._shown: tuple[bytes, bool] | None = None

    def show(self, pixels: Bools, *, dim: bool = False) -> None:
        picture = np.packbits(pixels).tobytes()
        if (picture, dim) == self._shown:
            return
        try:
            if self._wire.bus is None:
                self._wire.bus = self._open()
                for kind, arguments in self._wire.set_up:
                    getattr(self._wire, kind)(*arguments)
            self._device.contrast(DIM if dim else BRIGHT)
            self._device.display(Image.frombytes("1", (WIDTH, HEIGHT), picture))
            self._shown = (picture, dim)
        except (OSError, LumaError):
            self._shown = None
            self._wire.cleanup()
            raise

    def close(self) -> None:
        self.show(np.zeros((HEIGHT, WIDTH), bool))
        self._device.hide()
        self._wire.cleanup()
        self._shown = None
