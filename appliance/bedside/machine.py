"""When recordings start and end, and what the buttons do."""

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import inf

from appliance.assessor.history import Extent
from appliance.assessor.outputs import Output
from appliance.assessor.standing import Standing
from appliance.bedside import between, records
from appliance.bedside.between import Ended, Listener
from appliance.bedside.blind import Blind
from appliance.bedside.calls import Call, bounded, gravest
from appliance.bedside.controls import REPEATS, ClockEntry, Controls, Page, Press, PulseEntry, RunSelfTest, WeeksEntry
from appliance.bedside.demands import Demands
from appliance.bedside.holds import LINK_SILENT_S, NO_SIGNAL_S, TEST_ENDED, holds_for, is_heard
from appliance.bedside.recording import Recording, Resumable
from appliance.bedside.records import BLIND_BROKEN, Length, Record
from appliance.bedside.split import split
from appliance.bedside.summary import KEPT_RECORDINGS, Summary, call_to_remember, summarise
from appliance.bedside.view import Lamp, Lamps, Notice, Surroundings, View, findings_of, lamps_for, view_of
from appliance.findings.episodes import is_same_episode
from appliance.findings.finding import Finding
from appliance.findings.parts import UNGUARDED, Parts
from appliance.findings.table import Level
from appliance.links.feed import Feed, Mark, Supply
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ
from appliance.watch.gaps import Gap
from appliance.watch.signs.register import LOOK_S

END_AFTER_S = 600
FOLLOW_ON_ENDS_AFTER_S = NO_SIGNAL_S + LOOK_S  # by then the watch has called, if the heart was lost while slow
WEEKS_PROMPT_S = 60
DEVICE_MARKS = ("monitor", "monitor_error", "restart", "printed")

Request = datetime | Notice | RunSelfTest | None


@dataclass(frozen=True)
class Memory:
    """What the log tells a box that has just started."""

    next_number: int = 1
    calls: tuple[Call, ...] = ()  # of recordings that have ended
    history: tuple[tuple[Summary, ...], ...] = ()  # the latest recording first
    resumable: Resumable | None = None
    last_options: Options | None = None  # of the latest recording


