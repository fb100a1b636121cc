"""How fast the export is, and in how much memory."""

import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from appliance.bedside.machine import Bedside
from appliance.config import StorageSettings
from appliance.files.signal.ctg import read_ctg
from appliance.links.feed import Feed
from appliance.store.database import FILE_NAME
from appliance.store.writer import LogWriter
from appliance.system import host
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples
from benchmarks.tables import table

MEASURED = "import sys; from appliance.cli.main import main; assert not main(); print(open('/proc/self/status').read())"


def make_log(folder: Path, samples: Samples, count: int) -> None:
    """One recording through the real bedside and writer, and then copies of it."""
    bedside, writer = Bedside(Options()), LogWriter(folder, StorageSettings())
    for second in samples.reshape(-1, RATE_HZ):
        bedside.take(Feed(second))
    bedside.stop()
    writer.submit(bedside.drain(), host.stamp(0, clock_set=True))
    writer.close(0)
    with closing(sqlite3.connect(folder / FILE_NAME)) as db, db:
        for name in ("recordings", "samples", "evaluations", "gestations", "false_signal", "findings", "results"):
            key, *others = (row[1] for row in db.execute(f"PRAGMA table_info({name})"))
            copy = f"INSERT INTO {name} SELECT ?, {', '.join(others)} FROM {name} WHERE {key} = 1"
            db.executemany(copy, [(number,) for number in range(2, count + 1)])


def _export(hour: Samples, count: int) -> tuple[int, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        make_log(Path(folder), hour, count)
        start_s = time.monotonic()
        command = [sys.executable, "-c", MEASURED, "export", f"{folder}/out", "--data-dir", folder]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return count, time.monotonic() - start_s, int(report.split("VmHWM:")[1].split()[0]) / 1000


def run(data: Path) -> None:
    hour = read_ctg(data / "ctu-uhb/1001.hea").samples[: 60 * SAMPLES_PER_MINUTE]
    table(
        "Export of one-hour recordings",
        ("Recordings", "Seconds", "Most resident MB"),
        (_export(hour, count) for count in (10, 100)),
    )
