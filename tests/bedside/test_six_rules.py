"""Random traces, presses, silences, crashes and splits. After each step, the six rules of docs/bedside.md hold."""

import os
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from appliance.assessor.standing import standing_of
from appliance.bedside import records
from appliance.bedside.controls import Page, Press
from appliance.bedside.paper_notes import PRINTING_S, PaperNotes
from appliance.findings.finding import Finding
from appliance.links.feed import Supply
from appliance.panel.screens import screen_for
from appliance.store.logs import logs_in
from appliance.wording.printout import verdict_words
from tests.patients import Ward, logged_results, on_both_channels, silence, slide, swapped, trace

HEALTHY, TWINS, SINUSOID = (trace(name, 90) for name in ("healthy", "twins", "sinusoid"))
SLIDES_BPM = {"slow": 62, "low": 95, "very fast": 225}
KINDS = ("healthy", "healthy", "sinusoid", "mother", "lost", "twin lost", "one heart", "could be hers", *SLIDES_BPM)


class Shift(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.ward = Path(tempfile.mkdtemp()), Ward()
        self.played, self.twins, self.faults = 0, False, ()
        self.last_played, self.heard_s = "nothing", 0
        self.paper, self.paper_s, self.says_met = PaperNotes(self.ward.view), 0, None
        self.ever_grave, self.is_swapped = set(), False

    def teardown(self):
        shutil.rmtree(self.folder)

    def next_samples(self, kind, seconds):
        source = SINUSOID if kind == "sinusoid" else TWINS if self.twins else HEALTHY
        samples = source.take(np.arange(self.played, self.played + 4 * seconds), mode="wrap")
        self.played += len(samples)
        if self.is_swapped and self.twins:
            swapped(samples, 0)
        if kind in SLIDES_BPM:
            slide(samples, SLIDES_BPM[kind], -(self.last_played == kind), seconds=20)
        elif kind == "mother":
            samples["fhr_bpm"][:, 0] = samples["mhr_bpm"]
        elif kind == "one heart":
            on_both_channels(samples)
        elif kind == "could be hers":
            samples["fhr_bpm"][:, 0], samples["mhr_bpm"] = samples["fhr_bpm"][:, 0] - 16, 0
        elif kind != "healthy" and kind != "sinusoid":
            samples["fhr_bpm"][:, int(kind == "twin lost") :] = 0
        self.last_played, self.heard_s = kind, (self.heard_s + seconds) * (kind != "lost")
        return samples

    @initialize(twins=st.booleans(), minutes=st.sampled_from([1, 10, 10, 10, 56]))
    def begin(self, twins, minutes):
        self.twins = twins and minutes < 50
        self.ward.play(self.next_samples("healthy", 60 * minutes), step=20)

    @rule(kind=st.sampled_from(KINDS), seconds=st.sampled_from([12, 40, 100, 260]), attended=st.booleans())
    def play(self, kind, seconds, attended):
        self.ward.play(self.next_samples(kind, seconds), step=20)
        assert kind != "one heart" or seconds < 100 or self.ward.lamps.green == "off"
        if attended:
            self.keeping_red(self.ward.acknowledge)

    @rule(gap_s=st.sampled_from([70, 320, 610]), twins=st.booleans(), kind=st.sampled_from(KINDS), down=st.booleans())
    def change_over(self, gap_s, twins, kind, down):
        self.twins, self.last_played, self.heard_s = twins, "nothing", 0
        self.ward.play(silence(gap_s), step=20)
        self.play(kind, 200 if kind in SLIDES_BPM else 40, attended=True)
        if down:
            self.rules_hold()
            self.press(Press.DOWN)

    @rule(lost_s=st.sampled_from([0, 18]))
    def swap(self, lost_s):
        self.is_swapped = not self.is_swapped
        self.ward.play(self.next_samples("lost", lost_s), step=20)
        self.play("healthy", 130, attended=False)

    @rule(is_close=st.booleans())
    def count_her_pulse(self, is_close):
        recording, kind = self.ward.bedside.recording, self.last_played
        if recording and kind in ("slow", "low", "could be hers"):
            self.ward.play(self.next_samples(kind, 30), step=20)
            shown_bpm = np.median(recording.assessor.recent(120)["fhr_bpm"][:, 0])
            recording.uncounted_bpm = round(shown_bpm, -1) + 40 * (not is_close)
            self.keeping_red(lambda: self.ward.play(self.next_samples(kind, 5)))
            assert not is_close or self.ward.lamps.green == "off"

    @rule(press=st.sampled_from(Press))
    def press(self, press):
        self.keeping_red(lambda: self.ward.press(press))
        self.heard_s *= press is not Press.LONG_OK

    @rule(silent_s=st.sampled_from([3, 5]), fault=st.sampled_from([None, None, "settings", "disk_full"]))
    def silent_link(self, silent_s, fault):
        self.faults, self.last_played = (Finding(fault),) if fault else (), "nothing"
        self.ward.observe(supply=Supply(silent_s), faults=self.faults)
        assert silent_s < 5 or self.ward.lamps.green == "off"
        self.ward.observe(faults=self.faults)

    @rule(boot=st.sampled_from(["boot", "boot", "after a power cut"]))
    def crash(self, boot):
        def restart():
            self.ward = self.ward.crashed(self.folder, boot).observe(faults=self.faults)

        waiting = self.ward.view.call
        self.keeping_red(restart) if boot == "boot" else restart()
        assert self.ward.lamps.green == "off"
        assert not waiting or self.ward.view.call.finding.kind == waiting.finding.kind
        self.last_played, self.heard_s, self.paper = "nothing", 0, PaperNotes(self.ward.view)
        self.says_met = self.says_met if boot == "boot" else None  # after a power cut the paper is not known

    @rule()
    def stop_three_seconds_later(self):
        """Rule 4. Unless something was found in them, or they brought back a lost fetus for a check."""
        before, heard = self.ward.view.recording, self.last_played not in ("lost", "nothing")
        results = self.results()
        self.ward.play(self.next_samples(self.last_played if heard else "lost", 3))
        if before and all(isinstance(each, records.Sampled) for each in self.ward.records):
            assert [each.verdict for each in self.results()] == [each.verdict for each in results]

    def keeping_red(self, action):
        """Rule 2, for the lamp."""
        cause = {"slow": "slow_rate", "very fast": "very_fast_rate"}.get(self.last_played)
        is_heard = any(each.code == cause for each in self.ward.view.findings) and self.ward.view.recording.rates_bpm[0]
        is_plain = is_heard and not 100 <= self.ward.view.recording.rates_bpm[0] <= 200
        action()
        assert not is_plain or self.ward.lamps.red != "off"

    def results(self):
        self.ward.log_to(self.folder)
        return [result for results in logged_results(self.folder) for result in results]

    @invariant()
    def rules_hold(self):
        view, screen, results = self.ward.view, self.ward.screen, self.results()
        if view.lamps.green == "on":  # rule 1
            assert {each.verdict for each in view.recording.evaluations} == {"met"} == set(view.recording.results)
            assert not view.call and not view.recording.questions and view.lamps.red == "off"
            assert not any(each.row.withholds_green(view.recording.options) for each in view.findings)
        assert (screen.headline == "CRITERIA MET") <= (view.lamps.green == "on")

        grave = {finding.code for result in results for finding in result.grave}
        assert self.ever_grave <= grave  # rule 2
        self.ever_grave = grave

        for result in (each for each in results if each.verdict == "met"):  # rules 1 and 3
            decided_s = 60 * result.deciding.minute
            assert result.deciding.verdict == "met" and result.unconfirmed_from_s is None
            assert not any(each.end_s is None or each.end_s > decided_s for each in result.grave)
            assert not any(each.code == "settings" and each.holds_at(decided_s) for each in result.findings)
            assert not any(each.code == "lost_while_slow" and each.end_s is None for each in result.findings)

        if view.lamps.red != "off":  # rule 5
            alarms = [
                each for each in (*view.findings, *((view.call and [view.call.finding]) or ())) if each.level == "alarm"
            ]
            assert screen.headline == "GET HELP" and any(each.name in screen.message for each in alarms)

        assert view.recording or self.heard_s < 60  # rule 6

    @invariant()
    def the_lamp_the_paper_the_report_and_the_log_agree(self):
        view = self.ward.view
        for _ in range(8):
            self.paper_s += PRINTING_S
            if text := self.paper.next_note(view, self.paper_s, 0):
                self.paper.note_sent(text, self.paper_s)
                if met := re.search(r" met (\d+)m", text):
                    self.says_met = (view.recording.number, int(met[1]))
                elif "NO LONGER MET" in text:
                    self.says_met = None
        self.ward.log_to(self.folder)
        logged = dict(enumerate(logged_results(self.folder, daemon_runs=True), 1))
        if view.lamps.green == "on":
            number, minute = self.says_met
            assert number == view.recording.number and f"Met at {minute} min" in str(
                screen_for(replace(view, page=Page.VERDICT, entry=None))
            )
            assert {verdict_words(each) for each in logged[number]} == {f"Criteria met at {minute} minutes"}
        elif self.says_met:
            is_in_doubt = view.recording and (view.recording.questions or "gap_unsettled" in str(view.findings))
            assert is_in_doubt or {each.verdict for each in logged[self.says_met[0]]} == {"met"}

    @invariant()
    def the_log_says_the_same(self):
        self.ward.log_to(self.folder)
        live = self.ward.bedside.recording
        with logs_in(self.folder) as logs:
            histories = {each.number: each.history() for each in logs.recordings(daemon_runs=True)}
        if live:
            logged, now = standing_of(histories[live.number]), live.standing
            assert (logged.verdict, logged.present, logged.awaited) == (now.verdict, now.present, now.awaited)
            for theirs, ours in zip(logged.outcomes, now.outcomes, strict=True):
                assert (theirs.verdict, theirs.deciding, theirs.leading) == (ours.verdict, ours.deciding, ours.leading)
                assert theirs.first_met_minute == ours.first_met_minute
        results = dict(enumerate(logged_results(self.folder), 1))
        for summary in self.ward.view.history:
            result = results[summary.number][(summary.twin or 1) - 1]
            assert (summary.verdict, summary.worst) == (result.verdict, next(iter(result.leading), None))


TestShift = Shift.TestCase
TestShift.settings = settings(max_examples=int(os.environ.get("CTGBOX_SHIFTS", "12")), stateful_step_count=14)
