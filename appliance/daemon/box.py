"""The daemon. Each port, the log, the screen, the lamps and the control socket has a thread of its own.

All decisions are made on the main thread, which takes what the others post, in order.
"""

import gc
import os
import queue
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from math import inf

from appliance import __version__
from appliance.assessor.checks import Check
from appliance.bedside.controls import Press, RunSelfTest
from appliance.bedside.machine import Bedside, Memory
from appliance.bedside.paper_notes import PaperNotes
from appliance.bedside.recording import Resumable
from appliance.bedside.records import Found, Started
from appliance.bedside.view import Notice, Surroundings, View
from appliance.config import Settings, public_settings
from appliance.daemon.desk import Desk
from appliance.daemon.self_tester import SelfTester
from appliance.daemon.wiring import Wiring, ecg_channel, ecg_columns
from appliance.daemon.workers import HUNG_AFTER_S, Steps, Workers
from appliance.findings.finding import Finding, gravest_first
from appliance.findings.parts import Parts
from appliance.links.feed import Mark
from appliance.links.health import LinkHealth, LinkName
from appliance.links.kept_wire import KeptWire
from appliance.links.timeline import Timeline
from appliance.panel.backend import Display, LampsAndButtons
from appliance.panel.runner import Panel
from appliance.store.identity import Identity
from appliance.store.inserts import Exported
from appliance.store.logs import logs_in
from appliance.store.patrol import Patrol
from appliance.store.recall import recall
from appliance.store.writer import COMMIT_EVERY_S, LogWriter
from appliance.system import control, host, journal
from appliance.system.journal import Journal
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ
from firmware_bridge.dialogues import NoteSent
from firmware_bridge.ports import Arrival, Port

INBOX_SIZE = 256  # some ten seconds of both ports; when it is full, a fast replay is made to wait
POST_WITHIN_S, FULL_INBOX_WAIT_S = 0.5, 0.01
PUBLISH_EVERY_S = 0.4
SCREEN_EVERY_S = 0.2
LAMPS_EVERY_S = 0.06
WATCHDOG_EVERY_S = 1.0
CLOCK_EVERY_S = 5.0
PATROL_REST_S = 1.0
DISK_HUNG_AFTER_S = 300.0  # a card can stall under an export, and a restart would lose what waits to be written

Post = tuple[LinkName, Arrival] | Press | Exported


class WorkerDied(Exception):
    pass


