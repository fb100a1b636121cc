"""A scalp lead with two hearts in it, or a sick rhythm."""

from collections.abc import Iterator
from itertools import cycle, product
from math import inf
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from appliance.arrays import Floats
from appliance.ecg.detectors import make_detector
from appliance.ecg.scoring import Score, score
from appliance.files.containers.wfdb_records import reference_beats_s
from appliance.files.signal.ecg import open_ecg
from appliance.study.beats import find_beats
from benchmarks.tables import table

HZ = 1000
MIXED_S, STOPS_S, RHYTHM_S = 60, 20, 40
HEIGHTS, SPEEDS = (0.3, 0.75, 1.5, 3), (1, 1.45)
ALL_HEIGHTS, MOTHERS_BPM, MOVED_GAINS = (0.05, 0.1, 0.25, 0.5, 0.75, 1.5, 3), (0, 120, 140), (0.2, 0.5, -1, 3)
FEW_BEATS, WHOLE_BEAT = 5, (250, 450)  # the second in samples before and after the R wave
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


def height_of(lead: Floats, beats_s: Floats) -> float:
    places = (beats_s[1:-1] * HZ).astype(int)
    return float(np.median([np.ptp(lead[place - 50 : place + 50]) for place in places[places < len(lead) - 50]]))


def adults(data: Path, lead: int = 0, *, paced: bool = False) -> Iterator[Record]:
    """Their first two minutes, at 1000 Hz."""
    for path in sorted(data.glob("mitdb/*.hea")):
        if paced or path.stem not in PACED:
            reference_s = reference_beats_s(path, 360)
            assert reference_s is not None
            yield resample_poly(next(open_ecg(path).blocks())[:, lead], 25, 9), reference_s[reference_s < 119]


def mixtures(scalps: list[Record], mothers: list[Record]) -> Iterator[tuple[float, Floats, Floats, Floats]]:
    """Her height, the fetus's signal, hers, and the fetus's beats."""
    for index, ((mother, beats_s), height) in enumerate(product(mothers, HEIGHTS)):
        leads, reference_s = scalps[index % len(scalps)]
        fetus, speed = leads[: MIXED_S * HZ, 0], SPEEDS[index // 3 % 2]
        speed = min(speed, float(np.median(np.diff(beats_s))) / 0.5)
        hers = hurried(mother - np.median(mother), beats_s, speed)[: len(fetus)]
        scale = height * height_of(fetus, reference_s) / height_of(mother, beats_s)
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


def quickened(record: Record, bpm: float, seconds: int) -> Floats:
    """Whole beats, with their own PR and QT, added up at shorter intervals."""
    (lead, beats_s), (before, after) = record, WHOLE_BEAT
    places = (beats_s[(beats_s > 1) & (beats_s < len(lead) / HZ - 1)] * HZ).astype(int)
    taper = np.minimum(np.minimum(np.arange(before + after), np.arange(before + after)[::-1]) / 30, 1)
    times_s = 0.3 + np.cumsum(60 / bpm * np.random.default_rng(1).normal(1, 0.015, 3 * seconds))
    quick = np.zeros((seconds + 1) * HZ)
    for place, time_s in zip(cycle(places), times_s[times_s < seconds]):
        beat, at = lead[place - before : place + after], round(time_s * HZ)
        quick[at - before : at + after] += taper * (beat - np.linspace(beat[:20].mean(), beat[-20:].mean(), len(beat)))
    return quick[: seconds * HZ]


def at_rate(record: Record, bpm: int, seconds: int) -> Floats:
    """At her own rate for 0."""
    return quickened(record, bpm, seconds) if bpm else (record[0] - np.median(record[0]))[: seconds * HZ]


def goes_on(scalp: Record, mother: Record, height: float, bpm: int) -> bool:
    fetus, hers = scalp[0][: 2 * STOPS_S * HZ, 0], at_rate(mother, bpm, 2 * STOPS_S)
    scale = height * height_of(fetus, scalp[1]) / height_of(*mother)
    return bool((_scalp(stopping(fetus) + scale * hers) > STOPS_S + 0.5).sum() >= FEW_BEATS)


def passes_alone(mother: Record, bpm: int) -> bool:
    return len(_scalp(at_rate(mother, bpm, MIXED_S))) >= FEW_BEATS


def found_again_s(scalp: Record, moved: Record, gain: float) -> float:
    """After 3 s of nothing, the fetus returns at another height, or with another record's shape."""
    back_s = STOPS_S + 3
    lead = stopping(scalp[0][: 2 * STOPS_S * HZ, 0])
    lead[back_s * HZ :] = gain * moved[0][back_s * HZ : 2 * STOPS_S * HZ, 0]
    detector, step = make_detector("matched", HZ), HZ // 2
    for start in range(0, len(lead), step):
        if any(beat.seconds > back_s + 0.2 for beat in detector.feed(lead[start : start + step])):
            return (start + step) / HZ - back_s
    return inf


def _after_a_death(data: Path, scalps: list[Record]) -> None:
    """Each lead is tried at each height. The scalp record and her rate take turns."""
    leads = [list(adults(data, lead, paced=True)) for lead in (0, 1)]
    mothers = leads[0] + leads[1]
    rows = [
        (
            height,
            sum(
                goes_on(scalps[(at + turn) % 3], each, height, MOTHERS_BPM[(at // 3 + turn) % 3])
                for at, each in enumerate(mothers)
            ),
        )
        for turn, height in enumerate(ALL_HEIGHTS)
    ]
    table("The fetus stops", ("Her height over the fetus's", f"Of {len(mothers)} leads: beats go on"), rows)
    passing = [
        (bpm or "Her own", *(sum(passes_alone(each, bpm) for each in lead) for lead in leads)) for bpm in MOTHERS_BPM
    ]
    table(f"Of {len(leads[0])} adults alone: taken for a fetus", ("Rate, bpm", "First lead", "Second lead"), passing)
    delays_s = [found_again_s(scalp, moved, gain) for scalp, moved in product(scalps, scalps) for gain in MOVED_GAINS]
    found = (len(delays_s), sum(each <= 10 for each in delays_s), float(np.median(delays_s)))
    table("The electrode is moved", ("Tries", "Followed again within 10 s", "Median s"), [found])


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
    beats_s, height = beats_s[beats_s < RHYTHM_S - 0.3], height_of(leads[:, 0], reference_s)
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


def run(data: Path) -> None:
    scalps, mothers = [load(path) for path in sorted(data.glob("adfecgdb/*.edf"))], list(adults(data))
    _two_hearts(scalps, mothers)
    _after_a_death(data, scalps)
    _sick_rhythms(scalps)
