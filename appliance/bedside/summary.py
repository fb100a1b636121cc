"""What a midwife writes in the notes when a recording has ended."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from appliance.assessor.results import Result
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.trace.gestation import Gestation

KEPT_RECORDINGS = 10


@dataclass(frozen=True)
class Summary:
    """Of one fetus."""

    number: int
    twin: int | None
    started: datetime | None  # None if the clock was not set
    minutes: int
    verdict: Verdict
    deciding_minute: int | None
    stv_ms: float | None
    basal_bpm: float | None
    worst: Finding | None
    weeks: int | None
    unanswered: Finding | None = None  # what green was still waiting for


def summarise(
    number: int, started: datetime | None, results: Sequence[Result], gestation: Gestation | None
) -> tuple[Summary, ...]:
    return tuple(
        Summary(
            number,
            result.fetus if result.extent.twins else None,
            started,
            round(result.extent.signal_until_s / 60),
            result.verdict,
            result.deciding.minute if result.deciding else None,
            result.deciding.stv_ms if result.deciding else None,
            result.deciding.basal_bpm if result.deciding else None,
            next(iter(result.leading), None),
            gestation.weeks if gestation else None,
            next((each for each in result.findings if each.row.green == "waits" and each.end_s is None), None),
        )
        for result in results
    )
