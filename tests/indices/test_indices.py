import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.api import weighted_event_score
from appliance.indices import events, wrobel
from appliance.indices.beat_series import BeatSeries, recover_beats
from appliance.indices.extended import measure_extended
from appliance.indices.symbols import word_class_shares
from appliance.simulator.ctg import as_a_monitor_shows
from benchmarks.research import count_found, synthetic_with_events


def series(intervals_ms):
    return BeatSeries(np.cumsum(intervals_ms) / 1000, np.array(intervals_ms, float), np.ones(len(intervals_ms), bool))


def measured(bpm, beats_s=(), **options):
    return measure_extended(np.array(bpm, float), np.zeros(len(bpm)), np.array(beats_s), **options).values


def steps(*parts):
    """(seconds, level) pairs, between two still minutes."""
    return np.concatenate([np.full(round(4 * seconds), float(level)) for seconds, level in ((60, 0), *parts, (60, 0))])


def test_a_worked_example_of_each_beat_index():
    # Eleven intervals; the ten steps are +10, +10, -10, -10, +10, +10, -10, -10, +10, +10.
    indices = wrobel.beat_indices(series([400, 410, 420, 410, 400, 410, 420, 410, 400, 410, 420]))
    assert indices == pytest.approx(
        {
            "stv_ms": 100 / 11,
            "stv_sd_ms": 10,
            "ltv_ms": 20,
            "ltv_sd_ms": (600 / 11) ** 0.5,
            "sti": 24.31,
            "stv_yeh": 12.60,
            "lti": 14.14,
        },
        abs=0.01,
    )


def test_fractal_dimensions_of_a_line_a_walk_and_noise():
    noise = np.random.default_rng(1).normal(size=20_000)
    for values, dimension in ((np.arange(240.0), 1), (np.cumsum(noise), 1.5), (noise, 2)):
        assert list(wrobel.fractal_dimensions(values).values()) == pytest.approx([dimension] * 2, abs=0.03)


@pytest.mark.parametrize("method", ["stft", "lomb"])
@pytest.mark.parametrize(("hz", "band"), [(0.1, "lf"), (0.14, "lf"), (0.3, "hf"), (0.6, "hf")])
def test_a_sine_of_known_power_lands_in_its_band(method, hz, band):
    romano = measured(140 + 4 * np.sin(2 * np.pi * hz * np.arange(2400) / 4))["romano"]
    assert romano[method][band] == pytest.approx(8, rel=0.12)
    assert sum(romano[method][other] for other in ("vlf", "lf", "hf") if other != band) < 0.5
    assert romano["stv_bpm"] == pytest.approx(8**0.5, rel=0.05)


@given(st.integers(0, 999), st.floats(0.34, 0.8))
def test_beats_are_recovered_from_4_hz(seed, interval_s):
    intervals_s = interval_s + np.random.default_rng(seed).integers(-3, 4, 200) * 0.004
    beats_s = np.cumsum(intervals_s)
    recovered_ms = recover_beats(as_a_monitor_shows(beats_s - beats_s[1], beats_s[-1] - beats_s[1])).intervals_ms
    # The first few beats only find the phase.
    assert ",".join(f"{each:.2f}" for each in 1000 * intervals_s[10:190]) in ",".join(
        f"{each:.2f}" for each in recovered_ms
    )


def test_real_beats_are_used_where_there_are_any():
    beats_s = np.cumsum(np.tile([0.428, 0.4285], 200))
    bpm = np.full(600, 140.0)
    assert (measured(bpm)["beats"], measured(bpm)["wrobel"]["stv_ms"]) == ("recovered", 0)
    assert measured(bpm, beats_s)["wrobel"]["stv_ms"] == pytest.approx(0.5, abs=0.01)


def test_outliers_short_gaps_and_loss_are_reported():
    bpm = 140 + np.sin(np.arange(2400))
    bpm[300:302], bpm[600:612], bpm[1200:1320] = 200, 0, 0
    values = measured(bpm)
    romano = values["romano"]
    assert (romano["interpolated_percent"], romano["signal_loss_percent"]) == pytest.approx((0.5, 5), abs=0.2)
    assert 0 < romano["outliers_percent"] < 0.3 and romano["stv_bpm"] < 1
    assert (values["wrobel"]["minutes_left_out"], values["wrobel_unbroken"]["minutes_left_out"]) == (1, 0)


