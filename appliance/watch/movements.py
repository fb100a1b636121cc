"""Tells a faulty marker from a mother's presses."""

import numpy as np

from appliance.arrays import Indices, cover, windows
from appliance.dawes_redman.measurements import count_presses
from appliance.findings.table import TABLE
from appliance.trace.samples import RATE_HZ, Samples


def chattering_presses(samples: Samples) -> Indices:
    """The samples of those presses that belong to a run that is too dense or too regular."""
    presses, limits = count_presses(samples), TABLE["marker_chatter"].limits
    if len(presses) < limits.regular_presses:
        return presses[:0]
    times_s = presses / RATE_HZ
    dense = np.flatnonzero(times_s[limits.presses - 1 :] - times_s[: 1 - limits.presses] <= 60 * limits.within_min)
    spacings_s = windows(np.diff(times_s), limits.regular_presses - 1)
    regular = np.flatnonzero(np.ptp(spacings_s, axis=1) <= limits.spread_s)
    in_dense_run = cover(len(presses), dense, dense + limits.presses)
    return presses[in_dense_run | cover(len(presses), regular, regular + limits.regular_presses)]
