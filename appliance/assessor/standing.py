"""Where a recording stands: the one judge of its verdict and its green lamp.

Everything here is worked out from the history alone, whether that is live, resumed, logged or made from a file.

- Green is lit only when the latest check is met, nothing has withheld green since, and the result is "met".
- The result is "met" only if the deciding check could light green, and nothing overturns it.
- Any alarm or review since the last such check overturns it, and so does a heart that was last heard low.
- Every alarm and review leads the result, whatever the verdict.

A press that the box is waiting for keeps the lamp dark, but says nothing against a check.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from appliance.assessor.history import History, checks_of
from appliance.assessor.reasons import failed_rules
from appliance.dawes_redman.centiles import is_judged
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Verdict
from appliance.findings.episodes import joined
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import Lasts, Level, row_of
from appliance.trace.gestation import Gestation
from appliance.trace.samples import RATE_HZ

GRACE_MINUTES = 10  # for mending a transducer that slipped just as the hour ran out


@dataclass(frozen=True)
class Outcome:
    """Of one fetus."""

    verdict: Verdict
    deciding: Evaluation | None
    first_met_minute: int | None
    findings: tuple[Finding, ...]  # all that the result lists, a twin's too; the gravest first
    leading: tuple[Finding, ...]  # those that must be said before the verdict
    unconfirmed_from_s: float | None  # from when the trace may be another woman's


@dataclass(frozen=True)
class Standing:
    outcomes: tuple[Outcome, ...]  # one a fetus
    verdict: Verdict  # of this moment: "met" exactly while green is lit
    present: tuple[Finding, ...]  # the gravest first
    awaited: tuple[Finding, ...]  # what the next check must find, or find gone

    @property
    def green(self) -> bool:
        return self.verdict is Verdict.MET


def standing_of(history: History) -> Standing:
    fetuses = (1, 2) if history.extent.twins else (1,)
    outcomes = tuple(outcome_of(history, fetus) for fetus in fetuses)
    latest = [check for check in history.checks[-2:] if check.minute == history.checks[-1].minute]
    checked_s = 60 * latest[0].minute if latest else 0
    since = [each for each in (*history.holds.values(), *history.findings.values()) if each.until_s > checked_s]
    withholding = [each for each in since if each.row.withholds_green(history.options)]
    present = tuple(gravest_first({each.kind: each for each in since if each.end_s is None}.values()))
    rules = [rule for check in latest for rule in failed_rules(check)]
    awaited = [rule for rule in rules if rule.level is Level.WAIT]

    verdicts = {each.verdict for each in outcomes} | {check.verdict for check in latest}
    if any(each.verdict is Verdict.NOT_MET for each in outcomes):
        verdict = Verdict.NOT_MET
    elif not latest:
        verdict, awaited = Verdict.WAITING, [Finding("first_check")]
    elif Verdict.NOT_APPLICABLE in verdicts:
        verdict = Verdict.NOT_APPLICABLE
    elif len(latest) < len(fetuses):
        verdict, awaited = Verdict.NOT_YET, [*awaited, Finding("second_fetus")]
    elif verdicts == {Verdict.MET} and not withholding and not history.extent.ended:
        verdict = Verdict.NOT_YET if any(each.row.green == "waits" for each in present) else Verdict.MET
    else:
        verdict = Verdict.NOT_YET
        if not rules and all(each.end_s is not None for each in withholding):
            weeks_changed = any(each.code == "gestation_changed" for each in withholding)
            awaited = [Finding("gestation_changed" if weeks_changed else "interrupted")]
    return Standing(outcomes, verdict, present, tuple(awaited))


def outcome_of(history: History, fetus: int) -> Outcome:
    extent, watched = history.extent, not history.options.as_published
    test = progress_of(history.checks, fetus, extent.signal_until_s, twins=extent.twins)
    questions = [Finding("same_woman", None, gap.end / RATE_HZ) for gap in history.questions]
    mistakes = [hold for hold in history.holds.values() if hold.code == "settings"]
    seen = [each for each in history.findings.values() if each.level is not Level.WAIT]
    grave = [each for each in seen if each.row.is_grave and watched]

    def could_light_green(check: Evaluation) -> bool:
        against = (*grave, *mistakes, *questions)
        return check.verdict is Verdict.MET and not any(each.holds_at(60 * check.minute) for each in against)

    met = list(filter(could_light_green, test.checks))
    against = [each for each in grave if each.until_s > (60 * met[-1].minute if met else 0)]
    # A test that was never met, and that more time could still have mended, is unfinished and not failed.
    is_overturned = any(met or each.row.lasts is Lasts.WHOLE_RECORDING for each in against)
    was_last_heard_low = any(each.row.bars_met and each.end_s is None for each in seen)
    weeks_are_outside = any(each.code == "weeks_outside" and each.end_s is None for each in history.holds.values())
    if test.deciding and (weeks_are_outside or test.deciding.verdict is Verdict.NOT_APPLICABLE):
        verdict = Verdict.NOT_APPLICABLE
    elif test.has_failed or (is_overturned and extent.seconds >= 60 * test.last_minute):
        verdict = Verdict.NOT_MET
    elif is_overturned or (met and was_last_heard_low):
        verdict = Verdict.NOT_MET if extent.ended else Verdict.NOT_YET
    elif met and met[-1] is test.deciding and not questions:
        verdict = Verdict.MET
    else:
        verdict = Verdict.INCOMPLETE if extent.ended else Verdict.NOT_YET

    def leads(finding: Finding) -> bool:
        """All that is grave, and what was not mended in time. Taking the belts off needs no mending."""
        left_open = finding.end_s is None and (finding.start_s <= extent.signal_until_s or finding.row.bars_met)
        spoiled_check = test.deciding is not None and finding.holds_at(60 * test.deciding.minute)
        return finding.row.is_grave or (finding.level is Level.ACT and (left_open or spoiled_check))

    findings = tuple(gravest_first([*joined(seen), *mistakes, *questions]))
    unconfirmed_from_s = min((each.start_s for each in questions), default=None)
    first_met_minute = met[0].minute if met else None
    return Outcome(
        verdict, test.deciding, first_met_minute, findings, tuple(filter(leads, findings)), unconfirmed_from_s
    )


@dataclass(frozen=True)
class Progress:
    """How far one fetus's test has come."""

    last_minute: float  # of the test
    checks: list[Evaluation]  # those that count: the belts come off before a recording ends
    deciding: Evaluation | None
    has_failed: bool


