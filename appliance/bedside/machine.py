"""When recordings start and end, what the buttons do, and which calls wait for OK."""

from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import inf

import numpy as np

from appliance.assessor.assessor import TWINS_SAMPLES, WINDOW_SAMPLES
from appliance.assessor.outputs import Output
from appliance.bedside import records
from appliance.bedside.controls import ClockEntry, Controls, Press, WeeksEntry
from appliance.bedside.demands import Demands
from appliance.bedside.recording import Recording, Resumable
from appliance.bedside.records import Call, Record
from appliance.bedside.summary import KEPT_RECORDINGS, Summary
from appliance.bedside.view import Lamps, Notice, Surroundings, View, findings_of, lamps_for, view_of
from appliance.findings.finding import Finding
from appliance.findings.table import Level
from appliance.links.feed import Feed, Mark, Supply
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, channel_rates_bpm
from appliance.watch.gaps import Gap

LINK_SILENT_S = 4.5  # so that the lamp is dark by 5 s
END_AFTER_SAMPLES = 10 * SAMPLES_PER_MINUTE
REARM_SAMPLES = 10 * RATE_HZ
WEEKS_PROMPT_S = 60
RESULT_SHOWN_S = 30 * 60
MAX_CALLS = 64
DEVICE_MARKS = ("monitor", "monitor_error", "restart")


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
        self._calls = list(memory.calls[-MAX_CALLS:])
        resumed_findings = memory.resumable.findings if memory.resumable else ()
        self._called_s = {finding.key[:2]: finding.start_s for finding in resumed_findings}
        self._controls, self._demands = Controls(), Demands()
        self._surroundings = Surroundings()
        self._quiet_samples_needed = 0
        self._prompt_until_s = 0.0
        self._result_until_s = -inf
        self._last_device_mark: Mark | None = None
        self._lamps = Lamps()
        self._records: list[Record] = []

    def drain(self) -> list[Record]:
        drained, self._records = self._records, []
        return drained

    def view(self) -> View:
        controls, around = self._controls, self._surroundings
        return View(
            self._lamps,
            view_of(self.recording, controls.page, around.supply) if self.recording else None,
            findings_of(self.recording, around.faults),
            self._call(),
            controls.page,
            controls.scroll,
            controls.entry,
            around,
            tuple(summary for summaries in self._history for summary in summaries),
            shows_result=self._shows_result(),
            waits_to_restart=self._quiet_samples_needed > 0,
            in_use=bool(self.recording or self._calls or around.notice or self._shows_result())
            or controls.touched_s is not None,
        )

    def observe(self, surroundings: Surroundings) -> None:
        old, new = set(self._surroundings.faults), set(surroundings.faults)
        self._surroundings = surroundings
        for fault in sorted(old ^ new, key=lambda fault: (fault in new, fault.words)):
            self._records.append(records.FaultChanged(*self._place(), fault, fault in new))
        if self._controls.has_expired(surroundings.now_s):
            self._keep_dialled_weeks()
            self._controls.reset()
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

    def press(self, press: Press) -> datetime | Notice | None:
        """Gives what the daemon must act on: a time for the clock, or a notice that was confirmed."""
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

    def _obey(self, press: Press) -> datetime | Notice | None:
        recording, demand = self.recording, self._demand()
        if call := self._call():
            if press in (Press.OK, Press.LONG_OK):
                self._calls = [each for each in self._calls if not each.is_like(call)]
                self._records.append(records.Acknowledged(call.number, call.finding))
        elif press is Press.LONG_OK:
            if recording and not _is_in_alarm(recording):
                self._end(recording, "button")
                self._quiet_samples_needed = REARM_SAMPLES
        elif recording and recording.questions:
            self._answer(recording, recording.questions[-1], press)
        elif press is Press.OK and isinstance(demand, Notice):
            return demand
        elif press is Press.OK and self._shows_ended_recording():
            self._quiet_samples_needed, self._result_until_s = 0, -inf
        elif press is not Press.LONG_UP:
            return self._operate(press)
        return None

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

    def _call(self) -> Call | None:
        return min(self._calls, key=lambda call: call.finding.row.rank, default=None)

    def _demand(self) -> Hashable:
        notice = self._surroundings.notice
        if call := self._call():
            return call.number, call.finding.key[:2]
        if self.recording and self.recording.questions:
            return self.recording.questions[-1]
        return notice if notice and notice.asks and self._controls.shows_verdict else None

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
        self._called_s = {}
        self._records += [
            records.Started(recording.number, self._options),
            records.GestationSet(recording.number, 0, gestation),
        ]
        self._controls.reset(None if gestation else WeeksEntry())
        self._prompt_until_s = seconds_ago + WEEKS_PROMPT_S
        return recording

    def _record(self, recording: Recording, feed: Feed) -> None:
        assessor, first = recording.assessor, recording.assessor.count
        outputs = recording.extend(feed.samples)
        self._records.append(records.Sampled(recording.number, first, feed, assessor.signal_until, assessor.twins))
        self._report(recording, outputs)
        if self._controls.touched_s is None and recording.seconds >= self._prompt_until_s:
            self._controls.entry = None
        if assessor.count - assessor.signal_until >= END_AFTER_SAMPLES:
            self._end(recording, "no_signal")

    def _report(self, recording: Recording, outputs: Iterable[Output]) -> None:
        for output in outputs:
            if isinstance(output, Gap):
                self._records.append(records.Asked(recording.number, output))
                continue
            self._records.append(records.Found(recording.number, output))
            if isinstance(output, Finding) and output.row.is_grave:
                self._raise(Call(recording.number, output))

    def _raise(self, call: Call) -> None:
        """A finding calls once, however often it is reported. While it waits, its words are kept up to date."""
        kind, start_s = call.finding.key[:2], call.finding.start_s
        if self._called_s.get(kind) != start_s:
            self._called_s[kind] = start_s
            self._calls = [*self._calls, call][-MAX_CALLS:]
        else:
            self._calls = [call if each.is_like(call) else each for each in self._calls]

    def _end(self, recording: Recording, why: str) -> None:
        self._keep_dialled_weeks()
        self._report(recording, recording.assessor.finish())
        self._records.append(records.Ended(recording.number, why))
        self._history.appendleft(recording.summaries())
        self.recording, self._result_until_s = None, self._surroundings.now_s + RESULT_SHOWN_S
        self._controls.reset()

    def _answer(self, recording: Recording, gap: Gap, press: Press) -> None:
        """Habit presses Up, Down and OK, but holds none of them. So only holding Up says that she is the same."""
        if press is Press.LONG_UP:
            recording.questions.remove(gap)
            self._records.append(records.Confirmed(recording.number, gap))
        elif press is Press.DOWN:
            self._split(recording, gap)

    def _split(self, old: Recording, gap: Gap) -> None:
        count = old.assessor.count - gap.end
        samples = old.assessor.recent(min(count, WINDOW_SAMPLES))
        twins = bool(channel_rates_bpm(samples).all(axis=1).sum() >= TWINS_SAMPLES)
        self._history.appendleft(old.summaries(before=gap))
        self._first_gestation = None
        new = self._start(seconds_ago=count / RATE_HZ)
        self._records.append(records.Split(old.number, gap, new.number, (old.had_twins(by=gap.start), twins)))
        if count <= WINDOW_SAMPLES:
            self._report(new, new.extend(samples))
        else:  # her first hour is in the log, but no longer in memory to be judged
            new.assessor.resume(samples, count, twins, (), ())
        new.update_green(held_outside=True)  # what was judged in arrears lights nothing

    def _operate(self, press: Press) -> datetime | None:
        recording, around = self.recording, self._surroundings
        gestation = recording.assessor.gestation if recording else None
        entry = self._controls.press(press, around.now_s, around.wall, recording=bool(recording), gestation=gestation)
        if isinstance(entry, WeeksEntry):
            self._set_weeks(entry.gestation)
        return entry.time if isinstance(entry, ClockEntry) else None

    def _keep_dialled_weeks(self) -> None:
        """She has seen them on the screen, and will take them for set."""
        if isinstance(self._controls.entry, WeeksEntry) and self._controls.touched_s is not None:
            self._set_weeks(self._controls.entry.gestation)

    def _set_weeks(self, gestation: Gestation | None) -> None:
        if (recording := self.recording) and gestation != recording.assessor.gestation:
            recording.set_gestation(gestation)
            self._records.append(records.GestationSet(recording.number, recording.assessor.count, gestation))

    def _settle(self, *, by_press: bool = False) -> None:
        around, recording = self._surroundings, self.recording
        if recording:
            recording.update_green(
                held_outside=bool(self._calls)
                or any(each.row.withholds_green(self._options) for each in around.faults),
                link_is_silent=around.supply.silent_s >= LINK_SILENT_S,
                pending_s=around.supply.pending_s,
            )
        findings = [*around.faults, *(recording.present() if recording else ())]
        asks = isinstance(self._controls.entry, WeeksEntry) or bool(around.notice and around.notice.asks)
        self._show(lamps_for(recording, findings, self._calls, self._options, asks=asks))
        self._demands.show(self._demand(), around.now_s, by_press=by_press)

    def _show(self, lamps: Lamps) -> None:
        for lamp, state, old in zip(Lamps._fields, lamps, self._lamps, strict=True):
            if state is not old:
                self._records.append(records.LampChanged(*self._place(), lamp, str(state)))
        self._lamps = lamps


def _is_in_alarm(recording: Recording) -> bool:
    """Such a recording can be ended only once the belts are off: READY must never stand beside a slow heart."""
    codes = {finding.code: finding.level for finding in recording.present()}
    return Level.ALARM in codes.values() and not {"no_signal", "link_silent"} & codes.keys()
