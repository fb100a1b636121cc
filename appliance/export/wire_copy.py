"""The monitor's kept bytes for an export: from the running box, or else as it saved them when it stopped."""

from contextlib import suppress

from appliance.config import Settings
from appliance.links.kept_wire import FILE_NAME
from appliance.system import control
from firmware_bridge import wire


def wire_text(settings: Settings) -> str:
    """Empty if none is kept."""
    if settings.monitor.keep_wire:
        with suppress(OSError, ValueError):
            answer = control.ask(settings.data_path, {"request": "wire"}) or {}
            text = answer.get("text") or (settings.data_path / FILE_NAME).read_text()
            passages = wire.from_lines(text.splitlines())
            return wire.as_text(passages if settings.monitor.keep_notes else wire.without_notes(passages))
    return ""
