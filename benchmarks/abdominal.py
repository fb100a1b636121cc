"""Abdominal leads: beats against references, and how much of the time has a rate where there are none."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from appliance.arrays import Floats, spans
from appliance.dawes_redman import wolf
from appliance.dawes_redman.variation import mean_of_counted, measure_minutes
from appliance.ecg.beats import Beat
from appliance.ecg.rate import RateBuilder
from appliance.ecg.scoring import Score, score
from appliance.files.signal.ecg import open_ecg
from appliance.study.beats import Beats, find_beats
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE
from benchmarks.hearts import HZ, Record, adults, height_of, load
from benchmarks.tables import on_every_core, table

ABDOMINAL_TOLERANCE_S = 0.05
HALF_RATE_SHARE = 0.6  # of the recording's median


def _abdominal(leads: Floats) -> Beats:
    return find_beats([leads], HZ, lead="abdominal")


def rates_bpm(beats: Beats, seconds: float) -> Floats:
    """At 4 Hz, as the box would have them."""
    samples = RateBuilder().feed(list(map(Beat, beats.beats_s, beats.quality)), seconds + 2)
    return np.array([sample.bpm for sample in samples])[: round(seconds * RATE_HZ)]


def file_rates_bpm(path: Path) -> Floats:
    ecg = open_ecg(path, abdominal=True)
    leads = np.concatenate(list(ecg.blocks()))
    return rates_bpm(find_beats([leads], ecg.rate_hz, lead="abdominal"), len(leads) / ecg.rate_hz)


def longest_halved_s(bpm: Floats) -> float:
    halved = (bpm > 0) & (bpm < HALF_RATE_SHARE * np.median(bpm[bpm > 0] if bpm.any() else 0))
    return max((end - start for start, end in spans(halved)), default=0) / RATE_HZ


def _without_references(data: Path) -> None:
    paths = sorted([*data.glob("abdominal/*.hea"), *data.glob("abdominal/*.edf")])
    rates = dict(zip((path.stem for path in paths), on_every_core(file_rates_bpm, paths), strict=True))
    rows = [(name, 100 * (bpm > 0).mean(), longest_halved_s(bpm)) for name, bpm in rates.items()]
    whole = ("All", 100 * (np.concatenate(list(rates.values())) > 0).mean(), max(row[2] for row in rows))
    table("Without reference beats", ("", "Time with a rate, %", "Longest run at half the rate, s"), [*rows, whole])


def _stv_ms(beats: Beats, seconds: float) -> float:
    samples = rates_bpm(beats, seconds)
    fit = wolf.fit(wolf.clean_samples(samples))
    return (fit and mean_of_counted(measure_minutes(fit, len(samples) // SAMPLES_PER_MINUTE).stv_ms)) or np.nan


def _against_references(data: Path) -> None:
    paths = sorted(data.glob("adfecgdb/*.edf"))
    four = [load(path, abdominal=True) for path in paths]
    sets: dict[str, tuple[list[Record], Callable[[list[float]], float]]] = {
        "adfecgdb, the median single lead": (
            [(leads[:, [at]], beats) for leads, beats in four for at in range(4)],
            np.median,
        ),
        "adfecgdb, four leads": (four, np.mean),
        "cinc2013, the mean record": (
            [load(path, abdominal=True) for path in sorted(data.glob("cinc2013/*.csv"))],
            np.mean,
        ),
    }
    rows = []
    for name, (records, average) in sets.items():
        scores = [score(_abdominal(leads).beats_s, beats_s, ABDOMINAL_TOLERANCE_S) for leads, beats_s in records]
        f1s = [each.f1_percent or 0.0 for each in scores]
        rows.append((name, float(average(f1s)), min(f1s), 100 - (sum(scores, Score()).predictivity_percent or 0)))
    table("Abdominal leads, within 50 ms", ("", "F1 %", "Worst", "False % of the beats given"), rows)

    mothers = list(adults(data))
    noise = resample_poly(np.load(data / "noise/ma.npy").astype(float)[:43_200], 25, 9)
    alone = [
        (lead + noise[: len(lead)] * 0.02 * height_of(lead, beats_s) / noise.std())[:, None]
        for lead, beats_s in mothers
    ]
    given = [len(_abdominal(lead).beats_s) for lead in alone]
    table(
        "Adults alone, 2 minutes each, read as abdominal",
        ("Leads", "With any fetal beat", "Fetal beats in all"),
        [(len(given), np.count_nonzero(given), sum(given))],
    )
    stvs_ms = [
        (path.stem, _stv_ms(find_beats([load(path)[0]], HZ), 300), _stv_ms(_abdominal(leads), 300))
        for path, (leads, _) in zip(paths, four, strict=True)
    ]
    table("STV in ms", ("", "From the scalp's beats", "From four abdominal leads"), stvs_ms)


def run(data: Path) -> None:
    _against_references(data)
    _without_references(data)
