"""What a report is about."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.trace.samples import Samples
from appliance.wording.words import Rows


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
    later = result.checks_after_test
    for evaluation in later:
        if evaluation.minute % TEST_MINUTES == 0 or evaluation is later[-1]:
            yield evaluation, (evaluation.minute - 1) // TEST_MINUTES * TEST_MINUTES * 60.0
