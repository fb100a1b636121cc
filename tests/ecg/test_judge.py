"""Whose heart it is, rule by rule, for hearts that are drawn by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from appliance.ecg.leads import Leads
from appliance.ecg.search.hearts import Heart, Stretch
from appliance.ecg.template import sharpness_hz
from appliance.ecg.whose.judge import ADULT, OTHER_HEART, Judge, Lost
from appliance.ecg.whose.looks import Looks, looks_of
from appliance.ecg.whose.two_hearts import beats_like, find_hearts, has_shape, is_as_high, keeps_step

RATE_HZ, SECONDS = 250, 8
TIMES_S = np.arange(-15, 16) / RATE_HZ


def qrs(hz, width_s):
    shape = np.cos(2 * np.pi * hz * TIMES_S) * np.exp(-((TIMES_S / width_s) ** 2) / 2)
    return shape[None] / np.linalg.norm(shape)


PLAIN, ALIKE, SOFT, SHARP = qrs(28, 0.01), qrs(25, 0.01), qrs(20, 0.01), qrs(36, 0.016)  # fetuses
UNSURE, NOTCHED, GROWN, BLUNT = qrs(20, 0.013), qrs(28, 0.025), qrs(10, 0.013), qrs(17, 0.016)
SPIKE, STEP = qrs(50, 0.01), qrs(14, 0.01) + 0.3 * qrs(60, 0.007)


def heart(shape, bpm=140, height=1, contrast=10, from_s=0.2, for_s=SECONDS - 0.5):
    interval = 60 * RATE_HZ / bpm
    places = np.arange(from_s * RATE_HZ, (from_s + for_s) * RATE_HZ, interval).round().astype(int)
    return Heart(places, interval, bpm, height * shape, sharpness_hz(shape, RATE_HZ), contrast)


def stretch(*hearts, seconds=SECONDS, noise=0.003, start=0):
    values = np.random.default_rng(1).normal(0, noise, (1, round(seconds * RATE_HZ)))
    for each in hearts:
        for place in each.places[each.places < values.shape[1] - 16]:
            values[:, place - 15 : place + 16] += each.shape
    return Stretch(values, start, RATE_HZ)


FETUS, HER = heart(PLAIN), heart(GROWN, 83, 2)


class Bench:
    """A judge, on a lead that holds `wide`."""

    def __init__(self, *, abdominal=False, wide=(0.0,)):
        self.leads = Leads(RATE_HZ, 1)
        self.leads.feed(np.resize(wide, (90 * RATE_HZ, 1)))
        self.leads.cursor = SECONDS * RATE_HZ
        self.judge = Judge(self.leads, is_abdominal=abdominal)

    def loses(self, fetus=FETUS, mother=None, beside=()):
        lost = Lost(fetus.shape, fetus.bpm, fetus.places.tolist(), stretch(*beside))
        self.judge.note_lost(lost, mother, mother.places if mother else [])
        return self

    def waits(self, seconds):
        self.leads.cursor += round(seconds * RATE_HZ)
        return self

    def searches(self, found, mother=None, most=8):
        """How many it takes for this heart to be taken for the fetus."""
        return next((count for count in range(1, most + 1) if self.judge.is_fetus(found, mother)), None)


def test_the_drawn_shapes_look_as_they_are_named():
    assert {looks_of(each, 100, RATE_HZ) for each in (PLAIN, ALIKE, SOFT, SHARP)} == {Looks.FETAL}
    looks = [looks_of(each, 100, RATE_HZ).name for each in (UNSURE, NOTCHED, GROWN, BLUNT, SPIKE, STEP)]
    assert looks == ["UNSURE", "NOTCHED", "ADULT", "ADULT", "NO_HEART", "NO_HEART"]


def test_a_plain_fetus_is_taken_at_once_and_a_less_plain_one_after_four_searches():
    assert [Bench().searches(heart(each)) for each in (PLAIN, SOFT, UNSURE, NOTCHED, SPIKE)] == [1, 4, 4, None, None]
    assert [Bench().searches(heart(PLAIN, contrast=each), HER) for each in (7, 6)] == [1, 4]
    assert Bench().searches(heart(PLAIN, contrast=6)) == 1
    assert Bench(abdominal=True).searches(heart(GROWN), HER) == 1 and not Bench(abdominal=True).searches(heart(GROWN))
    assert Bench().searches(heart(PLAIN, from_s=7.2, for_s=0.7)) is None  # its T waves have not been seen yet


def test_votes_for_an_adult_must_be_outweighed_and_then_lapse():
    bench = Bench()
    assert not bench.searches(heart(GROWN), most=2) and bench.judge.doubt == ADULT
    assert bench.searches(FETUS) == 8 and bench.judge.doubt == ""
    assert not bench.searches(heart(SPIKE), most=2) and bench.judge.doubt == ""
    assert bench.waits(5.1).searches(heart(PLAIN, from_s=5)) == 1
    assert not bench.searches(heart(GROWN, from_s=5), most=1) and bench.waits(4.9).searches(heart(PLAIN, from_s=9)) == 4
    assert not bench.searches(heart(GROWN, from_s=9)) and bench.waits(9.9).judge.doubt == ADULT
    assert bench.waits(0.1).judge.doubt == ""


def test_a_late_t_wave_counts_against_a_heart_unless_the_mother_drowns_it():
    soft = heart(SOFT, 100, 2)
    t_waves = np.exp(-(((np.arange(SECONDS * RATE_HZ)[:, None] - soft.places - 75) / 12) ** 2) / 2).sum(axis=1)
    wide = stretch(soft).values[0] + 0.4 * t_waves
    mothers = (None, heart(GROWN, 83, 2.8), heart(GROWN, 83, 3))
    assert [Bench(wide=wide).searches(soft, each) for each in mothers] == [None, None, 4]


def test_the_heart_that_follows_a_lost_fetus():
    def searches(*found, **rest):
        return Bench().loses(heart(PLAIN, height=2)).searches(heart(*found, **rest))

    bench = Bench().loses(heart(SOFT))
    assert bench.searches(heart(SOFT, 60, 0.6)) == 1 and Bench().loses(heart(SOFT)).searches(heart(SOFT, 60, 0.5)) == 4
    assert searches(ALIKE, 60, 0.1) == 1  # its own shape, however faint
    assert searches(SHARP, 60, 0.31) == 1 and searches(SHARP, 60, 0.29) is None
    assert [searches(UNSURE, bpm, 2) for bpm in (110, 115, 145, 175)] == [None, 4, 4, 4]
    bench = Bench().loses()
    assert not bench.searches(heart(UNSURE, 80)) and bench.judge.doubt == OTHER_HEART
    assert not bench.searches(heart(SPIKE), most=1) and bench.judge.doubt == ""
    assert not Bench().loses().waits(60).searches(heart(UNSURE, 80, from_s=60))
    assert Bench().loses().waits(61).searches(heart(UNSURE, 80, from_s=61)) == 4


def test_the_heart_that_follows_a_lost_fetus_beside_the_mother():
    def searches(*found):
        return Bench().loses(heart(PLAIN, height=2)).searches(heart(*found), HER)

    assert searches(SOFT, 140, 2) == 4 and searches(SOFT, 140, 1) is None and searches(ALIKE, 140, 0.1) == 1
    assert searches(SHARP, 140, 0.31) == 1 and searches(SHARP, 140, 0.29) is None


def test_a_mother_who_beat_beside_the_fetus_is_remembered():
    her = heart(SOFT, 83)
    assert Bench().loses().searches(her) == 4 and not Bench().loses(mother=her).searches(her)
    assert (
        Bench().loses(mother=her).searches(heart(SOFT, 83, 3)) == 4 and Bench().loses(mother=her).searches(FETUS) == 1
    )
    assert Bench().loses(heart(PLAIN, for_s=4), her).searches(her) == 4  # too briefly
    assert Bench().loses(mother=heart(SOFT, from_s=0.3)).searches(her) == 4  # it was a wave of the fetus
    brief, enough = heart(PLAIN, from_s=3, for_s=3.3), heart(PLAIN, from_s=3, for_s=3.5)
    assert not Bench().loses(mother=HER).searches(brief) and Bench().loses(mother=HER).searches(enough) == 1
    assert Bench().loses(mother=HER).searches(brief, HER) == 1 == Bench().loses().searches(brief)


def test_a_heart_that_was_there_between_the_fetuss_beats_is_another():
    her = heart(SOFT, 83)
    bench = Bench().loses(beside=[her])
    assert not bench.searches(her) and bench.judge.is_mother_alone(her, her.places, stretch())
    assert not Bench().loses(beside=[heart(SOFT, 83, for_s=2)]).searches(her)
    assert Bench().loses(beside=[heart(SOFT, 83, for_s=1)]).searches(her) == 4
    assert Bench().loses(beside=[heart(SOFT, 110)]).searches(her) == 4
    assert Bench().loses(beside=[heart(SOFT, from_s=0.35)]).searches(heart(SOFT)) == 4  # its own small waves
    assert Bench().loses(beside=[heart(GROWN, 83)]).searches(heart(GROWN, 83)) is None


def test_what_is_left_once_she_is_taken_out():
    def may_be(*found, abdominal=False, hers=HER.places, start=0, **rest):
        return Bench(abdominal=abdominal).judge.may_be_fetus(heart(*found, **rest), stretch(start=start), hers)

    assert may_be(UNSURE) and may_be(PLAIN, hers=[]) and not may_be(NOTCHED) and not may_be(PLAIN, for_s=4)
    assert [may_be(PLAIN, bpm, contrast=6) for bpm in (87, 90, 43.5, 47)] == [False, True, False, True]
    assert may_be(PLAIN, 87) and not may_be(PLAIN, 87, abdominal=True) and not may_be(PLAIN, 83, from_s=0.4)
    assert may_be(PLAIN, 130, abdominal=True, hers=heart(GROWN, 124).places)
    assert not may_be(PLAIN, 166) and not may_be(PLAIN, 41.5, from_s=0.4)
    assert not may_be(PLAIN, 87, contrast=6, hers=[*range(-3000, 0, 100), *HER.places])
    on_abdomen = [(PLAIN, 100, 1, 4), (PLAIN, 99, 1, 4), (SOFT, 140, 1, 4), (SOFT, 99, 1, 4.2), (BLUNT,), (SPIKE,)]
    assert [may_be(*each, abdominal=True) for each in on_abdomen] == [True, False, False, True, False, False]
    assert [may_be(STEP, contrast=each, abdominal=True) for each in (5, 6)] == [True, False]


def test_what_is_followed_as_hers_must_be_a_heart_of_its_own():
    judge, in_step = Bench().judge, heart(GROWN, from_s=0.35).places

    def is_beside(height, hers):
        return judge.is_mother_beside(heart(GROWN, height=2 * height), hers, heart(PLAIN, height=2), FETUS.places)

    assert is_beside(1.01, in_step) and not is_beside(0.99, in_step)
    assert is_beside(0.35, HER.places) and not is_beside(0.34, HER.places)
    assert judge.is_still_fetus(FETUS.places, HER.places) and not judge.is_still_fetus(FETUS.places, in_step)


def test_what_is_followed_alone_may_be_the_fetus_or_a_wave_of_it():
    judge, wave = Bench().judge, heart(GROWN, 100, 2, from_s=0.4)
    assert judge.is_mother_alone(HER, HER.places, stretch()) and not judge.is_mother_alone(FETUS, [], stretch())

    def is_alone(*left, **rest):
        return judge.is_mother_alone(wave, wave.places, stretch(heart(*left), **rest))

    assert not is_alone(PLAIN, 100, 0.75) and is_alone(PLAIN, 100, 0.65)
    assert is_alone(PLAIN, 137) and is_alone(UNSURE, 100) and is_alone(PLAIN, 100, noise=0.18)
    assert not Bench().loses(mother=HER).judge.is_mother_alone(FETUS, [], stretch())


def rates(hearts):
    return tuple(each and round(each.bpm, -1) for each in hearts)


def found(*hearts, abdominal=False, **rest):
    """The mother's rate and the other's, to the nearest 10."""
    return rates(find_hearts(stretch(*hearts, **rest), is_abdominal=abdominal))


def test_one_heart_is_hers_only_by_its_looks_or_on_the_abdomen():
    assert found() == (None, None) and found(FETUS) == (None, 140) and found(HER) == (80, None)
    for shape, bpm, is_hers in ((PLAIN, 80, True), (NOTCHED, 140, True), (UNSURE, 140, False), (SPIKE, 80, False)):
        assert found(heart(shape, bpm)) == (None, bpm)
        assert found(heart(shape, bpm), abdominal=True) == ((bpm, None) if is_hers else (None, bpm))
    assert found(heart(GROWN, 220)) == (None, None) and found(HER, seconds=3.4) == (None, None)


def test_which_of_two_hearts_is_hers():
    assert found(FETUS, HER) == (80, 140) and found(heart(PLAIN, 62), heart(GROWN, 101)) == (100, 60)
    assert found(FETUS, heart(SOFT, 83)) == (80, 140) == found(heart(SOFT), heart(ALIKE, 83))  # the rate tells too
    assert found(FETUS, heart(GROWN, 83, 0.5)) == (80, 140) and found(FETUS, heart(GROWN, 83, 0.35)) == (None, 140)
    assert found(heart(GROWN, 140), heart(NOTCHED, 83, 2)) == (80, 140)
    assert found(heart(GROWN, 140, 2), heart(NOTCHED, 83)) == (140, 80)
    assert found(heart(SOFT), heart(PLAIN, 101, 3), abdominal=True) == (100, 140)
    assert found(FETUS, heart(SPIKE, 83)) == (80, 140)  # it is taken out just the same
    assert found(FETUS, heart(SPIKE, 83), abdominal=True) == (None, 140) == found(heart(UNSURE), heart(SPIKE, 83))


@pytest.mark.parametrize("gain", [1, 100])
def test_what_is_too_faint_beside_a_heart_is_the_same_at_any_gain(gain):
    def beside(*hearts, abdominal=False):
        scaled = (heart(shape, bpm, gain * height) for shape, bpm, height in hearts)
        return found(*scaled, abdominal=abdominal, noise=0.003 * gain)

    assert beside((PLAIN, 140, 1), (GROWN, 83, 0.6)) == (80, 140)
    assert beside((PLAIN, 140, 1), (GROWN, 83, 0.3)) == (None, 140)
    assert beside((GROWN, 83, 1), (PLAIN, 140, 0.2)) == (80, 140)
    assert beside((GROWN, 83, 1), (PLAIN, 140, 0.1)) == (80, None)
    assert beside((GROWN, 83, 1), (PLAIN, 140, 0.1), abdominal=True) == (80, 140)


def test_a_second_train_that_keeps_step_is_the_same_hearts():
    def sharpness_found(*hearts, abdominal=False):
        return [each and round(each.sharpness_hz) for each in find_hearts(stretch(*hearts), is_abdominal=abdominal)]

    wave = heart(GROWN, 83, 2, from_s=0.45)
    assert sharpness_found(wave, heart(PLAIN, 83, 0.8)) == [None, 29]
    assert sharpness_found(wave, heart(PLAIN, 83, 0.6)) == [12, None]
    assert sharpness_found(wave, heart(PLAIN, 83, 0.8), abdominal=True) == [12, None]


def test_a_mother_who_turns_up_beside_the_fetus():
    def beside(*hearts, followed=FETUS):
        return rates(Bench().judge.hearts_beside(stretch(*hearts), followed, followed.places.tolist()))

    assert beside(FETUS, HER) == (80, 140) and beside(FETUS) == (None, None) == beside(FETUS, heart(GROWN, 83, 0.35))
    assert beside(FETUS, HER, followed=HER) == (80, 140)  # it was she who was followed
    assert beside(heart(UNSURE), HER, followed=HER) == (None, None) and beside(heart(UNSURE), HER) == (80, 140)
    big = SimpleNamespace(energy=30, places=np.empty(0, int))
    assert beside(FETUS, HER, followed=big) == (None, None)


def test_keeping_step():
    beats = np.arange(1000, 3000, 200)
    assert keeps_step(beats + 50, beats, RATE_HZ) and not keeps_step(np.arange(1000, 3000, 137), beats, RATE_HZ)
    assert keeps_step(beats[:3], beats, RATE_HZ) and not keeps_step(beats[:2], beats, RATE_HZ)
    assert keeps_step(beats + np.resize([-12, 12, 0], 10), beats, RATE_HZ)  # on them, now before and now after
    assert keeps_step([*range(0, 900, 37), *beats, *range(3000, 4000, 37)], beats, RATE_HZ)
    assert keeps_step(beats[:3] - 5, beats, RATE_HZ) and keeps_step(beats[-3:] + 5, beats, RATE_HZ)
    uneven = np.cumsum([1000, 150, 250, 170, 230, 190, 270, 140, 210, 290, 160])
    assert keeps_step(uneven[:-1] + 50, uneven, RATE_HZ) and keeps_step(uneven[1:] - 50, uneven, RATE_HZ)
    strays = np.array([0] * 7 + [20, 40, 60])
    assert keeps_step(uneven[:-1] + 50 + strays, uneven, RATE_HZ)
    assert not keeps_step(uneven[:-1] + 50 + np.append(strays[1:], 80), uneven, RATE_HZ)


def test_beats_of_one_shape_and_height():
    def count(*other):
        return len(beats_like(heart(PLAIN, height=2), stretch(heart(*other))))

    assert beats_like(FETUS, stretch(FETUS, start=1000)).tolist() == (FETUS.places + 1000).tolist()
    assert [count(PLAIN, 140, height) for height in (1, 1.2, 3.3, 3.5)] == [0, 18, 18, 0] and count(GROWN, 140, 3) == 0
    assert [is_as_high(heart(SOFT, height=each), 2 * PLAIN) for each in (1, 1.2, 3.3, 3.5)] == [
        False,
        True,
        True,
        False,
    ]
    assert has_shape(heart(-ALIKE), PLAIN, RATE_HZ) and not has_shape(heart(qrs(22, 0.01)), PLAIN, RATE_HZ)
    assert not has_shape(heart(NOTCHED), PLAIN, RATE_HZ)
