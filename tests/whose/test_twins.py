"""Twins must be two hearts, and each must be one fetus throughout."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.files.signal.ctg import read_ctg
from appliance.trace.samples import Flag, make_samples, set_flag
from appliance.whose.joining import likeliest_joining
from appliance.whose.likeness import likenesses
from benchmarks.twins import noticed_share
from tests.patients import (
    MINUTE,
    Ward,
    alike_twins,
    codes,
    on_both_channels,
    result,
    results,
    slide,
    swapped,
    trace,
    with_rate,
)


def nst_bpm(data, name):
    return read_ctg(data / f"nst/{name}.csv").samples["fhr_bpm"][: 19 * MINUTE, 0]


def lively_and_flat(minutes=19):
    return with_rate(trace("twins", minutes), trace("flat", minutes)["fhr_bpm"][:, 0] + 8, channel=1)


@pytest.mark.parametrize(("lively", "flat", "lost_s"), [("f404", "f230", 18), ("f330", "f000", 0)])
def test_a_flat_twin_is_called_though_the_transducers_change_places(data, lively, flat, lost_s):
    ward = Ward().attend(swapped(make_samples(nst_bpm(data, lively), fhr2_bpm=nst_bpm(data, flat)), 12, lost_s))
    assert not ward.was_green
    assert [(each.code, each.fetus) for each in ward.end().called] == [("recent_flat", 1)]


def test_they_can_change_places_twice():
    first, second = results(swapped(swapped(lively_and_flat(), 4, 10), 12, 25))
    assert (first.deciding.stv_ms > 6, second.deciding.stv_ms < 3) == (True, True)
    assert "twins_swapped" in codes(first) and second.verdict != "met"


@pytest.mark.parametrize("apart_bpm", [0, 18])
def test_where_nothing_says_which_is_which_each_must_pass_either_way(apart_bpm):
    ward = Ward().play(alike_twins(apart_bpm), step=20)
    assert ward.was_green is (apart_bpm > 0)
    assert apart_bpm or ward.screen.message == "Twins may have swapped: needs more of each"


def test_healthy_twins_get_green_across_a_swap():
    assert Ward().play(swapped(trace("twins"), 6, 15), step=20).lamps.green == "on"


@pytest.mark.parametrize(("noise_bpm", "lag_s"), [(0, 0), (0, 1), (1.5, 2), (3, 0), (1, 6)])
def test_two_channels_on_one_heart(noise_bpm, lag_s):
    found = results(on_both_channels(trace(minutes=12), noise_bpm=noise_bpm, lag_s=lag_s))
    assert all("same_heart" in each.reasons for twin in found for each in twin.evaluations)
    assert found[0].deciding.stv_ms > 5


def test_identical_channels_are_one_heart_even_when_it_is_too_steady_to_correlate():
    samples = trace("twins", minutes=3)
    samples["fhr_bpm"][:] = 140
    assert all("same_heart" in codes(found) for found in results(samples))


def test_the_monitor_can_say_so():
    samples = trace("twins", minutes=2)
    samples["fhr_bpm"][:, 1] = samples["fhr_bpm"][:, 0] + 5
    set_flag(samples[-40 * 4 :], Flag.COINCIDENCE)
    assert "same_heart" in codes(results(samples[-40 * 4 :])[0])


def test_one_heart_on_each_channel_in_turn_is_not_shown_to_be_two():
    samples = on_both_channels(trace(minutes=16))
    phase_s = np.arange(len(samples)) / 4 % 120
    samples["fhr_bpm"][phase_s > 68, 0] = samples["fhr_bpm"][(phase_s > 8) & (phase_s < 60), 1] = 0
    set_flag(samples, Flag.SECOND_TRANSDUCER)
    assert all("two_hearts_unproven" in each.deciding.reasons for each in results(samples))


def test_two_real_sensors_on_one_fetus(data):
    assert noticed_share(read_ctg(data / "morpho/train42.fhr").samples[26 * MINUTE : 47 * MINUTE]) > 2 / 3


@pytest.mark.parametrize("borrowed_min", [(0, 8), (5, 9)])
def test_minutes_on_the_other_twin_are_not_the_flat_twins(borrowed_min):
    _, second = results(on_both_channels(lively_and_flat(), *borrowed_min))
    assert second.first_met_minute is None and second.deciding.accelerations == 0 and second.deciding.stv_ms < 3


@pytest.mark.parametrize("slow", [0, 1])
def test_a_slow_twin_whose_transducer_finds_the_other_was_lost_while_slow(slow):
    samples = on_both_channels(slide(trace("twins", 8), 68, 4, channel=slow), 5.2, copy_to=slow)
    ward = Ward().attend(samples)
    assert {each.fetus for each in ward.called} == {slow + 1} and ward.lamps.red == "on"
    assert "lost_while_slow" in {each.code for each in ward.view.findings}


def test_a_heart_that_both_channels_had_is_watched_on_the_one_that_keeps_it():
    samples = slide(on_both_channels(trace(minutes=9)), 65, 5, channel=1)
    samples["fhr_bpm"][4 * MINUTE :, 0] = 0
    set_flag(samples, Flag.SECOND_TRANSDUCER)
    assert Ward().play(samples, step=20).lamps.red == "flashing"


@pytest.mark.parametrize(
    ("spare", "unplugged", "fetuses"),
    [("the fetus", True, 1), ("her", True, 1), ("the fetus", False, 2), ("a twin", True, 2)],
)
@pytest.mark.parametrize("crashes", [False, True])
def test_a_spare_transducer_makes_twins_only_until_it_is_unplugged(tmp_path, spare, unplugged, fetuses, crashes):
    samples, held = trace(minutes=10), slice(2 * MINUTE, 2 * MINUTE + 60)
    heard_bpm = {
        "the fetus": samples["fhr_bpm"][:, 0],
        "her": samples["mhr_bpm"],
        "a twin": samples["fhr_bpm"][:, 0] + 14,
    }
    samples["fhr_bpm"][held, 1] = heard_bpm[spare][held] + 1
    set_flag(samples[held if unplugged else slice(held.start, None)], Flag.SECOND_TRANSDUCER)
    ward = Ward().play(samples[: held.stop], step=20)
    ward = (ward.crashed(tmp_path) if crashes else ward).play(samples[held.stop :], step=20)
    assert (len(ward.view.recording.rates_bpm), ward.lamps.green == "on") == (fetuses, fetuses == 1)
    assert ward.results(tmp_path)[0].extent.twins is (fetuses == 2)


def test_a_twin_at_nearly_the_same_level_who_is_soon_lost_is_still_a_twin():
    samples = trace(minutes=3)
    samples["fhr_bpm"][:200, 1] = samples["fhr_bpm"][:200, 0] + 5 * np.sign(np.sin(np.arange(200) / 15))
    assert len(results(samples)) == 2


def test_as_published_keeps_the_twins_that_it_always_had():
    samples = on_both_channels(trace(minutes=2), 0, 0.25)
    assert (len(results(samples, as_published=True)), len(results(samples))) == (2, 1)


@pytest.mark.parametrize(("late_s", "is_listed"), [(6, False), (90, True)])
def test_the_second_twin_may_take_a_moment_to_find(late_s, is_listed):
    samples = trace("twins", 3)
    samples["fhr_bpm"][: 4 * late_s, 1] = 0
    set_flag(samples, Flag.SECOND_TRANSDUCER)
    assert ("second_heart_missing" in codes(results(samples)[0])) is is_listed


def test_a_second_transducer_withholds_green_at_once():
    samples = trace(minutes=10)
    set_flag(samples[-20:], Flag.SECOND_TRANSDUCER)
    assert result(samples).deciding.reasons == ("second_heart_missing",)


@given(st.integers(0, 10**6), st.integers(1, 400), st.floats(0, 1))
def test_the_measures_do_not_depend_on_which_channel_is_first(seed, seconds, lost_share):
    random = np.random.default_rng(seed)
    bpm = np.round(140 + random.normal(0, 1, (2, seconds)).cumsum(axis=1)) * (random.random((2, seconds)) >= lost_share)
    for mine, theirs in zip(likenesses(bpm), likenesses(bpm[::-1]), strict=True):
        assert (mine.ripple, mine.level_share) == pytest.approx((theirs.ripple, theirs.level_share))
    assert likeliest_joining(bpm).swaps == likeliest_joining(bpm[::-1]).swaps
