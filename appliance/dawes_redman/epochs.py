"""The 3.75 s epochs on which everything is measured. An interval of 0 is a missing one."""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, ratio
from appliance.dawes_redman.events import Event
from appliance.trace.samples import MS_PER_MINUTE, SAMPLES_PER_EPOCH


@dataclass(frozen=True)
class Fit:
    """What a measuring method makes of a trace, with a value an epoch."""

    interval_ms: Floats
    usable: Bools  # present, and no outlier
    baseline_bpm: Floats
    range_baseline_ms: Floats  # the line about which minute ranges are taken
    reference_ms: float
    accelerations: tuple[Event, ...]
    decelerations: tuple[Event, ...]


def reciprocal(values: Floats) -> Floats:
    """Rates in bpm to intervals in ms, or back; missing stays missing."""
    return MS_PER_MINUTE / np.where(values > 0, values, np.inf)


def average_epochs(sample_ms: Floats, min_samples: int) -> Floats:
    """A last epoch that is not whole is kept if it has enough samples, and otherwise is not counted as lost."""
    starts = np.arange(0, len(sample_ms), SAMPLES_PER_EPOCH)
    counts = np.add.reduceat(sample_ms > 0, starts, dtype=np.intp)
    epoch_ms = ratio(np.add.reduceat(sample_ms, starts), counts * (counts >= min_samples))
    return epoch_ms[:-1] if len(sample_ms) % SAMPLES_PER_EPOCH and not epoch_ms[-1] else epoch_ms


def local_peaks(histogram: Floats, bins_topped: int) -> Bools:
    """The bins that are higher than each of the next few towards shorter intervals."""
    peaks = np.ones(len(histogram), bool)
    for step in range(1, bins_topped + 1):
        peaks[step:] &= histogram[step:] > histogram[:-step]
    return peaks
