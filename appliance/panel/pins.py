"""Lamps, buzzer and buttons through the RPi.GPIO interface. A high level lights or sounds; buttons close to ground."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from appliance.bedside.controls import Press
from appliance.bedside.view import Lamps
from appliance.config import PinSettings
from appliance.panel.buttons import Button
from appliance.panel.levels import BUZZER, Levels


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
        if levels == self._levels:
            return
        with self._claimed() as gpio:
            for name, pin in self._lamp_pins.items():
                if self._levels.get(name) != levels[name]:
                    gpio.output(pin, gpio.HIGH if levels[name] else gpio.LOW)
            self._levels = levels

    def presses(self, now_s: float) -> list[Press]:
        with self._claimed() as gpio:
            polled = [button.poll(gpio.input(pin) == gpio.LOW, now_s) for pin, button in self._buttons.items()]
        return [press for press in polled if press]

    def close(self) -> None:
        self.light(dict.fromkeys(self._lamp_pins, False))
        self._release()

    @contextmanager
    def _claimed(self) -> Iterator[Any]:
        self._gpio = gpio = self._gpio or import_module("RPi.GPIO")
        try:
            if not self._buttons:
                gpio.setwarnings(False)
                gpio.setmode(gpio.BCM)
                for pin in self._lamp_pins.values():
                    gpio.setup(pin, gpio.OUT, initial=gpio.LOW)
                for pin in self._presses:
                    gpio.setup(pin, gpio.IN, pull_up_down=gpio.PUD_UP)
                self._buttons = {pin: Button(press) for pin, press in self._presses.items()}
            yield gpio
        except Exception:  # RuntimeError, OSError or lgpio's own, by library
            self._release()
            raise

    def _release(self) -> None:
        self._buttons, self._levels = {}, {}
        for name in ("green", BUZZER):
            with suppress(Exception):
                self._gpio.output(self._lamp_pins[name], self._gpio.LOW)
        with suppress(Exception):
            self._gpio.cleanup()
