"""What a midwife does and what befalls the box must never change what a trace has shown."""

import sqlite3
from contextlib import closing

import pytest

from appliance.bedside.controls import Press
from appliance.files.signal.ctg import read_ctg
from appliance.findings.finding import Finding
from appliance.trace.gestation import Gestation
from tests.patients import MINUTE, Ward, codes, lost, result, results, silence, slide, trace, with_rate
from tests.rig import ctgbox, ctgbox_json

UP, DOWN, OK, LONG_OK = Press.UP, Press.DOWN, Press.OK, Press.LONG_OK


def grave(found):
    return {finding.code for finding in found.grave}


@pytest.mark.parametrize(("gap_s", "next_minutes"), [(100, 0.4), (240, 2), (420, 11)])
def test_the_first_womans_alarm_stays_hers_when_the_next_is_split_off(tmp_path, gap_s, next_minutes):
    ward = Ward().play(slide(trace(minutes=11.25), 70, 10.25), step=20).attend(silence(gap_s))
    assert ward.lamps.red == "on"
    ward.attend(trace(minutes=next_minutes, seed=2)).press(DOWN)
    assert (ward.lamps.red, ward.view.recording.number, ward.view.call) == ("off", 2, None)
    assert (ward.view.history[0].verdict, ward.view.history[0].worst.code) == ("not_met", "slow_rate")
    first, second = ward.results(tmp_path)
    assert (first.verdict, first.alarms[0].code, first.alarms[0].end_s, grave(second)) == (
        "not_met",
        "slow_rate",
        None,
        set(),
    )


@pytest.mark.parametrize("down_at_minute", [26, 76])
def test_the_next_womans_findings_are_hers_however_late_she_is_split_off(tmp_path, down_at_minute):
    hers = slide(trace(minutes=down_at_minute + 6, seed=2), 65, 8, until_min=13)
    ward = Ward().play(trace(minutes=10), step=20).play(silence(180)).attend(hers[: down_at_minute * MINUTE])
    calls, ward.was_green = ward.calls, False
    ward.press(DOWN)
    assert ward.calls == calls  # she has seen them all
    assert not ward.attend(hers[down_at_minute * MINUTE :]).was_green
    first, second = ward.results(tmp_path)
    assert (first.verdict, grave(first), second.verdict) == ("met", set(), "not_met")
    assert {"slow_rate", "large_decelerations"} <= grave(second) and 8 * 60 < second.alarms[0].start_s < 12 * 60
    with closing(sqlite3.connect(tmp_path / "ctgbox.db")) as db:
        assert db.execute("SELECT DISTINCT recording FROM findings WHERE level = 'alarm'").fetchall() == [(2,)]
        assert db.execute("SELECT max(minute) FROM mixed_evaluations").fetchone()[0] > down_at_minute


def test_a_healthy_woman_who_is_split_off_over_an_hour_late_is_tested_on_her_last_hour(tmp_path):
    hers = trace(minutes=64, seed=2)
    ward = Ward().play(trace(minutes=1)).play(silence(90)).attend(hers[: 62 * MINUTE])
    ward.press(DOWN)
    assert ward.play(hers[62 * MINUTE :], step=20).lamps.green == "on"
    assert [(each.verdict, each.first_met_minute) for each in ward.results(tmp_path)][1] == ("met", 64)


@pytest.mark.parametrize(("bpm", "code"), [(60, "slow_rate"), (230, "very_fast_rate")])
def test_a_split_does_not_put_out_a_red_whose_cause_is_still_heard(bpm, code):
    ill = slide(trace(minutes=6), bpm, 1)
    ward = Ward().attend(ill[: 5 * MINUTE]).attend(silence(90)).attend(ill[5 * MINUTE :][:80])
    ward.press(DOWN)
    assert (ward.view.recording.number, ward.lamps.red, ward.view.findings[0].code) == (2, "flashing", code)
    assert ward.attend(trace(minutes=3)).lamps.red == "off"


