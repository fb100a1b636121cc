"""What the events network sees of each step. Changing this means training it again."""

import numpy as np

from appliance.arrays import Floats, interpolate, median, ratio, window_sums, windows
from appliance.network import Table

STEP_S = 4
STEPS_PER_MINUTE = 60 // STEP_S
LEVEL_REACHES_MIN = (3, 10)
QUANTILES = (0.15, 0.5, 0.85)


def by_step(second_values: Floats) -> Floats:
    """The mean of the seconds that have a value. The length must be whole steps."""
    rows, ones = second_values.reshape(-1, STEP_S), np.ones(STEP_S)
    return ratio(rows @ ones, np.sign(rows) @ ones)


def features(second_bpm: Floats, toco: Floats) -> Table:
    """A row a step, from a value a second. There must be some rate."""
    step_bpm = by_step(second_bpm)
    heard = step_bpm > 0
    bpm = interpolate(step_bpm, heard)
    roughness_bpm = np.abs(np.diff(bpm, prepend=bpm[0]))
    levels_bpm = [level for reach in LEVEL_REACHES_MIN for level in running_quantiles(bpm, reach, QUANTILES)]
    levels_bpm.append(np.full(len(bpm), median(bpm)))
    step_toco = by_step(toco)
    (tone,) = running_quantiles(step_toco, LEVEL_REACHES_MIN[-1], (0.25,))
    of_rate = [
        np.ones(len(bpm)),
        (bpm - 140) / 30,
        *(np.arcsinh((bpm - level_bpm) / 10) for level_bpm in levels_bpm),
        np.log1p(roughness_bpm) - 1,
        np.log1p(window_sums(roughness_bpm, 7, 7) / 15) - 1,
    ]
    # Padding at the end holds nothing at all, so that the network knows where the trace stops.
    return np.array([*(column * heard for column in of_rate), np.tanh((step_toco - tone) / 25) * heard], np.float32).T


def running_quantiles(values: Floats, reach_min: int, quantiles: tuple[float, ...]) -> list[Floats]:
    """Worked out once a minute, with straight lines between."""
    reach = reach_min * STEPS_PER_MINUTE
    # The series is mirrored at both ends.
    places = np.abs(np.arange(-reach, len(values) + reach + STEPS_PER_MINUTE)) % (2 * len(values))
    mirrored = values[np.minimum(places, 2 * len(values) - 1 - places)].astype(np.float32)
    ordered = np.sort(windows(mirrored, 2 * reach + 1)[::STEPS_PER_MINUTE, ::2])
    steps, centres = np.arange(len(values)), np.arange(len(ordered)) * STEPS_PER_MINUTE
    return [np.interp(steps, centres, ordered[:, round(quantile * reach)]) for quantile in quantiles]
