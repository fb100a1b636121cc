"""A recording's result for one fetus, gathered from its findings, whether logged or fresh."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from appliance.assessor.assessor import Assessor
from appliance.assessor.outputs import Alarm, Evaluation, FalseSignal, Finding, Spans
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import Verdict
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Trace, channel_rates_bpm


@dataclass(frozen=True)
class Extent:
    seconds: float
    signal_until_s: float
    twins: bool = False
    ended: bool = True
    lead_in_s: float = 0.0  # of a file, before its first fetal sample: minute 0


@dataclass(frozen=True)
class Result:
    fetus: int
    extent: Extent
    evaluations: tuple[Evaluation, ...]
    alarms: tuple[Alarm, ...]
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
        return Verdict.INCOMPLETE if verdict is Verdict.NOT_YET and self.extent.ended else verdict

    @property
    def first_met_minute(self) -> int | None:
        return next((evaluation.minute for evaluation in self.test if evaluation.verdict is Verdict.MET), None)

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
                {"cause": str(alarm.cause), "seconds": lead_in_s + alarm.seconds, "fetus": alarm.fetus}
                for alarm in self.alarms
            ],
            "evaluations": [evaluation.to_json() for evaluation in self.evaluations],
        }


def gather(findings: Iterable[Finding], extent: Extent) -> list[Result]:
    """Every result shows all of the recording's alarms, a twin's too."""
    evaluations: dict[int, list[Evaluation]] = {1: [], 2: []}
    false_s: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
    alarms = []
    for finding in findings:
        match finding:
            case Evaluation():
                # What was judged as a singleton on channel 2 turns out to have been the second twin.
                evaluations[finding.channel if extent.twins else 1].append(finding)
            case Alarm():
                alarms.append(finding)
            case FalseSignal():
                _revise(false_s[finding.fetus], finding)
    return [
        Result(fetus, extent, tuple(evaluations[fetus]), tuple(alarms), tuple(false_s[fetus]))
        for fetus in ((1, 2) if extent.twins else (1,))
    ]


def assess(trace: Trace, options: Options, gestation: Gestation | None = None) -> list[Result]:
    """A whole trace as one recording. A `gestation` overrides any that the trace carries."""
    signal = channel_rates_bpm(trace.samples).any(axis=1)
    first = position = int(np.argmax(signal)) if signal.any() else len(trace.samples)
    assessor = Assessor(options, gestation)
    findings: list[Finding] = []
    for sample, changed in () if gestation else trace.gestations:
        findings += assessor.extend(trace.samples[position:sample])
        position, assessor.gestation = max(position, sample), changed
    findings += assessor.extend(trace.samples[position:])
    findings += assessor.finish()
    seconds, signal_until_s = assessor.count / RATE_HZ, assessor.signal_until / RATE_HZ
    return gather(findings, Extent(seconds, signal_until_s, assessor.twins, lead_in_s=first / RATE_HZ))


def _revise(spans_s: list[tuple[float, float]], revision: FalseSignal) -> None:
    while spans_s and spans_s[-1][0] >= revision.from_s:
        spans_s.pop()
    if spans_s:
        spans_s[-1] = (spans_s[-1][0], min(spans_s[-1][1], revision.from_s))
    for start, end in revision.spans_s:
        joins = spans_s and spans_s[-1][1] == start
        spans_s.append((spans_s.pop()[0] if joins else start, end))