def test_an_alarm_in_the_next_womans_first_minute_is_hers_and_stays_lit(tmp_path):
    ward = (
        Ward()
        .play(trace(minutes=11), step=20)
        .play(silence(200), step=20)
        .attend(slide(trace(minutes=1.5, seed=2), 55, 0.05, seconds=10))
    )
    ward.press(DOWN)
    assert (ward.view.recording.number, ward.lamps.red) == (2, "on")
    assert [(each.verdict, grave(each)) for each in ward.results(tmp_path)] == [
        ("met", set()),
        ("not_met", {"slow_rate", "large_decelerations"}),
    ]


def test_the_next_womans_heart_found_in_fits_does_not_end_the_first_womans_loss(tmp_path):
    ward = Ward().play(slide(trace(minutes=11.2), 92, 10.5), step=20).attend(silence(150))
    ward.attend(lost(lost(trace(minutes=3, seed=2), 6 / 60, 16 / 60), 22 / 60, 50 / 60)).press(DOWN)
    assert ward.view.history[0].verdict == ward.results(tmp_path)[0].verdict == "not_met"


def test_a_split_too_late_to_judge_anew_cannot_hide_her_deceleration_behind_the_first_womans():
    first, second = (slide(trace(minutes=each), 65, 4, seconds=20, until_min=7) for each in (12, 70))
    ward = Ward().attend(first).attend(silence(150)).attend(second[: 66 * MINUTE])
    ward.press(DOWN)
    assert not ward.attend(second[66 * MINUTE :]).was_green


def test_a_split_does_not_hide_a_mistake_in_the_settings(tmp_path):
    ward = Ward().observe(faults=(Finding("settings", detail="no such key"),)).play(trace(minutes=1))
    ward.play(silence(70)).play(trace(minutes=11, seed=2), step=20).press(DOWN)
    assert [each.verdict for each in ward.results(tmp_path)] == ["incomplete"] * 2


def test_weeks_that_are_corrected_to_outside_the_criteria_take_the_verdict_away(tmp_path):
    ward = Ward(Gestation(26)).play(trace(minutes=11), step=20)
    assert ward.lamps.green == "on"
    ward.press(DOWN, DOWN, OK)
    assert (ward.screen.headline, ward.results(tmp_path)[0].verdict) == ("NO VERDICT", "not_applicable")


def test_what_only_the_two_traces_together_show_stays_in_the_result_but_lets_green_return(tmp_path):
    first, second = trace(minutes=22), trace(minutes=20, seed=2)
    with_rate(first, first["fhr_bpm"][:, 0] - 17), with_rate(second, second["fhr_bpm"][:, 0] + 12)
    ward = Ward().attend(first).play(silence(70)).attend(second[: 17 * MINUTE])
    ward.press(DOWN)
    assert ward.attend(second[17 * MINUTE :]).lamps.green == "on"
    (mixed,) = ward.results(tmp_path)[1].grave
    assert (mixed.code, mixed.across_gap) == ("rising_baseline", True)


def test_what_is_seen_late_in_the_first_womans_trace_is_not_given_to_the_next(tmp_path):
    ward = Ward().attend(trace("flat", 19)).attend(silence(70)).attend(trace(minutes=3, seed=2))
    ward.press(DOWN)
    assert [grave(each) for each in ward.results(tmp_path)] == [{"recent_flat"}, set()]


@pytest.mark.parametrize(("to_bpm", "heard_s"), [(92, 40), (100, 25), (108, 35)])
def test_a_heart_that_is_lost_while_slow_or_falling_is_a_call_and_is_not_met(tmp_path, to_bpm, heard_s):
    samples = lost(slide(trace(minutes=12), to_bpm, 10.25, seconds=20), 10.25 + heard_s / 60)
    ward = Ward().play(samples, step=20)
    assert (ward.calls, ward.lamps.yellow, ward.screen.message[:15]) == (
        ["lost_while_slow"],
        "flashing",
        "Lost while slow",
    )
    for found in (ward.results(tmp_path)[0], result(samples)):
        assert (found.verdict, found.leading[0].code) == ("not_met", "lost_while_slow")


