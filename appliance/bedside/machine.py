"""When recordings start and end, what the buttons do, and which alarms wait for OK."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from appliance.assessor.assessor import TWINS_SAMPLES, WINDOW_SAMPLES
from appliance.assessor.outputs import Alarm, Finding
from appliance.bedside import records
from appliance.bedside.controls import ClockEntry, Controls, Press, WeeksEntry
from appliance.bedside.holds import LINK_SILENT_S, Hold
from appliance.bedside.recording import Recording, Resumable, Summary
from appliance.bedside.records import Question, RaisedAlarm, Record
from appliance.bedside.view import Lamps, Notice, Surroundings, View, lamps_for, view_of
from appliance.dawes_redman.terms import AlarmCause
from appliance.findings.faults import FaultKind
from appliance.links.feed import Feed, Mark, Supply
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, channel_rates_bpm

ASK_AFTER_SAMPLES = 60 * RATE_HZ
END_AFTER_SAMPLES = 10 * SAMPLES_PER_MINUTE
REARM_SAMPLES = 10 * RATE_HZ
WEEKS_PROMPT_S = 60
MAX_WAITING_ALARMS = 64
DEVICE_MARKS = ("monitor", "monitor_error")


@dataclass(frozen=True)
class Memory:
    """What the log tells a box that has just started."""

    next_number: int = 1
    unacknowledged: tuple[RaisedAlarm, ...] = ()
    previous: Summary | None = None
    resumable: Resumable | None = None


class Bedside:
    def __init__(
        self, options: Options, first_gestation: Gestation | None = None, memory: Memory | None = None
    ) -> None:
        memory = memory or Memory()
        self.recording = Recording.resumed(memory.resumable) if memory.resumable else None
        self._options = options
        self._first_gestation = None if self.recording else first_gestation
        self._next_number, self._previous = memory.next_number, memory.previous
        self._alarms = list(memory.unacknowledged[-MAX_WAITING_ALARMS:])
        self._controls = Controls()
        self._surroundings = Surroundings()
        self._quiet_samples_needed = 0
        self._prompt_until_s = 0.0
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
            self._alarm(),
            controls.page,
            controls.scroll,
            controls.entry,
            around,
            self._previous,
            waits_to_restart=self._quiet_samples_needed > 0,
            in_use=bool(self.recording or self._alarms or around.notice) or controls.touched_s is not None,
        )

    def observe(self, surroundings: Surroundings) -> None:
        old, new = set(self._surroundings.faults), set(surroundings.faults)
        self._surroundings = surroundings
        for fault in sorted(old ^ new, key=lambda fault: (fault in new, fault.words)):
            self._records.append(records.FaultChanged(*self._place(), fault, fault in new))
        self._controls.expire(surroundings.now_s)
        self._settle()

    def note_supply(self, supply: Supply) -> None:
        self._surroundings = replace(self._surroundings, supply=supply)

    def take(self, item: Feed | Mark) -> None:
        if isinstance(item, Mark):
            self._mark(item)
            return
        signal = np.flatnonzero(channel_rates_bpm(item.samples).any(axis=1)).tolist()
        if self.recording and signal:
            self._note_return(self.recording, signal[0])
        if self.recording:
            self._record(self.recording, item)
        elif self._quiet_samples_needed:
            quiet = len(item.samples) - (signal[-1] + 1 if signal else 0)
            self._quiet_samples_needed = max((REARM_SAMPLES if signal else self._quiet_samples_needed) - quiet, 0)
        elif signal:
            self._record(self._start(), item.from_sample(signal[0]))
        self._settle()

    def press(self, press: Press) -> datetime | Notice | None:
        """Gives what the daemon must act on: a time for the clock, or a notice that was confirmed."""
        recording, notice = self.recording, self._surroundings.notice
        request: datetime | Notice | None = None
        if press is Press.MARKER:
            self.take(Mark("movement"))
        elif press is Press.LONG_OK:
            if recording:
                self._end(recording, "button")
                self._quiet_samples_needed = REARM_SAMPLES
        elif alarm := self._alarm():
            if press is Press.OK:
                self._alarms = [each for each in self._alarms if not each.is_like(alarm)]
                self._records.append(records.Acknowledged(alarm))
        elif recording and recording.question:
            self._answer(recording, recording.question, press)
        elif press is Press.OK and notice and notice.asks and self._controls.shows_verdict:
            request = notice
        elif press is Press.OK and self._quiet_samples_needed and not self._controls.entry:
            self._quiet_samples_needed = 0
        else:
            request = self._operate(press)
        self._settle()
        return request

    def stop(self) -> None:
        if self.recording:
            self._end(self.recording, "stopped")
        self._show(Lamps())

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

    def _alarm(self) -> RaisedAlarm | None:
        return min(self._alarms, key=lambda raised: list(AlarmCause).index(raised.alarm.cause), default=None)

    def _start(self) -> Recording:
        gestation, self._first_gestation = self._first_gestation, None
        self.recording = recording = Recording(self._next_number, self._options, gestation)
        self._next_number += 1
        self._records += [
            records.Started(recording.number, self._options),
            records.GestationSet(recording.number, 0, gestation),
        ]
        self._controls.reset(None if gestation else WeeksEntry())
        self._prompt_until_s = WEEKS_PROMPT_S
        return recording

    def _note_return(self, recording: Recording, offset: int) -> None:
        question = Question(recording.assessor.signal_until, recording.assessor.count + offset)
        if question.gap_end - question.gap_start >= ASK_AFTER_SAMPLES:
            recording.question, recording.twins_before_question = question, recording.assessor.twins
            self._records.append(records.Asked(recording.number, question))

    def _record(self, recording: Recording, feed: Feed) -> None:
        assessor, first = recording.assessor, recording.assessor.count
        findings = recording.extend(feed.samples)
        self._records.append(records.Sampled(recording.number, first, feed, assessor.signal_until, assessor.twins))
        self._report(recording, findings)
        if self._controls.touched_s is None and recording.seconds >= self._prompt_until_s:
            self._controls.entry = None
        if assessor.count - assessor.signal_until >= END_AFTER_SAMPLES:
            self._end(recording, "no_signal")

    def _report(self, recording: Recording, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self._records.append(records.Found(recording.number, finding))
            if isinstance(finding, Alarm):
                self._alarms = [*self._alarms, RaisedAlarm(recording.number, finding)][-MAX_WAITING_ALARMS:]

    def _end(self, recording: Recording, why: str) -> None:
        self._report(recording, recording.assessor.finish())
        self._records.append(records.Ended(recording.number, why))
        self._previous, self.recording = recording.summary(), None
        self._controls.reset()

    def _answer(self, recording: Recording, question: Question, press: Press) -> None:
        """OK answers nothing: it is the button that people press without reading."""
        if press is Press.UP:
            recording.question = None
            self._records.append(records.Confirmed(recording.number))
        elif press is Press.DOWN:
            count = recording.assessor.count - question.gap_end
            samples = recording.assessor.recent(min(count, WINDOW_SAMPLES))
            twins = bool(channel_rates_bpm(samples).all(axis=1).sum() >= TWINS_SAMPLES)
            self._previous, self._first_gestation = recording.summary(question.gap_start), None
            new = self._start()
            self._records.append(
                records.Split(recording.number, question, new.number, (recording.twins_before_question, twins))
            )
            if count <= WINDOW_SAMPLES:
                self._report(new, new.extend(samples))
            else:  # her first hour is in the log, but no longer in memory to be judged
                new.assessor.resume(samples, count, twins, (), ())
            new.update_green([Hold.QUESTION], 0)  # what was judged in arrears lights nothing
            self._prompt_until_s = new.seconds + WEEKS_PROMPT_S

    def _operate(self, press: Press) -> datetime | None:
        recording, around = self.recording, self._surroundings
        gestation = recording.assessor.gestation if recording else None
        entry = self._controls.press(press, around.now_s, around.wall, recording=bool(recording), gestation=gestation)
        if isinstance(entry, ClockEntry):
            return entry.time
        if entry and recording and entry.gestation != gestation:
            recording.set_gestation(entry.gestation)
            self._records.append(records.GestationSet(recording.number, recording.assessor.count, entry.gestation))
        return None

    def _settle(self) -> None:
        around = self._surroundings
        if self.recording:
            holds = {
                Hold.ALARM: bool(self._alarms),
                Hold.SETTINGS: any(fault.kind is FaultKind.SETTINGS for fault in around.faults),
                Hold.LINK_SILENT: around.supply.silent_s >= LINK_SILENT_S,
            }
            self.recording.update_green([hold for hold, present in holds.items() if present], around.supply.pending_s)
        self._show(lamps_for(self.recording, self._alarms, self._controls, around))

    def _show(self, lamps: Lamps) -> None:
        for (lamp, state), old in zip(lamps._asdict().items(), self._lamps, strict=True):
            if state is not old:
                self._records.append(records.LampChanged(*self._place(), lamp, str(state)))
        self._lamps = lamps
