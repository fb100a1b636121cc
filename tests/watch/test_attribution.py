"""One judge of whose heart it is: the masking and the calls never contradict each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.arrays import cover
from appliance.files.signal.ctg import read_ctg
from appliance.network import load_weights, log_odds
from appliance.watch import events
from appliance.whose import false_signal
from tests.patients import MINUTE, Ward, codes, lost, result, slide, trace

RESTS_ON_SLOW_SAMPLES = ("slow_rate", "low_baseline", "large_decelerations", "repeated_decelerations")
CHANGES = st.tuples(
    st.sampled_from(["mother", "halved", "lost", 60, 85, 100]),
    st.floats(3, 14),
    st.floats(0.3, 6),
    st.sampled_from([0.1, 3, 25]),
)


def false_samples(found, count):
    return cover(count, *(4 * np.reshape(found.false_signal_s, (-1, 2))).astype(int).T)


@pytest.mark.sweep
@settings(max_examples=25)
@given(st.integers(0, 9), st.lists(CHANGES, min_size=1, max_size=4), st.booleans())
def test_no_call_for_a_slow_heart_or_a_deceleration_rests_on_false_signal_unless_it_says_both(
    seed, changes, with_pulse
):
    samples = trace(minutes=20, seed=seed)
    bpm, times_min = samples["fhr_bpm"][:, 0], np.arange(len(samples)) / MINUTE
    for kind, start_min, minutes, slide_s in changes:
        share = np.clip(np.minimum(times_min - start_min, start_min + minutes - times_min) * 60 / slide_s, 0, 1)
        target_bpm = {"mother": samples["mhr_bpm"], "halved": bpm / 2, "lost": 0}.get(kind, kind)
        bpm[:] = np.round(4 * (bpm + (share > 0 if kind == "lost" else share) * (target_bpm - bpm))) / 4 * (bpm > 0)
    samples["mhr_bpm"] *= with_pulse
    found = result(samples)
    false = false_samples(found, len(samples))
    for call in (each for each in found.grave if each.code in RESTS_ON_SLOW_SAMPLES and "mother" not in each.words):
        happened = slice(round(4 * call.onset_s), round(4 * call.start_s))
        slow = (bpm[happened] > 0) & (bpm[happened] < 120)
        assert (slow & ~false[happened]).sum() >= 4 * 20
        assert call.code.endswith("decelerations") or false[happened][slow].mean() <= 0.5


@pytest.mark.parametrize(("with_pulse", "red_after_min"), [(True, 20), (False, 10)])
def test_a_slow_rate_that_is_probably_hers_flashes_yellow_and_in_the_end_red(with_pulse, red_after_min):
    samples = trace(minutes=33)
    samples["fhr_bpm"][11 * MINUTE :, 0] = samples["mhr_bpm"][11 * MINUTE :]
    samples["mhr_bpm"] *= with_pulse
    ward = Ward().play(samples[: 14 * MINUTE + 20], step=20)
    assert (ward.lamps.yellow, ward.lamps.red) == ("flashing", "off")
    assert "Slow, or mother's pulse: check both" in [each.words for each in ward.view.findings]
    (red,) = result(samples).alarms
    assert (red.code, red.start_s / 60) == ("fetus_not_found", pytest.approx(11 + red_after_min, abs=0.6))


def test_a_very_fast_heart_is_not_false_signal():
    found = result(slide(trace(minutes=12), 225, 4, seconds=1, until_min=6))
    assert "fast_runs" in codes(found) and sum(end - start for start, end in found.false_signal_s) < 5


@pytest.mark.parametrize("shown", ["partly halved", "patchy"])
def test_a_very_fast_heart_at_twice_its_last_rate_calls_however_it_is_shown(shown):
    samples, times_s = slide(trace(minutes=16), 272, 11, seconds=1), np.arange(16 * MINUTE) / 4
    samples["fhr_bpm"][:, 0] *= np.where((times_s > 660) & (times_s % 40 > 20), 0.5 * (shown != "patchy"), 1)
    assert codes(result(samples)) & {"fast_runs", "very_fast_rate"}


@pytest.mark.parametrize("times", [1, 2])
def test_her_pulse_at_a_fetal_rate_is_not_met_doubled_or_once_her_probe_is_off(times):
    samples, hers = trace(minutes=20), trace(minutes=20, seed=5)["fhr_bpm"][:, 0] - 8
    samples["mhr_bpm"], samples["fhr_bpm"][11 * MINUTE :, 0] = hers / times, hers[11 * MINUTE :]
    samples["mhr_bpm"][round(12.5 * MINUTE) :] *= times - 1
    assert {each.verdict for each in result(lost(samples, 15, 16.2)).evaluations[1:]} == {"not_yet"}


@pytest.mark.parametrize("then", ["her pulse", "a stray"])
def test_a_slow_heart_that_is_lost_is_red_whatever_is_heard_in_its_place(then):
    samples = lost(slide(trace(minutes=14), 60, 11), 11.8)
    if then == "her pulse":
        samples["fhr_bpm"][12 * MINUTE :, 0] = samples["mhr_bpm"][12 * MINUTE :]
    else:
        samples["fhr_bpm"][12 * MINUTE + 20 :][:4, 0] = 130
    assert [each.code for each in result(samples).alarms if each.start_s < 13 * 60] == ["slow_rate"]


def test_a_healthy_rate_that_is_halved_for_a_minute_needs_no_review():
    samples = trace(minutes=16)
    samples["fhr_bpm"][11 * MINUTE : 12 * MINUTE, 0] //= 2
    assert "slow_doubled" not in codes(result(samples))


def test_a_restart_does_not_forget_that_the_trace_has_changed(cases, tmp_path):
    samples = read_ctg(cases / "ward/slide_to_mother_no_channel.csv").samples
    ward = Ward().play(samples[: 28 * MINUTE], step=20).crashed(tmp_path)
    assert not ward.play(samples[28 * MINUTE : 34 * MINUTE], step=20).was_green


def test_a_long_recording_that_is_resumed_in_mid_second_can_end_at_once(tmp_path):
    ward = Ward(as_published=True).play(trace(minutes=61)[: 60 * MINUTE + 3], step=40).crashed(tmp_path)
    assert ward.results(tmp_path)[0].verdict == "met"


def test_a_check_that_falls_on_the_mother_lights_no_green():
    samples = trace(minutes=10)
    samples["fhr_bpm"][-48:, 0] = samples["mhr_bpm"][-48:]
    assert result(samples).deciding.reasons == ("false_at_check",)


def test_a_recording_that_is_stopped_as_the_heart_falls_is_not_met():
    assert result(slide(trace(minutes=10.8), 65, 10.4, seconds=10)).verdict == "not_met"
    assert result(lost(trace(minutes=10.8), 10.4)).verdict == "met"


def real(data, name):
    return read_ctg(data / (f"fhrma/DopMHRTrain{name}.fhrm" if name.isdigit() else f"nst/{name}.csv")).samples


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["0321", "0337", "0322", "0338", "f148", "a174", "f452", "0310", "0312", "0317"])
def test_false_signal_and_a_lively_fetus_are_neither_a_slow_heart_nor_decelerations(data, name):
    assert not codes(result(real(data, name))) & {*RESTS_ON_SLOW_SAMPLES, "late_decelerations"}


@pytest.mark.parametrize("name", ["f300", "a073", "a119", "a126", "a178", "0310", "0317"])
def test_a_healthy_fetus_is_met_whatever_its_texture(data, name):
    found = result(real(data, name))
    assert (found.verdict, found.leading) == ("met", ())


@pytest.mark.parametrize(("name", "from_s", "until_s"), [("0308", 790, 880), ("f623", 960, 1340), ("f123", 90, 200)])
def test_a_real_fall_or_a_return_to_rest_stays_the_fetuss(data, name, from_s, until_s):
    found = result(samples := real(data, name))
    assert false_samples(found, len(samples))[4 * from_s : 4 * until_s].mean() < 0.05
    assert "maternal_rate" not in codes(found)


@pytest.mark.parametrize("name", ["f123", "f271"])
def test_a_real_slow_heart_is_red(data, name):
    assert result(real(data, name)).alarms[0].code == "slow_rate"


@pytest.mark.parametrize(("name", "reason"), [("f165", "baseline_in_doubt"), ("f497", "deep_dip")])
def test_square_drops_and_a_brief_deep_dip_are_never_met(data, name, reason):
    found = result(real(data, name))
    assert found.first_met_minute is None and reason in found.evaluations[0].reasons


def test_green_does_not_light_while_a_real_transducer_is_on_the_mother(data):
    assert result(real(data, "0319")[: 30 * MINUTE + 200]).deciding.verdict != "met"


@pytest.mark.parametrize("module", [false_signal, events])
def test_the_numpy_network_gives_what_its_torch_twin_gives(module):
    torch = pytest.importorskip("torch", reason="needs torch, which only the training uses")
    from training import network

    weights = load_weights(module.WEIGHTS_FILE)
    recipe = network.Recipe(module.LAYOUT, *weights["down"].shape, steps=0, batch=0, weight_decay=0, dropout=0)
    twin = network.make_layers(recipe, len(weights["entry"]), len(weights["exit_bias"]))
    network.load(twin, weights)
    features = np.random.default_rng(1).normal(0, 0.5, (1200, len(weights["entry"]))).astype(np.float32)
    expected = network.forward(twin, recipe, torch.from_numpy(features)[None])[0].detach().numpy()
    assert expected.std() > 0.5 and log_odds(features, module.LAYOUT, weights) == pytest.approx(expected, abs=2e-3)
