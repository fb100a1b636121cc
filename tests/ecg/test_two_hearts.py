"""The mother on a scalp lead, abdominal leads, sick rhythms, and the files that people have."""

import csv
import json
import shlex
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

import ctgbox
from appliance.assessor.whole import assess
from appliance.cli.main import main
from appliance.ecg.detectors import make_detector
from appliance.ecg.scoring import score
from appliance.ecg.whose import judge, two_hearts
from appliance.files.signal.ecg import open_ecg
from appliance.trace.options import Options
from appliance.trace.samples import Trace, make_samples
from benchmarks import abdominal, hearts, no_heart

HZ = hearts.HZ


@pytest.fixture(scope="module")
def scalp(data):
    return hearts.load(data / "adfecgdb/r01.edf")


@pytest.fixture(scope="module")
def blunt_scalp(data):
    return hearts.load(data / "adfecgdb/r04.edf")


@pytest.fixture(scope="module")
def abdomen(data):
    leads, beats_s = hearts.load(data / "adfecgdb/r08.edf", abdominal=True)
    return leads[: 40 * HZ], beats_s[beats_s < 40]


@pytest.fixture(scope="module")
def mixed(data, scalp):
    return {height: rest for height, *rest in hearts.mixtures([scalp], [next(hearts.adults(data))])}


def f1(found, beats_s, tolerance_s=0.02):
    return score(np.array(found["beats_s"]), beats_s, tolerance_s).f1_percent


@pytest.mark.parametrize("height", [0.75, 1.5, 3])
def test_both_hearts_are_followed_and_a_fetus_that_stops_gives_no_beats(mixed, height):
    fetus, hers, beats_s = mixed[height]
    found = ctgbox.find_beats(fetus + hers, HZ)
    assert f1(found, beats_s) > 97 and 55 < len(found["maternal_beats_s"]) < 110
    assert max(ctgbox.find_beats(hearts.stopping(fetus) + hers, HZ)["beats_s"]) < 20.5


@pytest.mark.parametrize("height", [0.18, 0.22])
def test_a_faint_heart_that_beat_beside_the_fetus_does_not_take_its_place(scalp, blunt_scalp, height):
    """It has a fetus's shape and rate, so only having been there before the loss tells against it."""
    fetus, other = blunt_scalp[0][: 40 * HZ, 0], scalp[0][60 * HZ : 100 * HZ, 0]
    assert 19 < max(ctgbox.find_beats(hearts.stopping(fetus) + height * other, HZ)["beats_s"]) < 20.5


@pytest.mark.parametrize("name", hearts.RHYTHMS)
def test_every_beat_of_a_sick_rhythm(scalp, blunt_scalp, name):
    for record in (scalp, blunt_scalp):
        microvolts, beats_s = hearts.in_rhythm(name, record)
        assert f1(ctgbox.find_beats(microvolts, HZ), beats_s) > 97


@pytest.mark.parametrize("unit", [1, 1e-6, 300])
@pytest.mark.parametrize("leads", [slice(None), slice(3, 4)])
def test_abdominal_leads_in_any_unit(abdomen, leads, unit):
    found = ctgbox.find_beats(abdomen[0][:, leads] * unit, HZ, lead="abdominal")
    assert f1(found, abdomen[1], 0.05) > 97 and not found["warnings"]


def test_a_clear_fetal_beat_that_falls_on_the_mothers_is_found(data):
    leads, beats_s = hearts.load(data / "adfecgdb/r01.edf", abdominal=True)
    found_s = np.array(ctgbox.find_beats(leads[190 * HZ : 216 * HZ], HZ, lead="abdominal")["beats_s"]) + 190
    assert all(np.abs(found_s - beat_s).min() < 0.02 for beat_s in beats_s[(beats_s > 205) & (beats_s < 215)])


def test_an_abdominal_lead_without_the_flag_is_named_as_one(abdomen):
    assert "--lead abdominal" in ctgbox.find_beats(abdomen[0][:, 0], HZ)["warnings"][0]


@pytest.mark.parametrize("lead", ["scalp", "abdominal"])
def test_an_adult_alone_gives_no_fetal_beat_and_says_why(mixed, lead):
    found = ctgbox.find_beats(mixed[1.5][1], HZ, lead=lead)
    assert found["beats_s"] == [] and "adult" in found["warnings"][-1]


