"""A fast heart, however the monitor shows it."""

import numpy as np

from appliance.arrays import how_many, median, short_gaps, spans
from appliance.findings.table import TABLE, Limits
from appliance.watch.event_features import STEPS_PER_MINUTE
from appliance.watch.reading import Reading, Seen
from appliance.watch.signs.register import LOOK_S, SHAPE_S, sign
from appliance.watch.tracker import Sight
from appliance.whose.attribution import KEPT_S

VERY_FAST_BPM = TABLE["very_fast_rate"].limits.over_bpm


@sign(LOOK_S)
def fast_now(reading: Reading, limits: Limits) -> Seen:
    very_fast = reading.fetal_bpm(limits.within_s) > VERY_FAST_BPM
    return reading.resting_on(very_fast) if how_many(very_fast) >= limits.for_s else Sight.ABSENT


@sign(SHAPE_S)
def very_fast_rate(reading: Reading, limits: Limits) -> Seen:
    bpm = reading.fetal_bpm(60 * limits.within_min)
    very_fast = bpm > limits.over_bpm
    if not very_fast[-limits.recovered_s :].any():
        return Sight.ABSENT
    is_enough = how_many(very_fast) >= max(limits.for_s, limits.share * how_many(bpm))
    return reading.resting_on(very_fast) if is_enough and len(bpm) == 60 * limits.within_min else Sight.CANNOT_TELL


@sign(SHAPE_S)
def fast_runs(reading: Reading, limits: Limits) -> Seen:
    very_fast = reading.fetal_bpm(KEPT_S) > VERY_FAST_BPM
    if not very_fast.any():
        return Sight.ABSENT
    runs_s = [very_fast[start:end].sum() for start, end in spans(very_fast | short_gaps(very_fast, limits.dropout_s))]
    is_seen = max(runs_s) >= limits.long_run_s or sum(run_s >= limits.run_s for run_s in runs_s) >= limits.runs
    return reading.resting_on(very_fast) if is_seen else Sight.ABSENT


@sign(SHAPE_S)
def recent_fast(reading: Reading, limits: Limits) -> Seen:
    """It ends later than it begins, or a dip in a fast heart would let green back on."""
    bpm = reading.fetal_bpm(60 * limits.for_min)
    if len(bpm) < 60 * limits.for_min or how_many(bpm) < len(bpm) / 5:
        return Sight.CANNOT_TELL
    share = limits.ends_share if "recent_fast" in reading.present else limits.share
    is_flat_and_fast = median(bpm[bpm > 0]) > limits.flat_median_bpm and _is_flat(reading, limits)
    over_bpm = limits.flat_over_bpm if is_flat_and_fast else limits.over_bpm
    return reading.resting_on(bpm > 0) if how_many(bpm > over_bpm) >= share * how_many(bpm) else Sight.ABSENT


def _is_flat(reading: Reading, limits: Limits) -> bool:
    """A lively fetus can stay over 160 bpm for many minutes, in one long acceleration. A flat one does not."""
    stv_ms = reading.shape.minute_stv_ms[-limits.for_min :]
    return 2 * how_many(stv_ms <= limits.flat_stv_ms) > how_many(~np.isnan(stv_ms))


@sign(SHAPE_S)
def fixed_rate(reading: Reading, limits: Limits) -> Seen:
    count = limits.for_min * STEPS_PER_MINUTE
    bpm = np.sort(reading.shape.step_bpm[-count:])
    bpm = bpm[bpm > 0]
    if reading.seconds < 60 * limits.for_min or len(bpm) < count / 2:
        return Sight.CANNOT_TELL
    spread_bpm = bpm[-1 - len(bpm) // 20] - bpm[len(bpm) // 20]
    is_fixed = spread_bpm <= (limits.ends_bpm if "fixed_rate" in reading.present else limits.spread_bpm)
    return reading.resting_on_last(60 * limits.for_min) if is_fixed and 2 * bpm[-1] > VERY_FAST_BPM else Sight.ABSENT
