"""Her pulse, counted by hand."""

import subprocess

import numpy as np
import pytest

import ctgbox
from appliance.bedside.controls import Page, Press
from appliance.cli.main import main
from appliance.files.signal.ctg import read_ctg
from appliance.panel.screens import GIVE_PULSE
from tests.patients import MINUTE, Ward, codes, counted, lost, resting_at, result, silence, slide, trace, with_rate
from tests.rig import ctgbox_json

DOWN, UP, OK = Press.DOWN, Press.UP, Press.OK


def jumping_to(bpm, minutes=12, at_min=4):
    """Such a rate is taken for hers."""
    her_bpm = trace(minutes=minutes)["mhr_bpm"][at_min * MINUTE :]
    return with_rate(resting_at(138, minutes), her_bpm - 82 + bpm, at_min * MINUTE)


@pytest.mark.parametrize(
    ("bpm", "her_bpm", "asks", "is_asked"),
    [(122, 0, True, True), (134, 0, True, False), (122, 82, True, False), (122, 0, False, False)],
)
def test_green_waits_only_where_the_trace_could_be_hers(tmp_path, bpm, her_bpm, asks, is_asked):
    samples = resting_at(bpm, 10)
    samples["mhr_bpm"] = her_bpm
    ward = Ward(ask_maternal_pulse=asks).play(samples[: 6 * MINUTE - 20], step=20)
    assert ward.screen.headline == "KEEP GOING"
    assert (ward.play(samples[6 * MINUTE - 20 : 6 * MINUTE]).screen.headline == "HER PULSE?") is is_asked
    assert ward.play(samples[6 * MINUTE :], step=20).was_green is not is_asked
    ward.press(Press.LONG_OK)
    assert ("Her pulse was not confirmed" in ward.screen.lines) is is_asked
    (found,) = ward.results(tmp_path)
    assert (found.verdict, "pulse_not_confirmed" in codes(found)) == ("met", is_asked)


@pytest.mark.parametrize(
    ("bpm", "headline", "verdict"), [(80, "CRITERIA MET", "met"), (110, "HER PULSE?", "met"), (120, "CHECK", "not_met")]
)
def test_a_count_is_far_unclear_or_close(tmp_path, bpm, headline, verdict):
    samples = resting_at(124, 11)
    ward = Ward().play(samples[: 10 * MINUTE + 80], step=20).give_pulse(bpm)
    assert ward.screen.message == "Comparing it with the trace"
    assert ward.play(samples[10 * MINUTE + 80 : 10 * MINUTE + 100]).screen.headline == headline
    assert (ward.lamps.green == "on") is (bpm == 80)
    assert ward.results(tmp_path)[0].verdict == verdict


@pytest.mark.parametrize("bpm", range(60, 140, 10))
def test_it_takes_four_presses_at_most(bpm):
    ward = Ward().play(resting_at(122, 6), step=120)
    before_s = ward.around.now_s
    assert ward.give_pulse(bpm).bedside.recording.uncounted_bpm == bpm
    assert ward.around.now_s - before_s <= 4 * 2


def test_ok_alone_enters_nothing_and_nor_does_a_count_without_ok():
    samples = resting_at(122, 10)
    ward = Ward().play(samples[: 7 * MINUTE], step=120)
    ward.press(*[OK] * 9)
    ward.press(DOWN)
    assert ward.screen.headline == "PULSE 80?"
    ward.observe(now_s=ward.around.now_s + 31).play(samples[7 * MINUTE :], step=120)
    assert not ward.was_green and ward.screen.headline == "HER PULSE?"


def test_the_weeks_and_her_pulse_have_pages_of_their_own():
    ward = Ward(None).play(resting_at(122, 7), step=120)
    for page, presses in ((Page.WEEKS, (UP, UP, OK)), (Page.PULSE, (DOWN, OK))):
        while ward.view.page is not page:
            ward.press(OK)
        ward.press(*presses)
    assert (ward.view.recording.gestation.weeks, ward.bedside.recording.uncounted_bpm) == (37, 80)


