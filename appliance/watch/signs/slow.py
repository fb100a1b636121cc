"""A slow heart, however the monitor shows it."""

from dataclasses import replace

import numpy as np

from appliance.arrays import Bools, Floats, Indices, how_many, median, window_sums
from appliance.findings.table import TABLE, Limits
from appliance.watch.reading import Evidence, Reading, Seen, seconds_since
from appliance.watch.signs.register import LOOK_S, SHAPE_S, sign
from appliance.watch.tracker import Sight
from appliance.whose.attribution import REVISED_S, Heart

STRAY_S = 5  # fewer heard seconds than this, within three times as many, are strays
FALLEN_FROM_TIMES = 1.4  # a fall begins where the rate was last this many times the slow one


def _last_heard(reading: Reading, within_s: int, count: int) -> Indices:
    """The places, among the last seconds, of the last ones in which the fetus was heard. Strays do not count."""
    heard = reading.fetal_bpm(within_s) > 0
    is_company = window_sums(window_sums(heard, 3 * STRAY_S - 1, 0) >= STRAY_S, 0, STRAY_S) > 0
    return np.flatnonzero(heard & is_company)[-count:]


@sign(LOOK_S)
def slow_rate(reading: Reading, limits: Limits) -> Seen:
    bpm = reading.fetal_bpm(60 * limits.long_min)
    heard = bpm > 0
    slow = heard & (bpm < limits.under_bpm)
    if not slow.any() or not slow[heard][-limits.recovered_s :].any():
        return Sight.ABSENT
    sure = slow & reading.shows(Heart.FETUS, len(bpm))
    for count, counted in ((limits.lost_after_s, sure), (limits.lost_after_unsure_s, slow)):
        last = _last_heard(reading, len(bpm), count)
        if (
            how_many((counted & (bpm < limits.lost_under_bpm))[last]) == count
            and len(bpm) - last[-1] > limits.lost_for_s
        ):
            return reading.resting_on(slow)
    all_bpm = reading.heard_bpm(len(bpm))
    if 2 * how_many(slow) <= how_many((all_bpm > 0) & (all_bpm < limits.under_bpm)):  # most of it is false
        return Sight.CANNOT_TELL
    is_patchy = len(bpm) >= 60 * limits.short_min and _fills(
        sure, heard, limits.short_min, limits.patchy_s, limits.short_share
    )
    return reading.resting_on(slow) if is_patchy or is_slow_spell(bpm) else Sight.CANNOT_TELL


def is_slow_spell(bpm: Floats) -> bool:
    limits, heard = TABLE["slow_rate"].limits, bpm > 0
    slow = heard & (bpm < limits.under_bpm)
    spells = ((limits.short_min, limits.short_share), (limits.long_min, limits.long_share))
    return any(_fills(slow, heard, minutes, limits.for_s, share) for minutes, share in spells)


def _fills(slow: Bools, heard: Bools, minutes: int, least_s: int, share: float) -> bool:
    return how_many(slow[-60 * minutes :]) >= max(least_s, share * how_many(heard[-60 * minutes :]))


@sign(LOOK_S)
def lost_while_slow(reading: Reading, limits: Limits) -> Seen:
    """Only the fetus ends it, so stray samples and the mother's pulse do not."""
    if how_many(reading.fetal_bpm(limits.lost_for_s)) >= STRAY_S:
        return Sight.ABSENT
    return _last_heard_low(reading, least_ago_s=limits.lost_for_s)


def _last_heard_low(reading: Reading, least_ago_s: int = 0) -> Seen:
    """A few seconds will do if they are surely the fetus's."""
    limits, bpm = TABLE["lost_while_slow"].limits, reading.fetal_bpm(REVISED_S)
    last = _last_heard(reading, len(bpm), limits.unsure_s)
    if len(last) < STRAY_S or len(bpm) - last[-1] <= least_ago_s:
        return Sight.CANNOT_TELL
    last = last[-STRAY_S:] if reading.shows(Heart.FETUS, len(bpm))[last[-STRAY_S:]].all() else last
    limit_bpm = np.clip(reading.shape.level_bpm[-1] - limits.fall_bpm, limits.under_bpm, limits.falling_under_bpm)
    return Evidence(reading.seconds - len(bpm) + last) if (bpm[last] < limit_bpm).mean() > 0.7 else Sight.CANNOT_TELL


@sign(SHAPE_S)
def slow_doubled(reading: Reading, limits: Limits) -> Seen:
    """A heart that recovers climbs back. Only a monitor leaps to exactly twice the rate."""
    bpm = reading.heard_bpm(limits.for_s + 4 * SHAPE_S)
    slow = (bpm > 0) & (bpm < limits.under_bpm) & ~reading.whose.is_borne_out[-len(bpm) :]
    if how_many(slow) < STRAY_S:
        return Sight.ABSENT
    after_bpm = bpm[len(bpm) - seconds_since(slow) :]
    if how_many(after_bpm) < limits.for_s or not after_bpm[: 2 * STRAY_S].any():
        return Sight.ABSENT
    before_bpm = reading.heard_bpm(REVISED_S)[: -len(after_bpm)]
    before_bpm = before_bpm[before_bpm > 0]
    is_before_fall = before_bpm > FALLEN_FROM_TIMES * before_bpm[-1]
    if not is_before_fall.any() and how_many(slow & reading.shows(Heart.FETUS, len(bpm))) < STRAY_S:
        return Sight.ABSENT  # with no fall to show for it, this is as likely her pulse, doubled
    fall_bpm = before_bpm[-seconds_since(is_before_fall) - 1 :]
    if -np.diff(fall_bpm).min(initial=0) > before_bpm[-1] / 2:
        return Sight.ABSENT  # it was entered by a jump too, and so was a halved rate that has now ended
    times = after_bpm[after_bpm > 0][: limits.for_s] / median(bpm[slow][-3:])
    is_doubled = max(abs(times[1] / 2 - 1), abs(median(times) / 2 - 1)) <= limits.tolerance
    return reading.resting_on(slow) if is_doubled else Sight.ABSENT


@sign(LOOK_S)
def under_baseline(reading: Reading, limits: Limits) -> Seen:
    """Lost seconds within a fall count towards it: that is when a transducer loses the heart."""
    bpm, level_bpm = reading.fetal_bpm(3 * limits.within_s), reading.shape.level_bpm[-1]
    low = (bpm > 0) & (bpm < min(level_bpm - limits.by_bpm, max(limits.under_bpm, level_bpm - limits.far_bpm)))
    if reading.seconds < 60 * limits.from_min or not low.any():
        return Sight.ABSENT if bpm.any() else Sight.CANNOT_TELL
    fall = low[len(low) - seconds_since((bpm > 0) & ~low) :]
    lasted_s = len(fall) - int(fall.argmax()) if how_many(fall) >= STRAY_S else 0
    if max(lasted_s, how_many(low[-limits.within_s :])) >= limits.for_s:
        return reading.resting_on(low)
    last_heard = _last_heard_low(reading) if lasted_s else Sight.ABSENT
    return replace(last_heard, only_at_end=True) if isinstance(last_heard, Evidence) else Sight.ABSENT
