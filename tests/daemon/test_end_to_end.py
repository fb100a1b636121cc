"""Serial bytes in; lamps, log and results out. Each through the installed command and a pty."""

import re
import subprocess
import time

import numpy as np
import pytest

from appliance.ecg.scoring import score
from appliance.files.containers.wfdb_records import reference_beats_s
from appliance.files.signal.ctg import read_ctg
from firmware_bridge import series50
from tests.patients import trace
from tests.rig import ctgbox, ctgbox_json, page_texts, stop, until, wire_bytes

NOT_ASKING = "[analysis]\nask_maternal_pulse = false"  # for a trace that rests under 130 bpm, without her pulse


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
    daemon = rig.start("--monitor", cable.path, "--weeks", "36+2", settings=NOT_ASKING)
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


@pytest.mark.sweep
def test_a_synthetic_hour_of_ecg_alone_reaches_a_verdict(rig):
    finish(*play(rig, "--scenario", "scalp", "--minutes", 60.2, "--play", "ecg", "--ecg-rate", 250, "--speed", 1e5))
    (logged,) = rig.recordings()
    assert (logged["verdict"], logged["evaluations"][-1]["minute"]) == ("met", 60)
    assert logged["evaluations"][-1]["signal_loss_percent"] == 0


@pytest.mark.sweep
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


def test_a_polled_monitor_is_recorded_and_status_says_that_the_weeks_are_asked_for(rig):
    play(rig, "--scenario", "healthy", settings="[monitor]\npoll = true")
    status = rig.await_status(lambda status: (status["seconds"] or 0) >= 3)
    assert (status["faults"], status["headline"], status["screen"]) == ([], "KEEP GOING", "WEEKS?")
    assert "now shows WEEKS?" in ctgbox("status", "--data-dir", rig.data_dir).stdout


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


def test_a_real_deceleration_flashes_yellow_to_the_end_and_everything_leads_with_it(rig, data, poppler):
    path, cable, words = data / "fhrma/DopMHRTrain0309.fhrm", rig.cable(), "Large deceleration"
    seconds = wire_bytes(read_ctg(path).samples)
    daemon = rig.start("--monitor", cable.path, "--weeks", "36+2")
    cable.await_word()
    cable.send(b"".join(seconds[:1200]))
    status = rig.await_status(lambda status: status["evaluated_minute"] == 20 or (status["seconds"] or 0) > 1190)
    assert (status["lamps"]["yellow"], status["headline"]) == ("flashing", "REVIEW") and words in status["message"]
    rig.press("OK")
    cable.send(b"".join(seconds[1200:]))
    status = rig.await_status(lambda status: status["evaluated_minute"] == 30)
    assert (status["lamps"]["yellow"], status["findings"][0]["code"]) == ("on", "large_decelerations")
    assert words in ctgbox("status", "--data-dir", rig.data_dir).stdout.splitlines()[0]
    stop(daemon)
    states = [
        state for (state,) in rig.query("SELECT state FROM lamps WHERE lamp = 'yellow' AND recording ORDER BY id")
    ]
    assert "off" not in states[states.index("flashing") :]
    ctgbox("export", "--data-dir", rig.data_dir, rig.folder / "out")
    report = page_texts(rig.folder / "out/recording-00001/report.pdf")[0]
    for text in (ctgbox("recordings", "--data-dir", rig.data_dir).stdout, ctgbox("analyse", path).stdout, report):
        assert text.index(words) < text.index("Criteria not met")


