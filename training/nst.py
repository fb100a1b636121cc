"""Antenatal non-stress tests from a portable Doppler monitor (CareNX Innovations' Fetosense repositories)."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from appliance.arrays import spans
from appliance.files.signal.ctg import read_ctg
from appliance.trace.gestation import Gestation
from appliance.trace.samples import RATE_HZ, Samples
from training.fhrma import Labelled

READINGS = Path(__file__).with_name("nst_readings.csv")
UNBROKEN_S, BREAKING_JUMP_BPM, ORDINARY_BPM = 60, 25, (110, 180)


@dataclass(frozen=True)
class NonStressTest:
    name: str
    samples: Samples
    gestation: Gestation | None
    reading: str  # model-labelled: call, fine, wait, or split where two readings differed
    plain_by_minute: float | None  # by when it is plain that a doctor should see it


def load_tests(data: Path) -> list[NonStressTest]:
    folder = data / "nst"
    with READINGS.open(newline="") as file:
        readings = {row["file"]: row for row in csv.DictReader(file)}
    with (folder / "manifest.csv").open(newline="") as manifest:
        return [
            NonStressTest(
                row["file"],
                read_ctg(folder / row["file"]).samples,
                Gestation.parse(row["weeks"]) if row["weeks"] else None,
                readings[row["file"]]["reading"],
                float(readings[row["file"]]["plain_by_minute"] or 0) or None,
            )
            for row in csv.DictReader(manifest)
        ]


def as_labelled(test: NonStressTest) -> Labelled:
    """Model-labelled: a stretch that runs on without a jump, mostly at an ordinary rate, is the fetus's."""
    bpm = test.samples["fhr_bpm"][:, 0]
    fetal = np.zeros(len(bpm), bool)
    for start, end in spans((bpm > 0) & (np.abs(np.diff(bpm, prepend=bpm[0])) <= BREAKING_JUMP_BPM)):
        is_ordinary = ORDINARY_BPM[0] <= np.median(bpm[start:end]) <= ORDINARY_BPM[1]
        fetal[start:end] = end - start >= UNBROKEN_S * RATE_HZ and is_ordinary
    return Labelled(test.name, test.samples, fetal, np.zeros(len(bpm), bool), antenatal=True)
