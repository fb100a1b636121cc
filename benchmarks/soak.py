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
    files_mb: dict[int, float] = {}
    with live_box(data, samples, speed=1e6) as box:
        while not box.finished.wait(0.5):
            if status := box.status():
                hour = status["counters"]["monitor"]["samples"] // (60 * SAMPLES_PER_MINUTE) + 1
                resident_mb.setdefault(hour, []).append(box.resident_mb())
                files_mb[hour] = box.files_mb()
        counters = box.status()["counters"]
    rows = [(hour, float(np.median(resident_mb[hour])), files_mb[hour]) for hour in (2, *range(6, HOURS + 1, 6))]
    table("Soak: median resident MB", ("Hour", "In all", "Of that, files"), rows)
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
