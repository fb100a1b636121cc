"""Each rule that outranks the network, on each side of its limits. The network's chances are given by hand."""

from dataclasses import replace

import numpy as np
import pytest

from appliance.arrays import spans
from appliance.trace.samples import Flag, make_samples, set_flag
from appliance.whose import attribution
from appliance.whose.attribution import Attribution
from appliance.whose.counts import Count, probably_hers, surely_fetal
from appliance.whose.lockstep import in_lockstep
from appliance.whose.overrides import Seconds, overridden
from tests.watch.readings import FETUS, MOTHER, MULTIPLE, UNSURE, series, slope

FALSE, DOUBT = 0.95, 0.5
WELL = (100, 140)
WANDER = np.convolve(np.random.default_rng(1).normal(0, 1.2, 809), np.ones(10), "valid")


def settled(rule, counts, *parts):
    bpm = series(*parts)
    return spans(rule(counts, bpm, np.arange(len(bpm)) + 1.0))


def test_a_far_count_makes_a_slow_spell_the_fetuss():
    far = Count(400, 60, 140, 140)
    assert settled(surely_fetal, [far], (1200, 81)) == [(100, 999)]
    assert settled(surely_fetal, [far, Count(700, 81, 81, 81)], (1200, 81)) == [(100, 699)]
    assert settled(surely_fetal, [replace(far, until_s=500)], (1200, 81)) == [(100, 499)]
    for bpm in (80, 110, 0):
        assert settled(surely_fetal, [far], (1200, bpm)) == []
    assert settled(surely_fetal, [far], (500, 140), (54, 90), WELL) == [(500, 554)]
    assert settled(surely_fetal, [far], (500, 140), (53, 90), WELL) == []  # it may be a halved rate
    assert settled(surely_fetal, [far], (500, 140), (27, 90), (7, 140), (27, 90), WELL) == []
    assert settled(surely_fetal, [far], (492, 140), (1, 90), (7, 140), (54, 90), WELL) == [(500, 554)]


def test_a_slow_rate_that_was_counted_against_stays_the_fetuss_as_it_nears_hers():
    far = Count(400, 95, 70, 70)
    assert settled(surely_fetal, [far], (400, 0), (20, 84), (20, 85), (20, 54), (20, 55)) == [(400, 420), (460, 480)]


def test_what_rested_at_her_counted_rate_is_probably_hers():
    close, far = Count(300, 120, 120, 120), Count(500, 120, 150, 150)
    assert settled(probably_hers, [close], (900, 135)) == [(0, 900)] and not settled(probably_hers, [close], (900, 136))
    assert settled(probably_hers, [close, far], (900, 120)) == [(0, 469)]
    assert settled(probably_hers, [replace(far, second=100), close], (900, 120)) == [(0, 900)]
    assert settled(probably_hers, [close, replace(close, second=500)], (900, 120)) == [(0, 900)]
    assert settled(probably_hers, [replace(close, shown_bpm=135)], (900, 120)) == [(0, 299)]
    assert settled(probably_hers, [close], (400, 160), (10, 130), (400, 160)) == [(400, 410)]
    assert settled(probably_hers, [close], (900, 109)) == []


def chances(*parts, her=((1, 0),), flagged=False, last_s=None, changed_for_s=0):
    """Each part is its seconds, its rate and the network's chance. Gives each run of one chance, and where it ends."""
    bpm, network = series(*parts), series(*((each[0], (*each, 0)[2]) for each in parts))
    seconds = Seconds(bpm, np.resize(series(*her), len(bpm)), np.full(len(bpm), flagged))
    found = overridden(network, seconds, last_s or len(bpm), changed_for_s)
    return [(found[end], int(end) + 1) for end in np.flatnonzero(np.diff(found, append=-1))]


