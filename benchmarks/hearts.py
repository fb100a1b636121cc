"""ECG with two hearts in it, sick rhythms, and abdominal leads."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from appliance.arrays import Floats
from appliance.dawes_redman import wolf
from appliance.dawes_redman.variation import mean_of_counted, measure_minutes
from appliance.ecg.beats import Beat
from appliance.ecg.rate import RateBuilder
from appliance.ecg.scoring import Score, score
from appliance.files.ecg import open_ecg
from appliance.files.wfdb_records import reference_beats_s
from appliance.study.beats import Beats, find_beats
from appliance.trace.samples import SAMPLES_PER_MINUTE
from benchmarks.tables import table

HZ = 1000
ABDOMINAL_TOLERANCE_S = 0.05
MIXED_S, STOPS_S, RHYTHM_S = 60, 20, 40
HEIGHTS, SPEEDS = (0.3, 0.75, 1.5, 3), (1, 1.45)
PACED = ("102", "104", "107", "217")

Record = tuple[Floats, Floats]  # a row a sample, and the reference beats


def load(path: Path, *, abdominal: bool = False) -> Record:
    ecg = open_ecg(path, abdominal=abdominal)
    text = path.with_suffix(".fqrs.txt")
    reference_s = np.loadtxt(text) / 1000 if text.exists() else reference_beats_s(path, ecg.rate_hz)
    assert reference_s is not None
    return np.concatenate(list(ecg.blocks())), reference_s


def _scalp(microvolts: Floats) -> Floats:
    return find_beats([microvolts[:, None]], HZ).beats_s


def _abdominal(leads: Floats) -> Beats:
    return find_beats([leads], HZ, lead="abdominal")


def _height(lead: Floats, beats_s: Floats) -> float:
    places = (beats_s[1:-1] * HZ).astype(int)
    return float(np.median([np.ptp(lead[place - 50 : place + 50]) for place in places[places < len(lead) - 50]]))


def adults(data: Path) -> Iterator[Record]:
    """The first minutes of those whose beats are their own, at 1000 Hz."""
    for path in sorted(data.glob("mitdb/*.hea")):
        if path.stem not in PACED:
            reference_s = reference_beats_s(path, 360)
            assert reference_s is not None
            yield resample_poly(next(open_ecg(path).blocks())[:, 0], 25, 9), reference_s[reference_s < 119]


def mixtures(scalps: list[Record], mothers: list[Record]) -> Iterator[tuple[float, Floats, Floats, Floats]]:
    """Her height, the fetus's signal, hers, and the fetus's beats."""
    for index, ((mother, beats_s), height) in enumerate(product(mothers, HEIGHTS)):
        leads, reference_s = scalps[index % len(scalps)]
        fetus, speed = leads[: MIXED_S * HZ, 0], SPEEDS[index // 3 % 2]
        speed = min(speed, float(np.median(np.diff(beats_s))) / 0.5)
        hers = hurried(mother - np.median(mother), beats_s, speed)[: len(fetus)]
        scale = height * _height(fetus, reference_s) / _height(mother, beats_s)
        yield height, fetus, scale * hers, reference_s[reference_s < MIXED_S]


def hurried(lead: Floats, beats_s: Floats, speed: float) -> Floats:
    """A faster heart has shorter pauses, and the same QRS."""
    if speed <= 1:
        return lead
    beats_s = beats_s[np.diff(beats_s, prepend=-1) > 0.35]
    old_s, new_s = (np.column_stack((each - 0.08, each + 0.08)).ravel() for each in (beats_s, beats_s / speed))
    return np.asarray(
        np.interp(np.interp(np.arange(len(lead)) / HZ, new_s, old_s) * HZ, np.arange(len(lead)), lead), float
    )


def stopping(fetus: Floats) -> Floats:
    last = STOPS_S * HZ
    return np.concatenate((fetus[:last], fetus[last] + np.random.default_rng(1).normal(0, 2, len(fetus))[last:]))


def _two_hearts(scalps: list[Record], mothers: list[Record]) -> None:
    scores, after_death = dict.fromkeys(HEIGHTS, Score()), dict.fromkeys(HEIGHTS, 0)
    for height, fetus, hers, reference_s in mixtures(scalps, mothers):
        scores[height] += score(_scalp(fetus + hers), reference_s)
        beats_s = _scalp((stopping(fetus) + hers)[: 2 * STOPS_S * HZ])
        after_death[height] += int((beats_s > STOPS_S + 0.5).sum() >= 5)
    rows: list[tuple[object, ...]] = [(height, scores[height].f1_percent, after_death[height]) for height in HEIGHTS]
    rows.append(("All", sum(scores.values(), Score()).f1_percent, sum(after_death.values())))
    header = (
        "Her height over the fetus's",
        "F1 % within 20 ms",
        f"Of {len(mothers)} each: beats go on after the fetus stops",
    )
    table("A scalp lead with an adult's ECG mixed in", header, rows)


# Intervals in seconds that repeat; heights that repeat; and which beats are ventricular.
RHYTHMS: dict[str, tuple[tuple[float, ...], tuple[float, ...], tuple[bool, ...]]] = {
    **{f"{bpm} bpm": ((60 / bpm,), (1,), (False,)) for bpm in (40, 60, 240, 280, 320)},
    "Atrial bigeminy": ((0.3, 0.56), (1,), (False,)),
    "Atrial trigeminy": ((0.43, 0.28, 0.58), (1,), (False,)),
    "Ventricular bigeminy": ((0.32, 0.54), (1,), (False, True)),
    "Ventricular trigeminy": ((0.43, 0.3, 0.56), (1,), (False, False, True)),
    "Alternating heights": ((0.26,), (1, 0.4), (False,)),
    "Tall T waves": ((0.45,), (1,), (False,)),
    "Block at 50, with P waves": ((1.2,), (1,), (False,)),
}


def in_rhythm(name: str, record: Record) -> Record:
    """Real QRS complexes at made-up times, on noise."""
    (leads, reference_s), (intervals_s, heights, ventricular) = record, RHYTHMS[name]
    random, times_s = np.random.default_rng(1), np.arange(RHYTHM_S * HZ) / HZ
    beats_s = 0.3 + np.cumsum(np.append(0, np.resize(intervals_s, 300) * random.normal(1, 0.008, 300)))
    beats_s, height = beats_s[beats_s < RHYTHM_S - 0.3], _height(leads[:, 0], reference_s)
    microvolts, around = random.normal(0, 0.02 * height, len(times_s)), np.arange(-70, 71)

    def bump(at_s: float, width_s: float) -> Floats:
        return np.asarray(np.exp(-np.minimum(((times_s - at_s) / width_s) ** 2 / 2, 50)), float)

    for index, beat_s in enumerate(beats_s.tolist()):
        qrs = leads[round(reference_s[index + 5] * HZ) + around, 0]
        qrs = (qrs - np.linspace(qrs[0], qrs[-1], len(qrs))) * heights[index % len(heights)]
        widening, sign = (2, -1) if ventricular[index % len(ventricular)] else (1, 1)
        microvolts += sign * np.interp(times_s, beat_s + widening * around / HZ, qrs, 0, 0)
        if name == "Tall T waves":
            microvolts += 1.3 * height * bump(beat_s + 0.2, 0.028)
    for p_wave_s in np.arange(0.1, RHYTHM_S, 0.425) if name.startswith("Block") else ():
        microvolts += 0.2 * height * bump(p_wave_s, 0.012)
    return microvolts, beats_s


def _sick_rhythms(scalps: list[Record]) -> None:
    made = {name: [in_rhythm(name, record) for record in scalps] for name in RHYTHMS}
    scores = {
        name: sum((score(_scalp(lead), beats_s) for lead, beats_s in each), Score()) for name, each in made.items()
    }
    scores["All"] = sum(scores.values(), Score())
    table(
        "Real beats in sick rhythms",
        ("", "F1 % within 20 ms"),
        [(name, each.f1_percent) for name, each in scores.items()],
    )


def _stv_ms(beats: Beats, seconds: float) -> float:
    samples = RateBuilder().feed(list(map(Beat, beats.beats_s, beats.quality)), seconds + 2)
    fit = wolf.fit(wolf.clean_samples(np.array([sample.bpm for sample in samples])))
    return (fit and mean_of_counted(measure_minutes(fit, len(samples) // SAMPLES_PER_MINUTE).stv_ms)) or np.nan


def _abdominal_leads(data: Path, mothers: list[Record]) -> None:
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

    noise = resample_poly(np.load(data / "noise/ma.npy").astype(float)[:43_200], 25, 9)
    alone = [
        (lead + noise[: len(lead)] * 0.02 * _height(lead, beats_s) / noise.std())[:, None] for lead, beats_s in mothers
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
    scalps, mothers = [load(path) for path in sorted(data.glob("adfecgdb/*.edf"))], list(adults(data))
    _two_hearts(scalps, mothers)
    _sick_rhythms(scalps)
    _abdominal_leads(data, mothers)
