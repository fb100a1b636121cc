"""Which findings call, and which calls still wait for OK. Both follow from the history alone."""

from appliance.assessor.history import History
from appliance.findings.episodes import makes_a_call
from appliance.findings.finding import Finding


def waiting_calls(history: History) -> list[Finding]:
    """One of each kind, in order of time. A call to mend something lapses once that is mended."""
    waiting: dict[tuple[str, int | None], Finding] = {}
    for finding in history.findings.values():
        if finding.key in history.called and finding.key not in history.acknowledged and not _is_mended(finding):
            waiting.setdefault(finding.kind, finding)
    return sorted(waiting.values(), key=lambda each: each.start_s)


def due_calls(history: History) -> list[Finding]:
    """Those that must call now. A call that lapsed unanswered fetched nobody, so it speaks for nothing else."""
    calling = [each for each in history.findings.values() if each.row.calls]
    speaking = [each for each in calling if each.key in history.acknowledged or not _is_mended(each)]
    new = [each for each in calling if each.key not in history.called and not _is_mended(each)]
    return [each for each in new if makes_a_call(each, speaking)]


def _is_mended(finding: Finding) -> bool:
    return not finding.row.is_grave and finding.end_s is not None
