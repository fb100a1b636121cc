"""The rate without spikes, early beats and brief doubling."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.arrays import Floats

REACH_S = 4  # the median over this many heard seconds each way passes anything that lasts longer
SPIKE_BPM = 5


def without_spikes(second_bpm: Floats) -> Floats:
    """A value a second. One that stands out from those around it takes their median's place."""
    heard = np.flatnonzero(second_bpm)
    if len(heard) <= REACH_S:
        return np.zeros(len(second_bpm))
    rates_bpm = second_bpm[heard].astype(np.float32)
    padded_bpm = np.concatenate((rates_bpm[REACH_S:0:-1], rates_bpm, rates_bpm[-2 : -REACH_S - 2 : -1]))
    medians_bpm = np.sort(sliding_window_view(padded_bpm, 2 * REACH_S + 1))[:, REACH_S]
    clean_bpm = np.zeros(len(second_bpm))
    clean_bpm[heard] = np.where(np.abs(rates_bpm - medians_bpm) > SPIKE_BPM, medians_bpm, rates_bpm)
    return clean_bpm
