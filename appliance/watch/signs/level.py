"""A resting level that is low, has moved, or is not where the test has put its baseline."""

import numpy as np

from appliance.arrays import Floats, how_many, ratio, window_sums
from appliance.findings.table import Limits
from appliance.watch.event_features import STEP_S, STEPS_PER_MINUTE
from appliance.watch.reading import Reading, Seen
from appliance.watch.shape import Shape
from appliance.watch.signs.register import SHAPE_S, TEST_S, sign
from appliance.watch.tracker import Sight

MIN_RESTING_SHARE = 0.4
FLOOR = 0.1  # a lively fetus can stay up for many minutes, but keeps touching its resting level
FLOOR_MARGIN_BPM = 3  # how far ordinary variation takes the floor under the level


def _quantile_bpm(shape: Shape, minutes: int, quantile: float) -> float | None:
    """Of the last minutes' rate outside dips."""
    count = minutes * STEPS_PER_MINUTE
    bpm = np.sort(shape.step_bpm[-count:] * ~shape.in_dip[-count:])
    bpm = bpm[bpm > 0]
    if len(shape.step_bpm) < count or len(bpm) < MIN_RESTING_SHARE * count:
        return None
    return float(bpm[int(quantile * len(bpm))])


def _now_and_earlier(shape: Shape, minutes: int) -> tuple[float, float, Floats] | None:
    """The floor and the mean resting level of the last minutes, and that level in each earlier span as long."""
    count, heard = minutes * STEPS_PER_MINUTE, shape.step_bpm > 0
    sums, counts = window_sums(np.array((shape.level_bpm * heard, heard), float), count - 1, 0)[:, count - 1 :]
    levels_bpm = ratio(sums, counts * (counts >= count / 2))[::-STEPS_PER_MINUTE][::-1]
    floor_bpm, earlier_bpm = _quantile_bpm(shape, minutes, FLOOR), levels_bpm[:-minutes]
    if floor_bpm is None or not earlier_bpm.any() or not levels_bpm[-1]:
        return None
    return floor_bpm, float(levels_bpm[-1]), earlier_bpm[earlier_bpm > 0]


@sign(SHAPE_S)
def low_baseline(reading: Reading, limits: Limits) -> Seen:
    shape, bpm = reading.shape, reading.heard_bpm(60 * limits.for_min)
    low_bpm = _quantile_bpm(shape, limits.for_min, limits.share)
    limit_bpm = limits.ends_bpm if "low_baseline" in reading.present else limits.under_bpm
    low = (bpm > 0) & (bpm < limit_bpm)
    fetal_low = low & ~reading.whose.is_false[-len(low) :]
    if low_bpm is None or 2 * how_many(fetal_low) < how_many(low):
        return Sight.CANNOT_TELL
    # Long rises can lift the resting level that is read, so that need only be near the limit.
    level_bpm = shape.level_bpm[-limits.for_min * STEPS_PER_MINUTE :].mean() - (limits.ends_bpm - limits.under_bpm)
    return reading.resting_on(fetal_low) if max(low_bpm + FLOOR_MARGIN_BPM / 2, level_bpm) < limit_bpm else Sight.ABSENT


@sign(TEST_S)
def rising_baseline(reading: Reading, limits: Limits) -> Seen:
    """The old level passes out of the hour, so it ends only when the rate is seen to come down again."""
    if not (found := _now_and_earlier(reading.shape, limits.for_min)):
        return Sight.CANNOT_TELL
    floor_bpm, level_bpm, earlier_bpm = found
    if min(level_bpm, floor_bpm + FLOOR_MARGIN_BPM) - earlier_bpm.min() >= limits.by_bpm:
        return reading.resting_on_last(60 * limits.for_min)
    return Sight.ABSENT if earlier_bpm.max() - level_bpm >= limits.back_bpm else Sight.CANNOT_TELL


@sign(TEST_S)
def falling_baseline(reading: Reading, limits: Limits) -> Seen:
    if not (found := _now_and_earlier(reading.shape, limits.for_min)):
        return Sight.CANNOT_TELL
    _, level_bpm, earlier_bpm = found
    if earlier_bpm.max() - level_bpm >= limits.by_bpm and level_bpm < limits.under_bpm:
        return reading.resting_on_last(60 * limits.for_min)
    return Sight.ABSENT if level_bpm - earlier_bpm.min() >= limits.back_bpm else Sight.CANNOT_TELL


@sign(TEST_S)
def baseline_in_doubt(reading: Reading, limits: Limits) -> Seen:
    if not reading.test or not reading.test.drawing.baseline_bpm:
        return Sight.ABSENT
    drawing, shape = reading.test.drawing, reading.shape
    times_s = shape.start_s + STEP_S * np.arange(len(shape.level_bpm))
    under_bpm = shape.level_bpm - np.interp(times_s, drawing.baseline_times_s, drawing.baseline_bpm)
    is_up = shape.step_bpm - shape.level_bpm >= limits.rise_bpm
    rises = sum(4 * how_many(up := is_up[shape.steps(*span_s)]) >= len(up) for span_s in drawing.accelerations_s)
    return Sight.of(
        ((under_bpm > limits.under_bpm) | (-under_bpm > limits.over_bpm)).mean() > limits.apart_share
        or rises < min(limits.rises, len(drawing.accelerations_s) / 2)
    )
