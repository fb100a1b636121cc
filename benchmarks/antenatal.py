"""Real non-stress tests against their model-labelled readings, each judged by networks that never saw it."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from appliance.assessor.results import Result
from appliance.assessor.whole import assess
from appliance.dawes_redman.terms import Verdict
from appliance.findings.table import Level
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples, Trace
from benchmarks.tables import on_every_core, table
from training.folds import unseen
from training.nst import NonStressTest, load_tests

IN_TIME_MINUTES = 2
NOISE_BPM, LATEST_START_S = 0.25, 60
LOST_SIGNAL = ("no_signal", "signal_loss", "fetus_not_heard", "lost_while_slow")


@dataclass(frozen=True)
class Judged:
    name: str
    reading: str
    plain_by_minute: float | None
    result: Result

    @property
    def is_called_in_time(self) -> bool:
        called_s = [self.result.extent.lead_in_s + each.start_s for each in self.result.grave]
        return bool(called_s and self.plain_by_minute and min(called_s) / 60 <= self.plain_by_minute + IN_TIME_MINUTES)


def _as_recorded(samples: Samples, rng: np.random.Generator) -> None:
    pass


def _with_noise(samples: Samples, rng: np.random.Generator) -> None:
    """The files hold whole bpm, once a second. A bedside monitor sends quarters, four times a second."""
    bpm = samples["fhr_bpm"][:, 0]
    bpm += np.round(4 * rng.normal(0, NOISE_BPM, len(bpm))) / 4 * (bpm > 0)


def _started_later(samples: Samples, rng: np.random.Generator) -> None:
    first = int(np.argmax(samples["fhr_bpm"][:, 0] > 0))
    samples["fhr_bpm"][: first + rng.integers(1, LATEST_START_S * RATE_HZ)] = 0


Change = Callable[[Samples, np.random.Generator], None]
WAYS: dict[str, tuple[Change, Options]] = {
    "The box": (_as_recorded, Options()),
    "With noise": (_with_noise, Options()),
    "Started later": (_started_later, Options()),
    "As published": (_as_recorded, Options(as_published=True)),
}
COUNTED: dict[str, Callable[[Judged], bool]] = {
    "called": lambda each: bool(each.result.grave),
    "called in time": lambda each: each.is_called_in_time,
    "red": lambda each: any(finding.level is Level.ALARM for finding in each.result.findings),
    "met at the end": lambda each: each.result.verdict is Verdict.MET,
    "asked for her pulse": lambda each: any(finding.code == "pulse_not_confirmed" for finding in each.result.findings),
    'asked "Same woman?"': lambda each: any(finding.code == "same_woman" for finding in each.result.findings),
    "any CHECK but for a lost signal": lambda each: any(
        finding.level is Level.ACT and finding.code not in LOST_SIGNAL for finding in each.result.findings
    ),
}
SHOWN = {
    "call": ("called", "called in time", "met at the end"),
    "fine": (
        "called",
        "red",
        "any CHECK but for a lost signal",
        'asked "Same woman?"',
        "asked for her pulse",
        "met at the end",
    ),
    "wait": ("called", "red"),
}


def judged(test: NonStressTest, way: str) -> Judged:
    (change, options), samples = WAYS[way], test.samples.copy()
    change(samples, np.random.default_rng(zlib.crc32(test.name.encode())))
    with unseen(test.name):
        return Judged(test.name, test.reading, test.plain_by_minute, assess(Trace(samples), options, test.gestation)[0])


def run(data: Path) -> None:
    tests = [test for test in load_tests(data) if test.reading in SHOWN]
    ways = {way: on_every_core(partial(judged, way=way), tests) for way in WAYS}
    rows: list[tuple[object, ...]] = []
    for reading, names in SHOWN.items():
        groups = [[each for each in found if each.reading == reading] for found in ways.values()]
        rows += [
            (f"`{reading}`: {name}", len(groups[0]), *(sum(map(COUNTED[name], group)) for group in groups))
            for name in names
        ]
    called = [{each.name for each in found if each.result.grave} for found in ways.values()]
    rows.append(("Called otherwise than by the box", len(tests), *(len(each ^ called[0]) for each in called)))
    table("Antenatal non-stress tests, by their model-labelled reading", ("", "Tests", *WAYS), rows)
    for way in list(WAYS)[:-1]:
        missed = [each.name for each in ways[way] if each.reading == "call" and not each.result.grave]
        needless = [each.name for each in ways[way] if each.reading == "fine" and each.result.grave]
        print(f"\n{way}. Missed: {', '.join(missed) or 'none'}. Fine, but called: {', '.join(needless) or 'none'}.")
