"""The standing of the release that wrote format 3. It reads only findings that carry that release's rows."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

from appliance.assessor.checks import Check
from appliance.assessor.history import History, checks_of
from appliance.assessor.standing import Outcome
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import FORMAT_3_TABLE, Lasts, Level
from appliance.trace.samples import RATE_HZ

TEST_MINUTES = 60
GRACE_MINUTES = 10
CLEAR_S = 120


def outcome_in_format_3(history: History, fetus: int) -> Outcome:
    extent, watched = history.extent, not history.options.as_published
    last_minute = max(TEST_MINUTES, history.checks[0].minute) if history.checks else inf
    checks, deciding, has_failed = _test(history, fetus, last_minute)
    questions = open_questions(history)
    mistakes = [hold for hold in history.holds.values() if hold.code == "settings"]
    seen = [each for each in history.findings.values() if each.level is not Level.WAIT]
    grave = [each for each in seen if each.row.is_grave and watched]

    barring = (*grave, *mistakes, *questions)
    met = [each for each in checks if each.verdict is Verdict.MET]
    met = [check for check in met if not any(each.holds_at(60 * check.minute) for each in barring)]
    against = [each for each in grave if each.until_s > (60 * met[-1].minute if met else 0)]
    is_overturned = any(met or each.row.lasts is Lasts.WHOLE_RECORDING for each in against)
    was_last_heard_low = any(each.row.bars_met and each.end_s is None for each in seen)
    weeks_are_outside = any(each.code == "weeks_outside" and each.end_s is None for each in history.holds.values())
    if deciding and (weeks_are_outside or deciding.verdict is Verdict.NOT_APPLICABLE):
        verdict = Verdict.NOT_APPLICABLE
    elif has_failed or (is_overturned and extent.seconds >= 60 * last_minute):
        verdict = Verdict.NOT_MET
    elif is_overturned or (met and was_last_heard_low):
        verdict = Verdict.NOT_MET if extent.ended else Verdict.NOT_YET
    elif met and met[-1] is deciding and not questions:
        verdict = Verdict.MET
    else:
        verdict = Verdict.INCOMPLETE if extent.ended else Verdict.NOT_YET

    def leads(finding: Finding) -> bool:
        left_open = finding.end_s is None and (finding.start_s <= extent.signal_until_s or finding.row.bars_met)
        spoiled_check = deciding is not None and finding.holds_at(60 * deciding.minute)
        return finding.row.is_grave or (finding.level is Level.ACT and (left_open or spoiled_check))

    findings = tuple(gravest_first([*_joined(seen), *mistakes, *questions]))
    unconfirmed_from_s = min((each.start_s for each in questions), default=None)
    first_met_minute = met[0].minute if met else None
    return Outcome(verdict, deciding, first_met_minute, findings, tuple(filter(leads, findings)), unconfirmed_from_s)


def open_questions(history: History) -> list[Finding]:
    row = replace(FORMAT_3_TABLE["same_woman"], in_result=True)
    return [Finding(row.code, None, gap.end / RATE_HZ, logged_row=row) for gap in history.questions]


def _test(history: History, fetus: int, last_minute: float) -> tuple[list[Check], Check | None, bool]:
    """The checks that count, the one that decides, and whether the test has failed."""
    extent = history.extent
    heard = [
        each
        for each in checks_of(fetus, history.checks, twins=extent.twins)
        if 60 * each.minute <= extent.signal_until_s
    ]
    checks = [each for each in heard if each.minute <= last_minute]
    last = checks[-1] if checks else None
    if last is None or last.verdict is not Verdict.NOT_MET:
        return checks, last, False
    met = [each for each in heard if each.verdict is Verdict.MET and abs(each.minute - last_minute) <= GRACE_MINUTES]
    met_before = [each for each in met if each.minute < last_minute]
    passing = {code for code, row in FORMAT_3_TABLE.items() if row.passes}
    if not met_before or not passing.issuperset(last.reasons):
        return checks, last, True
    if met[-1].minute > last_minute:
        return checks, met_before[-1], False
    return checks, last, heard[-1].minute >= last_minute + GRACE_MINUTES


def _joined(findings: Iterable[Finding]) -> list[Finding]:
    whole: list[Finding] = []
    places: dict[tuple[str, int | None], int] = {}
    for finding in sorted(findings, key=lambda each: each.start_s):
        last = whole[places[finding.kind]] if finding.kind in places else None
        if last and finding.row.is_grave and last.until_s <= finding.start_s < last.until_s + CLEAR_S:
            in_doubt = last.in_doubt and finding.in_doubt
            whole[places[finding.kind]] = replace(last, end_s=finding.end_s, in_doubt=in_doubt)
        else:
            places[finding.kind] = len(whole)
            whole.append(finding)
    return whole
