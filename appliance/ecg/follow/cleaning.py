"""What a follower by trains does to its own copy of the leads, before it looks for its heart."""

import numpy as np

from appliance.arrays import Floats, padded, slopes, window_sums, windows
from appliance.ecg.leads import TINY, peaks
from appliance.ecg.search.hearts import Heart, Stretch
from appliance.ecg.search.trains import ANY_HEART, BEAT_SIZES
from appliance.ecg.stream import vertex
from appliance.ecg.template import Template, correlate, energy_of

BURST_REACH_S = 0.16  # a burst of muscle noise lasts at least twice this
BURST_RATIO = 2.0  # of the usual power: a louder lead is turned down
BURST_EXPONENT = 0.75  # a half would even the noise out, and 1 would weigh it as a matched filter does
POWER_WEIGHT = 0.12  # of each step, in the usual power
CLEAR_SHARE = 0.1  # of a fetal beat's energy: if less is left, hers did not fall on it, and it is learned from
SLACK = 3  # samples: her beat and the fetus's need not have their middles in one place


class Calmer:
    """Turns each lead down during a burst of muscle noise."""

    def __init__(self, stretch: Stretch) -> None:
        self._reach = round(BURST_REACH_S * stretch.rate_hz)
        self._usual = _usual_power(self._power(stretch.values))

    def __call__(self, values: Floats, clearness: float = 1) -> Floats:
        """A clear heart bears larger bursts. Turning those down would lose the beats that fall on the mother's."""
        power = self._power(values)
        self._usual += POWER_WEIGHT * (_usual_power(power) - self._usual)
        allowed = BURST_RATIO * clearness**2 * self._usual[:, None]
        return np.asarray(values * np.minimum(allowed / (power + TINY), 1) ** BURST_EXPONENT, float)

    def _power(self, values: Floats) -> Floats:
        """The mean size, squared, which one beat does not lift as it would the mean square."""
        sums = window_sums(np.vstack((np.abs(values), np.ones(values.shape[1]))), self._reach, self._reach)
        return np.asarray((sums[:-1] / sums[-1]) ** 2, float)


class FetusRemover:
    """Takes a large fetal heart out, or the mother's follower would stray on to it."""

    def __init__(self, stretch: Stretch, fetus: Heart, mother: Heart) -> None:
        half = round(ANY_HEART.half_s * stretch.rate_hz)
        self._template, self._hers = Template(stretch.values, fetus.places - stretch.start, half, np.inf), mother.shape

    def __call__(self, values: Floats, clearness: float = 1) -> Floats:
        template, rest, examples = self._template, values.copy(), []
        length, slope = 2 * template.half + 1, slopes(template.shape)
        match = padded(correlate(values, template.filter), length, length)
        for top in peaks(match, length, BEAT_SIZES[0]).tolist():
            before, size, after = match[top - 1 : top + 2].tolist()
            beat, around = rest[:, top - length : top], values[:, max(top - length - SLACK, 0) : top + SLACK]
            if size <= BEAT_SIZES[1] and _explained(around, template.shape) > _explained(around, self._hers):
                beat -= size * (template.shape - vertex(before, size, after) * slope)
                if energy_of(beat) < CLEAR_SHARE * template.energy:
                    examples.append(beat + size * template.shape)
        template.learn(np.reshape(examples, (-1, *template.shape.shape)))
        return rest


def _usual_power(power: Floats) -> Floats:
    """Of each lead: what a third of the time has less than."""
    return np.asarray(np.partition(power, power.shape[1] // 3)[:, power.shape[1] // 3], float)


def _explained(values: Floats, shape: Floats) -> float:
    """How much of their energy one beat of this shape takes away, where it fits best."""
    return float(2 * np.einsum("ijk,ik->j", windows(values, shape.shape[1]), shape).max() - energy_of(shape))
