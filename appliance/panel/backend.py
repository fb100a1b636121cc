"""The seam between the panel and whatever shows it. A call that fails is retried later, so it may raise."""

from contextlib import suppress
from typing import Protocol

from appliance.arrays import Bools
from appliance.bedside.controls import Press
from appliance.bedside.view import Lamps
from appliance.config import Settings
from appliance.panel.picture import Levels
from appliance.panel.screens import Screen


class Display(Protocol):
    def show(self, pixels: Bools, *, dim: bool = False) -> None: ...

    def close(self) -> None:
        """Leave it dark."""


class LampsAndButtons(Protocol):
    def light(self, levels: Levels) -> None: ...

    def presses(self, now_s: float) -> list[Press]: ...

    def close(self) -> None:
        """Leave them dark."""


def open_backend(settings: Settings, caption: str = "") -> tuple[Display, LampsAndButtons] | None:
    """Each is imported only when chosen."""
    if settings.panel.kind == "hardware":
        from appliance.panel.oled import Oled
        from appliance.panel.pins import Pins

        return Oled(settings.panel), Pins(settings.pins)
    if settings.panel.kind == "terminal":
        from appliance.panel.terminal import Terminal, is_interactive

        if is_interactive():
            terminal = Terminal(caption)
            return terminal, terminal
    return None


def darken(display: Display, lamps: LampsAndButtons) -> None:
    for part in (lamps, display):
        with suppress(Exception):  # one that is broken must not keep the other lit
            part.close()


def as_line(screen: Screen, lamps: Lamps) -> str:
    """For an output that is no terminal."""
    lit = ", ".join(f"{name} {state}" for name, state in lamps._asdict().items() if state != "off") or "all off"
    return " | ".join(filter(None, (screen.headline, screen.message, f"lamps: {lit}")))