def test_two_hearts_do_not_keep_to_one_beat():
    assert chances((300, 122.5), her=[(1, 120)]) == [(0, 180), (1, 300)] and chances((300, 123), her=[(1, 120)]) == [
        (0, 300)
    ]
    assert chances(WELL, (27, 120), her=[(1, 120)]) == [(0, 100), (1, 127)]
    assert chances(WELL, (26, 120), her=[(1, 120)]) == [(0, 126)]
    assert chances((200, 0), her=[(10, 80), (190, 0)]) == [(0, 200)] and chances(WELL, flagged=True) == [(1, 100)]


def test_a_rate_stays_hers_after_her_probe_comes_off():
    def after(*parts, confirmed_s=200, bpm=120, chance=0):
        her = [(200 - confirmed_s, 80), (confirmed_s, 120), (2000, 0)]
        return chances((220, bpm, chance), *parts, (130, 0), her=her, last_s=130 + sum(each[0] for each in parts))

    assert after((100, 125)) == [(1, 100), (0, 230)] == after((100, 125), bpm=125, chance=FALSE)
    assert after((100, 125), bpm=125) == [(0, 230)] == after((100, 125), bpm=130, chance=FALSE)
    assert after((100, 125), confirmed_s=23) == [(0, 230)]
    assert after((100, 125), confirmed_s=5, bpm=125, chance=FALSE) == [(1, 100), (0, 230)]
    assert after((100, 125), confirmed_s=3, bpm=125, chance=FALSE) == [(0, 230)]
    assert after((10, 132), (10, 145), (29, 146), (10, 135)) == [(1, 20), (0, 49), (1, 59), (0, 189)]
    assert after((10, 132), (10, 145), (30, 146), (10, 135)) == [(1, 20), (0, 190)]  # it has left her level
    assert after((21, 136), (30, 125)) == [(0, 181)] and after((20, 136), (30, 125)) == [(1, 50), (0, 180)]
    assert after((1, 135), (21, 136), (30, 125)) == [(1, 52), (0, 182)]  # it did not leap
    assert [after((20, 136), (s, 125), (1, 136), (30, 125))[0][0] for s in (9, 10)] == [0, 1]


def test_a_rate_that_slid_down_from_the_fetus_stays_the_fetuss():
    fall, bottom = (*slope(138, 106, 17), FALSE), (40, 100, FALSE)
    assert chances(WELL, fall, bottom) == [(0, 100), (FALSE, 117), (0, 157)]
    assert chances(WELL, fall, bottom, last_s=20) == [(0, 20)]
    assert chances((9, 140), (20, 140, FALSE), fall, bottom) == [(0, 9), (FALSE, 86)]  # the fetus was hardly heard
    assert chances((10, 140), (20, 140, FALSE), fall, bottom) == [(0, 10), (FALSE, 47), (0, 87)]
    assert chances(fall, bottom) == [(FALSE, 17), (0, 57)] and chances((3, 138, FALSE), fall, bottom) == [(FALSE, 60)]
    assert chances((*slope(138, 106, 33), FALSE), bottom) == [(FALSE, 73)]
    assert chances((100, 125), (1, 113), bottom)[-1] == (FALSE, 141)  # no heart falls so fast
    assert chances((100, 125), (1, 113), (1, 101), bottom) == [(0, 142)]
    assert chances((100, 124), (1, 113), (1, 101), bottom)[-1] == (FALSE, 142)  # too short a slide
    assert chances(WELL, fall, (5, 96, FALSE), (5, 92, FALSE), (20, 72, FALSE))[-1] == (0, 147)  # heard roughly


def test_a_slide_is_followed_across_a_dropout_or_a_stray_rate():
    def ends_as(*parts):
        return chances(WELL, *parts)[-1][0]

    fall, gentle = slope(138, 110, 8), slope(139, 110, 30)
    assert [ends_as(gentle, (lost_s, 0), (40, 96, FALSE)) for lost_s in (59, 60)] == [0, FALSE]
    assert [ends_as(gentle, (20, 0), (40, bpm, FALSE)) for bpm in (95, 94)] == [0, FALSE]
    assert [ends_as(fall, (lost_s, 0), (40, 70, FALSE)) for lost_s in (6, 7, 29, 30)] == [FALSE, 0, 0, FALSE]
    assert [ends_as(gentle, (5, 100), (1, 88), (5, 0), (40, bpm, FALSE)) for bpm in (103, 104)] == [0, FALSE]
    assert ends_as(gentle, (5, 100), (3, 200, FALSE), (40, 100, FALSE)) == 0
    assert ends_as(gentle, (5, 100), (5, 190, FALSE), (3, 50, FALSE), (40, 100, FALSE)) == 0


