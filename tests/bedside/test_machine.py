from datetime import datetime

import numpy as np
import pytest

from appliance.bedside import records
from appliance.bedside.controls import RECORDING_PAGES, Page, Press
from appliance.bedside.summary import Summary
from appliance.bedside.view import Notice
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.findings.table import TABLE
from appliance.links.feed import Supply
from appliance.panel.pages import result_screen
from appliance.panel.picture import compose
from appliance.trace.gestation import Gestation
from tests.patients import MINUTE, Ward, lost, silence, slow, trace, with_rate

UP, DOWN, OK, LONG_OK, LONG_UP = Press.UP, Press.DOWN, Press.OK, Press.LONG_OK, Press.LONG_UP
HEALTHY = trace()


def says_met(screen):
    return "met" in " ".join((screen.headline, *screen.lines, screen.message)).lower().replace("not met", "").split()


@pytest.fixture
def green():
    ward = Ward().play(HEALTHY[: 10 * MINUTE])
    assert (ward.lamps, ward.screen.headline) == (("on", "on", "off", "off"), "CRITERIA MET")
    return ward


def test_a_recording_starts_with_the_first_signal_and_ends_after_ten_minutes_without():
    ward = Ward().play(silence(100))
    assert (ward.lamps.white, ward.view.recording) == ("flashing", None)
    ward.play(np.concatenate((silence(0.5), HEALTHY[:238]))).play(silence(599))
    assert (ward.lamps.white, ward.view.recording.seconds) == ("on", 658.5)
    assert ward.play(silence(1)).view.recording is None
    assert ward.view.history[0].verdict == "incomplete"


@pytest.mark.parametrize(
    ("harmless", "harmful", "words"),
    [
        (lost(trace(minutes=1), 0)[:116], lost(trace(minutes=1), 0)[:4], "No fetal signal"),
        (with_rate(trace(minutes=1), 112)[:100], with_rate(trace(minutes=1), 112)[:20], "Rate has dropped"),
    ],
)
def test_green_goes_out_after_30_seconds_and_only_an_evaluation_lights_it(green, harmless, harmful, words):
    assert green.play(harmless).lamps.green == "on"
    assert (green.play(harmful).lamps.green, green.view.recording.verdict) == ("off", "not_yet")
    assert words in green.screen.message and not says_met(green.screen)
    assert green.play(HEALTHY[10 * MINUTE + 120 : 12 * MINUTE - 4]).lamps.green == "off"
    assert not says_met(green.screen)
    assert green.play(HEALTHY[12 * MINUTE - 4 : 12 * MINUTE]).lamps.green == "on"


def test_under_20_bpm_below_the_baseline_leaves_green_lit(green):
    assert green.play(with_rate(trace(minutes=1), 123)).lamps.green == "on"


@pytest.mark.parametrize(
    ("around", "green_lamp"),
    [
        ({"supply": Supply(4)}, "on"),
        ({"supply": Supply(4.9)}, "off"),
        ({"supply": Supply(0, pending_s=30)}, "off"),
        ({"faults": (Finding("settings", detail="a mistake"),)}, "off"),
        ({"faults": (Finding("disk_full"),)}, "on"),
    ],
)
def test_silence_and_faults(green, around, green_lamp):
    assert green.observe(**around).lamps.green == green_lamp
    assert says_met(green.screen) is (green_lamp == "on")
    assert green.lamps.yellow == ("off" if around == {"supply": Supply(4)} else "on")


def test_changing_the_weeks_puts_green_out_until_the_next_evaluation(green):
    green.press(UP, UP, OK)
    assert (green.lamps.green, green.view.recording.gestation) == ("off", Gestation(37))
    green.play(HEALTHY[10 * MINUTE : 12 * MINUTE])
    assert (green.lamps.green, green.view.recording.evaluations[0].weeks) == ("on", "37+0")


def test_each_recording_asks_for_the_weeks_and_goes_on_without_them():
    ward = Ward(gestation=None).play(HEALTHY[:40])
    assert (ward.screen.headline, ward.lamps.yellow) == ("WEEKS?", "on")
    ward.play(HEALTHY[40 : 10 * MINUTE])
    assert ward.lamps == ("on", "on", "off", "off") and "Weeks not set" in ward.screen.message


