"""Each illness on every healthy antenatal trace: how soon green goes out for good, and how soon the box calls."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path

import numpy as np

from appliance.bedside import records
from appliance.bedside.machine import Bedside
from appliance.findings.finding import Finding
from appliance.findings.table import Level
from appliance.links.feed import Feed
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples
from benchmarks.healthy import OURS, from_first_signal
from benchmarks.illness import ILLNESSES, Illness
from benchmarks.tables import on_every_core, table
from training.fhrma import load_labelled
from training.folds import unseen

WATCHED_ON_MIN = 8  # beyond the time allowed, to see that green stays out
STEP_SAMPLES = 5 * RATE_HZ


@dataclass(frozen=True)
class Healthy:
    name: str
    samples: Samples
    met_minute: int


def _played(samples: Samples) -> Iterator[tuple[int, Bedside]]:
    """The box after each step, and the samples that it has had. "Same woman?" must not be what keeps green out."""
    bedside = Bedside(OURS)
    for first in range(0, len(samples), STEP_SAMPLES):
        for gap in list(bedside.recording.history.questions) if bedside.recording else ():
            assert bedside.recording
            bedside.recording.confirm(gap)
        bedside.take(Feed(samples[first : first + STEP_SAMPLES]))
        yield first + STEP_SAMPLES, bedside


def fall_ill(healthy: Samples, onset: int, illness: Illness, seed: int) -> tuple[float, float]:
    """Minutes from the onset: to the last green, and to the first finding of the illness's level or above."""
    length = onset + round((illness.within_min + WATCHED_ON_MIN) * SAMPLES_PER_MINUTE)
    samples = illness(np.resize(healthy, length), onset, np.random.default_rng(seed))
    levels = list(Level)[: list(Level).index(illness.level) + 1]
    last_green, called = onset, inf
    for now, bedside in _played(samples):
        outputs = [each.output for each in bedside.drain() if isinstance(each, records.Found)]
        calls = any(isinstance(each, Finding) and each.end_s is None and each.level in levels for each in outputs)
        if now > onset and calls:
            called = min(called, now)
        if bedside.recording and bedside.recording.standing.green:
            last_green = max(last_green, now)
    return (last_green - onset) / SAMPLES_PER_MINUTE, (called - onset) / SAMPLES_PER_MINUTE


def _row(traces: list[Healthy], name: str) -> tuple[object, ...]:
    illness, minutes = ILLNESSES[name], []
    for each in traces:
        seed = zlib.crc32((each.name + name).encode())
        onset = each.met_minute * SAMPLES_PER_MINUTE + (1 + seed % 20) * STEP_SAMPLES
        with unseen(each.name):
            minutes.append(fall_ill(each.samples, onset, illness, seed))
    green_min, called_min = np.array(minutes).T
    dark = (np.count_nonzero(green_min <= illness.within_min), f"{green_min.max():.1f}")
    calls = (illness.level, np.count_nonzero(called_min <= illness.within_min), f"{np.median(called_min):.1f}")
    return (name, f"{illness.within_min:g}", *dark, *calls)


def _first_met_minute(samples: Samples) -> int | None:
    minutes = (box.recording.standing.outcomes[0].first_met_minute for _, box in _played(samples) if box.recording)
    return next(filter(None, minutes), None)


def healthy_traces(data: Path) -> list[Healthy]:
    """Those that are met. An illness changes the fetus's rate, so the stretches that were the mother's become loss."""
    traces = []
    for recording in (each for each in load_labelled(data) if each.antenatal):
        recording.samples["fhr_bpm"][recording.false] = 0
        samples = from_first_signal(recording.samples)
        with unseen(recording.name):
            if minute := _first_met_minute(samples):
                traces.append(Healthy(recording.name, samples, minute))
    return traces


def run(data: Path) -> None:
    traces = healthy_traces(data)
    header = ("", "Minutes allowed", "Dark in time", "Last green, worst", "Level", "Called in time", "Median minutes")
    table(
        f'{len(traces)} healthy traces made ill just after "met"',
        header,
        on_every_core(partial(_row, traces), ILLNESSES),
    )
