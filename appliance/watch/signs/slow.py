"""A slow heart, however the monitor shows it."""

import numpy as np

from appliance.arrays import Bools, Floats, how_many, median
from appliance.watch.hearts import KEPT_S, Heart
from appliance.watch.reading import NOW_S, Reading, seconds_since
from appliance.watch.signs.register import LOOK_S, SHAPE_S, seen_unless, sign
from appliance.watch.tracker import Seen

SLOW_BPM = 100
# Within this many seconds: at least this many slow ones, making this share of what was heard.
SLOW_SPELLS = ((180, 90, 0.9), (300, 90, 0.6))
PATCHY_SPELL = (180, 40, 0.9)  # enough where the slow rate is known to be the fetus's
RECOVERED_S = 60
LOST_SLOW_BPM, LOST_AFTER_S, LOST_FOR_S = 90, 8, 45
LOST_LOW_BPM, LOST_FALLING_BPM, LOST_FALL_BPM = 105, 120, 25
DOUBLED_FROM_BPM, DOUBLED_TOLERANCE, DOUBLED_FOR_S, DOUBLING_GAP_S = 95, 0.1, 45, 5
DROPPED_BPM, DROPPED_S, DROPPED_WITHIN_S = 20, 26, 40  # with a look every 5 s, green is out by 30 s
FALL_HEARD_S = 5  # fewer may be strays
LEVEL_KNOWN_FROM_S = 180


@sign(LOOK_S)
def slow_rate(reading: Reading) -> Seen:
    bpm = reading.fetal_bpm(SLOW_SPELLS[-1][0])
    heard = bpm > 0
    slow = heard & (bpm < SLOW_BPM)
    if not slow[heard][-RECOVERED_S:].any():
        return False
    surely_slow = slow & reading.shows(Heart.FETUS, len(bpm))
    is_patchy_spell = len(bpm) >= PATCHY_SPELL[0] and _is_spell(surely_slow, heard, *PATCHY_SPELL)
    if is_patchy_spell or _was_lost_while_slow(bpm, surely_slow):
        return True
    if any(_is_spell(slow, heard, *spell) for spell in SLOW_SPELLS):
        return seen_unless(2 * surely_slow.sum() < slow.sum())
    return None


def _is_spell(slow: Bools, heard: Bools, within_s: int, least_s: int, share: float) -> bool:
    slow_s = how_many(slow[-within_s:])
    return slow_s >= least_s and slow_s >= share * how_many(heard[-within_s:])


def _was_lost_while_slow(bpm: Floats, surely_slow: Bools) -> bool:
    heard = bpm > 0
    last_were_slow = (surely_slow & (bpm < LOST_SLOW_BPM))[heard][-LOST_AFTER_S:]
    return seconds_since(heard) >= LOST_FOR_S and how_many(last_were_slow) == LOST_AFTER_S


@sign(LOOK_S)
def lost_while_slow(reading: Reading) -> Seen:
    """Only the fetus ends it, so stray samples and the mother's pulse do not."""
    if how_many(reading.fetal_bpm(NOW_S)) >= FALL_HEARD_S:
        return False
    bpm = reading.fetal_bpm(KEPT_S)[:-NOW_S]
    last_bpm = bpm[-seconds_since(bpm > 0) - 2 * LOST_AFTER_S :] if bpm.any() else bpm
    if how_many(last_bpm) < FALL_HEARD_S or reading.fetal_bpm(NOW_S).any():
        return None
    limit_bpm = np.clip(reading.shape.level_bpm[-1] - LOST_FALL_BPM, LOST_LOW_BPM, LOST_FALLING_BPM)
    return bool(median(last_bpm[last_bpm > 0][-FALL_HEARD_S:]) < limit_bpm)


@sign(SHAPE_S)
def slow_doubled(reading: Reading) -> Seen:
    """A heart that recovers climbs back. Only a monitor leaps to exactly twice the rate."""
    bpm = reading.fetal_bpm(DOUBLED_FOR_S + 4 * SHAPE_S)
    slow_seconds = np.flatnonzero((bpm > 0) & (bpm < DOUBLED_FROM_BPM))
    if len(slow_seconds) < 3:
        return False
    last = slow_seconds[-1]
    after_bpm = bpm[last + 1 :]
    if how_many(after_bpm) < DOUBLED_FOR_S or not after_bpm[:DOUBLING_GAP_S].any():
        return False
    if not reading.shows(Heart.FETUS, len(bpm))[last] or not _slid_down(reading, len(bpm) - last):
        return False
    times = after_bpm[after_bpm > 0][:DOUBLED_FOR_S] / median(bpm[slow_seconds[-3:]])
    return bool(abs(times[1] / 2 - 1) <= DOUBLED_TOLERANCE and abs(median(times) / 2 - 1) <= DOUBLED_TOLERANCE)


def _slid_down(reading: Reading, ago_s: int) -> bool:
    """A rate that was itself entered by a jump is more likely a halved one, which has now ended."""
    bpm = reading.heard_bpm[: len(reading.heard_bpm) - ago_s + 1]
    bpm = bpm[bpm > 0]
    falls_bpm = -np.diff(bpm[-seconds_since(bpm > 1.4 * bpm[-1]) - 1 :])
    return bool(falls_bpm.max(initial=0) < 0.35 * bpm[-1])


@sign(LOOK_S)
def under_baseline(reading: Reading) -> Seen:
    """Lost seconds within a fall count towards it: that is when a transducer loses the heart."""
    bpm = reading.fetal_bpm(3 * DROPPED_WITHIN_S)
    low = (bpm > 0) & (bpm < reading.shape.level_bpm[-1] - DROPPED_BPM)
    if reading.seconds < LEVEL_KNOWN_FROM_S or not low.any():
        return False if bpm.any() else None
    fall = low[len(low) - seconds_since((bpm > 0) & ~low) :]
    lasted_s = len(fall) - int(fall.argmax()) if how_many(fall) >= FALL_HEARD_S else 0
    if max(lasted_s, how_many(low[-DROPPED_WITHIN_S:])) < DROPPED_S:
        return False
    return seen_unless(reading.may_be_mother(DROPPED_WITHIN_S))
