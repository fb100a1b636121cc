import csv
import json
import shutil

import edfio
import numpy as np
import pytest
from PIL import Image

from appliance import api
from appliance.cli.main import COMMANDS, main
from appliance.ecg.scoring import score
from appliance.simulator.ecg import ecg_seconds
from tests.rig import complaint, ctgbox, ctgbox_json

BEATS_S = np.arange(0.3, 19.9, 0.43)
ECG = np.concatenate(list(ecg_seconds(BEATS_S, 20, 500)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("traces")
    for name in ("healthy", "fast", "twins"):
        assert main(["simulate", "--scenario", name, "--output", str(made / f"{name}.csv")]) == 0
    return made


def run(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0
    return capsys.readouterr().out


def test_the_released_keys(folder):
    (result,) = ctgbox_json("analyze", folder / "healthy.csv", "--extended")
    assert {"file", "fetus", "seconds", "verdict", "first_met_minute", "false_signal_s", "alarms"} < result.keys()
    assert result["evaluations"][0].keys() > {
        *(
            "minute",
            "verdict",
            "reasons",
            "cautions",
            "stv_ms",
            "ltv_ms",
            "basal_bpm",
            "baseline_mean_bpm",
            "movements",
        ),
        *("accelerations", "decelerations", "high_minutes", "low_minutes", "signal_loss_percent"),
    }
    wrobel, romano = result["extended"]["wrobel"], result["extended"]["romano"]
    assert all(
        wrobel[key] > 0
        for key in ("stv_ms", "sti", "stv_yeh", "stv_sd_ms", "stv_fd", "ltv_ms", "lti", "ltv_sd_ms", "ltv_fd")
    )
    assert romano["stft"].keys() == romano["lomb"].keys() == {"vlf", "lf", "hf", "balance"}
    truth = json.loads((folder / "healthy.truth.json").read_text())
    assert len(romano["accelerations"]) >= len(truth["events"]) == 6 and romano["accelerations"][0].keys() > {
        "start_s",
        "end_s",
        "size",
    }


def test_the_printout_gives_each_failed_rule_with_value_and_limit(folder, capsys):
    text = run(capsys, "analyse", folder / "fast.csv", "--weeks", "28", "--exclude", "2:00-3:30")
    for words in (
        "Incomplete",
        "bpm; needs 116 to 160",
        "Excluded",
        "provisional",
        "over 15 bpm",
    ):
        assert words in text


def test_an_excluded_stretch_is_lost(folder):
    (result,) = api.analyse(folder / "healthy.csv", exclude=["2:00-6:00"], as_published=True)
    assert (result["excluded_s"], result["evaluations"][-1]["signal_loss_percent"]) == ([[120, 360]], 25)


def test_a_folder_in_order_with_one_bad_file_and_a_name_that_is_a_formula(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "all")
    (tmp_path / "all/good-for-nothing.csv").write_text("hello")
    shutil.copy(folder / "healthy.csv", tmp_path / "=1+1.csv")
    done = ctgbox("analyse", "all", "=1+1.csv", "--csv", "--extended", code=1, cwd=tmp_path)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [(row["file"], row["verdict"]) for row in rows] == [
        ("all/fast.csv", "incomplete"), ("all/healthy.csv", "met"), ("all/twins.csv", "met"), ("all/twins.csv", "met"),
        ("'=1+1.csv", "met"),
    ]  # fmt: skip
    assert (
        float(rows[0]["wrobel_stv_ms"]) > 0 and done.stderr.count("\n") == 1 and "good-for-nothing.csv" in done.stderr
    )


def test_the_python_call_gives_what_the_command_prints(folder):
    *results, failure = api.analyse([folder, "missing.csv"], weeks="36+2", method="nyboe", workers=1)
    assert results == ctgbox_json("analyse", folder, "--weeks", "36+2", "--method", "nyboe")
    assert failure == {"file": "missing.csv", "error": "missing.csv: No such file or directory"}
    with pytest.raises(ValueError, match="gestation"):
        api.analyse(folder, weeks="many")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("analyse", "no\nsuch.csv"), 1, "no\\nsuch.csv: No such file"),
        (("beats", "README.md", "--rate", "500"), 1, "README.md: "),
        (("simulate", "missing.edf"), 1, "missing.edf"),
        (("analyse", "a.csv", "--weeks", "36.5"), 2, "36+2"),
        (("analyse", "a.csv", "--exclude", "12-15"), 2, "12:00-15:30"),
        (("analyse", "a.csv", "--report", "README.md"), 2, "will not replace"),
        (("run", "--config", "missing.toml"), 2, "missing.toml: No such file"),
        (("run", "--monitor", "same", "--ecg", "same"), 2, "cannot be both"),
        (("recordings", "--data-dir", "nowhere"), 1, "nowhere"),
        (("simulate",), 2, "either"),
        (("dance",), 2, "not a command"),
    ],
)
def test_an_error_is_one_line_and_an_exit_code(arguments, code, words):
    assert words in complaint(*arguments, code=code, cwd=".")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"example:\n  ctgbox {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("".join(f"{value:.1f}\n" for value in ECG), ("--rate", 500)),
        ("".join(f"{at},{value:.1f}\n" for at, value in enumerate(ECG)), ("--rate", 500)),
        (
            "time_s,ecg_uv,remark\ns,uV,\n"
            + "".join(f"{at / 500},{value:.1f},fine\n" for at, value in enumerate(ECG) if not 4000 < at < 4030),
            (),
        ),
        (
            "Bed 3\nms;Other;ECG (mV)\n"
            + "".join(f"{2 * at};0;{value / 1000:.4f}\n".replace(".", ",") for at, value in enumerate(ECG)),
            ("--channel", 2),
        ),
    ],
    ids=["bare", "counted", "missing rows", "spreadsheet"],
)
def test_beats_from_a_table(tmp_path, capsys, text, flags):
    (tmp_path / "ecg.csv").write_text(text)
    found = json.loads(run(capsys, "beats", tmp_path / "ecg.csv", "--json", *flags))
    assert found["rate_hz"] == 500 and score(np.array(found["beats_s"]), BEATS_S, 0.003).f1_percent > 98


