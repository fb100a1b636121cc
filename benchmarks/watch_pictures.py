"""A picture of each thing that the watch finds, on real tests and on a synthetic fetus that falls ill at minute 13."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from appliance.arrays import Floats
from appliance.assessor.whole import assess
from appliance.files.signal.ctg import read_ctg
from appliance.findings.table import Level
from appliance.simulator.scenarios import SCENARIOS
from appliance.trace.options import Options
from appliance.trace.samples import SAMPLES_PER_MINUTE, Samples, Trace
from benchmarks.illness import ILLNESSES, Course, Illness

ONSET = 13 * SAMPLES_PER_MINUTE
COLOURS = {Level.ALARM: "#f4a6a0", Level.REVIEW: "#ffe066", Level.ACT: "#fff3c0"}
OTHERS: dict[str, Callable[[Course], Floats]] = {
    "irregular": lambda course: (
        course.bpm * np.select([course.seconds % 9 < 0.25, course.seconds % 9 < 0.75], [1.4, 0.8], 1)
    ),
    "slow sinusoid": lambda course: course.squeezed(0.12) + 7 * np.sin(2 * np.pi * course.seconds / 180),
    "another heart": lambda course: _without_her_pulse(course, course.mother_bpm + 36),
}
# Each picture: the finding, the illness that shows it, and the minutes drawn.
GROUPS = {
    "slow": [
        ("slow_rate", "slow and patchy", 22),
        ("slow_rate", "slow, then lost", 20),
        ("slow_doubled", "slow, shown doubled", 20),
        ("under_baseline", "one long fall", 20),
    ],
    "dips": [
        ("large_decelerations", "one long fall", 22),
        ("repeated_decelerations", "variable decelerations", 30),
        ("late_decelerations", "flat, shallow late dips", 30),
    ],
    "fast": [
        ("very_fast_rate", "very fast", 20),
        ("fast_runs", "very fast in runs", 24),
        ("fixed_rate", "very fast, shown halved", 22),
        ("recent_fast", "lifted to 180", 28),
    ],
    "level": [
        ("rising_baseline", "rising level", 45),
        ("low_baseline", "sinking level", 40),
        ("falling_baseline", "sinking level", 45),
    ],
    "variation": [
        ("recent_flat", "flat under spikes", 40),
        ("low_stv", "flat", 76),
        ("sinusoid", "sinusoid", 28),
        ("slow_sinusoid", "slow sinusoid", 60),
        ("irregular_rhythm", "irregular", 20),
        ("test_pattern", "test pattern", 28),
    ],
    "mother": [
        ("maternal_rate", "the mother, then her probe off", 22),
        ("fetus_not_heard", "the mother", 24),
        ("fetus_not_found", "the mother", 38),
        ("other_heart", "another heart", 24),
    ],
}
# Real non-stress tests, each with the finding that calls it.
REAL = {
    "a268": "repeated_decelerations",
    "f234": "large_decelerations",
    "f572": "large_decelerations",
    "a218": "slow_doubled",
    "a293": "recent_fast",
    "a037": "regular_wave",
    "a318": "recent_flat",
    "f271": "slow_rate",
}


def _without_her_pulse(course: Course, bpm: Floats) -> Floats:
    course.mother_bpm = np.zeros(len(bpm))
    return bpm


def _draw(axes: Axes, code: str, samples: Samples) -> None:
    minutes = np.arange(len(samples)) / SAMPLES_PER_MINUTE
    for bpm, colour in ((samples["mhr_bpm"], "tab:blue"), (samples["fhr_bpm"][:, 0], "black")):
        axes.plot(minutes, np.where(bpm > 0, bpm, np.nan), color=colour, linewidth=0.5)
    axes.plot(minutes, 25 + samples["toco"] * 0.4, color="tab:green", linewidth=0.5)
    found = [each for each in assess(Trace(samples), Options())[0].findings if each.code == code]
    assert found, f"the picture of {code} does not show it"
    for finding in found:
        axes.axvspan(finding.start_s / 60, (finding.end_s or 60 * minutes[-1] + 30) / 60, color=COLOURS[finding.level])
    axes.set(xlim=(8, minutes[-1]), ylim=(25, 245), yticks=(60, 110, 160, 210))
    axes.set_title(found[0].name, fontsize=10, loc="left")
    axes.tick_params(labelsize=8)


def _draw_real(folder: Path, data: Path) -> None:
    figure = pyplot.figure(figsize=(9, 1.9 * len(REAL) / 2), layout="constrained")
    for place, (name, code) in enumerate(REAL.items(), 1):
        axes = figure.add_subplot(len(REAL) // 2, 2, place)
        _draw(axes, code, read_ctg(data / f"nst/{name}.csv").samples)
        axes.set(xlim=(0, 20.5), ylim=(50, 210))
        axes.set_title(name, fontsize=8, loc="right")
    figure.supxlabel("Minutes", fontsize=9)
    figure.supylabel("bpm", fontsize=9)
    figure.savefig(folder / "watch-real.png", dpi=90)


def draw_findings(folder: Path) -> None:
    if data := os.environ.get("CTGBOX_DATA"):
        _draw_real(folder, Path(data))
    illnesses = ILLNESSES | {name: Illness(change, Level.REVIEW, 0) for name, change in OTHERS.items()}
    for group, pictures in GROUPS.items():
        rows = -(-len(pictures) // 2)
        figure = pyplot.figure(figsize=(9, 1.9 * rows), layout="constrained")
        for place, (code, name, minutes) in enumerate(pictures, 1):
            healthy = replace(SCENARIOS["healthy"], minutes=minutes).make().samples
            _draw(figure.add_subplot(rows, 2, place), code, illnesses[name](healthy, ONSET, np.random.default_rng(1)))
        figure.supxlabel("Minutes", fontsize=9)
        figure.supylabel("bpm", fontsize=9)
        figure.savefig(folder / f"watch-{group}.png", dpi=90)