def test_after_a_close_count_her_minutes_are_not_the_fetuss():
    """She is lively, and the fetus that is then found is flat."""
    samples = resting_at(122, 16)
    with_rate(samples, trace("flat", 16)["fhr_bpm"][13 * MINUTE :, 0] + 12, 13 * MINUTE)
    assert result(samples).deciding.accelerations >= 3
    found = result(counted(counted(samples, 120, 12.5), 120, 14))
    assert found.verdict != "met" and found.deciding.accelerations == 0
    assert found.false_signal_s[0] == pytest.approx((0, 13 * 60), abs=25)
    assert [each.end_s for each in found.findings if each.code == "at_her_pulse"] == [14 * 60 + 5]


def test_only_a_fresh_far_count_ends_a_close_one():
    samples = counted(resting_at(150, 24), 120, 2.9)
    samples["fhr_bpm"][: 3 * MINUTE, 0] -= 28
    assert result(samples).first_met_minute is None
    assert result(counted(samples, 120, 20)).verdict == "met"


@pytest.mark.parametrize(("search_s", "counts"), [(150, 2), (10, 1), (10, 0)])
def test_her_accelerations_never_light_green_for_the_flat_fetus_that_is_found_later(search_s, counts):
    hers, found = resting_at(122, 13), with_rate(resting_at(142, 5), trace("flat", 5)["fhr_bpm"][:, 0] + 5)
    ward = Ward().play(counted(hers, 120 * (counts == 2), 12.5), step=20).play(silence(search_s), step=20)
    ward.play(found[:MINUTE], step=20).press(Press.LONG_UP)
    assert not ward.attend(counted(found, 120 * (counts > 0), 1.5)[MINUTE:]).was_green
    assert ward.view.recording.evaluations[0].accelerations == 0 if counts else ward.view.asks_pulse


def test_a_count_during_one_of_her_accelerations_does_not_end_a_close_one():
    samples = counted(resting_at(122, 8), 120, 4.9)
    rise_bpm = np.interp(np.arange(len(samples)) / MINUTE, (7, 7.3), (0, 28))
    with_rate(samples, np.where(rise_bpm > 0, 122 + rise_bpm, samples["fhr_bpm"][:, 0]))
    assert result(counted(samples, 120, 7.9)).leading[0].end_s is None


def test_a_close_count_hides_no_review(data):
    found = result(counted(read_ctg(data / "nst/a096.csv").samples, 130, 6.5))
    assert {"at_her_pulse", "repeated_decelerations"} <= codes(found)


def test_a_new_call_takes_the_screen_from_a_count():
    samples = lost(slide(resting_at(122, 9), 90, 7.2, seconds=10), 7.6)
    ward = Ward().play(samples[: 7 * MINUTE], step=20)
    ward.press(DOWN)
    assert ward.play(samples[7 * MINUTE :], step=20).screen.message.startswith("Lost while slow")


def test_it_asks_again_when_the_trace_comes_to_rest_at_her_count():
    samples = counted(resting_at(148, 16), 120, 1.5)
    with_rate(samples, samples["fhr_bpm"][:, 0] - np.interp(np.arange(len(samples)), (4 * MINUTE, 8 * MINUTE), (0, 25)))
    assert "pulse_not_confirmed" in codes(result(samples))


@pytest.mark.parametrize(("bpm", "red", "words"), [(110, "flashing", "Slow heart rate"), (80, "off", "find the fetus")])
def test_under_the_call_for_a_slow_rate_or_her_pulse(bpm, red, words):
    samples = jumping_to(80)
    ward = Ward().play(samples[: 7 * MINUTE], step=20)
    assert ward.view.call and ward.screen.lines[0] == GIVE_PULSE
    ward.give_pulse(bpm).play(samples[7 * MINUTE : 7 * MINUTE + 20])
    assert ward.lamps.red == red and words in ward.screen.message


@pytest.mark.parametrize(("counted_min", "is_red"), [(3, True), (None, False)])
def test_an_earlier_count_settles_a_slow_rate(counted_min, is_red):
    samples = jumping_to(80, 7)
    assert ("slow_rate" in codes(result(counted(samples, 110, counted_min) if counted_min else samples))) is is_red


