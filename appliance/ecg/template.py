"""One heart's QRS on any number of leads, the whitened filter that finds it, and its R wave."""

from math import asin, pi, sqrt
from typing import Literal

import numpy as np

from appliance.arrays import Floats, Indices, mean, median, median_row, padded, windows
from appliance.ecg.leads import TINY, cut_out
from appliance.ecg.stream import vertex

REMEMBERED_BEATS = 48  # the filter magnifies the noise in their mean, so it takes many
LOADING = 0.02  # of each lead's own noise, added at all frequencies, so that none is trusted without limit
FLAT_SHARE = 1e-6  # of the power elsewhere: a lead with less is flat, and is given this much so that it can be inverted
LOUDEST_RATIO = 6.0  # of the usual power: a louder moment is turned down to this, or one artefact would be the noise
FIRST_LOBE_SHARE = 0.6  # an earlier lobe of this share of the largest is the R wave
LOBE_HYSTERESIS = 0.8  # a change of lobe would fake an interval, so the last one needs less


class Template:
    def __init__(self, values: Floats, places: Indices, half: int, loudest: float = LOUDEST_RATIO) -> None:
        """From the beats at `places` in a stretch of the leads."""
        self.half, self._loudest = half, loudest
        self._beats = np.empty((0, len(values), 2 * half + 1))
        self._covariance = noise_covariance(without(values, places, half, half), half, loudest)
        self._lobe: int | None = None
        self.learn(cut_out(padded(values, half, half), places + half, half, half))

    @property
    def noise_power(self) -> Floats:
        """On each lead."""
        return np.asarray(self._covariance.diagonal().reshape(len(self.shape), -1).mean(axis=1), float)

    def learn_noise(self, rest: Floats, weight: float) -> None:
        """From a stretch without its beats. The filter changes at the next `learn`."""
        if rest.any():
            self._covariance += weight * (noise_covariance(rest, self.half, self._loudest) - self._covariance)

    def learn(self, beats: Floats) -> None:
        self._beats = np.concatenate((self._beats, beats))[-REMEMBERED_BEATS:]
        self.shape = usual_shape(self._beats)
        self.energy = energy_of(self.shape)
        self.filter = whitened_filter(self.shape, self._covariance)
        self.r_offset = self._find_r_wave()

    def _find_r_wave(self) -> float:
        """From the middle of the shape to its first large lobe, on the leads where it stands out."""
        height = np.sqrt((self.shape**2).max(axis=1) / (self.noise_power + TINY) ** 2 @ self.shape**2)
        is_top = (height[1:-1] >= height[:-2]) & (height[1:-1] >= height[2:])
        lobes = np.append(np.flatnonzero(is_top), height[1:-1].argmax()) + 1
        needed = FIRST_LOBE_SHARE * height[lobes].max()
        kept = lobes[np.abs(lobes - (self._lobe or 0)).argmin()]
        holds = self._lobe is not None and height[kept] >= LOBE_HYSTERESIS * needed
        self._lobe = int(kept if holds else lobes[np.argmax(height[lobes] >= needed)])
        return self._lobe - self.half + vertex(*height[self._lobe - 1 : self._lobe + 2].tolist())


def usual_shape(beats: Floats) -> Floats:
    """The mean of the middle half at each sample, which a few spoiled beats do not move."""
    quarter = (len(beats) + 1) // 4
    return np.asarray(np.sort(beats, axis=0)[quarter : len(beats) - quarter].mean(axis=0), float)


def energy_of(shape: Floats) -> float:
    return float(np.vdot(shape, shape)) + TINY


def sharpness_hz(shape: Floats, rate_hz: float) -> float:
    """The frequency at which a shape's power is centred."""
    steps = shape[..., 1:] - shape[..., :-1]
    return rate_hz / pi * asin(min(sqrt(energy_of(steps) / energy_of(shape)) / 2, 1))


def likeness(shape: Floats, other: Floats) -> float:
    """1 for the same shape, at any height, in any place and either way up."""
    return float(np.abs(correlate(shape, other, "same")).max()) / sqrt(energy_of(shape) * energy_of(other))


def correlate(values: Floats, shape: Floats, mode: Literal["valid", "same"] = "valid") -> Floats:
    """Summed over the leads."""
    total: Floats = np.correlate(values[0], shape[0], mode)
    for lead in range(1, len(values)):
        total += np.correlate(values[lead], shape[lead], mode)
    return total


def without(values: Floats, places: Indices, before: int, after: int) -> Floats:
    """A copy with these beats' usual shape taken off."""
    rest = padded(values, before, after)
    shape = median_row(cut_out(rest, places + before, before, after))
    for place in places.tolist():
        rest[:, place : place + before + after + 1] -= shape
    return rest[:, before:-after]


def noise_covariance(rest: Floats, half: int, loudest: float = LOUDEST_RATIO) -> Floats:
    """Over leads and lags together."""
    rows = windows(rest, 2 * half + 1)[:, ::2].transpose(1, 0, 2).reshape(-1, len(rest) * (2 * half + 1))
    power = np.einsum("ij,ij->i", rows, rows)
    live = power[power >= FLAT_SHARE * power.max()]  # a gap is no sign of a quiet lead
    rows = rows / np.sqrt(np.maximum(power / (loudest * (median(live) + TINY)), 1))[:, None]
    return np.asarray(rows.T @ rows / len(live), float)


def whitened_filter(shape: Floats, covariance: Floats) -> Floats:
    """It gives 1 on the shape, and as little as can be on noise of this covariance."""
    whitened = np.linalg.solve(_loaded(covariance), shape.ravel())
    return np.asarray((whitened / (whitened @ shape.ravel() + TINY)).reshape(shape.shape), float)


def contrast_of(beats: Floats, covariance: Floats) -> float:
    """Their usual size over the noise. Each is matched with the others alone, since any noise matches itself."""
    rows = beats.reshape(len(beats), -1)
    filters = np.linalg.solve(_loaded(covariance), (rows.sum(axis=0) - rows).T).T
    noise = np.sqrt(((filters @ covariance) * filters).sum(axis=1).clip(0)) + TINY
    return median((filters * rows).sum(axis=1) / noise)


def _loaded(covariance: Floats) -> Floats:
    power = covariance.diagonal()
    return np.asarray(covariance + np.diag(LOADING * power + FLAT_SHARE * mean(power) + TINY), float)
