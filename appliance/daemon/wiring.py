"""From the settings to the ports and the ECG's detector, and what the ports have found."""

import json
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial

from appliance.config import Settings
from appliance.ecg.detectors import make_detector
from appliance.findings.parts import Parts
from appliance.links.ecg_channel import EcgChannel
from appliance.links.health import LinkName
from appliance.system import control
from appliance.system.journal import Journal
from firmware_bridge.adapters import AUTO, usb_adapters
from firmware_bridge.boards import BOARDS
from firmware_bridge.dialogues import Dialogue, EcgDialogue, Event, MonitorDialogue, NoteSlot, TapDialogue
from firmware_bridge.ecg_events import FIRST_LEAD
from firmware_bridge.ports import Port
from firmware_bridge.tunings import Tuning

TUNING_FILE = "monitor.json"
AFRESH_AFTER_S = 0.1


class _GuardedDialogue:
    """A decoder that fails costs only the bytes that it held."""

    def __init__(self, name: LinkName, make: Callable[[], Dialogue], parts: Parts) -> None:
        self._name, self._make, self._parts, self._dialogue = f"{name} decoder", make, parts, make()
        self.trial_s, self.gather_s = self._dialogue.trial_s, self._dialogue.gather_s

    @property
    def due_s(self) -> float:
        return self._dialogue.due_s

    def step(self, data: bytes, now_s: float) -> tuple[Sequence[Event], bytes]:
        stepped = self._parts.attempt(self._name, lambda: self._dialogue.step(data, now_s))
        if stepped is None:
            self._dialogue = self._make()
            time.sleep(AFRESH_AFTER_S)  # a new one may be due at once
        return stepped or ((), b"")


class Wiring:
    def __init__(self, settings: Settings, parts: Parts) -> None:
        self._settings, self._file = settings, settings.data_path / TUNING_FILE
        self._saved = self._load()
        self._noted: dict[LinkName, str] = {}
        self.notes = NoteSlot() if settings.monitor.print_notes and settings.monitor_port else None
        self.ports: dict[LinkName, Port] = {}
        monitor, ecg, board = settings.monitor, settings.ecg, BOARDS[settings.ecg.protocol]
        if settings.monitor_port:
            self.ports["Monitor"] = Port(
                settings.monitor_port,
                monitor.tunings,
                lambda tuning: _GuardedDialogue("Monitor", lambda: self._monitor_dialogue(tuning), parts),
                known=self._saved,
                leave_alone=lambda: self._held_by("ECG"),
            )
        if ecg.port:
            tunings = [Tuning(ecg.baud or board.baud)]
            self.ports["ECG"] = Port(
                ecg.port,
                tunings,
                lambda _: _GuardedDialogue("ECG", lambda: EcgDialogue(board, ecg_inputs(settings)), parts),
                leave_alone=self._not_for_ecg,
            )

    def words(self, name: LinkName) -> str:
        """For the screen."""
        port = self.ports[name]
        if port.trying:
            return f"Trying {port.trying.words}"
        if not port.found:
            return ""
        listens = name == "Monitor" and self._settings.monitor.listen_only
        return port.found.words + (", listening" if listens else "")

    def report(self) -> control.Message:
        return {
            name.lower(): {
                "port": port.name,
                "device": port.device,
                "found": asdict(port.found) if port.found else None,
                "tried": [f"{device} at {tuning.words}: {outcome}" for (device, tuning), outcome in port.tried.items()],
            }
            for name, port in self.ports.items()
        }

    def remember(self, journal: Journal) -> None:
        """It may wait for the disk."""
        for name, port in self.ports.items():
            found = f"{name} on {port.device} at {port.found.words}" if port.found else ""
            if found != self._noted.get(name, ""):
                self._noted[name] = found
                journal.note("found", found)
        known = self.ports["Monitor"].known if "Monitor" in self.ports else None
        if known and known != self._saved:
            self._saved = known
            with suppress(OSError):
                self._file.write_text(json.dumps(asdict(known)))

    def _load(self) -> Tuning | None:
        with suppress(OSError, ValueError, TypeError):
            return Tuning(**json.loads(self._file.read_text()))
        return None

    def _monitor_dialogue(self, tuning: Tuning) -> Dialogue:
        return (
            TapDialogue() if self._settings.monitor.listen_only else MonitorDialogue(poll=tuning.poll, notes=self.notes)
        )

    def _held_by(self, name: LinkName) -> list[str]:
        port = self.ports.get(name)
        return [each for each in (port.name, port.own_device()) if each and each != AUTO] if port else []

    def _not_for_ecg(self) -> Collection[str]:
        """The search for a board writes to what it tries, and until the tap is found any adapter may be the tap."""
        held = self._held_by("Monitor")
        may_be_any = self._settings.monitor.listen_only and "Monitor" in self.ports and not held
        return usb_adapters() if may_be_any else held


def ecg_inputs(settings: Settings) -> range:
    """The board's inputs that are read, counted from 1."""
    ecg, leads = settings.ecg, BOARDS[settings.ecg.protocol].leads
    first = ecg.channel or 1
    if ecg.lead == "abdominal":
        return range(first, first + (1 if ecg.channel else leads))
    return range(first, first + (2 if ecg.detector == "stan" and first < leads else 1))


def ecg_columns(settings: Settings) -> slice:
    """Where those are in a sample. A board with one lead sends whichever input it was told to."""
    inputs = ecg_inputs(settings)
    return slice(inputs.start - 1, inputs.stop - 1) if BOARDS[settings.ecg.protocol].leads > 1 else FIRST_LEAD


def ecg_channel(settings: Settings, parts: Parts) -> EcgChannel | None:
    ecg, board = settings.ecg, BOARDS[settings.ecg.protocol]
    if not ecg.port:
        return None
    rate_hz, abdominal = ecg.rate_hz or board.rate_hz, ecg.lead == "abdominal"
    detector = partial(
        make_detector, ecg.detector, rate_hz, abdominal_leads=len(ecg_inputs(settings)) if abdominal else 0
    )
    return EcgChannel(
        detector, rate_hz, columns=ecg_columns(settings), abdominal=abdominal, has_unit=board.has_unit, parts=parts
    )
