"""released.json lists what the first release offered, as its own code reported it. Only ever add to it."""

import hashlib
import json
from pathlib import Path

import pytest

import ctgbox
from appliance import __version__, api
from appliance.cli.main import main
from appliance.config import setting_names
from tests.rig import ctgbox_json

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
STATUS_KEYS = {
    *("running", "recording", "seconds", "fhr_bpm", "verdict", "faults", "lamps", "fhr2_bpm", "weeks"),
    *("evaluated_minute", "concerns", "alarm", "headline", "message", "notice", "counters"),
}
DIGESTED = ("fhrma/DopMHRTrain0308.fhrm", "fhrma/DopMHRTrain0332.fhrm", "ctu-uhb/1001.hea", "morpho/train06.fhr")


def types_of(value, path=""):
    if isinstance(value, dict):
        return {key: kind for name, each in value.items() for key, kind in types_of(each, f"{path}.{name}").items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return types_of(value[0], path)
    return {path.lstrip("."): type(value).__name__}


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    path = tmp_path_factory.mktemp("released") / "healthy.csv"
    assert main(["simulate", "--output", str(path)]) == 0
    return str(path)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    words = capsys.readouterr().out.replace("[", " ").replace("]", " ").split()
    assert [flag for flag in RELEASED["flags"][command] if flag not in words] == []


def test_every_setting():
    assert set(RELEASED["settings"]) <= set(setting_names())


def test_every_key_of_analyse_with_its_type(healthy):
    (found,) = ctgbox_json("analyse", healthy, "--extended", "--weeks", "36")
    assert RELEASED["analyse"].items() <= types_of(found).items()


def test_every_key_of_beats_with_its_type(cases):
    assert RELEASED["beats"].items() <= types_of(ctgbox_json("beats", cases / "ecg/part.hea")[0]).items()


def test_every_key_of_status(rig):
    rig.start("--monitor", rig.cable().path)
    assert STATUS_KEYS | {"findings", "deciding_minute", "as_published"} <= rig.status().keys()


@pytest.mark.parametrize(("flags", "name"), [((), "csv"), (("--extended",), "csv_extended")])
def test_every_column_in_its_place(healthy, capsys, flags, name):
    assert main(["analyse", healthy, "--csv", *flags]) == 0
    assert capsys.readouterr().out.splitlines()[0].split(",")[: len(RELEASED[name])] == RELEASED[name]


def test_every_call_and_argument(healthy):
    arguments = {"weeks": "36+2", "method": "nyboe", "as_published": True, "extended": True, "rate_hz": 4}
    (found,) = api.analyse(paths=healthy, exclude=["1:00-2:00"], baseline_smoothing_s=40, workers=1, **arguments)
    assert (found["verdict"], found["excluded_s"]) == ("met", [[60, 120]])
    assert ctgbox.weighted_event_score is api.weighted_event_score


@pytest.mark.parametrize("method", ["wolf", "nyboe"])
def test_as_published_gives_the_same_evaluations(data, method):
    """`make benchmark ONLY=agreement` compares every recording."""
    found = api.analyse([data / name for name in DIGESTED], method=method, as_published=True, workers=1)
    text = json.dumps([each["evaluations"] for each in found], sort_keys=True)
    text = text.replace(f'"version": "{__version__}"', '"version": "0.1.0"')  # as the releases stamped them
    assert hashlib.sha256(text.encode()).hexdigest() == RELEASED["digests"][method]
