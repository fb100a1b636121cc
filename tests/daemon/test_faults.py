"""Each fault is shown in words, logged, and recovered from, by the real daemon as a process."""

import os
import re
import sqlite3
import time
from contextlib import closing

import pytest
import serial

from appliance.daemon.box import DISK_HUNG_AFTER_S
from firmware_bridge import series50
from tests.patients import Ward, result, trace
from tests.rig import complaint, ctgbox, ctgbox_json, small_disk, stop, until, wire_bytes

SECONDS = wire_bytes(trace())
TEN_MINUTES = b"".join(SECONDS[:601])


def started(rig, **options):
    cable = rig.cable()
    daemon = rig.start("--monitor", cable.path, "--weeks", "36+2", **options)
    cable.await_word()
    return cable, daemon


def await_green(rig, cable):
    """The monitor goes on sending, or on a busy machine its silence could put green out before it is seen."""
    cable.send(TEN_MINUTES)
    for second in SECONDS[601:]:
        time.sleep(0.25)
        if (status := rig.status()) and status["lamps"]["green"] == "on":
            return status
        cable.send(second)
    pytest.fail("green never lit")


def await_recovery(rig, words, meanwhile=lambda: None):
    until(lambda: meanwhile() or not any(words in fault for fault in rig.status()["faults"]))
    until(lambda: {(1,), (0,)} == set(rig.query(f"SELECT active FROM faults WHERE words LIKE '%{words}%'")))


def test_a_port_that_is_pulled_returns_under_another_name_and_is_busy_at_first(rig):
    cable, _ = started(rig)
    cable.send(b"".join(SECONDS[:5]))
    rig.await_logged(20)
    other = rig.cable("keeps the old pty number taken")
    cable.pull()
    rig.await_fault("not connected")
    with serial.Serial(str(other.path), exclusive=True):
        cable.path.symlink_to(os.path.realpath(other.path))
        rig.await_fault("another program")
        time.sleep(1.5)
    other.await_word()
    other.send(SECONDS[5])
    rig.await_logged(24)
    await_recovery(rig, "not connected")
    assert rig.query("SELECT count(*) >= 4 FROM samples WHERE fhr1_bpm = 0") == [(1,)]


def test_a_monitor_that_restarts_and_one_that_falls_silent(rig):
    cable, _ = started(rig)
    cable.send(SECONDS[0] + series50.encode(series50.Failure("503")))
    rig.await_fault("error 503")
    cable.await_word()
    rig.await_fault("silent")
    cable.await_word()
    await_recovery(rig, "silent", lambda: cable.send(SECONDS[1]))


@pytest.mark.parametrize(("every_s", "words"), [(1, "baud rate"), (0.05, "Only noise")])
def test_a_wrong_baud_rate_and_endless_noise(rig, every_s, words):
    cable, _ = started(rig)
    until(lambda: cable.send(b"\xf8\x80\x00\x78" * 9) or time.sleep(every_s) or words in str(rig.status()["faults"]))
    cable.await_word()
    await_recovery(rig, words, lambda: cable.send(SECONDS[0]))


@pytest.mark.parametrize(
    ("options", "cure", "words"), [("size=200k", "size=20m", "storage full"), ("ro", "rw", "read-only")]
)
def test_the_verdict_goes_on_without_the_disk_and_nothing_is_lost(rig, options, cure, words):
    with small_disk(rig.data_dir, options) as remount:
        cable, daemon = started(rig)
        await_green(rig, cable)
        assert rig.await_fault(words)["lamps"]["yellow"] == "on"
        remount(cure)
        rig.await_logged(601 * 4)
        await_recovery(rig, words)
        stop(daemon)
        assert rig.recordings()[0]["verdict"] == "met"


def test_with_a_full_disk_export_and_a_stop_say_what_they_could_not_save(rig):
    with small_disk(rig.data_dir, "size=300k"):
        cable, daemon = started(rig)
        await_green(rig, cable)
        rig.await_fault("storage full")
        exported = ctgbox("export", "--data-dir", rig.data_dir, rig.folder / "out")
        stop(daemon)
    for said in (exported.stderr, daemon.stderr.read()):
        assert re.search(r"could not save \d+ min.* of recording 1 \(storage full\)", said)


@pytest.mark.parametrize("damage", ["foreign", "scrambled"])
def test_a_corrupt_log_is_set_aside_never_deleted(rig, damage):
    Ward().play(trace(minutes=5)).log_to(rig.data_dir)
    path = rig.data_dir / "ctgbox.db"
    corrupt = b"not a database" * 999 if damage == "foreign" else path.read_bytes()[:-20_000] + b"\xff" * 20_000
    path.write_bytes(corrupt)
    cable, _ = started(rig)
    rig.await_fault("set aside")
    cable.send(SECONDS[0])
    rig.await_logged(4)
    assert (rig.data_dir / "ctgbox-damaged-1.db").read_bytes() == corrupt


