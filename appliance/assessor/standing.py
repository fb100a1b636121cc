"""Where a recording stands: the one judge of its verdict and its green lamp.

Everything here is worked out from the history alone, whether that is live, resumed, logged or made from a file.

- Green is lit only when the latest check is met, nothing has withheld green since, and the result is "met".
- The result is "met" only if the deciding check could light green, and nothing overturns it.
- Any alarm or review since the last such check overturns it, and so does a heart that was last heard low.
- Every alarm and review leads the result, whatever the verdict.

A press that the box is waiting for keeps the lamp dark, but says nothing against a check.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from math import inf

from appliance.assessor.checks import Check, failed_rules
from appliance.assessor.history import History, checks_of
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import Verdict
from appliance.findings.episodes import joined
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import Lasts, Level, row_of
from appliance.trace.samples import RATE_HZ

GRACE_MINUTES = 10  # for mending a transducer that slipped just as the hour ran out
RECENT_S = 600
QUESTION, FIRST_CHECK, SECOND_FETUS, INTERRUPTED = "same_woman", "first_check", "second_fetus", "interrupted"


@dataclass(frozen=True)
class Outcome:
    """Of one fetus."""

    verdict: Verdict
    deciding: Check | None
    first_met_minute: int | None
    findings: tuple[Finding, ...]  # all that the result lists, a twin's too; the gravest first
    leading: tuple[Finding, ...]  # those that must be said before the verdict
    unconfirmed_from_s: float | None  # from when the trace may be another woman's
    met_from_minute: int | None = None  # since when a result of "met" has held without a break
    is_overturned: bool = False
    is_lost: bool = False  # to damage in the log

    @property
    def minute_for_notes(self) -> int | None:
        """The one that the screen, the paper and the report all give."""
        return self.met_from_minute or (self.deciding.minute if self.deciding else None)


@dataclass(frozen=True)
class Standing:
    outcomes: tuple[Outcome, ...]  # one a fetus
    verdict: Verdict  # of this moment: "met" exactly while green is lit
    latest: tuple[Check, ...]
    present: tuple[Finding, ...]  # the gravest first
    awaited: tuple[Finding, ...]  # what the next check must find, or find gone
    unmet: tuple[int, ...]  # the fetuses of whom a "met" that was given out must now be unsaid

    @property
    def green(self) -> bool:
        return self.verdict is Verdict.MET


def standing_of(history: History) -> Standing:
    outcomes = tuple(outcome_of(history, fetus) for fetus in _fetuses(history))
    last_two = [check for check in history.checks[-2:] if check.minute == history.checks[-1].minute]
    latest = [check for check in last_two if check.fetus in _fetuses(history)]
    checked_s = 60 * latest[0].minute if latest else 0
    since = [each for each in (*history.holds.values(), *history.findings.values()) if each.until_s > checked_s]
    withholding = [each for each in since if each.row.withholds_green(history.options)]
    present = gravest_first({each.kind: each for each in since if each.end_s is None}.values())
    rules = [rule for check in latest for rule in failed_rules(check)]
    awaited = [rule for rule in rules if rule.level is Level.WAIT]

    verdicts = {each.verdict for each in outcomes} | {check.verdict for check in latest}
    if any(each.verdict is Verdict.NOT_MET for each in outcomes):
        verdict = Verdict.NOT_MET
    elif not latest:
        verdict, awaited = Verdict.WAITING, [Finding(FIRST_CHECK)]
    elif Verdict.NOT_APPLICABLE in verdicts:
        verdict = Verdict.NOT_APPLICABLE
    elif len(latest) < len(outcomes):
        verdict, awaited = Verdict.NOT_YET, [*awaited, Finding(SECOND_FETUS)]
    elif verdicts == {Verdict.MET} and not withholding and not history.extent.ended:
        verdict = Verdict.NOT_YET if any(each.row.waits for each in present) else Verdict.MET
    else:
        verdict = Verdict.NOT_YET
        if not rules and all(each.end_s is not None for each in withholding):
            passed = [Finding(each.code) for each in withholding if each.fetus is None and each.level is Level.WAIT]
            awaited = gravest_first([*passed, Finding(INTERRUPTED)])[:1]
    if is_beyond_waiting(present):
        present, awaited = [each for each in present if each.level is not Level.WAIT], []

    may_be_another = bool(history.questions) or any(each.row.doubts_woman for each in present)
    unmet = tuple(
        fetus
        for fetus, each in enumerate(outcomes, 1)
        if each.verdict is not Verdict.MET and (each.is_overturned or not may_be_another)
    )
    return Standing(outcomes, verdict, tuple(latest), tuple(present), tuple(awaited), unmet)


def is_beyond_waiting(findings: Iterable[Finding]) -> bool:
    """Then nothing may say that more time will do."""
    return any(each.row.lasts is Lasts.WHOLE_RECORDING for each in findings)


def objections_to(check: Check, findings: Iterable[Finding], *, as_published: bool) -> list[Finding]:
    """What keeps a check from lighting green whatever its own verdict, such as a twin's review."""

    def objects(finding: Finding) -> bool:
        row = finding.row
        return (row.is_grave and not as_published) or (row.in_result and row.green == "out")

    return [each for each in findings if each.holds_at(60 * check.minute) and objects(each)]


