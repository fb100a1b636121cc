"""Accelerations and decelerations (Lätt Nyboe 2011, 5.3). Duration is time on that side of the baseline."""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, interpolate, runs, short_gaps
from appliance.trace.samples import EPOCHS_PER_MINUTE

# An event is (at least this many epochs, over this many bpm from the baseline), by any one of its pairs.
ACCELERATION = ((5, 10.0),)
DECELERATION = ((16, 10.0), (8, 20.0))
LARGE_ACCELERATION_BPM = 15.0
BRIDGED_EPOCHS = 2


@dataclass(frozen=True)
class Event:
    start: int
    end: int  # epochs, exclusive
    peak_bpm: float
    beats: float  # gained or lost: the area in bpm x minutes


def find_accelerations(bpm: Floats, baseline_bpm: Floats) -> tuple[Event, ...]:
    return _find(np.where(bpm > 0, bpm - baseline_bpm, 0), ACCELERATION)


def find_decelerations(bpm: Floats, baseline_bpm: Floats) -> tuple[Event, ...]:
    present = bpm > 0
    depth_bpm = np.where(present, baseline_bpm - bpm, 0)
    if not present.all():
        bridged = short_gaps(present, BRIDGED_EPOCHS)
        depth_bpm[bridged] = interpolate(depth_bpm, present)[bridged]
    return _find(depth_bpm, DECELERATION)


def epochs_of(events: tuple[Event, ...], count: int) -> Bools:
    inside = np.zeros(count, bool)
    for event in events:
        inside[event.start : event.end] = True
    return inside


def _find(excursion_bpm: Floats, kinds: tuple[tuple[int, float], ...]) -> tuple[Event, ...]:
    starts, ends = runs(excursion_bpm > 0)
    if not len(starts):
        return ()
    beyond_bpm = np.maximum(excursion_bpm, 0)
    peaks_bpm = np.maximum.reduceat(beyond_bpm, starts)
    beats = np.add.reduceat(beyond_bpm, starts) / EPOCHS_PER_MINUTE
    found = np.zeros(len(starts), bool)
    for epochs, bpm in kinds:
        found |= (ends - starts >= epochs) & (peaks_bpm > bpm)
    return tuple(map(Event, *(column[found].tolist() for column in (starts, ends, peaks_bpm, beats))))
