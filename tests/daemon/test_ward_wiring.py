"""Finding the monitor, sharing its port, and telling what went wrong. Each through the real daemon and a pty."""

import json
import os
import select
import sys
import termios
import threading
import time
import tomllib
from contextlib import suppress
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest

from appliance.config import load_settings
from firmware_bridge import series50
from tests.patients import trace
from tests.rig import ctgbox, stop, until, wire_bytes

SECONDS = wire_bytes(trace(minutes=2))
POLL = series50.Request("C")


class Monitor:
    """It understands, and is understood, only at its own baud rate. Unless it is `tapped`, it only answers polls."""

    def __init__(self, rig, baud, *, tapped=False):
        self.cable, self.heard, self.polls_s, self.bauds = rig.cable(), b"", [], []
        self._baud, self._tapped, done = getattr(termios, f"B{baud}"), tapped, threading.Event()
        os.set_blocking(self.cable.master, False)  # a closed port counts as readable, and may be opened before the read
        thread = threading.Thread(target=self._serve, args=(done,))
        thread.start()
        rig.callback(thread.join)
        rig.callback(done.set)

    def _serve(self, done):
        decoder, seconds, sent_s, master = series50.BlockDecoder(), cycle(SECONDS), 0, self.cable.master
        while not done.is_set():
            data = b""
            if select.select([master], [], [], 0.02)[0]:
                try:
                    data = os.read(master, 4096)
                except OSError:  # nobody has the port open
                    time.sleep(0.02)
                    continue
            now_s, baud = time.monotonic(), termios.tcgetattr(master)[4]
            self.heard += data
            self.bauds += [baud] * bool(data)
            polled = baud == self._baud and POLL in decoder.feed(data)
            self.polls_s += [now_s] * polled
            if polled or (self._tapped and now_s - sent_s >= 1):
                sent_s = now_s
                with suppress(OSError):
                    self.cable.send(next(seconds) if baud == self._baud else b"\xf8\x80" * 20)


def test_it_finds_a_polled_monitor_at_2400_shows_that_and_tries_it_first_next_time(rig):
    monitor = Monitor(rig, 2400)
    daemon = rig.start("--monitor", monitor.cable.path)
    found = until(lambda: (status := rig.status())["recording"] and status["ports"]["monitor"]["found"], 30)
    assert found == {"baud": 2400, "poll": True}
    assert "2400 baud, polled" in ctgbox("status", "--data-dir", rig.data_dir).stdout
    stop(daemon)
    monitor.bauds.clear()
    rig.start("--monitor", monitor.cable.path)
    rig.await_status(lambda status: status["recording"])
    assert set(monitor.bauds) == {termios.B2400}


def test_what_it_found_is_saved_by_a_stop_that_comes_before_the_next_commit(rig):
    monitor = Monitor(rig, 1200)
    seldom = "from appliance.daemon import box; box.COMMIT_EVERY_S = 4"
    daemon = rig.start("--monitor", monitor.cable.path, prelude=seldom)
    rig.await_status(lambda status: status["ports"]["monitor"]["found"])
    stop(daemon)
    assert json.loads((rig.data_dir / "monitor.json").read_text()) == {"baud": 1200, "poll": True}


def test_an_explicit_setting_is_obeyed(rig):
    monitor = Monitor(rig, 2400)
    rig.start("--monitor", monitor.cable.path, settings="[monitor]\nbaud = 1200\npoll = false")
    until(lambda: monitor.heard.count(series50.encode(series50.Go())) >= 3)
    assert set(monitor.bauds) == {termios.B1200} and series50.encode(POLL) not in monitor.heard


def test_polls_are_900_to_1100_ms_apart_beside_a_busy_process_and_a_trickle_of_bytes(rig):
    monitor = Monitor(rig, 1200)
    rig.spawn(sys.executable, "-c", "while True: pass")
    rig.start("--monitor", monitor.cable.path, settings="[monitor]\npoll = true\nprint_notes = true")
    until(lambda: monitor.cable.send(b"\0") or (len(monitor.polls_s) > 10 and b"ctgbox recording" in monitor.heard))
    spacings_s = np.diff(monitor.polls_s[1:])
    assert 0.9 <= spacings_s.min() <= spacings_s.max() <= 1.1


