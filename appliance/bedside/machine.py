"""When recordings start and end, and what the buttons do."""

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import inf

import numpy as np

from appliance.assessor.history import Extent
from appliance.assessor.outputs import Output
from appliance.bedside import records
from appliance.bedside.calls import Call, Calls
from appliance.bedside.controls import ClockEntry, Controls, Page, Press, PulseEntry, RunSelfTest, WeeksEntry
from appliance.bedside.demands import Demands
from appliance.bedside.holds import LINK_SILENT_S, holds_for, is_heard
from appliance.bedside.recording import Recording, Resumable
from appliance.bedside.records import Record
from appliance.bedside.split import split
from appliance.bedside.summary import KEPT_RECORDINGS, Summary, summarise
from appliance.bedside.view import Lamp, Lamps, Notice, Surroundings, View, findings_of, lamps_for, view_of
from appliance.findings.episodes import is_same_episode, makes_a_call
from appliance.findings.finding import Finding
from appliance.findings.table import Level
from appliance.links.feed import Feed, Mark, Supply
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, channel_rates_bpm
from appliance.watch.gaps import Gap

END_AFTER_SAMPLES = 10 * SAMPLES_PER_MINUTE
REARM_SAMPLES = 10 * RATE_HZ
WEEKS_PROMPT_S = 60
RESULT_SHOWN_S = 30 * 60
DEVICE_MARKS = ("monitor", "monitor_error", "restart", "printed")


@dataclass(frozen=True)
class Memory:
    """What the log tells a box that has just started."""

    next_number: int = 1
    calls: tuple[Call, ...] = ()
    history: tuple[tuple[Summary, ...], ...] = ()  # the latest recording first
    resumable: Resumable | None = None


