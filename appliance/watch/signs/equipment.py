"""Lost signal, and what the monitor, the ECG board and the marker do wrong."""

import numpy as np

from appliance.arrays import window_sums
from appliance.dawes_redman import wolf
from appliance.findings.table import Limits
from appliance.trace.samples import RATE_HZ, Flag, Source, has_flag
from appliance.watch.movements import chattering_presses
from appliance.watch.reading import Reading, Seen
from appliance.watch.signs.register import LOOK_S, SHAPE_S, TEST_S, sign
from appliance.watch.tracker import Sight
from appliance.whose.attribution import KEPT_S


@sign(LOOK_S)
def no_signal(reading: Reading, limits: Limits) -> Seen:
    """A rate that is halved or doubled is no signal either."""
    is_lost = reading.seconds >= limits.for_s and not reading.fetal_bpm(limits.for_s).any()
    return Sight.of(reading.is_away or (is_lost and "maternal_rate" not in reading.present))


@sign(TEST_S)
def signal_loss(reading: Reading, limits: Limits) -> Seen:
    """The test counts a rate over 200 as lost, but no transducer is to blame for that."""
    if not reading.test:
        return Sight.CANNOT_TELL
    too_fast_percent = 100 * (reading.fetal_bpm(KEPT_S) > wolf.HIGHEST_BPM).mean()
    return Sight.of(reading.test.signal_loss_percent - too_fast_percent > limits.percent)


@sign(TEST_S)
def after_gap(reading: Reading, limits: Limits) -> Seen:
    """It takes some minutes to see whether the trace has gone on as it was."""
    away_s = 60 * limits.away_min
    heard = reading.heard_bpm(away_s + limits.back_s) > 0
    return Sight.of(len(heard) > away_s and window_sums(heard, away_s - 1, 0)[away_s:].min() <= away_s / 20)


@sign(LOOK_S)
def gap_unsettled(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(reading.is_gap_unsettled)


@sign(LOOK_S)
def twin_offset(reading: Reading, limits: Limits) -> Seen:
    """Switching it off again does not mend what was recorded with it."""
    spoiled = "twin_offset" in reading.present and has_flag(reading.samples, Flag.TWIN_OFFSET).mean() > limits.share
    return Sight.of(spoiled or Flag.TWIN_OFFSET in reading.flags_now)


@sign(LOOK_S)
def sources_disagree(reading: Reading, limits: Limits) -> Seen:
    now = reading.samples[-limits.for_s * RATE_HZ :]
    if not now["replaced_bpm"].any():
        return Sight.ABSENT
    board_bpm = (now["fhr_bpm"] * (now["source"] == int(Source.ECG_BOARD))).max(axis=1)
    compared = (board_bpm > 0) & (now["replaced_bpm"] > 0)
    differ = compared & (np.abs(board_bpm - now["replaced_bpm"]) > limits.by_bpm)
    return Sight.of(compared.sum() >= len(now) / 2 and differ.sum() >= limits.share * compared.sum())


@sign(SHAPE_S)
def marker_chatter(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(len(chattering_presses(reading.samples[-60 * limits.within_min * RATE_HZ :])))
