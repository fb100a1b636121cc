"""The checks behind `ctgbox doctor`: why does the box hear nothing?"""

import json
import os
import shutil
from collections.abc import Iterator
from datetime import datetime
from importlib import import_module
from pathlib import Path

from appliance.config import Settings
from appliance.diagnosis import kernel
from appliance.diagnosis.check import Check
from appliance.errors import InputError, cause_of
from appliance.panel.pins import Pins
from appliance.store import database
from appliance.store.logs import lines_about, logs_in
from appliance.system import control, host
from appliance.system.self_test_record import SelfTestRecord
from firmware_bridge.adapters import AUTO, BOOTLOADER_BAUD, usb_adapters
from firmware_bridge.boards import BOARDS
from firmware_bridge.ports import PortState
from firmware_bridge.probe import MONITOR, OVERHEARD_MONITOR, POLLED_MONITOR, Trial, probe
from firmware_bridge.tunings import MONITOR_BAUDS, Tuning

DEVICES = Path("/dev")
USUAL_RATES_HZ = (125, 250, 256, 360, 500, 512, 1000, 2000)
PORT_ADVICE = {
    PortState.MISSING: "it does not exist: plug the adapter in, and look under /dev/serial/by-id",
    PortState.BUSY: "another program has it open: stop that one (ModemManager and brltty seize adapters)",
    PortState.DENIED: "no permission: add this user to the group dialout",
    PortState.UNUSABLE: "it is not a serial port",
}


def examine(settings: Settings, source: Path | None, mistakes: list[str], port: str | None) -> Iterator[Check]:
    yield from (Check("settings", "problem", f"{source}: {mistake}") for mistake in mistakes)
    if not mistakes:
        yield Check("settings", "ok", str(source or "no file, so the defaults"))
    yield from _storage(settings)
    yield from _database(settings.data_path)
    yield _self_test(settings.data_path)
    now = f"{datetime.now():%Y-%m-%d %H:%M}"
    yield (
        Check("clock", "ok", now) if host.clock_is_set() else Check("clock", "note", f"{now}, but not known to be set")
    )
    yield from kernel.clock_chip()
    yield from kernel.memory()
    if status := control.ask(settings.data_path, control.STATUS):
        yield from _running(status)
        return
    yield Check("daemon", "note", "not running")
    if settings.panel.kind == "hardware":
        yield _screen(settings)
        yield _pins(settings)
    else:
        yield Check("I2C, GPIO", "note", f"not used, since the panel is {settings.panel.kind}")
    yield from _ports(settings, port)


def _storage(settings: Settings) -> Iterator[Check]:
    folder = settings.data_path.absolute()
    existing = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110 - never raises
    if existing.is_dir() and os.access(existing, os.W_OK | os.X_OK):
        yield Check("permissions", "ok", f"{folder} can be written")
    else:
        yield Check("permissions", "problem", f"{existing} is read-only, not a folder, or not this user's")
    free_mb, budget_mb = shutil.disk_usage(existing).free // 10**6, settings.storage.max_megabytes
    used_mb = sum(path.stat().st_size for path in folder.glob("*.db")) // 10**6
    words = f"{free_mb} MB free; the log has {used_mb} of its {budget_mb} MB"
    if free_mb + used_mb >= budget_mb:
        yield Check("storage", "ok", words)
    else:
        yield Check("storage", "problem", f"{words}: make room, or lower storage.max_megabytes")


def _database(data_dir: Path) -> Iterator[Check]:
    """It reads every row."""
    try:
        with logs_in(data_dir) as logs:
            logs.check()
            lines = [each.damage_line if each.find_damage() else "" for each in logs.recordings()]
            problems = [*lines_about(logs.complaints), *filter(None, lines)]
            if (main := data_dir / database.FILE_NAME) != logs.path:
                problems.append(f"{main}: {database.TOO_NEW}")
            yield from (Check("database", "problem", each) for each in problems)
            if logs.files and not problems:
                yield Check("database", "ok", f"whole, with {len(lines)} recordings")
            elif not problems:
                yield Check("database", "note", "there is none yet")
    except InputError as error:
        is_unreadable = isinstance(error, database.UnreadableLog)
        yield (
            Check("database", "problem", str(error))
            if is_unreadable
            else Check("database", "note", "there is none yet")
        )


def _self_test(data_dir: Path) -> Check:
    record = SelfTestRecord.load(data_dir)
    if record and not record.passed:
        return Check("self-test", "problem", f"{record.words}: {'; '.join(record.failures)}")
    if record and record.is_passed_by_this_version:
        return Check("self-test", "ok", record.words)
    return Check("self-test", "note", "this version has not yet run it on this box")


def _running(status: control.Message) -> Iterator[Check]:
    yield Check("daemon", "ok", "running, so the ports and the panel are left alone")
    for link, counters in status["counters"].items():
        counted = ", ".join(
            f"{name.replace('_', ' ')} {value:.7g}" for name, value in counters.items() if value is not None
        )
        yield Check(link, "ok" if counters["samples"] else "problem", counted)
    yield from (Check("fault", "problem", fault) for fault in status["faults"])


def _screen(settings: Settings) -> Check:
    from luma.core.error import Error as LumaError
    from luma.core.interface.serial import i2c

    bus, address = settings.panel.i2c_bus, settings.panel.i2c_address
    try:
        wire = i2c(port=bus, address=address)
    except (OSError, LumaError) as error:
        return Check("I2C", "problem", f"{cause_of(error)}; it needs dtparam=i2c_arm=on, i2c-dev and the group i2c")
    try:
        wire.command(0xE3)  # no operation, on both controllers
    except (OSError, LumaError):
        return Check("I2C", "problem", f"nothing answers at {address:#x} on bus {bus}: check the wires, or try 0x3d")
    finally:
        wire.cleanup()
    return Check("I2C", "ok", f"a screen answers at {address:#x}; if it shows noise, change panel.controller")


