"""Processor time and memory, beside the first and the last release in the same run."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from appliance.files.signal.ctg import read_ctg
from appliance.files.signal.ecg import open_ecg
from appliance.trace.samples import SAMPLES_PER_MINUTE, Samples
from benchmarks.live import live_box
from benchmarks.released import FIRST_RELEASE, RELEASE, released_tree
from benchmarks.tables import table

MEASURED_FROM_S, MEASURED_S = 59 * 60, 120  # with one evaluation of a whole hour, as in every 2 minutes
SETTLE_S, ROUNDS = 15, 3
# The mean of some files, through the one call that every release has.
TIMED_TESTS = """
import sys, time
from appliance import api
way, *names = sys.argv[1:]
list(api.analyse(names[:1], workers=1))
start_s = time.process_time()
assert all("evaluations" in each for each in api.analyse(names, workers=1, as_published=way == "published"))
print((time.process_time() - start_s) / len(names))
"""
# An hour that repeats one record: the least of a few runs.
TIMED_ECG = """
import sys, time, numpy, ctgbox
path, lead, runs = sys.argv[1:]
leads = numpy.load(path)
hour, times_s = numpy.resize(leads, (3_600_000, leads.shape[1])), []
for _ in range(int(runs)):
    start_s = time.process_time()
    assert len(ctgbox.find_beats(hour if lead == "abdominal" else hour[:, 0].copy(), 1000, lead=lead)["beats_s"]) > 7000
    times_s.append(time.process_time() - start_s)
print(min(times_s))
"""


def _timed_s(tree: Path | None, script: str, *arguments: object) -> float:
    return float(subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)], cwd=tree))


def _least_times_s(released: Path, script: object, *arguments: object) -> list[float]:
    """The release's and ours. They take turns, since a shared machine's speed drifts from minute to minute."""
    rounds = [[_timed_s(tree, str(script), *arguments) for tree in (released, None)] for _ in range(ROUNDS)]
    return [min(times_s) for times_s in zip(*rounds, strict=True)]


def _traces(data: Path, folder: Path) -> dict[str, tuple[object, ...]]:
    """A script and its arguments for each row."""

    def saved_hour(path: Path) -> Path:
        hour = read_ctg(path).samples[: 60 * SAMPLES_PER_MINUTE]
        table = np.column_stack((np.arange(len(hour)) / 4, hour["fhr_bpm"][:, 0], hour["toco"]))
        np.savetxt(copy := folder / f"{path.stem}.csv", table, "%g", ",", header="time_s,fhr_bpm,toco", comments="")
        return copy

    sets = {
        "An antenatal test": sorted(data.glob("nst/[af][0-9]*.csv"))[::20],
        "An hour of labour": [saved_hour(path) for path in sorted(data.glob("ctu-uhb/*.hea"))[:10]],
    }
    ways = ("published", "whole")
    return {f"{name}, {way}, s": (TIMED_TESTS, way, *paths) for name, paths in sets.items() for way in ways}


def _ecgs(data: Path, folder: Path) -> dict[str, tuple[object, ...]]:
    def saved(path: Path, lead: str) -> tuple[Path, str]:
        blocks = open_ecg(path, abdominal=lead == "abdominal").blocks()
        np.save(copy := folder / f"{path.stem}-{lead}.npy", np.concatenate(list(blocks)))
        return copy, lead

    records = sorted(data.glob("adfecgdb/*.edf"))
    return {
        **{f"An hour of scalp ECG, {path.stem}, s": (TIMED_ECG, *saved(path, "scalp"), 5) for path in records},
        "An hour of four abdominal leads, s": (TIMED_ECG, *saved(records[0], "abdominal"), 1),
    }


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
    for commit, timings in ((FIRST_RELEASE, _traces), (RELEASE, _ecgs)):
        with released_tree(commit) as released, tempfile.TemporaryDirectory() as folder:
            pairs = {name: _least_times_s(released, *timed) for name, timed in timings(data, Path(folder)).items()}
            shares, residents_mb = zip(*(_daemon(data, samples, tree) for tree in (released, None)), strict=True)
        pairs |= {"The daemon with scalp ECG at 1000 Hz, % of a core": [*shares], "Its resident MB": [*residents_mb]}
        rows = [(name, then, now, now / then) for name, (then, now) in pairs.items()]
        table("Speed and memory", ("", commit, "Now", "Ratio"), rows)
    abdominal = _daemon(data, samples, None, abdominal=True)
    table("The daemon with four abdominal leads", ("% of a core", "Resident MB"), [abdominal])
