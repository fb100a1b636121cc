"""The signs of decelerations and of odd variation, on each side of each limit."""

import numpy as np

from appliance.trace.options import Options
from appliance.watch.contractions import Contraction
from tests.watch.readings import (
    ABSENT,
    CANNOT_TELL,
    MOTHER,
    MULTIPLE,
    SEEN,
    dip,
    evaluation,
    looking_for,
    reading,
    series,
    slope,
)

WELL = (900, 140)


def test_a_heavy_deceleration():
    look, parts = looking_for("large_decelerations"), ((400, 140), (20, 110), (40, 80), (20, 110), (420, 140))
    assert look(*parts, decelerations=(dip(400, 480, beats=35, weight=23),)) == (420, 460)  # its lower half
    assert look(*parts, decelerations=(dip(1400, 1480),), first_s=1000) == (1420, 1460)
    assert look(*parts, decelerations=(dip(400, 480, beats=34),)) is ABSENT
    assert look(*parts, decelerations=(dip(400, 480, weight=22),)) is ABSENT
    assert look(WELL, decelerations=(dip(540, 601),), present="large_decelerations") == (540, 601)
    assert look(WELL, decelerations=(dip(540, 600),), present="large_decelerations") is ABSENT
    assert look((400, 140), (20, 90), (60, 0), (420, 140), decelerations=(dip(400, 480),)) == (400, 420)


def test_decelerations_that_only_the_test_sees():
    def look(bpm, lost_beats=(21, 21), **rest):
        test = evaluation({"decelerations_s": ((200, 260), (500, 560))}, lost_beats=lost_beats)
        parts = ((200, 160), (60, bpm), (240, 160), (60, bpm), (340, 160))
        return looking_for("large_decelerations")(*parts, test=test, **rest)

    assert look(129) == (200, 560) and look(129, (21, 20)) is ABSENT and look(129, (20, 101)) == (500, 560)
    assert look(130) is ABSENT and look([130] * 40 + [0] * 20) is ABSENT  # rests between rises
    assert look([150] * 20 + [105] * 20 + [150] * 20) == (200, 560)
    assert look(130, contractions=(Contraction(180, 240, 210), Contraction(480, 540, 510))) == (200, 560)
    assert look(129, present="large_decelerations") is ABSENT


def test_repeated_decelerations():
    def look(*weights, first_s=300, is_over=True):
        dips = [dip(first_s + 100 * n, first_s + 100 * n + 40, weight=each) for n, each in enumerate(weights)]
        last = dip(dips[-1].start_s, dips[-1].end_s, weight=weights[-1] / (1 if is_over else 0.3), is_over=is_over)
        return looking_for("repeated_decelerations")((1200, 140), decelerations=(*dips[:-1], last))

    assert look(20, 3) == (300, 440) and look(19, 3) is ABSENT and look(21, 2.9) is ABSENT
    assert look(40, 4) == (300, 440) and look(40, 3.9) is ABSENT and look(2, 11, 10) == (400, 540)
    assert look(20, 20, first_s=241) == (241, 381) and look(20, 20, first_s=240) is ABSENT
    assert look(20, 20, is_over=False) is ABSENT


def test_a_dip_since_the_last_check():
    look = looking_for("dip_since_check")
    assert look((700, 140), decelerations=(dip(560, 601, beats=21, weight=12, is_over=False),)) == (560, 601)
    for other in (dip(560, 600), dip(560, 620, beats=20), dip(560, 620, weight=11)):
        assert look((700, 140), decelerations=(other,)) is ABSENT
    assert look((700, 140), (100, 0), decelerations=(dip(620, 680),)) == (620, 680)  # the belts were off at minute 12
    assert look((720, 140), decelerations=(dip(620, 680),)) is ABSENT
    assert look((590, 140), decelerations=(dip(500, 560),)) is ABSENT


