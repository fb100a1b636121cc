"""One woman's recording while it runs: its analysis, and as much of its history as its standing can depend on."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from appliance.assessor.assessor import LOOK_SAMPLES, Assessor
from appliance.assessor.calls import due_calls, waiting_calls
from appliance.assessor.checks import Check
from appliance.assessor.history import Extent, History
from appliance.assessor.outputs import Output
from appliance.assessor.results import Result, results_of
from appliance.assessor.standing import (
    GRACE_MINUTES,
    RECENT_S,
    Standing,
    bears_on_standing,
    last_minute_of_test,
    standing_of,
)
from appliance.bedside import records
from appliance.bedside.records import Judged, Length
from appliance.findings.finding import Finding
from appliance.findings.parts import Parts
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.gaps import Gap

MAX_ENDED_CALLS = 1000  # weeks of trouble in one recording would reach this. The log has all the rest.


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
    def __init__(
        self, number: int, started: datetime | None, options: Options, gestation: Gestation | None, parts: Parts
    ) -> None:
        self.number, self.started = number, started
        self.assessor = Assessor(options, gestation, parts)
        self.waiting: list[Finding] = []  # its calls
        self.called_before: Finding | None = None  # what the recording before it had
        self.uncounted_bpm = 0  # her pulse, as it has just been given. It goes with the next sample.
        self._open_holds: dict[str, Finding] = {}
        self._standing: Standing | None = None  # until the history changes
        self._reported_standing: Standing | None = None
        self._reported: Judged | None = None

    @classmethod
    def resumed(cls, past: Resumable, parts: Parts) -> "Recording":
        history = past.history
        recording = cls(past.number, past.started, history.options, past.gestation, parts)
        recording.assessor.resume(past.tail, round(history.extent.seconds * RATE_HZ), past.twins_from, history)
        recording.assessor.last_heard.until = round(history.extent.signal_until_s * RATE_HZ)
        recording._open_holds = {hold.code: hold for hold in history.holds.values() if hold.end_s is None}
        recording.called_before = recording._open_holds.get("called_before")
        recording.waiting = waiting_calls(history)
        recording._forget_old()
        return recording

    @property
    def history(self) -> History:
        return self.assessor.history

    @property
    def seconds(self) -> float:
        return self.assessor.count / RATE_HZ

    @property
    def unheard_s(self) -> float:
        return (self.assessor.count - self.assessor.signal_until) / RATE_HZ

    @property
    def length(self) -> Length:
        return Length(self.assessor.count, self.assessor.signal_until, self.assessor.twins_from)

    def is_held_by(self, code: str) -> bool:
        return code in self._open_holds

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

    @property
    def is_heard_low(self) -> bool:
        """Now, or when it was last heard."""
        return any(each.row.bars_met for each in (*self.standing.present, *self.assessor.if_ended))

    def with_count(self, samples: Samples) -> Samples:
        if self.uncounted_bpm and len(samples):
            samples = samples.copy()
            samples["counted_bpm"][0], self.uncounted_bpm = self.uncounted_bpm, 0
        return samples

    def extend(self, samples: Samples) -> list[Output]:
        had_twins, was_unheard = self.assessor.twins, self.assessor.signal_until < self.assessor.count
        outputs = self.assessor.extend(samples)
        if outputs or was_unheard or had_twins != self.assessor.twins:
            self._standing = None
        if any(isinstance(each, Check) for each in outputs):
            self._forget_old()
        return outputs

    def settle_gaps(self, *, by_asking: bool) -> list[Output]:
        self._standing = None
        return self.assessor.settle_gaps(by_asking=by_asking)

    def set_gestation(self, gestation: Gestation | None) -> list[Output]:
        self._standing = None
        return self.assessor.set_gestation(gestation)

    def add(self, findings: Collection[Finding]) -> None:
        """From another recording. The watch goes on with those that last."""
        self.history.add(findings)
        self.assessor.take_over(findings)
        self._standing = None

    def call(self) -> list[Finding]:
        """After its findings have changed. Gives the new calls."""
        due = due_calls(self.history)
        self.history.called |= {each.key for each in due}
        self.waiting = waiting_calls(self.history)
        return due

    def acknowledge(self, finding: Finding) -> None:
        """With all of its kind so far."""
        self.history.acknowledged |= {key for key, each in self.history.findings.items() if each.kind == finding.kind}
        self.waiting = waiting_calls(self.history)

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

    def restated(self) -> list[records.Record]:
        """All that is known of it but the samples, for a log that may have lost that."""
        number, history, self._reported, self._reported_standing = self.number, self.history, None, None
        waiting = {each.kind for each in self.waiting}
        findings = history.findings.items()
        return [
            records.GestationSet(number, self.assessor.count, self.assessor.gestation),
            *(records.Asked(number, each) for each in history.questions),
            *(records.Found(number, each) for each in history.checks),
            *(records.Found(number, each) for _, each in findings),
            *(records.Held(number, each) for each in history.holds.values()),
            *(records.Called(number, each) for key, each in findings if key in history.called),
            *(
                records.Acknowledged(number, each)
                for key, each in findings
                if key in history.acknowledged and each.kind not in waiting
            ),
        ]

    def _forget_old(self) -> None:
        """Drops from memory what can no longer bear on the standing, even after a split at an open question."""
        history = self.history
        first_minute, recent_s = history.checks[0].minute if history.checks else 0, self.seconds - RECENT_S
        history.checks = [each for each in history.checks if bears_on_standing(each.minute, first_minute, self.seconds)]
        gaps_s = [(gap.start / RATE_HZ, gap.end / RATE_HZ) for gap in history.questions]
        for kept in (history.findings, history.holds):
            old = [
                each
                for each in kept.values()
                if each.start_s > 60 * (last_minute_of_test(history.checks) + GRACE_MINUTES) and each.until_s < recent_s
                if not any(each.start_s <= end_s and start_s < each.until_s for start_s, end_s in gaps_s)
            ]
            quiet, calling = ([each for each in old if each.row.calls is wanted] for wanted in (False, True))
            for finding in quiet + [each for each in calling[MAX_ENDED_CALLS:] if each not in self.waiting]:
                del kept[finding.key]
        history.called &= history.findings.keys()
        history.acknowledged &= history.findings.keys()
