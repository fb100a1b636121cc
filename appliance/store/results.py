"""A result as a row of the log, both ways. The row holds its own words, so no later release changes what it says."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from appliance.assessor.history import History, checks_of
from appliance.assessor.standing import Outcome
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.findings.table import Level, row_of
from appliance.store.rows import level_from, to_text

FINDING_FIELDS = ("code", "fetus", "start_s", "end_s", "in_doubt", "detail", "onset_s", "across_gap")
ROW_FIELDS = ("level", "calls", "says", "do", "in_doubt", "green", "in_result", "of_the_test")


def result_row(number: int, fetus: int, outcome: Outcome, running_verdict: Verdict) -> dict[str, Any]:
    findings = [
        {name: getattr(each, name) for name in FINDING_FIELDS}
        | {"leads": each in outcome.leading, "row": {name: getattr(each.row, name) for name in ROW_FIELDS}}
        for each in outcome.findings
    ]
    return {
        "recording": number,
        "fetus": fetus,
        "verdict": str(outcome.verdict),
        "running_verdict": str(running_verdict),
        "deciding_minute": outcome.deciding and outcome.deciding.minute,
        "first_met_minute": outcome.first_met_minute,
        "met_from_minute": outcome.met_from_minute,
        "unconfirmed_from_s": outcome.unconfirmed_from_s,
        "findings": to_text(findings),
    }


def listed_findings(text: str) -> list[tuple[Finding, bool]]:
    """Each with whether it leads the result."""
    return [(_finding(each), each["leads"]) for each in json.loads(text)]


def logged_outcome(rows: Mapping[int, dict[str, Any]], history: History, fetus: int, *, is_damaged: bool) -> Outcome:
    """`rows` are the recording's results, by fetus. Where the log has lost one, there is no verdict."""
    row = rows.get(fetus, {})
    written = row.get("findings") or []
    listed, leading = [finding for finding, _ in written], [finding for finding, leads in written if leads]
    unlisted = _unlisted(history, listed)
    if history.extent.ended:
        verdict = row.get("verdict", Verdict.INCOMPLETE)
    else:
        verdict = row.get("running_verdict", Verdict.NOT_YET)
    checks = checks_of(fetus, history.checks, twins=history.extent.twins)
    return Outcome(
        verdict,
        next((each for each in checks if each.minute == row.get("deciding_minute")), None),
        row.get("first_met_minute"),
        _by_level([*listed, *unlisted]),
        _by_level([*leading, *(each for each in unlisted if each.row.is_grave)]),
        row.get("unconfirmed_from_s"),
        row.get("met_from_minute") or (row["deciding_minute"] if verdict is Verdict.MET else None),
        is_lost=is_damaged and not row,
    )


def _finding(written: dict[str, Any]) -> Finding:
    words = {name: written["row"][name] for name in ROW_FIELDS if name != "level"}
    row = replace(row_of(written["code"]).at_level(level_from(written["row"]["level"])), **words)
    return Finding(**{name: written[name] for name in FINDING_FIELDS}, logged_row=row)


def _unlisted(history: History, listed: list[Finding]) -> list[Finding]:
    """A box forgets what can no longer bear on a long recording's verdict. The log still has those findings."""
    mistakes = [hold for hold in history.holds.values() if hold.row.in_result]
    return [
        finding
        for finding in (*history.findings.values(), *mistakes)
        if finding.level is not Level.WAIT
        if not any(each.kind == finding.kind and each.start_s <= finding.start_s <= each.until_s for each in listed)
    ]


def _by_level(findings: list[Finding]) -> tuple[Finding, ...]:
    """Within a level they keep the order in which they were logged."""
    return tuple(sorted(findings, key=lambda each: list(Level).index(each.level)))
