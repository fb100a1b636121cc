"""A synthetic scalp ECG for given beats."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from appliance.arrays import Floats

# P, Q, R, S and T: seconds from the R wave, deviation in seconds, microvolts.
WAVES = ((-0.1, 0.014, 10), (-0.013, 0.003, -12), (0, 0.0045, 110), (0.014, 0.005, -55), (0.17, 0.03, 12))
REACH_S = 0.3
NOISE_MICROVOLTS, WANDER_MICROVOLTS, WANDER_HZ = 3.0, 40.0, 0.27


def ecg_seconds(beats_s: Floats, seconds: float, rate_hz: int) -> Iterator[Floats]:
    """Microvolts, a second at a time."""
    random = np.random.default_rng(0)
    for second in range(ceil(seconds)):
        times_s = second + np.arange(rate_hz) / rate_hz
        microvolts = random.normal(0, NOISE_MICROVOLTS, rate_hz)
        microvolts += WANDER_MICROVOLTS * np.sin(2 * np.pi * WANDER_HZ * times_s)
        first, last = np.searchsorted(beats_s, (second - REACH_S, second + 1 + REACH_S))
        since_s = times_s - beats_s[first:last, None]
        for delay_s, width_s, height in WAVES:
            microvolts += height * np.exp(-np.minimum(((since_s - delay_s) / width_s) ** 2 / 2, 50)).sum(axis=0)
        yield microvolts
