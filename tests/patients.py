"""Synthetic traces, and a bedside to play them to without any I/O."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np

from appliance.assessor.whole import assess
from appliance.bedside import records
from appliance.bedside.controls import Press
from appliance.bedside.machine import Bedside
from appliance.bedside.paper_notes import PaperNotes
from appliance.bedside.view import Surroundings
from appliance.config import StorageSettings
from appliance.findings.table import TABLE, Level, row_of
from appliance.links.feed import Feed
from appliance.panel.screens import screen_for
from appliance.simulator.ctg import PlantedEvent
from appliance.simulator.scenarios import SCENARIOS, Scenario
from appliance.store.logs import logs_in
from appliance.store.recall import recall
from appliance.store.writer import LogWriter
from appliance.system.host import Stamp
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import Trace, blank_samples

MINUTE = 240
TERM = Gestation(36, 2)
STAMP = Stamp(datetime(2027, 3, 4, 10, 30, tzinfo=UTC), True, "boot", 0.0)


@cache
def _made(name, minutes, seed):
    return replace(SCENARIOS[name], minutes=minutes).make(seed).samples


def trace(name="healthy", minutes=16, seed=1):
    return _made(name, minutes, seed).copy()


def silence(seconds):
    return blank_samples(round(4 * seconds))


def with_rate(samples, bpm, start=0, channel=0):
    samples["fhr_bpm"][start:, channel] = np.round(np.asarray(bpm) * 4) / 4
    return samples


def slow(minutes):
    """At 55 bpm, well under the mother's pulse."""
    return with_rate(trace(minutes=minutes), 55)


def slide(samples, to_bpm, start_min, seconds=30, until_min=np.inf, channel=0):
    """The rate slides to a level, keeps a little of its variation there, and may slide back."""
    times_s, bpm = np.arange(len(samples)) / 4, samples["fhr_bpm"][:, channel]
    share = np.clip(np.minimum(times_s - 60 * start_min, 60 * until_min - times_s) / seconds, 0, 1)
    return with_rate(samples, bpm + share * (to_bpm - 0.8 * bpm - 0.2 * np.median(bpm)), channel=channel)


def lost(samples, start_min, until_min=None, channel=0):
    """Only the fetal rate: her pulse and the toco go on."""
    samples["fhr_bpm"][round(start_min * MINUTE) : until_min and round(until_min * MINUTE), channel] = 0
    return samples


def swapped(samples, minute, lost_s=0):
    """The transducers change places."""
    rates_bpm, start = samples["fhr_bpm"], round(minute * MINUTE)
    rates_bpm[start:] = rates_bpm[start:, ::-1].copy()
    rates_bpm[start : start + 4 * lost_s] = 0
    return samples


def alike_twins(apart_bpm=0):
    """The first accelerates only before minute 9, when both are lost for 20 s, and the second only after it."""

    def twin(seed, starts_s):
        rises = tuple(PlantedEvent("acceleration", at_s, at_s + 60, 25) for at_s in starts_s)
        return Scenario("", 18, acceleration_every_s=None, extra_events=rises).make(seed).samples

    samples = with_rate(twin(1, (40, 110, 180)), twin(2, (840, 910, 980))["fhr_bpm"][:, 0] + apart_bpm, channel=1)
    samples["fhr_bpm"][9 * MINUTE : 9 * MINUTE + 80] = 0
    return samples


def resting_at(bpm, minutes=16, seed=1):
    """With no channel of hers."""
    samples = trace(minutes=minutes, seed=seed)
    samples["mhr_bpm"] = 0
    return with_rate(samples, samples["fhr_bpm"][:, 0] - 138 + bpm)


def counted(samples, bpm, minute):
    samples["counted_bpm"][round(minute * MINUTE)] = bpm
    return samples


def on_both_channels(samples, from_min=0, until_min=None, *, copy_to=1, noise_bpm=1.0, lag_s=1):
    """As a second sensor hears the same heart."""
    held = slice(round(from_min * MINUTE), until_min and round(until_min * MINUTE))
    noise = np.random.default_rng(1).normal(0, noise_bpm, len(samples))
    samples["fhr_bpm"][held, copy_to] = (
        np.round(4 * (np.roll(samples["fhr_bpm"][:, 1 - copy_to], 4 * lag_s) + noise))[held] / 4
    )
    return samples


