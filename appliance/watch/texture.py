"""The kind of variation in a stretch of trace, by which one heart can sometimes be told from another.

Roughness is measured at three scales. As a fetus sleeps and wakes they fall and rise together, along a curve that real
traces keep to. Another heart, or another sensor, lies off that curve.
"""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np

from appliance.arrays import Floats, how_many, median
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE

# The spacing in samples, and the size in bpm at which a bend is cut off so that spikes cannot rule.
FINE, MIDDLE, COARSE = (1, 3), (RATE_HZ, 8), (8 * RATE_HZ, 30)
FINE_POWER, MIDDLE_POWER = 0.45, 0.6  # how the first two go with the third
MIN_HEARD_SAMPLES = 2 * SAMPLES_PER_MINUTE
OTHER_LEVEL_BPM, OTHER_KIND_RATIO, OTHER_AMOUNT_RATIO = 7, 1.65, 2.2
SMOOTH_FACTOR, SMOOTH_FROM_BPM = 0.44, 3
ACROSS_GAP_SAMPLES = 8 * SAMPLES_PER_MINUTE


@dataclass(frozen=True)
class Texture:
    level_bpm: float
    fine_bpm: float
    middle_bpm: float
    coarse_bpm: float

    @property
    def is_smooth(self) -> bool:
        """It swings like a heart, but has been averaged as a maternal pulse sensor's rate is."""
        return self.coarse_bpm >= SMOOTH_FROM_BPM and self.middle_bpm < SMOOTH_FACTOR * sqrt(self.coarse_bpm)

    def has_other_level(self, other: "Texture") -> bool:
        return abs(self.level_bpm - other.level_bpm) >= OTHER_LEVEL_BPM

    def unlikeness(self, other: "Texture") -> float:
        """1 or more is another kind of variation."""
        coarse = log(self.coarse_bpm / other.coarse_bpm)
        fine = log(self.fine_bpm / other.fine_bpm) - FINE_POWER * coarse
        middle = log(self.middle_bpm / other.middle_bpm) - MIDDLE_POWER * coarse
        return max(abs(fine), abs(middle)) / log(OTHER_KIND_RATIO)


def texture_of(bpm: Floats) -> Texture | None:
    """Of a 4 Hz rate. None if too little of it was heard."""
    if how_many(bpm) < MIN_HEARD_SAMPLES:
        return None
    fine, middle, coarse = (_roughness_bpm(bpm, *scale) for scale in (FINE, MIDDLE, COARSE))
    return Texture(median(bpm[bpm > 0]), fine, middle, coarse) if min(fine, middle, coarse) > 0 else None


def changes_across(before_bpm: Floats, after_bpm: Floats) -> bool:
    """Does the trace after a gap have another level, and another kind or amount of variation?"""
    before, after = texture_of(before_bpm[-ACROSS_GAP_SAMPLES:]), texture_of(after_bpm[:ACROSS_GAP_SAMPLES])
    if not before or not after or not before.has_other_level(after):
        return False
    return before.unlikeness(after) >= 1 or abs(log(before.coarse_bpm / after.coarse_bpm)) >= log(OTHER_AMOUNT_RATIO)


def _roughness_bpm(bpm: Floats, spacing: int, cut_bpm: float) -> float:
    earlier, middle, later = bpm[: -2 * spacing], bpm[spacing:-spacing], bpm[2 * spacing :]
    heard = earlier * middle * later > 0
    bends_bpm = np.minimum(np.abs(earlier - 2 * middle + later), cut_bpm)
    return float(bends_bpm @ heard) / max(how_many(heard), 1)
