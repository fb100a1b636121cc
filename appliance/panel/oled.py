"""The OLED. luma.oled's drivers know each controller's commands; they are recorded once, and then played to the bus.

That is for three reasons. A luma device is kept alive by an exit hook, so making one for each retry would leak.
Its set-up must be sent again from time to time. And it packs a picture pixel by pixel, which is slow on a small Pi.
"""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import inf
from typing import Any

import numpy as np
from luma.core.error import Error as LumaError
from luma.core.interface.serial import i2c
from luma.oled import device

from appliance.arrays import Bools
from appliance.config import PanelSettings
from appliance.panel.canvas import HEIGHT, WIDTH

BRIGHT, DIM = 0xCF, 0x08
DISPLAY_OFF, DISPLAY_ON, SET_CONTRAST = 0xAE, 0xAF, 0x81
REFRESH_EVERY_S = 5.0  # a controller that has lost power for a moment forgets everything, and gives no sign

Step = tuple[int, ...] | int  # a command's bytes, or so many bytes of the picture


class _Recorder:
    """Stands where the driver expects the bus."""

    def __init__(self) -> None:
        self.steps: list[Step] = []

    def command(self, *codes: int) -> None:
        self.steps.append(codes)

    def data(self, values: Sequence[int]) -> None:
        self.steps.append(len(values))

    def cleanup(self) -> None:
        pass


def _record(controller: str) -> tuple[list[Step], list[Step]]:
    """How the driver sets the controller up, and how it sends a picture."""
    recorder = _Recorder()
    driver = getattr(device, controller)(recorder, width=WIDTH, height=HEIGHT)
    commands = [step for step in recorder.steps if isinstance(step, tuple)]
    # Without darkening or dimming a screen that is well, which would show as a flicker.
    set_up: list[Step] = [
        codes[1:] if codes[0] == DISPLAY_OFF else codes
        for codes in commands
        if codes[0] not in (SET_CONTRAST, DISPLAY_ON)
    ]
    recorder.steps.clear()
    driver.clear()
    return set_up, list(recorder.steps)


class Oled:
    def __init__(self, settings: PanelSettings, bus: object = None) -> None:
        self._settings, self._given_bus = settings, bus
        self._set_up, self._frame = _record(settings.controller)
        self._bus: Any = None
        self._shown: tuple[bytes, bool] | None = None
        self._refreshed_s = -inf

    def show(self, pixels: Bools, *, dim: bool = False) -> None:
        # Each byte is a column of eight pixels, the top one in its lowest bit.
        picture = np.packbits(pixels.reshape(-1, 8, WIDTH), axis=1, bitorder="little").tobytes()
        contrast = (SET_CONTRAST, DIM if dim else BRIGHT)
        if time.monotonic() - self._refreshed_s >= REFRESH_EVERY_S:
            self._refreshed_s = time.monotonic()
            self._play([*self._set_up, contrast, *self._frame, (DISPLAY_ON,)], picture)
        elif (picture, dim) != self._shown:
            self._play([contrast, *self._frame], picture)
        self._shown = (picture, dim)

    def close(self) -> None:
        self.show(np.zeros((HEIGHT, WIDTH), bool))
        self._play([(DISPLAY_OFF,)])
        self._release()

    def _play(self, steps: Iterable[Step], picture: bytes = b"") -> None:
        try:
            self._bus = self._bus or i2c(
                bus=self._given_bus, port=self._settings.i2c_bus, address=self._settings.i2c_address
            )
            for step in steps:
                if isinstance(step, tuple):
                    self._bus.command(*step)
                else:
                    self._bus.data(list(picture[:step]))
                    picture = picture[step:]
        except (OSError, LumaError):
            self._release()
            raise

    def _release(self) -> None:
        bus, self._bus, self._refreshed_s = self._bus, None, -inf
        if bus:
            with suppress(OSError):
                bus.cleanup()
