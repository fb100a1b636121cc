"""The account of a trace's decelerations, and the real illnesses that set the watch's limits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.files.signal.ctg import read_ctg
from appliance.trace.samples import make_samples
from appliance.watch.decelerations import Setting, weighed
from appliance.watch.events import Excursion
from tests.patients import MINUTE, Ward, codes, lost, result, silence, slide, trace, with_rate

# A test of each kind, its call, and the model-labelled minute by which that is plain.
REAL = {
    "a268": ("repeated_decelerations", 10),
    "a273": ("repeated_decelerations", 19),
    "f234": ("large_decelerations", 4),
    "f346": ("large_decelerations", 10),
    "f572": ("large_decelerations", 9),
    "a218": ("slow_doubled", 7),
    "a037": ("regular_wave", 20),
    "a318": ("recent_flat", 20),
    "a293": ("recent_fast", 19),
}
CALM = Setting(stv_ms=4, follows_contraction=False, fetal_share=1, is_over=True)


@pytest.mark.parametrize("name", REAL)
def test_a_real_illness_calls_in_time_and_is_not_met(data, name):
    found, (code, plain_by_minute) = result(read_ctg(data / f"nst/{name}.csv").samples), REAL[name]
    assert min(each.start_s for each in found.grave if each.code == code) <= 60 * (plain_by_minute + 2)
    assert found.verdict != "met"
    assert name not in ("f572", "a218") or "mother" in found.leading[0].words


def test_as_published_has_no_sign_for_the_rough_sinusoid(data):
    assert not result(read_ctg(data / "nst/a037.csv").samples, as_published=True).findings


def test_the_examples_in_its_opening_weigh_as_it_says():
    deep, ordinary = Excursion(0, 60, 40, 100, 30, 0.9), Excursion(0, 60, 35, 125, 30, 0.9)
    lively = replace(CALM, stv_ms=13)
    weights = [weighed(*each).weight for each in ((deep, lively), (ordinary, CALM), (ordinary, lively))]
    assert weights == pytest.approx([34, 19, 0], abs=0.3)


@given(st.floats(50, 170), st.floats(3, 200), st.floats(0.2, 0.9), st.floats(1, 15), st.floats(0.1, 0.9))
def test_no_worse_dip_weighs_less(reached_bpm, beats, chance, stv_ms, share):
    dip, setting = Excursion(0, 60, 30, reached_bpm, beats, chance), Setting(stv_ms, False, share, False)
    worse_dips = [
        replace(dip, **each) for each in ({"reached_bpm": reached_bpm - 5}, {"beats": beats + 5}, {"chance": 1})
    ]
    worse = ({"stv_ms": stv_ms / 2}, {"follows_contraction": True}, {"fetal_share": 1}, {"is_over": True})
    others = [weighed(each, setting) for each in worse_dips] + [
        weighed(dip, replace(setting, **each)) for each in worse
    ]
    assert min(each.weight for each in others) >= weighed(dip, setting).weight - 1e-9


@pytest.mark.parametrize(("dips", "calls"), [(1, False), (3, True)])
def test_shallow_dips_on_a_flat_trace_add_up(dips, calls):
    samples = trace("flat", 14)
    minutes = np.arange(len(samples)) / MINUTE
    lost_bpm = sum(22 * np.exp(-(((minutes - at) / 0.35) ** 2)) for at in (4, 7.5, 11)[:dips])
    found = result(with_rate(samples, samples["fhr_bpm"][:, 0] - lost_bpm))
    assert [each.code for each in found.grave] == ["repeated_decelerations"] * calls


@pytest.mark.parametrize(("to_bpm", "seconds"), [(70, 60), (85, 45), (100, 55)])
@pytest.mark.parametrize("stop_s", [700, 717, 723])
def test_a_dip_after_the_last_check_spoils_met(to_bpm, seconds, stop_s):
    samples = slide(trace(minutes=13), to_bpm, 10.3, seconds=8, until_min=10.3 + seconds / 60)
    found = result(samples[: 4 * stop_s])
    assert found.first_met_minute == 10 and found.verdict != "met"
    assert found.leading or stop_s > 720


def test_a_check_that_comes_after_the_belts_are_off_does_not_clear_that_dip():
    samples = lost(slide(trace(minutes=13), 85, 10.3, seconds=8, until_min=11.05), 11.8)
    assert result(samples).verdict != "met"


@pytest.mark.parametrize(("second_min", "calls"), [(15.5, 1), (22, 2)])
def test_another_large_deceleration_calls_again_unless_it_is_part_of_the_first(tmp_path, second_min, calls):
    samples = trace(minutes=26)
    for start_min in (11, second_min):
        slide(samples, 70, start_min, seconds=10, until_min=start_min + 1.4)
    ward = Ward().attend(samples)
    assert ward.calls.count("large_decelerations") == calls
    assert [each.code for each in ward.results(tmp_path)[0].grave].count("large_decelerations") == calls


def test_a_restart_does_not_call_again_for_the_same_deceleration(tmp_path):
    samples = slide(trace(minutes=18), 70, 11, seconds=10, until_min=12.4)
    ward = Ward().attend(samples[: 14 * MINUTE]).crashed(tmp_path)
    assert ward.attend(samples[14 * MINUTE :]).calls == []


@pytest.mark.parametrize("crash_min", [24.5, 25.2])
def test_a_restart_does_not_lose_the_call_for_another(tmp_path, crash_min):
    samples, crash = trace(minutes=27), round(crash_min * MINUTE)
    for start_min in (11, 24):
        slide(samples, 70, start_min, seconds=10, until_min=start_min + 1.4)
    ward = Ward().attend(samples[:crash]).crashed(tmp_path)
    assert ward.attend(samples[crash:]).calls.count("large_decelerations") == 1


@pytest.mark.parametrize(("to_bpm", "minutes"), [(70, 1), (60, 2)])
def test_a_dip_counts_though_its_bottom_was_lost(to_bpm, minutes):
    samples = lost(slide(trace(minutes=19, seed=3), to_bpm, 12, 10, 12 + minutes), 12.2, 11.8 + minutes)
    found = result(samples)
    assert found.verdict == "not_met" and max(found.deciding.lost_beats) > 40


@pytest.mark.parametrize("with_her_pulse", [False, True])
def test_doubt_never_helps_a_trace(data, with_her_pulse):
    """It jumps to 90 bpm for 20 s, which is masked."""
    samples = read_ctg(data / "nst/a116.csv").samples
    bpm = samples["fhr_bpm"][:, 0]
    samples["mhr_bpm"] = with_her_pulse * np.where((bpm > 0) & (bpm < 105), bpm, 90)
    assert "large_decelerations" in result(samples, as_published=True).deciding.reasons
    found = result(samples)
    assert found.false_signal_s and not found.grave
    assert (found.verdict == "met", "masked_deceleration" in codes(found)) == (with_her_pulse, not with_her_pulse)


@pytest.mark.parametrize(("minutes", "belts_off_s", "calls"), [(17.5, 0, False), (18.5, 0, True), (18.5, 100, True)])
def test_a_flat_trace_that_stops_just_short_of_20_minutes_calls_as_it_ends(minutes, belts_off_s, calls):
    ward = Ward().play(trace("flat", minutes), step=120).play(silence(belts_off_s), step=120)
    assert ward.calls == [] and ward.end().calls == ["recent_flat"] * calls


@pytest.mark.parametrize(("swing_bpm", "calls"), [(0, True), (12, False)])
def test_a_rate_just_over_160_calls_only_if_it_is_flat(swing_bpm, calls):
    times_s = np.arange(11 * MINUTE) / 4
    ripple_bpm = swing_bpm * np.random.default_rng(1).random(len(times_s) // 15 + 1).repeat(15)[: len(times_s)]
    bpm = np.where(times_s % 300 < 50, 158, 164.5 + np.sin(times_s / 9) + ripple_bpm)
    assert ("recent_fast" in codes(result(make_samples(bpm)))) is calls
