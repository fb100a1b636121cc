"""A line for each real ECG and kind of lead: the beats found, and their score where the true ones are known."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from appliance.compare.rows import Row
from appliance.ecg.scoring import TOLERANCE_S, score
from appliance.files.containers.wfdb_records import reference_beats_s
from ledger.commands import ctgbox_json
from ledger.replay import Line

COUNTS = ("beats", "true", "missed", "false")
# For each way of reading a record: its files, its flags, and how near a true beat must be.
WAYS = {
    "scalp": (("adfecgdb/*.edf",), (), TOLERANCE_S),
    "adult": (("mitdb/*.hea",), ("--adult",), 0.15),
    "abdominal": (
        ("adfecgdb/*.edf", "cinc2013/*.csv", "abdominal/*.hea", "abdominal/*.edf"),
        ("--lead", "abdominal"),
        0.05,
    ),
}


def work_out(tree: Path, data: Path) -> list[Line]:
    records = sorted(
        (path, way) for way, (patterns, *_) in WAYS.items() for each in patterns for path in data.glob(each)
    )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(partial(_line, tree), *zip(*records, strict=True)))


def row_of_line(line: Line) -> Row:
    return Row(file=line["file"], figures={name: float(line[name]) for name in COUNTS if line[name]})


def _line(tree: Path, path: Path, way: str) -> Line:
    _, flags, tolerance_s = WAYS[way]
    (found,) = ctgbox_json(tree, "beats", path, *flags)
    beats_s, in_ms = np.array(found["beats_s"], float), path.with_suffix(".fqrs.txt")
    reference_s = np.loadtxt(in_ms) / 1000 if in_ms.exists() else reference_beats_s(path, found["rate_hz"])
    counts = {"beats": len(beats_s)} | ({} if reference_s is None else vars(score(beats_s, reference_s, tolerance_s)))
    return {"file": "/".join(path.parts[-2:]), "way": way} | {name: str(counts.get(name, "")) for name in COUNTS}