def test_a_log_from_a_newer_version_is_left_untouched_and_recording_goes_on(rig):
    Ward().play(trace(minutes=1)).log_to(rig.data_dir)
    path = rig.data_dir / "ctgbox.db"
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 999")
    before = path.read_bytes()
    assert "newer version" in complaint("recordings", "--data-dir", rig.data_dir, code=1)
    cable, daemon = started(rig)
    await_green(rig, cable)
    rig.await_fault("newer version")
    stop(daemon)
    assert path.read_bytes() == before and rig.recordings()[0]["verdict"] == "met"
    assert "newer version" in ctgbox("export", "--data-dir", rig.data_dir, rig.folder / "out").stderr


def test_a_screen_and_pins_that_are_absent_at_start(rig):
    plugged = rig.folder / "plugged"
    prelude = f"""
import os, sys, smbus2
from tests.panel.stand_ins import Bus, Gpio
class Late(Gpio):
    error = property(lambda self: not os.path.exists("{plugged}") and RuntimeError(), lambda self, value: None)
class Wire(Bus):
    def __init__(self, port):
        os.stat("{plugged}")
        super().__init__("ssd1306")
    i2c_rdwr = close = lambda *_: None
sys.modules["RPi.GPIO"], smbus2.SMBus = Late(), Wire
"""
    cable, daemon = started(rig, settings='[panel]\nkind = "hardware"', prelude=prelude)
    assert await_green(rig, cable)["faults"] == ["Screen not working", "Lamps and buttons not working"]
    plugged.touch()
    await_recovery(rig, "not working")
    stop(daemon)


def test_wall_clock_jumps_change_nothing(rig):
    prelude = """
import datetime, itertools, time
leaps = itertools.cycle([-4e8, 9e7, -3600])
real = time.time
time.time = lambda: real() + next(leaps)
class Leaping(datetime.datetime):
    now = classmethod(lambda cls, tz=None: cls.fromtimestamp(time.time(), tz))
from appliance.system import host
from appliance.daemon import box
host.datetime = box.datetime = Leaping
"""
    cable, daemon = started(rig, prelude=prelude)
    cable.send(TEN_MINUTES)
    rig.await_logged(601 * 4)
    assert ("green", "on") in rig.query("SELECT lamp, state FROM lamps")
    rig.press("LONG_OK")
    rig.press("OK")
    rig.await_status(lambda status: status["recording"] is None and status["headline"] in ("READY", "CHECK BOX"))
    cable.send(b"".join(SECONDS[:30]))
    rig.await_logged(631 * 4)
    stop(daemon)
    first, second = rig.recordings()
    assert (first["recording"], first["seconds"], second["recording"]) == (1, 601, 2)
    assert first["evaluations"] == [result(trace()).evaluations[0].to_json()]
    assert len(rig.query("SELECT DISTINCT substr(at, 1, 4) FROM lamps")) > 1


THREADS = {
    "log": "appliance.store.writer:LogWriter.flush",
    "Monitor": "appliance.daemon.wiring:_GuardedDialogue.step",
    "screen": "appliance.panel.runner:Panel.update_screen",
    "lamps": "appliance.panel.runner:Panel.update_lamps",
    "main": "appliance.bedside.machine:Bedside.observe",
}


def sabotaged(rig, thread, deed, disk_hung_after_s=2):
    listener, env = rig.systemd()
    trigger = rig.folder / "trigger"
    prelude = f"""
import os, pkgutil, time
from appliance.daemon import workers
workers.HUNG_AFTER_S = 2
from appliance.daemon import box
box.DISK_HUNG_AFTER_S = {disk_hung_after_s}
owner, name = "{THREADS[thread]}".rsplit(".", 1)
owner = pkgutil.resolve_name(owner)
real = getattr(owner, name)
setattr(owner, name, lambda *arguments: {deed} if os.path.exists("{trigger}") else real(*arguments))
"""
    cable, daemon = started(rig, prelude=prelude, env=env, settings='[panel]\nkind = "hardware"')
    assert {listener.recv(99) for _ in range(3)} == {b"READY=1", b"WATCHDOG=1"}
    return cable, daemon, listener, trigger


