"""The checks behind `ctgbox doctor`: why does the box hear nothing?"""

import os
import shutil
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Literal, NamedTuple

from appliance.config import Settings
from appliance.errors import cause_of
from appliance.store import database
from appliance.store.schema import FORMAT, format_of
from appliance.system import control, host
from firmware_bridge.boards import BOARDS
from firmware_bridge.ports import AUTO, PortState, usb_ports
from firmware_bridge.probe import MONITOR, POLLED_MONITOR, Trial, probe

USUAL_RATES_HZ = (125, 250, 256, 360, 500, 512, 1000, 2000)
PORT_ADVICE = {
    PortState.MISSING: "it does not exist: plug the adapter in, and look under /dev/serial/by-id",
    PortState.BUSY: "another program has it open: stop that one (ModemManager and brltty seize adapters)",
    PortState.DENIED: "no permission: add this user to the group dialout",
    PortState.UNUSABLE: "it is not a serial port",
}


class Finding(NamedTuple):
    check: str
    level: Literal["ok", "note", "problem"]
    words: str


def examine(settings: Settings, source: Path | None, mistakes: list[str], port: str | None) -> Iterator[Finding]:
    yield from (Finding("settings", "problem", f"{source}: {mistake}") for mistake in mistakes)
    if not mistakes:
        yield Finding("settings", "ok", str(source or "no file, so the defaults"))
    yield from _storage(settings)
    yield _database(settings.data_path)
    now = f"{datetime.now():%Y-%m-%d %H:%M}"
    yield (
        Finding("clock", "ok", now)
        if host.clock_is_set()
        else Finding("clock", "note", f"{now}, but not known to be set")
    )
    if status := control.ask(settings.data_path, control.STATUS):
        yield from _running(status)
        return
    yield Finding("daemon", "note", "not running")
    if settings.panel.kind == "hardware":
        yield _screen(settings)
        yield _pins()
    else:
        yield Finding("I2C, GPIO", "note", f"not used, since the panel is {settings.panel.kind}")
    yield from _ports(settings, port)


def _storage(settings: Settings) -> Iterator[Finding]:
    folder = settings.data_path.absolute()
    existing = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110 - never raises
    if existing.is_dir() and os.access(existing, os.W_OK | os.X_OK):
        yield Finding("permissions", "ok", f"{folder} can be written")
    else:
        yield Finding("permissions", "problem", f"{existing} is read-only, not a folder, or not this user's")
    free_mb, budget_mb = shutil.disk_usage(existing).free // 10**6, settings.storage.max_megabytes
    used_mb = sum(path.stat().st_size for path in folder.glob("*.db")) // 10**6
    words = f"{free_mb} MB free; the log has {used_mb} of its {budget_mb} MB"
    if free_mb + used_mb >= budget_mb:
        yield Finding("storage", "ok", words)
    else:
        yield Finding("storage", "problem", f"{words}: make room, or lower storage.max_megabytes")


