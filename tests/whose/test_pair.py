"""The account of two channels, read by itself: from when they are twins, and whose a shared heart is."""

import numpy as np
import pytest

from appliance.arrays import spans
from appliance.trace.samples import Flag, make_samples, set_flag
from appliance.whose.pair import Pair, one_heart_share
from tests.watch.readings import series

ONE, OTHER = (np.random.default_rng(seed).normal(0, 1.5, 4000).round() for seed in (1, 2))


def both(first, second):
    return make_samples(series(*first).repeat(4), fhr2_bpm=series(*second).repeat(4))


def read(samples, first_s=0, step_s=5):
    pair = Pair()
    pair.resume(0, 0)
    for seconds in range(step_s, len(samples) // 4 + 1, step_s):
        pair.read(samples[: 4 * seconds], first_s + seconds)
    return pair


def test_ten_seconds_on_both_channels_make_twins():
    pair = Pair()
    pair.note(np.arange(60) < 30, 1000)
    assert pair.twins_from is None
    pair.note(np.arange(60) >= 20, 1060)
    assert pair.twins_from == 1090


@pytest.mark.parametrize(("twins_from", "has_shown"), [(None, False), (99, True), (100, False)])
def test_what_cannot_be_read_again_may_have_shown_another_heart(twins_from, has_shown):
    (pair := Pair()).resume(twins_from, 100)
    assert pair.has_shown_another_heart is has_shown


def test_the_share_on_one_heart_is_of_the_time_on_both_channels():
    second = [(100, 0), (300, 120 + OTHER), (100, 140 + ONE[400:]), (50, 0)]
    assert one_heart_share(both([(550, 140 + ONE)], second)) == 0.25


@pytest.mark.parametrize(("together_s", "apart_s", "are_twins"), [(20, 8, False), (20, 9, True), (50, 0, True)])
def test_a_second_heart_that_is_soon_lost_may_have_been_a_twin(together_s, apart_s, are_twins):
    second = [(apart_s, 145), (together_s - apart_s, 142), (80 - together_s, 0)]
    assert (read(both([(80, 140)], second)).twins_from is not None) is are_twins


def test_another_heart_is_shown_by_plainly_other_rates_or_by_minutes_of_its_own_ripple():
    assert read(both([(15, 140)], [(10, 0), (5, 120)])).has_shown_another_heart
    assert not read(both([(15, 140)], [(11, 0), (4, 120)])).has_shown_another_heart
    assert read(both([(120, 140 + ONE / 2)], [(120, 135 + OTHER / 2)])).has_shown_another_heart


def test_channels_that_cannot_be_told_apart_are_not_shown_to_be_two():
    assert read(both([(200, 140 + ONE)], [(200, 140 + OTHER)])).two_hearts_s == 0


@pytest.mark.parametrize(
    ("second_bpm", "flagged_s", "is_one"), [(145, 24, True), (145, 23, False), (150, 30, False), (0, 30, False)]
)
def test_the_monitors_word_counts_while_the_rates_are_near(second_bpm, flagged_s, is_one):
    samples = both([(30, 140 + ONE)], [(5, 145 + ONE), (25, (second_bpm + ONE[5:]) * bool(second_bpm))])
    set_flag(samples[-4 * flagged_s :], Flag.COINCIDENCE)
    assert read(samples).is_shared.any() == is_one


def test_one_heart_is_followed_back_to_where_it_began_and_no_further():
    noisy = 140 + ONE[200:] + OTHER[200:] * (np.arange(3800) < 45)
    pair = read(both([(400, 140 + ONE)], [(200, 120 + OTHER), (200, noisy)]))
    assert spans(pair.is_shared) == [(200, 400)] == spans(pair.is_borrowed_by(2)) and not pair.is_borrowed_by(1).any()


def test_a_few_stray_seconds_do_not_hide_the_one_heart_before_them():
    pair = read(both([(120, 140 + ONE)], [(8, 140 + ONE), (6, 170), (106, 140 + ONE[14:])]))
    assert pair.is_shared[:8].all() and pair.is_shared[14:].all()


@pytest.mark.parametrize("keeps", [0, 1])
def test_a_shared_heart_is_the_channels_that_had_it_last(keeps):
    shared = (200, 140 + ONE[200:])
    channels = [[(190, 150 + ONE), (10, 142), shared], [(155, 120 + OTHER), (15, 140), (30, 0), shared]]
    pair = read(both(*(channels[::-1] if keeps else channels)))
    assert pair.is_borrowed_by(2 - keeps)[200:].all() and not pair.is_borrowed_by(1 + keeps).any()


def test_one_heart_that_soon_returns_is_the_same_twins():
    shared = 140 + ONE
    first = [(300, shared), (40, 170 + OTHER), (100, shared[340:])]
    second = [(200, 120 + OTHER), (240, shared[200:])]
    pair = read(both(first, second))
    assert pair.is_borrowed_by(2)[350:].all() and not pair.is_shared[310:330].any()


def test_a_shared_heart_stays_that_twins_when_its_beginning_has_rolled_out():
    samples, pair = both([(100, 120 + OTHER), (500, 140 + ONE[100:])], [(600, 140 + ONE)]), Pair()
    for seconds in range(100, 601, 100):
        pair.read(samples[4 * max(seconds - 300, 0) : 4 * seconds], seconds)
    assert pair.is_borrowed_by(1).all() and not pair.is_borrowed_by(2).any()


def test_the_past_is_joined_at_the_swap_also_once_the_hour_has_rolled():
    lively, flat = 150 + 2 * ONE, 120 + OTHER / 4
    samples = both([(200, lively), (10, 0), (190, flat)], [(200, flat), (10, 0), (190, lively)])
    (pair := read(samples, first_s=5000)).join()
    assert [round(each, -2) for each in pair.swaps_s] == [5200] and pair.joined(samples)["fhr_bpm"][:, 0].max() < 125
