"""A recording's result for one fetus: its outcome, with the evaluations and the false signal that a report shows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from appliance.assessor.checks import Check
from appliance.assessor.history import Extent, History, checks_of
from appliance.assessor.outputs import Revision
from appliance.assessor.standing import Outcome, objections_to, outcome_of
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Spans
from appliance.findings.finding import Finding
from appliance.findings.table import Level

Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    fetus: int
    extent: Extent
    as_published: bool
    evaluations: tuple[Check, ...]
    false_signal_s: Spans
    dips_s: Spans  # as the watch read them
    contractions_s: Spans
    is_read: bool  # or there was no watch to read them, or its release did not log them

    def objections_to(self, check: Check) -> list[Finding]:
        return objections_to(check, self.findings, as_published=self.as_published)

    @property
    def grave(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.row.is_grave]

    @property
    def checks_after_test(self) -> list[Check]:
        """Those of later hours, while the fetus was still heard."""
        return [each for each in self.evaluations if TEST_MINUTES < each.minute <= self.extent.signal_until_s / 60]

    @property
    def alarms(self) -> list[Finding]:
        """In order of time: the red ones, and "not met", which was released as an alarm."""
        alarms = [each for each in self.findings if each.level is Level.ALARM or each.row.of_the_test]
        return sorted(alarms, key=lambda alarm: alarm.start_s)

    def to_json(self) -> dict[str, Any]:
        lead_in_s = self.extent.lead_in_s
        return {
            "fetus": self.fetus,
            "seconds": lead_in_s + self.extent.seconds,
            "verdict": str(self.verdict),
            "first_met_minute": self.first_met_minute,
            "lead_in_s": lead_in_s,
            "false_signal_s": [[lead_in_s + start, lead_in_s + end] for start, end in self.false_signal_s],
            "alarms": [
                {"cause": alarm.code, "seconds": lead_in_s + alarm.start_s, "fetus": alarm.fetus}
                for alarm in self.alarms
            ],
            "evaluations": [evaluation.to_json() for evaluation in self.evaluations],
            "findings": [finding.to_json(lead_in_s) for finding in self.findings],
            "worst": self.leading[0].code if self.leading else None,
            "deciding_minute": self.deciding.minute if self.deciding else None,
            "as_published": self.as_published,
        }


def results_of(
    history: History, revisions: Iterable[Revision] = (), judge: Callable[[History, int], Outcome] = outcome_of
) -> list[Result]:
    """One a fetus. A logged recording has another `judge`, which gives the result that it had."""
    read_s: dict[int, tuple[list[Span], ...]] = {fetus: ([], [], []) for fetus in (1, 2)}
    is_read = False
    for each in revisions:
        is_read |= each.is_read
        for spans_s, new_s in zip(read_s[each.fetus], (each.false_s, each.dips_s, each.contractions_s), strict=True):
            _revise(spans_s, new_s, each.from_s)
    return [
        Result(
            **vars(judge(history, fetus)),
            fetus=fetus,
            extent=history.extent,
            as_published=history.options.as_published,
            evaluations=tuple(checks_of(fetus, history.checks, twins=history.extent.twins)),
            false_signal_s=tuple(read_s[fetus][0]),
            dips_s=tuple(read_s[fetus][1]),
            contractions_s=tuple(read_s[fetus][2]),
            is_read=is_read,
        )
        for fetus in ((1, 2) if history.extent.twins else (1,))
    ]


def _revise(spans_s: list[Span], new_s: Spans, from_s: float) -> None:
    while spans_s and spans_s[-1][0] >= from_s:
        spans_s.pop()
    if spans_s:
        spans_s[-1] = (spans_s[-1][0], min(spans_s[-1][1], from_s))
    for start, end in new_s:
        joins = spans_s and spans_s[-1][1] == start
        spans_s.append((spans_s.pop()[0] if joins else start, end))
