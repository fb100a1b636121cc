"""The one analysis behind the box and `analyse`: samples in; a history of checks and findings out.

The first sample is minute 0. Everything is decided at fixed sample counts, so chunking changes nothing.
"""

from collections import deque
from collections.abc import Collection, Sequence

from appliance.arrays import Bools, spans
from appliance.assessor.checks import check_of
from appliance.assessor.history import Extent, History
from appliance.assessor.judging import Subject, evaluate
from appliance.assessor.last_heard import LastHeard
from appliance.assessor.outputs import Output, Revision
from appliance.assessor.rejoining import quietest_joinings
from appliance.assessor.standing import progress_of
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding
from appliance.findings.parts import UNGUARDED, Parts
from appliance.findings.table import TABLE
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples, blank_samples, channel_rates_bpm
from appliance.watch.change_over import ChangeOvers
from appliance.watch.gaps import Gap, GapFinder
from appliance.watch.signs.register import LOOK_S, TEST_S
from appliance.watch.tracker import Sight
from appliance.watch.watch import Watch
from appliance.whose.attribution import REVISED_S, THOROUGH
from appliance.whose.pair import CHANNEL_FIELDS, Pair

FIRST_MINUTE, EVERY_MINUTES = 10, TEST_S // 60
WINDOW_SAMPLES = TEST_MINUTES * SAMPLES_PER_MINUTE
KEPT_SAMPLES = WINDOW_SAMPLES + 2 * THOROUGH.every_s * RATE_HZ  # a look that was missed needs its own hour
LOOK_SAMPLES = LOOK_S * RATE_HZ
REVISED_SAMPLES = (REVISED_S + TEST_S) * RATE_HZ  # all that can have changed since the last check
MAX_QUESTIONS = 200  # by then green is out for good in any case


