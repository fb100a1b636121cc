"""R-wave detection, with both peers measured in the same run."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from warnings import catch_warnings

import neurokit2
import numpy as np
import sleepecg
from scipy.signal import resample_poly

from appliance.arrays import Floats
from appliance.ecg.detectors import DETECTORS, DetectorName, make_detector
from appliance.ecg.scoring import Score, score
from appliance.files.containers.wfdb_records import reference_beats_s
from appliance.files.signal.ecg import open_ecg
from benchmarks.tables import cpu_seconds, table

Record = tuple[Floats, float, Floats]  # microvolts, rate, reference beats
Finder = Callable[[Floats, float, bool], Floats]

FETAL_SLOWING = 1.5  # the peers are made for adults, and do best when told a lower rate
NOISE_STRETCHES = 3
THESIS = {
    "zero-crossing": "94.15 / 94.96",
    "pan-tompkins": "93.48 / 93.20",
    "filter-bank": "92.87 / 97.68",
    "stan": "67.4 / 94.9",
}


def load(paths: list[Path]) -> list[Record]:
    records = []
    for path in sorted(paths):
        ecg = open_ecg(path)
        reference_s = reference_beats_s(path, ecg.rate_hz)
        assert reference_s is not None
        records.append((np.concatenate(list(ecg.blocks())), ecg.rate_hz, reference_s))
    return records


def ours(name: DetectorName, microvolts: Floats, rate_hz: float, adult: bool) -> Floats:
    detector = make_detector(name, rate_hz, adult=adult)
    return np.array([beat.seconds for beat in detector.feed(microvolts) + detector.finish()])


def _peer(find: Callable[[Floats, int], Floats], microvolts: Floats, rate_hz: float, adult: bool) -> Floats:
    lead = np.ascontiguousarray(microvolts.reshape(len(microvolts), -1)[:, 0])
    with catch_warnings(action="ignore"), suppress(IndexError):
        return np.asarray(find(lead, round(rate_hz if adult else rate_hz / FETAL_SLOWING)) / rate_hz, float)
    return np.empty(0)


def _neurokit(lead: Floats, rate_hz: int) -> Floats:
    cleaned = neurokit2.ecg_clean(lead, sampling_rate=rate_hz)
    return np.asarray(neurokit2.ecg_findpeaks(cleaned, sampling_rate=rate_hz)["ECG_R_Peaks"], float)


FINDERS: dict[str, Finder] = {
    "ctgbox": partial(ours, "matched"),
    "sleepecg": partial(_peer, sleepecg.detect_heartbeats),
    "NeuroKit2": partial(_peer, _neurokit),
}


def _noisy(records: list[Record], path: Path, decibels: float) -> list[Record]:
    noise = resample_poly(np.load(path).astype(float), 25, 9)
    mixed = []
    for microvolts, rate_hz, reference_s in records:
        places = (reference_s * rate_hz).astype(int)
        power = np.median([np.ptp(microvolts[max(place - 40, 0) : place + 40]) for place in places]) ** 2 / 8
        for start in np.linspace(0, len(noise) - len(microvolts), NOISE_STRETCHES).astype(int):
            part = noise[start : start + len(microvolts)]
            scaled = (part - part.mean()) * np.sqrt(power / 10 ** (decibels / 10) / part.var())
            mixed.append((microvolts + scaled, rate_hz, reference_s))
    return mixed


def _scores(find: Finder, records: list[Record], adult: bool, tolerances_s: tuple[float, ...]) -> list[Score]:
    found = [(find(microvolts, rate_hz, adult), reference_s) for microvolts, rate_hz, reference_s in records]
    return [sum((score(*pair, tolerance_s) for pair in found), Score()) for tolerance_s in tolerances_s]


def run(data: Path) -> None:
    fetal = [(leads[:, 0], hz, beats) for leads, hz, beats in load(list(data.glob("adfecgdb/*.edf")))]
    cases: dict[str, tuple[list[Record], float]] = {
        "As recorded": (fetal, 99.85),
        "Lead reversed": ([(-values, hz, beats) for values, hz, beats in fetal], 99.85),
        **{
            f"At {1000 // step} Hz": (
                [(resample_poly(values, 1, step), hz / step, beats) for values, hz, beats in fetal],
                99.8,
            )
            for step in (2, 4)
        },
        "Muscle noise, 6 dB": (_noisy(fetal, data / "noise/ma.npy", 6), 99.3),
        "Electrode motion, 6 dB": (_noisy(fetal, data / "noise/em.npy", 6), 99.3),
        "Baseline wander, 6 dB": (_noisy(fetal, data / "noise/bw.npy", 6), 99.3),
        "Muscle noise, 0 dB": (_noisy(fetal, data / "noise/ma.npy", 0), 92.0),
    }
    table(
        "Fetal scalp ECG: F1 % within 20 ms",
        ("", *FINDERS, "Target"),
        (
            [name, *(_scores(find, records, False, (0.02,))[0].f1_percent for find in FINDERS.values()), target]
            for name, (records, target) in cases.items()
        ),
    )
    adults = load(list(data.glob("mitdb/*.hea")))
    everyone = FINDERS | {name: partial(ours, name) for name in DETECTORS if name in THESIS}
    table(
        "Adult ECG: Se / +P %",
        ("", "Within 150 ms", "Within 20 ms", "Yadav's Table 3.1, 20 ms", "Fetal F1 %"),
        (
            [
                name,
                *(
                    f"{each.sensitivity_percent} / {each.predictivity_percent}"
                    for each in _scores(find, adults, True, (0.15, 0.02))
                ),
                THESIS.get(name, ""),
                _scores(find, fetal, False, (0.02,))[0].f1_percent,
            ]
            for name, find in everyone.items()
        ),
    )
    _time_an_hour(sorted(data.glob("adfecgdb/*.edf")), fetal)


def _time_an_hour(paths: list[Path], records: list[Record]) -> None:
    rows = []
    for path, (microvolts, rate_hz, _) in zip(paths, records, strict=True):
        hour = np.resize(microvolts, round(3600 * rate_hz))
        times_s = {name: cpu_seconds(partial(find, hour, rate_hz, False), 5) for name, find in FINDERS.items()}
        rows.append((path.stem, *times_s.values(), times_s["ctgbox"] / times_s["sleepecg"]))
    table("Seconds for an hour at 1000 Hz", ("Repeated record", *FINDERS, "ctgbox over sleepecg"), rows)
