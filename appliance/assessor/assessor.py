"""The one analysis behind the box and `analyse`: samples in; evaluations and findings out, in fixed memory.

The first sample is minute 0. Everything is decided at fixed sample counts, so chunking changes nothing.
"""

from collections import deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from appliance.arrays import Bools, spans
from appliance.assessor.history import Extent
from appliance.assessor.judging import Subject, evaluate
from appliance.assessor.outputs import FalseSignal, Output
from appliance.assessor.rejoining import quietest_joinings
from appliance.assessor.standing import GRACE_MINUTES, last_minute_of_test, progress_of, verdict_of_check
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.table import TABLE, Level
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import (
    RATE_HZ,
    SAMPLES_PER_MINUTE,
    Samples,
    blank_samples,
    channel_rates_bpm,
)
from appliance.watch.change_over import ChangeOvers
from appliance.watch.gaps import GapFinder
from appliance.watch.signs.register import LOOK_S, TEST_S
from appliance.watch.tracker import Sight
from appliance.watch.watch import Watch
from appliance.whose.attribution import REVISED_S, Attribution
from appliance.whose.pair import CHANNEL_FIELDS, Pair

FIRST_MINUTE, EVERY_MINUTES = 10, TEST_S // 60
WINDOW_SAMPLES = TEST_MINUTES * SAMPLES_PER_MINUTE
LOOK_SAMPLES = LOOK_S * RATE_HZ
REVISED_SAMPLES = (REVISED_S + TEST_S) * RATE_HZ  # all that can have changed since the last check


