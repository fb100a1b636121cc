"""A fast heart, however the monitor shows it."""

import numpy as np

from appliance.arrays import Bools, how_many, short_gaps, spans
from appliance.dawes_redman import criteria
from appliance.watch.event_features import STEPS_PER_MINUTE
from appliance.watch.following import DOUBLED_RATE, covered, follows_mother
from appliance.watch.hearts import KEPT_S
from appliance.watch.reading import NOW_S, Reading
from appliance.watch.signs.register import LOOK_S, SHAPE_S, sign
from appliance.watch.tracker import Seen

VERY_FAST_BPM = 200
FAST_NOW_S = 20
ALARM_WITHIN_S, ALARM_S, ALARM_SHARE = 180, 60, 0.8
RUN_S, LONG_RUN_S, RUN_DROPOUT_S = 30, 90, 25
FAST_WITHIN_S, FAST_SHARE, STILL_FAST_SHARE, MIN_HEARD_S = 600, 0.9, 0.5, 120
FIXED_MINUTES, FIXED_SPREAD_BPM = 4, 1.5


def _very_fast(reading: Reading, last_s: int) -> Bools:
    bpm = reading.heard_bpm[-last_s:]
    very_fast = bpm > VERY_FAST_BPM
    if not very_fast.any():
        return very_fast
    # To lie at twice her rate proves nothing: a heart at 230 beside a mother at 115 does. It must move with hers.
    return very_fast & ~covered(follows_mother(bpm, reading.mother_bpm[-last_s:]), DOUBLED_RATE)


@sign(LOOK_S)
def fast_now(reading: Reading) -> Seen:
    return how_many(_very_fast(reading, NOW_S)) >= FAST_NOW_S


@sign(SHAPE_S)
def very_fast_rate(reading: Reading) -> Seen:
    very_fast = _very_fast(reading, ALARM_WITHIN_S)
    if not very_fast[-60:].any():
        return False
    heard_s = how_many(reading.heard_bpm[-ALARM_WITHIN_S:])
    return bool(len(very_fast) == ALARM_WITHIN_S and very_fast.sum() >= max(ALARM_S, ALARM_SHARE * heard_s)) or None


@sign(SHAPE_S)
def fast_runs(reading: Reading) -> Seen:
    very_fast = _very_fast(reading, KEPT_S)
    if not very_fast.any():
        return False
    runs_s = [very_fast[start:end].sum() for start, end in spans(very_fast | short_gaps(very_fast, RUN_DROPOUT_S))]
    return bool(max(runs_s) >= LONG_RUN_S or sum(run_s >= RUN_S for run_s in runs_s) >= 2)


@sign(SHAPE_S)
def recent_fast(reading: Reading) -> Seen:
    """It ends later than it begins, or a dip in a fast heart would let green back on."""
    bpm = reading.fetal_bpm(FAST_WITHIN_S)
    if len(bpm) < FAST_WITHIN_S or how_many(bpm) < MIN_HEARD_S:
        return None
    share = how_many(bpm > criteria.BASAL_BPM[1]) / how_many(bpm)
    return share >= (STILL_FAST_SHARE if "recent_fast" in reading.present else FAST_SHARE)


@sign(SHAPE_S)
def fixed_rate(reading: Reading) -> Seen:
    count = FIXED_MINUTES * STEPS_PER_MINUTE
    bpm = np.sort(reading.shape.step_bpm[-count:])
    bpm = bpm[bpm > 0]
    if reading.seconds < FIXED_MINUTES * 60 or len(bpm) < count / 2:
        return None
    if 2 * bpm[-1] <= VERY_FAST_BPM:  # too slow to be half of a very fast heart
        return False
    spread_bpm = bpm[-1 - len(bpm) // 20] - bpm[len(bpm) // 20]
    return bool(spread_bpm <= FIXED_SPREAD_BPM * (3 if "fixed_rate" in reading.present else 1))