def outcome_of(history: History, fetus: int) -> Outcome:
    extent = history.extent
    test = progress_of(history.checks, fetus, extent.signal_until_s, twins=extent.twins)
    seen, others = [each for each in history.findings.values() if each.level is not Level.WAIT], _not_in_trace(history)
    grave = [each for each in seen if each.row.is_grave and not history.options.as_published]
    met = [check for check in test.checks if _could_light_green(check, history)]
    against = [each for each in grave if each.until_s > (60 * met[-1].minute if met else 0)]
    # A test that was never met, and that more time could still have mended, is unfinished and not failed.
    is_overturned = bool(met and against) or is_beyond_waiting(against)
    is_barred = bool(met) and any(each.row.bars_met and each.end_s is None for each in seen)
    is_void = any(each.row.voids and each.end_s is None for each in history.holds.values())
    if test.deciding and (is_void or test.deciding.verdict is Verdict.NOT_APPLICABLE):
        verdict = Verdict.NOT_APPLICABLE
    elif test.has_failed or (is_overturned and extent.seconds >= 60 * test.last_minute):
        verdict = Verdict.NOT_MET
    elif is_overturned or is_barred:
        verdict = Verdict.NOT_MET if extent.ended else Verdict.NOT_YET
    elif met and met[-1] is test.deciding and not history.questions:
        verdict = Verdict.MET
    else:
        verdict = Verdict.INCOMPLETE if extent.ended else Verdict.NOT_YET

    def leads(finding: Finding) -> bool:
        """All that is grave, and what was not mended in time. Taking the belts off needs no mending."""
        left_open = finding.end_s is None and (finding.start_s <= extent.signal_until_s or finding.row.bars_met)
        spoiled_check = test.deciding is not None and finding.holds_at(60 * test.deciding.minute)
        return finding.row.is_grave or (finding.level is Level.ACT and (left_open or spoiled_check))

    findings = tuple(gravest_first([*joined(seen), *others]))
    return Outcome(
        verdict,
        test.deciding,
        met[0].minute if met else None,
        findings,
        tuple(filter(leads, findings)),
        min((gap.end / RATE_HZ for gap in history.questions), default=None),
        _met_from_minute(history, fetus, met[-1].minute, grave) if verdict is Verdict.MET else None,
        is_overturned or is_barred,
    )


def _fetuses(history: History) -> tuple[int, ...]:
    return (1, 2) if history.extent.twins else (1,)


def _not_in_trace(history: History) -> list[Finding]:
    questions = [Finding(QUESTION, None, gap.end / RATE_HZ) for gap in history.questions]
    return [*(hold for hold in history.holds.values() if hold.row.in_result), *questions]


def _could_light_green(check: Check, history: History) -> bool:
    if check.verdict is not Verdict.MET:
        return False
    findings = (*history.findings.values(), *_not_in_trace(history))
    return not objections_to(check, findings, as_published=history.options.as_published)


def _met_from_minute(history: History, fetus: int, deciding_minute: int, grave: Sequence[Finding]) -> int:
    """Twins who are both met share one minute, as they share the lamp."""
    clear_s = max((each.until_s for each in grave), default=0)
    firsts = {}
    for each in _fetuses(history):
        checks = checks_of(each, history.checks, twins=history.extent.twins)
        backwards = (check for check in reversed(checks) if clear_s <= 60 * check.minute <= 60 * deciding_minute)
        if run := list(takewhile(lambda check: _could_light_green(check, history), backwards)):
            firsts[each] = run[-1].minute
    return max(firsts.values()) if fetus in firsts else deciding_minute


def bears_on_standing(minute: int, first_minute: int, seconds: float) -> bool:
    """A recording of days has too many checks to keep. The test's own and the latest are all that count."""
    return minute <= max(TEST_MINUTES, first_minute) + GRACE_MINUTES or 60 * minute >= seconds - RECENT_S


@dataclass(frozen=True)
class Progress:
    """How far one fetus's test has come."""

    last_minute: float  # of the test
    checks: list[Check]  # those that count: the belts come off before a recording ends
    deciding: Check | None
    has_failed: bool


def progress_of(all_checks: Sequence[Check], fetus: int, signal_until_s: float, *, twins: bool) -> Progress:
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


def last_minute_of_test(checks: Sequence[Check]) -> float:
    """A recording that was split off over an hour late has no earlier check, so its first one is its test."""
    return max(TEST_MINUTES, checks[0].minute) if checks else inf
