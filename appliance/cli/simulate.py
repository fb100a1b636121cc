import argparse
import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict, replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import get_args

import numpy as np

from appliance.arrays import Floats
from appliance.cli import flags
from appliance.cli.output import print_json
from appliance.cli.run import stop_signal
from appliance.config import ECG_RATES_HZ
from appliance.ecg.detectors import Lead
from appliance.errors import UsageError, printable
from appliance.export.trace_table import write_ctg_table
from appliance.files.columns.columns import Hints
from appliance.files.containers.kinds import Source
from appliance.files.containers.limits import MAX_SECONDS, blaming
from appliance.files.containers.text import open_text
from appliance.files.signal.ctg import read_ctg
from appliance.files.signal.ecg import Ecg, open_ecg
from appliance.simulator.ecg import ecg_seconds
from appliance.simulator.playback import ecg_device, monitor_device
from appliance.simulator.scenarios import SCENARIOS, Synthetic
from appliance.trace.samples import RATE_HZ
from firmware_bridge import wire
from firmware_bridge.boards import BOARDS
from firmware_bridge.pty_player import PtyDevice, WireDevice, play


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a CTG file, an ECG file, or a kept wire")
    parser.add_argument("--scenario", choices=SCENARIOS, help="a synthetic patient, in place of a file")
    parser.add_argument("--speed", type=flags.between(0.1, 1e6), default=1.0, metavar="N", help="times real time")
    parser.add_argument(
        "--play", choices=("monitor", "ecg", "both"), help="which devices (default: what the file or scenario is)"
    )
    parser.add_argument("--ecg-protocol", choices=BOARDS, default="lines")
    parser.add_argument(
        "--ecg-rate",
        type=flags.between(*ECG_RATES_HZ),
        metavar="HZ",
        help="default: the board's, or for lines the file's",
    )
    parser.add_argument("--lead", choices=get_args(Lead), default="scalp", help="which of an ECG file's leads to play")
    parser.add_argument("--channel", metavar="NAME|N", help="the first of them, by name or by number from 1")
    parser.add_argument("--rate", type=flags.between(0.1, 20_000), metavar="HZ", help="a table's rows a second")
    parser.add_argument("--minutes", type=flags.between(1, MAX_SECONDS / 60), metavar="N", help="the scenario's length")
    parser.add_argument("--seed", type=flags.between(0, 1e9), default=1, metavar="N", help="the scenario's randomness")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="save the scenario as a table, with its truth beside it, and play nothing",
    )
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output and arguments.file:
        raise UsageError("--output saves a scenario, not a file")
    if (arguments.file is None) == (arguments.scenario is None) and not arguments.output:
        raise UsageError("give either a FILE or --scenario NAME")
    board = BOARDS[arguments.ecg_protocol]
    rate_hz = round(arguments.ecg_rate or board.rate_hz)
    devices: dict[str, PtyDevice] = {}
    if arguments.file is None:
        scenario = SCENARIOS[arguments.scenario or "healthy"]
        synthetic = replace(scenario, minutes=arguments.minutes or scenario.minutes).make(int(arguments.seed))
        if arguments.output:
            _save(synthetic, arguments.output, arguments.json)
            return 0
        played = arguments.play or ("both" if scenario.on_scalp else "monitor")
        if played != "ecg":
            devices["monitor"] = monitor_device(synthetic.samples, _show_note)
        if played != "monitor":
            devices["ecg"] = ecg_device(
                board, ecg_seconds(synthetic.beats_s, len(synthetic.samples) / RATE_HZ, rate_hz), rate_hz
            )
    elif (passages := _kept_wire(arguments.file)) is not None:
        devices["monitor"] = WireDevice(passages)
    elif arguments.play == "both":
        raise UsageError("a file holds a trace or an ECG; to play both in step, use --scenario")
    elif arguments.play == "ecg" or (arguments.play is None and _holds_ecg(arguments.file)):
        ecg = open_ecg(arguments.file, arguments.channel, arguments.rate, abdominal=arguments.lead == "abdominal")
        if arguments.ecg_protocol == "lines" and not arguments.ecg_rate:
            rate_hz = round(ecg.rate_hz)
        devices["ecg"] = ecg_device(board, _resampled(ecg, rate_hz), rate_hz)
    else:
        devices["monitor"] = monitor_device(read_ctg(arguments.file, Hints(arguments.rate)).samples, _show_note)

    stop = stop_signal()
    _announce(devices, arguments, rate_hz)
    play(list(devices.values()), arguments.speed, stop)
    return 0


def _show_note(text: str) -> None:
    print(f"On the paper: {printable(text)}", file=sys.stderr, flush=True)


def _announce(devices: dict[str, PtyDevice], arguments: argparse.Namespace, rate_hz: int) -> None:
    paths = {name: device.path for name, device in devices.items()}
    if arguments.json:
        board = {"ecg_protocol": arguments.ecg_protocol, "ecg_rate_hz": rate_hz} if "ecg" in paths else {}
        print_json({"monitor": None, "ecg": None, **paths, **board})
    else:
        for name, path in paths.items():
            print(
                f"{name}: {path}"
                + f"  (--ecg-protocol {arguments.ecg_protocol} --ecg-rate {rate_hz})" * (name == "ecg")
            )
    sys.stdout.flush()


def _kept_wire(path: Path) -> list[wire.Passage] | None:
    """None for any other file."""
    with blaming(path), ExitStack() as stack:
        try:
            file = stack.enter_context(open_text(path))
        except (OSError, ValueError):  # the readers name the cause
            return None
        return wire.from_lines(chain([""], file)) if file.readline(100).strip() == wire.FIRST_LINE else None


def _holds_ecg(path: Path) -> bool:
    with blaming(path):
        source = Source(path, max_bytes=np.inf)
        return source.kind in ("edf", "wfdb") and source.signals().rates_hz[0] >= ECG_RATES_HZ[0]


def _resampled(ecg: Ecg, rate_hz: int) -> Iterator[Floats]:
    if ecg.rate_hz == rate_hz:
        yield from ecg.blocks()
        return
    from scipy.signal import resample_poly

    ratio = Fraction(rate_hz / ecg.rate_hz).limit_denominator(1000)
    for block in ecg.blocks():
        yield np.asarray(resample_poly(block, ratio.numerator, ratio.denominator, padtype="edge"), float)


def _save(synthetic: Synthetic, path: Path, as_json: bool) -> None:
    truth_path = path.with_suffix(".truth.json")
    with path.open("w", newline="") as file:
        write_ctg_table(file, [synthetic.samples], {})
    truth = {"events": [asdict(event) for event in synthetic.events], "beats_s": synthetic.beats_s.round(5).tolist()}
    truth_path.write_text(json.dumps(truth) + "\n")
    if as_json:
        print_json({"file": str(path), "truth": str(truth_path)})
    else:
        print(printable(f"Saved {path}, and its events and beats in {truth_path}"))
