"""Each illness on a synthetic fetus, with depths and timings of its own."""

import numpy as np
import pytest

from appliance.simulator.ctg import PlantedEvent
from appliance.trace.samples import Flag, Source, make_samples, set_flag
from benchmarks.ill import fall_ill
from benchmarks.illness import ILLNESSES
from tests.patients import MINUTE, codes, result, slide, trace, with_rate


@pytest.mark.sweep
@pytest.mark.parametrize("name", ILLNESSES)
def test_ill_after_met_loses_green_for_good_and_calls(name):
    illness = ILLNESSES[name]
    green_min, called_min = fall_ill(trace(minutes=50), 13 * MINUTE, illness, seed=1)
    assert green_min <= illness.within_min and called_min <= illness.within_min


@pytest.mark.sweep
@pytest.mark.parametrize("name", [name for name in ILLNESSES if not name.endswith("level")])
def test_ill_from_the_start_does_not_end_met(name):
    assert result(ILLNESSES[name](trace(minutes=20), 0, np.random.default_rng(2))).verdict != "met"


@pytest.mark.parametrize(("heard_s", "guarded"), [(20, True), (35, False)])
def test_over_half_of_the_record_lost(heard_s, guarded):
    samples = trace()
    samples["fhr_bpm"][np.arange(len(samples)) / 4 % 50 >= heard_s] = 0
    assert ("signal_loss" in result(samples).deciding.reasons) is guarded


@pytest.mark.parametrize("seed", range(4))
def test_a_healthy_fetus_has_no_finding(seed):
    assert result(trace(minutes=30, seed=seed)).findings == ()


@pytest.mark.parametrize("cycles_a_minute", [2, 3.3, 5])
def test_a_sinusoid_fails_from_the_first_evaluation_even_as_published(cycles_a_minute):
    sine = 140 + 7 * np.sin(2 * np.pi * cycles_a_minute * np.arange(10 * MINUTE) / MINUTE)
    found = result(make_samples(sine), as_published=True)
    assert "sinusoid" in found.deciding.reasons and [alarm.code for alarm in found.alarms] == ["sinusoid"]


@pytest.mark.parametrize("minutes_a_cycle", [2, 5])
def test_a_slow_sinusoid_calls_for_a_review(minutes_a_cycle):
    samples = trace("flat", 20)
    swing_bpm = 7 * np.sin(2 * np.pi * np.arange(20 * MINUTE) / MINUTE / minutes_a_cycle)
    found = result(with_rate(samples, samples["fhr_bpm"][:, 0] + swing_bpm))
    assert "slow_sinusoid" in found.deciding.cautions and "slow_sinusoid" in {each.code for each in found.grave}


@pytest.mark.parametrize(("monitor_bpm", "board_bpm"), [(70, 115), (135, 70)])
def test_either_port_raises_the_alarm_and_the_disagreement_is_shown(monitor_bpm, board_bpm):
    samples, slide = trace(minutes=10), np.clip((np.arange(10 * MINUTE) - 5 * MINUTE) / 120, 0, 1)
    bpm = samples["fhr_bpm"][:, 0].copy()
    samples["source"][:, 0], samples["replaced_bpm"] = Source.ECG_BOARD, bpm + slide * (monitor_bpm - 138)
    assert {"slow_rate", "sources_disagree"} <= codes(result(with_rate(samples, bpm + slide * (board_bpm - 138))))


def test_an_irregular_rhythm_cannot_earn_met():
    samples = trace(minutes=12)
    bpm = samples["fhr_bpm"][:, 0].reshape(-1, 24)
    bpm[:, 10], bpm[:, 11:13] = 200, 105
    assert "irregular_rhythm" in codes(result(samples)) and result(samples).first_met_minute is None


@pytest.mark.parametrize(("every_s", "counted"), [(6, False), (80, True)])
def test_a_chattering_marker_does_not_count(every_s, counted):
    samples = trace(minutes=10)
    samples["flags"] = 0
    set_flag(samples[:: 4 * every_s], Flag.MOVEMENT)
    found = result(samples)
    assert (found.deciding.movements > 0, "marker_chatter" in codes(found)) == (counted, not counted)


@pytest.mark.parametrize(
    ("fast_min", "since_min", "guarded"), [(9.5, 0, True), (8.5, 0, False), (10, 4, True), (10, 6, False)]
)
def test_a_fast_rate_is_guarded_until_it_has_settled(fast_min, since_min, guarded):
    bpm = np.full(30 * MINUTE, 150)
    bpm[round((30 - since_min - fast_min) * MINUTE) : (30 - since_min) * MINUTE] = 161
    assert ("recent_fast" in result(make_samples(bpm)).deciding.reasons) is guarded


@pytest.mark.parametrize(("starts_s", "labour"), [((30, 230, 430), True), ((30, 430), False), ((30, 400, 780), False)])
def test_three_contractions_in_ten_minutes(starts_s, labour):
    samples = trace()
    times_s = np.arange(len(samples)) / 4
    samples["toco"] += sum(PlantedEvent("contraction", start, start + 110, 50).shape(times_s) for start in starts_s)
    assert ("labour" in result(samples).deciding.cautions) is labour


@pytest.mark.parametrize("abdominal", [False, True])
def test_an_abdominal_lead_is_no_sign_of_labour(abdominal):
    samples = trace(minutes=10)
    samples["source"][:, 0] = Source.ECG_BOARD
    set_flag(samples, Flag.ABDOMINAL, abdominal)
    assert ("labour" in result(samples).deciding.cautions) is not abdominal


def test_a_slow_heart_that_is_heard_for_a_quarter_of_the_time_is_an_alarm():
    samples = slide(trace(minutes=15), 60, 11, seconds=20)
    times_s = np.arange(len(samples)) / 4
    samples["fhr_bpm"][(times_s > 680) & (times_s % 20 >= 5), 0] = 0
    assert [alarm.code for alarm in result(samples).alarms] == ["slow_rate"]