@pytest.mark.parametrize("thread", THREADS)
def test_a_thread_that_hangs_starves_the_watchdog(rig, thread):
    _, _, listener, trigger = sabotaged(rig, thread, "time.sleep(999)")
    trigger.touch()
    listener.settimeout(3)
    with pytest.raises(TimeoutError):
        for _ in range(30):
            listener.recv(99)
    if thread not in ("main", "log"):  # those two write the program's log
        until(lambda: f"the {thread} thread hung" in (rig.data_dir / "program.log").read_text())


def test_a_lit_green_goes_out_when_the_thread_that_judges_hangs_though_the_monitor_goes_on(rig):
    cable, _, _, trigger = sabotaged(rig, "main", "time.sleep(999)")
    await_green(rig, cable)
    trigger.touch()
    status = until(lambda: cable.send(SECONDS[700]) or ((now := rig.status())["lamps"]["green"] == "off" and now))
    assert (status["verdict"], status["headline"]) == ("not_yet", "STOPPED")


def test_a_card_that_stalls_is_shown_and_does_not_trip_the_watchdog(rig):
    cable, _, listener, trigger = sabotaged(rig, "log", "time.sleep(6)", DISK_HUNG_AFTER_S)
    trigger.touch()
    cable.send(b"".join(SECONDS[:5]))
    rig.await_fault("Card is slow")
    trigger.unlink()
    assert [listener.recv(99) for _ in range(8)] == [b"WATCHDOG=1"] * 8
    rig.await_logged(20)
    assert "hung" not in (rig.data_dir / "program.log").read_text()


@pytest.mark.parametrize("thread", ["log", "Monitor"])
def test_a_thread_that_dies_ends_the_daemon(rig, thread):
    _, daemon, _, trigger = sabotaged(rig, thread, "1 / 0")
    trigger.touch()
    assert daemon.wait(30) == 1 and f"the {thread} thread failed" in daemon.stderr.read()
    assert "ZeroDivisionError" in (rig.data_dir / "program.log").read_text()


def test_a_second_run_is_refused(rig):
    started(rig)
    assert "already running" in complaint("run", "--data-dir", rig.data_dir, "--panel", "none", code=2, cwd=".")
    assert rig.status()["running"]


@pytest.mark.parametrize(
    ("mistake", "named"), [("[monitor]\nbuad = 1200", "did you mean monitor.baud"), ("method: wolf", "line 1")]
)
def test_a_wrong_setting_stops_it_by_hand_but_not_under_systemd(rig, mistake, named):
    cable, _ = started(rig, settings=mistake, env=rig.systemd()[1])
    assert named in complaint("run", "--config", rig.folder / "ctgbox.toml", "--data-dir", rig.folder / "other", code=2)
    cable.send(TEN_MINUTES)
    status = rig.await_status(lambda status: status["evaluated_minute"])
    assert (status["verdict"], status["lamps"]["green"]) == ("not_yet", "off") and named in status["message"]
    rig.await_logged(601 * 4)


def test_an_idle_box_writes_nothing(rig):
    cable, _ = started(rig)
    idle = series50.encode(series50.Ctg()) + series50.encode(series50.MaternalOxygen(97, 80))

    def files():
        for _ in range(8):
            cable.send(idle * 5)
            time.sleep(0.25)
        return {path.name: path.stat().st_mtime_ns for path in rig.data_dir.iterdir()}

    until(lambda: files() == files(), 20)


def test_remote_buttons_are_off_unless_asked_for(rig):
    started(rig, settings='[panel]\nkind = "none"')
    with pytest.raises(AssertionError):
        rig.press("OK")


def test_doctor_beside_a_running_daemon_reports_its_counters(rig):
    cable, _ = started(rig)
    cable.send(SECONDS[0])
    rig.await_logged(4)
    report = ctgbox("doctor", "--data-dir", rig.data_dir, cable.path).stdout
    assert "left alone" in report and "samples 4" in report


@pytest.mark.parametrize(
    ("played", "words"),
    [
        ((), "baud = 1200"),
        (("--play", "ecg", "--ecg-rate", 500), 'protocol = "lines", baud = 115200, rate_hz = 500'),
        (("--play", "ecg", "--ecg-protocol", "cyton"), 'protocol = "cyton"'),
        (None, "crossed"),
    ],
)
def test_doctor_finds_the_settings_or_the_likely_cable_fault(rig, played, words):
    ports = {"monitor": rig.cable().path} if played is None else rig.simulate("--scenario", "healthy", *played)[1]
    findings = ctgbox_json("doctor", "--data-dir", rig.data_dir, ports["monitor"] or ports["ecg"])
    assert {"settings", "permissions", "storage", "database", "clock", "I2C", "GPIO"} < {
        each["check"] for each in findings
    }
    assert words in findings[-1]["words"]