def test_unanswered_withholds_green_and_yes_goes_on(green):
    green.play(silence(60)).was_green = False
    green.play(HEALTHY[11 * MINUTE : 14 * MINUTE]).press(OK)
    assert not green.was_green and green.screen.headline == "SAME WOMAN?"
    green.press(LONG_UP)
    assert (green.play(HEALTHY[14 * MINUTE :]).lamps.green, green.view.recording.number) == ("on", 1)


def test_the_next_woman_inherits_nothing(green):
    green.play(silence(90)).play(trace("flat", 3)).press(DOWN)
    recording, previous = green.view.recording, green.view.history[0]
    assert (recording.number, recording.seconds, recording.gestation, recording.evaluations) == (2, 180, None, ())
    assert (green.screen.headline, green.lamps.green) == ("WEEKS?", "off")
    assert (previous.number, previous.minutes, previous.verdict) == (1, 10, "met")


def test_no_after_over_an_hour_keeps_her_whole_trace():
    ward = Ward(as_published=True).play(HEALTHY[:MINUTE]).play(silence(60)).play(trace(minutes=63))
    ward.acknowledge().press(DOWN)
    assert (ward.view.recording.seconds, ward.lamps.green) == (63 * 60, "off")


def test_an_alarm_flashes_until_ok_then_stays_while_its_cause_lasts():
    ward = Ward().play(slow(2))
    ward.press(UP, DOWN)
    assert (ward.lamps.red, ward.screen.headline, ward.screen.lines) == ("flashing", "GET HELP", ("Minute 1 of No.1",))
    ward.press(OK)
    assert ward.lamps.red == "on" and ward.screen.message.startswith("Slow")
    assert ward.play(silence(50)).lamps.red == "on"
    assert ward.play(HEALTHY[: 2 * MINUTE]).lamps.red == "off"


def test_an_alarm_outlasts_its_recording_and_withholds_the_next_green():
    ward = Ward().play(slow(2)).play(silence(600)).play(HEALTHY[: 10 * MINUTE])
    assert (ward.lamps.red, ward.screen.lines, ward.screen.corner, ward.was_green) == (
        "flashing",
        ("Minute 1 of No.1",),
        "ended",
        False,
    )


def test_not_met_at_60_is_for_good():
    ward = Ward(as_published=True).play(trace("flat", 60))
    assert ward.lamps == ("on", "off", "flashing", "flashing")
    ward.press(OK, OK)
    assert ward.lamps == ("on", "off", "on", "on")
    ward.play(trace(minutes=40))
    assert ward.view.recording.evaluations[0].verdict == "met"
    assert (ward.was_green, ward.view.recording.verdict, ward.screen.headline) == (False, "not_met", "REVIEW")
    assert "review" in ward.screen.message


def test_after_the_test_the_verdict_is_labelled():
    assert "last hour" in Ward(as_published=True).play(trace(minutes=62), step=20).screen.message


def test_without_a_maternal_channel_met_comes_with_a_warning():
    samples = trace(minutes=10)
    samples["mhr_bpm"] = 0
    assert "Check mother's pulse" in Ward().play(samples).screen.message


def test_ok_steps_through_the_pages_and_the_verdict_returns_by_itself(green):
    assert [green.press(OK) or green.view.page for _ in RECORDING_PAGES] == [*RECORDING_PAGES[1:], Page.VERDICT]
    green.press(OK, OK)
    assert any("provisional" in line for line in green.screen.lines)
    assert green.observe(now_s=green.around.now_s + 31).view.page is Page.VERDICT


def test_the_clock_is_set_with_the_buttons():
    ward = Ward().observe(wall=datetime(2027, 1, 31, 23, 0))
    assert ward.press(OK, OK, OK, UP, OK, UP, OK, OK, UP, OK, DOWN, OK) == datetime(2027, 2, 28, 0, 59)


def test_an_export_hides_neither_the_verdict_nor_an_alarm(green):
    notice = Notice("Export?", asks=True)
    green.observe(notice=notice)
    assert (green.screen.headline, green.screen.message, green.press(OK)) == ("CRITERIA MET", "Export?", notice)
    green.play(slow(3))
    assert (green.screen.headline, green.press(OK)) == ("GET HELP", None)


def test_every_lamp_change_is_recorded(green):
    green.press(LONG_OK)
    changes = [(each.lamp, each.state) for each in green.records if isinstance(each, records.LampChanged)]
    assert changes == [("white", "on"), ("green", "on"), ("white", "flashing"), ("green", "off")]


