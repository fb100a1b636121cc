"""What a midwife writes in the notes when a recording has ended."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.findings.table import Level
from appliance.trace.gestation import Gestation

KEPT_RECORDINGS = 10
REMEMBERED_S = 3600


@dataclass(frozen=True)
class Summary:
    """Of one fetus."""

    number: int
    twin: int | None
    started: datetime | None  # None if the clock was not set
    minutes: int
    verdict: Verdict
    minute: int | None = None  # for her notes
    is_provisional: bool = False  # its STV is from under an hour
    stv_ms: float | None = None
    basal_bpm: float | None = None
    worst: Finding | None = None
    weeks: int | None = None
    caveat: Finding | None = None  # such as what green was still waiting for
    why_ended: str | None = None
    is_damaged: bool = False  # in the log


def summarise(
    number: int,
    started: datetime | None,
    results: Sequence[Result],
    gestation: Gestation | None,
    why: str | None,
    *,
    is_damaged: bool = False,
) -> tuple[Summary, ...]:
    return tuple(
        Summary(
            number,
            result.fetus if result.extent.twins else None,
            started,
            round(result.extent.signal_until_s / 60),
            result.verdict,
            result.minute_for_notes,
            result.deciding is not None and result.deciding.minute < TEST_MINUTES,
            result.deciding.stv_ms if result.deciding else None,
            result.deciding.basal_bpm if result.deciding else None,
            next(iter(result.leading), None),
            gestation.weeks if gestation else None,
            next(
                (each for each in result.findings if each.row.in_result or (each.row.waits and each.end_s is None)),
                None,
            ),
            why,
            is_damaged,
        )
        for result in results
    )


def call_to_remember(
    earlier: Sequence[Summary], now: datetime | None, since_s: float, *, is_same_heart: bool
) -> Finding | None:
    """A power cut, a long break or a wrong press must not wipe out an alarm or a review.

    The latest comes first, and ended `since_s` ago or more. Only a test that was ended by hand closes a visit.
    """
    for each in earlier:
        if now and each.started:
            since_s = max(since_s, (now - each.started).total_seconds() - 60 * each.minutes)
        if since_s > REMEMBERED_S or (each.why_ended == "button" and not (is_same_heart and each is earlier[0])):
            return None
        if each.worst and each.worst.row.is_grave:
            call = "an alarm" if each.worst.level is Level.ALARM else "a review"
            return Finding("called_before", detail=f"No.{each.number} had {call}")
        since_s += 60 * each.minutes
    return None