def test_a_masked_deceleration():
    def look(heart=MOTHER, seconds=40, after=(300, 140), before=(300, 140), **rest):
        parts = (before, (120, [139, 141]), slope(140, 90, 10), (seconds, 90, heart), slope(90, 140, 10), after)
        return looking_for("masked_deceleration")(*parts, **{"test": evaluation(), **rest})

    assert look() is SEEN and look(seconds=8) is ABSENT and look(test=None) is ABSENT
    assert look(after=(1500, 140)) is ABSENT  # from minute 30 the test allows one
    assert look(MULTIPLE) is ABSENT and look(columns={"mhr_bpm": 90}) is ABSENT  # shown to be false
    assert look(columns={"mhr_bpm": [(430, 0), (2, 90), (348, 60)]}) is SEEN
    assert look(columns={"mhr_bpm": [(455, 90), (325, 60)]}) is ABSENT
    assert look(1, before=(300, 140, MOTHER)) is ABSENT  # the test has seen this one itself


def test_dips_that_may_be_rests():
    look, failing = looking_for("dips_or_rests"), evaluation(lost_beats=(30, 30))
    assert look(WELL, test=failing) is SEEN and look(WELL, test=evaluation(lost_beats=(30,))) is ABSENT
    assert look(WELL, test=failing, present="large_decelerations") is ABSENT
    assert look((450, 161), (550, 140), present="dips_or_rests") is SEEN and look((1000, 170)) is ABSENT
    assert look((449, 161), (551, 140), present="dips_or_rests") is ABSENT


def test_a_deep_dip_in_the_first_half_hour():
    look, deep = looking_for("deep_dip"), dip(400, 430, reached_bpm=99, chance=0.5)
    assert look((1796, 140), decelerations=(deep,)) is SEEN and look((1800, 140), decelerations=(deep,)) is ABSENT
    for other in (dip(400, 429), dip(400, 430, reached_bpm=100), dip(400, 430, chance=0.49)):
        assert look(WELL, decelerations=(other,)) is ABSENT


def late(depths_bpm, lag_s=40, variation_bpm=0, rest_s=0, present="", lost_s=0, first_s=0, **shape):
    """A contraction every 4 minutes, with its peak 2 minutes in."""
    rest, parts = np.repeat([140 - variation_bpm, 140 + variation_bpm], 4), []
    for bpm in depths_bpm:
        parts += [(lost_s, 0), (104 - lost_s, rest), (lag_s + 6, 140), (24, 140 - bpm), (106 - lag_s, 140)]
    starts_s = first_s + 240 * np.arange(len(depths_bpm))
    contractions = [Contraction(each + 90, each + 150, each + 120) for each in starts_s]
    look = looking_for("late_decelerations")
    return look(*parts, (rest_s, 140), contractions=contractions, present=present, first_s=first_s, **shape)


def is_late(*arguments, **rest):
    return isinstance(late(*arguments, **rest), tuple)


def test_late_decelerations():
    assert late([6] * 3) == (120, 680) and late([6] * 3, first_s=1000) == (1120, 1680)
    assert late([4] * 3) is ABSENT and late([6] * 2) is CANNOT_TELL and late([6, 0, 6]) is ABSENT
    assert late([6] * 3, present="late_decelerations") is CANNOT_TELL
    assert is_late([6, 0, 6, 0, 6]) and not is_late([6, 0, 6, 0, 6, 0])
    assert is_late([6] * 3, rest_s=1200) and not is_late([6] * 3, rest_s=1204)
    assert [is_late([20] * 3, lag_s) for lag_s in (-2, 10, 74, 86)] == [False, True, True, False]
    assert is_late([6] * 3, 74)  # a shallow one is seen whole
    assert is_late([10] * 3, variation_bpm=2) and not is_late([7] * 3, variation_bpm=2)
    assert is_late([14] * 3, variation_bpm=6)  # deep enough on any trace
    assert not is_late([6] * 3, level_bpm=136)  # it has only come down from a rise
    assert is_late([6] * 3, lost_s=76) and not is_late([6] * 3, lost_s=88)


