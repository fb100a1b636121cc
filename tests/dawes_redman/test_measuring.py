import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from appliance.arrays import smooth_exponentially, window_sums
from appliance.dawes_redman import nyboe, wolf
from appliance.dawes_redman.events import find_accelerations, find_decelerations
from appliance.dawes_redman.variation import high_episodes, low_episodes
from appliance.trace.gestation import Gestation
from appliance.trace.samples import Flag, Quality, make_samples
from benchmarks.agreement import compare
from tests.patients import MINUTE, result, trace

RATES = st.lists(st.sampled_from([0, 25, 60, 70, 88, 120, 139, 140, 141, 195, 250]), min_size=1, max_size=80)


def first(bpm, gestation=None, **options):
    return result(make_samples(bpm), gestation, as_published=True, **options).evaluations[0]


def zigzag(low_ms, high_ms, minutes=10):
    return np.tile(np.repeat([60_000 / low_ms, 60_000 / high_ms], 15), 8 * minutes)


@pytest.mark.parametrize("method", ["wolf", "nyboe"])
def test_epochs_that_alternate_by_a_known_step(method):
    small = first(zigzag(400, 60_000 / 147), method=method)
    assert (small.stv_ms, small.ltv_ms) == (pytest.approx(8.16, abs=0.01), pytest.approx(8.2, abs=0.6))
    assert (small.low_minutes, small.high_minutes, small.basal_bpm) == (10, 0, 148.5)


@pytest.mark.parametrize(
    ("find", "epochs", "bpm", "count"),
    [
        (find_accelerations, 5, 10.1, 1), (find_accelerations, 4, 30, 0), (find_accelerations, 30, 10, 0),
        (find_decelerations, 16, -10.1, 1), (find_decelerations, 15, -20, 0), (find_decelerations, 30, -10, 0),
        (find_decelerations, 8, -20.1, 1), (find_decelerations, 7, -60, 0),
    ],
)  # fmt: skip
def test_event_limits(find, epochs, bpm, count):
    rate = np.full(60, 140.0)
    rate[10 : 10 + epochs] += np.sign(bpm)  # time on that side counts, not time past the threshold
    rate[12] = 140 + bpm
    assert len(find(rate, np.full(60, 140.0))) == count


@pytest.mark.parametrize(("missing", "lost_beats"), [(0, [60]), (2, [60]), (3, [25, 31.25])])
def test_lost_beats_and_bridged_gaps(missing, lost_beats):
    rate = np.full(80, 140.0)
    rate[10:58] = 120
    rate[30 : 30 + missing] = 0
    assert [event.beats for event in find_decelerations(rate, np.full(80, 140.0))] == lost_beats


@pytest.mark.parametrize(
    ("minutes", "episodes"),
    [
        ("..HH.HHH..", [(2, 8)]), ("..HH.H.HH..", []), ("..HHHH....", []), ("..HHHHH...", [(2, 7)]),
        ("HH.HH.....", [(0, 5)]), (".....HH.HH", [(5, 10)]), ("HH..H.....", []), ("..HHnHHH..", [(2, 8)]),
    ],
)  # fmt: skip
def test_five_of_six_minutes_or_four_of_five_at_an_end(minutes, episodes):
    assert high_episodes(np.array([{"H": 32.1, ".": 32, "n": np.nan}[each] for each in minutes])) == episodes
    assert low_episodes(np.array([{"H": 29.9, ".": 30, "n": np.nan}[each] for each in minutes])) == episodes


def test_a_high_episode_must_pass_the_first_centile_of_its_week():
    bpm = np.tile(np.repeat([125, 136], 15), 80)  # 39 ms, but only 11 bpm
    assert first(bpm, Gestation(30)).high_minutes == 10
    assert first(bpm, Gestation(41)).high_minutes == first(bpm).high_minutes == 0


@given(RATES)
def test_wolf_sample_filter_equals_its_plain_definition(rates):
    intervals = [60_000 / bpm if 30 <= bpm <= 200 else 0 for bpm in rates]
    median = np.median([each for each in intervals if each] or [0])
    for index, interval in enumerate(intervals):
        before = [each for each in intervals[max(index - 3, 0) : index] if each]
        mean = sum(before) / len(before) if before else median
        intervals[index] = interval if 0.6 * mean < interval < 1.55 * mean else 0
    assert wolf.clean_samples(np.array(rates, float)).tolist() == pytest.approx(intervals)