def progress_of(all_checks: Sequence[Evaluation], fetus: int, signal_until_s: float, *, twins: bool) -> Progress:
    last_minute = last_minute_of_test(all_checks)
    heard = [each for each in checks_of(fetus, all_checks, twins=twins) if 60 * each.minute <= signal_until_s]
    checks = [each for each in heard if each.minute <= last_minute]
    last = checks[-1] if checks else None
    if last is None or last.verdict is not Verdict.NOT_MET:
        return Progress(last_minute, checks, last, has_failed=False)

    # A test that was met until something mendable spoiled its last check stands, if it is soon met again.
    met = [each for each in heard if each.verdict is Verdict.MET and abs(each.minute - last_minute) <= GRACE_MINUTES]
    met_before = [each for each in met if each.minute < last_minute]
    if not met_before or not all(row_of(each).passes for each in last.reasons):
        return Progress(last_minute, checks, last, has_failed=True)
    if met[-1].minute > last_minute:
        return Progress(last_minute, checks, met_before[-1], has_failed=False)
    return Progress(last_minute, checks, last, has_failed=heard[-1].minute >= last_minute + GRACE_MINUTES)


def last_minute_of_test(checks: Sequence[Evaluation]) -> float:
    """A recording that was split off over an hour late has no earlier check, so its first one is its test."""
    return max(TEST_MINUTES, checks[0].minute) if checks else inf


def verdict_of_check(reasons: Sequence[str], minute: int, gestation: Gestation | None) -> Verdict:
    if not is_judged(gestation):
        return Verdict.NOT_APPLICABLE
    if not reasons:
        return Verdict.MET
    return Verdict.NOT_MET if minute >= TEST_MINUTES else Verdict.NOT_YET
