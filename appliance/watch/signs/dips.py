"""Large, repeated and late decelerations."""

import numpy as np

from appliance.arrays import median, ratio, window_sums
from appliance.dawes_redman import criteria
from appliance.watch.contractions import Contraction
from appliance.watch.event_features import STEP_S
from appliance.watch.reading import Reading
from appliance.watch.shape import Shape
from appliance.watch.signs.register import SHAPE_S, seen_unless, sign
from appliance.watch.tracker import Seen

REPEATED_DIPS, REPEATED_BPM, REPEATED_WITHIN_S = 3, 25, 1200
LATE_DIPS, LATE_OF_LAST, LATE_WITHIN_S = 3, 5, 1800
LATE_LAG_S = (10, 80)  # from the contraction's peak to the dip's lowest point
LATE_BPM, SHALLOW_LATE_BPM, LATE_TO_VARIATION = 12, 5, 4
LATE_SMOOTHING_STEPS = 2  # on each side


@sign(SHAPE_S)
def large_decelerations(reading: Reading) -> Seen:
    shape = reading.shape
    if criteria.fails_for_good([dip.beats for dip in shape.sure_dips]):
        return seen_unless(
            not criteria.fails_for_good([dip.beats for dip in shape.sure_dips if not shape.may_be_mother(dip)])
        )
    if "large_decelerations" in reading.present or not reading.test:
        return None
    doubted = any(shape.may_be_mother(dip) for dip in shape.sure_dips if dip.beats > criteria.SMALL_LOST_BEATS)
    return criteria.fails_for_good(reading.test.lost_beats) and seen_unless(doubted)


@sign(SHAPE_S)
def repeated_decelerations(reading: Reading) -> Seen:
    recent = [dip for dip in reading.shape.sure_dips if dip.start_s >= reading.seconds - REPEATED_WITHIN_S]
    deep = [dip for dip in recent if dip.peak_bpm >= REPEATED_BPM]
    sure = [dip for dip in deep if not reading.shape.may_be_mother(dip)]
    return len(deep) >= REPEATED_DIPS and seen_unless(len(sure) < REPEATED_DIPS)


@sign(SHAPE_S)
def late_decelerations(reading: Reading) -> Seen:
    recent = [each for each in reading.shape.contractions if each.peak_s >= reading.seconds - LATE_WITHIN_S]
    if len(recent) < LATE_DIPS or "late_decelerations" in reading.present:
        return None
    return sum(_is_followed_by_dip(reading.shape, each) for each in recent[-LATE_OF_LAST:]) >= LATE_DIPS


def _is_followed_by_dip(shape: Shape, contraction: Contraction) -> bool:
    """On a flat trace even a shallow dip stands out, so this does not rely on the shape's own dips."""
    around = shape.steps(contraction.peak_s - 30, contraction.peak_s + LATE_LAG_S[1] + 10)
    bpm = shape.step_bpm[around]
    sums, counts = window_sums(np.array((bpm, bpm > 0), float), LATE_SMOOTHING_STEPS, LATE_SMOOTHING_STEPS)
    smooth_bpm = np.where(counts > LATE_SMOOTHING_STEPS, ratio(sums, counts), np.inf)
    lowest = around.start + int(smooth_bpm.argmin())
    lag_s = shape.start_s + (lowest + 0.5) * STEP_S - contraction.peak_s
    if not LATE_LAG_S[0] <= lag_s <= LATE_LAG_S[1]:
        return False

    before_bpm = shape.step_bpm[shape.steps(contraction.start_s - 60, contraction.start_s + 10)]
    before_bpm = before_bpm[before_bpm > 0]
    if len(before_bpm) < 5:
        return False
    depth_bpm = min(shape.level_bpm[lowest], median(before_bpm)) - smooth_bpm.min()
    variation_bpm = np.abs(before_bpm - median(before_bpm)).mean()
    return bool(depth_bpm >= np.clip(LATE_TO_VARIATION * variation_bpm, SHALLOW_LATE_BPM, LATE_BPM))
