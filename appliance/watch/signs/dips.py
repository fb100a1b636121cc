"""Large, repeated and late decelerations, and those that must not be overlooked by a check."""

from collections.abc import Iterable

import numpy as np

from appliance.arrays import how_many, median, ratio, window_sums
from appliance.dawes_redman import criteria
from appliance.dawes_redman.measurements import METHODS
from appliance.findings.table import TABLE, Limits
from appliance.trace.samples import EPOCH_S
from appliance.watch.contractions import Contraction
from appliance.watch.decelerations import PLAINLY_LOW_BPM, SURE_WEIGHT
from appliance.watch.event_features import STEP_S
from appliance.watch.reading import Evidence, Reading, Seen, seconds_since
from appliance.watch.shape import Shape
from appliance.watch.signs.register import SHAPE_S, TEST_S, sign
from appliance.watch.tracker import Sight
from appliance.whose.attribution import KEPT_S

SMOOTHING_STEPS = 2  # on each side

Span = tuple[float, float]


def _resting_on(shape: Shape, spans_s: Iterable[Span]) -> Evidence:
    """The lower half of these dips, since it is their depth that counts."""
    bpm, inside = shape.second_bpm, np.zeros(len(shape.second_bpm), bool)
    for start_s, end_s in spans_s:
        inside[max(round(start_s) - shape.start_s, 0) : max(round(end_s) - shape.start_s, 0)] = True
    inside &= bpm > 0
    return Evidence(shape.start_s + np.flatnonzero(inside & (bpm <= median(bpm[inside])) if inside.any() else inside))


@sign(SHAPE_S)
def large_decelerations(reading: Reading, limits: Limits) -> Seen:
    """Once it is raised it heeds only the latest minutes, so that another one later is a new call."""
    shape, is_raised = reading.shape, "large_decelerations" in reading.present
    since_s = reading.seconds - 60 * limits.again_min if is_raised else 0
    heavy = [each for each in shape.decelerations if each.weight >= limits.weight and each.beats >= limits.beats]
    spans_s = [(each.start_s, each.end_s) for each in heavy if each.end_s > since_s]
    if not spans_s and not is_raised:
        spans_s = _failing_rule_6(reading, limits)
    return _resting_on(shape, spans_s) if spans_s else Sight.ABSENT


def _failing_rule_6(reading: Reading, limits: Limits) -> list[Span]:
    """The test's own large decelerations, if no waiting can cure them. Rests between rises are left out."""
    shape, test, large = reading.shape, reading.test, {}
    for span_s, beats in zip(test.drawing.decelerations_s, test.lost_beats, strict=True) if test else ():
        bpm = shape.step_bpm[shape.steps(*span_s)]
        is_ordinary = bpm.any() and bpm[bpm > 0].mean() >= limits.rest_bpm and bpm[bpm > 0].min() > PLAINLY_LOW_BPM
        if beats > criteria.SMALL_LOST_BEATS and (not is_ordinary or shape.follows_contraction(*span_s)):
            large[span_s] = beats
    return list(large) if criteria.fails_for_good(large.values()) else []


@sign(SHAPE_S)
def repeated_decelerations(reading: Reading, limits: Limits) -> Seen:
    since_s = reading.seconds - 60 * limits.within_min
    recent = [each for each in reading.shape.decelerations if each.is_over and each.start_s > since_s]
    if sum(each.weight for each in recent) < limits.weight:
        return Sight.ABSENT
    least_weight = max(limits.least_weight, limits.least_share * max(each.weight for each in recent))
    spans_s = [(each.start_s, each.end_s) for each in recent if each.weight >= least_weight]
    return _resting_on(reading.shape, spans_s) if len(spans_s) >= limits.dips else Sight.ABSENT


@sign(SHAPE_S)
def dip_since_check(reading: Reading, limits: Limits) -> Seen:
    """A check that is made after the belts have come off decides nothing, so it does not end this."""
    heard_until_s = reading.seconds - seconds_since(reading.heard_bpm(KEPT_S) > 0)
    checked_s = heard_until_s // TEST_S * TEST_S
    large = [
        (each.start_s, each.end_s)
        for each in reading.shape.decelerations
        if each.end_s > checked_s and each.beats > limits.over_beats and each.weight_if_over >= SURE_WEIGHT
    ]
    return _resting_on(reading.shape, large) if large and checked_s >= 60 * limits.from_min else Sight.ABSENT


@sign(TEST_S)
def masked_deceleration(reading: Reading, limits: Limits) -> Seen:
    """Doubt never helps a trace. This applies rule 6 as published, and lets off only what is shown to be false."""
    whose, method = reading.whose, METHODS[reading.options.method]
    is_false, is_borne_out = whose.is_false, whose.is_borne_out
    if not reading.test or not (is_false & ~is_borne_out).any():
        return Sight.ABSENT
    fit, lost_beats, is_any_masked = method.fit(method.clean_samples(whose.sample_bpm)), [], False
    for event in fit.decelerations if fit else ():
        seconds = slice(round(event.start * EPOCH_S), round(event.end * EPOCH_S))
        masked_s = how_many(is_false[seconds])
        if round(event.beats) > criteria.SMALL_LOST_BEATS and 2 * how_many(is_borne_out[seconds]) <= masked_s:
            lost_beats.append(round(event.beats))
            is_any_masked |= masked_s > 0
    return Sight.of(is_any_masked and criteria.fails_rule_6(lost_beats, reading.seconds // 60))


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
    deep = [each for each in reading.shape.decelerations if each.reached_bpm < limits.under_bpm]
    return Sight.of(
        is_early and any(each.end_s - each.start_s >= limits.for_s and each.chance >= limits.chance for each in deep)
    )


@sign(SHAPE_S)
def late_decelerations(reading: Reading, limits: Limits) -> Seen:
    recent = [each for each in reading.shape.contractions if each.peak_s >= reading.seconds - 60 * limits.within_min]
    if len(recent) < limits.dips or "late_decelerations" in reading.present:
        return Sight.CANNOT_TELL
    late = [each for each in recent[-limits.contractions :] if _is_followed_by_dip(reading.shape, each, limits)]
    spans_s = [(each.peak_s, each.peak_s + limits.latest_s) for each in late]
    return _resting_on(reading.shape, spans_s) if len(late) >= limits.dips else Sight.ABSENT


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
