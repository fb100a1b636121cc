"""What a report is about."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, cover, spans
from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation, Spans
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.signs.fast import VERY_FAST_BPM
from appliance.wording.words import Rows

VERY_FAST_CODES = ("very_fast_rate", "fast_runs")


@dataclass(frozen=True)
class Reported:
    box: str
    name: str
    started: str  # in words, with any doubt about the clock
    method: str
    results: Sequence[Result]
    count: int
    samples: Callable[[int, int], Samples]  # from, up to; counted like the marks, from the start of a file
    marks: Sequence[tuple[float, str]] = ()
    remarks: Rows | None = None
    first_sample: int = 0  # what came before it is not drawn


def drawn_evaluations(result: Result) -> Iterator[tuple[Evaluation, float]]:
    """The deciding one, then one for each further hour, each with the time from which it is the one drawn."""
    if result.deciding:
        yield result.deciding, 0.0
    later = [each for each in result.evaluations if TEST_MINUTES < each.minute <= result.extent.signal_until_s / 60]
    for evaluation in later:
        if evaluation.minute % TEST_MINUTES == 0 or evaluation is later[-1]:
            yield evaluation, (evaluation.minute - 1) // TEST_MINUTES * TEST_MINUTES * 60.0


def drawn_false_signal_s(result: Result, bpm: Floats, first_sample: int = 0) -> Spans:
    """Within these samples, timed from the start of the file.

    The test masks a very fast heart as if it were a doubled rate. Where the watch has called it, it is not drawn so.
    """
    times_s = (first_sample + np.arange(len(bpm))) / RATE_HZ - result.extent.lead_in_s
    edges = np.searchsorted(times_s, np.reshape(result.false_signal_s, (-1, 2)))
    false = cover(len(bpm), *edges.T)
    if any(each.code in VERY_FAST_CODES and each.fetus == result.fetus for each in result.findings):
        false &= bpm <= VERY_FAST_BPM
    return tuple(((first_sample + start) / RATE_HZ, (first_sample + end) / RATE_HZ) for start, end in spans(false))
