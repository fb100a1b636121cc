"""A resting level that is low, has moved, or is not where the test has put its baseline."""

import numpy as np

from appliance.arrays import Floats, how_many, ratio, window_sums
from appliance.watch.event_features import STEP_S, STEPS_PER_MINUTE
from appliance.watch.reading import Reading
from appliance.watch.shape import Shape
from appliance.watch.signs.register import SHAPE_S, TEST_S, seen_unless, sign
from appliance.watch.tracker import Seen

LOW_BPM, LOW_MINUTES, LOW_ENDS_BPM = 110, 6, 8
LOW_LEVEL_MARGIN_BPM = 8  # long rises can lift the resting level that is read
MOVED_BPM, MOVED_MINUTES, MOVED_BACK_BPM = 20, 10, 12
FLOOR_MARGIN_BPM = 3  # how far ordinary variation takes the floor under the level
SUNK_UNDER_BPM = 120  # a fast heart that settles to an ordinary rate is no concern
MIN_RESTING_SHARE = 0.4
FLOOR = 0.1  # a lively fetus can stay up for many minutes, but keeps touching its resting level
APART_BPM, APART_SHARE, ACCELERATING_SHARE = 15, 0.5, 0.7


def _quantile_bpm(shape: Shape, minutes: int, quantile: float) -> float | None:
    """Of the last minutes' rate outside dips."""
    count = minutes * STEPS_PER_MINUTE
    bpm = np.sort(shape.step_bpm[-count:] * ~shape.in_dip[-count:])
    bpm = bpm[bpm > 0]
    if len(shape.step_bpm) < count or len(bpm) < MIN_RESTING_SHARE * count:
        return None
    return float(bpm[int(quantile * len(bpm))])


def _levels_bpm(shape: Shape) -> Floats:
    """The mean resting level of each ten minutes that were mostly heard, a minute apart; the last is the present."""
    count = MOVED_MINUTES * STEPS_PER_MINUTE
    heard = shape.step_bpm > 0
    sums, counts = window_sums(np.array((shape.level_bpm * heard, heard), float), count - 1, 0)[:, count - 1 :]
    return ratio(sums, counts * (counts >= count / 2))[::-STEPS_PER_MINUTE][::-1]


def _now_and_earlier(shape: Shape) -> tuple[float, float, Floats] | None:
    """The present floor and level, and the levels before."""
    floor_bpm, levels_bpm = _quantile_bpm(shape, MOVED_MINUTES, FLOOR), _levels_bpm(shape)
    earlier_bpm = levels_bpm[:-MOVED_MINUTES]
    if floor_bpm is None or not earlier_bpm.any() or not levels_bpm[-1]:
        return None
    return floor_bpm, float(levels_bpm[-1]), earlier_bpm[earlier_bpm > 0]


@sign(SHAPE_S)
def low_baseline(reading: Reading) -> Seen:
    shape = reading.shape
    low_bpm = _quantile_bpm(shape, LOW_MINUTES, 0.25)
    if low_bpm is None:
        return None
    limit_bpm = LOW_BPM + LOW_ENDS_BPM * ("low_baseline" in reading.present)
    level_bpm = shape.level_bpm[-LOW_MINUTES * STEPS_PER_MINUTE :].mean()
    is_low = low_bpm < limit_bpm - FLOOR_MARGIN_BPM / 2 and level_bpm < limit_bpm + LOW_LEVEL_MARGIN_BPM
    return bool(is_low) and seen_unless(reading.may_be_mother(LOW_MINUTES * 60))


@sign(TEST_S)
def rising_baseline(reading: Reading) -> Seen:
    """The old level passes out of the hour, so it ends only when the rate is seen to come down again."""
    if not (found := _now_and_earlier(reading.shape)):
        return None
    floor_bpm, level_bpm, earlier_bpm = found
    if min(level_bpm, floor_bpm + FLOOR_MARGIN_BPM) - earlier_bpm.min() >= MOVED_BPM:
        return True
    return False if earlier_bpm.max() - level_bpm >= MOVED_BACK_BPM else None


@sign(TEST_S)
def falling_baseline(reading: Reading) -> Seen:
    if not (found := _now_and_earlier(reading.shape)):
        return None
    _, level_bpm, earlier_bpm = found
    if earlier_bpm.max() - level_bpm >= MOVED_BPM and level_bpm < SUNK_UNDER_BPM:
        return seen_unless(reading.may_be_mother(MOVED_MINUTES * 60))
    return False if level_bpm - earlier_bpm.min() >= MOVED_BACK_BPM else None


@sign(TEST_S)
def baseline_in_doubt(reading: Reading) -> Seen:
    if not reading.test or not reading.test.drawing.baseline_bpm:
        return False
    drawing, shape = reading.test.drawing, reading.shape
    times_s = shape.start_s + STEP_S * np.arange(len(shape.level_bpm))
    apart_bpm = np.abs(shape.level_bpm - np.interp(times_s, drawing.baseline_times_s, drawing.baseline_bpm))
    accelerating_s = sum(end - start for start, end in drawing.accelerations_s)
    heard_s = how_many(shape.second_bpm)
    return bool((apart_bpm > APART_BPM).mean() > APART_SHARE or accelerating_s > ACCELERATING_SHARE * heard_s)
