"""One woman's recording: its analysis, its open question, and whether its green lamp is lit."""

from collections.abc import Sequence
from dataclasses import dataclass

from appliance.assessor.assessor import Assessor
from appliance.assessor.outputs import Alarm, Evaluation, Finding
from appliance.assessor.results import Extent, gather
from appliance.bedside.holds import HOLD_ORDER, NO_SIGNAL_S, Hold, signal_holds
from appliance.bedside.records import Question
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import Reason, Verdict
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples

WORST_FIRST = (Verdict.NOT_MET, Verdict.NOT_APPLICABLE, Verdict.INCOMPLETE, Verdict.NOT_YET, Verdict.MET)


@dataclass(frozen=True)
class Summary:
    """A recording's test, the worse twin's if there are two."""

    number: int
    minutes: int
    verdict: Verdict
    first_met_minute: int | None


@dataclass(frozen=True)
class Resumable:
    """What the log holds of a recording that a restart cut off."""

    number: int
    options: Options
    gestation: Gestation | None
    tail: Samples
    count: int
    twins: bool
    evaluations: Sequence[Evaluation]  # the test's and the latest
    alarms: Sequence[Alarm]
    question: Question | None
    last_sample_s: float  # on the monotonic clock


def summarise(number: int, evaluations: Sequence[Evaluation], extent: Extent) -> Summary:
    worst = min(gather(evaluations, extent), key=lambda result: WORST_FIRST.index(result.verdict))
    return Summary(number, int(extent.signal_until_s // 60), worst.verdict, worst.first_met_minute)


class Recording:
    def __init__(self, number: int, options: Options, gestation: Gestation | None) -> None:
        self.number = number
        self.assessor = Assessor(options, gestation)
        self.question: Question | None = None
        self.twins_before_question = False
        self.green = False
        self.holds: list[Hold | Reason] = []
        self.first_met_minute: int | None = None
        self._test: list[Evaluation] = []
        self._signal_holds: list[Hold | Reason] = []
        self._gestation_changed = self._just_met = False

    @classmethod
    def resumed(cls, past: Resumable) -> "Recording":
        recording = cls(past.number, past.options, past.gestation)
        recording.assessor.resume(past.tail, past.count, past.twins, past.evaluations, past.alarms)
        recording.question, recording.twins_before_question = past.question, past.twins
        recording._test = [each for each in past.evaluations if each.minute <= TEST_MINUTES]
        recording.first_met_minute = recording.summary().first_met_minute
        return recording

    @property
    def seconds(self) -> float:
        return self.assessor.count / RATE_HZ

    @property
    def verdict(self) -> Verdict:
        """As `status` gives it: never "met" unless the lamp is lit."""
        if self.assessor.test_failed:
            return Verdict.NOT_MET
        verdicts = [evaluation.verdict for evaluation in self.assessor.latest.values()]
        worst = min(verdicts, key=WORST_FIRST.index, default=Verdict.WAITING)
        return Verdict.NOT_YET if worst is Verdict.MET and not self.green else worst

    def summary(self, until_sample: int | None = None) -> Summary:
        signal_until = self.assessor.signal_until if until_sample is None else until_sample
        twins = self.assessor.twins if until_sample is None else self.twins_before_question
        return summarise(self.number, self._test, Extent(self.seconds, signal_until / RATE_HZ, twins))

    def set_gestation(self, gestation: Gestation | None) -> None:
        self._gestation_changed |= bool(self.assessor.latest)
        self.assessor.gestation = gestation

    def extend(self, samples: Samples) -> list[Finding]:
        findings = self.assessor.extend(samples)
        self._signal_holds = signal_holds(self.assessor)
        if evaluations := [finding for finding in findings if isinstance(finding, Evaluation)]:
            self._test += [each for each in evaluations if each.minute <= TEST_MINUTES]
            self._gestation_changed = self.green = False
            self._just_met = all(each.verdict is Verdict.MET for each in self.assessor.latest.values())
        return findings

    def update_green(self, outside_holds: list[Hold], pending_s: float) -> None:
        """Only an evaluation lights it, and only at that moment."""
        assessor = self.assessor
        own = {
            Hold.ALARM: bool(assessor.alarms.active),
            Hold.QUESTION: self.question is not None,
            Hold.NO_SIGNAL: (assessor.count - assessor.signal_until) / RATE_HZ + pending_s >= NO_SIGNAL_S,
            Hold.SECOND_FETUS: assessor.twins and len(assessor.latest) == 1,
            Hold.GESTATION_CHANGED: self._gestation_changed,
        }
        found = {*outside_holds, *self._signal_holds, *(hold for hold, holds in own.items() if holds)}
        self.holds = [hold for hold in HOLD_ORDER if hold in found]
        self.green = (self.green or self._just_met) and not self.holds and not assessor.test_failed
        self._just_met = False
        if self.green and self.first_met_minute is None:
            self.first_met_minute = assessor.latest[1].minute