class Bedside:
    def __init__(
        self,
        options: Options,
        first_gestation: Gestation | None = None,
        memory: Memory | None = None,
        parts: Parts = UNGUARDED,
    ) -> None:
        memory = memory or Memory()
        self.recording = Recording.resumed(memory.resumable, parts) if memory.resumable else None
        self._options, self._parts, self._blind = options, parts, Blind(options)
        self._first_gestation = None if self.recording else first_gestation
        self._next_number = memory.next_number
        self._history = deque(memory.history, KEPT_RECORDINGS)
        self._earlier_calls = bounded(memory.calls)
        self._controls, self._demands, self._listener = Controls(), Demands(), Listener()
        self._surroundings = Surroundings()
        self._faults: tuple[Finding, ...] = ()  # as logged, with any that a trial hides
        self._ended: Ended | None = None
        self._ended_s: float | None = None  # when the last recording did, if that was since the box started
        self._prompt_until_s = 0.0
        self._last_device_mark: Mark | None = None
        self._lamps = Lamps()
        self._records: list[Record] = []
        if self.recording:
            tests = [each for each in self._history if each[0].why_ended != "belts_off"]
            if self.recording.is_held_by(TEST_ENDED) and tests:
                self._ended = Ended(tests[0], waits_for_ok=True)
            self._settle(passing="interrupted")

    def drain(self) -> list[Record]:
        drained, self._records = self._records, []
        return drained

    def view(self) -> View:
        controls, around, ended = self._controls, self._surroundings, self._ended
        standing, calls = self._standing, self._calls
        findings = findings_of(standing, around.faults)
        if around.supply.silent_s >= LINK_SILENT_S:
            findings = tuple(each.without_data() for each in findings)
            calls = [replace(each, finding=each.finding.without_data()) for each in calls]
        return View(
            self._lamps,
            view_of(self.recording, standing, controls.page, around.supply) if self.recording and standing else None,
            findings,
            gravest(calls),
            controls.page,
            controls.scroll,
            controls.entry,
            around,
            self._blind.summaries(summary for summaries in self._history for summary in summaries),
            ended=self._blind.summaries(ended.summaries) if ended and self._shows_ended else (),
            belts_were_off=ended is None or ended.belts_were_off,
            in_use=bool(self.recording or calls or around.notice or ended) or controls.touched_s is not None,
            waiting_calls=tuple(calls),
            asks_pulse=self._asks_pulse(),
            is_trial=self._options.silent,
        )

    def observe(self, surroundings: Surroundings) -> None:
        old, new = set(self._faults), set(surroundings.faults)
        self._faults = surroundings.faults
        self._surroundings = replace(surroundings, faults=self._blind.faults(self._faults))
        for fault in sorted(old ^ new, key=lambda fault: (fault in new, fault.words)):
            self._records.append(records.FaultChanged(*self._place(), fault, fault in new))
        if self._controls.has_expired(surroundings.now_s):
            self._close_pages()
        if self._ended and surroundings.supply.silent_s >= LINK_SILENT_S:  # the next woman may be heard next
            self._ended.belts_were_off = True
            self._listener.forget()
        if not self.recording and self._since_end_s >= between.SHOWN_S:
            self._ended = None
        self._settle()

    def note_supply(self, supply: Supply) -> None:
        self._surroundings = replace(self._surroundings, supply=supply)

    def take(self, item: Feed | Mark) -> None:
        if isinstance(item, Mark):
            self._mark(item)
            return
        if self._ended and not self._ended.belts_were_off:
            self._ended.hear(item.samples)
            if self._ended.belts_were_off:
                self._listener.forget()
        if self.recording:
            self._record(self.recording, item)
        elif feeds := self._listener.take(item, self._needed_to_start_s):
            self._begin(feeds)
        self._settle()

    def press(self, press: Press) -> Request:
        """Gives what the daemon must act on: a time for the clock, a notice that was confirmed, or a self-test."""
        request, now_s = None, self._surroundings.now_s
        if press is Press.MARKER:
            self.take(Mark("movement"))
        elif press in REPEATS:
            self._controls.repeat(REPEATS[press], now_s)
        elif self._demands.takes(press, now_s):
            if press is not Press.LONG_UP:  # which comes in the middle of a hold
                self._controls.let_go()
            request = self._obey(press)
            self._settle(by_press=True)
        return request

    def restate(self) -> None:
        if self.recording:
            self._records += self.recording.restated()
            self._settle()

    def stop(self) -> None:
        if self.recording:
            self._end(self.recording, "stopped")
        self._show(Lamps())

    # ---- The buttons ----

    def _obey(self, press: Press) -> Request:
        recording, demand, controls = self.recording, self._demand(), self._controls
        is_ok = press in (Press.OK, Press.LONG_OK)
        questions = recording.history.questions if recording and not self._shows_ended else []
        if is_ok and self._is_next_woman_recorded and not self._shows_ended:  # her own call has taken its place
            self._ended = None
        if self._is_for_her_pulse(press):
            self._operate(Press.OK if is_ok else press)
        elif call := gravest(self._calls):
            if is_ok:
                self._acknowledge(call)
        elif press is Press.OK and isinstance(demand, Notice):
            return demand
        elif self._ended and self._shows_ended and controls.shows_verdict:
            if is_ok and self._ended.belts_were_off:
                self._leave_ended(self._ended)
        elif press is Press.LONG_OK and (questions or not controls.entry):
            if recording:
                self._end_test(recording)
        elif recording and questions:
            self._answer(recording, questions[-1], press)
        elif self._is_red:
            return None
        elif press is Press.UP and controls.page is Page.ABOUT and not recording:
            return RunSelfTest()
        elif press is not Press.LONG_UP:
            return self._operate(Press.OK if is_ok else press)  # an OK that is held too long on an entry is only an OK
        return None

    def _operate(self, press: Press) -> datetime | None:
        recording, around = self.recording, self._surroundings
        gestation, asks_pulse = recording.assessor.gestation if recording else None, self._asks_pulse()
        entry = self._controls.press(
            press, around.now_s, around.wall, recording=bool(recording), gestation=gestation, asks_pulse=asks_pulse
        )
        if isinstance(entry, WeeksEntry):
            self._set_weeks(entry.gestation)
        elif isinstance(entry, PulseEntry) and recording:
            self._count(recording, entry.bpm)
        return entry.time if isinstance(entry, ClockEntry) else None

    def _close_pages(self) -> None:
        """First weeks that were dialled are kept without OK, since she will take them for set. A correction is not."""
        entry = self._controls.entry
        self._controls.reset()
        if isinstance(entry, WeeksEntry) and entry.is_dialled and not entry.is_correction:
            self._set_weeks(entry.gestation)

    def _set_weeks(self, gestation: Gestation | None) -> None:
        """Other weeks just after a gap may be another woman's, and must not judge the last one's checks again."""
        recording = self.recording
        if recording is None or gestation == recording.assessor.gestation:
            return
        if recording.history.checks:
            self._log(recording, recording.settle_gaps(by_asking=True))
        if not (recording.history.checks and recording.history.questions):
            self._records.append(records.GestationSet(recording.number, recording.assessor.count, gestation))
            self._log(recording, recording.set_gestation(gestation))
            self._settle(passing="gestation_changed")

    def _ask_for_weeks(self, recording: Recording, from_s: float) -> None:
        self._controls.reset(None if recording.assessor.gestation or self._ended else WeeksEntry())
        self._prompt_until_s = from_s + WEEKS_PROMPT_S

    def _asks_pulse(self) -> bool:
        """Until the watch has had its look at a count, the question must not seem to have gone unheard."""
        recording = self.recording
        if recording is None or self._shows_ended or recording.history.questions or recording.is_weighing_a_count:
            return False
        return self._blind.asks_pulse(recording)

    def _is_for_her_pulse(self, press: Press) -> bool:
        """She can give it under a call and under red, too."""
        if isinstance(self._controls.entry, PulseEntry):
            return press is not Press.LONG_UP
        return press in (Press.UP, Press.DOWN) and self._controls.shows_verdict and self._asks_pulse()

    def _count(self, recording: Recording, bpm: int) -> None:
        """Whoever has answered a call with a count has seen it. But a graver one waits for an OK of its own."""
        recording.uncounted_bpm = bpm
        self._mark(Mark("counted_pulse", f"{bpm} bpm"))
        call = gravest(self._calls)
        if call and call.finding.level is Level.ACT:
            self._acknowledge(call)

    def _answer(self, recording: Recording, gap: Gap, press: Press) -> None:
        """Habit presses Up, Down and OK, but holds none of them. So only holding Up says that she is the same."""
        if press is Press.LONG_UP:
            recording.confirm(gap)
            self._records.append(records.Confirmed(recording.number, gap))
        elif press is Press.DOWN:
            self._split(recording, gap)

    # ---- Calls ----

    @property
    def _calls(self) -> list[Call]:
        own = [Call(self.recording.number, each) for each in self.recording.waiting] if self.recording else []
        return [*self._earlier_calls, *(each for each in own if self._blind.shows(each.finding))]

    def _call(self, recording: Recording) -> None:
        for finding in recording.call():
            self._log_call(recording, finding)

    def _log_call(self, recording: Recording, finding: Finding) -> None:
        self._records.append(records.Called(recording.number, finding))
        if self._options.silent and self._blind.shows(finding):
            self._mark(Mark(BLIND_BROKEN, finding.name))

    def _acknowledge(self, call: Call) -> None:
        answered = [each for each in self._calls if each.is_answered_with(call)]
        self._earlier_calls = [each for each in self._earlier_calls if each not in answered]
        for each in answered:
            self._records.append(records.Acknowledged(each.number, each.finding))
            if self.recording and self.recording.number == each.number:
                self.recording.acknowledge(each.finding)

    # ---- Beginning and ending ----

    @property
    def _since_end_s(self) -> float:
        return inf if self._ended_s is None else self._surroundings.now_s - self._ended_s

    @property
    def _needed_to_start_s(self) -> float:
        if self._ended:
            return between.BELTS_OFF_S if self._ended.belts_were_off else between.BELTS_ON_S
        return between.READY_S if self._since_end_s < between.SHOWN_S else 0

    @property
    def _is_next_woman_recorded(self) -> bool:
        """While the last result has not been left."""
        return bool(self.recording and self._ended and self._ended.belts_were_off and not self._ended.is_followed_on)

    @property
    def _shows_ended(self) -> bool:
        """Whatever is wrong with the heart that is heard now comes before the last result."""
        if self._ended is None or self.recording is None:
            return self._ended is not None
        standing = self._blind.standing(self.recording)
        return not any(each.row.calls for each in (*standing.present, *standing.outcomes[0].leading))

    def _begin(self, feeds: Sequence[Feed]) -> None:
        if self._ended and self._ended.waits_for_ok:
            self._ended.is_followed_on = not self._ended.belts_were_off
        else:
            self._ended = None
        recording = self._start(sum(len(each.samples) for each in feeds[:-1]) / RATE_HZ)
        self._remember_last_call(recording)
        for feed in feeds:
            self._record(recording, feed)

    def _start(self, seconds_ago: float) -> Recording:
        around, gestation, self._first_gestation = self._surroundings, self._first_gestation, None
        started = around.wall - timedelta(seconds=seconds_ago) if around.clock_is_set else None
        self.recording = recording = Recording(self._next_number, started, self._options, gestation, self._parts)
        self._next_number += 1
        self._records += [
            records.Started(recording.number, self._options, seconds_ago, started),
            records.GestationSet(recording.number, 0, gestation),
        ]
        self._ask_for_weeks(recording, seconds_ago)
        return recording

    def _remember_last_call(self, recording: Recording) -> None:
        is_same_heart = self._ended is not None and self._ended.is_followed_on
        since_s = 0 if self._ended_s is None else self._since_end_s
        earlier = [each[0] for each in self._history]
        recording.called_before = call_to_remember(earlier, recording.started, since_s, is_same_heart=is_same_heart)

    def _record(self, recording: Recording, feed: Feed) -> None:
        feed = replace(feed, samples=recording.with_count(feed.samples))
        outputs = recording.extend(feed.samples)
        self._records.append(records.Sampled(recording.number, feed, recording.length))
        self._log(recording, outputs)
        if any(isinstance(each, Finding) for each in outputs):
            self._call(recording)
        if self._controls.touched_s is None and recording.seconds >= self._prompt_until_s:
            self._controls.entry = None
        if recording.unheard_s >= END_AFTER_S:
            self._end(recording, "no_signal")
            self._ended = Ended(self._history[0], waits_for_ok=False, belts_were_off=True)
        elif recording.unheard_s >= FOLLOW_ON_ENDS_AFTER_S:
            self._end_follow_on(recording)

    def _log(self, recording: Recording, outputs: Iterable[Output]) -> None:
        number = recording.number
        self._records += [
            records.Asked(number, each) if isinstance(each, Gap) else records.Found(number, each) for each in outputs
        ]

    def _end_test(self, recording: Recording) -> None:
        """That ends its verdict. A heart that goes on is watched in a new recording."""
        belts_are_on = is_heard(recording, self._surroundings.supply)
        if self._is_red and belts_are_on:
            return
        self._log(recording, recording.settle_gaps(by_asking=False))
        if questions := recording.history.questions:  # what came before the gap keeps its result
            self._split(recording, questions[0])
        else:
            self._end(recording, "button")
        self._ended = Ended(self._history[0], True, belts_were_off=bool(self.recording) or not belts_are_on)
        self._controls.reset()

    def _end_follow_on(self, recording: Recording) -> None:
        """The belts were expected to come off, so that calls nobody."""
        if (
            self._ended
            and self._ended.is_followed_on
            and self._shows_ended
            and not self._blind.may_yet_alarm(recording)
        ):
            self._end(recording, "belts_off")
            self._ended.is_followed_on = False

    def _leave_ended(self, ended: Ended) -> None:
        """The next test must hold nothing of the last woman's heart. But one that is low is watched to its call."""
        if self.recording and ended.is_followed_on:
            if self._blind.may_yet_alarm(self.recording) and self.recording.unheard_s < FOLLOW_ON_ENDS_AFTER_S:
                return
            self._end(self.recording, "belts_off")
        self._ended = None
        if self.recording:
            self._ask_for_weeks(self.recording, self.recording.seconds)

    def _end(self, recording: Recording, why: str) -> None:
        self._close_pages()
        self._log(recording, recording.assessor.finish())
        self._call(recording)
        if self._parts.judges_down:  # it may have failed only at this last look
            self._hold(recording, "")
        self._earlier_calls, self.recording = bounded(self._calls), None
        self._parts.forget_judges()
        self._keep_result(recording, recording.length, why)

    def _keep_result(self, ended: Recording, length: Length, why: str) -> None:
        extent = Extent(length.count / RATE_HZ, length.signal_until / RATE_HZ, length.twins_from is not None)
        results = ended.results_if_ended(extent)
        self._records += [
            records.Judged(ended.number, tuple(results), tuple(each.verdict for each in results)),
            records.Ended(ended.number, why),
        ]
        self._history.appendleft(summarise(ended.number, ended.started, results, ended.assessor.gestation, why))
        self._ended_s = self._surroundings.now_s

    def _split(self, old: Recording, gap: Gap) -> None:
        """No call waits, or the press would not have been taken. So only what is found anew can make one."""
        cut_s, history = gap.end / RATE_HZ, old.history
        seen = [each for key, each in history.findings.items() if each.start_s > cut_s and key in history.called]
        seen = list(filter(self._blind.shows, seen))
        self._close_pages()
        self._first_gestation = None
        new = self._start(seconds_ago=old.seconds - cut_s)
        halves = split(old, gap, new)
        self._records.append(records.Split(old.number, gap, new.number, halves.length, new.length))
        self._log(old, halves.first)
        self._log(new, halves.second)
        self._records += [records.Held(new.number, each) for each in new.history.holds.values()]
        self._keep_result(old, halves.length, "another_woman")
        self._remember_last_call(new)
        for finding in new.call():
            if _was_answered(finding, seen):
                new.acknowledge(finding)
                self._records.append(records.Acknowledged(new.number, finding))
            else:
                self._log_call(new, finding)
        self._settle(passing="interrupted")  # what was judged in arrears lights nothing

    # ---- What is shown ----

    @property
    def _standing(self) -> Standing | None:
        return self._blind.standing(self.recording) if self.recording else None

    @property
    def _is_red(self) -> bool:
        return self._lamps.red is not Lamp.OFF

    def _place(self) -> tuple[int | None, float | None]:
        return (self.recording.number, self.recording.seconds) if self.recording else (None, None)

    def _mark(self, mark: Mark) -> None:
        """A monitor that is asked again and again says the same again and again, and an idle box must not write."""
        if mark.kind in DEVICE_MARKS:
            if mark == self._last_device_mark:
                return
            self._last_device_mark = mark
        elif not self.recording:
            return
        self._records.append(records.Marked(*self._place(), mark))

    def _demand(self) -> Hashable:
        notice = self._surroundings.notice
        if call := gravest(self._calls):
            return call.number, call.finding.kind
        if self.recording and self.recording.history.questions and not self._shows_ended:
            return self.recording.history.questions[-1]
        return notice if notice and notice.asks and self._controls.shows_verdict and not self._is_red else None

    def _settle(self, *, by_press: bool = False, passing: str = "") -> None:
        """Brings the holds, the lamps and the screen's demand up to date. A `passing` hold is over at once."""
        around, recording, controls, calls = self._surroundings, self.recording, self._controls, self._calls
        if recording:
            if passing:
                self._hold(recording, passing)
            self._hold(recording, "interrupted" if calls or recording.waiting else "")
            if judged := recording.changed_result():
                self._records.append(judged)
        asks = isinstance(controls.entry, WeeksEntry) or bool(around.notice and around.notice.asks)
        asks |= self._is_next_woman_recorded or self._asks_pulse()
        self._show(lamps_for(self._standing, around.faults, calls, self._options, asks=asks))
        if self._is_red and not controls.shows_verdict and not isinstance(controls.entry, PulseEntry):
            self._close_pages()
        if self._demands.show(demand := self._demand(), around.now_s, by_press=by_press) and demand:
            controls.let_go()
            if isinstance(controls.entry, PulseEntry):  # or her next press would hide what is new
                controls.reset()

    def _hold(self, recording: Recording, also: str) -> None:
        holds = holds_for(recording, self._surroundings, follows_test=self._ended is not None)
        for hold in recording.hold([*holds, *self._parts.judges_down, *([Finding(also)] if also else [])]):
            self._records.append(records.Held(recording.number, hold))

    def _show(self, lamps: Lamps) -> None:
        for lamp, state, old in zip(Lamps._fields, lamps, self._lamps, strict=True):
            if state is not old:
                self._records.append(records.LampChanged(*self._place(), lamp, str(state)))
        self._lamps = lamps


def _was_answered(finding: Finding, seen: Sequence[Finding]) -> bool:
    """Has someone pressed OK to the same event, before the split?"""
    return any(is_same_episode(each, finding) and each.level in (finding.level, Level.ALARM) for each in seen)
