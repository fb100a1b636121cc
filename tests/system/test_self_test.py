import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import appliance
from appliance.cli.main import main
from appliance.daemon import self_tester
from appliance.daemon.self_tester import IDLE_FIRST_S, SelfTester
from appliance.findings.finding import Finding
from appliance.selftest.answers import KNOWN_FILE
from appliance.system import control
from appliance.system.self_test_record import SelfTestRecord
from tests.patients import Ward, trace
from tests.rig import ctgbox, stop, until

# A line for each release. Answers that have changed need a new line, and so a new version.
ANSWERS_BY_VERSION = {
    "0.3.0": "acd31259b74d",
    "0.3.1": "ac56be5c16ec",
    "0.4.0": "d108e09eb76b",
    "0.4.1": "f4279c0e3f06",
    "0.4.2": "52a4d1de6622",
    "0.4.3": "a4e23404b8ee",
    "0.4.4": "e43f5a48e875",
    "0.4.5": "a9ac3421cc83",
    "0.4.6": "3e9868346778",
    "0.5.0": "ae5d0e02f036",
}


def test_known_answers_change_only_with_the_version():
    assert json.loads(KNOWN_FILE.read_text())["version"] == appliance.__version__
    assert hashlib.sha256(KNOWN_FILE.read_bytes()).hexdigest()[:12] == ANSWERS_BY_VERSION[appliance.__version__]


def test_the_known_answers_are_the_right_ones():
    known = json.loads(KNOWN_FILE.read_text())
    assert (known["healthy: verdict"], known["healthy: lamps"]) == ("met", ["white", "green"])
    assert known["slow: verdict"] == "not_met" and "red" in known["slow: lamps"] and "green" not in known["slow: lamps"]


def test_a_wrong_weight_limit_or_sum_fails_it(tmp_path):
    copy = Path(shutil.copytree(Path(appliance.__file__).parent, tmp_path / "appliance"))
    for name, right, wrong in (
        ("findings/table.toml", "patchy_s = 40", "patchy_s = 41"),
        ("dawes_redman/sinusoid.py", "MIN_AMPLITUDE_BPM = 2.0", "MIN_AMPLITUDE_BPM = 200"),
        ("trace/samples.py", "MS_PER_MINUTE = 60_000", "MS_PER_MINUTE = 61_000"),
    ):
        text = (copy / name).read_text()
        assert right in text
        (copy / name).write_text(text.replace(right, wrong))
    with (copy / "watch/events.npz").open("ab") as file:
        file.write(b"\0")
    done = subprocess.run([sys.executable, "-m", "appliance", "selftest"], cwd=tmp_path, capture_output=True, text=True)
    named = ("FAILED", "limits", "of appliance.dawes_redman", "of events", "STV")
    assert done.returncode == 1 and [each for each in named if each not in done.stdout] == []


def test_the_buttons_run_it_and_the_diagnosis_has_its_result(rig):
    prelude = "from appliance.daemon import self_tester; self_tester.LOWEST_PRIORITY = 0  # or other tests starve it"
    daemon = rig.start("--monitor", rig.cable().path, prelude=prelude)
    for button in ("OK", "OK", "OK", "OK", "UP"):
        assert control.ask(rig.data_dir, {"request": "press", "button": button})["done"]
    assert until(lambda: SelfTestRecord.load(rig.data_dir), 120).failures == []
    assert rig.status()["lamps"]["green"] == "off" and rig.status()["recording"] is None
    stop(daemon)
    ctgbox("export", "--data-dir", rig.data_dir, rig.folder / "out")
    assert "Self-test passed" in (rig.folder / "out/diagnosis.html").read_text()


@pytest.mark.parametrize(("version", "runs"), [("0.0.1", True), (appliance.__version__, False)])
def test_it_runs_once_for_each_version_and_gives_way_to_a_recording(tmp_path, monkeypatch, version, runs):
    monkeypatch.setattr(self_tester, "COMMAND", ("sleep", "60"))
    SelfTestRecord.now(version, []).save(tmp_path)
    tester = SelfTester(tmp_path, 0)
    tester.step(IDLE_FIRST_S, is_recording=False)
    assert ("running" in tester.words) == runs
    tester.step(IDLE_FIRST_S + 1, is_recording=True)
    tester.step(IDLE_FIRST_S + 2, is_recording=False)
    assert "running" not in tester.words and not tester.faults


@pytest.mark.parametrize(("signal", "fails"), [("TERM", False), ("KILL", False), ("SEGV", True)])
def test_a_test_that_is_stopped_from_outside_has_not_failed_but_one_that_crashes_has(
    tmp_path, monkeypatch, signal, fails
):
    monkeypatch.setattr(self_tester, "COMMAND", ("sh", "-c", f"ulimit -c 0; kill -{signal} $$"))
    tester = SelfTester(tmp_path, 0)
    until(lambda: tester.step(IDLE_FIRST_S, is_recording=False) or "running" in tester.words)
    until(lambda: tester.step(IDLE_FIRST_S, is_recording=False) or "running" not in tester.words)
    assert bool(tester.faults) == bool(SelfTestRecord.load(tmp_path)) == fails


def test_a_test_that_hangs_has_failed(tmp_path, monkeypatch):
    monkeypatch.setattr(self_tester, "COMMAND", ("sleep", "60"))
    tester = SelfTester(tmp_path, 0)
    for now_s in (IDLE_FIRST_S, IDLE_FIRST_S + self_tester.LONGEST_S + 1):
        assert not tester.faults
        tester.step(now_s, is_recording=False)
    assert tester.faults and "FAILED" in tester.words


def test_a_failure_is_tried_again_at_the_next_start_and_doctor_names_it(tmp_path, monkeypatch, capsys):
    SelfTestRecord.now(appliance.__version__, ["no room"]).save(tmp_path)
    main(["doctor", "--data-dir", str(tmp_path), str(tmp_path / "no-port")])
    assert "no room" in capsys.readouterr().out
    monkeypatch.setattr(
        self_tester, "COMMAND", ("echo", json.dumps(vars(SelfTestRecord.now(appliance.__version__, []))))
    )
    tester = SelfTester(tmp_path, 0)
    until(lambda: tester.step(IDLE_FIRST_S, is_recording=False) or not tester.faults, 10)
    assert SelfTestRecord.load(tmp_path).passed


@pytest.mark.parametrize("damage", [{"at": 2026}, {"failures": None}, {"passed": "false"}])
def test_a_damaged_record_is_none(damage):
    assert SelfTestRecord.parse(json.dumps(vars(SelfTestRecord.now("1", [])) | damage)) is None


@pytest.mark.parametrize("version", ["0.0.1", appliance.__version__])
def test_a_failure_outlasts_a_restart_or_an_upgrade_and_withholds_green(tmp_path, version):
    SelfTestRecord.now(version, ["limits"]).save(tmp_path)
    faults = SelfTester(tmp_path, 0).faults
    assert faults == {Finding("self_test")}
    ward = Ward()
    ward.observe(faults=tuple(faults))
    assert not ward.play(trace(minutes=11)).was_green
