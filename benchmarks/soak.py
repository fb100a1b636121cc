"""`make soak`: 72 hours of real recordings, back to back and at speed."""

from pathlib import Path

import numpy as np

from appliance.trace.samples import SAMPLES_PER_MINUTE
from benchmarks.live import live_box
from benchmarks.tables import table
from training.fhrma import load_labelled

HOURS, FIRST_DAY = 72, 24


def run(data: Path) -> None:
    samples = np.concatenate([each.samples for each in load_labelled(data)])[: HOURS * 60 * SAMPLES_PER_MINUTE]
    resident_mb: dict[int, list[float]] = {}
    parts: dict[int, list[list[float]]] = {}
    with live_box(data, samples, speed=1e6) as box:
        while not box.finished.wait(0.5):
            if status := box.status():
                hour = status["counters"]["monitor"]["samples"] // (60 * SAMPLES_PER_MINUTE) + 1
                resident_mb.setdefault(hour, []).append(box.resident_mb())
                parts.setdefault(hour, []).append([box.files_mb(), *box.in_use()])
        counters = box.status()["counters"]
    rows = [
        (hour, float(np.median(resident_mb[hour])), *np.median(parts[hour], axis=0).tolist())
        for hour in (2, *range(6, HOURS + 1, 6))
    ]
    table("Soak: medians", ("Hour", "Resident MB", "Of that, files", "Python's objects", "C heap in use, MB"), rows)
    first_day, last = (float(np.median(resident_mb[hour])) for hour in (FIRST_DAY, HOURS))
    table(
        "Soak: resident MB",
        (f"Hour {FIRST_DAY}", f"Hour {HOURS}", "Growth", "Highest", "Samples not received"),
        [
            (
                first_day,
                last,
                last - first_day,
                max(map(max, resident_mb.values())),
                len(samples) * 251 - counters["monitor"]["samples"] - counters["ecg"]["samples"],
            )
        ],
    )
