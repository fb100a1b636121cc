"""What a report is about."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from appliance.assessor.results import Result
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