def test_a_slide_to_her_pulse_is_in_doubt_and_one_with_her_pulse_is_hers():
    fall, bottom = slope(138, 106, 17), (20, 100, FALSE)
    assert chances(WELL, fall, bottom, her=[(1, 95)])[-1] == (DOUBT, 137)
    assert chances(WELL, fall, (20, 100, 0.8), her=[(1, 95)]) == [(0, 137)]
    assert chances(WELL, fall, bottom, her=[(1, 70)]) == [(0, 137)]
    assert chances(WELL, fall, bottom, her=[(100, 120), (17, 115), (20, 95)])[-1] == (FALSE, 137)
    assert chances(WELL, fall, bottom, her=[(100, 80), (17, 116), (20, 95)])[-1] == (FALSE, 137)
    assert chances(WELL, fall, bottom, her=[(100, 120), (17, 0), (20, 70)]) == [(0, 137)]


def test_a_slow_rate_that_is_not_her_pulse_is_only_in_doubt():
    assert chances(WELL, (54, 70, FALSE), her=[(1, 79)]) == [(0, 100), (DOUBT, 154)]
    assert chances(WELL, (53, 70, FALSE), her=[(1, 79)])[-1][0] == FALSE
    apart, near = (27, 70, FALSE), (20, 74, FALSE)
    assert [chances(WELL, apart, (s, 0), apart, her=[(1, 79)])[-1][0] for s in (6, 7)] == [DOUBT, FALSE]
    assert chances(WELL, near, apart, apart, her=[(1, 79)]) == [(0, 100), (FALSE, 114), (DOUBT, 174)]
    assert chances(WELL, (60, 70, FALSE), her=[(1, 78)])[-1][0] == FALSE == chances(WELL, (60, 70, FALSE))[-1][0]
    assert chances((60, 70, FALSE), (10, 105, FALSE), her=[(1, 85)]) == [(DOUBT, 60), (FALSE, 70)]
    assert chances((60, 70), her=[(1, 85)], flagged=True) == [(1, 60)]


def test_a_very_fast_run_is_the_fetuss_unless_it_is_brief_and_doubled():
    assert chances(WELL, (20, 201, FALSE)) == [(0, 120)] and chances(WELL, (19, 201, FALSE))[-1][0] == FALSE
    assert chances(WELL, (54, 280, FALSE))[-1][0] == FALSE and chances(WELL, (55, 280, FALSE)) == [(0, 155)]
    assert chances(WELL, (5, 0), (20, 263, FALSE)) == [(0, 125)]
    assert chances(WELL, (30, 220, FALSE), (5, 190, FALSE)) == [(0, 130), (FALSE, 135)]
    assert chances(WELL, (180, [280, 0, 0], FALSE), (1, 280, FALSE))[-1][0] == 0
    assert chances((200, 233 + 2 * WANDER[:200], FALSE), her=[(200, 115 + WANDER[:200])])[-1][0] == 1


def test_a_trace_of_another_kind_is_in_doubt_where_it_could_be_her():
    parts = (WELL, (10, 105), (10, 104), (10, 200), (10, 201))
    assert chances(*parts, changed_for_s=50) == [(0, 90), (DOUBT, 110), (0, 120), (DOUBT, 130), (0, 140)]


