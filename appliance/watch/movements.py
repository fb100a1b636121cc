"""Tells a faulty marker from a mother's presses."""

import numpy as np

from appliance.arrays import Indices, cover, windows
from appliance.dawes_redman.measurements import count_presses
from appliance.trace.samples import RATE_HZ, Samples

MANY_PRESSES, MANY_WITHIN_S = 24, 300
REGULAR_PRESSES, REGULAR_SPREAD_S = 9, 1


def chattering_presses(samples: Samples) -> Indices:
    """The samples of those presses that belong to a run that is too dense or too regular."""
    presses = count_presses(samples)
    if len(presses) < REGULAR_PRESSES:
        return presses[:0]
    times_s = presses / RATE_HZ
    dense = np.flatnonzero(times_s[MANY_PRESSES - 1 :] - times_s[: 1 - MANY_PRESSES] <= MANY_WITHIN_S)
    spacings_s = windows(np.diff(times_s), REGULAR_PRESSES - 1)
    regular = np.flatnonzero(np.ptp(spacings_s, axis=1) <= REGULAR_SPREAD_S)
    in_dense_run = cover(len(presses), dense, dense + MANY_PRESSES)
    return presses[in_dense_run | cover(len(presses), regular, regular + REGULAR_PRESSES)]
