"""The log holds each result, so that no later release judges a stored recording."""

import sqlite3
from contextlib import closing

import pytest

from appliance.bedside import records
from tests.patients import MINUTE, Ward, another_table, logged_results, lost, slide, trace


def said(folder, **more):
    return [result.to_json() for results in logged_results(folder, **more) for result in results]


def run_sql(folder, statement):
    with closing(sqlite3.connect(folder / "ctgbox.db", isolation_level=None)) as db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("power_cut", [False, True])
def test_a_result_keeps_its_verdict_levels_and_words_under_another_table(tmp_path, monkeypatch, power_cut):
    ward = Ward().attend(slide(trace(minutes=16), 60, 11, seconds=5))
    (ward if power_cut else ward.end()).log_to(tmp_path)
    (then,) = said(tmp_path)
    assert (then["verdict"], then["first_met_minute"], then["worst"]) == ("not_met", 10, "slow_rate")
    with another_table(monkeypatch):
        assert said(tmp_path) == [then]


@pytest.mark.parametrize(("recovers", "verdict"), [(False, "not_met"), (True, "met")])
def test_a_power_cut_while_the_heart_is_falling_leaves_what_a_stop_would(tmp_path, recovers, verdict):
    samples = slide(trace(minutes=12), 70, 10.5, seconds=2, until_min=10.77)[: 4 * (680 if recovers else 640)]
    Ward().play(samples).log_to(tmp_path / "cut")
    assert said(tmp_path / "cut")[0]["verdict"] == Ward().play(samples).results(tmp_path / "stop")[0].verdict == verdict


def test_the_reader_gives_the_logged_result_and_does_not_work_one_out(tmp_path):
    Ward().play(trace(minutes=11), step=20).end().log_to(tmp_path)
    assert run_sql(tmp_path, "SELECT verdict, deciding_minute FROM results") == [("met", 10)]
    run_sql(tmp_path, "UPDATE results SET verdict = 'not_met'")
    assert said(tmp_path)[0]["verdict"] == "not_met"
    run_sql(tmp_path, "DELETE FROM results")
    assert said(tmp_path)[0]["verdict"] == "incomplete"


def test_a_recording_that_goes_on_has_its_running_verdict(tmp_path):
    Ward().play(trace(minutes=3), step=20).log_to(tmp_path)
    assert [said(tmp_path, daemon_runs=runs)[0]["verdict"] for runs in (True, False)] == ["not_yet", "incomplete"]


def test_a_result_is_logged_only_when_it_changes():
    ward = Ward().play(trace(minutes=13)[: 12 * MINUTE + 4]).play(trace(minutes=13)[12 * MINUTE + 4 :])
    judged = [each for each in ward.records if isinstance(each, records.Judged)]
    assert [each.outcomes[0].deciding and each.outcomes[0].deciding.minute for each in judged][-2:] == [10, 12]
    assert len(judged) < 6


def test_a_long_recording_lists_the_findings_that_the_box_has_forgotten(tmp_path):
    ward = Ward().play(lost(trace(minutes=90), 73, 74), step=240)
    assert "no_signal" not in {each.code for each in ward.bedside.recording.history.findings.values()}
    assert "no_signal" in {each.code for each in ward.results(tmp_path)[0].findings}