def printed(ward, samples, paper=None, silent=range(0)):
    """Each note with its second, and whether green was lit."""
    paper, notes = paper or PaperNotes(ward.bedside.view()), []
    for first in range(0, len(samples), 20):
        ward.play(samples[first : first + 20], step=20)
        view, seconds = ward.bedside.view(), first // 4
        if text := paper.next_note(view, seconds, 9 * (seconds in silent)):
            paper.note_sent(text, seconds)
            notes.append((seconds, text, view.lamps.green == "on"))
    return notes


def logged_results(data_dir, daemon_runs=False):
    with logs_in(data_dir) as logs:
        return [each.results() for each in logs.recordings(daemon_runs=daemon_runs)]


@contextmanager
def another_table(monkeypatch):
    """As a later release might have it: every finding is a note, with other words."""
    with monkeypatch.context() as patch:
        for code, row in TABLE.items():
            changed = replace(row.at_level(Level.NOTE), says="Other", do="", in_doubt="", bars_met=False, passes=False)
            patch.setitem(TABLE, code, changed)
        row_of.cache_clear()
        try:
            yield
        finally:
            row_of.cache_clear()


def results(samples, gestation=TERM, **options):
    return assess(Trace(samples), Options(**options), gestation)


def result(samples, gestation=TERM, **options):
    (only,) = results(samples, gestation, **options)
    return only


def codes(found):
    return {finding.code for finding in found.findings}


class Ward:
    def __init__(self, gestation=TERM, memory=None, **options):
        self.bedside = Bedside(Options(**options), gestation, memory)
        self.records, self.was_green, self.around = [], False, Surroundings()
        past = memory and memory.resumable
        self._resumed = past and (records.Started(past.number, past.history.options), STAMP)

    def play(self, samples, step=20):
        for first in range(0, len(samples), step):
            self.bedside.take(Feed(samples[first : first + step]))
            self.was_green |= bool(self.bedside.recording and self.bedside.recording.standing.green)
        self.records += self.bedside.drain()
        return self

    def press(self, *presses, after_s=2.0):
        for press in presses:
            self.around = replace(self.around, now_s=self.around.now_s + after_s)
            self.bedside.observe(self.around)
            request = self.bedside.press(press)
        self.records += self.bedside.drain()
        return request

    def give_pulse(self, bpm):
        """By the shortest way."""
        self.press(Press.UP if bpm >= 100 else Press.DOWN)
        while self.view.entry.bpm != bpm:
            self.press(Press.UP if bpm > self.view.entry.bpm else Press.DOWN)
        self.press(Press.OK)
        return self

    def acknowledge(self):
        while self.view.call:
            self.press(Press.OK)
        return self

    def end(self):
        """As a midwife does: she answers the calls, takes the belts off if she must, and holds OK."""
        self.acknowledge().press(Press.LONG_OK)
        if self.view.recording:
            self.play(silence(35)).acknowledge().press(Press.LONG_OK)
        assert self.view.recording is None
        self.play(silence(10)).press(Press.OK)
        return self

    def observe(self, **around):
        self.around = Surroundings(**{"now_s": self.around.now_s, **around})
        self.bedside.observe(self.around)
        self.records += self.bedside.drain()
        return self

    @property
    def view(self):
        return self.bedside.view()

    @property
    def lamps(self):
        return self.view.lamps

    @property
    def screen(self):
        return screen_for(self.view)

    @property
    def called(self):
        """The findings that have called since the last `log_to`."""
        return [each.finding for each in self.records if isinstance(each, records.Called)]

    @property
    def calls(self):
        return [each.code for each in self.called]

    def attend(self, samples):
        """Plays them to a midwife who presses OK to each call within half a minute."""
        for first in range(0, len(samples), 120):
            self.play(samples[first : first + 120], step=20).acknowledge()
        return self

    def crashed(self, data_dir, boot="boot"):
        """The box that starts from this one's log."""
        self.log_to(data_dir)
        with logs_in(data_dir) as logs:
            return Ward(None, recall(logs, boot, 5)).observe()

    def results(self, data_dir):
        """Stops the box, and gives what the log then says of the first fetus in each recording."""
        self.bedside.stop()
        self.observe().log_to(data_dir)
        return [each[0] for each in logged_results(data_dir)]

    def log_to(self, data_dir, stamp=STAMP, **storage):
        writer = LogWriter(data_dir, StorageSettings(**storage), self._resumed)
        recording = self.bedside.recording
        self._resumed = recording and (records.Started(recording.number, recording.history.options), stamp)
        for first in range(0, len(self.records), 2000):
            writer.submit(self.records[first : first + 2000], stamp)
            writer.flush(first)
        writer.close(1e9)
        self.records = []
        return writer
