"""A check is the published test at one minute, together with what the watch then had against the trace."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from appliance.dawes_redman import criteria
from appliance.dawes_redman.centiles import is_judged
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Reason, Verdict
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import Level
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options


@dataclass(frozen=True)
class Check(Evaluation):
    """Its verdict, reasons and cautions are of both together, as they were released. The two stay apart here."""

    failed_rules: tuple[str, ...]  # the published test's own reasons
    withheld_by: tuple[str, ...]  # the codes of the watch's findings


def check_of(test: Evaluation, findings: Iterable[Finding], options: Options) -> Check:
    present = [each for each in findings if each.fetus == test.fetus and each.holds_at(60 * test.minute)]
    rows = [] if options.as_published else [each.row for each in gravest_first(present)]
    withholding = [row for row in rows if row.withholds_green(options)]
    reasons = tuple(dict.fromkeys([*test.reasons, *(row.reason for row in withholding)]))
    notes = [row for row in rows if row.level is Level.NOTE]
    cautions = dict.fromkeys([*test.cautions, *(row.reason for row in notes if row.outlasts)])
    raised_to_reasons = {row.reason for row in notes if row in withholding}
    together: dict[str, Any] = {
        "verdict": verdict_of_check(reasons, test.minute, test.gestation),
        "reasons": reasons,
        "cautions": tuple(each for each in cautions if each not in raised_to_reasons),
    }
    codes = tuple(dict.fromkeys(row.code for row in withholding))
    return Check(**vars(test) | together, failed_rules=test.reasons, withheld_by=codes)


def verdict_of_check(reasons: Sequence[str], minute: int, gestation: Gestation | None) -> Verdict:
    if not is_judged(gestation):
        return Verdict.NOT_APPLICABLE
    if not reasons:
        return Verdict.MET
    return Verdict.NOT_MET if minute >= criteria.TEST_MINUTES else Verdict.NOT_YET


def failed_rules(check: Check) -> list[Finding]:
    """As rows of the table, so that they are worded and ranked like all else. The gravest first."""
    rules = () if check.verdict is Verdict.NOT_APPLICABLE else check.failed_rules
    return gravest_first({finding_for_rule(rule, check) for rule in rules})


def finding_for_rule(rule: str, test: Evaluation) -> Finding:
    return Finding(_code_for(rule, test), test.fetus, 60.0 * test.minute)


def _code_for(rule: str, test: Evaluation) -> str:
    """One rule can fail in ways of different gravity, and a missing figure must not pass for a bad one."""
    match rule:
        case Reason.LOW_STV if test.stv_ms is None:
            return "too_little_signal"
        case Reason.BASAL_RATE if test.basal_bpm is None:
            return "too_little_signal"
        case Reason.LOW_STV if test.minute < criteria.TEST_MINUTES:
            return "stv_not_yet"
        case Reason.LARGE_DECELERATIONS if not criteria.fails_for_good(test.lost_beats):
            return "one_deceleration"
        case Reason.NO_MOVEMENTS if test.twins:
            return "twins_need_accelerations"
    return str(rule)
