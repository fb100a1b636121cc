"""A beat's shape on several leads at once, and the filter that finds it. Leads are rows, at the working rate."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import asin, pi, sqrt
from typing import Literal

import numpy as np

from appliance.arrays import Floats, Indices, mean, median, window_sums, windows
from appliance.ecg.matched.signals import TINY, peaks
from appliance.ecg.trains.paths import best_path

LOADING = 0.02  # of each lead's own power, so that no frequency or direction is trusted without limit
SMALLEST_SIZE, ARTEFACT_SIZE = 0.25, 2.5
LOWEST_NOISE, MOST_ODDS = 0.22, 6.0
EARLY_SIZES, EARLY_CONTRAST, EARLY_PAUSE = (0.5, 1.6), 4.0, 2.2
FASTEST_INTERVAL_S = 0.18
NOISE_REACH_S = 0.5
BURST_REACH_S, BURST_RATIO, BURST_POWER = 0.16, 2.0, 0.75
NOISE_PER_MEAN = 1.25  # a normal variable's deviation over its mean size


@dataclass(frozen=True)
class Kind:
    """Of heart."""

    half_s: float  # of the stretch that is matched
    whole_s: tuple[float, float]  # before and after the beat: the stretch that is subtracted
    intervals_s: tuple[float, float]
    spread: float  # of the next interval, as a share of the expected one
    least_contrast: float  # of its beats over the noise, below which it is lost
    first_contrast: float  # at which it is found
    look_ahead_s: float

    @property
    def clean_behind_s(self) -> float:
        """So far behind a step has this heart been taken out of the signal."""
        return self.look_ahead_s + self.whole_s[0] + self.half_s


MOTHER = Kind(0.06, (0.18, 0.28), (0.36, 1.5), 0.08, 3.0, 4.5, 0.32)
# Beside a faint fetus, even the end of her T wave must be taken out.
WHOLE_MOTHER = replace(MOTHER, whole_s=(0.22, 0.42), look_ahead_s=0.46)
FETUS = Kind(0.044, (0.06, 0.06), (0.23, 1.1), 0.03, 2.5, 3.0, 1.2)
EITHER = Kind(0.06, (0.1, 0.14), (0.25, 1.5), 0.06, 3.0, 4.0, 0.0)


@dataclass(frozen=True)
class Matches:
    places: Floats  # finer than a sample
    contrasts: Floats  # each one's size over the noise around it
    between: Floats  # the size of the best match between each and the one before, where there is room for a beat


def cut_out(leads: Floats, places: Indices, before: int, after: int) -> Floats:
    """By beat, lead and sample."""
    return leads[:, places[:, None] + np.arange(-before, after + 1)].transpose(1, 0, 2)


def correlate(leads: Floats, shape: Floats, mode: Literal["valid", "same"] = "valid") -> Floats:
    """Summed over the leads."""
    total: Floats = np.correlate(leads[0], shape[0], mode)
    for lead in range(1, len(leads)):
        total += np.correlate(leads[lead], shape[lead], mode)
    return total


def calmed(leads: Floats, power: Floats, usual: Floats) -> Floats:
    """Each lead turned down wherever a burst of muscle noise lifts its local `power` over the `usual`."""
    return np.asarray(leads * np.minimum(BURST_RATIO * usual[:, None] / (power + TINY), 1) ** BURST_POWER, float)


def local_power(leads: Floats, rate_hz: float) -> Floats:
    """The mean size, squared, which one beat does not lift as it would the mean square."""
    reach = round(BURST_REACH_S * rate_hz)
    sums = window_sums(np.vstack((np.abs(leads), np.ones(leads.shape[1]))), reach, reach)
    return np.asarray((sums[:-1] / sums[-1]) ** 2, float)


def usual_power(power: Floats) -> Floats:
    return np.asarray(np.sort(power[:, ::8])[:, power[:, ::8].shape[1] // 3], float)


def covariance_of(leads: Floats, half: int, loudest: float = 6) -> Floats:
    """Over leads and lags together. Moments over `loudest` times the usual power are turned down to that."""
    rows = windows(leads, 2 * half + 1)[:, ::2].transpose(1, 0, 2).reshape(-1, len(leads) * (2 * half + 1))
    power = np.einsum("ij,ij->i", rows, rows)
    rows = rows / np.sqrt(np.maximum(power / (loudest * median(power) + TINY), 1))[:, None]
    return np.asarray(rows.T @ rows / len(rows), float)


def loaded(covariance: Floats) -> Floats:
    power, result = covariance.diagonal(), covariance.copy()
    result.flat[:: len(power) + 1] += LOADING * power + 1e-6 * mean(power) + TINY
    return result


def filter_for(shape: Floats, covariance: Floats) -> Floats:
    """It gives 1 on the shape, and as little as can be on noise of this covariance."""
    whitened = np.linalg.solve(loaded(covariance), shape.ravel())
    return np.asarray((whitened / (whitened @ shape.ravel() + TINY)).reshape(shape.shape), float)


def match_train(
    leads: Floats, taps: Floats, interval: float, kind: Kind, rate_hz: float, last: float | None = None
) -> Matches:
    half, shortest = taps.shape[1] // 2, 0.85 * kind.intervals_s[0] * rate_hz
    match = np.zeros(leads.shape[1])
    match[half:-half] = correlate(leads, taps)
    places = peaks(match, half // 2, SMALLEST_SIZE)
    sizes, noise = match[places], _noise(match, round(NOISE_REACH_S * rate_hz))[places]
    odds = np.minimum((np.minimum(sizes, 1.2) - 0.5) / np.maximum(noise, LOWEST_NOISE) ** 2, MOST_ODDS)
    odds[sizes > ARTEFACT_SIZE] = 0
    bend = match[places - 1] - 2 * sizes + match[places + 1]
    exact = places + (match[places - 1] - match[places + 1]) / (2 * bend - TINY)
    path = best_path(exact.tolist(), odds.tolist(), interval, shortest, kind.spread, last)
    room, before = round(shortest * 1.15), round(last) if last is not None and last >= 0 else len(match)
    if kind is FETUS:
        clear = np.flatnonzero((sizes > EARLY_SIZES[0]) & (sizes < EARLY_SIZES[1]) & (sizes > EARLY_CONTRAST * noise))
        for start, end in pairwise([before, *places[path].tolist()]):
            inside = clear[(places[clear] >= start + room) & (places[clear] < end - room)]
            if len(inside) == 1 and end - start < EARLY_PAUSE * interval:  # an early beat, which timing had ruled out
                path = sorted([*path, int(inside[0])])
    between = [_best_between(match, *ends, room, rate_hz) for ends in pairwise([before, *places[path].tolist()])]
    return Matches(exact[path], (sizes / noise)[path], np.array(between))


def _best_between(match: Floats, start: int, end: int, room: int, rate_hz: float) -> float:
    """In a short interval only a heart that is too fast to be followed has a beat, and that is in the middle."""
    if end - start < 2 * FASTEST_INTERVAL_S * rate_hz:
        return np.nan
    room = min(room, (end - start) // 2 - 1)
    return float(match[start + room : end - room + 1].max())


def _noise(match: Floats, reach: int) -> Floats:
    """The mean size nearby, with the beats themselves cut down."""
    sizes = np.abs(match)
    sizes = np.minimum(sizes, max(3.5 * median(sizes), 0.02))
    sums, counts = window_sums(np.array((sizes, sizes > 0), float), reach, reach)
    return np.asarray(np.maximum(NOISE_PER_MEAN * sums / np.maximum(counts, 1), 0.01), float)


def sharpness_hz(shape: Floats, rate_hz: float) -> float:
    """The frequency at which a shape's power is centred. A fetal QRS has 20 to 30 Hz, and an adult's 10 to 20."""
    steps = shape[..., 1:] - shape[..., :-1]
    return rate_hz / pi * asin(min(sqrt(np.vdot(steps, steps) / (np.vdot(shape, shape) + TINY)) / 2, 1))
