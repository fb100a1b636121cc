"""Short- and long-term variation by the minute, and episodes of high and low variation.

A minute that does not count is NaN.
"""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, how_many, mean
from appliance.dawes_redman.epochs import Fit, reciprocal
from appliance.dawes_redman.events import epochs_of
from appliance.trace.samples import EPOCHS_PER_MINUTE, MS_PER_MINUTE

MIN_STV_PAIRS = 8  # STVcalc
MIN_RANGE_EPOCHS = 8  # Lätt Nyboe 5.4: no more than half lost
HIGH_RANGE_MS, LOW_RANGE_MS = 32, 30
EPISODE_MINUTES = 6  # all but one must qualify; at either end of the record, all but one of five


@dataclass(frozen=True)
class Minutes:
    stv_ms: Floats
    range_ms: Floats
    range_bpm: Floats


def measure_minutes(fit: Fit, count: int) -> Minutes:
    def by_minute(values: Floats | Bools) -> Floats:
        padded = np.zeros(count * EPOCHS_PER_MINUTE)
        padded[: len(values)] = values[: len(padded)]
        return padded.reshape(count, EPOCHS_PER_MINUTE)

    usable = by_minute(fit.usable)
    usable[by_minute(epochs_of(fit.decelerations, len(fit.usable))).any(axis=1)] = 0
    pairs = usable[:, 1:] * usable[:, :-1]
    pair_counts = pairs.sum(axis=1)
    step_sums_ms = (np.abs(np.diff(by_minute(fit.interval_ms))) * pairs).sum(axis=1)
    counted = usable.sum(axis=1) >= MIN_RANGE_EPOCHS

    def ranges(excursions: Floats) -> Floats:
        rows = by_minute(excursions) * usable
        return np.where(counted, rows.max(axis=1, initial=0) - rows.min(axis=1, initial=0), np.nan)

    return Minutes(
        step_sums_ms / np.where(pair_counts >= MIN_STV_PAIRS, pair_counts, np.nan),
        ranges(fit.interval_ms - fit.range_baseline_ms),
        ranges(reciprocal(fit.interval_ms) - MS_PER_MINUTE / fit.range_baseline_ms),
    )


def high_episodes(range_ms: Floats) -> list[tuple[int, int]]:
    return _episodes(range_ms > HIGH_RANGE_MS)


def low_episodes(range_ms: Floats) -> list[tuple[int, int]]:
    return _episodes(range_ms < LOW_RANGE_MS)


def mean_of_counted(minutes: Floats) -> float | None:
    counted = minutes[~np.isnan(minutes)]
    return mean(counted) if len(counted) else None


def _episodes(qualifies: Bools) -> list[tuple[int, int]]:
    """An episode begins and ends on a minute that qualifies."""
    needed = EPISODE_MINUTES - 1
    if len(qualifies) < needed or how_many(qualifies) < needed - 2:
        return []
    # One qualifying minute imagined beyond each end turns "5 of 6" into "4 of 5" there.
    minutes = np.concatenate(([1], qualifies, [1]))
    (window_starts,) = (np.correlate(minutes, np.ones(EPISODE_MINUTES, int)) >= needed).nonzero()
    is_qualified = qualifies.tolist()
    episodes: list[tuple[int, int]] = []
    for window_start in window_starts.tolist():
        first, last = max(window_start - 1, 0), min(window_start + needed - 1, len(qualifies) - 1)
        start, end = first + (not is_qualified[first]), last + is_qualified[last]
        if episodes and start <= episodes[-1][1]:
            start = episodes.pop()[0]
        episodes.append((start, end))
    return episodes
