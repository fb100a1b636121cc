"""Ways to make a healthy trace ill from a given sample on, for the benchmark and the tests."""

from collections.abc import Callable

import numpy as np

from appliance.arrays import Floats, interpolate
from appliance.dawes_redman import wolf
from appliance.simulator.ctg import heart_rate_bpm
from appliance.trace.samples import MS_PER_MINUTE, RATE_HZ, SAMPLES_PER_MINUTE, Samples, quarter_bpm

Random = np.random.Generator
Illness = Callable[[Samples, int, Random], Samples]


def _basal_bpm(bpm: Floats) -> float:
    """Not the median, which in a lively fetus lies up among the accelerations."""
    fit = wolf.fit(wolf.clean_samples(bpm))
    assert fit is not None
    return MS_PER_MINUTE / fit.reference_ms


def _rate_becomes(change: Callable[[Floats, float, Random], Floats]) -> Illness:
    """`change` gets the rate and its basal rate. What the trace had lost stays lost."""

    def make_ill(samples: Samples, start: int, random: Random) -> Samples:
        ill, bpm = samples.copy(), samples["fhr_bpm"][:, 0].astype(float)
        changed_bpm = change(bpm[start:], _basal_bpm(bpm), random)
        ill["fhr_bpm"][start:, 0] = quarter_bpm(changed_bpm) * (bpm[start:] > 0)
        return ill

    return make_ill


def _mother(factor: int) -> Illness:
    def make_ill(samples: Samples, start: int, random: Random) -> Samples:
        ill = samples.copy()
        if (ill["mhr_bpm"] > 0).mean() < 0.5:
            ill["mhr_bpm"] = quarter_bpm(heart_rate_bpm(len(ill) / RATE_HZ, 72, 3.5, [], random))
        mother_bpm = interpolate(ill["mhr_bpm"].astype(float), ill["mhr_bpm"] > 0)
        ill["fhr_bpm"][start:, 0] = quarter_bpm(factor * mother_bpm[start:])
        return ill

    return make_ill


def _sinusoid(bpm: Floats, basal_bpm: float, random: Random) -> Floats:
    cycles = random.uniform(2, 5) * np.arange(len(bpm)) / SAMPLES_PER_MINUTE
    return basal_bpm + random.uniform(5, 12) * np.sin(2 * np.pi * cycles) + random.normal(0, 2, len(bpm))


def _deceleration(bpm: Floats, basal_bpm: float, random: Random) -> Floats:
    seconds = np.arange(len(bpm)) / RATE_HZ
    depth = np.clip(np.minimum(seconds, 190 - seconds) / 20, 0, 1)
    return np.asarray(bpm * (1 - depth) + (basal_bpm - 60 + random.normal(0, 1, len(bpm))) * depth, float)


def _loss(bpm: Floats, basal_bpm: float, random: Random) -> Floats:
    return np.where(np.arange(len(bpm)) % 200 < 80, bpm, 0)


ILLNESSES: dict[str, Illness] = {
    "lifted to 180": _rate_becomes(lambda bpm, basal_bpm, _: bpm - basal_bpm + 180),
    "squeezed flat": _rate_becomes(lambda bpm, basal_bpm, _: basal_bpm + (bpm - basal_bpm) * 0.15),
    "noisy sinusoid": _rate_becomes(_sinusoid),
    "the mother": _mother(1),
    "the mother, doubled": _mother(2),
    "60% lost": _rate_becomes(_loss),
    "constant": _rate_becomes(lambda bpm, basal_bpm, _: np.full(len(bpm), basal_bpm)),
    "large deceleration": _rate_becomes(_deceleration),
}
GREEN_OUT_WITHIN_MIN = {
    "large deceleration": 1,
    "the mother": 1,
    "noisy sinusoid": 10,
    "lifted to 180": 12,
    "squeezed flat": 22,
}
