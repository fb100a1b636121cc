"""The seam between the panel and whatever shows it. A call that fails is retried later, so it may raise."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Protocol

from appliance.arrays import Bools
from appliance.bedside.controls import Press
from appliance.bedside.view import Lamps
from appliance.config import Settings
from appliance.panel.levels import Levels
from appliance.panel.screen import Screen


class Display(Protocol):
    def show(self, pixels: Bools, *, dim: bool = False) -> None: ...

    def close(self) -> None:
        """Leave it dark."""


class LampsAndButtons(Protocol):
    def light(self, levels: Levels) -> None: ...

    def presses(self, now_s: float) -> list[Press]: ...

    def close(self) -> None:
        """Leave them dark."""


class Extras(NamedTuple):
    """What the demo adds to a terminal."""

    caption: str = ""
    on_other_key: Callable[[str], None] = lambda key: None


NO_EXTRAS = Extras()


def open_backend(settings: Settings, extras: Extras = NO_EXTRAS) -> tuple[Display, LampsAndButtons] | None:
    """Each is imported only when chosen."""
    if settings.panel.kind == "hardware":
        from appliance.panel.oled import Oled
        from appliance.panel.pins import Pins

        return Oled(settings.panel), Pins(settings.pins)
    if settings.panel.kind == "terminal":
        from appliance.panel.terminal import Terminal, is_interactive

        if is_interactive():
            terminal = Terminal(*extras)
            return terminal, terminal
    return None


def darken(display: Display, lamps: LampsAndButtons) -> None:
    for part in (lamps, display):
        with suppress(Exception):  # one that is broken must not keep the other lit
            part.close()


def as_line(screen: Screen, lamps: Lamps) -> str:
    """For an output that is no terminal."""
    lit = ", ".join(f"{name} {state}" for name, state in lamps._asdict().items() if state != "off") or "all off"
    return " | ".join(filter(None, (screen.preface, screen.headline or screen.title, screen.message, f"lamps: {lit}")))
