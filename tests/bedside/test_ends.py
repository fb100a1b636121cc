"""The two ends of a recording: the box is never deaf between two, and green belongs to one woman."""

from dataclasses import replace

import numpy as np
import pytest

from appliance.assessor.whole import assess
from appliance.bedside.controls import Press
from appliance.bedside.paper_notes import PaperNotes
from appliance.files.signal.ctg import read_ctg
from appliance.findings.finding import Finding
from appliance.findings.table import TABLE, row_of
from appliance.links.feed import Supply
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import Trace, make_samples
from appliance.wording import printout
from tests.patients import MINUTE, TERM, Ward, codes, lost, printed, result, silence, slide, trace
from tests.rig import ctgbox, ctgbox_json, page_texts

UP, DOWN, OK, LONG_OK, LONG_UP = Press.UP, Press.DOWN, Press.OK, Press.LONG_OK, Press.LONG_UP


def alone(samples):
    """With no toco and no pulse of hers."""
    return make_samples(samples["fhr_bpm"][:, 0])


def strays(seconds):
    return make_samples(np.full(4 * seconds, 150))


def texts(*arguments):
    return [text for _, text, _ in printed(*arguments)]


@pytest.fixture
def ended():
    ward = Ward().play(trace(minutes=11), step=20)
    ward.press(LONG_OK)
    return ward


@pytest.mark.parametrize("crashes", [False, True])
def test_a_heart_that_slows_after_the_test_has_ended_raises_red(ended, tmp_path, crashes):
    samples = slide(trace(minutes=6, seed=2), 65, 2)
    ward = ended.play(samples[:MINUTE])
    ward = ward.crashed(tmp_path) if crashes else ward
    assert (ward.screen.title, ward.view.recording.number, ward.view.recording.seconds) == ("ENDED  No.1", 2, 60)
    assert ward.play(samples[MINUTE:], step=20).lamps.red == "flashing"
    assert ward.acknowledge().screen.headline == "GET HELP"
    first, second = ward.results(tmp_path)
    assert (first.verdict, first.grave, second.alarms[0].code) == ("met", [], "slow_rate")


def test_ok_leaves_ended_only_once_the_belts_have_been_off_and_only_then_can_green_light(ended, tmp_path):
    samples, ended.was_green = trace(minutes=15, seed=2), False
    ended.play(samples[: 11 * MINUTE], step=20).press(OK, LONG_OK, UP, OK)
    assert (ended.screen.title, ended.lamps, ended.was_green) == ("ENDED  No.1", ("on", "off", "off", "off"), False)
    ended.play(silence(12)).play(samples[11 * MINUTE : 12 * MINUTE]).press(OK)
    assert ended.play(samples[12 * MINUTE : 12 * MINUTE + 20]).screen.headline == "WEEKS?"
    assert ended.play(samples[12 * MINUTE + 20 :], step=20).lamps.green == "off"  # nothing from before counts
    assert ended.play(trace(minutes=8), step=20).lamps.green == "on"
    assert [each.first_met_minute for each in ended.results(tmp_path)] == [10, None, 10]


@pytest.mark.parametrize(("belts_on_s", "recordings"), [(20, 1), (100, 2)])
@pytest.mark.parametrize("ok_after_s", [15, 600])
def test_taking_the_belts_off_afterwards_calls_nobody(ended, tmp_path, belts_on_s, recordings, ok_after_s):
    ended.play(trace(minutes=2)[: 4 * belts_on_s]).play(silence(ok_after_s), step=20)
    assert ended.screen.title == "ENDED  No.1"
    ended.press(OK)
    assert (ended.play(silence(400), step=20).calls, ended.screen.headline) == ([], "READY")
    assert len(ended.results(tmp_path)) == recordings


def test_but_a_heart_that_is_lost_while_slow_does(ended):
    assert ended.play(lost(slide(trace(minutes=4), 90, 2), 2.7), step=20).calls[0] == "lost_while_slow"


@pytest.mark.parametrize("is_silent", [False, True])
def test_the_next_woman_is_recorded_from_her_first_sample_and_the_screen_says_so(ended, is_silent):
    ended.observe(supply=Supply(5)).observe() if is_silent else ended.play(silence(60))
    ended.play(trace(minutes=0.5, seed=2))
    assert (ended.view.recording.seconds, ended.screen.lines[-1], ended.lamps.yellow) == (
        30,
        "No.2 has begun: press OK",
        "on",
    )
    ended.press(OK)
    assert (ended.screen.headline, ended.view.recording.gestation) == ("WEEKS?", None)


