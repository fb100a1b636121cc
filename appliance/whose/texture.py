"""The kind of variation in a stretch of trace, by which one heart can sometimes be told from another.

Roughness is measured at three scales. As a fetus sleeps and wakes they fall and rise together, along a curve that real
traces keep to. Another heart, or another sensor, lies off that curve.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from appliance.arrays import Floats, how_many, median
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE

# The spacing in samples, and the size in bpm at which a bend is cut off so that spikes cannot rule.
FINE, MIDDLE, COARSE = (1, 3), (RATE_HZ, 8), (8 * RATE_HZ, 30)
FINE_POWER, MIDDLE_POWER = 0.45, 0.6  # how the first two go with the third
MIN_HEARD_SAMPLES = 2 * SAMPLES_PER_MINUTE
OTHER_LEVEL_BPM, OTHER_KIND_RATIO = 7, 1.65
LOOK_EVERY_S = 30
SINCE_S = 180  # the latest stretch
BEFORE_S = 480  # the stretch that it is compared with
BETWEEN_S = 30  # left out between them, since the change takes a moment
CHANGED, ALIKE_AGAIN = 1.15, 0.5  # in units of `unlikeness`
MOTHER_BPM = (100, 130)  # anything slower calls in its own right

# For `change_across`, fitted to CareNX's non-stress tests
RESTING_QUANTILE = 0.3
LEVEL_WEIGHT = 0.25  # for each bpm
ROUGHNESS_WEIGHTS = ((MIDDLE, 3.8), (COARSE, 1.6))
LEAST_ROUGHNESS_BPM = 0.05
LEAST_COMPARED_SAMPLES = 20 * RATE_HZ
CLOSELY_ALIKE = 1.6  # across a minute, 45 in 100 fetuses are as alike as this to themselves, and 8 to another
ALIKE = 3.0  # 84 to themselves, and 29 to another


@dataclass(frozen=True)
class Texture:
    level_bpm: float
    fine_bpm: float
    middle_bpm: float
    coarse_bpm: float

    def has_other_level(self, other: "Texture") -> bool:
        return abs(self.level_bpm - other.level_bpm) >= OTHER_LEVEL_BPM

    def may_be_mother_after(self, other: "Texture") -> bool:
        is_her_rate = MOTHER_BPM[0] <= self.level_bpm < MOTHER_BPM[1]
        return is_her_rate and self.has_other_level(other) and self.unlikeness(other) >= CHANGED

    def unlikeness(self, other: "Texture") -> float:
        """1 or more is another kind of variation."""
        coarse = log(self.coarse_bpm / other.coarse_bpm)
        fine = log(self.fine_bpm / other.fine_bpm) - FINE_POWER * coarse
        middle = log(self.middle_bpm / other.middle_bpm) - MIDDLE_POWER * coarse
        return max(abs(fine), abs(middle)) / log(OTHER_KIND_RATIO)


class ChangeOfHeart:
    """Notices that the trace has changed its kind, where there is no pulse of hers to say whose it is."""

    def __init__(self) -> None:
        self.since_s: int | None = None
        self._before: Texture | None = None

    def changed_for_s(self, now_s: int) -> int:
        return 0 if self.since_s is None else now_s - self.since_s

    def catch_up(self, sample_bpm: Floats, mother_bpm: Floats, now_s: int, new_s: int) -> None:
        """Takes every look that was due in the last `new_s`. After a restart, that is an hour of them."""
        for ago_s in reversed(range(now_s % LOOK_EVERY_S, new_s, LOOK_EVERY_S)):
            end = len(mother_bpm) - ago_s
            self._look(sample_bpm[: end * RATE_HZ], mother_bpm[:end], now_s - ago_s)

    def _look(self, sample_bpm: Floats, mother_bpm: Floats, now_s: int) -> None:
        if how_many(mother_bpm[-SINCE_S:]) >= SINCE_S / 4:
            self.since_s = None
            return
        if self.since_s is None:
            end = max(len(sample_bpm) - (SINCE_S + BETWEEN_S) * RATE_HZ, 0)
            self._before = texture_of(sample_bpm[max(end - BEFORE_S * RATE_HZ, 0) : end])
        if self._before and (now := texture_of(sample_bpm[-SINCE_S * RATE_HZ :])):
            if now.unlikeness(self._before) < ALIKE_AGAIN:
                self.since_s = None
            elif self.since_s is None and now.may_be_mother_after(self._before):
                self.since_s = now_s - SINCE_S


def texture_of(bpm: Floats) -> Texture | None:
    """Of a 4 Hz rate. None if too little of it was heard."""
    if how_many(bpm) < MIN_HEARD_SAMPLES:
        return None
    fine, middle, coarse = (_roughness_bpm(bpm, *scale) for scale in (FINE, MIDDLE, COARSE))
    return Texture(median(bpm[bpm > 0]), fine, middle, coarse) if min(fine, middle, coarse) > 0 else None


def change_across(before_bpm: Floats, after_bpm: Floats) -> float:
    """How far the resting level and the variation differ across a gap. Of a few seconds, only the level counts."""
    heard_bpm = [bpm[bpm > 0] for bpm in (before_bpm, after_bpm)]
    if not all(map(len, heard_bpm)):
        return 0
    before, after = (float(np.quantile(each, RESTING_QUANTILE)) for each in heard_bpm)
    change = LEVEL_WEIGHT * abs(before - after)
    for scale, weight in ROUGHNESS_WEIGHTS if min(map(len, heard_bpm)) >= LEAST_COMPARED_SAMPLES else ():
        before, after = (_roughness_bpm(bpm, *scale) + LEAST_ROUGHNESS_BPM for bpm in (before_bpm, after_bpm))
        change += weight * abs(log(before / after))
    return change


def _roughness_bpm(bpm: Floats, spacing: int, cut_bpm: float) -> float:
    earlier, middle, later = bpm[: -2 * spacing], bpm[spacing:-spacing], bpm[2 * spacing :]
    heard = earlier * middle * later > 0
    bends_bpm = np.minimum(np.abs(earlier - 2 * middle + later), cut_bpm)
    return float(bends_bpm @ heard) / max(how_many(heard), 1)
