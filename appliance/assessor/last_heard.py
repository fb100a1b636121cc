"""Until when the fetus was heard. The belts come off before a recording ends, and no check after that counts."""

import numpy as np

from appliance.arrays import Bools
from appliance.trace.samples import RATE_HZ

GONE_SAMPLES = 30 * RATE_HZ
STRAY_SAMPLES = 10 * RATE_HZ  # a transducer that is wiped or put away gives a few seconds of rate


class LastHeard:
    def __init__(self, *, counts_strays: bool) -> None:
        self.until = 0  # the sample after the last that counts
        self._most_strays = 0 if counts_strays else STRAY_SAMPLES - 1
        self._strays = 0

    def extend(self, heard: Bools, first_sample: int) -> None:
        if first_sample == self.until and heard.all():
            self.until += len(heard)
            return
        for sample in (first_sample + np.flatnonzero(heard)).tolist():
            if sample - self.until < GONE_SAMPLES or self._strays >= self._most_strays:
                self.until, self._strays = sample + 1, 0
            else:
                self._strays += 1
