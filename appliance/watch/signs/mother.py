"""Is this the fetus at all?"""

import numpy as np

from appliance.arrays import Bools, how_many, median, window_sums
from appliance.findings.table import TABLE, Limits
from appliance.trace.samples import has_her_pulse
from appliance.watch.event_features import STEPS_PER_MINUTE
from appliance.watch.reading import HEARD_NOW_S, NOW_S, Reading, Seen
from appliance.watch.signs.register import LOOK_S, SHAPE_S, TEST_S, sign
from appliance.watch.signs.slow import is_slow_spell
from appliance.watch.tracker import Sight
from appliance.whose.attribution import KEPT_S, Heart
from appliance.whose.counts import CLOSE_BPM


def _is_false_and_slow(reading: Reading, last_s: int) -> Bools:
    bpm = reading.heard_bpm(last_s)
    return np.asarray(reading.whose.is_false[-last_s:] & (bpm < TABLE["slow_rate"].limits.under_bpm))


def _has_no_fetus(reading: Reading, minutes: int) -> bool:
    """Stray seconds do not count as hearing it, and nor does a slow rate that may be hers."""
    if reading.fetus_is_heard or reading.seconds < 60 * minutes:
        return False
    is_ordinary = reading.fetal_bpm(60 * minutes) >= TABLE["slow_rate"].limits.under_bpm
    return bool(window_sums(reading.shows(Heart.FETUS, 60 * minutes) | is_ordinary, NOW_S - 1, 0).max() < HEARD_NOW_S)


@sign(LOOK_S)
def maternal_rate(reading: Reading, limits: Limits) -> Seen:
    """Without her own pulse to confirm it, a brief false rate is only a lost signal."""
    hers = reading.shows(Heart.MOTHER, limits.unconfirmed_within_s)
    lately_s = how_many(hers[-NOW_S:])
    if lately_s < limits.for_s:
        return Sight.ABSENT
    is_likely = (
        how_many(hers) >= limits.unconfirmed_s
        or how_many((hers & reading.whose.is_near_her[-len(hers) :])[-NOW_S:]) >= lately_s / 2
    )
    return Sight.SEEN if is_likely and not reading.fetus_is_heard else Sight.CANNOT_TELL


@sign(TEST_S)
def false_at_check(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(
        2 * how_many(reading.whose.is_false[-limits.within_s :]) > how_many(reading.heard_bpm(limits.within_s))
    )


@sign(LOOK_S)
def fetus_not_heard(reading: Reading, limits: Limits) -> Seen:
    """A slow rate that is probably hers calls when red would have come, and goes on saying both."""
    slow, lately_s = TABLE["slow_rate"].limits, limits.found_within_s
    if how_many(reading.fetal_bpm(lately_s) >= slow.under_bpm) >= limits.found_s or "slow_rate" in reading.present:
        return Sight.ABSENT
    if how_many(_is_false_and_slow(reading, NOW_S)) >= HEARD_NOW_S and is_slow_spell(
        reading.heard_bpm(60 * slow.long_min)
    ):
        return Sight.IN_DOUBT
    return (
        Sight.SEEN
        if "fetus_not_heard" not in reading.present and _has_no_fetus(reading, limits.for_min)
        else Sight.CANNOT_TELL
    )


@sign(SHAPE_S)
def fetus_not_found(reading: Reading, limits: Limits) -> Seen:
    if _has_no_fetus(reading, limits.unconfirmed_min):
        slow = _is_false_and_slow(reading, 60 * limits.unconfirmed_min)
        confirmed = slow & reading.whose.is_near_her[-len(slow) :]
        if how_many(slow) >= TABLE["slow_rate"].limits.for_s and how_many(confirmed) < how_many(slow) / 4:
            return Sight.IN_DOUBT
    is_only_false = reading.whose.is_false[-60 * limits.for_min :].mean() >= limits.share
    return Sight.of(is_only_false and _has_no_fetus(reading, limits.for_min))


@sign(SHAPE_S)
def other_heart(reading: Reading, limits: Limits) -> Seen:
    if reading.seconds < limits.within_s or reading.whose.mother_bpm[-NOW_S:].any():
        return Sight.ABSENT
    bpm = reading.fetal_bpm(limits.within_s)
    unsure = reading.shows(Heart.UNSURE, limits.within_s) & (bpm >= TABLE["slow_rate"].limits.under_bpm)
    return Sight.of(how_many(unsure) >= max(limits.share * how_many(bpm), limits.within_s / 2))


@sign(TEST_S)
def much_mother(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(reading.test and reading.shows(Heart.MOTHER, KEPT_S).mean() > limits.share)


def _is_confirmed_by_a_count(reading: Reading) -> bool:
    """Until the trace comes to rest at the rate that was counted."""
    count = reading.whose.latest_count
    return bool(count and count.is_far and abs(reading.shape.level_bpm[-1] - count.bpm) > CLOSE_BPM)


@sign(LOOK_S)
def at_her_pulse(reading: Reading, limits: Limits) -> Seen:
    count = reading.whose.latest_count
    return Sight.of(count.is_close) if count and (count.is_close or count.is_far) else Sight.CANNOT_TELL


@sign(LOOK_S)
def pulse_not_confirmed(reading: Reading, limits: Limits) -> Seen:
    if not reading.options.ask_maternal_pulse or reading.seconds < 60 * limits.from_min:
        return Sight.ABSENT
    if has_her_pulse(reading.samples) or _is_confirmed_by_a_count(reading):
        return Sight.ABSENT
    level_bpm = median(reading.shape.level_bpm[-limits.from_min * STEPS_PER_MINUTE :])
    # A rate that rises again settles nothing, since the test still rests on the earlier minutes.
    return Sight.SEEN if 0 < level_bpm < limits.under_bpm else Sight.CANNOT_TELL


@sign(SHAPE_S)
def no_maternal_pulse(reading: Reading, limits: Limits) -> Seen:
    if not reading.options.require_maternal_pulse and _is_confirmed_by_a_count(reading):
        return Sight.ABSENT
    return Sight.of(not reading.test.maternal_channel) if reading.test else Sight.CANNOT_TELL
