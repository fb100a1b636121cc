"""The mother, the twin, and decelerations that masking or a dropout could hide."""

import numpy as np
import pytest

from appliance.files.signal.ctg import read_ctg
from appliance.trace.samples import Flag, Source, set_flag
from benchmarks.illness import ILLNESSES
from tests.patients import MINUTE, Ward, codes, result, results, trace, with_rate


def reasons(samples, **options):
    return result(samples, **options).evaluations[-1].reasons


def dip(samples, bottom_bpm, slide_s, minutes=2.5, start=4 * MINUTE):
    seconds = (np.arange(len(samples)) - start) / 4
    depth = np.clip(np.minimum(seconds, minutes * 60 - seconds) / slide_s, 0, 1)
    return with_rate(samples, samples["fhr_bpm"][:, 0] * (1 - depth) + bottom_bpm * depth)


def test_the_mothers_pulse_is_masked_and_is_no_deceleration():
    samples = trace()
    samples["fhr_bpm"][4 * MINUTE : 6 * MINUTE, 0] = samples["mhr_bpm"][4 * MINUTE + 24 : 6 * MINUTE + 24]
    found = result(samples)
    assert found.false_signal_s == ((pytest.approx(240, abs=1), pytest.approx(360, abs=1)),)
    assert (found.verdict, found.deciding.decelerations) == ("met", 0)
    assert found.deciding.signal_loss_percent == pytest.approx(12.5, abs=1.5)
    assert result(samples, as_published=True).false_signal_s == ()


@pytest.mark.parametrize("method", ["wolf", "nyboe"])
@pytest.mark.parametrize(
    ("bottom", "slide_s", "mother_recorded"),
    [("mother", 20, True), ("mother", 20, False), ("half", 20, True), ("half", 20, False), ("half", 0.1, True)],
)
def test_masking_never_hides_a_real_deceleration(bottom, slide_s, mother_recorded, method):
    samples = trace()
    dip(samples, samples["mhr_bpm"] if bottom == "mother" else samples["fhr_bpm"][:, 0] / 2.1, slide_s)
    samples["mhr_bpm"] = (samples["mhr_bpm"] + 15 * (bottom == "half")) * mother_recorded
    found = result(samples, method=method)
    assert found.first_met_minute is None and "large_decelerations" in found.deciding.reasons


@pytest.mark.parametrize("bottom", ["mother", 105])
def test_dropouts_do_not_break_a_deceleration_into_harmless_pieces(bottom):
    samples = trace()
    dip(samples, samples["mhr_bpm"] if bottom == "mother" else bottom, 10, minutes=4)
    samples["fhr_bpm"][4 * MINUTE + 60 : 7 * MINUTE + 180].reshape(-1, 120, 2)[:, :70] = 0
    assert max(result(samples).deciding.lost_beats) > 100


@pytest.mark.parametrize("method", ["wolf", "nyboe"])
def test_a_baseline_that_sinks_into_a_deceleration_does_not_shrink_it(data, method):
    """Five minutes that fall from 138 to 60 bpm. As published, wolf makes it 82 lost beats and passes the trace."""
    last = result(read_ctg(data / "fhrma/DopMHRTrain0308.fhrm").samples, method=method).deciding
    assert last.minute == 30 and max(last.lost_beats) > 100 and "large_decelerations" in last.reasons


@pytest.mark.parametrize(("number", "minute"), [("0314", 14), ("0323", 10)])
def test_a_dropout_does_not_turn_a_slide_to_the_mothers_rate_into_a_jump(data, number, minute):
    """Each of these traces loses its signal for some seconds just as the rate is made to fall."""
    samples = read_ctg(data / f"fhrma/DopMHRTrain{number}.fhrm").samples
    samples = samples[np.argmax(samples["fhr_bpm"][:, 0] > 0) :]
    ill = ILLNESSES["one long fall"](samples, minute * MINUTE + 40, np.random.default_rng(1))
    assert max(result(ill[: (minute + 6) * MINUTE]).evaluations[-1].lost_beats) > 100


@pytest.mark.parametrize("lost_min", [0, 3])
def test_a_large_deceleration_does_not_end_where_the_signal_does(lost_min):
    samples = dip(trace(minutes=30), 75, 10, minutes=1.4)
    samples["fhr_bpm"][5 * MINUTE + 50 : (5 + lost_min) * MINUTE + 50] = 0
    found = result(samples)
    assert (max(found.deciding.lost_beats) > 100) is bool(lost_min) and "large_decelerations" in codes(found)


def test_a_dip_out_of_a_gap_counts_unless_the_monitor_explains_it():
    samples = dip(trace(), 80, 0.1)
    samples["mhr_bpm"], samples["fhr_bpm"][4 * MINUTE - 40 : 4 * MINUTE + 1] = 0, 0
    assert "large_decelerations" in reasons(samples)
    set_flag(samples[4 * MINUTE : 6 * MINUTE + 120], Flag.COINCIDENCE)
    assert reasons(samples) == ()


