"""Keeps a back end in step with the bedside's view. The screen and the lamps fail, and recover, apart."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from appliance.arrays import Bools
from appliance.bedside.controls import Press
from appliance.bedside.view import Lamp, Lamps, View
from appliance.errors import cause_of
from appliance.findings.finding import Finding
from appliance.findings.parts import UNGUARDED, Parts
from appliance.panel.backend import Display, LampsAndButtons, darken
from appliance.panel.canvas import HEIGHT, WIDTH
from appliance.panel.levels import levels_at
from appliance.panel.picture import draw
from appliance.panel.screen import Screen
from appliance.panel.screens import screen_for

LAMP_TEST_S = 1.0
RETRY_S = 2.0
STALE_S = 4.0
DARK = Lamps()
STOPPED = Screen("ctgbox", headline="STOPPED", message="No verdict: the program is not running")


class _Retrying:
    def __init__(self, kind: str, on_failure: Callable[[str], object]) -> None:
        self.faults: set[Finding] = set()
        self.started_s: float | None = None
        self._kind, self._on_failure, self._retry_s = kind, on_failure, -inf

    def attempt(self, now_s: float, action: Callable[[], None]) -> None:
        self.started_s = now_s if self.started_s is None else self.started_s
        if now_s < self._retry_s:
            return
        try:
            action()
            self.faults = set()
        except Exception as error:  # drivers raise OSError, RuntimeError, ImportError and types of their own
            if not self.faults:
                self._on_failure(f"{self._kind}: {type(error).__name__}: {cause_of(error)}")
            self.faults, self._retry_s = {Finding(self._kind)}, now_s + RETRY_S

    def is_testing(self, now_s: float) -> bool:
        return self.started_s is None or now_s - self.started_s < LAMP_TEST_S


class Panel:
    def __init__(
        self,
        display: Display,
        lamps: LampsAndButtons,
        on_press: Callable[[Press], object],
        on_failure: Callable[[str], object] = str,
        parts: Parts = UNGUARDED,
    ) -> None:
        self._display, self._lamps, self._on_press, self._parts = display, lamps, on_press, parts
        self._screen_part, self._lamp_part = _Retrying("screen", on_failure), _Retrying("pins", on_failure)
        self._view: View | None = None
        self._screen = STOPPED
        self._drawn: tuple[object, ...] = ()

    @property
    def faults(self) -> set[Finding]:
        return self._screen_part.faults | self._lamp_part.faults

    def update_screen(self, view: View, now_s: float) -> None:
        if view is not self._view:
            self._view, self._screen = view, guarded_screen(view, self._parts)
        is_testing, resting = self._screen_part.is_testing(now_s), not view.in_use
        screen = STOPPED if is_stale(view, now_s) else self._screen
        # A picture changes with the second at most, and most calls find nothing to do.
        wanted = (is_testing, screen, int(now_s), resting)
        if wanted == self._drawn and not self._screen_part.faults:
            return
        self._drawn = wanted
        pixels = np.ones((HEIGHT, WIDTH), bool) if is_testing else self._picture(screen, view, int(now_s))
        self._screen_part.attempt(now_s, lambda: self._display.show(pixels, dim=resting and not is_testing))

    def _picture(self, screen: Screen, view: View, second: int) -> Bools:
        for each in (screen, _plain_screen(view)):
            pixels = self._parts.attempt(
                "picture" if each is screen else "plain picture", partial(draw, each, second, resting=not view.in_use)
            )
            if pixels is not None:
                return pixels
        return np.zeros((HEIGHT, WIDTH), bool)

    def update_lamps(self, view: View, now_s: float) -> None:
        levels = levels_at(DARK if is_stale(view, now_s) else view.lamps, now_s)
        if self._lamp_part.is_testing(now_s):
            levels = dict.fromkeys(levels, True)

        def exchange() -> None:
            self._lamps.light(levels)
            for press in self._lamps.presses(now_s):
                self._on_press(press)

        self._lamp_part.attempt(now_s, exchange)

    def close(self) -> None:
        darken(self._display, self._lamps)


def guarded_screen(view: View, parts: Parts) -> Screen:
    return parts.attempt("screen", lambda: screen_for(view)) or _plain_screen(view)


def _plain_screen(view: View) -> Screen:
    headline = "CHECK BOX" if view.lamps.red is Lamp.OFF else "GET HELP"
    return Screen("ctgbox", headline=headline, message="Program error (screen): go by the lamps and the trace")


def is_stale(view: View, now_s: float) -> bool:
    """A verdict is shown only while the thread that makes it is alive."""
    return now_s - view.around.now_s > STALE_S
