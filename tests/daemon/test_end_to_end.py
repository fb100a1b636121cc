"""Serial bytes in; lamps, log and results out. Each through the installed command and a pty."""

import re
import subprocess
import time

import numpy as np
import pytest

from appliance.ecg.scoring import score
from appliance.files.ctg import read_ctg
from appliance.files.wfdb_records import reference_beats_s
from firmware_bridge import series50
from tests.patients import trace
from tests.rig import ctgbox, ctgbox_json, stop, until, wire_bytes


def play(rig, *what, run=(), settings=""):
    simulator, ports = rig.simulate(*what)
    flags = [each for name in ("monitor", "ecg") if ports[name] for each in (f"--{name}", ports[name])]
    flags += ["--ecg-protocol", ports["ecg_protocol"], "--ecg-rate", ports["ecg_rate_hz"]] if ports["ecg"] else []
    daemon = rig.start(*flags, *run, settings=settings)
    return simulator, daemon


def finish(simulator, daemon):
    assert simulator.wait(200) == 0
    stop(daemon)


def lamps_ever(rig):
    return set(rig.query("SELECT lamp, state FROM lamps"))


def test_a_real_trace_in_odd_chunks_lights_green_equals_analyse_and_goes_dark_on_silence(rig, data):
    path, cable = data / "fhrma/DopMHRTrain0336.fhrm", rig.cable()
    samples = read_ctg(path).samples
    daemon = rig.start("--monitor", cable.path, "--weeks", "36+2")
    cable.await_word()
    wire, random = b"".join(wire_bytes(samples)), np.random.default_rng(1)
    while wire:
        size = random.choice([1, 7, 41, 900])
        cable.send(wire[:size])
        wire = wire[size:]
    keep_alive = wire_bytes(samples[-44:-40])[0]
    until(lambda: cable.send(keep_alive) or time.sleep(0.9) or rig.status()["evaluated_minute"] == 56)
    silent_from = time.monotonic()
    cable.send(keep_alive)
    (status,) = ctgbox_json("status", "--data-dir", rig.data_dir)
    assert (status["verdict"], status["lamps"]["green"], status["recording"]) == ("met", "on", 1)
    status = rig.await_status(lambda status: status["lamps"]["green"] == "off")
    assert status["verdict"] == "not_yet" and time.monotonic() - silent_from > 4
    stop(daemon)
    (analysed,), (logged,) = ctgbox_json("analyse", path, "--weeks", "36+2"), rig.recordings()
    assert logged["evaluations"] == analysed["evaluations"] and logged["verdict"] == "met"
    assert ctgbox_json("status", "--data-dir", rig.data_dir)[0]["lamps"] == dict.fromkeys(status["lamps"], "off")


def test_a_real_ecg_alone(rig, data):
    path = data / "adfecgdb/r01.edf"
    simulator, daemon = play(rig, path, "--speed", 40)
    assert 110 < rig.await_status(lambda status: status["fhr_bpm"])["fhr_bpm"] < 155
    finish(simulator, daemon)
    beats_s = np.array(rig.query("SELECT seconds FROM beats ORDER BY seconds")).ravel()
    assert score(beats_s, reference_beats_s(path, 1000)).f1_percent >= 99


def test_a_synthetic_hour_of_ecg_alone_reaches_a_verdict(rig):
    finish(*play(rig, "--scenario", "scalp", "--minutes", 60.2, "--play", "ecg", "--ecg-rate", 250, "--speed", 1e5))
    (logged,) = rig.recordings()
    assert (logged["verdict"], logged["evaluations"][-1]["minute"]) == ("met", 60)
    assert logged["evaluations"][-1]["signal_loss_percent"] == 0


@pytest.mark.parametrize("protocol", ["cyton", "bitalino", "openeeg"])
def test_each_board_in_step_with_a_monitor(rig, protocol):
    finish(*play(rig, "--scenario", "scalp", "--minutes", 1, "--ecg-protocol", protocol, "--speed", 15))
    ((share, difference_bpm),) = rig.query(
        "SELECT count(*) / 240.0, avg(abs(fhr1_bpm - replaced_bpm)) FROM samples WHERE source1 = 3"
    )
    assert share > 0.5 and difference_bpm < 8


def test_a_flat_trace_ends_not_met_with_the_red_lamp(rig):
    finish(*play(rig, "--scenario", "flat", "--speed", 1e5))
    assert rig.recordings()[0]["verdict"] == "not_met"
    assert {("red", "flashing"), ("yellow", "flashing")} <= lamps_ever(rig) and ("green", "on") not in lamps_ever(rig)
    rig.start("--monitor", rig.cable().path)
    assert re.search(
        r"Alarm +STV 3 ms or less for an hour, in recording 1", ctgbox("status", "--data-dir", rig.data_dir).stdout
    )


@pytest.mark.parametrize(("scenario", "reason"), [("sinusoid", "sinusoid"), ("deceleration", "large_decelerations")])
def test_never_green(rig, scenario, reason):
    finish(*play(rig, "--scenario", scenario, "--speed", 1e5))
    assert reason in rig.recordings()[0]["evaluations"][0]["reasons"] and ("green", "on") not in lamps_ever(rig)


def test_twins_have_a_result_each(rig):
    finish(*play(rig, "--scenario", "twins", "--speed", 1e5))
    assert [(each["fetus"], each["verdict"]) for each in rig.recordings()] == [(1, "met"), (2, "met")]


def test_polling(rig):
    play(rig, "--scenario", "healthy", settings="[monitor]\npoll = true")
    assert rig.await_status(lambda status: (status["seconds"] or 0) >= 3)["faults"] == []


def test_damage_is_counted_shown_and_kept_as_gaps(rig):
    cable, seconds = rig.cable(), wire_bytes(trace(minutes=1))
    rig.start("--monitor", cable.path)
    cable.await_word()
    seconds[10] = seconds[10][:-1] + bytes([seconds[10][-1] ^ 1])
    seconds[20] = seconds[20][:17]
    seconds[30] += bytes(range(17, 255)) + series50.encode(series50.Temperature(37))
    cable.send(b"".join(seconds))
    assert rig.await_fault("damaged")["counters"]["monitor"]["damaged"] == 2
    rig.await_logged(232)
    assert rig.query("SELECT DISTINCT n / 4 FROM samples WHERE fhr1_bpm = 0") == [(10,), (20,)]
    assert ("temperature", "37.0 C") in rig.query("SELECT kind, text FROM marks")


def test_the_demo_says_what_it_shows_reaches_green_and_ends(rig):
    lines = ctgbox("demo", "--speed", 200, "--data-dir", rig.data_dir, stdin=subprocess.DEVNULL).stdout.splitlines()
    assert "healthy" in lines[0] and str(rig.data_dir) in lines[2]
    assert any("CRITERIA MET" in line and "green on" in line for line in lines)