def test_stray_rate_after_a_recording_starts_nothing(ended):
    for _ in range(8):
        ended.play(silence(40)).play(strays(3))
    assert (ended.view.recording, ended.screen.title) == (None, "ENDED  No.1")
    ended.press(OK)
    assert ended.play(silence(40)).play(strays(3)).play(silence(40)).view.recording is None
    assert ended.play(strays(5)).view.recording.seconds == 5


def test_stray_rate_unsays_nothing(tmp_path):
    samples = np.concatenate((trace(minutes=19.2), silence(55), strays(2), silence(40)))
    ward = Ward()
    assert not [each for each in texts(ward, samples) if "NO LONGER" in each]
    assert ward.results(tmp_path)[0].verdict == result(samples).verdict == "met"


def test_holding_ok_on_the_weeks_only_sets_them():
    ward = Ward(None).play(trace(minutes=0.2))
    ward.press(UP, UP, LONG_OK)
    assert (ward.view.recording.number, ward.view.recording.gestation) == (1, Gestation(37))


def test_holding_ok_at_the_question_keeps_the_result_before_the_gap_and_records_the_rest(tmp_path):
    ward = Ward().play(trace(minutes=21), step=20).play(silence(150), step=20).play(trace("flat", 1))
    ward.press(LONG_OK)
    assert (ward.screen.title, "Criteria met, min 10" in ward.screen.lines) == ("ENDED  No.1", True)
    assert [(each.verdict, each.extent.seconds) for each in ward.results(tmp_path)] == [
        ("met", 1410),
        ("incomplete", 60),
    ]


@pytest.mark.parametrize(
    ("gap_s", "follows", "asks"), [(45, "flat", True), (35, "healthy", False), (62, "healthy", True)]
)
def test_with_nothing_but_the_rate_the_trace_on_each_side_decides(gap_s, follows, asks):
    before, after = alone(trace(minutes=11)), alone(trace(follows, 6, seed=2))
    ward = Ward().play(before, step=20).play(silence(gap_s))
    ward.was_green = False
    assert not ward.play(after[: 3 * MINUTE], step=20).was_green
    ward.play(after[3 * MINUTE :], step=20)
    assert (ward.screen.headline == "SAME WOMAN?", ward.was_green) == (asks, not asks)
    assert ("same_woman" in codes(result(np.concatenate((before, silence(gap_s), after))))) is asks


def test_no_woman_of_a_real_clinic_inherits_green(data):
    ward, gaps_s = Ward(), (60, 75, 90, 110, 45, 200)
    for name, gap_s in zip(("f404", "f330", "a344", "a000", "a001", "f230"), gaps_s, strict=True):
        samples = read_ctg(data / f"nst/{name}.csv").samples[: 12 * MINUTE]
        ward.was_green = False
        assert not ward.play(samples[: 3 * MINUTE], step=20).was_green
        ward.play(samples[3 * MINUTE : 4 * MINUTE], step=20)
        while ward.view.recording.questions:
            ward.acknowledge().press(DOWN)
        ward.play(samples[4 * MINUTE :], step=20).play(silence(gap_s), step=20)
    assert ward.view.recording.number >= 5


def test_in_a_file_a_flag_or_an_excluded_stretch_answers(tmp_path):
    samples, file = trace(minutes=20), tmp_path / "trace.csv"
    np.savetxt(file, lost(samples.copy(), 3, 6)["fhr_bpm"][:, 0], header="fhr", comments="")
    flags = ([], ["--one-woman"], ["--exclude", "3:00-6:00"])
    verdicts = [ctgbox_json("analyse", file, "--rate", 4, *each)[0]["verdict"] for each in flags]
    assert verdicts == ["incomplete", "met", "met"]


