"""What the box makes of an ordinary day: real non-stress tests, each judged by weights that never saw it."""

from collections.abc import Callable
from pathlib import Path

from appliance.assessor.results import Result
from appliance.assessor.whole import assess
from appliance.dawes_redman.terms import Verdict
from appliance.findings.table import Level
from appliance.trace.options import Options
from appliance.trace.samples import Trace
from benchmarks.tables import on_every_core, table
from training.folds import HELD_OUT_FOLD, fold_of, unseen
from training.nst import NonStressTest, load_tests

LOST_SIGNAL = ("no_signal", "signal_loss", "fetus_not_heard", "lost_while_slow")
COUNTED: dict[str, Callable[[Result], bool]] = {
    "Met at the end": lambda result: result.verdict is Verdict.MET,
    'Told "mother\'s pulse?"': lambda result: any(
        "mother" in each.name.lower() for each in result.findings if each.level is not Level.NOTE
    ),
    "With any CHECK but for a lost signal": lambda result: any(
        each.level is Level.ACT and each.code not in LOST_SIGNAL for each in result.findings
    ),
    "With a call": lambda result: any(each.row.calls for each in result.findings),
    "With a red call": lambda result: any(each.level is Level.ALARM for each in result.findings),
}


def judged(test: NonStressTest) -> tuple[Result, Result]:
    """As published, and as the box does."""
    with unseen(test.name):
        published, ours = (
            assess(Trace(test.samples), Options(as_published=each), test.gestation)[0] for each in (True, False)
        )
    return published, ours


def run(data: Path) -> None:
    tests = load_tests(data)
    pairs = list(zip(tests, on_every_core(judged, tests), strict=True))
    groups = {
        "Labelled normal": [results for test, results in pairs if test.is_normal],
        "Of those, kept out of the design": [
            results for test, results in pairs if test.is_normal and fold_of(test.name) == HELD_OUT_FOLD
        ],
        "All others": [results for test, results in pairs if not test.is_normal],
    }
    rows = [
        ("Tests", *map(len, groups.values())),
        (
            "Met at the end, as published",
            *(sum(each.verdict is Verdict.MET for each, _ in group) for group in groups.values()),
        ),
        *(
            (name, *(sum(holds(ours) for _, ours in group) for group in groups.values()))
            for name, holds in COUNTED.items()
        ),
    ]
    table(f"{len(tests)} antenatal non-stress tests", ("", *groups), rows)
