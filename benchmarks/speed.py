"""Processor time and memory, beside the first release in the same run."""

import subprocess
import sys
import time
from pathlib import Path

from appliance.files.ctg import read_ctg
from appliance.trace.samples import SAMPLES_PER_MINUTE, Samples
from benchmarks.live import live_box
from benchmarks.released import RELEASE, released_tree
from benchmarks.tables import table

MEASURED_FROM_S, MEASURED_S = 59 * 60, 120  # with one evaluation of a whole hour, as in every 2 minutes
SETTLE_S = 15
# The median of the first hours of ten labours, through the one call that both versions have.
TIMED_TEST = """
import statistics, sys, tempfile, time, pathlib
from appliance import api
from appliance.files.ctg import read_ctg
times_s = []
for name in sys.argv[1:]:
    samples = read_ctg(pathlib.Path(name)).samples[:14400]
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        rows = (f"{at / 4},{each['fhr_bpm'][0]},{each['toco']}" for at, each in enumerate(samples))
        print("time_s,fhr_bpm,toco", *rows, sep="\\n", file=file, flush=True)
        start_s = time.process_time()
        assert len(list(api.analyse([file.name], workers=1))[0]["evaluations"]) > 20
        times_s.append(time.process_time() - start_s)
print(statistics.median(times_s))
"""


def _test_s(data: Path, tree: Path | None) -> float:
    files = [str(path.resolve()) for path in sorted(data.glob("ctu-uhb/*.hea"))[:10]]
    return float(subprocess.check_output([sys.executable, "-c", TIMED_TEST, *files], cwd=tree))


def _daemon(data: Path, samples: Samples, tree: Path | None, *, abdominal: bool = False) -> tuple[float, float]:
    """The share of a core in %, and the resident MB, in real time at the end of an hour."""
    with live_box(data, samples, 1, MEASURED_FROM_S - SETTLE_S, abdominal=abdominal, tree=tree) as box:
        while (box.status().get("seconds") or 0) < MEASURED_FROM_S:
            time.sleep(1)
        before_s = box.cpu_s()
        time.sleep(MEASURED_S)
        return 100 * (box.cpu_s() - before_s) / MEASURED_S, box.resident_mb()


def run(data: Path) -> None:
    samples = read_ctg(data / "ctu-uhb/1001.hea").samples[: 63 * SAMPLES_PER_MINUTE]
    with released_tree() as released:
        old, new = ((_test_s(data, tree), *_daemon(data, samples, tree)) for tree in (released, None))
    names = ("A 60-minute test on a file, s", "The daemon with scalp ECG at 1000 Hz, % of a core", "Its resident MB")
    rows: list[tuple[object, ...]] = [
        (name, then, now, now / then) for name, then, now in zip(names, old, new, strict=True)
    ]
    share, resident_mb = _daemon(data, samples, None, abdominal=True)
    rows += [("With four abdominal leads, % of a core", "", share, ""), ("Its resident MB", "", resident_mb, "")]
    table("Speed and memory", ("", RELEASE, "Now", "Ratio"), rows)