def test_wolf_resists_spikes_on_a_flat_trace():
    bpm = trace("flat", 10)["fhr_bpm"][:, 0]
    spiked = bpm.copy().reshape(-1, 15)
    spiked[5::11] += 45
    assert first(spiked.ravel()).stv_ms == pytest.approx(first(bpm).stv_ms, rel=0.15)


@pytest.mark.parametrize("spike_minutes", [(), (27, 34)])
def test_wolf_baseline_widens_to_follow_a_lasting_shift(spike_minutes):
    bpm = trace("flat", 40)["fhr_bpm"][:, 0].astype(float)
    bpm[22 * MINUTE :] += 20
    for minute in spike_minutes:
        bpm[minute * MINUTE : minute * MINUTE + 15] -= 30
    assert wolf.fit(wolf.clean_samples(bpm)).baseline_bpm[-16] == pytest.approx(158, abs=2)


def test_wolf_agrees_with_stvcalc_on_real_traces(data):
    _, ours, theirs = compare(data)
    stv_ms, baseline_bpm, accelerations, decelerations = np.abs(ours - theirs).T
    agreeing = (stv_ms <= 0.1 * theirs[:, 0], baseline_bpm <= 2, accelerations <= 1, decelerations <= 1)
    assert min(map(np.mean, agreeing)) >= 0.98


@pytest.mark.parametrize(
    ("cycles_a_minute", "percent"),
    [(2, 0.2), (1, 2.7), (0.5, 9.8), (0.25, 28.7), (0.125, 60), (0.0625, 82), (0.0312, 93)],
)
def test_nyboe_filter_against_table_1(cycles_a_minute, percent):
    passed = nyboe.low_pass(np.sin(2 * np.pi * cycles_a_minute * np.arange(8000) / 16))
    assert 100 * passed[2000:6000].max() == pytest.approx(percent, abs=min(4.5, 0.4 + percent / 8))


def test_nyboe_drops_a_halved_stretch_and_keeps_a_slow_heart():
    halved = np.array([140.0] * 20 + [70] * 100 + [140] * 20)
    assert np.flatnonzero(nyboe.clean_samples(halved) == 0).tolist() == list(range(20, 123))
    slides_back = np.concatenate((halved[:120], np.linspace(70, 140, 40)))
    assert np.flatnonzero(nyboe.clean_samples(slides_back) == 0).tolist() == [20, 21, 22]


@given(st.lists(st.floats(-500, 500), min_size=1, max_size=50), st.floats(0.01, 0.9), st.integers(1, 400))
def test_smoothing_equals_the_recursion(values, weight, repeats):
    values = np.tile(values, repeats)
    expected = values[0] + lfilter([weight], [1, weight - 1], values - values[0])
    assert smooth_exponentially(values, weight) == pytest.approx(expected, abs=1e-6)


@given(st.lists(st.integers(-9, 9), max_size=30), st.integers(0, 40), st.integers(0, 40))
def test_window_sums(values, before, after):
    expected = [sum(values[max(at - before, 0) : at + after + 1]) for at in range(len(values))]
    assert window_sums(np.array(values, float), before, after).tolist() == expected


@pytest.mark.parametrize(("apart_s", "count"), [(5, 1), (6, 2)])
def test_presses_within_five_seconds_count_once(apart_s, count):
    samples = trace(minutes=10)
    samples["flags"] = Flag.AUTOMATIC_MOVEMENT
    samples["flags"][[400, 400 + 4 * apart_s]] = Flag.MOVEMENT
    assert result(samples).evaluations[0].movements == count


def test_red_samples_are_lost():
    samples = trace(minutes=10)
    samples["quality"][2 * MINUTE : 5 * MINUTE] = Quality.RED
    assert result(samples, as_published=True).evaluations[0].signal_loss_percent == 30


@settings(max_examples=16)
@given(RATES, RATES, st.integers(1, 300), st.sampled_from(["wolf", "nyboe"]), st.booleans())
def test_any_rates_are_judged_without_a_numeric_warning(fetal, maternal, hold, method, as_published):
    bpm, mother = (np.resize(np.repeat(each, hold), 10 * MINUTE + 400) for each in ([140, *fetal], maternal))
    (evaluation,) = result(make_samples(bpm, mhr_bpm=mother), method=method, as_published=as_published).evaluations
    assert (evaluation.verdict == "met") == (not evaluation.reasons)
    assert 0 <= evaluation.signal_loss_percent <= 100