def test_too_little_variation():
    def look(code, own_ms, minutes=60, as_published=False, present="", **test):
        made = evaluation(**{"minute": minutes, "stv_ms": 9, "recent_stv_ms": 9, **test})
        options, minute_stv_ms = Options(as_published=as_published), np.resize(np.array(own_ms, float), minutes)
        parts = (min(60 * minutes, 1200), 140)
        return looking_for(code)(parts, test=made, minute_stv_ms=minute_stv_ms, options=options, present=present)

    assert (
        look("low_stv", 3) == (0, 1200) and look("low_stv", 3.1) is ABSENT and look("low_stv", 9, stv_ms=3) == (0, 1200)
    )
    assert look("low_stv", 3, 58) is CANNOT_TELL and look("low_stv", 9, 58, present="low_stv") is ABSENT
    assert look("low_stv", 3, as_published=True) is ABSENT and look("low_stv", np.nan, stv_ms=None) is CANNOT_TELL
    assert look("recent_flat", 3, 20) == (0, 1200) and look("recent_flat", 3.1, 20) is ABSENT
    assert look("recent_flat", 3, 18) == (0, 1080, "at the end") and look("recent_flat", 3, 17) is CANNOT_TELL
    assert look("recent_flat", [9] * 40 + [3] * 20) == (0, 1200) and look("recent_flat", 9, recent_stv_ms=3) == (
        0,
        1200,
    )
    assert look("recent_flat", [2, *[np.nan] * 3], 20) == (0, 1200)
    assert look("recent_flat", [2, *[np.nan] * 4], 20) is CANNOT_TELL
    assert look("stv_not_yet", 3, 10) is SEEN and look("stv_not_yet", 3.1, 10) is ABSENT
    assert looking_for("stv_not_yet")(WELL) is ABSENT and looking_for("recent_flat")((1200, 140)) is CANNOT_TELL


def test_a_regular_wave():
    wave = 140 + 10 * np.sin(2 * np.pi * np.arange(900) / 18)
    first_s, end_s = looking_for("regular_wave")(WELL, (900, wave))
    assert 900 <= first_s <= 1500 and end_s == 1800 and looking_for("regular_wave")((900, wave), WELL) is ABSENT


def test_early_beats():
    def look(count, beat=(170, 128), heard_s=180, **rest):
        made = reading((180 - heard_s, 0), (heard_s, 140), **rest)
        made.whose.sample_bpm[-20 * count :] = np.resize(
            series((4, 140), (len(beat), beat), (16 - len(beat), 140)), 20 * count
        )
        return looking_for("irregular_rhythm")(made)

    assert look(10) == (0, 180) and look(9) is ABSENT
    assert look(4, present="irregular_rhythm") == (0, 180) and look(3, present="irregular_rhythm") is ABSENT
    assert look(10, (168, 128)) is ABSENT and look(10, (170, 129)) is ABSENT and look(10, (170, 0)) is ABSENT
    assert look(10, (0, 170, 128)) is ABSENT
    assert look(10, (170, 170, 170, 170, 128)) == (0, 180) and look(10, (*[170] * 5, 128)) is ABSENT
    assert look(10, (210,)) == (0, 180) and look(10, (210, *[145] * 4)) is ABSENT  # in bigeminy
    assert look(10, heard_s=60) == (120, 180) and look(10, heard_s=59) is CANNOT_TELL


def test_a_monitors_test_pattern():
    look, random = looking_for("test_pattern"), np.random.default_rng(1)
    steps = random.choice([130, 134, 138], 48).repeat(10)
    assert look((480, steps)) is SEEN and look((480, steps.clip(max=137))) is ABSENT
    assert look((240, 0), (240, steps)) is SEEN and look((244, 0), (236, steps)) is ABSENT
    assert look((480, steps), present="sinusoid") is CANNOT_TELL and look((480, steps), present="labour") is SEEN
    wander = 140 + np.convolve(random.normal(0, 1.5, 509), np.ones(30), "valid").round()
    assert look((480, wander)) is ABSENT and look((480, wander[:150])) is SEEN and look(slope(120, 160, 480)) is ABSENT
    assert look((40, 0), (440, wander[:150])) is SEEN and look((60, 0), (420, wander[:150])) is ABSENT
    assert look((300, steps), (180, wander)) is ABSENT and look(slope(120, 139, 40), (440, 140)) is ABSENT