@settings(max_examples=6)
@given(st.booleans(), st.lists(st.integers(0, 20 * HZ), max_size=40).map(sorted))
def test_chunking_changes_no_beat_of_either_heart(abdomen, mixed, on_abdomen, cuts):
    rows = (abdomen[0] if on_abdomen else (mixed[1.5][0] + mixed[1.5][1])[:, None])[: 20 * HZ]

    def beats(parts):
        detector = make_detector("matched", HZ, abdominal_leads=4 * on_abdomen)
        fetal = [beat for part in parts for beat in detector.feed(part)] + detector.finish()
        return [[beat.seconds for beat in each] for each in (fetal, detector.maternal_beats())]

    for pieces, whole in zip(beats(np.split(rows, cuts)), beats([rows]), strict=True):
        assert len(whole) > 15 and pieces == pytest.approx(whole, abs=1e-6)


def test_every_case_gives_its_beats(cases, capsys):
    wrong = []
    for name, expected in json.loads((cases / "ecg/expected.json").read_text()).items():
        assert main(["beats", str(cases / "ecg" / name), "--json", *shlex.split(expected["flags"])]) == 0
        found = score(np.array(json.loads(capsys.readouterr().out)["beats_s"]), np.array(expected["beats_s"]))
        wrong += [name] if found.missed or found.false else []
    assert wrong == []


def test_beats_as_a_table(cases, capsys):
    assert main(["beats", str(cases / "ecg/part.hea"), "--csv"]) == 0
    assert len(list(csv.DictReader(capsys.readouterr().out.splitlines()))) == 18


@pytest.mark.parametrize("worth_following", [two_hearts.WORTH_FOLLOWING, 0])
def test_a_faint_mother_never_gets_the_rate_of_the_fetal_p_waves(data, monkeypatch, worth_following):
    """In this lead she is a quarter of the fetus's height, at 75 to 100 bpm, and fades in the third minute."""
    for module in (judge, two_hearts):
        monkeypatch.setattr(module, "WORTH_FOLLOWING", worth_following)
    monkeypatch.setattr("appliance.ecg.follow.by_beat.CALM_MISFIT_SHARE", 0)  # so that she is sought
    monkeypatch.setattr(two_hearts, "MOTHER_CONTRAST", two_hearts.MOTHER_CONTRAST * bool(worth_following))
    monkeypatch.setattr(judge, "QRS_SHARE", min(worth_following, judge.QRS_SHARE))
    found = ctgbox.find_beats(hearts.load(data / "adfecgdb/r04.edf")[0][:, 0], HZ)
    intervals_s = np.diff(found["maternal_beats_s"])
    assert intervals_s[intervals_s < 60 / 115].sum() < 20 and (intervals_s > 0.05).all()
    assert len(intervals_s) > 100 if worth_following == 0 else not found["warnings"]


def test_a_faint_mother_of_a_like_shape_does_not_take_over_from_a_fetus_that_stops(data):
    her_record = next(islice(hearts.adults(data), 19, None))
    mixtures = hearts.mixtures([hearts.load(data / "adfecgdb/r04.edf")], [her_record] * 2)
    height, fetus, hers, _ = list(mixtures)[4]
    assert height == 0.3 and 19 < max(ctgbox.find_beats(hearts.stopping(fetus) + hers, HZ)["beats_s"]) < 21.5


@pytest.fixture(scope="module")
def adults(data):
    names = sorted(path.stem for path in data.glob("mitdb/*.hea"))
    return dict(zip(names, hearts.adults(data, paced=True), strict=True))


@pytest.mark.parametrize(
    ("name", "height", "bpm"), [("101", 0.1, 0), ("115", 0.25, 120), ("220", 0.05, 140), ("205", 0.75, 140)]
)
def test_a_mother_with_a_sharp_qrs_neither_follows_a_dead_fetus_nor_passes_alone(scalp, adults, name, height, bpm):
    assert not hearts.goes_on(scalp, adults[name], height, bpm)
    assert not hearts.passes_alone(adults[name], bpm)


def test_a_heart_that_is_turned_down_is_named_in_the_warnings(adults):
    found = ctgbox.find_beats(hearts.at_rate(adults["220"], 140, 30), HZ)
    assert not found["beats_s"] and any("may be the mother's" in each for each in found["warnings"])


def test_a_fetus_that_returns_slow_with_another_shape_is_followed(data, scalp):
    leads, beats_s = hearts.load(data / "adfecgdb/r04.edf")
    gone = hearts.stopping(scalp[0][: 23 * HZ, 0])
    lead = np.concatenate((gone, gone[-1] + hearts.quickened((leads[:, 0], beats_s), 65, 30)))
    assert sum(each > 23 for each in ctgbox.find_beats(lead, HZ)["beats_s"]) >= 30


