"""The mother on a scalp lead, abdominal leads, sick rhythms, and the files that people have."""

import csv
import json
import shlex
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctgbox
from appliance.cli.main import main
from appliance.ecg.detectors import make_detector
from appliance.ecg.scoring import score
from appliance.ecg.trains import mother
from benchmarks import hearts

HZ = hearts.HZ


@pytest.fixture(scope="module")
def scalp(data):
    return hearts.load(data / "adfecgdb/r01.edf")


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


@pytest.mark.parametrize("name", hearts.RHYTHMS)
def test_every_beat_of_a_sick_rhythm(scalp, name):
    microvolts, beats_s = hearts.in_rhythm(name, scalp)
    assert f1(ctgbox.find_beats(microvolts, HZ), beats_s) > 98


@pytest.mark.parametrize("unit", [1, 1e-6, 300])
@pytest.mark.parametrize("leads", [slice(None), slice(3, 4)])
def test_abdominal_leads_in_any_unit(abdomen, leads, unit):
    found = ctgbox.find_beats(abdomen[0][:, leads] * unit, HZ, lead="abdominal")
    assert f1(found, abdomen[1], 0.05) > 97 and not found["warnings"]


def test_an_abdominal_lead_without_the_flag_is_named_as_one(abdomen):
    assert "--lead abdominal" in ctgbox.find_beats(abdomen[0][:, 0], HZ)["warnings"][0]


@pytest.mark.parametrize("lead", ["scalp", "abdominal"])
def test_an_adult_alone_gives_no_fetal_beat_and_says_why(mixed, lead):
    found = ctgbox.find_beats(mixed[1.5][1], HZ, lead=lead)
    assert found["beats_s"] == [] and "adult" in found["warnings"][-1]


@settings(max_examples=6)
@given(st.booleans(), st.lists(st.integers(0, 20 * HZ), max_size=40).map(sorted))
def test_chunking_changes_no_beat_of_either_heart(abdomen, mixed, abdominal, cuts):
    rows = (abdomen[0] if abdominal else (mixed[1.5][0] + mixed[1.5][1])[:, None])[: 20 * HZ]

    def beats(parts):
        detector = make_detector("matched", HZ, abdominal_leads=4 * abdominal)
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


@pytest.mark.parametrize("worth_following", [mother.WORTH_FOLLOWING_SHARE, 0])
def test_a_faint_mother_never_gets_the_rate_of_the_fetal_p_waves(data, monkeypatch, worth_following):
    """In this lead she is a quarter of the fetus's height, at 75 to 100 bpm, and fades in the third minute."""
    monkeypatch.setattr(mother, "WORTH_FOLLOWING_SHARE", worth_following)
    monkeypatch.setattr(mother, "STILL_WORTH_SHARE", 0)
    found = ctgbox.find_beats(hearts.load(data / "adfecgdb/r04.edf")[0][:, 0], HZ)
    intervals_s = np.diff(found["maternal_beats_s"])
    assert intervals_s[intervals_s < 60 / 115].sum() < 20 and (intervals_s > 0.05).all()
    assert len(intervals_s) > 100 if worth_following == 0 else not found["warnings"]


def test_a_faint_mother_of_a_like_shape_does_not_take_over_from_a_fetus_that_stops(data):
    her_record = next(islice(hearts.adults(data), 19, None))
    mixtures = hearts.mixtures([hearts.load(data / "adfecgdb/r04.edf")], [her_record] * 2)
    height, fetus, hers, _ = list(mixtures)[4]
    assert height == 0.3 and 19 < max(ctgbox.find_beats(hearts.stopping(fetus) + hers, HZ)["beats_s"]) < 21.5