@pytest.mark.parametrize("how", ["power cut", "break", "stray recording", "Down", "held OK", "two hours"])
def test_a_review_in_the_recording_before_is_said(tmp_path, how):
    ward = Ward().attend(trace("deceleration", 10))
    if how == "power cut":
        ward = ward.crashed(tmp_path, "another boot")
    elif how == "Down":
        ward.play(silence(90)).play(trace(minutes=0.5)).press(DOWN)
    elif how == "held OK":
        ward.end()
    else:
        ward.attend(silence(660)).observe(now_s=ward.around.now_s + 7200 * (how == "two hours"))
    if how == "stray recording":
        ward.play(strays(20)).attend(silence(660))
    ward.play(trace(minutes=10, seed=2), step=20)
    is_said = how not in ("held OK", "two hours")
    assert (ward.lamps.green, "No.1 had a review" in ward.screen.message) == ("on", is_said)
    assert ("No.1 had a review just before" in str(printout.remarks(ward.results(tmp_path)[-1]))) is is_said


def test_nothing_is_unsaid_on_the_next_womans_paper():
    ward = Ward()
    paper = PaperNotes(ward.view)
    assert (
        "met 10m"
        in texts(ward, np.concatenate((trace(minutes=11), silence(100), trace(minutes=0.7, seed=2))), paper)[-1]
    )
    ward.press(DOWN)
    assert texts(ward, trace(minutes=1), paper) == ["ctgbox recording No.2"]


def test_the_paper_agrees_with_the_result_after_the_hour(tmp_path):
    ward = Ward().play(trace(minutes=64)[: 60 * MINUTE], step=120)
    assert texts(ward, lost(trace(minutes=64), 61.2, 61.9)[60 * MINUTE :]) == []
    assert ward.results(tmp_path)[0].verdict == "met"


def test_the_screen_the_paper_and_the_report_give_one_minute(tmp_path):
    ward = Ward()
    notes = texts(ward, lost(trace(minutes=18), 11.1, 11.95))
    assert [each.split()[1:3] for each in notes[1:]] == [["met", "10m"], ["NO", "LONGER"], ["met", "14m"]]
    assert ward.screen.message == "Met at 14 minutes"
    ward.press(LONG_OK)
    assert "Criteria met, min 14" in ward.screen.lines
    assert printout.verdict_words(ward.results(tmp_path)[0]) == "Criteria met at 14 minutes"


@pytest.mark.parametrize("code", ["self_test", "new_fault"])
def test_a_fault_that_keeps_green_dark_keeps_met_out_of_every_output(tmp_path, monkeypatch, poppler, code):
    """No output knows the second, which is only a row of the table."""
    monkeypatch.setitem(TABLE, "new_fault", replace(TABLE["self_test"], code="new_fault", says="Something new"))
    row_of.cache_clear()
    ward = Ward().observe(faults=(Finding(code),))
    assert texts(ward, trace(minutes=12)) == ["ctgbox recording No.1"] and not ward.was_green
    ward.play(silence(70)).play(trace(minutes=11, seed=2), step=20).press(DOWN)
    assert [(each.verdict, each.leading[0].code) for each in ward.results(tmp_path)] == [("incomplete", code)] * 2
    ctgbox("export", "--data-dir", tmp_path, tmp_path / "out")
    (sheet,) = page_texts(tmp_path / "out/recording-00001/report.pdf")
    assert TABLE[code].says in sheet and "withheld" in sheet and "met" not in sheet.replace("not met", "").split()
    row_of.cache_clear()


@pytest.mark.parametrize(("follows", "red"), [("sinusoid", "flashing"), ("healthy", "off")])
def test_down_leaves_red_lit_while_a_sinusoid_goes_on(follows, red):
    ward = Ward().attend(trace("sinusoid", 11)).attend(silence(70)).attend(trace(follows, 1, seed=2))
    ward.press(DOWN)
    assert (ward.view.recording.number, ward.lamps.red) == (2, red)


def test_with_the_cable_out_the_call_says_so():
    ward = Ward().play(trace(minutes=1)).observe(supply=Supply(300)).play(silence(310), step=20)
    assert ward.screen.message == ward.acknowledge().screen.message == "No data for 5 min: check the cable"
    assert "find the fetus" in ward.observe().screen.message


