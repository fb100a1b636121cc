"""One event is one call. The table groups the findings that describe one event into an episode."""

from collections.abc import Iterable
from dataclasses import replace

from appliance.findings.finding import Finding
from appliance.findings.table import Lasts, Level

CLEAR_S = 120  # an alarm or review that returns sooner than this has not cleared
AFTERMATH_S = 600  # how long after one part of an episode a review can still describe the same event


def is_same_episode(first: Finding, second: Finding) -> bool:
    same_fetus = first.fetus == second.fetus or None in (first.fetus, second.fetus)
    return same_fetus and first.row.episode == second.row.episode


def makes_a_call(finding: Finding, others: Iterable[Finding]) -> bool:
    """`others` are the findings of its recording, and may include it."""
    return finding.row.calls and not any(_speaks_for(other, finding) for other in others)


def _speaks_for(earlier: Finding, later: Finding) -> bool:
    """Has the call for `earlier` already fetched someone to all that `later` says?"""
    came_first = (earlier.start_s, earlier.row.rank) < (later.start_s, later.row.rank)
    if not (came_first and earlier.row.calls and is_same_episode(earlier, later)):
        return False
    # What lasts for the whole recording describes a moment, and must not silence the hours after it.
    end_s = earlier.start_s if earlier.row.lasts is Lasts.WHOLE_RECORDING else earlier.until_s
    since_s, has_returned = later.start_s - end_s, earlier.code == later.code
    if later.level is Level.ALARM:
        return has_returned and since_s < CLEAR_S
    if later.level is Level.REVIEW:
        return earlier.row.is_grave and since_s < (CLEAR_S if has_returned else AFTERMATH_S)
    # A review can wait for someone senior, and a lost fetus cannot: it is silent only beside a red or its like.
    return earlier.level is not Level.REVIEW and since_s < 0


def joined(findings: Iterable[Finding]) -> list[Finding]:
    """As a result lists them: an alarm or review that returned before it had cleared is one."""
    whole: list[Finding] = []
    places: dict[tuple[str, int | None], int] = {}
    for finding in sorted(findings, key=lambda each: each.start_s):
        last = whole[places[finding.kind]] if finding.kind in places else None
        if last and finding.row.is_grave and last.until_s <= finding.start_s < last.until_s + CLEAR_S:
            whole[places[finding.kind]] = replace(
                last, end_s=finding.end_s, in_doubt=last.in_doubt and finding.in_doubt
            )
        else:
            places[finding.kind] = len(whole)
            whole.append(finding)
    return whole
