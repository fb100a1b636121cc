import argparse
from array import array
from dataclasses import asdict
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.cli import flags
from appliance.cli.output import complain, print_json, printable
from appliance.ecg.detectors import DEFAULT_DETECTOR, DETECTORS, RATES_HZ, DetectorName, make_detector
from appliance.ecg.scoring import TOLERANCE_S, score, score_by_consensus
from appliance.errors import UsageError
from appliance.files.ecg import open_ecg
from appliance.files.ecg_source import Ecg
from appliance.files.limits import blaming
from appliance.files.wfdb_records import header_of_bare_name, reference_beats_s
from appliance.report import ecg_plot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="EDF, WFDB, or a table of microvolts")
    parser.add_argument("--channel", metavar="NAME|N", help="by name, or by number from 1 (default: the first)")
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
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    path = Path(arguments.file)
    if arguments.plot and arguments.plot.suffix.lower() not in ecg_plot.SUFFIXES:
        raise UsageError(f"{arguments.plot}: a plot's name must end in one of {', '.join(ecg_plot.SUFFIXES)}")
    ecg = open_ecg(path, arguments.channel, arguments.rate)
    for warning in ecg.warnings:
        complain(f"{path}: warning: {warning}")
    with blaming(path):
        names = list(DETECTORS) if arguments.compare else [arguments.detector]
        found_s, shown = _detect(ecg, names, arguments.adult, arguments.plot_from)
        reference_s = reference_beats_s(header_of_bare_name(path), ecg.rate_hz) if arguments.compare else None
    beats_s, rate_hz = found_s[arguments.detector], int(ecg.rate_hz) if ecg.rate_hz % 1 == 0 else ecg.rate_hz
    about = {"file": arguments.file, "rate_hz": rate_hz, "channel": ecg.channel}
    if arguments.compare:
        _print_comparison(found_s, reference_s, about, arguments.json)
    elif arguments.json:
        print_json({**about, "detector": arguments.detector, "beats_s": beats_s.tolist()})
    else:
        usual = f", median rate {60 / np.median(np.diff(beats_s)):.1f} bpm" if len(beats_s) > 1 else ""
        print(printable(f"{arguments.file}, {ecg.channel} at {rate_hz} Hz: {len(beats_s)} beats{usual}"))
    if arguments.plot:
        if not len(shown):
            raise UsageError(f"{path}: it ends before --plot-from {arguments.plot_from:g}")
        ecg_plot.plot_ecg(
            arguments.plot, f"{path.name}, {ecg.channel}", shown, ecg.rate_hz, arguments.plot_from, beats_s
        )
    return 0


def _detect(ecg: Ecg, names: list[DetectorName], adult: bool, shown_from_s: float) -> tuple[dict[str, Floats], Floats]:
    """Each detector's beats, and the minute of samples that a plot shows."""
    detectors = {name: make_detector(name, ecg.rate_hz, adult=adult) for name in names}
    found_s = {name: array("d") for name in names}
    first, shown = round(shown_from_s * ecg.rate_hz), np.empty(0)
    end = first + round(ecg_plot.STRIPS * ecg_plot.STRIP_S * ecg.rate_hz)
    for block in ecg.blocks():
        shown = np.concatenate((shown, block[max(first, 0) : max(end, 0), 0]))
        first, end = first - len(block), end - len(block)
        for name, detector in detectors.items():
            found_s[name].extend(beat.seconds for beat in detector.feed(block))
    for name, detector in detectors.items():
        found_s[name].extend(beat.seconds for beat in detector.finish())
    return {name: np.array(beats_s) for name, beats_s in found_s.items()}, shown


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
