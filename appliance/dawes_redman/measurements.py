"""Everything that the rules ask about one fetus from one start.

Figures are rounded here as they are shown, so that a number on the screen never contradicts its verdict.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from appliance.arrays import Floats, Indices, how_many, mean
from appliance.dawes_redman import nyboe, wolf
from appliance.dawes_redman.centiles import Centiles
from appliance.dawes_redman.epochs import Fit, reciprocal
from appliance.dawes_redman.events import BRIDGED_EPOCHS, LARGE_ACCELERATION_BPM, Event
from appliance.dawes_redman.variation import high_episodes, low_episodes, mean_of_counted, measure_minutes
from appliance.trace.options import MethodName
from appliance.trace.samples import (
    EPOCHS_PER_MINUTE,
    MS_PER_MINUTE,
    RATE_HZ,
    SAMPLES_PER_MINUTE,
    Flag,
    Samples,
    has_flag,
)

RECENT_MINUTES = 20
SAME_MOVEMENT_SAMPLES = 5 * RATE_HZ


class Method(Protocol):
    def clean_samples(self, bpm: Floats) -> Floats: ...
    def fit(self, sample_ms: Floats) -> Fit | None: ...
    def mean_stv_ms(self, minute_stv_ms: Floats) -> float | None: ...


METHODS: dict[MethodName, Method] = {"wolf": wolf, "nyboe": nyboe}


@dataclass(frozen=True)
class Measurements:
    minute: int
    centiles: Centiles
    stv_ms: float | None = None
    recent_stv_ms: float | None = None
    ltv_ms: float | None = None
    high_ltv_bpm: float | None = None
    basal_bpm: float | None = None
    high_episodes: tuple[tuple[int, int], ...] = ()  # minutes; only those above the first centile
    low_episodes: tuple[tuple[int, int], ...] = ()
    accelerations: int = 0
    large_accelerations: int = 0
    lost_beats: tuple[int, ...] = ()
    lost_beats_under_way: int | None = None
    movements: int = 0
    movements_per_hour: float = 0.0
    high_episode_movements_per_minute: float = 0.0  # of the liveliest episode
    signal_loss_percent: float = 100.0
    lost_epochs_at_end: int = EPOCHS_PER_MINUTE
    sinusoid: bool = False


def measure(
    fit: Fit,
    method: Method,
    *,
    sample_count: int,
    minute: int,
    centiles: Centiles,
    decelerations: tuple[Event, ...],
    movement_samples: Indices,
    sinusoid: bool,
) -> Measurements:
    minutes = measure_minutes(fit, sample_count // SAMPLES_PER_MINUTE)
    high = tuple(
        (start, end)
        for start, end in high_episodes(minutes.range_ms)
        if (mean_of_counted(minutes.range_bpm[start:end]) or 0) > centiles.first_bpm
    )
    low = tuple(low_episodes(minutes.range_ms))
    high_ranges_bpm = np.concatenate([np.empty(0), *(minutes.range_bpm[start:end] for start, end in high)])
    movement_minutes = (movement_samples // SAMPLES_PER_MINUTE).tolist()
    high_movement_rates = [sum(start <= at < end for at in movement_minutes) / (end - start) for start, end in high]
    lost = fit.interval_ms == 0
    return Measurements(
        minute,
        centiles,
        stv_ms=_rounded(method.mean_stv_ms(minutes.stv_ms), 2),
        recent_stv_ms=_rounded(mean_of_counted(minutes.stv_ms[-RECENT_MINUTES:]), 2),
        ltv_ms=_rounded(mean_of_counted(minutes.range_ms), 1),
        high_ltv_bpm=_rounded(mean_of_counted(high_ranges_bpm), 2),
        basal_bpm=round(_basal_bpm(fit, low), 1),
        high_episodes=high,
        low_episodes=low,
        accelerations=len(fit.accelerations),
        large_accelerations=sum(event.peak_bpm > LARGE_ACCELERATION_BPM for event in fit.accelerations),
        lost_beats=tuple(round(event.beats) for event in decelerations),
        lost_beats_under_way=_lost_beats_under_way(fit, decelerations),
        movements=len(movement_samples),
        movements_per_hour=round(len(movement_samples) * 60 / min(minute, 60), 1),
        high_episode_movements_per_minute=max(high_movement_rates, default=0.0),
        signal_loss_percent=round(100 * (how_many(lost) / len(lost)), 1),
        lost_epochs_at_end=how_many(lost[-EPOCHS_PER_MINUTE:]),
        sinusoid=sinusoid,
    )


def count_presses(samples: Samples) -> Indices:
    """The samples at which the mother marked a movement. Presses close together count once."""
    counted: list[int] = []
    for press in np.flatnonzero(has_flag(samples, Flag.MOVEMENT)).tolist():
        if not counted or press - counted[-1] > SAME_MOVEMENT_SAMPLES:
            counted.append(press)
    return np.array(counted, np.intp)


def _basal_bpm(fit: Fit, low: tuple[tuple[int, int], ...]) -> float:
    quiet = np.zeros(len(fit.usable), bool)
    for start, end in low:
        quiet[start * EPOCHS_PER_MINUTE : end * EPOCHS_PER_MINUTE] = True
    quiet &= fit.usable
    return mean(reciprocal(fit.interval_ms[quiet])) if quiet.any() else MS_PER_MINUTE / fit.reference_ms


def _lost_beats_under_way(fit: Fit, decelerations: tuple[Event, ...]) -> int | None:
    """A deceleration that runs into a last, short gap has not been seen to end."""
    if not decelerations:
        return None
    after_ms = fit.interval_ms[decelerations[-1].end :]
    return round(decelerations[-1].beats) if len(after_ms) <= BRIDGED_EPOCHS and not after_ms.any() else None


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
