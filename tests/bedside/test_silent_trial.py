"""A silent trial shows nothing of what the box thinks of the fetus, and logs all of it."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from appliance.bedside.controls import Page, Press
from appliance.bedside.paper_notes import PaperNotes
from appliance.daemon.desk import status_of
from appliance.findings.finding import Finding
from appliance.findings.parts import UNGUARDED
from appliance.panel.levels import levels_at
from appliance.panel.picture import draw
from appliance.panel.screens import screen_for
from appliance.store.logs import logs_in
from appliance.store.recall import recall
from tests.patients import MINUTE, Ward, logged_results, resting_at, silence, slide, trace, with_rate

HIDDEN = {"silent": True, "show_alarms": False}
MINUTES = 34
TRACES = {
    "healthy": lambda: trace(minutes=MINUTES),
    "flat": lambda: with_rate(trace(minutes=MINUTES), 150 + np.arange(MINUTES * MINUTE) // 40 % 2 / 2),
    "slowing": lambda: slide(trace(minutes=MINUTES), 55, 14),
}
EVERY_PAGE = (Press.OK,) * len(Page)
PRESSES = {11: EVERY_PAGE, 17: (Press.OK,), 20: EVERY_PAGE, 23: (Press.UP, Press.OK), 31: (Press.LONG_OK,)}


def outputs(ward, paper, paper_s):
    """All that anybody can see or hear, but for the rate itself."""
    view = ward.view
    if view.recording:
        view = replace(view, recording=replace(view.recording, rates_bpm=(140.0,), traces_bpm=((140.0,),)))
    if note := paper.next_note(view, paper_s, 0):
        paper.note_sent(note, paper_s)
    lamps_and_beeps = [levels_at(view.lamps, tenths / 10) for tenths in range(0, 100, 3)]
    return draw(screen_for(view), 0).tobytes(), lamps_and_beeps, note, status_of(view, view.around.now_s, UNGUARDED)


def shown_of(samples, **options):
    ward = Ward(**options).observe(wall=datetime(2027, 3, 4, 10, 30), clock_is_set=True)
    paper, shown = PaperNotes(ward.view), []
    for at, piece in enumerate(np.split(np.concatenate([samples, silence(120)]), 3 * (MINUTES + 2))):
        ward.play(piece, step=20)
        shown.append(outputs(ward, paper, 20 * at))
        for press in PRESSES.get(at / 3, ()):
            ward.press(press)
            shown.append(outputs(ward, paper, 20 * at))
    for press in (Press.OK, *EVERY_PAGE):  # past results too
        ward.press(press)
        shown.append(outputs(ward, paper, 60 * (MINUTES + 2)))
    return shown


def test_every_pixel_lamp_beep_and_note_is_the_same_whatever_the_fetus_does():
    healthy, flat, slowing = (shown_of(make(), **HIDDEN) for make in TRACES.values())
    assert healthy == flat == slowing != shown_of(TRACES["slowing"](), silent=True)
    headlines = {status["headline"] for *_, status in healthy}
    assert "SILENT TRIAL" in headlines and len({pixels for pixels, *_ in healthy}) > 20
    assert {status["verdict"] for *_, status in healthy if status["recording"]} == {"waiting"}
    assert all(note.startswith("ctgbox recording No.") for _, _, note, _ in healthy if note)


@pytest.mark.parametrize(("name", "verdict"), [("healthy", "met"), ("flat", "incomplete"), ("slowing", "not_met")])
def test_the_log_is_as_without_the_trial(tmp_path, name, verdict):
    hidden, open_ = (
        Ward(**options).play(TRACES[name](), step=20).results(tmp_path / folder)[0]
        for folder, options in (("hidden", HIDDEN), ("open", {}))
    )
    assert hidden.to_json() == open_.to_json() and hidden.verdict == verdict
    assert bool(hidden.findings) == (name != "healthy")


def test_a_red_that_is_shown_breaks_the_blind_and_waits_for_its_ok_after_the_trial(tmp_path):
    ward = Ward(silent=True).play(TRACES["slowing"]()[: 20 * MINUTE], step=20)
    assert ward.lamps.red == "flashing" and ward.screen.headline == "GET HELP"
    ward.results(tmp_path)
    with logs_in(tmp_path) as logs:
        assert [each.is_unblinded for each in logs.recordings()] == [True]
        after = Ward(memory=recall(logs, "another boot", 0)).observe()
    assert (after.lamps.red, after.lamps.yellow) == ("flashing", "off")


@pytest.mark.parametrize(("name", "options"), [("slowing", HIDDEN), ("flat", {"silent": True})])
def test_hidden_calls_do_not_flash_when_the_trial_is_switched_off(tmp_path, name, options):
    ward = Ward(**options).play(TRACES[name](), step=20)
    assert ward.calls and ward.screen.headline == "SILENT TRIAL"
    ward.results(tmp_path)
    with logs_in(tmp_path) as logs:
        assert [each.is_unblinded for each in logs.recordings()] == [False]
        after = Ward(memory=recall(logs, "another boot", 0)).observe()
    assert (after.lamps.red, after.lamps.yellow, after.view.call) == ("off", "off", None)


@pytest.mark.parametrize("bpm", [105, 140])
def test_her_pulse_is_asked_of_all_that_lack_it_and_only_once(bpm):
    samples = resting_at(bpm)
    ward = Ward(**HIDDEN).play(samples[: 2 * MINUTE])
    assert (ward.screen.headline, ward.lamps.yellow) == ("HER PULSE?", "on")
    ward.give_pulse(100).play(samples[2 * MINUTE :], step=20)
    assert (ward.screen.headline, ward.lamps.yellow) == ("SILENT TRIAL", "off")
    assert Ward(**HIDDEN, ask_maternal_pulse=False).play(samples, step=20).screen.headline == "SILENT TRIAL"


def test_ok_after_a_test_tells_nothing_of_a_fall_that_cannot_turn_red_but_a_lost_slow_heart_still_calls():
    def after_the_belts(samples):
        ward = Ward(silent=True).play(samples[: 5 * MINUTE], step=20)
        ward.press(Press.LONG_OK)
        ward.play(samples[5 * MINUTE :], step=20).play(silence(12)).press(Press.OK)
        return ward.screen.headline, ward.play(silence(50)).lamps.red

    assert after_the_belts(trace(minutes=14)) == after_the_belts(slide(trace(minutes=14), 108, 13.2, 10))
    assert after_the_belts(slide(trace(minutes=14), 60, 13.2, 20))[1] == "flashing"


def test_the_weeks_the_same_woman_and_faults_of_the_box_still_show(tmp_path):
    ward = Ward(None, **HIDDEN).play(trace(minutes=0.5))
    assert ward.screen.headline == "WEEKS?"
    ward.press(Press.UP, Press.OK)
    ward.play(trace(minutes=11), step=20).play(silence(240)).play(trace(minutes=2, seed=2))
    assert ward.screen.headline == "SAME WOMAN?"
    ward.press(Press.DOWN, Press.UP, Press.OK)
    ward.observe(faults=(Finding("disk_full"),))
    assert ward.screen.headline == "CHECK" and ward.view.recording.number == 2
    ward.results(tmp_path)
    assert [each[0].verdict for each in logged_results(tmp_path)] == ["met", "incomplete"]
