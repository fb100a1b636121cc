import argparse
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import get_args

import numpy as np

from appliance.arrays import Floats
from appliance.cli import flags
from appliance.cli.output import complain, print_json
from appliance.ecg.beats import GOOD_QUALITY
from appliance.ecg.detectors import DEFAULT_DETECTOR, DETECTORS, RATES_HZ, Lead
from appliance.ecg.rate import INTERVALS_S
from appliance.ecg.scoring import TOLERANCE_S, score, score_by_consensus
from appliance.errors import UsageError, printable
from appliance.files.containers.limits import blaming
from appliance.files.containers.wfdb_records import header_of_bare_name, reference_beats_s
from appliance.files.signal.ecg import Ecg, open_ecg
from appliance.report import ecg_plot
from appliance.report.tables import SafeCsv
from appliance.study.beats import Beats, find_beats


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="EDF, BDF, WFDB, MATLAB, NumPy, JSON, or a table of samples")
    parser.add_argument(
        "--lead", choices=get_args(Lead), default="scalp", help="where the electrodes are (default: scalp)"
    )
    parser.add_argument(
        "--channel", metavar="NAME|N", help="by name, or by number from 1 (default: the first, or every abdominal one)"
    )
    parser.add_argument(
        "--rate", type=flags.between(*RATES_HZ), metavar="HZ", help="samples a second, in place of the file's own"
    )
    parser.add_argument("--detector", choices=DETECTORS, default=DEFAULT_DETECTOR, help=f"default: {DEFAULT_DETECTOR}")
    parser.add_argument("--adult", action="store_true", help="use the settings for an adult's ECG")
    parser.add_argument(
        "--compare", action="store_true", help="score all five detectors, against reference beats or by consensus"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="OUT.png", help="draw a minute of the ECG with its beats (.png, .jpg or .pdf)"
    )
    parser.add_argument(
        "--plot-from", type=flags.between(0, 1e9), default=0.0, metavar="S", help="where that minute starts"
    )
    form = parser.add_mutually_exclusive_group()
    flags.add_json(form)
    form.add_argument("--csv", action="store_true", help="print one row a beat")


def run(arguments: argparse.Namespace) -> int:
    path = Path(arguments.file)
    if arguments.plot and arguments.plot.suffix.lower() not in ecg_plot.SUFFIXES:
        raise UsageError(f"{arguments.plot}: a plot's name must end in one of {', '.join(ecg_plot.SUFFIXES)}")
    abdominal = arguments.lead == "abdominal"
    if abdominal and (arguments.compare or arguments.adult or arguments.detector != DEFAULT_DETECTOR):
        raise UsageError("abdominal leads have a detector of their own: leave out --compare, --adult and --detector")
    ecg = open_ecg(path, arguments.channel, arguments.rate, abdominal=abdominal, adult=arguments.adult)
    with blaming(path):
        found = {
            name: find_beats(ecg.blocks(), ecg.rate_hz, lead=arguments.lead, name=name, adult=arguments.adult)
            for name in (DETECTORS if arguments.compare else [arguments.detector])
        }
        reference_s = reference_beats_s(header_of_bare_name(path), ecg.rate_hz) if arguments.compare else None
    beats = found[arguments.detector]
    beats = replace(beats, warnings=(*ecg.warnings, *beats.warnings))
    for warning in beats.warnings:
        complain(f"{path}: warning: {warning}")
    beats_s, rate_hz = beats.beats_s, int(ecg.rate_hz) if ecg.rate_hz % 1 == 0 else ecg.rate_hz
    about = {"file": arguments.file, "rate_hz": rate_hz, "channel": ecg.channel}
    if arguments.compare:
        _print_comparison({name: each.beats_s for name, each in found.items()}, reference_s, about, arguments.json)
    elif arguments.json:
        print_json({**about, **beats.to_json()})
    elif arguments.csv:
        _print_csv(beats)
    else:
        mother = f"; the mother: {_summary(beats.maternal_beats_s)}" if len(beats.maternal_beats_s) else ""
        print(printable(f"{arguments.file}, {ecg.channel} at {rate_hz} Hz: {_summary(beats_s)}{mother}"))
    if arguments.plot:
        if not len(shown := _minute_from(ecg, arguments.plot_from)):
            raise UsageError(f"{path}: it ends before --plot-from {arguments.plot_from:g}")
        ecg_plot.plot_ecg(
            arguments.plot, printable(f"{path.name}, {ecg.channel}"), shown, ecg.rate_hz, arguments.plot_from, beats_s
        )
    return 0


def _summary(beats_s: Floats) -> str:
    usual = f", median rate {60 / np.median(np.diff(beats_s)):.1f} bpm" if len(beats_s) > 1 else ""
    return f"{len(beats_s)} beats{usual}"


def _print_csv(beats: Beats) -> None:
    """The fetus's beats, in a table that `analyse` reads."""
    table = SafeCsv(sys.stdout, ("time_s", "interval_ms", "quality"))
    intervals_ms = 1000 * np.diff(beats.beats_s, prepend=np.nan)
    for seconds, interval_ms, quality in zip(
        beats.beats_s.tolist(), intervals_ms.tolist(), beats.quality.tolist(), strict=True
    ):
        trusted = quality >= GOOD_QUALITY and interval_ms <= 1000 * INTERVALS_S[1]
        table.row((seconds, round(interval_ms, 2) if trusted else None, quality))


def _minute_from(ecg: Ecg, start_s: float) -> Floats:
    """The samples that a plot shows."""
    first, shown = round(start_s * ecg.rate_hz), np.empty(0)
    end = first + round(ecg_plot.STRIPS * ecg_plot.STRIP_S * ecg.rate_hz)
    for block in ecg.blocks():
        shown = np.concatenate((shown, block[max(first, 0) : end, 0]))
        first, end = first - len(block), end - len(block)
        if end <= 0:
            break
    return shown


def _print_comparison(
    found_s: dict[str, Floats], reference_s: Floats | None, about: dict[str, object], as_json: bool
) -> None:
    if reference_s is None:
        against, scores = "consensus", score_by_consensus(found_s)
    else:
        against, scores = "reference", {name: score(beats_s, reference_s) for name, beats_s in found_s.items()}
    if not as_json:
        print(
            "By consensus, which flatters them all"
            if reference_s is None
            else f"Against the reference, within {TOLERANCE_S * 1000:g} ms"
        )
        print(
            f"{'':<14}"
            + "".join(f"{title:>9}" for title in ("True", "Missed", "False", "Unknown", "Se %", "+P %", "F1 %"))
        )
    for name, each in scores.items():
        figures = asdict(each) | {
            key: getattr(each, key) for key in ("sensitivity_percent", "predictivity_percent", "f1_percent")
        }
        if as_json:
            print_json({**about, "detector": name, "against": against, **figures})
        else:
            print(f"{name:<14}" + "".join(f"{'-' if value is None else value:>9}" for value in figures.values()))