def test_lockstep():
    bpm, swing = 150 + 2 * WANDER[:200], np.sin(np.arange(200) / 4)
    assert spans(in_lockstep(bpm, bpm + 4)) == [(22, 200)] and not in_lockstep(150 + 2 * swing, 159 + 2 * swing).any()
    assert in_lockstep(bpm, np.roll(bpm, 15))[70:].all() and in_lockstep(np.roll(bpm, 8), bpm)[70:].all()
    assert not in_lockstep(np.roll(bpm, 15), bpm).any() and not in_lockstep(np.full(200, 150), np.full(200, 150)).any()
    noise = np.random.default_rng(2).normal(0, 1, (2, 200))
    assert not in_lockstep(*(150 + noise)).any() and not in_lockstep(150 + swing, 150 + swing + noise[0] / 1.5).any()
    assert in_lockstep(150 + swing, 150 + swing + noise[0] / 5)[45:].all()
    assert not in_lockstep(150 + noise[0], 150 - noise[0]).any()
    assert in_lockstep(bpm, bpm * np.resize([1, 1, 0], 200))[45:].all()
    assert in_lockstep(bpm, bpm * np.resize([1] * 8 + [0] * 7, 200))[45:].all()
    assert not in_lockstep(bpm, bpm * np.resize([1] * 7 + [0] * 8, 200)).any()
    assert not in_lockstep(150 + 2 * swing, 150 + 2 * swing + np.resize([0] * 4 + [4.5], 200)).any()
    assert not in_lockstep(150 + 20 * swing, 150 + 20 * swing + np.resize([0] * 4 + [4.5], 200)).any()


@pytest.fixture
def attributed(monkeypatch):
    """The network is stood in for, and each of its looks is noted in `looks`, as its second and the seconds read."""

    def attribute(*parts, her_bpm=0, step_s=None, flagged=False, twin_bpm=None, counted=None):
        def network(bpm, _, read_s):
            whose.looks.append((whose.seconds, read_s))
            return given[whose.seconds - read_s : whose.seconds, None].repeat(4, axis=1)

        given = series(*((each[0], (*each, 0)[2]) for each in parts))
        samples, whose = make_samples(series(*parts).repeat(4), mhr_bpm=her_bpm), Attribution()
        set_flag(samples, Flag.COINCIDENCE, flagged)
        if counted:
            samples["counted_bpm"][round(4 * counted[0]) - 1] = counted[1]
        monkeypatch.setattr(attribution, "false_chances", network)
        whose.looks, step = [], 4 * (step_s or len(given))
        for end in range(step, len(samples) + 1, step):
            bpm = samples["fhr_bpm"][end - step : end, 0].astype(float)
            whose.extend(bpm, samples[:end], twin_bpm and np.full(step, twin_bpm), thoroughly=not step_s)
        return whose

    return attribute


def test_what_each_second_is_taken_for(attributed):
    parts = ((50, 140, 0.3), (1, 140, 0.31), (1, 140, 0.6), (1, 110, 0.61), (1, 0), (1, 70, FALSE), (1, 280, FALSE))
    assert attributed(*parts).hearts[49:].tolist() == [FETUS, UNSURE, UNSURE, MOTHER, 0, MULTIPLE, MULTIPLE]
    assert attributed(WELL, (5, 70, FALSE), her_bpm=72).hearts[-1] == MOTHER
    assert attributed(WELL, (5, 160, FALSE), her_bpm=84).is_borne_out[-1]
    assert not attributed(WELL, (5, 160, FALSE), her_bpm=89).is_borne_out.any()
    assert not attributed((100, 160), (5, 110, FALSE), her_bpm=80).is_borne_out.any()


@pytest.mark.parametrize(("twin_bpm", "heart"), [(None, MOTHER), (151.0, MOTHER), (150.0, FETUS)])
def test_the_monitors_coincidence_is_hers_unless_it_may_be_the_twins(attributed, twin_bpm, heart):
    whose = attributed(WELL, flagged=True, twin_bpm=twin_bpm)
    assert (whose.hearts[-1], whose.is_borne_out[-1]) == (heart, heart is MOTHER)