class Assessor:
    def __init__(self, options: Options, gestation: Gestation | None = None) -> None:
        self.options = options
        self.gestation = gestation
        self.count = 0
        self.signal_until = 0  # the sample after the last with a fetal rate
        self.latest: dict[int, Evaluation] = {}  # by fetus
        self.gaps = GapFinder()
        self._change_overs = ChangeOvers()
        self._test: list[Evaluation] = []
        self._watches = {fetus: Watch(fetus, options) for fetus in (1, 2)}
        self._buffer = blank_samples(2 * WINDOW_SAMPLES)
        self._filled = 0
        self._pair = Pair()
        self._fails_rejoined = False
        self._asked_s: deque[int] = deque(maxlen=TEST_MINUTES)  # the ends of the gaps that were asked about
        self._latest_counted = True

    @property
    def twins_from(self) -> int | None:
        """The sample."""
        return self._pair.twins_from

    @property
    def twins(self) -> bool:
        return self.twins_from is not None

    @property
    def extent(self) -> Extent:
        return Extent(self.count / RATE_HZ, self.signal_until / RATE_HZ, self.twins)

    @property
    def next_minute(self) -> int:
        """Of the next evaluation."""
        return max(FIRST_MINUTE, (self.count // (EVERY_MINUTES * SAMPLES_PER_MINUTE) + 1) * EVERY_MINUTES)

    @property
    def if_ended(self) -> list[Finding]:
        """What a last look would raise. A power cut leaves no time for one."""
        return [finding for watch in self._watches.values() for finding in watch.if_ended]

    def recent(self, count: int = WINDOW_SAMPLES) -> Samples:
        """A view, good until the next `extend`."""
        return self._buffer[max(self._filled - count, 0) : self._filled]

    def extend(self, samples: Samples) -> list[Output]:
        outputs: list[Output] = []
        while len(samples):
            evaluation_due = self.next_minute * SAMPLES_PER_MINUTE
            part = samples[: LOOK_SAMPLES - self.count % LOOK_SAMPLES]
            samples = samples[len(part) :]
            outputs += self._take(part)
            if self.count % LOOK_SAMPLES == 0:
                outputs += self._look(evaluates=self.count == evaluation_due)
        return outputs

    def finish(self) -> list[Output]:
        """Takes a last look, with all the hindsight that there will be."""
        return self._look(evaluates=False, is_last=True) if self.count >= LOOK_SAMPLES else []

    def resume(self, tail: Samples, count: int, twins_from: int | None, evaluations: Sequence[Evaluation]) -> None:
        """Takes up a recording of `count` samples, of which `tail` is the last hour."""
        self.count = count - len(tail)
        self.gaps = GapFinder(self.count)
        self._take(tail)
        self._pair.resume(twins_from, count - len(tail))
        for evaluation in evaluations:
            self._note(evaluation)
        if not self.twins:
            self.latest.pop(2, None)

    def take_over(self, findings: Collection[Finding]) -> None:
        for watch in self._watches.values():
            watch.tracker.take_over(findings)

    def _take(self, samples: Samples) -> Iterable[Output]:
        if self._filled + len(samples) > len(self._buffer):
            self._buffer[:WINDOW_SAMPLES] = self.recent()
            self._filled = WINDOW_SAMPLES
        self._buffer[self._filled : self._filled + len(samples)] = samples
        self._filled += len(samples)
        first, second = channel_rates_bpm(samples).T > 0
        heard = first | second
        self._pair.note(first & second, self.count)
        if heard.any():
            self.signal_until = self.count + int(heard.nonzero()[0][-1]) + 1
        self.count += len(samples)
        gaps = self.gaps.extend(heard)
        asked = [each for gap in gaps if (each := self._change_overs.question_for(gap, self.recent(), self.count))]
        self._asked_s += (each.end // RATE_HZ for each in asked)
        return asked

    def _look(self, *, evaluates: bool, is_last: bool = False) -> list[Output]:
        seconds, whole = self.count // RATE_HZ, self._filled - self.count % RATE_HZ
        hour = self._buffer[max(whole - WINDOW_SAMPLES, whole % RATE_HZ) : whole]
        outputs: list[Output] = []
        if self.twins and not self.options.as_published:
            outputs += self._read_pair(hour, seconds, joins=evaluates or is_last)
            hour = self._pair.joined(hour)
        watches = {fetus: self._watches[fetus] for fetus in ((1, 2) if self.twins else (1,))}
        for watch in watches.values():
            pair = self._pair if self.twins else None
            watch.read(hour, seconds, pair, gaps_s=self._asked_s, is_last=is_last)
        if not self.options.as_published and (evaluates or is_last):
            outputs += [_revision(fetus, watch.whose) for fetus, watch in watches.items()]
        if evaluates:
            self._apply_test(hour, watches)

        # An evaluation that was made with the belts off raises nothing unless the signal returns.
        judged_until = max((each.minute for each in self.latest.values()), default=0) * SAMPLES_PER_MINUTE
        counts = self.signal_until > judged_until - TABLE["no_signal"].limits.for_s * RATE_HZ
        test_is_new = evaluates or (counts and not self._latest_counted)
        self._latest_counted = counts
        for fetus, watch in watches.items():
            test = self.latest.get(fetus) if counts else None
            outputs += watch.look(
                test, test_is_new=test_is_new, is_away=self.gaps.is_away, fails_rejoined=self._fails_rejoined
            )
            if evaluates:
                self._note(self._with_findings(self.latest[fetus], watch.tracker.present.values()))
                outputs.append(self.latest[fetus])
            if self.count >= WINDOW_SAMPLES and self._has_failed(fetus):
                not_met = watch.tracker.note("not_met", Sight.SEEN, self.count / RATE_HZ, fetus_is_heard=True)
                outputs += [not_met] if not_met else []
        return outputs

    def _has_failed(self, fetus: int) -> bool:
        return progress_of(self._test, fetus, self.signal_until / RATE_HZ, twins=self.twins).has_failed

    def _read_pair(self, hour: Samples, seconds: int, *, joins: bool) -> list[Finding]:
        self._pair.read(hour, seconds)
        if not self.twins:
            self.latest.pop(2, None)
            return self._watches[2].close(seconds)
        if joins:
            self._pair.join()
        return []

    def _apply_test(self, hour: Samples, watches: dict[int, Watch]) -> None:
        for fetus, watch in watches.items():
            seen = () if self.options.as_published else (self._left_out(watch), watch.shape.sure_dips)
            self.latest[fetus] = evaluate(hour, self._subject(fetus), self.options, *seen)
        checks = [self.latest[fetus] for fetus in watches]
        is_in_doubt = self._pair.doubts_s and not any(each.reasons for each in checks)
        joinings = quietest_joinings(hour, self._pair.doubts_s, checks) if is_in_doubt else ()
        self._fails_rejoined = any(self._fails_joined(hour, takes_second) for takes_second in joinings)

    def _fails_joined(self, hour: Samples, takes_second: Bools) -> bool:
        first, second = self._watches.values()
        rejoined, left_out = hour.copy(), self._left_out(first)
        for name in CHANNEL_FIELDS:
            rejoined[name][takes_second, 0] = hour[name][takes_second, 1]
        left_out[takes_second] = self._left_out(second)[takes_second]
        dips = (*first.shape.sure_dips, *second.shape.sure_dips)
        return bool(evaluate(rejoined, self._subject(1), self.options, left_out, dips).reasons)

    def _subject(self, fetus: int) -> Subject:
        return Subject(self.count // SAMPLES_PER_MINUTE, self.gestation, fetus, self.twins)

    def _left_out(self, watch: Watch) -> Bools:
        """Time on one heart counts for neither twin. If there never were two, its figures are still worth having."""
        is_of_two = self.twins and self._pair.two_hearts_s > 0
        return watch.whose.false_samples() | (is_of_two and self._pair.is_shared.repeat(RATE_HZ))

    def _with_findings(self, evaluation: Evaluation, present: Iterable[Finding]) -> Evaluation:
        """What the watch has against the trace joins the reasons, and its notes join the cautions."""
        if self.options.as_published:
            return evaluation
        rows = [finding.row for finding in gravest_first(present)]
        withholding = [row.reason for row in rows if row.withholds_green(self.options)]
        reasons = tuple(dict.fromkeys([*evaluation.reasons, *withholding]))
        notes = [row.reason for row in rows if row.level is Level.NOTE]
        cautions = dict.fromkeys([*evaluation.cautions, *(note for note in notes if note == "labour")])
        return replace(
            evaluation,
            verdict=verdict_of_check(reasons, evaluation.minute, self.gestation),
            reasons=reasons,
            cautions=tuple(caution for caution in cautions if not (caution in notes and caution in reasons)),
        )

    def _note(self, evaluation: Evaluation) -> None:
        self.latest[evaluation.fetus] = evaluation
        if evaluation.minute <= last_minute_of_test(self._test) + GRACE_MINUTES:
            self._test.append(evaluation)


def _revision(fetus: int, whose: Attribution) -> FalseSignal:
    is_just_counted = whose.counts and whose.counts[-1].second > whose.seconds - REVISED_S
    false = whose.false_samples()[-(WINDOW_SAMPLES if is_just_counted else REVISED_SAMPLES) :]
    first = whose.seconds * RATE_HZ - len(false)
    spans_s = tuple(((first + start) / RATE_HZ, (first + end) / RATE_HZ) for start, end in spans(false))
    return FalseSignal(fetus, first / RATE_HZ, spans_s)