class Box:
    def __init__(
        self,
        settings: Settings,
        *,
        gestation: Gestation | None = None,
        mistakes: Sequence[str] = (),
        backend: tuple[Display, LampsAndButtons] | None = None,
        on_view: Callable[[View], None] = lambda view: None,
    ) -> None:
        now_s = time.monotonic()
        self._settings, self._on_view = settings, on_view
        self._mistakes = {Finding("settings", detail=mistake) for mistake in mistakes}
        self._inbox: queue.SimpleQueue[Post] = queue.SimpleQueue()  # bounded by `_post`; a Queue costs far more
        self._workers = Workers()
        self._journal = Journal(settings.data_path)
        self._restart_cause = self._journal.begin(__version__)
        self._parts = parts = Parts(partial(self._journal.note, journal.PART_FAILED))
        self._wiring, self._ecg = Wiring(settings, parts), ecg_channel(settings, parts)
        self._health = {name: LinkHealth(name, now_s, ecg_columns(settings)) for name in self._wiring.ports}
        self._timeline = Timeline(
            self._ecg, count_marks=settings.monitor.count_marks, keep_notes=settings.monitor.keep_notes
        )
        self._clock_set, self._clock_checked_s, self._published_s, self._fed_s = host.clock_is_set(), now_s, -inf, -inf

        self._bedside, past = self._recalled(gestation, now_s)
        resumed = None
        if past:
            self._timeline.resume_from(past.last_sample_s)
            resumed = (Started(past.number, past.history.options), host.stamp(now_s, self._clock_set))
        self._log, self._patrol = LogWriter(settings.data_path, settings.storage, resumed), Patrol(now_s)
        self._restated_for = self._log.set_aside
        self._panel = Panel(*backend, self._post, partial(self._journal.note, "panel"), parts) if backend else None
        self._self_tester = SelfTester(settings.data_path, now_s)
        self._wire = KeptWire(
            settings.data_path, is_kept=settings.monitor.keep_wire, keep_notes=settings.monitor.keep_notes
        )
        self._desk = Desk(
            lambda: self._view,
            self._details,
            self._post,
            parts,
            self._wire,
            remote_buttons=settings.panel.remote_buttons,
        )
        self._view = self._bedside.view()
        self._paper: PaperNotes | None = None
        self._link_time_s = now_s
        self._hung: list[str] = []
        self._slowest_update_s = 0.0

    @property
    def unsaved(self) -> str:
        return self._log.unsaved

    @property
    def _paper_s(self) -> float:
        return self._health["Monitor"].counters["samples"] / RATE_HZ

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. If it raises, the recording stays open in the log for the next start to take up."""
        try:
            if self._restart_cause:
                self._bedside.take(Mark("restart", self._restart_cause))
            self._publish(time.monotonic())
            host.tune_allocator()
            self._start_workers()
            gc.freeze()  # or each full collection walks the whole program, which takes a small Pi a second
            host.notify("READY=1")
            while not stop.is_set():
                self._step()
                if self._workers.failure:
                    name, error = self._workers.failure
                    raise WorkerDied(f"the {name} thread failed: {error!r}") from error
            for _ in range(self._inbox.qsize()):
                self._step()
            self._bedside.stop()
            self._submit(time.monotonic())
            self._journal.note(journal.STOPPED, "it was asked to")
        except Exception as error:
            self._journal.note(journal.FAILED, f"{error!r}\n{''.join(traceback.format_exception(error))}")
            raise
        finally:
            self._workers.stop()
            self._self_tester.stop()
            self._wire.save()
            if self.unsaved:
                self._journal.note(journal.UNSAVED, self.unsaved)
            if self._panel:
                self._panel.close()
            self._journal.close()

    def _recalled(self, gestation: Gestation | None, now_s: float) -> tuple[Bedside, Resumable | None]:
        """The box must start: with all that the log holds, or without the open recording, or with nothing."""
        options, data_dir = self._settings.options, self._settings.data_path

        def start(boot_id: str) -> tuple[Bedside, Resumable | None]:
            with logs_in(data_dir) as logs:
                memory = recall(logs, boot_id, now_s)
                past, last, ours = memory.resumable, memory.last_options, options
                if self._mistakes and last and last.silent:  # the mistake may have cost the settings their trial
                    ours = self._settings.options_after(Options(silent=True, show_alarms=last.show_alarms))
                if past and not (
                    _blind_of(past.history.options) == _blind_of(ours)  # a recording is silent throughout, or never
                    and self._journal.may_resume(past.number, int(past.history.extent.seconds))
                ):
                    memory = recall(logs, "", now_s)
            return Bedside(ours, gestation, memory, self._parts), memory.resumable

        for boot_id in (host.boot_id(), "") if os.access(data_dir, os.R_OK | os.X_OK) else ():
            if started := self._parts.attempt("reading the log", partial(start, boot_id)):
                return started
        return Bedside(options, gestation, Memory(Identity.load(data_dir).last_number + 1), self._parts), None

    def _start_workers(self) -> None:
        workers, panel = self._workers, self._panel
        for name, port in self._wiring.ports.items():
            workers.start(name, self._read(name, port))
        workers.start("log", self._write(), hung_after_s=DISK_HUNG_AFTER_S)
        workers.start("patrol", self._check_log(), hung_after_s=inf)
        workers.start("control", control.serve(self._settings.data_path, self._desk.answer))
        if panel:
            workers.repeat("screen", SCREEN_EVERY_S, lambda now_s: panel.update_screen(self._view, now_s))
            workers.repeat("lamps", LAMPS_EVERY_S, lambda now_s: panel.update_lamps(self._view, now_s))

    def _read(self, name: LinkName, port: Port) -> Steps:
        for arrival in port.arrivals():
            while not self._post((name, arrival)):
                yield  # waiting for the main thread is not hanging
            yield

    def _write(self) -> Steps:
        try:
            yield from self._workers.repeating(COMMIT_EVERY_S, self._flush)
        finally:
            self._log.close(time.monotonic())
            self._wiring.remember(self._journal)

    def _check_log(self) -> Steps:
        while True:
            start_s = time.monotonic()
            step = partial(self._patrol.step, start_s, self._log.path, self._log.set_aside)
            if self._view.recording is None and self._parts.attempt("checking the log", step):
                time.sleep(min(time.monotonic() - start_s, PATROL_REST_S))  # half of the time is left to the rest
            else:
                time.sleep(PATROL_REST_S)
            yield

    def _flush(self, now_s: float) -> None:
        self._log.flush(now_s)
        self._wiring.remember(self._journal)
        self._journal.flush()
        with suppress(OSError):  # a process that cannot be started now is tried again
            self._self_tester.step(now_s, is_recording=self._view.recording is not None)

    def _post(self, post: Post) -> bool:
        """It gives up soon. The lamps' thread must never hang on a main thread that has: it puts green out."""
        give_up_s = time.monotonic() + POST_WITHIN_S
        while self._inbox.qsize() >= INBOX_SIZE:
            if time.monotonic() > give_up_s:
                return False
            time.sleep(FULL_INBOX_WAIT_S)
        self._inbox.put(post)
        return True

    def _step(self) -> None:
        post = None
        with suppress(queue.Empty):
            # Never past the next view, which is what puts green out when a link has fallen silent.
            post = self._inbox.get(timeout=max(self._published_s + PUBLISH_EVERY_S - time.monotonic(), 0))
        if isinstance(post, tuple):
            self._take(*post)
        elif isinstance(post, Exported):
            self._log.submit([post], host.stamp(time.monotonic(), self._clock_set))
        elif post:
            self._press(post)
        now_s = time.monotonic()
        if post is None:  # with nothing waiting, the links' time is the present
            self._link_time_s = now_s
        if isinstance(post, Press) or now_s - self._published_s >= PUBLISH_EVERY_S:
            self._publish(now_s)
        if self._log.is_behind:
            time.sleep(0.05)

    def _take(self, name: LinkName, arrival: Arrival) -> None:
        self._health[name].observe(arrival)
        if name == "Monitor":
            self._wire.add(arrival.passages)
        self._link_time_s = max(self._link_time_s, arrival.at_s)
        for event in arrival.events:
            if isinstance(event, NoteSent) and self._wiring.notes:
                self._wiring.notes.note_heard()
                self._on_paper(partial(PaperNotes.note_sent, text=event.text, paper_s=self._paper_s))
        items = self._timeline.from_monitor(arrival) if name == "Monitor" else self._timeline.from_ecg(arrival)
        if items:
            self._bedside.note_supply(self._timeline.supply(self._link_time_s))
        for item in items:
            self._bedside.take(item)
            if time.monotonic() - self._published_s >= PUBLISH_EVERY_S:  # a replay brings minutes in one read
                self._publish(time.monotonic())
        self._submit(arrival.at_s)

    def _press(self, press: Press) -> None:
        self._publish(time.monotonic())  # or on a busy box the press would seem to have come too soon
        if press is Press.MARKER:
            self._timeline.note_movement()
        match self._bedside.press(press):
            case datetime() as local_time:
                host.request_clock(local_time)
            case Notice():
                self._desk.confirm()
            case RunSelfTest():
                self._self_tester.ask()

    def _submit(self, at_s: float) -> None:
        if entries := self._bedside.drain():
            self._log.submit(entries, host.stamp(at_s, self._clock_set))
            if any(isinstance(entry, Found) and isinstance(entry.output, Check) for entry in entries):
                host.return_freed_memory()

    def _publish(self, now_s: float) -> None:
        if now_s - self._clock_checked_s >= CLOCK_EVERY_S:
            self._clock_set, self._clock_checked_s = host.clock_is_set(), now_s
        if self._restated_for != self._log.set_aside:
            self._restated_for = self._log.set_aside
            self._bedside.restate()
        link_s = self._link_time_s
        faults = (
            self._mistakes
            | self._log.faults
            | self._patrol.faults(now_s)
            | self._parts.faults(now_s)
            | self._self_tester.faults
            | (self._panel.faults if self._panel else set())
        )
        faults = faults.union(*(health.faults(link_s) for health in self._health.values()))
        faults |= self._ecg.faults if self._ecg else set()
        if self._workers.silent_s("log", now_s) > HUNG_AFTER_S:
            faults.add(Finding("disk_slow"))
        lines = [
            line for name, each in self._health.items() for line in (each.summary(link_s), self._wiring.words(name))
        ]
        lines.append(f"Storage: {self._log.usage.share:.0%} used")
        monitor = self._wiring.words("Monitor") if "Monitor" in self._health else ""
        supply, notice = self._timeline.supply(link_s), self._desk.notice(now_s)
        self._bedside.observe(
            Surroundings(
                now_s,
                supply,
                tuple(gravest_first(faults)),
                notice,
                datetime.now(),
                self._clock_set,
                tuple(filter(None, lines)),
                monitor,
                self._self_tester.words,
                self._settings.export.box_name or f"Box {self._log.box_id}",
            )
        )
        self._submit(now_s)
        if self._published_s > -inf:
            self._slowest_update_s = max(self._slowest_update_s, time.monotonic() - self._published_s)
        self._view, self._published_s = self._bedside.view(), now_s
        self._parts.attempt("terminal", partial(self._on_view, self._view))
        if self._wiring.notes:
            silent_s = self._health["Monitor"].silent_s(link_s)
            note = self._on_paper(lambda paper: paper.next_note(self._view, self._paper_s, silent_s))
            self._wiring.notes.offer(note, now_s)
        self._feed_watchdog(now_s)

    def _on_paper(self, work: Callable[[PaperNotes], str | None]) -> str | None:
        def attempt() -> str | None:
            paper, self._paper = self._paper or PaperNotes(self._view), None  # so that one which fails is not kept
            note = work(paper)
            self._paper = paper
            return note

        return self._parts.attempt("paper notes", attempt)

    def _feed_watchdog(self, now_s: float) -> None:
        hung = self._workers.hung(now_s)
        if hung and hung != self._hung:
            self._journal.note(journal.FAILED, f"the {' and the '.join(hung)} thread hung")
        elif self._hung and not hung:
            self._journal.note(journal.RECOVERED, "every thread is running again")
        self._hung = hung
        if now_s - self._fed_s >= WATCHDOG_EVERY_S and not hung and not self._workers.failure:
            host.notify("WATCHDOG=1")
            self._fed_s = now_s

    def _details(self) -> control.Message:
        counters: control.Message = {name.lower(): dict(health.counters) for name, health in self._health.items()}
        if self._ecg:
            counters["ecg"]["clock_speed"] = self._ecg.clock.speed
        return {
            "counters": counters,
            "ports": self._wiring.report(),
            "settings": public_settings(self._settings),
            "unsaved": self.unsaved or None,
            "slowest_update_s": round(self._slowest_update_s, 2),
        }


def _blind_of(options: Options) -> tuple[bool, bool]:
    return options.silent, options.silent and options.show_alarms