@pytest.mark.parametrize("belts_off_s", [0, 130])
def test_weeks_that_are_corrected_after_the_last_check_count(tmp_path, belts_off_s):
    samples = np.concatenate((trace(minutes=10.5), silence(belts_off_s)))
    ward = Ward(Gestation(25)).play(samples, step=20)
    ward.press(*[UP] * 11, OK)
    (found,) = ward.results(tmp_path)
    assert (found.verdict, found.deciding.weeks) == ("met", "35+0")
    assert assess(Trace(samples, ((0, Gestation(25)), (len(samples), Gestation(35)))), Options())[0].verdict == "met"


@pytest.mark.parametrize(("first", "presses"), [(Gestation(28), 2), (None, 1)])
def test_weeks_that_are_not_set_are_neither_kept_nor_shown_as_set(first, presses):
    ward = Ward(first).play(trace(minutes=0.2))
    ward.press(*[UP] * presses)
    assert ward.screen.headline.endswith("?") and ("28w" if first else "--w") in ward.screen.title
    assert ward.observe(now_s=100).view.recording.gestation == first


def test_a_held_button_repeats_and_stops_at_the_end():
    ward = Ward(None).play(trace(minutes=0.2))
    ward.press(DOWN, *[Press.DOWN_AGAIN] * 10, after_s=0.2)
    assert ward.view.entry.gestation == Gestation(26)
    ward.press(UP, *[Press.UP_AGAIN] * 9, LONG_UP, *[Press.UP_AGAIN] * 30, OK)
    assert ward.view.recording.gestation == Gestation(44)


@pytest.mark.parametrize("hold", [(UP, Press.UP_AGAIN, LONG_UP, Press.UP_AGAIN), (DOWN, *[Press.DOWN_AGAIN] * 3)])
def test_a_hold_that_answers_the_question_dials_no_weeks(hold):
    ward = Ward().play(trace(minutes=1)).play(silence(70)).play(trace(minutes=0.3))
    ward.press(*hold)
    recording = ward.observe(now_s=100).view.recording
    assert (recording.questions, recording.gestation) == ((), TERM if UP in hold else None)


@pytest.mark.parametrize("fetus_late_s", [1, 25, 120])
def test_it_asks_however_long_the_next_womans_fetus_takes_to_find(fetus_late_s):
    ward = Ward().play(trace(minutes=11), step=20).play(silence(40))
    ward.was_green = False
    ward.attend(lost(trace("flat", 6, seed=2), 0, fetus_late_s / 60))
    assert (ward.screen.headline, ward.was_green) == ("SAME WOMAN?", False)


def test_the_next_womans_weeks_never_judge_the_last_womans_trace(tmp_path):
    ward = Ward(Gestation(25)).play(alone(trace(minutes=12.2)), step=20).play(silence(45))
    ward.play(alone(trace("flat", 0.5, seed=2))).press(*[UP] * 12, OK)
    assert ward.screen.headline == "SAME WOMAN?"
    assert ward.press(DOWN) or ward.screen.headline == "WEEKS?"
    assert (ward.results(tmp_path)[0].verdict, ward.view.history[1].weeks) == ("not_applicable", 25)


def test_holding_ok_before_a_gap_is_settled_keeps_the_result_before_it(tmp_path):
    ward = Ward().play(alone(trace(minutes=11)), step=20).play(silence(45)).play(alone(trace("flat", 1.2, seed=2)))
    ward.press(LONG_OK)
    assert [each.verdict for each in ward.results(tmp_path)] == ["met", "incomplete"]


@pytest.mark.parametrize("how", ["held at the question", "crash"])
def test_the_next_womans_lost_fetus_calls_while_the_last_result_shows(tmp_path, how):
    ward = Ward().play(trace(minutes=11), step=20)
    if how == "crash":
        ward.press(LONG_OK)
        ward = ward.play(trace(minutes=1)).play(silence(100)).play(trace(minutes=1, seed=2)).crashed(tmp_path)
    else:
        ward.play(silence(100)).play(trace(minutes=1, seed=2)).press(LONG_OK)
    assert ward.screen.title == "ENDED  No.1"
    assert ward.play(lost(trace(minutes=8, seed=3), 1), step=20).view.call.finding.code == "fetus_not_heard"


def test_answering_the_next_womans_call_leaves_the_last_result(ended):
    ended.play(silence(60)).attend(trace("deceleration", 10))
    assert "test_ended" not in [each.code for each in ended.view.findings]
