"""One woman's recording while it runs: its analysis, and as much of its history as its standing can depend on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from appliance.assessor.assessor import LOOK_SAMPLES, Assessor
from appliance.assessor.history import Extent, History
from appliance.assessor.outputs import Output
from appliance.assessor.results import Result, results_of
from appliance.assessor.standing import GRACE_MINUTES, Standing, last_minute_of_test, standing_of
from appliance.bedside.records import Judged
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.gaps import Gap

RECENT_S = 600
# Weeks of trouble in one recording would reach these. The log has all the rest.
MAX_ENDED_GRAVE, MAX_QUESTIONS = 1000, 200


@dataclass(frozen=True)
class Resumable:
    """What the log holds of a recording that a restart cut off."""

    number: int
    started: datetime | None
    gestation: Gestation | None
    history: History
    tail: Samples  # the last hour
    twins_from: int | None
    last_sample_s: float  # on the monotonic clock


class Recording:
    def __init__(self, number: int, started: datetime | None, options: Options, gestation: Gestation | None) -> None:
        self.number, self.started = number, started
        self.assessor = Assessor(options, gestation)
        self.history = History(options)
        self.uncounted_bpm = 0  # her pulse, as it has just been given. It goes with the next sample.
        self._open_holds: dict[str, Finding] = {}
        self._standing: Standing | None = None  # until the history changes
        self._reported_standing: Standing | None = None
        self._reported: Judged | None = None

    @classmethod
    def resumed(cls, past: Resumable) -> "Recording":
        recording = cls(past.number, past.started, past.history.options, past.gestation)
        recording.history = history = past.history
        count = round(history.extent.seconds * RATE_HZ)
        recording.assessor.resume(past.tail, count, past.twins_from, history.checks)
        recording.assessor.signal_until = round(history.extent.signal_until_s * RATE_HZ)
        recording.assessor.take_over(history.findings.values())
        recording._open_holds = {hold.code: hold for hold in history.holds.values() if hold.end_s is None}
        recording._forget_old()
        return recording

    @property
    def seconds(self) -> float:
        return self.assessor.count / RATE_HZ

    @property
    def standing(self) -> Standing:
        if self._standing is None:
            self.history.extent = self.assessor.extent
            self._standing = standing_of(self.history)
        return self._standing

    @property
    def is_weighing_a_count(self) -> bool:
        unseen = self.assessor.recent(self.assessor.count % LOOK_SAMPLES)
        return bool(self.uncounted_bpm or unseen["counted_bpm"].any())

    def with_count(self, samples: Samples) -> Samples:
        if self.uncounted_bpm and len(samples):
            samples = samples.copy()
            samples["counted_bpm"][0], self.uncounted_bpm = self.uncounted_bpm, 0
        return samples

    def extend(self, samples: Samples) -> list[Output]:
        had_twins, was_unheard = self.assessor.twins, self.assessor.signal_until < self.assessor.count
        outputs = self.assessor.extend(samples)
        if len(self.history.questions) >= MAX_QUESTIONS:  # by then green is out for good in any case
            outputs = [each for each in outputs if not isinstance(each, Gap)]
        if outputs or was_unheard or had_twins != self.assessor.twins:
            self.add(outputs)
        return outputs

    def add(self, outputs: Sequence[Output]) -> None:
        self.history.add(outputs)
        self._standing = None
        if any(isinstance(each, Evaluation) for each in outputs):
            self._forget_old()

    def confirm(self, gap: Gap) -> None:
        self.history.questions.remove(gap)
        self._standing = None

    def hold(self, holding: Iterable[Finding]) -> list[Finding]:
        """Makes these the holds that last, and gives those that thereby begin or end."""
        wanted = {each.code: each for each in holding}
        if wanted.keys() == self._open_holds.keys():
            return []
        # A hold lasts through the present sample, so one that follows a check within that sample comes after it.
        end_s = self.seconds + 1 / RATE_HZ
        ended = [replace(each, end_s=end_s) for code, each in self._open_holds.items() if code not in wanted]
        begun = [replace(each, start_s=self.seconds) for code, each in wanted.items() if code not in self._open_holds]
        self._open_holds = {each.code: each for each in (*self._open_holds.values(), *begun) if each.code in wanted}
        self.history.holds |= {each.key: each for each in (*ended, *begun)}
        self._standing = None
        return [*ended, *begun]

    def results_if_ended(self, extent: Extent) -> list[Result]:
        return results_of(replace(self.history, extent=replace(extent, ended=True)))

    def changed_result(self) -> Judged | None:
        """The result so far, unless it is the one that this gave last."""
        unraised = {finding.key: finding for finding in self.assessor.if_ended}
        if self.standing is self._reported_standing and not unraised:
            return None
        self._reported_standing, last = None if unraised else self.standing, self._reported
        extent = replace(self.assessor.extent, ended=True)
        ended = standing_of(replace(self.history, extent=extent, findings=self.history.findings | unraised))
        self._reported = Judged(self.number, ended.outcomes, tuple(each.verdict for each in self.standing.outcomes))
        return self._reported if self._reported != last else None

    def _forget_old(self) -> None:
        """Drops from memory what can no longer bear on the standing, even after a split at an open question."""
        history = self.history
        kept_minutes, recent_s = last_minute_of_test(history.checks) + GRACE_MINUTES, self.seconds - RECENT_S
        history.checks = [each for each in history.checks if not kept_minutes < each.minute < recent_s / 60]
        gaps_s = [(gap.start / RATE_HZ, gap.end / RATE_HZ) for gap in history.questions]
        for kept in (history.findings, history.holds):
            old = [
                each
                for each in kept.values()
                if each.start_s > 60 * kept_minutes and each.until_s < recent_s
                if not any(each.start_s <= end_s and start_s < each.until_s for start_s, end_s in gaps_s)
            ]
            lesser, grave = ([each for each in old if each.row.is_grave is wanted] for wanted in (False, True))
            for finding in lesser + grave[MAX_ENDED_GRAVE:]:
                del kept[finding.key]
