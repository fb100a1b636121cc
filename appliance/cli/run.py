import argparse
import os
import signal
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, get_args

from appliance.bedside.view import View
from appliance.cli import flags
from appliance.cli.output import complain
from appliance.config import ECG_RATES_HZ, PanelKind, Settings
from appliance.daemon.box import Box, WorkerDied
from appliance.ecg.detectors import Lead
from appliance.errors import UsageError
from appliance.panel.backend import NO_EXTRAS, Extras, as_line, open_backend
from appliance.panel.screens import screen_for
from appliance.store.database import sole_writer
from appliance.system import host
from appliance.trace.gestation import Gestation
from firmware_bridge.boards import BOARDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    parser.add_argument(
        "--monitor", metavar="PORT", help="the monitor's port (with no port given: any USB adapter that answers)"
    )
    flags.add_listen_only(parser)
    parser.add_argument("--ecg", metavar="PORT", help="the ECG board's port")
    parser.add_argument("--ecg-protocol", choices=BOARDS)
    parser.add_argument("--ecg-rate", type=flags.between(*ECG_RATES_HZ), metavar="HZ", help="its samples a second")
    parser.add_argument("--ecg-lead", choices=get_args(Lead), help="where the board's electrodes are (default: scalp)")
    parser.add_argument("--panel", choices=get_args(PanelKind))
    flags.add_weeks(parser, "the gestation of the first recording only")


def run(arguments: argparse.Namespace) -> int:
    if host.is_under_systemd():
        settings, mistakes = flags.lenient_settings(arguments)
    else:
        settings, mistakes = flags.strict_settings(arguments), []
    rate_hz = arguments.ecg_rate and round(arguments.ecg_rate)
    settings = replace(
        settings,
        monitor=replace(settings.monitor, **_given(port=arguments.monitor, listen_only=arguments.listen_only)),
        ecg=replace(
            settings.ecg,
            **_given(port=arguments.ecg, protocol=arguments.ecg_protocol, rate_hz=rate_hz, lead=arguments.ecg_lead),
        ),
        panel=replace(settings.panel, **_given(kind=arguments.panel)),
    )
    unusable = []
    if settings.ecg.port and os.path.realpath(settings.ecg.port) == os.path.realpath(settings.monitor.port):
        unusable.append(f"{settings.ecg.port} cannot be both monitor.port and ecg.port")
        settings = replace(settings, ecg=replace(settings.ecg, port=""))
    if settings.data_path.is_file():
        unusable.append(f"data_dir {settings.data_path} is a file, not a folder")
    if unusable and not host.is_under_systemd():
        raise UsageError(unusable[0])
    for mistake in mistakes + unusable:
        complain(f"{flags.settings_file(arguments)}: {mistake}")
    return run_box(settings, stop_signal(), arguments.weeks, mistakes + unusable)


def stop_signal() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        # From a thread: the handler may interrupt the main thread while that holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def run_box(
    settings: Settings,
    stop: threading.Event,
    gestation: Gestation | None,
    mistakes: Sequence[str] = (),
    extras: Extras = NO_EXTRAS,
) -> int:
    with sole_writer(settings.data_path) as alone:
        if not alone:
            raise UsageError(f"{settings.data_path}: another ctgbox is already running on this data")
        backend = open_backend(settings, extras)
        on_view = _line_printer() if settings.panel.kind == "terminal" and backend is None else lambda view: None
        box = Box(settings, gestation=gestation, mistakes=mistakes, backend=backend, on_view=on_view)
        try:
            box.run(stop)
        except WorkerDied as error:
            complain(str(error))
            return 1
        finally:
            if box.unsaved:
                complain(f"{settings.data_path}: could not save {box.unsaved}")
    return 0


def _line_printer() -> Callable[[View], None]:
    last = ""

    def print_change(view: View) -> None:
        nonlocal last
        if (line := as_line(screen_for(view), view.lamps)) != last:
            last = line
            print(f"{f'{view.recording.seconds // 60:3.0f} min' if view.recording else '   idle'} | {line}", flush=True)

    return print_change


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