class Bedside:
    def __init__(
        self, options: Options, first_gestation: Gestation | None = None, memory: Memory | None = None
    ) -> None:
        memory = memory or Memory()
        self.recording = Recording.resumed(memory.resumable) if memory.resumable else None
        self._options = options
        self._first_gestation = None if self.recording else first_gestation
        self._next_number = memory.next_number
        self._history = deque(memory.history, KEPT_RECORDINGS)
        self._calls = Calls(memory.calls)
        self._controls, self._demands = Controls(), Demands()
        self._surroundings = Surroundings()
        self._quiet_samples_needed = 0
        self._prompt_until_s = 0.0
        self._result_until_s = -inf
        self._last_device_mark: Mark | None = None
        self._lamps = Lamps()
        self._records: list[Record] = []
        if self.recording:
            self._settle(passing="interrupted")

    def drain(self) -> list[Record]:
        drained, self._records = self._records, []
        return drained

    def view(self) -> View:
        controls, around = self._controls, self._surroundings
        return View(
            self._lamps,
            view_of(self.recording, controls.page, around.supply) if self.recording else None,
            findings_of(self.recording, around.faults),
            self._calls.first,
            controls.page,
            controls.scroll,
            controls.entry,
            around,
            tuple(summary for summaries in self._history for summary in summaries),
            shows_result=self._shows_result(),
            waits_to_restart=self._quiet_samples_needed > 0,
            in_use=bool(self.recording or self._calls.waiting or around.notice or self._shows_result())
            or controls.touched_s is not None,
            waiting_calls=tuple(self._calls.waiting),
            asks_pulse=self._asks_pulse(),
        )

    def observe(self, surroundings: Surroundings) -> None:
        old, new = set(self._surroundings.faults), set(surroundings.faults)
        self._surroundings = surroundings
        for fault in sorted(old ^ new, key=lambda fault: (fault in new, fault.words)):
            self._records.append(records.FaultChanged(*self._place(), fault, fault in new))
        if self._controls.has_expired(surroundings.now_s):
            self._close_pages()
        if surroundings.supply.silent_s >= LINK_SILENT_S:  # whoever is heard next may be the next woman
            self._quiet_samples_needed = 0
        self._settle()

    def note_supply(self, supply: Supply) -> None:
        self._surroundings = replace(self._surroundings, supply=supply)

    def take(self, item: Feed | Mark) -> None:
        if isinstance(item, Mark):
            self._mark(item)
            return
        if self.recording:
            self._record(self.recording, item)
        else:
            self._await_signal(item)
        self._settle()

    def press(self, press: Press) -> datetime | Notice | RunSelfTest | None:
        """Gives what the daemon must act on: a time for the clock, a notice that was confirmed, or a self-test."""
        request = None
        if press is Press.MARKER:
            self.take(Mark("movement"))
        elif self._demands.takes(press, self._surroundings.now_s):
            request = self._obey(press)
            self._settle(by_press=True)
        return request

    def stop(self) -> None:
        if self.recording:
            self._end(self.recording, "stopped")
        self._show(Lamps())

    def _obey(self, press: Press) -> datetime | Notice | RunSelfTest | None:
        recording, demand = self.recording, self._demand()
        if self._is_for_her_pulse(press):
            self._operate(press)
        elif call := self._calls.first:
            if press in (Press.OK, Press.LONG_OK):
                self._acknowledge(call)
        elif press is Press.LONG_OK:
            # READY must never stand beside a slow heart, so under red the belts must come off first.
            if recording and not (self._is_red and is_heard(recording, self._surroundings.supply)):
                self._end(recording, "button")
                self._quiet_samples_needed = REARM_SAMPLES
        elif recording and recording.history.questions:
            self._answer(recording, recording.history.questions[-1], press)
        elif self._is_red:
            return None
        elif press is Press.OK and isinstance(demand, Notice):
            return demand
        elif press is Press.OK and self._shows_ended_recording():
            self._quiet_samples_needed, self._result_until_s = 0, -inf
        elif press is Press.UP and self._controls.page is Page.ABOUT and not recording:
            return RunSelfTest()
        elif press is not Press.LONG_UP:
            return self._operate(press)
        return None

    def _acknowledge(self, call: Call) -> None:
        self._records += [records.Acknowledged(each.number, each.finding) for each in self._calls.answer(call)]

    def _asks_pulse(self) -> bool:
        """Until the watch has had its look at a count, the question must not seem to have gone unheard."""
        recording = self.recording
        if recording is None or recording.history.questions or recording.is_weighing_a_count:
            return False
        return any(each.takes_pulse for each in recording.standing.present)

    def _is_for_her_pulse(self, press: Press) -> bool:
        """She can give it under a call and under red, too."""
        if isinstance(self._controls.entry, PulseEntry):
            return press in (Press.UP, Press.DOWN, Press.OK)
        return press in (Press.UP, Press.DOWN) and self._controls.shows_verdict and self._asks_pulse()

    def _count(self, recording: Recording, bpm: int) -> None:
        """Whoever has answered a call with a count has seen it. But a graver one waits for an OK of its own."""
        recording.uncounted_bpm = bpm
        self._mark(Mark("counted_pulse", f"{bpm} bpm"))
        call = self._calls.first
        if call and call.finding.level is Level.ACT:
            self._acknowledge(call)

    @property
    def _is_red(self) -> bool:
        return self._lamps.red is not Lamp.OFF

    def _shows_ended_recording(self) -> bool:
        return self._controls.shows_verdict and bool(self._quiet_samples_needed or self._shows_result())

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
        if call := self._calls.first:
            return call.number, call.finding.kind
        if self.recording and self.recording.history.questions:
            return self.recording.history.questions[-1]
        return notice if notice and notice.asks and self._controls.shows_verdict and not self._is_red else None

    def _shows_result(self) -> bool:
        return not self.recording and self._surroundings.now_s < self._result_until_s

    def _await_signal(self, feed: Feed) -> None:
        signal = np.flatnonzero(channel_rates_bpm(feed.samples).any(axis=1)).tolist()
        if self._quiet_samples_needed:
            quiet = len(feed.samples) - (signal[-1] + 1 if signal else 0)
            self._quiet_samples_needed = max((REARM_SAMPLES if signal else self._quiet_samples_needed) - quiet, 0)
        elif signal:
            self._record(self._start(), feed.from_sample(signal[0]))

    def _start(self, seconds_ago: float = 0) -> Recording:
        around, gestation, self._first_gestation = self._surroundings, self._first_gestation, None
        started = around.wall - timedelta(seconds=seconds_ago) if around.clock_is_set else None
        self.recording = recording = Recording(self._next_number, started, self._options, gestation)
        self._next_number += 1
        self._records += [
            records.Started(recording.number, self._options),
            records.GestationSet(recording.number, 0, gestation),
        ]
        self._controls.reset(None if gestation else WeeksEntry())
        self._prompt_until_s = seconds_ago + WEEKS_PROMPT_S
        return recording

    def _record(self, recording: Recording, feed: Feed) -> None:
        assessor, first = recording.assessor, recording.assessor.count
        known, feed = set(recording.history.findings), replace(feed, samples=recording.with_count(feed.samples))
        outputs = recording.extend(feed.samples)
        self._records.append(records.Sampled(recording.number, first, feed, assessor.signal_until, assessor.twins_from))
        self._log(recording, outputs)
        for finding in (each for each in outputs if isinstance(each, Finding)):
            self._consider(recording, finding, is_new=finding.key not in known and finding.end_s is None)
        if self._controls.touched_s is None and recording.seconds >= self._prompt_until_s:
            self._controls.entry = None
        if assessor.count - assessor.signal_until >= END_AFTER_SAMPLES:
            self._end(recording, "no_signal")

    def _log(self, recording: Recording, outputs: Iterable[Output]) -> None:
        number = recording.number
        self._records += [
            records.Asked(number, each) if isinstance(each, Gap) else records.Found(number, each) for each in outputs
        ]

    def _consider(self, recording: Recording, finding: Finding, *, is_new: bool) -> None:
        history = recording.history
        if not is_new:
            has_lapsed = self._calls.update(Call(recording.number, finding))
            # Nobody answered that call, so it cannot speak for the rest of its episode.
            rest = [each for each in history.findings.values() if has_lapsed and is_same_episode(each, finding)]
            calling = [each for each in rest if each.row.calls and each.level is Level.ACT and each.end_s is None]
        else:
            calling = [finding] * makes_a_call(finding, history.findings.values())
        for each in calling:
            self._calls.add(Call(recording.number, each))
            self._records.append(records.Called(recording.number, each))

    def _end(self, recording: Recording, why: str) -> None:
        self._close_pages()
        outputs = recording.assessor.finish()
        recording.add(outputs)
        self._log(recording, outputs)
        for finding in (each for each in outputs if isinstance(each, Finding)):
            self._consider(
                recording, finding, is_new=finding.row.is_grave and finding.start_s == int(recording.seconds)
            )
        self._keep_result(recording, recording.assessor.extent)
        self._records.append(records.Ended(recording.number, why))
        self.recording, self._result_until_s = None, self._surroundings.now_s + RESULT_SHOWN_S

    def _keep_result(self, ended: Recording, extent: Extent) -> None:
        results = ended.results_if_ended(extent)
        self._records.append(records.Judged(ended.number, tuple(results), tuple(each.verdict for each in results)))
        self._history.appendleft(summarise(ended.number, ended.started, results, ended.assessor.gestation))

    def _answer(self, recording: Recording, gap: Gap, press: Press) -> None:
        """Habit presses Up, Down and OK, but holds none of them. So only holding Up says that she is the same."""
        if press is Press.LONG_UP:
            recording.confirm(gap)
            self._records.append(records.Confirmed(recording.number, gap))
        elif press is Press.DOWN:
            self._split(recording, gap)

    def _split(self, old: Recording, gap: Gap) -> None:
        """No call waits, or the press would not have been taken. So only what is found anew can make one."""
        cut_s = gap.end / RATE_HZ
        mixed = old.history.findings.values()
        seen = [each for each in mixed if each.start_s > cut_s and makes_a_call(each, mixed)]
        self._first_gestation = None
        new = self._start(seconds_ago=old.seconds - cut_s)
        parts = split(old, gap, new)
        self._records.append(records.Split(old.number, gap, new.number, new.assessor.twins_from))
        self._log(old, parts.first)
        self._log(new, parts.second)
        self._records += [records.Held(new.number, each) for each in new.history.holds.values()]
        self._keep_result(old, parts.extent)
        for finding in list(new.history.findings.values()):
            if (finding.row.is_grave or finding.end_s is None) and not _was_answered(finding, seen):
                self._consider(new, finding, is_new=True)
        self._settle(passing="interrupted")  # what was judged in arrears lights nothing

    def _operate(self, press: Press) -> datetime | None:
        recording, around = self.recording, self._surroundings
        gestation = recording.assessor.gestation if recording else None
        entry = self._controls.press(
            press,
            around.now_s,
            around.wall,
            recording=bool(recording),
            gestation=gestation,
            asks_pulse=self._asks_pulse(),
        )
        if isinstance(entry, WeeksEntry):
            self._set_weeks(entry.gestation)
        elif isinstance(entry, PulseEntry) and recording:
            self._count(recording, entry.bpm)
        return entry.time if isinstance(entry, ClockEntry) else None

    def _close_pages(self) -> None:
        """Keeps weeks that were dialled without OK, because whoever dialled them will take them for set."""
        entry = self._controls.entry
        self._controls.reset()
        if isinstance(entry, WeeksEntry) and entry.is_dialled:
            self._set_weeks(entry.gestation)

    def _set_weeks(self, gestation: Gestation | None) -> None:
        if (recording := self.recording) and gestation != recording.assessor.gestation:
            recording.assessor.gestation = gestation
            self._records.append(records.GestationSet(recording.number, recording.assessor.count, gestation))
            self._settle(passing="gestation_changed")

    def _settle(self, *, by_press: bool = False, passing: str = "") -> None:
        """Brings the holds, the lamps and the screen's demand up to date. A `passing` hold is over at once."""
        around, recording = self._surroundings, self.recording
        if recording:
            if passing:
                self._hold(recording, passing)
            self._hold(recording, "interrupted" if self._calls.waiting else "")
            if judged := recording.changed_result():
                self._records.append(judged)
        standing = recording.standing if recording else None
        asks = isinstance(self._controls.entry, WeeksEntry) or bool(around.notice and around.notice.asks)
        self._show(lamps_for(standing, around.faults, self._calls.waiting, self._options, asks=asks))
        covers_verdict = not self._controls.shows_verdict and not isinstance(self._controls.entry, PulseEntry)
        if (self._is_red or self._quiet_samples_needed) and covers_verdict:
            self._close_pages()
        is_new = self._demands.show(demand := self._demand(), around.now_s, by_press=by_press)
        if is_new and demand and isinstance(self._controls.entry, PulseEntry):  # or her next press would hide it
            self._controls.reset()

    def _hold(self, recording: Recording, also: str) -> None:
        holds = holds_for(recording, self._surroundings) + ([Finding(also)] if also else [])
        for hold in recording.hold(holds):
            self._records.append(records.Held(recording.number, hold))

    def _show(self, lamps: Lamps) -> None:
        for lamp, state, old in zip(Lamps._fields, lamps, self._lamps, strict=True):
            if state is not old:
                self._records.append(records.LampChanged(*self._place(), lamp, str(state)))
        self._lamps = lamps


def _was_answered(finding: Finding, seen: Sequence[Finding]) -> bool:
    """Has someone pressed OK to the same event, before the split?"""
    return any(is_same_episode(each, finding) and each.level in (finding.level, Level.ALARM) for each in seen)