@pytest.mark.parametrize("slide_s", [0.1, 30])
@pytest.mark.parametrize("bottom", ["mother", "half"])
def test_a_slow_rate_raises_red_unless_it_jumped_to_her_pulse(bottom, slide_s):
    samples = trace(minutes=18)
    dip(samples, samples["mhr_bpm"] if bottom == "mother" else 69, slide_s, minutes=99, start=11 * MINUTE)
    jumped_to_her = (bottom, slide_s) == ("mother", 0.1)
    assert ("fetus_not_heard" if jumped_to_her else "slow_rate") in codes(result(samples))


@pytest.mark.parametrize(("minutes", "guarded"), [(4, False), (7, True)])
def test_following_the_mother_for_30_percent_of_the_record(minutes, guarded):
    samples = trace(minutes=20)
    samples["fhr_bpm"][MINUTE : (1 + minutes) * MINUTE, 0] = samples["mhr_bpm"][MINUTE : (1 + minutes) * MINUTE]
    assert ("maternal_rate" in reasons(samples)) is guarded


@pytest.mark.parametrize(
    ("flag", "reason"),
    [
        (Flag.COINCIDENCE, "maternal_rate"),
        (Flag.TWIN_OFFSET, "twin_offset"),
        (Flag.SECOND_TRANSDUCER, "second_heart_missing"),
    ],
)
def test_the_monitors_flags(flag, reason):
    samples = trace(minutes=10)
    set_flag(samples[-120:], flag)
    assert reason in reasons(samples)
    assert reasons(samples, as_published=True) == ()


@pytest.mark.parametrize(("bpm", "seconds", "guarded"), [(10.25, 30, True), (10, 60, False), (40, 20, False)])
def test_the_two_ports_disagree(bpm, seconds, guarded):
    samples = trace(minutes=10)
    samples["source"][:, 0], samples["replaced_bpm"] = Source.ECG_BOARD, samples["fhr_bpm"][:, 0]
    samples["replaced_bpm"][-4 * seconds :] -= bpm
    assert ("sources_disagree" in reasons(samples)) is guarded


def test_cautions_become_guards_by_a_setting():
    samples = trace(minutes=10)
    set_flag(samples, Flag.INTRAUTERINE)
    lenient = result(samples, None).deciding
    assert (lenient.verdict, lenient.cautions) == ("met", ("gestation_not_set", "labour"))
    strict = result(samples, None, require_gestation=True, labour_withholds_met=True).deciding
    assert (strict.verdict, strict.reasons, strict.cautions) == ("not_yet", ("labour", "gestation_not_set"), ())


def test_twins_are_judged_apart_and_without_movements():
    first, second = results(trace("twins"))
    assert (first.verdict, second.verdict) == ("met", "met")
    assert second.deciding.basal_bpm - first.deciding.basal_bpm == pytest.approx(10, abs=4)
    assert first.deciding.movements == 0


@pytest.mark.parametrize("ill", [0, 1])
def test_one_healthy_twin_never_lights_green_for_both(ill):
    samples = with_rate(trace("twins"), trace("flat")["fhr_bpm"][:, 0] + 12, channel=ill)
    assert [each.verdict == "met" for each in results(samples)] == [ill != 0, ill != 1]
    assert not Ward().play(samples).was_green


@pytest.mark.parametrize(("together", "fetuses"), [(39, 1), (40, 2)])
def test_twins_from_ten_seconds_together(together, fetuses):
    samples = trace(minutes=2)
    samples["fhr_bpm"][:together, 1] = 155
    assert len(results(samples)) == fetuses


def test_a_singleton_on_channel_2_is_fetus_1_until_a_twin_appears():
    samples = trace("twins")
    samples["fhr_bpm"][: 13 * MINUTE, 0] = 0
    assert (result(samples[: 13 * MINUTE]).fetus, result(samples[: 13 * MINUTE]).verdict) == (1, "met")
    assert [[each.minute for each in found.evaluations] for found in results(samples)] == [[14, 16], [10, 12, 14, 16]]
    ward = Ward().play(samples[: 13 * MINUTE + 44])
    assert ward.was_green and ward.lamps.green == "off"


@pytest.mark.parametrize(("afterwards", "ends"), [("probe off", False), ("rates differ", True), ("changes back", True)])
def test_following_her_ends_only_when_the_fetus_is_seen_again(afterwards, ends):
    samples = trace(minutes=20)
    hers = trace(minutes=20, seed=5)["fhr_bpm"][:, 0] - 25
    samples["mhr_bpm"] = hers
    on_her = slice(11 * MINUTE, 16 * MINUTE if afterwards == "changes back" else None)
    samples["fhr_bpm"][on_her, 0] = hers[on_her]
    samples["mhr_bpm"][14 * MINUTE :] = 75 if afterwards == "rates differ" else 0
    last = [each for each in result(samples).findings if each.code == "maternal_rate"][-1]
    assert (last.end_s is not None) is ends


def test_a_setting_withholds_green_without_her_pulse():
    samples = trace(minutes=10)
    assert result(samples, require_maternal_pulse=True).verdict == "met"
    samples["mhr_bpm"] = 0
    assert (result(samples).verdict, result(samples, require_maternal_pulse=True).verdict) == ("met", "incomplete")
