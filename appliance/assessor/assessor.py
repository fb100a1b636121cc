"""The one analysis behind the box and `analyse`: samples in, findings out, in fixed memory.

The first sample is minute 0. The findings do not depend on how the samples are chunked.
"""

from collections.abc import Sequence

import numpy as np

from appliance.arrays import Bools, spans
from appliance.assessor.alarms import SLOW_WINDOW_SAMPLES, AlarmTracker, causes_in, is_slow
from appliance.assessor.evaluation import Subject, evaluate, false_samples
from appliance.assessor.outputs import Alarm, Evaluation, FalseSignal, Finding
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import AlarmCause, Verdict
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import (
    RATE_HZ,
    SAMPLES_PER_MINUTE,
    Samples,
    blank_samples,
    channel_rates_bpm,
    fetal_rates_bpm,
)

FIRST_MINUTE, EVERY_MINUTES = 10, 2
WINDOW_SAMPLES = TEST_MINUTES * SAMPLES_PER_MINUTE
TWINS_SAMPLES = 10 * RATE_HZ
REVISED_SAMPLES = 12 * SAMPLES_PER_MINUTE  # the false signal of earlier minutes is taken as settled


class Assessor:
    def __init__(self, options: Options, gestation: Gestation | None = None) -> None:
        self.options = options
        self.gestation = gestation
        self.count = 0
        self.signal_until = 0  # the sample after the last with a fetal rate
        self.latest: dict[int, Evaluation] = {}  # by fetus
        self.test_failed = False
        self.alarms = AlarmTracker()
        self._buffer = blank_samples(2 * WINDOW_SAMPLES)
        self._filled = 0
        self._samples_together = 0
        self._waiting_for_signal: set[tuple[AlarmCause, int]] = set()

    @property
    def twins(self) -> bool:
        return self._samples_together >= TWINS_SAMPLES

    def recent(self, count: int = WINDOW_SAMPLES) -> Samples:
        """A view, good until the next `extend`."""
        return self._buffer[max(self._filled - count, 0) : self._filled]

    def extend(self, samples: Samples) -> list[Finding]:
        findings: list[Finding] = []
        while len(samples):
            due = self._next_minute() * SAMPLES_PER_MINUTE
            part = self._until_twins(samples[: due - self.count])
            samples = samples[len(part) :]
            findings += self._take(part)
            if self.count == due:
                findings += self._evaluate()
        return findings

    def finish(self) -> list[Finding]:
        """The false signal since the last evaluation."""
        return [self._revision(fetus, false) for fetus, false in self._search().items()]

    def resume(
        self, tail: Samples, count: int, twins: bool, evaluations: Sequence[Evaluation], alarms: Sequence[Alarm]
    ) -> None:
        """Take up a logged recording of `count` samples, of which `tail` is the last hour."""
        self.count = count - len(tail)
        self._samples_together = TWINS_SAMPLES * twins
        self._take(tail)
        for evaluation in evaluations:
            self._note(evaluation)
        for alarm in alarms:
            if (alarm.cause, alarm.fetus) in self._waiting_for_signal:
                self._waiting_for_signal.remove((alarm.cause, alarm.fetus))
                self.alarms.update(alarm.cause, alarm.fetus, True, alarm.seconds)

    def _next_minute(self) -> int:
        return max(FIRST_MINUTE, (self.count // (EVERY_MINUTES * SAMPLES_PER_MINUTE) + 1) * EVERY_MINUTES)

    def _until_twins(self, samples: Samples) -> Samples:
        """Stop short of the sample that makes this a recording of twins, so that it starts a part."""
        if self.twins:
            return samples
        together = self._samples_together + np.cumsum(channel_rates_bpm(samples).all(axis=1))
        return samples[: max(int(np.searchsorted(together, TWINS_SAMPLES)), 1)]

    def _take(self, samples: Samples) -> list[Alarm]:
        if self._filled + len(samples) > len(self._buffer):
            self._buffer[:WINDOW_SAMPLES] = self.recent()
            self._filled = WINDOW_SAMPLES
        self._buffer[self._filled : self._filled + len(samples)] = samples
        self._filled += len(samples)
        first, self.count = self.count, self.count + len(samples)

        rates_bpm = channel_rates_bpm(samples)
        self._samples_together += int(rates_bpm.all(axis=1).sum())
        alarms = []
        if len(signal := np.flatnonzero(rates_bpm.any(axis=1))):
            alarms += self._raise_waiting(first + int(signal[0]) + 1)
            self.signal_until = first + int(signal[-1]) + 1
        recent_bpm = fetal_rates_bpm(self.recent(SLOW_WINDOW_SAMPLES + len(samples)), twins=self.twins)
        for fetus, bpm in enumerate(recent_bpm, 1):
            slow = is_slow(bpm)[-len(samples) :]
            for index in [0, *(np.flatnonzero(slow[1:] != slow[:-1]) + 1).tolist()]:
                alarms += self.alarms.update(
                    AlarmCause.SLOW_RATE, fetus, bool(slow[index]), (first + index + 1) / RATE_HZ
                )
        return sorted(alarms, key=lambda alarm: alarm.seconds)

    def _evaluate(self) -> list[Finding]:
        false = self._search()
        findings: list[Finding] = [self._revision(fetus, found) for fetus, found in false.items()]
        for fetus in (1, 2) if self.twins else (1,):
            subject = Subject(self.count // SAMPLES_PER_MINUTE, self.gestation, fetus, self.twins)
            evaluation = evaluate(self.recent(), subject, self.options, false.get(fetus))
            self._note(evaluation)
            findings.append(evaluation)
        if self.signal_until == self.count:
            findings += self._raise_waiting(self.count)
        return findings

    def _note(self, evaluation: Evaluation) -> None:
        fetus, causes = evaluation.fetus, causes_in(evaluation)
        self.latest[fetus] = evaluation
        self.test_failed |= evaluation.minute == TEST_MINUTES and evaluation.verdict is Verdict.NOT_MET
        self._waiting_for_signal |= {(cause, fetus) for cause in causes}
        for cause in {AlarmCause.SINUSOID, AlarmCause.LOW_STV} - causes:
            self._waiting_for_signal.discard((cause, fetus))
            self.alarms.update(cause, fetus, False, evaluation.minute * 60)

    def _raise_waiting(self, sample: int) -> list[Alarm]:
        """An evaluation after the last fetal sample raises nothing until the signal returns."""
        waiting, self._waiting_for_signal = sorted(self._waiting_for_signal), set()
        return [alarm for key in waiting for alarm in self.alarms.update(*key, True, sample / RATE_HZ)]

    def _search(self) -> dict[int, Bools]:
        if self.options.as_published:
            return {}
        rates_bpm = fetal_rates_bpm(self.recent(), twins=self.twins)
        return {fetus: false_samples(self.recent(), bpm, twins=self.twins) for fetus, bpm in enumerate(rates_bpm, 1)}

    def _revision(self, fetus: int, false: Bools) -> FalseSignal:
        false = false[-REVISED_SAMPLES:]
        first = self.count - len(false)
        spans_s = tuple(((first + start) / RATE_HZ, (first + end) / RATE_HZ) for start, end in spans(false))
        return FalseSignal(fetus, first / RATE_HZ, spans_s)