def _pins(settings: Settings) -> Check:
    chips = sorted(DEVICES.glob("gpiochip*"))
    if not chips:
        return Check("GPIO", "problem", "there is no GPIO chip: is this a Raspberry Pi?")
    if not os.access(chips[0], os.R_OK | os.W_OK):
        return Check("GPIO", "problem", f"no permission for {chips[0]}: add this user to the group gpio")
    try:
        gpio = import_module("RPi.GPIO")
    except Exception as error:  # ImportError, RuntimeError or lgpio's own
        return Check("GPIO", "problem", f'RPi.GPIO does not load ({cause_of(error)}); it comes with the extra "pi"')
    try:
        Pins(settings.pins, gpio).close()  # which claims them first
    except Exception as error:
        return Check("GPIO", "problem", f"the pins cannot be claimed: {cause_of(error)}")
    return Check("GPIO", "ok", "the pins can be claimed; every lamp should light for a second at start")


def _ports(settings: Settings, named: str | None) -> Iterator[Check]:
    monitor, ecg, adapters = settings.monitor, settings.ecg, usb_adapters()
    expected = {
        settings.monitor_port: (POLLED_MONITOR if monitor.poll else MONITOR, monitor.baud or MONITOR_BAUDS[0]),
        ecg.port: (ecg.protocol, ecg.baud or BOARDS[ecg.protocol].baud),
    }
    devices = [named] if named else [name for name in expected if name not in ("", AUTO)]
    if not named and AUTO in expected:
        devices += [device for device in adapters if device not in map(os.path.realpath, devices)]
    if not devices:
        yield Check("port", "problem", "no USB serial adapter is plugged in")
    for device in devices:
        real_device = os.path.realpath(device)
        if Path(real_device).name in kernel.consoles():
            yield Check("port", "problem", f"{device} is the kernel's console: take it out of cmdline.txt")
            continue
        # Any port but the ECG board's own may be the tap.
        listen_only = monitor.listen_only and not (ecg.port and real_device == os.path.realpath(ecg.port))
        is_native = real_device in adapters and adapters[real_device].is_native
        trials = list(probe(device, expected.get(device), listen_only=listen_only, is_native=is_native))
        if not trials[-1].works:
            spared = f". It may be a board, so {BOOTLOADER_BAUD} baud is tried only if it is monitor.port"
            yield Check("port", "problem", f"{device}: {_likely_fault(trials)}{spared if is_native else ''}")
            continue
        as_set = len(trials) == 1 or device not in expected or _is_searched(device, trials[-1], settings)
        yield _working(device, trials[-1], as_set=as_set)


def _is_searched(device: str, trial: Trial, settings: Settings) -> bool:
    """Would the daemon find it by itself?"""
    is_monitor = device == settings.monitor_port and trial.protocol not in BOARDS
    return is_monitor and Tuning(trial.baud, trial.protocol == POLLED_MONITOR) in settings.monitor.tunings


def _working(device: str, trial: Trial, *, as_set: bool) -> Check:
    values: dict[str, object]
    if trial.protocol in BOARDS:
        rate_hz = min(USUAL_RATES_HZ, key=lambda usual: abs(usual / trial.samples_a_second - 1))
        if abs(trial.samples_a_second / rate_hz - 1) > 0.1:
            cause = f"{trial.samples_a_second:.0f} samples a second is no usual rate: has it a sample clock?"
            return Check("port", "problem", f"{device}: {trial.protocol} at {trial.baud} baud, but {cause}")
        section, values = "[ecg]", {"port": device, "protocol": trial.protocol, "baud": trial.baud, "rate_hz": rate_hz}
    else:
        section, values = "[monitor]", {"port": device, "baud": trial.baud}
        values |= {POLLED_MONITOR: {"poll": True}, OVERHEARD_MONITOR: {"listen_only": True}}.get(trial.protocol, {})
    lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items()]
    words = f"works with{'' if as_set else ' other settings'}: {section} {', '.join(lines)}"
    return Check("port", "ok" if as_set else "problem", words, "\n".join([section, *lines]))


def _likely_fault(trials: list[Trial]) -> str:
    if trials[-1].state is not PortState.OPEN:
        return PORT_ADVICE[trials[-1].state]
    if trials[-1].echoes:
        return "it sends back what it is sent: the cable's send and receive wires are joined"
    if any(trial.identified for trial in trials):
        return "a monitor gives its name but no trace: check its serial mode"
    if any(trial.said and trial.said.board_is_off for trial in trials):
        return "a Cyton's dongle answers, but its board does not: switch the board on, and check its battery"
    if spoke := next((trial for trial in trials if trial.said), None):
        return f"lines of text arrive at {spoke.baud} baud, but no samples: send one number a line"
    if any(trial.byte_count for trial in trials):
        return (
            "bytes arrive, but no protocol fits at any baud rate: check the ground wire and the monitor's serial mode"
        )
    if trials[-1].protocol == OVERHEARD_MONITOR:
        return "silent at every baud rate: is the tap on the monitor's send wire, and is the central station on?"
    return (
        "silent at every baud rate: is the monitor on and in Series 50 (HP) mode? "
        "Is the cable crossed where it should be straight, or the reverse? A Corometrics 170 needs CTS looped to RTS"
    )