def test_but_not_after_ten_minutes():
    samples = jumping_to(80, 15, at_min=12)
    assert "slow_rate" not in codes(result(counted(samples, 110, 1.5)))
    assert "slow_rate" in codes(result(counted(samples, 110, 5)))


@pytest.mark.parametrize("minute", [3.9, 7])
def test_a_close_count_neither_holds_red_back_nor_puts_it_out(minute):
    samples = slide(resting_at(138, 9), 80, 3)
    assert Ward().play(counted(samples, 80, minute), step=20).acknowledge().lamps.red == "on"


def test_under_red_the_screen_says_why_while_she_gives_it():
    samples = slide(resting_at(138, 8), 72, 3)
    ward = Ward().play(samples, step=20)
    ward.bedside._controls.press(DOWN, ward.around.now_s, None, recording=True, gestation=None, asks_pulse=True)
    assert (ward.screen.headline, ward.screen.message, ward.screen.lines) == (
        "GET HELP",
        "Slow heart rate",
        ("Her pulse 80? Press OK",),
    )
    ward.press(OK)
    assert ward.lamps.red == "flashing" and ward.bedside.recording.uncounted_bpm == 80


@pytest.mark.parametrize("crashes", [False, True])
@pytest.mark.parametrize("belts_off", [False, True])
def test_a_count_outlasts_a_crash_but_not_a_gap_that_asks(tmp_path, belts_off, crashes):
    samples = resting_at(122, 16)
    ward = Ward().play(samples[: 6 * MINUTE], step=20).give_pulse(80).play(samples[6 * MINUTE : 7 * MINUTE], step=20)
    ward.play(silence(130) if belts_off else lost(samples[:100].copy(), 0), step=20).play(
        samples[7 * MINUTE : 8 * MINUTE], step=20
    )
    ward.press(Press.LONG_UP)
    ward = (ward.crashed(tmp_path) if crashes else ward).play(samples[8 * MINUTE :], step=20)
    assert ward.screen.headline == ("HER PULSE?" if belts_off else "CRITERIA MET")


def test_files_python_the_log_and_an_export_agree(tmp_path, poppler):
    samples, file = resting_at(122, 12), tmp_path / "trace.csv"
    np.savetxt(file, samples["fhr_bpm"][:, 0], header="fhr", comments="")
    ward = Ward().play(samples[: 11 * MINUTE], step=20).give_pulse(120).play(samples[11 * MINUTE :], step=20)
    (logged,) = ward.results(tmp_path / "log")
    assert main(["export", "--data-dir", str(tmp_path / "log"), str(tmp_path / "out")]) == 0
    folder = tmp_path / "out/recording-00001"
    for (found,) in (
        ctgbox_json("analyse", file, "--rate", "4", "--weeks", "36+2", "--pulse", "120@11:00"),
        ctgbox.analyse_trace(samples["fhr_bpm"][:, 0], rate_hz=4, weeks="36+2", pulse=["120@11:00"]),
        ctgbox.analyse(folder / "trace.csv", workers=1),
    ):
        assert (
            (found["verdict"], found["worst"])
            == (logged.verdict, logged.leading[0].code)
            == ("not_met", "at_her_pulse")
        )
        assert found["counted_pulses"] == [{"seconds": 660, "bpm": 120}]
    assert "Her pulse, counted: 120" in subprocess.check_output(["pdftotext", folder / "report.pdf", "-"], text=True)
    assert "660.0,counted_pulse,120 bpm" in (folder / "marks.csv").read_text()


@pytest.mark.parametrize(("pulse", "words"), [("84@0:02", "too little trace"), ("84@9:00", "beyond its end")])
def test_a_count_that_cannot_be_held_against_the_trace_is_named(pulse, words):
    (found,) = ctgbox.analyse_trace(resting_at(122, 2)["fhr_bpm"][:, 0], rate_hz=4, pulse=pulse)
    assert words in found["warnings"][0]


@pytest.mark.parametrize("pulse", ["84", "12:30@84", "840@1:00", 84])
def test_what_is_no_count(pulse):
    with pytest.raises(ValueError, match="is not a pulse"):
        ctgbox.analyse_trace([140] * 9, rate_hz=4, pulse=pulse)