@pytest.mark.parametrize(
    ("flags", "settings"), [(["--listen-only"], ""), ([], "[monitor]\nlisten_only = true\npoll = true")]
)
def test_on_a_tap_neither_the_daemon_nor_doctor_writes_a_byte(rig, flags, settings):
    monitor = Monitor(rig, 2400, tapped=True)
    daemon = rig.start("--monitor", monitor.cable.path, *flags, settings=settings)
    rig.await_status(lambda status: status["recording"])
    monitor.cable.send(series50.encode(series50.Failure("503")))  # which would make it say "go" again
    rig.await_fault("503")
    stop(daemon)
    box = ("--config", rig.folder / "ctgbox.toml", "--data-dir", rig.data_dir)
    printed = ctgbox("doctor", *box, *flags, monitor.cable.path).stdout
    assert monitor.heard == b""
    assert tomllib.loads(printed) == {"monitor": {"port": str(monitor.cable.path), "baud": 2400, "listen_only": True}}


def test_what_doctor_prints_can_be_pasted_into_the_shipped_settings(rig):
    monitor = Monitor(rig, 1200)
    printed = ctgbox("doctor", "--data-dir", rig.data_dir, monitor.cable.path).stdout
    (rig.folder / "pasted.toml").write_text(Path("systemd/ctgbox.toml").read_text() + printed)
    settings, mistakes = load_settings(rig.folder / "pasted.toml")
    assert (settings.monitor.port, settings.monitor.poll, mistakes) == (str(monitor.cable.path), True, [])


def test_a_settings_link_that_leads_nowhere_is_a_fault(rig):
    link = rig.folder / "link.toml"
    link.symlink_to(rig.folder / "unmounted/ctgbox.toml")
    script = f"import pathlib, sys, appliance.config as c; c.SYSTEM_FILE = pathlib.Path({str(link)!r})"
    script += "; from appliance.cli.main import main; sys.exit(main())"
    arguments = ("run", "--panel", "none", "--monitor", rig.cable().path, "--data-dir", rig.data_dir)
    rig.spawn(sys.executable, "-c", script, *arguments, env=os.environ | rig.systemd()[1])
    assert rig.await_fault("Settings")["lamps"]["yellow"] == "on"


def test_the_diagnosis_has_restarts_ports_and_settings_but_no_key_and_needs_no_recording(rig):
    cable, settings = rig.cable(), '[export]\nkey = "open sesame"\nbox_name = "<b>"'
    daemon = rig.start("--monitor", cable.path, settings=settings)
    daemon.kill()
    daemon.wait()
    box = ("--config", rig.folder / "ctgbox.toml", "--data-dir", rig.data_dir)
    ctgbox(
        "panel-off", *box, env=os.environ | {"SERVICE_RESULT": "watchdog", "EXIT_CODE": "killed", "EXIT_STATUS": "ABRT"}
    )
    rig.start("--monitor", cable.path, settings=settings)
    cable.await_word()
    ctgbox("export", *box, rig.folder / "out")
    page = (rig.folder / "out/diagnosis.html").read_text()
    for words in ("restarted: watchdog (killed ABRT)", "at 1200 baud: silent", "port_losses", "numpy", "&lt;b&gt;"):
        assert words in page
    assert "sesame" not in page and "<b>" not in page
    until(lambda: rig.query("SELECT text FROM marks WHERE kind = 'restart'") == [("watchdog (killed ABRT)",)])


@pytest.mark.parametrize(("log", "words"), [(None, "has no log"), (b"no log" * 99, "ctgbox.db: it is not a database")])
def test_a_box_with_no_readable_log_still_writes_its_diagnosis(rig, log, words):
    rig.data_dir.mkdir()
    if log:
        (rig.data_dir / "ctgbox.db").write_bytes(log)
    ctgbox("export", "--data-dir", rig.data_dir, rig.folder / "out", code=int(bool(log)))
    assert words in (rig.folder / "out/diagnosis.html").read_text()
