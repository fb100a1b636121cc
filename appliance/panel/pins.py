"""Lamps, buzzer and buttons through the RPi.GPIO interface. A high level lights or sounds; buttons close to ground."""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

from appliance.bedside.controls import Press
from appliance.bedside.view import Lamps
from appliance.config import PinSettings
from appliance.panel.buttons import Button
from appliance.panel.levels import BUZZER, Levels

Given = TypeVar("Given")
Answer = TypeVar("Answer")


class Pins:
    def __init__(self, settings: PinSettings, gpio: Any = None) -> None:
        self._gpio = gpio
        self._lamp_pins: dict[str, int] = {name: getattr(settings, name) for name in Lamps._fields}
        if settings.buzzer:
            self._lamp_pins[BUZZER] = settings.buzzer
        self._presses = {
            settings.up: Press.UP,
            settings.down: Press.DOWN,
            settings.ok: Press.OK,
            settings.marker: Press.MARKER,
        }
        self._buttons: dict[int, Button] = {}
        self._levels: Levels = {}

    def light(self, levels: Levels) -> None:
        if levels != self._levels:
            self._with_pins(self._write, levels)

    def presses(self, now_s: float) -> list[Press]:
        return self._with_pins(self._poll, now_s)

    def close(self) -> None:
        self.light(dict.fromkeys(self._lamp_pins, False))
        self._release()

    def _write(self, levels: Levels) -> None:
        for name, pin in self._lamp_pins.items():
            if self._levels.get(name) != levels[name]:
                self._gpio.output(pin, self._gpio.HIGH if levels[name] else self._gpio.LOW)
        self._levels = levels

    def _poll(self, now_s: float) -> list[Press]:
        read, low = self._gpio.input, self._gpio.LOW
        return [press for pin, button in self._buttons.items() if (press := button.poll(read(pin) == low, now_s))]

    def _with_pins(self, action: Callable[[Given], Answer], given: Given) -> Answer:
        """Claims them if need be, and lets go of them after any error."""
        self._gpio = self._gpio or import_module("RPi.GPIO")
        try:
            if not self._buttons:
                self._claim()
            return action(given)
        except Exception:  # RuntimeError, OSError or lgpio's own, by library
            self._release()
            raise

    def _claim(self) -> None:
        gpio = self._gpio
        gpio.setwarnings(False)
        gpio.setmode(gpio.BCM)
        for pin in self._lamp_pins.values():
            gpio.setup(pin, gpio.OUT, initial=gpio.LOW)
        for pin in self._presses:
            gpio.setup(pin, gpio.IN, pull_up_down=gpio.PUD_UP)
        self._buttons = {pin: Button(press) for pin, press in self._presses.items()}

    def _release(self) -> None:
        self._buttons, self._levels = {}, {}
        for name in ("green", BUZZER):
            with suppress(Exception):
                self._gpio.output(self._lamp_pins[name], self._gpio.LOW)
        with suppress(Exception):
            self._gpio.cleanup()
