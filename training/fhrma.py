"""The FHRMA false-signal recordings with their experts' labels (Boudet et al. 2022)."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from appliance.arrays import Bools, Floats
from appliance.files.containers.binary_ctg import read_fhrma
from appliance.trace.samples import RATE_HZ, Samples


@dataclass(frozen=True)
class Labelled:
    name: str
    samples: Samples
    fetal: Bools
    false: Bools
    antenatal: bool

    @property
    def fhr_bpm(self) -> Floats:
        return self.samples["fhr_bpm"][:, 0].astype(float)

    @property
    def mhr_bpm(self) -> Floats:
        return self.samples["mhr_bpm"].astype(float)


def load_labelled(data: Path) -> list[Labelled]:
    folder = data / "fhrma"
    antenatal = (folder / "antepartum.txt").read_text().split()
    recordings = {}
    for path in sorted(folder.glob("*.fhrm")):
        samples = read_fhrma(path).samples
        fetal, false = np.zeros((2, len(samples)), bool)
        recordings[path.name] = Labelled(path.name, samples, fetal, false, path.name in antenatal)
    with (folder / "labels.csv").open(newline="") as labels:
        for row in csv.DictReader(labels):
            recording = recordings[row["file"]]
            start, end = (round(float(row[key]) * RATE_HZ) for key in ("start_s", "end_s"))
            (recording.false if row["label"] == "false" else recording.fetal)[start:end] = True
    return list(recordings.values())
