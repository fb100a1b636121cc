"""One woman's recording: its analysis, its open questions, and whether its green lamp is lit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from appliance.assessor.assessor import Assessor
from appliance.assessor.outputs import Output
from appliance.assessor.reasons import failed_rules
from appliance.assessor.results import Extent, gather
from appliance.bedside.summary import Summary, summarise
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import Level
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.gaps import Gap
from appliance.watch.signs.equipment import NO_SIGNAL_S

WORST_FIRST = (Verdict.NOT_MET, Verdict.NOT_APPLICABLE, Verdict.INCOMPLETE, Verdict.NOT_YET, Verdict.MET)
MAX_QUESTIONS = 200  # later gaps go unasked; by then green is out for good in any case


@dataclass(frozen=True)
class Resumable:
    """What the log holds of a recording that a restart cut off."""

    number: int
    started: datetime | None
    options: Options
    gestation: Gestation | None
    tail: Samples
    count: int
    twins: bool
    evaluations: Sequence[Evaluation]  # the test's and the latest
    findings: Sequence[Finding]
    questions: Sequence[Gap]
    last_sample_s: float  # on the monotonic clock


class Recording:
    def __init__(self, number: int, started: datetime | None, options: Options, gestation: Gestation | None) -> None:
        self.number, self.started = number, started
        self.assessor = Assessor(options, gestation)
        self.questions: list[Gap] = []  # unanswered, the oldest first
        self.green = False
        self.first_met_minute: int | None = None
        self.twins_from: int | None = None  # the sample
        self._test: list[Evaluation] = []
        self._first_and_last: dict[tuple[str, int | None], tuple[Finding, Finding]] = {}  # of each kind of finding
        self._holds: dict[str, Finding] = {}  # the findings that only the bedside can make
        self._gestation_changed = self._just_met = False

    @classmethod
    def resumed(cls, past: Resumable) -> "Recording":
        recording = cls(past.number, past.started, past.options, past.gestation)
        recording.assessor.resume(past.tail, past.count, past.twins, past.evaluations, past.findings)
        recording.questions, recording.twins_from = list(past.questions), 0 if past.twins else None
        recording._keep([*past.evaluations, *past.findings])
        met_minutes = (each.minute for each in past.evaluations if each.verdict is Verdict.MET)
        recording.first_met_minute = None if past.twins or past.questions else min(met_minutes, default=None)
        return recording

    @property
    def seconds(self) -> float:
        return self.assessor.count / RATE_HZ

    @property
    def verdict(self) -> Verdict:
        """As `status` gives it: never "met" unless the lamp is lit."""
        if self.assessor.failed:
            return Verdict.NOT_MET
        verdicts = [evaluation.verdict for evaluation in self.assessor.latest.values()]
        worst = min(verdicts, key=WORST_FIRST.index, default=Verdict.WAITING)
        return Verdict.NOT_YET if worst is Verdict.MET and not self.green else worst

    def present(self) -> list[Finding]:
        """The watch's findings and the bedside's, which are all that lamps depend on."""
        watched = self.assessor.present
        codes = {finding.code for finding in watched}
        return [*watched, *(hold for hold in self._holds.values() if hold.code not in codes)]

    def awaited(self) -> list[Finding]:
        """What the test is waiting for."""
        if not self.assessor.latest:
            return [Finding("first_check")]
        rules = [each for evaluation in self.assessor.latest.values() for each in failed_rules(evaluation)]
        waiting = [rule for rule in rules if rule.level is Level.WAIT]
        options = self.assessor.options
        explained = rules or any(finding.row.withholds_green(options) for finding in self.present())
        return [Finding("interrupted")] if self.verdict is Verdict.NOT_YET and not explained else waiting

    def worst_ended(self) -> Finding | None:
        """The gravest alarm or review that is over."""
        ended = (last for _, last in self._first_and_last.values() if last.row.is_grave and last.end_s is not None)
        return next(iter(gravest_first(ended)), None)

    def summaries(self, before: Gap | None = None) -> tuple[Summary, ...]:
        """Of the whole, or of what came before a gap."""
        end = before.start if before else self.assessor.count
        findings = [
            replace(each, end_s=None) if (each.end_s or 0) > end / RATE_HZ else each
            for pair in self._first_and_last.values()
            for each in pair
            if each.start_s <= end / RATE_HZ
        ]
        extent = Extent(end / RATE_HZ, min(self.assessor.signal_until, end) / RATE_HZ, self.had_twins(by=end))
        unconfirmed = [gap for gap in self.questions if gap.end <= end]
        return summarise(self.number, self.started, gather([*self._test, *findings], extent, unconfirmed))

    def had_twins(self, *, by: int) -> bool:
        return self.twins_from is not None and self.twins_from <= by

    def set_gestation(self, gestation: Gestation | None) -> None:
        self._gestation_changed |= bool(self.assessor.latest)
        self.assessor.gestation = gestation

    def extend(self, samples: Samples) -> list[Output]:
        outputs = self.assessor.extend(samples)
        self._keep(outputs)
        if self.twins_from is None and self.assessor.twins:
            self.twins_from = self.assessor.count
        for output in outputs:
            if isinstance(output, Gap) and len(self.questions) < MAX_QUESTIONS:
                self.questions.append(output)
            elif isinstance(output, Evaluation):
                self._gestation_changed = self.green = False
                self._just_met = all(each.verdict is Verdict.MET for each in self.assessor.latest.values())
        return outputs

    def update_green(self, *, held_outside: bool, link_is_silent: bool = False, pending_s: float = 0) -> None:
        """Only an evaluation lights it, and only at that moment."""
        assessor = self.assessor
        unheard_s = (assessor.count - assessor.signal_until) / RATE_HZ + pending_s
        holds = {
            "same_woman": bool(self.questions),
            "link_silent": link_is_silent,
            "no_signal": unheard_s >= NO_SIGNAL_S or assessor.gaps.is_away,
            "second_fetus": assessor.twins and len(assessor.latest) == 1,
            "gestation_changed": self._gestation_changed,
        }
        self._holds = {
            code: self._holds.get(code) or Finding(code, None, self.seconds) for code, held in holds.items() if held
        }
        withheld = held_outside or any(finding.row.withholds_green(assessor.options) for finding in self.present())
        self.green = (self.green or self._just_met) and not withheld and not assessor.failed
        self._just_met = False
        if self.green and self.first_met_minute is None:
            self.first_met_minute = assessor.latest[1].minute

    def _keep(self, outputs: Iterable[Output]) -> None:
        """Enough for the summary, in bounded memory."""
        for output in outputs:
            if isinstance(output, Evaluation) and output.minute <= TEST_MINUTES:
                self._test.append(output)
            elif isinstance(output, Finding):
                first, _ = self._first_and_last.get(output.key[:2], (output, output))
                self._first_and_last[output.key[:2]] = (output if first.key == output.key else first, output)