def test_the_knocks_of_a_moving_electrode_are_no_adult(data):
    knocks = np.load(data / "noise/em.npy").astype(float)[: 8 * 60 * 360]
    assert make_detector("matched", 360, adult=True).feed(knocks) == []


@pytest.mark.parametrize("gain", hearts.MOVED_GAINS)
def test_a_fetus_is_followed_again_soon_after_its_electrode_was_moved(data, scalp, gain):
    assert hearts.found_again_s(scalp, hearts.load(data / "adfecgdb/r08.edf"), gain) <= 10


@pytest.mark.parametrize("name", ["b92", "b18", "b26"])
def test_no_run_at_half_the_rate_is_trusted(data, name):
    bpm = abdominal.file_rates_bpm(data / f"abdominal/{name}.hea")
    assert 130 < np.median(bpm[bpm > 0]) < 150 and abdominal.longest_halved_s(bpm) == 0


@pytest.mark.parametrize("fast_until_s", [0, 20])
def test_a_heart_that_is_truly_at_half_the_rate_is_found_on_the_abdomen(scalp, adults, fast_until_s):
    beats_s = scalp[1][scalp[1] < 59]
    kept_s = beats_s[(beats_s < fast_until_s) | (np.arange(len(beats_s)) % 2 == 0)]
    fetus = np.random.default_rng(1).normal(0, 2, 60 * HZ)
    for place in (kept_s[1:] * HZ).astype(int):
        qrs = scalp[0][place - 60 : place + 60, 0]
        fetus[place - 60 : place + 60] += qrs - np.linspace(qrs[0], qrs[-1], len(qrs))
    hers = hearts.at_rate(adults["101"], 90, 60)
    lead = fetus + 4 * hers * hearts.height_of(fetus, kept_s) / np.ptp(hers)
    bpm = abdominal.rates_bpm(abdominal.find_beats([lead[:, None]], HZ, lead="abdominal"), 60)[4 * 50 : 4 * 58]
    assert (bpm > 0).mean() > 0.7 and np.median(bpm[bpm > 0]) == pytest.approx(64, abs=4)


def test_chest_leads_do_not_drown_a_faint_fetus(data):
    leads = next(open_ecg(data / "abdominal/ecgca896.edf", abdominal=True).blocks())[: 40 * HZ]
    assert len(ctgbox.find_beats(leads, HZ, lead="abdominal")["beats_s"]) > 70


def test_a_real_arrhythmia_keeps_its_early_beats_and_is_called(data):
    ecg = open_ecg(data / "abdominal/ARR_07.hea", abdominal=True)
    leads = np.concatenate(list(ecg.blocks()))[: round(200 * ecg.rate_hz)]
    bpm = abdominal.rates_bpm(abdominal.find_beats([leads], ecg.rate_hz, lead="abdominal"), 200)
    (result,) = assess(Trace(make_samples(bpm)), Options())
    assert "irregular_rhythm" in [each.code for each in result.findings]


def test_a_heart_too_fast_to_be_followed_on_the_abdomen_is_not_halved(scalp, adults):
    fetus, beats_s = hearts.in_rhythm("280 bpm", scalp)
    hers = hearts.at_rate(adults["101"], 0, hearts.RHYTHM_S)
    lead = fetus + 4 * hers * hearts.height_of(fetus, beats_s) / np.ptp(hers)
    bpm = abdominal.rates_bpm(abdominal.find_beats([lead[:, None]], HZ, lead="abdominal"), hearts.RHYTHM_S)
    assert ((bpm > 0) & (bpm < 200)).sum() < 8


def restless_heart(beats_s, length, change, rng):
    """A minute on four leads at 500 Hz. Its three vectors change from beat to beat, so subtraction leaves some."""

    def wave(at_s, width_s):
        return np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2)

    mixing, leads = rng.normal(size=(3, 4)), np.zeros((60 * 500, 4))
    for beat_s in beats_s:
        near = np.arange(round((beat_s - 0.4) * 500), round((beat_s + 0.5) * 500))
        since_s = (near / 500 - beat_s) / length
        vectors = (
            wave(0, 0.01) - 0.25 * wave(0.025, 0.009) + 0.2 * wave(0.25, 0.04),
            wave(-0.012, 0.009) - wave(0.014, 0.01) + 0.1 * wave(-0.15, 0.025),
            wave(0.006, 0.007) - 0.5 * wave(-0.02, 0.008),
        )
        leads[near] += np.transpose(vectors) * (1 + change * rng.normal(size=3)) @ mixing
    return leads


