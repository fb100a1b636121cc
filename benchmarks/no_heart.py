"""Signals with no fetus in them, which must give no fetal beat."""

from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.study.beats import find_beats
from benchmarks.hearts import HZ, Record, adults, at_rate, height_of
from benchmarks.tables import on_every_core, table

SECONDS = 40
TIMES_S = np.arange(SECONDS * HZ) / HZ


def _pulses(times_s: Floats, shape: Floats) -> Floats:
    train = np.zeros(len(TIMES_S))
    train[(times_s[times_s < SECONDS] * HZ).astype(int)] = 1
    return np.convolve(train, shape)[: len(train)]


def _ringing(hz: float, decay_s: float) -> Floats:
    """What an amplifier's filters make of a spike."""
    since_s = TIMES_S[: round(8 * decay_s * HZ)]
    return np.asarray(np.exp(-since_s / decay_s) * np.cos(2 * np.pi * hz * since_s), float)


SPIKES = {
    "a spike": np.ones(2),
    "a spike with a tail": np.append(np.ones(2), -0.1 * _ringing(0, 0.02)),
    "a rounded spike": np.hanning(12),
    "a ringing spike": _ringing(45, 0.012),
}
PULSES = {"a step that decays": _ringing(0, 0.03), "a square pulse": np.ones(20), "a long square pulse": np.ones(150)}


def interference() -> Iterator[tuple[str, Floats]]:
    random = np.random.default_rng(1)

    def floor(hum: float, mains_hz: float = 50) -> Floats:
        return np.asarray(hum * np.sin(2 * np.pi * mains_hz * TIMES_S) + random.normal(0, 2, len(TIMES_S)), float)

    for (name, shape), mains_hz in product(SPIKES.items(), (50.1, 59.9)):
        lone_s = np.cumsum(random.uniform(0.2, 0.9, 4 * SECONDS))
        yield f"Hum, and {name} now and then", floor(200, mains_hz) + 300 * _pulses(lone_s, shape)
    for (name, shape), interval_s in product((SPIKES | PULSES).items(), (0.3, 0.43, 0.8)):
        yield f"A pump: {name}", floor(10) + 200 * _pulses(np.arange(0.1, SECONDS, interval_s), shape)
    for decay_s, rail in product((0.02, 0.1, 0.5), (300, 5000)):
        knocks_s = np.cumsum(random.uniform(0.25, 0.8, 4 * SECONDS))
        pops = sum(sign * _pulses(knocks_s[at::3], _ringing(0, decay_s)) for at, sign in enumerate((1, -0.7, 1.3)))
        yield "A loose lead", (floor(100) + 600 * pops).clip(-rail, rail)


def paced(mothers: list[Record]) -> Iterator[tuple[str, Floats]]:
    """Her own beats, each after a pacemaker's spike."""
    for at, (record, (name, shape)) in enumerate(product(mothers, SPIKES.items())):
        bpm, height = (0, 0, 100)[at % 3], (1, 3, 8)[at // 3 % 3] * height_of(*record)
        beats_s = (
            0.3 + np.cumsum(60 / bpm * np.random.default_rng(1).normal(1, 0.015, 3 * SECONDS)) if bpm else record[1]
        )
        lead_s = (0.05, 0.16)[at // 2 % 2]
        yield f"A paced adult: {name}", at_rate(record, bpm, SECONDS) + height * _pulses(beats_s[1:] - lead_s, shape)


def fetal_beats(lead: Floats) -> tuple[int, int]:
    """Read as a scalp lead, and as an abdominal one."""
    scalp, abdomen = (len(find_beats([lead[:, None]], HZ, lead=each).beats_s) for each in ("scalp", "abdominal"))
    return scalp, abdomen


def run(data: Path) -> None:
    names, leads = zip(*interference(), *paced(list(islice(adults(data), 0, 18, 3))), strict=True)
    kinds, passed = (
        np.array([name.split(":")[0].split(",")[0] for name in names]),
        np.array(on_every_core(fetal_beats, leads)) > 0,
    )
    rows = [
        (kind, int((kinds == kind).sum()), *passed[kinds == kind].sum(axis=0).tolist())
        for kind in dict.fromkeys(kinds.tolist())
    ]
    table(
        "No fetus: signals that give any fetal beat", ("", "Signals", "As a scalp lead", "As an abdominal lead"), rows
    )
