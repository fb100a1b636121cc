"""What the false-signal network sees of each sample. Changing this means training it again."""

import numpy as np
from numpy.typing import NDArray

from appliance.arrays import Floats, Indices, interpolate, last_index, ratio, window_sums
from appliance.trace.samples import RATE_HZ

JUMP_BPM = 18
BREAK_S = 5
# The mother's sensor lags or leads the Doppler by an amount that depends on the monitor.
MATERNAL_LAGS_S = (-6, 0, 6, 12)


def stretch_numbers(bpm: Floats) -> Indices:
    """Number the stretches that run on without a jump or a break: each follows one heart."""
    present = bpm > 0
    previous = np.concatenate(([-1], last_index(present)[:-1]))
    broken = (np.abs(bpm - bpm[previous]) > JUMP_BPM) | (np.arange(len(bpm)) - previous > BREAK_S * RATE_HZ)
    return np.cumsum(present & (broken | (previous < 0)))


def features(fhr_bpm: Floats, mhr_bpm: Floats) -> NDArray[np.float32]:
    """A row a second, holding the features of its four samples. The length is whole seconds."""
    fetal, maternal = fhr_bpm > 0, mhr_bpm > 0
    stretch = stretch_numbers(fhr_bpm)
    stretch_samples = np.bincount(stretch, fetal).astype(float)

    def over_stretch(values: Floats) -> Floats:
        return ratio(np.bincount(stretch, values * fetal).astype(float), stretch_samples)[stretch]

    firsts = np.searchsorted(stretch, np.arange(stretch[-1] + 1))
    step_bpm = np.diff(interpolate(fhr_bpm, fetal), prepend=fhr_bpm[0])
    previous = np.concatenate(([-1], last_index(fetal)[:-1]))
    jump_bpm = (fhr_bpm - fhr_bpm[previous]) * (previous >= 0)
    mother_bpm = interpolate(mhr_bpm, maternal)
    mother_nearby = np.minimum(window_sums(maternal, 60, 60) / 20, 1)
    lagged_bpm = np.stack([_shift(mother_bpm, lag_s * RATE_HZ) for lag_s in MATERNAL_LAGS_S])
    same, doubled = (
        mother_nearby / (1 + (np.abs(fhr_bpm - factor * lagged_bpm).min(axis=0) / 3) ** 2) for factor in (1, 2)
    )
    mother_known = np.minimum(window_sums(maternal, 1200, 1200) / 40, 1)
    apart = np.tanh((fhr_bpm - mother_bpm) / 20) * mother_known
    unlike_mother = fetal & (same < 0.3)
    usual_bpm = np.median(fhr_bpm[unlike_mother]) if unlike_mother.any() else 140.0
    octaves = np.log2(np.where(fetal, fhr_bpm, usual_bpm) / usual_bpm)

    of_fetal_sample = [
        np.ones(len(fhr_bpm)),
        (fhr_bpm - 125) / 35,
        np.tanh(step_bpm / 1.5),
        np.tanh(jump_bpm / 20),
        octaves * 2.5,
        apart,
        same,
        doubled,
        over_stretch(same),
        over_stretch(doubled),
        over_stretch(apart),
        over_stretch(octaves) * 2.5,
        over_stretch(np.minimum(np.abs(step_bpm), 3)),
        np.tanh(jump_bpm[firsts] / 25)[stretch],  # how the stretch was entered, and how it was left
        np.tanh(np.append(jump_bpm[firsts[1:]], 0) / 25)[stretch],
        np.maximum.reduceat(np.where(fetal, octaves, -1), firsts)[stretch] * 2.5,
        np.log1p(stretch_samples)[stretch] / 3 - 1.5,
    ]
    of_mother = [maternal, (mother_bpm - 95) / 30 * mother_known, mother_nearby, mother_known]
    table = np.empty((len(fhr_bpm), len(of_fetal_sample) + len(of_mother)), np.float32)
    for index, column in enumerate([*(column * fetal for column in of_fetal_sample), *of_mother]):
        table[:, index] = column
    return table.reshape(len(fhr_bpm) // RATE_HZ, -1)


def _shift(values: Floats, places: int) -> Floats:
    return values.take(np.arange(len(values)) + places, mode="clip")
