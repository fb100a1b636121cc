"""The rate without spikes, early beats and brief doubling."""

import numpy as np

from appliance.arrays import Floats, windows

REACH_S = 4  # the median over this many heard seconds each way passes anything that lasts longer
SPIKE_BPM = 5


def without_spikes(second_bpm: Floats) -> Floats:
    """A value a second. One that stands out from those around it takes their median's place."""
    heard = np.flatnonzero(second_bpm)
    if len(heard) <= REACH_S:
        return np.zeros(len(second_bpm))
    rates_bpm = second_bpm[heard].astype(np.float32)
    padded_bpm = np.concatenate((rates_bpm[REACH_S:0:-1], rates_bpm, rates_bpm[-2 : -REACH_S - 2 : -1]))
    around_bpm = windows(padded_bpm, 2 * REACH_S + 1)
    # Sorting is the cost, so it is done only where most of the window lies far from the middle, on one side.
    offsets_bpm = windows(padded_bpm, len(heard)) - rates_bpm
    most_far = np.maximum((offsets_bpm > SPIKE_BPM).sum(axis=0), (offsets_bpm < -SPIKE_BPM).sum(axis=0))
    (spikes,) = (most_far > REACH_S).nonzero()
    clean_bpm = second_bpm.astype(float)
    clean_bpm[heard[spikes]] = np.sort(around_bpm[spikes])[:, REACH_S]
    return clean_bpm