@pytest.mark.parametrize("seed", range(3))
def test_what_is_left_of_a_fast_mother_does_not_go_on_after_the_fetus(seed):
    rng = np.random.default_rng(seed)
    hers = restless_heart(np.cumsum(rng.normal(60 / 125, 0.004, 122))[1:], 1, 0.15, rng)
    fetus = restless_heart(np.cumsum(rng.normal(60 / 143, 0.003, 59))[1:], 0.45, 0.02, rng)
    found_s = ctgbox.find_beats(100 * hers + 30 * fetus + rng.normal(size=hers.shape), 500, lead="abdominal")["beats_s"]
    assert len(found_s) > 50 and max(found_s) < 26


@pytest.mark.parametrize("at", [0, 5, 9, 15, 21, 24, 29, 33])
def test_hum_spikes_pumps_and_loose_leads_give_no_fetal_beat(at):
    name, lead = next(islice(no_heart.interference(), at, None))
    assert no_heart.fetal_beats(lead[: 20 * HZ]) == (0, 0), name


def test_a_pacemakers_spikes_give_no_fetal_beat(adults):
    for name, lead in no_heart.paced([adults["109"]]):
        assert no_heart.fetal_beats(lead[: 15 * HZ]) == (0, 0), name


def test_a_very_small_fetus_is_not_taken_for_spikes(data):
    leads = next(open_ecg(data / "abdominal/ecgca154.edf", abdominal=True).blocks())[: 20 * HZ]
    assert len(ctgbox.find_beats(leads, HZ, lead="abdominal")["beats_s"]) > 45


def test_a_burst_of_muscle_noise_is_no_second_heart(data, scalp):
    noise = resample_poly(np.load(data / "noise/ma.npy").astype(float), 25, 9)[-300 * HZ :]
    noise *= hearts.height_of(scalp[0][:, 0], scalp[1]) / 8**0.5 / noise.std()
    found = ctgbox.find_beats((scalp[0][:, 0] + noise)[: 100 * HZ], HZ)
    assert f1(found, scalp[1][scalp[1] < 100]) > 97 and not found["maternal_beats_s"]


def test_a_bigeminy_that_fades_and_stops_gives_the_same_beats_as_it_comes(cases):
    ecg = open_ecg(cases / "readers/bigeminy_fades_then_stops.edf")
    rows, step = np.concatenate(list(ecg.blocks())), round(ecg.rate_hz / 2)
    whole, pieces = (
        abdominal.find_beats(parts, ecg.rate_hz).beats_s
        for parts in ([rows], np.split(rows, range(step, len(rows), step)))
    )
    assert len(whole) > 20 and pieces == pytest.approx(whole, abs=2e-5)


@pytest.mark.parametrize(("blunt", "name", "height"), [(False, "115", 1.5), (True, "112", 3)])
def test_both_hearts_are_told_apart_again_after_the_lead_was_off(scalp, blunt_scalp, adults, blunt, name, height):
    (leads, beats_s), hers = blunt_scalp if blunt else scalp, hearts.at_rate(adults[name], 0, 60)
    lead = leads[: 60 * HZ, 0] + height * hers * hearts.height_of(leads[:, 0], beats_s) / hearts.height_of(
        *adults[name]
    )
    lead[20 * HZ : 30 * HZ] = np.nan
    lead[30 * HZ :] *= 0.4
    assert f1(ctgbox.find_beats(lead, HZ), beats_s[(beats_s < 20) | ((beats_s > 30) & (beats_s < 60))]) > 93


def test_a_blunt_fetus_is_no_step_at_a_rate_that_is_not_thinned(blunt_scalp):
    found = ctgbox.find_beats(resample_poly(blunt_scalp[0][: 20 * HZ, 0], 2, 5), 400)
    assert f1(found, blunt_scalp[1][blunt_scalp[1] < 20]) > 98


def test_one_lost_abdominal_lead_does_not_silence_the_rest(abdomen):
    found = ctgbox.find_beats(abdomen[0] * [np.nan, 1, 1, 1], HZ, lead="abdominal")
    assert f1(found, abdomen[1], 0.05) > 97
