"""What the daemon costs: processor, memory, storage and start-up."""

import fcntl
import os
import sqlite3
import struct
import subprocess
import sys
import tempfile
import termios
import time
from contextlib import closing
from functools import partial
from pathlib import Path

from appliance.assessor.evaluation import Subject, evaluate
from appliance.files.ctg import read_ctg
from appliance.system import control
from appliance.trace.options import Options
from appliance.trace.samples import SAMPLES_PER_MINUTE, Samples
from benchmarks.export import make_log
from benchmarks.live import CTGBOX, live_box
from benchmarks.tables import cpu_seconds, table

REAL_TIME_S = 60
CROWDED_FROM_MINUTE, CROWDED_TO_MINUTE = 57, 61  # the longest evaluations
SETTLE_S = 20
SERIAL_BUFFER_BYTES = 4095


def _real_time(data: Path, hour: Samples) -> None:
    with live_box(data, hour, speed=1) as box:
        time.sleep(15)
        before_s = box.cpu_s()
        time.sleep(REAL_TIME_S)
        steady = (box.cpu_s() - before_s) / REAL_TIME_S
    evaluating = cpu_seconds(partial(evaluate, hour, Subject(60), Options())) / 120
    with live_box(data, hour, speed=1e6) as box:
        box.finished.wait()
        resident_mb = box.resident_mb()
        with closing(sqlite3.connect(f"file:{box.data_dir}/ctgbox.db?mode=ro", uri=True)) as db:
            sizes = dict(db.execute("SELECT name, sum(pgsize) / 1e6 FROM dbstat GROUP BY name"))
    ecg_mb = sizes["ecg"] + sizes["ecg_by_time"]
    table(
        "The daemon, with a monitor and a 1000 Hz ECG",
        ("", "Measured", "Target"),
        [
            (
                "% of one core in real time, with a full hour's evaluation every 2 minutes",
                100 * (steady + evaluating),
                2,
            ),
            ("Resident after an hour, MB", resident_mb, 150),
            ("Log: trace, evaluations and events, MB an hour", sum(sizes.values()) - ecg_mb - sizes["beats"], ""),
            ("Log: beats, MB an hour", sizes["beats"], ""),
            ("Log: raw ECG, MB an hour", ecg_mb, ""),
        ],
    )


def _crowded(data: Path, samples: Samples) -> None:
    """A pty makes the sender wait where a real port would drop bytes, so watch how full its buffer gets."""
    core, fullest = {max(os.sched_getaffinity(0))}, 0
    with (
        live_box(data, samples[: CROWDED_TO_MINUTE * SAMPLES_PER_MINUTE], 1, 60 * CROWDED_FROM_MINUTE) as box,
        subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy,
    ):
        try:
            while (box.status().get("seconds") or 0) < 60 * CROWDED_FROM_MINUTE + SETTLE_S:
                time.sleep(0.1)
            for task in (busy.pid, *(int(path.name) for path in Path(f"/proc/{box.pid}/task").iterdir())):
                os.sched_setaffinity(task, core)
            port = os.open(box.devices[1].path, os.O_RDONLY | os.O_NOCTTY)
            while not box.finished.wait(0.002):
                fullest = max(fullest, struct.unpack("i", fcntl.ioctl(port, termios.FIONREAD, bytes(4)))[0])
            os.close(port)
            status = box.status()
        finally:
            busy.kill()
    table(
        f"On one core with a busy process, in real time from minute {CROWDED_FROM_MINUTE}",
        (
            "Last evaluation, minute",
            "ECG samples not received",
            f"Fullest serial buffer, of {SERIAL_BUFFER_BYTES} bytes",
        ),
        [(status["evaluated_minute"], CROWDED_TO_MINUTE * 60_000 - status["counters"]["ecg"]["samples"], fullest)],
    )


def _start_up(hour: Samples, count: int) -> tuple[int, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        make_log(Path(folder), hour[: 10 * SAMPLES_PER_MINUTE], count)
        start_s = time.monotonic()
        with subprocess.Popen(
            [CTGBOX, "run", "--panel", "none", "--monitor", f"{folder}/none", "--data-dir", folder]
        ) as daemon:
            while not control.ask(Path(folder), control.STATUS):
                time.sleep(0.01)
            ready_s = time.monotonic()
            subprocess.run([CTGBOX, "status", "--data-dir", folder], capture_output=True, check=True)
            status_s = time.monotonic() - ready_s
            daemon.terminate()
    return count, ready_s - start_s, status_s


def run(data: Path) -> None:
    samples = read_ctg(data / "ctu-uhb/1001.hea").samples
    hour = samples[: 60 * SAMPLES_PER_MINUTE]
    _real_time(data, hour)
    _crowded(data, samples)
    table(
        "Seconds to start", ("Recordings in the log", "run", "status"), (_start_up(hour, count) for count in (5, 5000))
    )
