"""Lost signal, and what the monitor, the ECG board and the marker do wrong."""

import numpy as np

from appliance.arrays import how_many, window_sums
from appliance.dawes_redman import wolf
from appliance.trace.samples import RATE_HZ, Flag, Source, has_flag
from appliance.watch.movements import chattering_presses
from appliance.watch.reading import Reading
from appliance.watch.signs.register import LOOK_S, SHAPE_S, TEST_S, sign
from appliance.watch.tracker import Seen

NO_SIGNAL_S = 30
MAX_LOSS_PERCENT = 50
MAX_OFFSET_SHARE = 0.3
MAX_SOURCE_DIFFERENCE_BPM, DISAGREEING_S, DISAGREEING_SHARE = 10, 26, 0.9
CHATTER_WITHIN_S = 300
AWAY_S, AWAY_HEARD_S, BACK_S = 120, 6, 165


@sign(LOOK_S)
def no_signal(reading: Reading) -> Seen:
    return reading.is_away or (reading.seconds >= NO_SIGNAL_S and not reading.heard_bpm[-NO_SIGNAL_S:].any())


@sign(TEST_S)
def signal_loss(reading: Reading) -> Seen:
    """The test counts a rate over 200 as lost, but no transducer is to blame for that."""
    if not reading.test:
        return None
    too_fast_percent = 100 * how_many(reading.heard_bpm > wolf.HIGHEST_BPM) / len(reading.heard_bpm)
    return reading.test.signal_loss_percent - too_fast_percent > MAX_LOSS_PERCENT


@sign(TEST_S)
def after_gap(reading: Reading) -> Seen:
    """It takes some minutes to see whether the trace has gone on as it was."""
    heard = reading.heard_bpm[-AWAY_S - BACK_S :] > 0
    return len(heard) > AWAY_S and bool(window_sums(heard, AWAY_S - 1, 0)[AWAY_S:].min() <= AWAY_HEARD_S)


@sign(LOOK_S)
def second_heart_missing(reading: Reading) -> Seen:
    return reading.twin_bpm is None and Flag.SECOND_TRANSDUCER in reading.flags_now


@sign(LOOK_S)
def twin_offset(reading: Reading) -> Seen:
    """Switching it off again does not mend what was recorded with it."""
    if Flag.TWIN_OFFSET in reading.flags_now:
        return True
    was_on = "twin_offset" in reading.present
    return was_on and bool(has_flag(reading.samples, Flag.TWIN_OFFSET).mean() > MAX_OFFSET_SHARE)


@sign(LOOK_S)
def sources_disagree(reading: Reading) -> Seen:
    now = reading.samples[-DISAGREEING_S * RATE_HZ :]
    if not now["replaced_bpm"].any():
        return False
    board_bpm = (now["fhr_bpm"] * (now["source"] == int(Source.ECG_BOARD))).max(axis=1)
    compared = (board_bpm > 0) & (now["replaced_bpm"] > 0)
    differ = compared & (np.abs(board_bpm - now["replaced_bpm"]) > MAX_SOURCE_DIFFERENCE_BPM)
    return bool(compared.sum() >= len(now) / 2 and differ.sum() >= DISAGREEING_SHARE * compared.sum())


@sign(SHAPE_S)
def marker_chatter(reading: Reading) -> Seen:
    return len(chattering_presses(reading.samples[-CHATTER_WITHIN_S * RATE_HZ :])) > 0