def _database(data_dir: Path) -> Finding:
    path = data_dir / database.FILE_NAME
    try:
        if not path.exists():
            return Finding("database", "note", "there is none yet")
        with closing(database.open_read_only(path)) as db:
            if format_of(db) > FORMAT:
                return Finding("database", "problem", f"{path} is from a newer version of ctgbox")
            if (outcome := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                return Finding("database", "problem", f"{path} is damaged: {' '.join(outcome.split())}")
            return Finding("database", "ok", f"whole, with {db.table('recordings').count} recordings")
    except database.STORAGE_ERRORS as error:
        return Finding("database", "problem", f"{path}: {cause_of(error)}")


def _running(status: control.Message) -> Iterator[Finding]:
    yield Finding("daemon", "ok", "running, so the ports and the panel are left alone")
    for link, counters in status["counters"].items():
        counted = ", ".join(
            f"{name.replace('_', ' ')} {value:.7g}" for name, value in counters.items() if value is not None
        )
        yield Finding(link, "ok" if counters["samples"] else "problem", counted)
    yield from (Finding("fault", "problem", fault) for fault in status["faults"])


def _screen(settings: Settings) -> Finding:
    from luma.core.error import Error as LumaError
    from luma.core.interface.serial import i2c

    bus, address = settings.panel.i2c_bus, settings.panel.i2c_address
    try:
        wire = i2c(port=bus, address=address)
    except (OSError, LumaError) as error:
        return Finding("I2C", "problem", f"{cause_of(error)}; it needs dtparam=i2c_arm=on, i2c-dev and the group i2c")
    try:
        wire.command(0xE3)  # no operation, on both controllers
    except (OSError, LumaError):
        return Finding("I2C", "problem", f"nothing answers at {address:#x} on bus {bus}: check the wires, or try 0x3d")
    finally:
        wire.cleanup()
    return Finding("I2C", "ok", f"a screen answers at {address:#x}; if it shows noise, change panel.controller")


def _pins() -> Finding:
    chips = sorted(Path("/dev").glob("gpiochip*"))
    if not chips:
        return Finding("GPIO", "problem", "there is no GPIO chip: is this a Raspberry Pi?")
    if not os.access(chips[0], os.R_OK | os.W_OK):
        return Finding("GPIO", "problem", f"no permission for {chips[0]}: add this user to the group gpio")
    try:
        import_module("RPi.GPIO")
    except Exception as error:  # ImportError, RuntimeError or lgpio's own
        return Finding("GPIO", "problem", f'RPi.GPIO does not load ({cause_of(error)}); it comes with the extra "pi"')
    return Finding("GPIO", "ok", "RPi.GPIO loads; every lamp should light for a second at start")


def _ports(settings: Settings, named: str | None) -> Iterator[Finding]:
    monitor, ecg = settings.monitor, settings.ecg
    expected = {
        settings.monitor_port: (POLLED_MONITOR if monitor.poll else MONITOR, monitor.baud),
        ecg.port: (ecg.protocol, ecg.baud or BOARDS[ecg.protocol].baud),
    }
    devices = [named] if named else [name for name in expected if name not in ("", AUTO)]
    if not named and AUTO in expected:
        devices += [device for device in usb_ports() if device not in map(os.path.realpath, devices)]
    if not devices:
        yield Finding("port", "problem", "no USB serial adapter is plugged in")
    for device in devices:
        trials = list(probe(device, expected.get(device)))
        yield _diagnose(device, trials, as_set=device not in expected or len(trials) == 1)


def _diagnose(device: str, trials: list[Trial], *, as_set: bool) -> Finding:
    last = trials[-1]
    if last.works and last.protocol in BOARDS:
        rate_hz = min(USUAL_RATES_HZ, key=lambda usual: abs(usual / last.samples_a_second - 1))
        if abs(last.samples_a_second / rate_hz - 1) > 0.1:
            cause = f"{last.samples_a_second:.0f} samples a second is no usual rate: has it a sample clock?"
            return Finding("port", "problem", f"{device}: {last.protocol} at {last.baud} baud, but {cause}")
        lines = f'[ecg] port = "{device}", protocol = "{last.protocol}", baud = {last.baud}, rate_hz = {rate_hz}'
    elif last.works:
        lines = f'[monitor] port = "{device}", baud = {last.baud}' + ", poll = true" * (last.protocol == POLLED_MONITOR)
    else:
        return Finding("port", "problem", f"{device}: {_likely_fault(trials)}")
    return Finding("port", "ok" if as_set else "problem", f"works with{' other settings' * (not as_set)}: {lines}")


def _likely_fault(trials: list[Trial]) -> str:
    if trials[-1].state is not PortState.OPEN:
        return PORT_ADVICE[trials[-1].state]
    if trials[-1].echoes:
        return "it sends back what it is sent: the cable's send and receive wires are joined"
    if any(trial.identified for trial in trials):
        return "a monitor gives its name but no trace: check its serial mode"
    if any(trial.byte_count for trial in trials):
        return (
            "bytes arrive, but no protocol fits at any baud rate: check the ground wire and the monitor's serial mode"
        )
    return (
        "silent at every baud rate: is the monitor on and in Series 50 (HP) mode? "
        "Is the cable crossed where it should be straight, or the reverse? A Corometrics 170 needs CTS looped to RTS"
    )
