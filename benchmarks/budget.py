"""The daemon on a slow machine, its storage, and its start-up."""

import os
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from appliance.files.signal.ctg import read_ctg
from appliance.panel.runner import STALE_S
from appliance.simulator.scenarios import SCENARIOS
from appliance.system import control, journal
from appliance.trace.samples import SAMPLES_PER_MINUTE, Flag, Samples
from benchmarks.export import make_log
from benchmarks.live import CTGBOX, Live, cpu_s, live_box
from benchmarks.tables import table

HELD_SHARE, PERIOD_US, LOOK_S = 0.05, 100_000, 0.02
HELD_FROM_MINUTE, HELD_TO_MINUTE = 57, 61  # the longest evaluations
CGROUPS = Path("/sys/fs/cgroup")


@contextmanager
def _held_to_share(pids: Sequence[int]) -> Iterator[None]:
    """The kernel gives these processes their share of one core, between them. It needs root."""
    quota_us, is_version_1 = round(HELD_SHARE * PERIOD_US), (CGROUPS / "cpu/cpu.cfs_quota_us").exists()
    parent = CGROUPS / "cpu" if is_version_1 else CGROUPS
    group, core = parent / f"ctgbox-benchmark-{os.getpid()}", {max(os.sched_getaffinity(0))}
    group.mkdir()
    try:
        if is_version_1:
            (group / "cpu.cfs_period_us").write_text(str(PERIOD_US))
            (group / "cpu.cfs_quota_us").write_text(str(quota_us))
        else:
            (group / "cpu.max").write_text(f"{quota_us} {PERIOD_US}")
        for pid in pids:
            (group / "cgroup.procs").write_text(str(pid))
            for task in Path(f"/proc/{pid}/task").iterdir():
                os.sched_setaffinity(int(task.name), core)
        yield
    finally:
        for member in (group / "cgroup.procs").read_text().split():
            with suppress(ProcessLookupError):
                (parent / "cgroup.procs").write_text(member)
        group.rmdir()


def _hold(box: Live, export_pid: int) -> tuple[float, float]:
    """Until the trace ends. Gives the share that they used, and the longest that the ECG's sender was kept waiting.

    A pty makes the sender wait where a real port would drop bytes.
    """
    pids = (box.pid, export_pid)
    with _held_to_share(pids):
        start_s = taken_s = time.monotonic()
        before_s, longest_wait_s = sum(map(cpu_s, pids)), 0.0
        while not box.finished.wait(LOOK_S):
            now_s = time.monotonic()
            taken_s = taken_s if box.devices[1].is_waiting else now_s
            longest_wait_s = max(longest_wait_s, now_s - taken_s)
        return (sum(map(cpu_s, pids)) - before_s) / (time.monotonic() - start_s), longest_wait_s


def _held(data: Path) -> None:
    samples = replace(SCENARIOS["twins"], minutes=HELD_TO_MINUTE).make().samples
    with live_box(data, samples, 1, 60 * HELD_FROM_MINUTE - 10) as box, tempfile.TemporaryDirectory() as folder:
        while (box.status().get("seconds") or 0) < 60 * HELD_FROM_MINUTE:
            time.sleep(0.2)
        with subprocess.Popen([CTGBOX, "export", "--data-dir", box.data_dir, folder], stdout=subprocess.DEVNULL) as job:
            share, waited_s = _hold(box, job.pid)
        status, log = box.status(), journal.read_lines(box.data_dir)
        with closing(sqlite3.connect(f"file:{box.data_dir}/ctgbox.db?mode=ro", uri=True)) as db:
            query = "SELECT count(*) FROM samples WHERE flags & ?"
            (gaps,) = db.execute(query, [int(Flag.GAP)]).fetchone()
            sizes_mb = dict(db.execute("SELECT name, sum(pgsize) / 1e6 FROM dbstat GROUP BY name"))
    table(
        f"Held to {HELD_SHARE:.0%} of a core with twins, ECG and an export, from minute {HELD_FROM_MINUTE}",
        ("", "Measured"),
        [
            ("Share that they had, %", 100 * share),
            ("Last evaluation, minute", status["evaluated_minute"]),
            ("ECG samples not received", HELD_TO_MINUTE * 60_000 - status["counters"]["ecg"]["samples"]),
            ("Samples logged as a gap", gaps),
            ("Longest that the port's 4 kB buffer was full, s", waited_s),
            ("Restarts and hung threads", sum(f" {journal.FAILED}: " in line for line in log)),
            (f"Oldest that the lamps' verdict got, s (they go out at {STALE_S:g})", status["slowest_update_s"]),
        ],
    )
    ecg_mb, beats_mb = sizes_mb["ecg"] + sizes_mb["ecg_by_time"], sizes_mb["beats"]
    rest_mb = sum(sizes_mb.values()) - ecg_mb - beats_mb
    table("The log, MB an hour", ("Twins' trace and results", "Beats", "Raw ECG"), [(rest_mb, beats_mb, ecg_mb)])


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
    _held(data)
    hour = read_ctg(data / "ctu-uhb/1001.hea").samples[: 60 * SAMPLES_PER_MINUTE]
    table(
        "Seconds to start", ("Recordings in the log", "run", "status"), (_start_up(hour, count) for count in (5, 5000))
    )