def test_beats_from_edf_by_channel_name_with_a_plot_a_consensus_and_a_cut(tmp_path, capsys):
    path = tmp_path / "ecg.edf"
    signals = [
        edfio.EdfSignal(values, 500, label=label, physical_dimension="mV")
        for label, values in (("Flat", np.arange(10_000.0)), ("Scalp", ECG / 1000))
    ]
    edfio.Edf(signals).write(path)
    assert "46 beats, median rate 139.5" in run(
        capsys, "beats", path, "--channel", "scalp", "--plot", tmp_path / "plot.png"
    )
    assert (np.array(Image.open(tmp_path / "plot.png")) == (208, 0, 0)).all(axis=2).sum() > 46 * 20
    scores = [
        json.loads(line) for line in run(capsys, "beats", path, "--channel", 2, "--compare", "--json").splitlines()
    ]
    assert len(scores) == 5 and all(each["against"] == "consensus" and each["f1_percent"] > 95 for each in scores)
    assert "1 Flat, 2 Scalp" in complaint("beats", path, "--channel", "other", code=1)
    path.write_bytes(path.read_bytes()[:-20_500])
    assert "cut short" in complaint("beats", path, "--channel", 2, code=0)


def test_compare_uses_the_reference_beside_the_file(data):
    scores = ctgbox_json("beats", data / "adfecgdb/r08.edf", "--compare")
    assert (scores[0]["detector"], scores[0]["against"], scores[0]["true"] + scores[0]["missed"]) == (
        "matched",
        "reference",
        651,
    )
