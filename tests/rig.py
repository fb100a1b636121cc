"""The command, and the daemon as a process with ptys for cables."""

import json
import os
import select
import socket
import sqlite3
import subprocess
import sys
import time
import tty
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import pytest

from appliance.bedside.controls import LONG_PRESS_S
from appliance.bedside.demands import READING_S
from appliance.cli.main import main
from appliance.simulator.playback import monitor_seconds
from appliance.system import control
from firmware_bridge import series50

CTGBOX = str(Path(sys.executable).with_name("ctgbox"))


def ctgbox(*arguments, code=0, **options):
    """Only `options` for `subprocess.run` make it a process, since starting one costs more than most commands."""
    words = list(map(str, arguments))
    if options:
        done = subprocess.run([CTGBOX, *words], capture_output=True, text=True, timeout=200, **options)
    else:
        with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as errors, patch("os.nice"):
            done = subprocess.CompletedProcess(words, main(words), out.getvalue(), errors.getvalue())
    assert code in (done.returncode, None), done.stderr
    return done


def ctgbox_json(*arguments):
    return [json.loads(line) for line in ctgbox(*arguments, "--json").stdout.splitlines()]


def complaint(*arguments, code, **options):
    (line,) = ctgbox(*arguments, code=code, **options).stderr.splitlines()
    return line


def page_texts(pdf):
    return subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True, check=True).stdout.split("\f")[:-1]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def wire_bytes(samples):
    return [b"".join(map(series50.encode, blocks)) for blocks in monitor_seconds(samples)]


class Cable:
    """A pty behind a name that stays the same when it is plugged in again."""

    def __init__(self, path):
        self.path, self.master, self.heard = path, None, b""
        self.plug()

    def plug(self):
        self.master, slave = os.openpty()
        tty.setraw(slave)
        self.path.symlink_to(os.ttyname(slave))
        os.close(slave)

    def pull(self):
        if self.master is not None:
            self.path.unlink()
            os.close(self.master)
        self.master = None

    def send(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def await_word(self, block=None):
        wanted = series50.encode(block or series50.Go())

        def heard():
            with suppress(OSError):
                while select.select([self.master], [], [], 0)[0]:
                    self.heard += os.read(self.master, 4096)
            return wanted in self.heard

        until(heard)
        self.heard = b""


class Rig(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.data_dir = folder, folder / "data"

    def cable(self, name="port"):
        cable = Cable(self.folder / name)
        self.callback(cable.pull)
        return cable

    def spawn(self, *command, **options):
        process = self.enter_context(subprocess.Popen(list(map(str, command)), text=True, **options))
        self.callback(process.kill)
        return process

    def simulate(self, *arguments):
        process = self.spawn(CTGBOX, "simulate", *arguments, "--json", stdout=subprocess.PIPE)
        return process, json.loads(process.stdout.readline())

    def start(self, *arguments, settings="", prelude="", env=None):
        """`prelude` is Python that runs in the daemon's process first, to stand in for a fault."""
        config = self.folder / "ctgbox.toml"
        config.write_text(
            settings if "[panel]" in settings else f'{settings}\n[panel]\nkind = "none"\nremote_buttons = true\n'
        )
        script = f"{prelude}\nimport sys\nfrom appliance.cli.main import main\nsys.exit(main())"
        command = [sys.executable, "-c", script] if prelude else [CTGBOX]
        arguments = ("run", "--config", config, "--data-dir", self.data_dir, *arguments)
        process = self.spawn(*command, *arguments, env=os.environ | (env or {}), stderr=subprocess.PIPE)
        until(lambda: self.status() or process.poll() is not None)
        return process

    def status(self):
        return control.ask(self.data_dir, control.STATUS) or {}

    def ask(self, request):
        return control.ask(self.data_dir, {"request": request})

    def await_status(self, condition):
        return until(lambda: (status := self.status()) and condition(status) and status)

    def await_fault(self, words):
        return self.await_status(lambda status: any(words in fault for fault in status["faults"]))

    def press(self, button):
        time.sleep(LONG_PRESS_S + 0.5 if button.startswith("LONG") else READING_S + 0.5)  # as a person would
        assert control.ask(self.data_dir, {"request": "press", "button": button})["done"]

    def recordings(self):
        return ctgbox_json("recordings", "--data-dir", self.data_dir)

    def query(self, sql):
        with closing(sqlite3.connect(f"file:{self.data_dir}/ctgbox.db?mode=ro", uri=True)) as db:
            return db.execute(sql).fetchall()

    def await_logged(self, count):
        def logged():
            with suppress(sqlite3.OperationalError):
                return self.query("SELECT count(*) FROM samples WHERE fhr1_bpm > 0")[0][0] >= count

        until(logged)

    def systemd(self):
        """The notification socket, and the environment that names it."""
        listener = self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        name = f"ctgbox-test-{os.getpid()}-{time.monotonic_ns()}"
        listener.bind(f"\0{name}")
        listener.settimeout(30)
        return listener, {"NOTIFY_SOCKET": f"@{name}"}


def stop(process):
    process.terminate()
    assert process.wait(30) == 0, process.stderr.read()


@contextmanager
def small_disk(folder, options):
    """A real file system of its own. Gives a function that remounts it with other options."""
    folder.mkdir(exist_ok=True)
    if subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    try:
        yield lambda changed: subprocess.run(["mount", "-o", f"remount,{changed}", folder], check=True)
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