def test_a_masked_fall_may_be_fetal_unless_it_is_shown_to_be_false(attributed):
    def may_be(*parts, **rest):
        return spans(attributed(*parts, **rest).may_be_fetal)

    masked = (25, 110, 0.9)
    assert may_be(WELL, masked) == [(0, 125)] == may_be(masked, WELL) and may_be(WELL, (24, 110, 0.9)) == [(0, 100)]
    assert (
        may_be(WELL, (25, 130, 0.9)) == may_be(WELL, (25, 110, 0.93)) == may_be(WELL, masked, her_bpm=115) == [(0, 100)]
    )
    assert may_be(WELL, (1, 0), masked) == [(0, 100), (101, 126)] and may_be(WELL, (2, 0), masked) == [(0, 100)]
    assert may_be(masked, (1, 0), WELL) == [(0, 25), (26, 126)] and may_be(masked, (2, 0), WELL) == [(27, 127)]
    assert may_be(WELL, (15, 110, 0.9), (10, 0), (10, 110, 0.9)) == [(0, 115), (125, 135)]
    assert may_be(WELL, (15, 110, 0.9), (11, 0), (10, 110, 0.9)) == [(0, 100)]


def test_the_network_looks_at_once_at_anything_but_a_plain_trace(attributed):
    def looks(*parts, **rest):
        return [second for second, _ in attributed((130, 140), *parts, step_s=5, **rest).looks if second > 120]

    assert looks((120, 150), her_bpm=80) == looks((120, 0)) == [240] and looks((4, 140), (1, 0), (15, 140)) == []
    assert looks((20, 151)) == looks((5, 0), (15, 140)) == [140]
    assert looks((20, 140), her_bpm=130) == looks((20, 140), her_bpm=72) == [130, 140, 150]
    assert looks((20, 140), flagged=True) == [130, 140, 150] and looks((20, 140), her_bpm=129) == []
    assert looks(slope(139, 110, 10), (10, 110), (10, 109)) == [160] == looks(slope(145, 200, 20), (10, 201))
    assert looks((10, 110, FALSE), (50, 112)) == [140, 150, 160, 170]  # until it has been sure for half a minute
    assert looks((30, 140), counted=(133, 80)) == [140] and looks((30, 140), counted=(133, 135)) == [140, 150, 160]
    assert attributed((1000, 140), (120, 90), step_s=5).looks[-2:] == [(1110, 480), (1120, 960)]
    assert attributed((130, 140), (15, 110, FALSE), step_s=5).hearts[-1] == MOTHER  # as the last seconds were


def test_a_count_outranks_the_network_but_not_her_own_channel(attributed):
    def heart(bpm, counted_bpm, chance=FALSE, **rest):
        whose = attributed((300, bpm, chance), (5, bpm, chance), counted=(302, counted_bpm), step_s=5, **rest)
        assert whose.latest_count.second == 302
        return set(whose.hearts[5:].tolist())

    assert heart(70, 100) == {FETUS} and heart(70, 100, her_bpm=75) == heart(70, 100, flagged=True) == {MOTHER}
    assert heart(125, 120, 0) == {UNSURE} and heart(125, 80, 0) == {FETUS}


@pytest.mark.parametrize("counted_s", [299.25, 300])
def test_a_count_that_is_read_late_is_held_against_the_rate_of_its_own_time(attributed, counted_s):
    whose = attributed((300, 70, FALSE), (700, 90, FALSE), counted=(counted_s, 120))
    assert whose.latest_count == Count(300, 120, 70, 70)
    assert spans(whose.hearts == FETUS) == [(0, 899)]


def test_a_second_has_the_chance_of_the_sample_that_gave_its_rate(monkeypatch):
    bpm, whose = np.tile([0.0, 120, 120, 0], 3700), Attribution()
    monkeypatch.setattr(attribution, "false_chances", lambda _, __, read_s: np.tile([0, DOUBT, DOUBT, 0], (read_s, 1)))
    for end in range(400, len(bpm) + 1, 400):
        whose.extend(bpm[:400], make_samples(bpm[:end]))
    assert whose.hearts.tolist() == [UNSURE] * 3600
