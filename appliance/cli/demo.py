import argparse
import os
import shlex
import shutil
import sys
import tempfile
import threading

from appliance.cli import flags
from appliance.cli.recordings import print_recordings
from appliance.cli.run import run_box, stop_signal
from appliance.config import EcgSettings, MonitorSettings, PanelSettings, Settings
from appliance.errors import printable
from appliance.panel.backend import Extras
from appliance.simulator.ecg import ecg_seconds
from appliance.simulator.patient import HAPPENINGS, Patient
from appliance.simulator.playback import ecg_device
from appliance.simulator.scenarios import SCENARIOS
from appliance.store.database import FILE_NAME
from appliance.trace.gestation import Gestation
from firmware_bridge import lines
from firmware_bridge.emulators import MonitorEmulator
from firmware_bridge.pty_player import PtyDevice, play
from firmware_bridge.tunings import MONITOR_BAUDS

GESTATION = Gestation(36, 2)
ECG_RATE_HZ = 500
SLOWEST, LONGEST_S = 30, 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario", choices=SCENARIOS, default="healthy", help="the synthetic patient (default: healthy)"
    )
    parser.add_argument(
        "--speed", type=flags.between(0.1, 1e6), metavar="N", help="times real time (default: 30 or more)"
    )
    parser.add_argument("--data-dir", metavar="DIR", help="the folder for the log (default: a new temporary one)")


def run(arguments: argparse.Namespace) -> int:
    scenario = SCENARIOS[arguments.scenario]
    seconds = scenario.minutes * 60
    speed = arguments.speed or max(SLOWEST, round(seconds / LONGEST_S))
    patient = Patient(scenario, speed)
    monitor, printed = MonitorEmulator(patient.seconds()), list[str]()
    monitor.on_note, devices = printed.append, [PtyDevice(monitor, trickles=False)]
    if scenario.on_scalp:
        ecg = ecg_seconds(scenario.make().beats_s, seconds, ECG_RATE_HZ)
        devices.append(ecg_device(lines.BOARD, ecg, ECG_RATE_HZ))
    settings = Settings(
        arguments.data_dir or tempfile.mkdtemp(prefix="ctgbox-demo-"),
        MonitorSettings(devices[0].path, baud=MONITOR_BAUDS[0], poll=False, print_notes=True),
        EcgSettings(devices[1].path if scenario.on_scalp else "", rate_hz=ECG_RATE_HZ),
        panel=PanelSettings("terminal"),
    )
    caption = (
        f"Synthetic: {scenario.description}.\n{scenario.minutes:g} minutes at {speed:g} times real time, "
        f"played into the real daemon.\nThe log is {settings.data_path / FILE_NAME}"
    )
    print(caption, flush=True)
    stop = stop_signal()

    def play_and_stop() -> None:
        try:
            play(devices, speed, stop)
        finally:
            stop.set()

    threading.Thread(target=play_and_stop, daemon=True).start()
    keys = "   ".join(f"{key}: {happening}" for key, happening in HAPPENINGS.items())
    # The keys change what the monitor sends, and a scalp electrode would overrule that.
    extras = Extras(caption) if scenario.on_scalp else Extras(f"{keys}\n{caption}", patient.make_happen)
    code = run_box(settings, stop, GESTATION, extras=extras)
    print_recordings(settings.data_path, as_json=False)
    print("On the monitor's paper:", *printed, sep="\n  ")
    print(printable(f"For the report: {_command()} export --data-dir {settings.data_path} demo-export"))
    return code


def _command() -> str:
    """As it can be typed: `make demo` puts nothing on the PATH."""
    return "ctgbox" if shutil.which("ctgbox") else shlex.join([os.path.relpath(sys.executable), "-m", "appliance"])