@pytest.mark.parametrize(
    ("parts", "sizes"),
    [
        ([(16, 16)], ["very_small"]), ([(10, 30)], []), ([(10.25, 12.5)], ["very_small"]),
        ([(20, 11)], []), ([(20.25, 11)], ["very_small"]),
        ([(60, 13)], ["small"]), ([(45, 21)], ["big"]), ([(76, 16)], ["big"]), ([(74, 16)], ["small"]),
        ([(20, 16), (11, 3), (20, 16)], ["very_small"] * 2),
        ([(20, 16), (11, 3), (1, 8), (7, 16)], ["very_small"]),
        ([(20, 16), (5, 3), (20, 16)], ["very_small"] * 2),
        ([(40, 16), (5, 3), (1, 8), (7, 16)], ["small"]),
        ([(5, 16), (1, 8), (0.5, -1), (10, 16)], ["very_small"]),
    ],
)  # fmt: skip
def test_acceleration_criteria(parts, sizes):
    excess = steps(*parts)
    assert [each.size for each in events.find_accelerations(140 + excess, 140, excess < 999)] == sizes


@pytest.mark.parametrize(
    ("parts", "sizes"),
    [
        ([(30, 21)], []), ([(30.25, 21)], ["very_small"]), ([(35, 16)], []), ([(36, 16)], ["very_small"]),
        ([(90, 15)], []),
        ([(60, 16)], ["small"]), ([(60, 21)], ["big"]), ([(8, 16), (8, 2)] * 4, ["very_small"]),
        ([(40, 21), (5, 3), (40, 21)], ["big"]), ([(40, 21), (11, 3), (40, 21)], ["very_small"] * 2),
    ],
)  # fmt: skip
def test_deceleration_criteria(parts, sizes):
    excess = steps(*parts)
    assert [each.size for each in events.find_decelerations(140 - excess, 140, excess < 999)] == sizes


def test_an_events_figures_and_too_much_interpolation():
    excess = steps((130, 30))
    (event,) = events.find_decelerations(140 - excess, 140, excess < 999)
    assert event == events.RomanoEvent(60, 190, "big", 30, 65, prolonged=True)
    assert not events.find_decelerations(140 - excess, 140, np.arange(len(excess)) % 4 == 0)


@pytest.mark.parametrize(
    ("parts", "sizes"),
    [
        ([(45, 36)], ["big"]),
        ([(11, 36)], ["small"]),
        ([(10, 36)], []),
        ([(46, 26)], ["small"]),
        ([(45, 26)], []),
        ([(90, 25)], []),
    ],
)
def test_contraction_criteria(parts, sizes):
    assert [each.size for each in events.find_contractions(10 + steps(*parts), 10)] == sizes


def test_every_simulated_event_is_found_and_no_other():
    for kind, (placed, found, false) in count_found(synthetic_with_events(seed=1)).items():
        assert (found, false) == (placed, 0) and placed, kind


def test_the_baselines_smoothing_is_a_choice():
    bpm = 140 + 4 * np.sin(2 * np.pi * np.arange(4800) / 1200)
    swings = [
        np.ptp(measure_extended(bpm, bpm * 0, np.empty(0), seconds).curves.baseline_bpm[1200:-1200])
        for seconds in (10, 200)
    ]
    assert swings[0] > 5 * swings[1]


@pytest.mark.parametrize(
    ("steps_ms", "name"),
    [
        ([4, 4, 4, 4, 0, 0, 0], "high"),
        ([-4, -4, -4, -2, 0, 0, 0], "high"),
        ([2, 2, 2, 4, 0, 0, 0], "moderate"),
        ([0.7] * 4 + [4] * 3, "absent"),
        ([4, -4, 2, -2, 4, -4, 0], "random"),
    ],
)
def test_word_classes(steps_ms, name):
    assert word_class_shares(series(430 + np.cumsum([0, *steps_ms])))[name] == 1


def test_the_weighted_score():
    # Of 18 observers, 3 or fewer weigh 0 and 15 or more weigh 1.
    found = weighted_event_score([(True, 18), (True, 9), (True, 2), (False, 6)], 18)
    assert list(found.values()) == pytest.approx([1.5, 1.5, 0.25, 100 * 1.5 / 1.75, 50, 100 * 1.5 / 3.25])


@given(st.lists(st.sampled_from([0, 0, 20, 60, 140, 141, 290]), min_size=1, max_size=60), st.integers(1, 90))
def test_any_trace_gives_numbers_or_null(rates, hold):
    assert json.dumps(measured(np.repeat(rates, hold)), allow_nan=False)