@pytest.mark.parametrize(
    "block", [lambda bpm: series50.MaternalOxygen(97, bpm), lambda bpm: series50.BloodPressure(120, 80, 90, bpm)]
)
def test_her_pulse_in_spot_blocks_withholds_green_and_a_replay_is_judged_alike(rig, block):
    samples, cable = trace(minutes=10.1), rig.cable()
    samples["mhr_bpm"], bpm = 0, samples["fhr_bpm"][:, 0]
    daemon = rig.start("--monitor", cable.path, "--weeks", "36+2")
    cable.await_word()
    for at, second in enumerate(wire_bytes(samples)):
        cable.send(
            second + (series50.encode(block(round(float(bpm[4 * at - 12 : 4 * at].mean())))) if at % 5 == 4 else b"")
        )
    rig.await_logged(len(samples))
    stop(daemon)
    ctgbox("export", "--data-dir", rig.data_dir, rig.folder / "out")
    (logged,), (replayed,) = rig.recordings(), ctgbox_json("analyse", rig.folder / "out/recording-00001/trace.csv")
    assert "maternal_rate" in logged["evaluations"][0]["reasons"] and ("green", "on") not in lamps_ever(rig)
    assert (replayed["evaluations"], replayed["findings"]) == (logged["evaluations"], logged["findings"])


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["next_woman_3min", "next_woman_stray_samples", "next_woman_second_gap"])
def test_two_women_never_make_one_met(rig, cases, name):
    cable, seconds = rig.cable(), wire_bytes(read_ctg(cases / f"ward/{name}.csv").samples)
    daemon = rig.start("--monitor", cable.path, "--weeks", "38", settings=NOT_ASKING)
    cable.await_word()
    cable.send(b"".join(seconds[:1530]))
    rig.await_status(lambda status: status["headline"] == "SAME WOMAN?")
    for button in ("UP", "OK"):
        rig.press(button)
    cable.send(b"".join(seconds[1530:3000]))
    rig.await_status(lambda status: (status["seconds"] or 0) >= 2970)
    stop(daemon)
    assert rig.query("SELECT max(seconds) < 21 * 60 FROM lamps WHERE lamp = 'green' AND state = 'on'") == [(1,)]
    ctgbox("export", "--data-dir", rig.data_dir, rig.folder / "out")
    (logged,), (replayed,) = rig.recordings(), ctgbox_json("analyse", rig.folder / "out/recording-00001/trace.csv")
    assert "met" not in (logged["verdict"], replayed["verdict"]) and logged["unconfirmed_gaps_s"]


def test_abdominal_leads_as_a_cyton_give_the_fetus_on_the_panel_and_the_mother_in_the_log(rig, data):
    played = (data / "adfecgdb/r01.edf", "--lead", "abdominal", "--ecg-protocol", "cyton", "--speed", 30)
    simulator, daemon = play(rig, *played, run=("--ecg-lead", "abdominal"))
    assert 115 < rig.await_status(lambda status: status["fhr_bpm"])["fhr_bpm"] < 145
    finish(simulator, daemon)
    ((heard, fetal_bpm, mother_bpm),) = rig.query(
        "SELECT count(*), avg(fhr1_bpm), avg(mhr_bpm) FROM samples WHERE fhr1_bpm > 0 AND mhr_bpm > 0"
    )
    assert heard > 1100 and fetal_bpm == pytest.approx(129, abs=3) and 70 < mother_bpm < 100
    assert "labour_sensor" not in str(rig.recordings()[0]["findings"])


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "code"), [("slide_to_mother_probe_off", "maternal_rate"), ("slide_to_mother_no_channel", "other_heart")]
)
def test_a_slide_on_to_the_mother_keeps_green_out(rig, cases, name, code):
    finish(*play(rig, cases / f"ward/{name}.csv", "--speed", 1e5, run=("--weeks", "38"), settings=NOT_ASKING))
    (logged,) = rig.recordings()
    assert logged["verdict"] != "met" and (code, None) in [(each["code"], each["end_s"]) for each in logged["findings"]]
    assert rig.query("SELECT max(seconds) < 25 * 60 FROM lamps WHERE lamp = 'green'") == [(1,)]


def test_holding_ok_beside_a_slow_heart_never_ends_the_recording(rig, cases):
    cable, seconds = rig.cable(), wire_bytes(read_ctg(cases / "ward/bradycardia.csv").samples)
    rig.start("--monitor", cable.path, "--weeks", "38")
    cable.await_word()
    cable.send(b"".join(seconds[: 24 * 60]))
    rig.await_status(lambda status: status["evaluated_minute"] == 24 and status["lamps"]["red"] == "flashing")
    for at, button in enumerate(("LONG_OK", "OK", "LONG_OK"), 24 * 60):
        cable.send(seconds[at])
        rig.press(button)
    cable.send(b"".join(seconds[24 * 60 + 3 : 25 * 60]))
    status = rig.await_status(lambda status: not status["recording"] or status["seconds"] >= 25 * 60)
    assert (status["recording"], status["lamps"]["red"], status["headline"]) == (1, "on", "GET HELP")
