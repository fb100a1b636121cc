"""Agreement with STVcalc, the two methods against each other, speed, and a run over every CTG."""

import csv
import json
import subprocess
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from appliance import api
from appliance.arrays import Floats
from appliance.assessor.judging import Subject, evaluate
from appliance.assessor.whole import assess
from appliance.dawes_redman.measurements import METHODS
from appliance.files.signal.ctg import read_ctg
from appliance.trace.options import MethodName, Options
from appliance.trace.samples import SAMPLES_PER_MINUTE, Trace, channel_rates_bpm
from benchmarks.released import RELEASE, released_tree
from benchmarks.tables import cpu_seconds, table
from training.fhrma import load_labelled

FIGURES = ("stv_ms", "baseline_mean_bpm", "accelerations", "decelerations")
PUBLISHED = Options(as_published=True)


def compare(data: Path) -> tuple[list[str], Floats, Floats]:
    """The files, our figures and STVcalc's."""
    with (data / "stvcalc/results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    ours = []
    for row in rows:
        samples, minute = read_ctg(data / row["file"]).samples, int(row["minute"])
        first = int(np.argmax(channel_rates_bpm(samples).any(axis=1)))
        evaluation = evaluate(samples[first : first + minute * SAMPLES_PER_MINUTE], Subject(minute), PUBLISHED)
        ours.append([getattr(evaluation, name) for name in FIGURES])
    theirs = [[float(row[name]) for name in FIGURES] for row in rows]
    return [row["file"] for row in rows], np.array(ours, float), np.array(theirs)


def run(data: Path) -> None:
    _, ours, theirs = compare(data)
    apart = np.abs(ours - theirs)
    stv_apart = np.nan_to_num(apart[:, 0] / theirs[:, 0], nan=1)
    table(
        f"Agreement with STVcalc on {len(ours)} traces",
        ("", "%", "Target"),
        [
            ("STV within 10%", 100 * (stv_apart <= 0.1).mean(), 96),
            ("Median STV difference", 100 * np.median(stv_apart), "1.5 or less"),
            ("Mean baseline within 2 bpm", 100 * (apart[:, 1] <= 2).mean(), 92),
            ("Accelerations within 1", 100 * (apart[:, 2] <= 1).mean(), 92),
            ("Decelerations within 1", 100 * (apart[:, 3] <= 1).mean(), 92),
        ],
    )
    _compare_methods([Trace(each.samples) for each in load_labelled(data) if each.antenatal])

    samples = read_ctg(data / "ctu-uhb/1001.hea").samples[: 60 * SAMPLES_PER_MINUTE]
    hourly_s = [cpu_seconds(partial(assess, Trace(np.tile(samples, hours)), Options()), 1) / hours for hours in (2, 20)]
    table(
        "Speed",
        ("", "Measured", "Target"),
        [
            (
                "One start on 60 minutes, ms",
                1000 * cpu_seconds(partial(evaluate, samples, Subject(60), PUBLISHED), 20),
                5,
            ),
            ("Time an hour: 20 hours over 2 hours", hourly_s[1] / hourly_s[0], 1.5),
        ],
    )
    patterns = ("ctu-uhb/*.hea", "fhrma/*.fhrm", "morpho/*.fhr", "stvcalc/*.ctg")
    files = [str(path.resolve()) for pattern in patterns for path in sorted(data.glob(pattern))]
    header = ("Method", "Files", "Crashes and numeric warnings", f"Files with an evaluation unlike {RELEASE}'s")
    table("Every CTG, as published", header, (_beside_release(files, method) for method in METHODS))


def _beside_release(files: list[str], method: MethodName) -> tuple[str, int, int, int]:
    with released_tree() as tree:
        command = [sys.executable, "-m", "appliance", "analyse", "--json", "--as-published", "--method", method, *files]
        printed = subprocess.run(command, cwd=tree, capture_output=True, text=True, check=True).stdout
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        ours = json.loads(json.dumps(list(api.analyse(files, method=method, as_published=True))))
    theirs = map(json.loads, printed.splitlines())
    unlike = sum(_unstamped(new) != _unstamped(old) for new, old in zip(ours, theirs, strict=True))
    return method, len(files), sum("error" in each for each in ours), unlike


def _unstamped(result: dict[str, Any]) -> list[dict[str, Any]]:
    """Its evaluations, without the version that made them."""
    return [each | {"version": ""} for each in result.get("evaluations", [])]


def _compare_methods(traces: list[Trace]) -> None:
    rows, verdicts = [], []
    for method in METHODS:
        results = [assess(trace, replace(PUBLISHED, method=method))[0] for trace in traces]
        last = [result.deciding for result in results if result.deciding]
        names = ("stv_ms", "ltv_ms", "basal_bpm", "accelerations", "signal_loss_percent")
        medians = [float(np.median([getattr(each, name) or 0 for each in last])) for name in names]
        verdicts.append([each.verdict for result in results for each in result.evaluations])
        rows.append([method, *medians, sum(result.first_met_minute is not None for result in results)])
    alike = np.mean([first == second for first, second in zip(*verdicts, strict=True)])
    title = f"The two methods on {len(traces)} antenatal traces, as published: medians. {alike:.0%} of verdicts agree"
    table(title, ("", "STV ms", "LTV ms", "Basal bpm", "Accelerations", "Loss %", "Ever met"), rows)