def test_a_real_heart_that_is_lost_as_it_falls(data):
    samples = read_ctg(data / "nst/a194.csv").samples
    assert Ward().play(samples, step=20).calls == ["lost_while_slow"] and result(samples).verdict == "not_met"


def test_stopping_while_the_rate_is_down_is_not_met():
    assert result(slide(trace(minutes=11.25), 100, 10.25, seconds=20)).verdict == "not_met"


def test_holding_ok_ends_nothing_while_the_slow_twin_is_heard():
    samples = lost(slide(trace("twins", 8), 60, 1), 2, channel=1)
    ward = Ward().attend(samples[: 5 * MINUTE])
    ward.press(LONG_OK)
    assert (ward.play(samples[5 * MINUTE : 6 * MINUTE]).lamps.red, ward.view.recording.seconds) == ("on", 360)
    ward.attend(silence(30)).press(LONG_OK)
    assert ward.view.recording is None


@pytest.mark.parametrize(("from_min", "until_min"), [(57.4, 58), (59.4, 60), (61.4, 62), (57.5, 60.5)])
def test_a_lost_signal_at_minute_60_costs_no_more_than_at_another(tmp_path, from_min, until_min):
    ward = Ward().play(lost(trace(minutes=64), from_min, until_min), step=20)
    assert (ward.lamps.green, ward.calls, ward.results(tmp_path)[0].verdict) == ("on", [], "met")


def test_when_the_belts_come_off_at_minute_57_nothing_says_not_met(tmp_path):
    ward = Ward().play(trace(minutes=57), step=20).play(silence(4 * 60), step=20)
    assert (ward.view.recording.verdict, ward.view.recording.results, ward.calls) == ("not_yet", ("met",), [])
    assert ward.results(tmp_path)[0].verdict == "met"


def test_a_mistake_in_the_settings_withholds_met_as_it_does_green(tmp_path):
    ward = Ward().observe(faults=(Finding("settings", detail="no such key"),)).play(trace(minutes=12), step=20)
    (found,) = ward.results(tmp_path)
    assert (ward.was_green, found.verdict, found.first_met_minute) == (False, "incomplete", None)
    assert found.leading[0].words == "Settings: no such key" and ward.view.history[0].verdict == "incomplete"


@pytest.mark.parametrize("after_minutes", [0.25, 2])
def test_a_press_that_chose_no_weeks_sets_none(after_minutes):
    samples, first = trace(minutes=12), round(after_minutes * MINUTE)
    ward = Ward(None, require_gestation=True).play(samples[:first])
    ward.press(DOWN)
    ward.observe(now_s=100).play(samples[first:], step=20)
    assert (ward.view.recording.gestation, ward.was_green) == (None, False)


@pytest.mark.parametrize("twins_first", [False, True])
def test_a_crash_changes_nothing_in_a_split_or_in_when_twins_were_first_met(tmp_path, twins_first):
    parts = [trace("healthy", 11), trace("twins", 13)][:: -1 if twins_first else 1]

    def play(folder, crashes):
        ward = Ward().play(parts[0][:-20], step=20)
        ward = (ward.crashed(folder) if crashes else ward).play(parts[0][-20:])
        first_met = ward.view.recording.first_met_minute
        ward.play(silence(100)).attend(parts[1])
        ward = ward.crashed(folder) if crashes else ward
        ward.press(DOWN)
        ward.results(folder)
        logged = ctgbox_json("recordings", "--data-dir", folder)
        shown = [(each.number, each.twin, each.verdict) for each in ward.view.history]
        return first_met, shown, [(each["recording"], each["verdict"], each["first_met_minute"]) for each in logged]

    plain = play(tmp_path / "plain", crashes=False)
    assert play(tmp_path / "crashed", crashes=True) == plain and plain[0] in (10, 12) and len(plain[2]) == 3


