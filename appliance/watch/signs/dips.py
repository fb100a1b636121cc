"""Large, repeated and late decelerations."""

from collections.abc import Iterable

import numpy as np

from appliance.arrays import how_many, median, ratio, window_sums
from appliance.dawes_redman import criteria
from appliance.findings.table import TABLE, Limits
from appliance.watch.attribution import KEPT_S
from appliance.watch.contractions import Contraction
from appliance.watch.event_features import STEP_S
from appliance.watch.reading import Evidence, Reading, Seen
from appliance.watch.shape import Shape
from appliance.watch.signs.register import SHAPE_S, TEST_S, sign
from appliance.watch.tracker import Sight

SMOOTHING_STEPS = 2  # on each side


def _resting_on(reading: Reading, spans_s: Iterable[tuple[float, float]]) -> Evidence:
    """The lower half of these dips, since it is their depth that counts."""
    bpm = reading.fetal_bpm(KEPT_S)
    inside, first_s = np.zeros(len(bpm), bool), reading.seconds - len(bpm)
    for start_s, end_s in spans_s:
        inside[max(round(start_s) - first_s, 0) : max(round(end_s) - first_s, 0)] = True
    inside &= bpm > 0
    return reading.resting_on(inside & (bpm <= median(bpm[inside])) if inside.any() else inside)


@sign(SHAPE_S)
def large_decelerations(reading: Reading, limits: Limits) -> Seen:
    shape = reading.shape
    sized = [[(dip.start_s, dip.end_s, dip.beats) for dip in shape.sure_dips]]
    if reading.test:
        tests = zip(reading.test.drawing.decelerations_s, reading.test.lost_beats, strict=True)
        sized.append([(*span_s, beats) for span_s, beats in tests if not shape.may_be_rest(*span_s)])
    for dips in sized:
        large = [dip for dip in dips if round(dip[2]) > limits.two_over_beats]
        if len(large) > 1 or any(round(dip[2]) > limits.one_over_beats for dip in large):
            return _resting_on(reading, (dip[:2] for dip in large))
    return Sight.ABSENT


@sign(TEST_S)
def dips_or_rests(reading: Reading, limits: Limits) -> Seen:
    fails = reading.test and criteria.fails_for_good(reading.test.lost_beats)
    bpm = reading.fetal_bpm(KEPT_S)
    may_be_fast = how_many(bpm > TABLE["recent_fast"].limits.over_bpm) >= limits.fast_share * how_many(bpm)
    goes_on = "dips_or_rests" in reading.present and may_be_fast
    return Sight.of((fails or goes_on) and "large_decelerations" not in reading.present)


@sign(TEST_S)
def deep_dip(reading: Reading, limits: Limits) -> Seen:
    is_early = reading.seconds < 60 * limits.from_min
    dips = (dip for dip in reading.shape.sure_dips if dip.end_s - dip.start_s >= limits.for_s)
    return Sight.of(is_early and any(dip.reached_bpm < limits.under_bpm for dip in dips))


@sign(SHAPE_S)
def repeated_decelerations(reading: Reading, limits: Limits) -> Seen:
    recent = [dip for dip in reading.shape.sure_dips if dip.start_s >= reading.seconds - 60 * limits.within_min]
    deep = [(dip.start_s, dip.end_s) for dip in recent if dip.peak_bpm >= limits.by_bpm]
    return _resting_on(reading, deep) if len(deep) >= limits.dips else Sight.ABSENT


@sign(SHAPE_S)
def late_decelerations(reading: Reading, limits: Limits) -> Seen:
    recent = [each for each in reading.shape.contractions if each.peak_s >= reading.seconds - 60 * limits.within_min]
    if len(recent) < limits.dips or "late_decelerations" in reading.present:
        return Sight.CANNOT_TELL
    late = [each for each in recent[-limits.contractions :] if _is_followed_by_dip(reading.shape, each, limits)]
    spans_s = [(each.peak_s, each.peak_s + limits.latest_s) for each in late]
    return _resting_on(reading, spans_s) if len(late) >= limits.dips else Sight.ABSENT


def _is_followed_by_dip(shape: Shape, contraction: Contraction, limits: Limits) -> bool:
    """On a flat trace even a shallow dip stands out, so this does not rely on the shape's own dips."""
    around = shape.steps(contraction.peak_s - 30, contraction.peak_s + limits.latest_s + 10)
    bpm = shape.step_bpm[around]
    sums, counts = window_sums(np.array((bpm, bpm > 0), float), SMOOTHING_STEPS, SMOOTHING_STEPS)
    smooth_bpm = np.where(counts > SMOOTHING_STEPS, ratio(sums, counts), np.inf)
    lowest = around.start + int(smooth_bpm.argmin())
    if not limits.earliest_s <= shape.start_s + (lowest + 0.5) * STEP_S - contraction.peak_s <= limits.latest_s:
        return False

    before_bpm = shape.step_bpm[shape.steps(contraction.start_s - 60, contraction.start_s + 10)]
    before_bpm = before_bpm[before_bpm > 0]
    if len(before_bpm) < 5:
        return False
    depth_bpm = min(shape.level_bpm[lowest], median(before_bpm)) - smooth_bpm.min()
    variation_bpm = np.abs(before_bpm - median(before_bpm)).mean()
    return bool(depth_bpm >= np.clip(limits.times_variation * variation_bpm, limits.shallow_bpm, limits.by_bpm))