def test_habit_cannot_answer_same_woman(green):
    green.play(silence(180)).play(trace(minutes=1, seed=2)).press(UP, UP, UP, OK, OK)
    green.was_green = False
    assert not green.play(trace(minutes=8, seed=3)).was_green and green.screen.headline == "SAME WOMAN?"
    green.press(LONG_OK, OK)
    assert green.end().view.history[0].verdict != "met"


def test_stray_samples_do_not_hide_a_change_over(green):
    change_over = silence(240)
    change_over["fhr_bpm"][:, 0].reshape(-1, 160)[:, 100:108] = 150
    assert green.play(change_over).play(trace(minutes=1, seed=2)).screen.headline == "SAME WOMAN?"


def test_each_gap_has_its_own_answer(green):
    for seed in (2, 3):
        green.play(silence(70)).play(trace(minutes=2, seed=seed))
    green.press(LONG_UP)
    green.was_green = False
    assert not green.play(trace(minutes=4, seed=4)).was_green and green.screen.message == "Away min 10 to 11"
    green.press(LONG_UP)
    assert green.play(trace(minutes=4, seed=5)).was_green


def test_a_break_for_the_toilet_costs_one_long_press_and_a_few_minutes():
    ward = Ward().play(HEALTHY[: 8 * MINUTE]).play(silence(240)).play(HEALTHY[8 * MINUTE : 9 * MINUTE])
    ward.press(LONG_UP)
    assert ward.play(HEALTHY[9 * MINUTE : 12 * MINUTE]).lamps.green == "on"


def test_holding_ok_on_an_alarm_only_acknowledges_it():
    ward = Ward().play(slow(2))
    ward.press(LONG_OK, LONG_OK, OK)
    assert (ward.lamps.red, ward.view.recording.number) == ("on", 1)


def test_weeks_that_were_dialled_but_not_confirmed_are_kept():
    ward = Ward(gestation=None).play(HEALTHY[:40])
    ward.press(UP, UP, UP)
    assert "38w" in ward.observe(now_s=100).screen.title and ward.view.recording.gestation == Gestation(38)


def test_a_press_meant_for_the_last_screen_does_nothing():
    ward = Ward().play(slow(2))
    ward.press(OK, after_s=0.3)
    assert ward.lamps.red == "flashing"
    ward.press(OK, after_s=1)
    assert ward.lamps.red == "on"


def test_the_result_stays_on_the_screen_and_the_last_ten_within_reach(green):
    green.press(LONG_OK)
    shown = " ".join((green.screen.title, *green.screen.lines))
    assert all(words in shown for words in ("ENDED", "No.1", "10m", "Criteria met, min 10", "STV", "provisional"))
    assert green.lamps.green == "off" and green.screen.lines[-1] == "Belts on: still watching"
    assert green.play(silence(10)).screen.lines[-1] == "Not the present trace"
    green.press(OK)
    for _ in range(11):
        green.play(HEALTHY[:40]).end()
    green.press(OK)
    titles = [green.screen.title, *(green.press(DOWN) or green.screen.title for _ in range(10))]
    assert titles == [f"ENDED  No.{number}" for number in (*range(12, 2, -1), 12)]


def test_met_after_a_review_that_has_ended_comes_after_it():
    samples = trace(minutes=48)
    samples["fhr_bpm"][10 * MINUTE : 21 * MINUTE, 0] += 36
    ward = Ward().play(samples[: 22 * MINUTE]).acknowledge().play(samples[22 * MINUTE :], step=20).acknowledge()
    assert ward.screen.headline == "CRITERIA MET" and ward.screen.preface.startswith("Earlier: ")


@pytest.mark.parametrize("verdict", [Verdict.NOT_MET, Verdict.INCOMPLETE])
def test_the_ended_screen_has_all_that_she_must_copy(verdict):
    for code in (code for code, row in TABLE.items() if row.is_grave):
        screen = result_screen(Summary(123, 2, None, 26, verdict, 26, True, 10.1, 140, Finding(code, 2), 36), "10/10")
        shown = " ".join((screen.corner, *screen.lines))
        assert all(words in shown for words in (TABLE[code].level.upper(), "36 wk", "provisional", "present trace"))
        assert compose(screen, 1).is_whole
