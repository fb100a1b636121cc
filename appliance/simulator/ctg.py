"""Synthetic CTG after Romano et al. (2.6): beats from a spectrum, with Gaussian events at known times."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from appliance.arrays import Floats
from appliance.trace.samples import RATE_HZ

EventKind = Literal["acceleration", "deceleration", "contraction"]

# Centre and deviation in Hz, and share of the power, of the very low, low and high bands. The paper names
# these parameters without values; ours give the STV/LTV ratio of real traces.
BANDS = ((0.02, 0.018, 0.55), (0.07, 0.04, 0.37), (0.5, 0.15, 0.08))
DEVIATIONS_AN_EVENT = 5  # at its start and end a bell has fallen to 4%
TOCO_TONE, TOCO_NOISE = 12.0, 1.0
TOCO_BANDS = ((0.0, 0.05, 1.0),)


@dataclass(frozen=True)
class PlantedEvent:
    kind: EventKind
    start_s: float
    end_s: float
    amplitude: float  # bpm, or toco units

    def shape(self, times_s: Floats) -> Floats:
        deviation_s = (self.end_s - self.start_s) / DEVIATIONS_AN_EVENT
        distance = np.minimum(np.abs(times_s - (self.start_s + self.end_s) / 2) / deviation_s, 20)
        return np.asarray(self.amplitude * np.exp(-(distance**2) / 2), float)


def noise_from_spectrum(
    count: int, random: np.random.Generator, bands: tuple[tuple[float, float, float], ...] = BANDS
) -> Floats:
    """At 4 Hz, with a deviation of 1."""
    hz = np.fft.rfftfreq(count, 1 / RATE_HZ)
    power = np.zeros(len(hz))
    for centre_hz, width_hz, share in bands:
        power += share / width_hz * np.exp(-np.minimum(((hz - centre_hz) / width_hz) ** 2 / 2, 50))
    power[0] = 0
    noise = np.fft.irfft(np.sqrt(power) * np.exp(2j * np.pi * random.random(len(hz))), count)
    return np.asarray(noise / noise.std(), float)


def heart_rate_bpm(
    seconds: float, mean_bpm: float, deviation_bpm: float, events: list[PlantedEvent], random: np.random.Generator
) -> Floats:
    """The heart's own, continuous rate at 4 Hz."""
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    interval_s = 60 / mean_bpm * (1 + deviation_bpm / mean_bpm * noise_from_spectrum(len(times_s), random))
    bpm = 60 / interval_s
    for event in events:
        if event.kind != "contraction":
            bpm += event.shape(times_s) * (1 if event.kind == "acceleration" else -1)
    return bpm


def toco(seconds: float, events: list[PlantedEvent], random: np.random.Generator) -> Floats:
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    units = TOCO_TONE + TOCO_NOISE * noise_from_spectrum(len(times_s), random, TOCO_BANDS)
    for event in events:
        if event.kind == "contraction":
            units += event.shape(times_s)
    return units


def beat_times_s(bpm: Floats) -> Floats:
    beats_so_far = np.concatenate(([0], np.cumsum(bpm / 60 / RATE_HZ)))
    times_s = np.arange(len(beats_so_far)) / RATE_HZ
    return np.asarray(np.interp(np.arange(0.4, beats_so_far[-1]), beats_so_far, times_s), float)


def as_a_monitor_shows(beats_s: Floats, seconds: float) -> Floats:
    """Every 250 ms, the rate of the last whole interval."""
    latest = np.searchsorted(beats_s, np.arange(round(seconds * RATE_HZ)) / RATE_HZ, "right") - 2
    return np.asarray(60 / np.diff(beats_s)[latest.clip(0)], float)
