"""`make soak`: 72 hours of real recordings, back to back and at speed."""

from pathlib import Path

import numpy as np

from appliance.trace.samples import SAMPLES_PER_MINUTE
from benchmarks.live import live_box
from benchmarks.tables import table
from training.fhrma import load_labelled

HOURS = 72


def run(data: Path) -> None:
    samples = np.concatenate([each.samples for each in load_labelled(data)])[: HOURS * 60 * SAMPLES_PER_MINUTE]
    by_hour: dict[int, list[list[float]]] = {}
    with live_box(data, samples, speed=1e6) as box:
        while not box.finished.wait(0.5):
            if status := box.status():
                hour = status["counters"]["monitor"]["samples"] // (60 * SAMPLES_PER_MINUTE) + 1
                resident_mb = box.resident_mb()
                by_hour.setdefault(hour, []).append([resident_mb, resident_mb - box.files_mb(), *box.in_use()])
        counters = box.status()["counters"]
    table(
        "Soak: medians",
        ("Hour", "Resident MB", "Without files", "Python's objects", "C heap in use, MB"),
        [(hour, *np.median(by_hour[hour], axis=0).tolist()) for hour in (2, *range(6, HOURS + 1, 6))],
    )
    highest_mb = max(resident_mb for rows in by_hour.values() for resident_mb, *_ in rows)
    lost = len(samples) * 251 - counters["monitor"]["samples"] - counters["ecg"]["samples"]
    table("Soak", ("Highest resident MB", "Samples not received"), [(highest_mb, lost)])
