"""The watch's dips and rises against the experts', and the greens that their decelerations forbid."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from appliance.arrays import Floats, interpolate, spans
from appliance.assessor.whole import assess
from appliance.dawes_redman import criteria, wolf
from appliance.dawes_redman.terms import Verdict
from appliance.trace.options import Options
from appliance.trace.samples import EPOCH_S, RATE_HZ, SAMPLES_PER_MINUTE, Trace
from appliance.watch.whole import whole_shape
from benchmarks.tables import table
from training.folds import unseen
from training.morpho import Marked, load_marked

Span = tuple[float, float]
Reader = Callable[[Marked], tuple[list[Span], list[Span]]]  # decelerations, accelerations

MIN_OVERLAP_S, MAX_LOST_SHARE = 5, 1 / 3
HOUR = 60 * SAMPLES_PER_MINUTE


def _bpm(recording: Marked) -> Floats:
    return recording.samples["fhr_bpm"][:, 0].astype(float)


def by_watch(recording: Marked) -> tuple[list[Span], list[Span]]:
    with unseen(recording.name):
        shape = whole_shape(_bpm(recording), recording.samples)
    assert shape
    return [(each.start_s, each.end_s) for each in shape.dips], [(each.start_s, each.end_s) for each in shape.rises]


def by_wolf(recording: Marked) -> tuple[list[Span], list[Span]]:
    fit = wolf.fit(wolf.clean_samples(_bpm(recording)))
    assert fit
    dips, rises = (
        [(each.start * EPOCH_S, each.end * EPOCH_S) for each in kind] for kind in (fit.decelerations, fit.accelerations)
    )
    return dips, rises


def by_running_median(recording: Marked) -> tuple[list[Span], list[Span]]:
    """The plainest robust baseline, with events of 15 bpm and 15 s."""
    bpm = _bpm(recording)
    second_bpm = median_filter(interpolate(bpm, bpm > 0)[::RATE_HZ], 5)
    above_bpm = second_bpm - median_filter(second_bpm, 900)
    dips, rises = (
        [(float(a), float(b)) for a, b in spans(beyond > 5) if b - a >= 15 and beyond[a:b].max() >= 15]
        for beyond in (-above_bpm, above_bpm)
    )
    return dips, rises


def _matches(found: Sequence[Span], marked: Sequence[Span]) -> int:
    free, count = list(found), 0
    for start, end in marked:
        overlaps_s = [min(end, other_end) - max(start, other_start) for other_start, other_end in free]
        if max(overlaps_s, default=0) > MIN_OVERLAP_S:
            del free[int(np.argmax(overlaps_s))]
            count += 1
    return count


def f1_percents(recordings: list[Marked], read: Reader) -> list[float]:
    totals = np.zeros((2, 2))
    for recording in recordings:
        lost = _bpm(recording) == 0
        experts = (recording.decelerations, recording.accelerations)
        for kind, sides in enumerate(zip(read(recording), experts, strict=True)):
            found, marked = (
                [(a, b) for a, b, *_ in side if lost[round(a * RATE_HZ) : round(b * RATE_HZ)].mean() <= MAX_LOST_SHARE]
                for side in sides
            )
            totals[kind] += 2 * _matches(found, marked), len(found) + len(marked)
    return [float(100 * matched / count) for matched, count in totals]


def greens(recording: Marked, options: Options) -> Counter[str]:
    """Each hour is one test. A green is false if the experts' decelerations that have ended by then fail rule 6."""
    counts: Counter[str] = Counter()
    for first in range(0, len(recording.samples), HOUR):
        with unseen(recording.name):
            (result,) = assess(Trace(recording.samples[first : first + HOUR]), options)
        start_s = first / RATE_HZ + result.extent.lead_in_s
        for evaluation in (each for each in result.evaluations if each.verdict is Verdict.MET):
            ended = [
                each for each in recording.decelerations if start_s < each.end_s <= start_s + evaluation.minute * 60
            ]
            lost_beats = [each.lost_beats or 0 for each in ended]
            counts.update(met=1, false=int(criteria.fails_rule_6(lost_beats, evaluation.minute)))
    return counts


def run(data: Path) -> None:
    recordings = load_marked(data)
    readers = {"The watch, cross-validated": by_watch, "A running median": by_running_median, "wolf": by_wolf}
    rows = [(name, *f1_percents(recordings, read)) for name, read in readers.items()]
    table(
        f"Events against the experts', {len(recordings)} recordings: F1 %", ("", "Decelerations", "Accelerations"), rows
    )
    counts = {
        name: sum((greens(each, options) for each in recordings), Counter[str]())
        for name, options in (
            ("With the watch, cross-validated", Options()),
            ("As published", Options(as_published=True)),
        )
    }
    table(
        "Greens on those traces",
        ("", "Met", "False"),
        [(name, each["met"], each["false"]) for name, each in counts.items()],
    )
