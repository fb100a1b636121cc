"""Takes a large fetal heart out of a copy of the leads, so that a small maternal one can be followed beside it."""

import numpy as np

from appliance.arrays import Floats, Indices, median_row, padded, slopes, windows
from appliance.ecg.matched.signals import TINY, peaks
from appliance.ecg.stream import vertex
from appliance.ecg.trains.matching import EITHER, correlate, covariance_of, cut_out, filter_for
from appliance.ecg.trains.search import without

SIZES = (0.55, 1.7)
LEARNING = 0.05  # the weight of each beat
ALL_MOMENTS = 1e6  # her beats are the very noise that this filter must pass over


class OtherHeart:
    def __init__(self, leads: Floats, places: Indices, rate_hz: float) -> None:
        self._half, self._reach = round(EITHER.half_s * rate_hz), round(0.16 * rate_hz)
        places = places[(places >= self._half) & (places < leads.shape[1] - self._half)]
        self._taper = np.minimum((self._half + 1 - np.abs(np.arange(-self._half, self._half + 1))) / 4, 1)
        self._shape = median_row(cut_out(leads, places, self._half, self._half)) * self._taper
        self._filter = filter_for(
            self._shape, covariance_of(without(leads, places, EITHER, rate_hz), self._half, ALL_MOMENTS)
        )

    @property
    def energy(self) -> float:
        return float(np.vdot(self._shape, self._shape))

    def taken_from(self, leads: Floats, her_shape: Floats) -> Floats:
        half, rest, slope = self._half, leads.copy(), slopes(self._shape)
        match = correlate(leads, self._filter)
        match = padded(match, self._reach, self._reach) / (np.vdot(self._shape, self._filter) + TINY)
        for top in peaks(match, self._reach, SIZES[0]).tolist():
            before, size, after = match[top - 1 : top + 2].tolist()
            at = top - self._reach
            around = leads[:, max(at - 3, 0) : at + 2 * half + 4]
            if size <= SIZES[1] and _explained(around, self._shape) > _explained(around, her_shape):
                beat = rest[:, at : at + 2 * half + 1]
                beat -= size * (self._shape - vertex(before, size, after) * slope)
                if np.vdot(beat, beat) < 0.1 * self.energy:  # a beat that hers did not fall on
                    self._shape += LEARNING * (beat + (size - 1) * self._shape) * self._taper
        return rest


def _explained(leads: Floats, shape: Floats) -> float:
    """How much of their energy one beat of this shape takes away, where it fits best."""
    return float(2 * np.einsum("ijk,ik->j", windows(leads, shape.shape[1]), shape).max() - np.vdot(shape, shape))
