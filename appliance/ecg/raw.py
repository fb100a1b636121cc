"""A second or so of raw ECG, packed for the log. The format is stored, so it must not change. To read it:

1. Decompress it with zlib. It holds 32-bit numbers: first the lowest byte of every number, then the next, and so on.
2. Undo the zigzag coding, in which 0, 1, 2, 3 stand for 0, -1, 1, -2.
3. Take the running sum. That gives the samples, in steps of 0.25 microvolts. A sum of -2^30 is a lost sample.
"""

import zlib
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats

MICROVOLTS_PER_STEP = 0.25
LOST = -(2**30)
LARGEST_VOLTS, LARGEST_MILLIVOLTS = 0.006, 6.0


@dataclass(frozen=True)
class RawEcg:
    seconds: float
    rate_hz: float
    packed: bytes


class Gain:
    """For a board that may send volts or millivolts, which the log's step would flatten."""

    def __init__(self) -> None:
        self._peak = 0.0

    def applied(self, second: Floats) -> Floats:
        if self._peak < LARGEST_MILLIVOLTS:
            self._peak = max(self._peak, float(np.nanquantile(np.abs(second), 0.99)))  # one corrupt line is no peak
        return second * (1e6 if self._peak < LARGEST_VOLTS else 1e3 if self._peak < LARGEST_MILLIVOLTS else 1)


def pack(microvolts: Floats) -> bytes:
    steps = np.rint(microvolts / MICROVOLTS_PER_STEP).clip(LOST // 2, -LOST // 2)
    steps[np.isnan(steps)] = LOST
    differences = steps.astype("<i4")
    differences[1:] -= differences[:-1].copy()
    # Zigzag coding and byte planes leave long runs of zeros, which zlib makes almost nothing of.
    zigzag = ((differences << 1) ^ (differences >> 31)).astype("<i4")
    return zlib.compress(zigzag.view(np.uint8).reshape(-1, 4).T.tobytes())


def unpack(packed: bytes) -> Floats:
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(4, -1)
    zigzag = planes.T.copy().view("<u4").ravel().astype(np.int64)
    steps = np.cumsum((zigzag >> 1) ^ -(zigzag & 1))
    return np.where(steps == LOST, np.nan, steps * MICROVOLTS_PER_STEP)