def test_a_resumed_recording_is_still_of_twins_when_one_has_not_been_heard_for_an_hour(tmp_path):
    ward = Ward(as_published=True).play(lost(trace("twins", 62), 1, channel=1), step=40).crashed(tmp_path)
    assert len(ward.view.recording.rates_bpm) == 2


def test_checks_made_in_arrears_light_nothing():
    hers = trace(minutes=12, seed=2)
    ward = Ward().play(trace(minutes=1)).play(silence(70)).play(hers[: 11 * MINUTE], step=20)
    ward.press(DOWN)
    assert (ward.lamps.green, ward.view.recording.evaluations[0].verdict) == ("off", "met")
    assert ward.play(hers[11 * MINUTE :]).lamps.green == "on"


def test_a_failing_check_puts_green_out():
    samples = lost(lost(trace(minutes=12), 11.05, 11.45), 11.5, 11.9)
    ward = Ward().play(samples[:-4])
    assert ward.lamps.green == "on"
    assert (ward.play(samples[-4:]).lamps.green, ward.screen.message) == ("off", "Last minute mostly lost")


@pytest.mark.parametrize(("level", "headline"), [("alarm", "GET HELP"), ("review", "REVIEW"), ("dire", "REVIEW")])
def test_a_finding_from_a_later_release_is_shown_by_its_logged_level(tmp_path, level, headline):
    Ward().play(trace(minutes=11), step=20).log_to(tmp_path)
    with closing(sqlite3.connect(tmp_path / "ctgbox.db", isolation_level=None)) as db:
        db.execute("INSERT INTO findings VALUES (1, 'new_{sign}', 1, 630, NULL, 1, NULL, ?, 1, 0, NULL)", [level])
        db.execute("""UPDATE evaluations SET reasons = '["new_reason"]', cautions = '["new_caution"]'""")
    ward = Ward().crashed(tmp_path).play(trace(minutes=1))
    assert (ward.screen.headline, ward.screen.message, ward.lamps.green) == (headline, "New {sign}", "off")
    assert "New {sign} (10 min 30 s" in ctgbox("recordings", "--data-dir", tmp_path).stdout
    ctgbox("export", "--data-dir", tmp_path, tmp_path / "out")


@pytest.mark.parametrize("minutes", [12.4, 13.9, 14, 14.1])
def test_a_twins_review_counts_against_both_wherever_the_recording_stops(minutes):
    samples = slide(trace("twins", 15), 225, 10.2, seconds=1, until_min=12)
    assert [each.verdict for each in results(samples[: round(minutes * MINUTE)])] == ["not_met"] * 2


def test_real_twins_get_the_same_verdict_two_seconds_apart(cases):
    found = [results(read_ctg(cases / f"ward/twins_{each}s.csv").samples, Gestation(38)) for each in (1558, 1560)]
    assert [[each.verdict for each in twins] for twins in found] == [["not_met"] * 2] * 2


@pytest.mark.parametrize("number", ["0308", "0334"])
def test_a_large_deceleration_is_not_met_whether_or_not_the_criteria_held_before_it(data, number):
    found = result(read_ctg(data / f"fhrma/DopMHRTrain{number}.fhrm").samples)
    assert found.verdict == "not_met" and "large_decelerations" in codes(found)


def test_trouble_after_the_hour_ends_green_as_it_overturns_the_result():
    samples = trace(minutes=72)
    early_beats = samples["fhr_bpm"][60 * MINUTE : 62 * MINUTE, 0].reshape(-1, 24)
    early_beats[:, 10], early_beats[:, 11:13] = 200, 105
    ward = Ward().attend(samples[: 62 * MINUTE])
    ward.was_green = False
    assert (ward.attend(samples[62 * MINUTE :]).view.recording.evaluations[0].verdict, ward.was_green) == ("met", False)
    assert (ward.screen.headline, ward.screen.message) == ("NOT MET", "Earlier: Irregular rhythm")
