"""A real daemon with a monitor and an ECG board played into it, watched from outside."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import IO

import numpy as np
from scipy.signal import decimate

from appliance.files.signal.ecg import open_ecg
from appliance.simulator.playback import ecg_device, monitor_device
from appliance.system import control
from appliance.trace.samples import RATE_HZ, Samples
from firmware_bridge import cyton, lines
from firmware_bridge.pty_player import PtyDevice, play

CTGBOX = str(Path(sys.executable).with_name("ctgbox"))
# The panel's drivers are real, on a bus and pins that do nothing. On a signal it prints the memory that it uses.
DAEMON = """
import ctypes, signal, sys, smbus2
from appliance.cli.main import main
class Nothing:
    LOW = 0
    def __init__(self, *_): pass
    def __getattr__(self, name): return lambda *_, **__: 1
    def input(self, pin): return 1
sys.modules["RPi.GPIO"], smbus2.SMBus = Nothing(), Nothing
class Heap(ctypes.Structure):  # the C library's mallinfo2
    _fields_ = [("others", ctypes.c_size_t * 7), ("used", ctypes.c_size_t), ("more", ctypes.c_size_t * 2)]
heap = ctypes.CFUNCTYPE(Heap)(("mallinfo2", ctypes.CDLL(None)))
signal.signal(signal.SIGUSR1, lambda *_: print(sys.getallocatedblocks(), heap().used / 1e6, flush=True))
sys.exit(main())
"""


@dataclass(frozen=True)
class Live:
    pid: int
    data_dir: Path
    devices: list[PtyDevice]
    finished: threading.Event
    printed: IO[bytes]

    def status(self) -> control.Message:
        return control.ask(self.data_dir, control.STATUS) or {}

    def resident_mb(self) -> float:
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * 4096 / 1e6

    def files_mb(self) -> float:
        """The part of that which is code and other files, and which the kernel can drop again."""
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[2]) * 4096 / 1e6

    def in_use(self) -> list[float]:
        """Python's objects, and the MB of the C heap. Unlike resident memory, neither counts what has been freed."""
        os.kill(self.pid, signal.SIGUSR1)
        return [float(each) for each in self.printed.readline().split()]

    def cpu_s(self) -> float:
        return cpu_s(self.pid)


def cpu_s(pid: int) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


@contextmanager
def live_box(
    data: Path,
    samples: Samples,
    speed: float,
    hurried_s: int = 0,
    *,
    abdominal: bool = False,
    tree: Path | None = None,
) -> Iterator[Live]:
    """The real ECGs go round and round for as long as the trace lasts. `tree` holds other code to run."""
    paths = sorted(data.glob("adfecgdb/*.edf"))
    ecgs = [np.concatenate(list(open_ecg(path, abdominal=abdominal).blocks())) for path in paths]
    ecg_minutes = (minute for ecg in ecgs for minute in np.split(ecg, len(ecg) // 60_000))
    minutes = islice(cycle(ecg_minutes), len(samples) // (60 * RATE_HZ))
    if abdominal:
        slower = (decimate(minute, 1000 // cyton.BOARD.rate_hz, axis=0) for minute in minutes)
        board, more = (
            ecg_device(cyton.BOARD, slower, cyton.BOARD.rate_hz),
            ["--ecg-protocol=cyton", "--ecg-lead=abdominal"],
        )
    else:
        board, more = ecg_device(lines.BOARD, minutes, 1000), []
    devices = [monitor_device(samples), board]
    stop, finished = threading.Event(), threading.Event()

    def play_all() -> None:
        play(devices, speed, stop, hurried_s)
        finished.set()

    with tempfile.TemporaryDirectory() as folder:
        flags = ["--monitor", devices[0].path, "--ecg", devices[1].path, "--data-dir", folder, *more]
        command = [sys.executable, "-c", DAEMON, "run", *flags]
        with subprocess.Popen(command, cwd=tree, stdout=subprocess.PIPE) as daemon:
            assert daemon.stdout
            threading.Thread(target=play_all, daemon=True).start()
            try:
                yield Live(daemon.pid, Path(folder), devices, finished, daemon.stdout)
            finally:
                stop.set()
                daemon.terminate()
