"""A recording's result for one fetus, gathered from the assessor's outputs, whether logged or fresh."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from appliance.assessor.outputs import FalseSignal, Output
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation, Spans
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import Level
from appliance.trace.samples import RATE_HZ
from appliance.watch.gaps import Gap


@dataclass(frozen=True)
class Extent:
    seconds: float
    signal_until_s: float
    twins: bool = False
    ended: bool = True
    lead_in_s: float = 0.0  # of a file, before its first fetal sample: minute 0
    as_published: bool = False
    watched: bool = True  # False where the test alone decides: as published, and in a recording from a log of format 1


@dataclass(frozen=True)
class Result:
    fetus: int
    extent: Extent
    evaluations: tuple[Evaluation, ...]
    findings: tuple[Finding, ...]  # the gravest first, and a twin's too
    false_signal_s: Spans

    @property
    def test(self) -> list[Evaluation]:
        """The evaluations that make the result: the belts come off before a recording ends."""
        last_minute = min(TEST_MINUTES, self.extent.signal_until_s / 60)
        return [evaluation for evaluation in self.evaluations if evaluation.minute <= last_minute]

    @property
    def deciding(self) -> Evaluation | None:
        return self.test[-1] if self.test else None

    @property
    def verdict(self) -> Verdict:
        verdict = self.deciding.verdict if self.deciding else Verdict.NOT_YET
        if verdict is Verdict.MET and self.unconfirmed_from_s is not None:
            verdict = Verdict.NOT_YET
        if verdict in (Verdict.MET, Verdict.NOT_YET) and self._was_overturned():
            is_over = self.extent.ended or self.extent.seconds >= 60 * TEST_MINUTES
            verdict = Verdict.NOT_MET if is_over else Verdict.NOT_YET
        return Verdict.INCOMPLETE if verdict is Verdict.NOT_YET and self.extent.ended else verdict

    @property
    def first_met_minute(self) -> int | None:
        return min(self._met_minutes(), default=None)

    @property
    def unconfirmed_from_s(self) -> float | None:
        """From when the trace may be another woman's."""
        gaps_s = [finding.start_s for finding in self.findings if finding.code == "same_woman"]
        return min(gaps_s) if gaps_s and self.extent.watched else None

    @property
    def grave(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.row.is_grave]

    @property
    def leading(self) -> list[Finding]:
        """What must be said before the verdict: all that is grave, and what was not mended in time for it."""
        decided_s = 60 * self.deciding.minute if self.deciding else self.extent.signal_until_s

        def was_left(finding: Finding) -> bool:
            before_belts_came_off = finding.start_s <= self.extent.signal_until_s
            return before_belts_came_off and (finding.end_s is None or finding.end_s > decided_s)

        return [each for each in self.findings if each.row.is_grave or (each.level is Level.ACT and was_left(each))]

    @property
    def alarms(self) -> list[Finding]:
        """In order of time: the red ones, and "not met", which was released as an alarm."""
        alarms = [each for each in self.findings if each.level is Level.ALARM or each.code == "not_met"]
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
            "as_published": self.extent.as_published,
        }

    def _met_minutes(self) -> list[int]:
        until_s = self.unconfirmed_from_s or self.extent.seconds
        return [each.minute for each in self.test if each.verdict is Verdict.MET and each.minute * 60 <= until_s]

    def _was_overturned(self) -> bool:
        """Did an alarm or a review arise after the criteria were last met?"""
        if not self.extent.watched or not self._met_minutes():
            return False
        met_s = 60 * max(self._met_minutes())

        def came_later(finding: Finding) -> bool:
            # One of this fetus's own that began earlier cannot have been there at "met", so it has returned since.
            returned = finding.fetus == self.fetus and (finding.end_s is None or finding.end_s > met_s)
            return finding.start_s > met_s or returned

        return any(map(came_later, self.grave))


def gather(outputs: Iterable[Output], extent: Extent, unconfirmed: Sequence[Gap] = ()) -> list[Result]:
    """One a fetus. `unconfirmed` are the gaps after which it may be another woman."""
    evaluations: dict[int, list[Evaluation]] = {1: [], 2: []}
    false_s: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
    findings = {}
    for output in (*outputs, *(Finding("same_woman", None, gap.end / RATE_HZ) for gap in unconfirmed)):
        match output:
            case Evaluation():
                # What was judged as a singleton on channel 2 turns out to have been the second twin.
                evaluations[output.channel if extent.twins else 1].append(output)
            case Finding() if output.level is not Level.WAIT:
                findings[output.key] = output
            case FalseSignal():
                _revise(false_s[output.fetus], output)
    ranked = tuple(gravest_first(findings.values()))
    return [
        Result(fetus, extent, tuple(evaluations[fetus]), ranked, tuple(false_s[fetus]))
        for fetus in ((1, 2) if extent.twins else (1,))
    ]


def _revise(spans_s: list[tuple[float, float]], revision: FalseSignal) -> None:
    while spans_s and spans_s[-1][0] >= revision.from_s:
        spans_s.pop()
    if spans_s:
        spans_s[-1] = (spans_s[-1][0], min(spans_s[-1][1], revision.from_s))
    for start, end in revision.spans_s:
        joins = spans_s and spans_s[-1][1] == start
        spans_s.append((spans_s.pop()[0] if joins else start, end))