class Assessor:
    def __init__(self, options: Options, gestation: Gestation | None = None, parts: Parts = UNGUARDED) -> None:
        self.options, self.gestation, self._parts = options, gestation, parts
        self.history = History(options)
        self.count = 0
        self.last_heard = LastHeard(counts_strays=options.as_published)
        self.gaps = GapFinder()
        self._change_overs = ChangeOvers()
        self._asked_s: deque[int] = deque(maxlen=TEST_MINUTES)  # the ends of the gaps that were asked about
        self._pair = Pair()
        self._watches = {fetus: Watch(fetus, options, parts=parts) for fetus in (1, 2)}
        self._buffer = blank_samples(2 * WINDOW_SAMPLES)
        self._filled = 0
        self._tests: dict[int, Evaluation] = {}  # the latest, by fetus
        self._tests_were_read = True
        self._fails_rejoined = False

    @property
    def signal_until(self) -> int:
        """The sample after the last with a fetal rate."""
        return self.last_heard.until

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

    def settle_gaps(self, *, by_asking: bool) -> list[Output]:
        """For when there is no time to wait for more trace."""
        judge = self._change_overs
        return self._ask(judge.give_up() if by_asking else judge.compare(self.recent(), self.count, is_last=True))

    def set_gestation(self, gestation: Gestation | None) -> list[Output]:
        """The check that would decide the result is made again, since the recording may end before the next."""
        self.gestation = gestation
        heard = [each for each in self.history.checks if each.minute * SAMPLES_PER_MINUTE <= self.signal_until]
        if self.options.as_published or not heard or not self._watches[1].has_read:
            return []
        hour, outputs = self._hour_as_read(), list[Output]()
        for check in (each for each in heard if each.minute == heard[-1].minute and each.twins == self.twins):
            test = self._test(hour, check.fetus, check.minute)
            outputs += self._noted([check_of(test, self.history.findings.values(), self.options)])
            self._tests[check.fetus], self._tests_were_read = test, False
        return outputs

    def resume(self, tail: Samples, count: int, twins_from: int | None, history: History) -> None:
        """Takes up a recording of `count` samples, of which `tail` is the last hour."""
        self.count = count - len(tail)
        self.gaps, self._change_overs = GapFinder(self.count), ChangeOvers(self.count)
        self._take(tail)
        self._ask(self._change_overs.compare(self.recent(), self.count))
        self._pair.resume(twins_from, count - len(tail))
        self.history = history
        self._tests = {each.fetus: each for each in history.checks if each.fetus in self._fetuses}
        self.take_over(history.findings.values())

    def take_over(self, findings: Collection[Finding]) -> None:
        for watch in self._watches.values():
            watch.tracker.take_over(findings)

    @property
    def _fetuses(self) -> tuple[int, ...]:
        return (1, 2) if self.twins else (1,)

    def _noted(self, outputs: Sequence[Output]) -> list[Output]:
        self.history.add(outputs)
        return list(outputs)

    def _ask(self, questions: list[Gap]) -> list[Output]:
        self._asked_s += (each.end // RATE_HZ for each in questions)
        return self._noted(questions) if len(self.history.questions) < MAX_QUESTIONS else []

    def _take(self, samples: Samples) -> list[Output]:
        if self._filled + len(samples) > len(self._buffer):
            self._buffer[:KEPT_SAMPLES] = self.recent(KEPT_SAMPLES)
            self._filled = KEPT_SAMPLES
        self._buffer[self._filled : self._filled + len(samples)] = samples
        self._filled += len(samples)
        first, second = channel_rates_bpm(samples).T > 0
        self._pair.note(first & second, self.count)
        self.last_heard.extend(heard := first | second, self.count)
        self.count += len(samples)
        self.gaps.extend(heard)
        return self._ask(self._change_overs.extend(heard, self.recent(), self.count))

    def _hour_until(self, count: int) -> Samples:
        end = self._filled - (self.count - count)
        return self._buffer[max(end - WINDOW_SAMPLES, end % RATE_HZ) : end]

    def _hour_as_read(self) -> Samples:
        return self._pair.joined(self._hour_until(self._watches[1].whose.seconds * RATE_HZ))

    def _look(self, *, evaluates: bool, is_last: bool = False) -> list[Output]:
        seconds, is_watched = self.count // RATE_HZ, not self.options.as_published
        hour = self._hour_until(seconds * RATE_HZ)
        outputs = self._ask(self._change_overs.compare(self.recent(), self.count, is_last=is_last))
        if self.twins and is_watched:
            outputs += self._noted(self._read_pair(hour, seconds, joins=evaluates or is_last))
            hour = self._pair.joined(hour)

        for fetus in self._fetuses if is_watched else ():  # the test rests on the reading
            self._read(fetus, hour, seconds, is_last=is_last)
            if evaluates or is_last:
                outputs.append(_revision(fetus, self._watches[fetus]))
        if evaluates:
            evaluates = bool(self._parts.attempt("criteria", lambda: self._apply_test(hour), judges=True))

        # A test that was made with the belts off raises nothing unless the signal returns.
        judged_until = max((each.minute for each in self._tests.values()), default=0) * SAMPLES_PER_MINUTE
        counts = self.signal_until > judged_until - TABLE["no_signal"].limits.for_s * RATE_HZ
        test_is_new, self._tests_were_read = evaluates or (counts and not self._tests_were_read), counts
        for fetus in self._fetuses:
            watch, test = self._watches[fetus], self._tests.get(fetus) if counts else None
            if not watch.may_rest(hour, test):
                if not is_watched:
                    self._catch_up(fetus, seconds - len(hour) // RATE_HZ, seconds)
                    self._read(fetus, hour, seconds, is_last=is_last)
                findings = watch.look(
                    test,
                    test_is_new=test_is_new,
                    is_away=self.gaps.is_away,
                    is_gap_unsettled=self._change_overs.is_unsettled,
                    fails_rejoined=self._fails_rejoined,
                )
                outputs += self._noted(findings)
            if evaluates:
                outputs += self._noted([check_of(self._tests[fetus], self.history.findings.values(), self.options)])
            outputs += self._noted(self._not_met(fetus))
        return outputs

    def _read(self, fetus: int, hour: Samples, seconds: int, *, is_last: bool = False) -> None:
        pair = self._pair if self.twins else None
        self._watches[fetus].read(hour, seconds, pair, gaps_s=self._asked_s, is_last=is_last)

    def _catch_up(self, fetus: int, first_s: int, now_s: int) -> None:
        """After a rest, a watch must know what it would have known. It takes two thorough looks, and all since."""
        watch, thorough_s = self._watches[fetus], (now_s - 1) // THOROUGH.every_s * THOROUGH.every_s
        for missed_s in (thorough_s - THOROUGH.every_s, *range(thorough_s, now_s, LOOK_S)):
            if missed_s > max(first_s, watch.whose.seconds if watch.has_read else 0):
                self._read(fetus, self._hour_until(missed_s * RATE_HZ), missed_s)

    def _not_met(self, fetus: int) -> list[Finding]:
        checks, heard_until_s = self.history.checks, self.signal_until / RATE_HZ
        if self.count < WINDOW_SAMPLES or not progress_of(checks, fetus, heard_until_s, twins=self.twins).has_failed:
            return []
        finding = self._watches[fetus].tracker.note("not_met", Sight.SEEN, self.count / RATE_HZ, fetus_is_heard=True)
        return [finding] if finding else []

    def _read_pair(self, hour: Samples, seconds: int, *, joins: bool) -> list[Finding]:
        self._pair.read(hour, seconds)
        if not self.twins:
            self._tests.pop(2, None)
            return self._watches[2].close(seconds)
        if joins:
            self._pair.join()
        return []

    def _apply_test(self, hour: Samples) -> list[Evaluation]:
        self._tests |= {fetus: self._test(hour, fetus, self.count // SAMPLES_PER_MINUTE) for fetus in self._fetuses}
        tests = [self._tests[fetus] for fetus in self._fetuses]
        is_in_doubt = self._pair.doubts_s and not any(each.reasons for each in tests)
        joinings = quietest_joinings(hour, self._pair.doubts_s, tests) if is_in_doubt else ()
        self._fails_rejoined = any(self._fails_joined(hour, takes_second) for takes_second in joinings)
        return tests

    def _test(self, hour: Samples, fetus: int, minute: int) -> Evaluation:
        """`hour` is as the watch has read it, and may go on beyond that minute."""
        subject, watch = Subject(minute, self.gestation, fetus, self.twins), self._watches[fetus]
        if self.options.as_published:
            return evaluate(hour, subject, self.options)
        end = len(hour) - (watch.whose.seconds - 60 * minute) * RATE_HZ
        dips = [each for each in watch.shape.sure_dips if each.start_s < 60 * minute]
        return evaluate(hour[:end], subject, self.options, self._left_out(watch)[:end], dips)

    def _fails_joined(self, hour: Samples, takes_second: Bools) -> bool:
        first, second = self._watches.values()
        rejoined, left_out = hour.copy(), self._left_out(first)
        for name in CHANNEL_FIELDS:
            rejoined[name][takes_second, 0] = hour[name][takes_second, 1]
        left_out[takes_second] = self._left_out(second)[takes_second]
        subject = Subject(self.count // SAMPLES_PER_MINUTE, self.gestation, twins=True)
        dips = (*first.shape.sure_dips, *second.shape.sure_dips)
        return bool(evaluate(rejoined, subject, self.options, left_out, dips).reasons)

    def _left_out(self, watch: Watch) -> Bools:
        """Time on one heart counts for neither twin. If there never were two, its figures are still worth having."""
        is_of_two = self.twins and self._pair.two_hearts_s > 0
        return watch.whose.false_samples() | (is_of_two and self._pair.is_shared.repeat(RATE_HZ))


def _revision(fetus: int, watch: Watch) -> Revision:
    whose, shape = watch.whose, watch.shape
    is_just_counted = whose.counts and whose.counts[-1].second > whose.seconds - REVISED_S
    false = whose.false_samples()[-(WINDOW_SAMPLES if is_just_counted else REVISED_SAMPLES) :]
    from_s = whose.seconds - len(false) / RATE_HZ
    false_s = tuple((from_s + start / RATE_HZ, from_s + end / RATE_HZ) for start, end in spans(false))
    dips = [each for each in shape.decelerations if each.weight >= TABLE["repeated_decelerations"].limits.least_weight]
    dips_s, contractions_s = (
        tuple((max(each.start_s, from_s), each.end_s) for each in events if each.end_s > from_s)
        for events in (dips, shape.contractions)
    )
    return Revision(fetus, from_s, false_s, dips_s, contractions_s)
