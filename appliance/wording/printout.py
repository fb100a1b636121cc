"""A result as a clinician reads it, for the terminal and the report alike."""

from appliance.assessor.checks import Check, finding_for_rule
from appliance.assessor.results import Result
from appliance.assessor.standing import is_beyond_waiting
from appliance.dawes_redman.criteria import fails_for_good
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.findings.table import Level, row_of
from appliance.wording import words

SAME_MOMENT_S = 20


def worst_words(result: Result) -> str:
    """The line that comes before the verdict, if anything must."""
    if not result.leading:
        return ""
    worst = result.leading[0]
    return f"{worst.level.word.upper()}: {_occurrence(worst, result, worst.name)}"


def verdict_words(result: Result) -> str:
    deciding, first_met = result.deciding, result.first_met_minute
    if result.is_lost:
        return "No result: the log has lost it"
    if result.verdict is Verdict.INCOMPLETE and result.unconfirmed_from_s is not None:
        return "No result: the trace may be of two women"
    text = words.VERDICTS[result.verdict]
    if result.verdict is Verdict.MET:
        return f"{text} at {result.minute_for_notes} minutes"
    if deciding and deciding.verdict is result.verdict is not Verdict.NOT_APPLICABLE:
        text += f" at {deciding.minute} minutes"
    text += f"; they held earlier, at {first_met} minutes" * (first_met is not None)
    if result.verdict is Verdict.INCOMPLETE and not result.grave:  # else what to do stands above it
        text += ". Repeat the test" if _is_beyond_waiting(result) else ". Go on, or repeat the test"
    return text


def check_words(check: Check, result: Result) -> str:
    """One check's verdict, as the standing has it."""
    if check.verdict is Verdict.MET and result.objections_to(check):
        return "withheld"
    return check.verdict.replace("not_applicable", "none").replace("_", " ")


def _is_beyond_waiting(result: Result) -> bool:
    return is_beyond_waiting(result.findings) or bool(result.deciding and fails_for_good(result.deciding.lost_beats))


def headline(result: Result) -> str:
    return ". ".join(filter(None, (worst_words(result), verdict_words(result))))


def remarks(result: Result, *, with_rules: bool = True) -> words.Rows:
    """Findings, reasons and cautions together, the gravest first. Times count from the start of the file."""
    ranked = [(finding.row.rank, finding.level.word, text) for finding, text in _findings(result)]
    deciding, extent = result.deciding, result.extent
    if deciding:
        ranked += _reasons(deciding, result, with_rules=with_rules)
    rows = list(dict.fromkeys((label, text) for _, label, text in sorted(ranked, key=lambda each: each[0])))
    if deciding is None and (result.is_lost or result.verdict is Verdict.MET):
        return rows
    if deciding is None:
        short = "Under 10 minutes from the first fetal signal to the last" if extent.seconds else "No fetal signal"
        return [*rows, ("Reason", short if extent.signal_until_s < 600 else "It was not judged")]
    if false_s := sum(end - start for start, end in result.false_signal_s):
        rows.append(("False signal", f"{words.span(false_s)} masked and counted as lost"))
    later = result.checks_after_test
    if later and result.unconfirmed_from_s is None:
        rows.append(
            ("After the test", f"The last hour, at {later[-1].minute} minutes: {check_words(later[-1], result)}")
        )
    return rows


def shown_findings(result: Result) -> list[Finding]:
    """Without the loss of signal that taking the belts off makes."""
    return [each for each in result.findings if each in result.leading or each.start_s <= result.extent.signal_until_s]


def _findings(result: Result) -> list[tuple[Finding, str]]:
    """One line for each kind, however often it came."""
    by_kind: dict[tuple[str, int | None], list[Finding]] = {}
    for finding in shown_findings(result):
        if finding.row.is_grave or finding.fetus in (result.fetus, None):
            by_kind.setdefault(finding.kind, []).append(finding)
    lines = []
    for first, *again in by_kind.values():
        if first.level is not Level.NOTE:
            more = f", and {len(again)} more {'time' if len(again) == 1 else 'times'}" if again else ""
            called = words.span(result.extent.lead_in_s + first.start_s)
            is_late = first.row.calls and first.start_s - first.began_s >= SAME_MOMENT_S
            lines.append(
                (first, _occurrence(first, result, first.words) + more + f". The box called at {called}" * is_late)
            )
        elif first.row.outlasts or first.row.in_result or [first, *again][-1].end_s is None:
            lines.append((first, first.words))
    return lines


def _reasons(deciding: Check, result: Result, *, with_rules: bool) -> list[tuple[tuple[int, int], str, str]]:
    """The failed rules with their figures, and whatever else the check names that no finding has said."""
    said = [each.row for each in result.findings if each.fetus == deciding.fetus]
    is_judged, can_wait = deciding.verdict is not Verdict.NOT_APPLICABLE, not _is_beyond_waiting(result)
    rows = [
        (finding_for_rule(rule, deciding).row.rank, "Reason", words.explain(rule, deciding, can_wait=can_wait))
        for rule in (deciding.failed_rules if is_judged and with_rules else ())
    ]
    for row in map(row_of, deciding.withheld_by if is_judged else ()):
        is_said = row.code in {each.code for each in said} or row.reason in deciding.failed_rules
        if not is_said and (can_wait or row.level is not Level.WAIT):
            rows.append((row.rank, "Reason", Finding(row.code).name))
    cautions = [*deciding.cautions, *words.unwatched_cautions(deciding) * result.as_published]
    unsaid = [code for code in cautions if code not in {each.reason for each in said}]
    return rows + [(row_of(code).rank, "Note", Finding(code).words) for code in unsaid]


def _occurrence(finding: Finding, result: Result, text: str) -> str:
    whose = f"Fetus {finding.fetus}: " if result.extent.twins and finding.fetus else ""
    start_s = result.extent.lead_in_s + finding.began_s
    start = f"{words.span(start_s)} into the recording" if start_s >= 1 else "from the start"
    until = "" if finding.end_s is None else f", for {words.span(finding.end_s - finding.began_s)}"
    mixed = "; judged together with the woman before" if finding.across_gap else ""
    return f"{whose}{text} ({start}{until}{mixed})"
