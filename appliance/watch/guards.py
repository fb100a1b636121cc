"""The guards: our own reasons to withhold "met". They can never grant it."""

import numpy as np

from appliance.arrays import Bools, Floats, last_index, ratio, window_sums
from appliance.dawes_redman.criteria import BASAL_BPM, MIN_STV_MS
from appliance.dawes_redman.measurements import RECENT_MINUTES, Measurements
from appliance.dawes_redman.terms import Reason
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Flag, Samples, Source, fetal_rates_bpm, has_flag
from appliance.watch.following import LOOK_BACK_S, SAME_RATE, by_second, follows_mother, follows_twin

MAX_LOSS_PERCENT = 50
MAX_WRONG_HEART_SHARE = 0.3
NOW_SAMPLES = 30 * RATE_HZ
NEARLY_ALL = 0.9
MAX_SOURCE_DIFFERENCE_BPM = 10
STILL_FAST_SHARE = 0.5
FAST_SAMPLES = 10 * SAMPLES_PER_MINUTE


def measurement_guards(m: Measurements) -> list[Reason]:
    flat = m.minute >= RECENT_MINUTES and m.recent_stv_ms is not None and m.recent_stv_ms <= MIN_STV_MS
    return _those({Reason.SIGNAL_LOSS: m.signal_loss_percent > MAX_LOSS_PERCENT, Reason.RECENT_FLAT: flat})


def present_guards(samples: Samples, *, twins: bool, fetus: int) -> list[Reason]:
    """Those that describe this moment, and so also put green out between evaluations."""
    samples = samples[-LOOK_BACK_S * RATE_HZ :]
    mother, twin = _wrong_heart_seconds(samples, twins, fetus)
    now = samples[-NOW_SAMPLES:]
    return _those(
        {
            Reason.MATERNAL_RATE: bool(mother[-1:].any()),
            Reason.SAME_HEART: bool(twin[-1:].any()),
            Reason.SECOND_HEART_MISSING: not twins and bool(has_flag(now, Flag.SECOND_TRANSDUCER).any()),
            Reason.SOURCES_DISAGREE: _sources_disagree(now),
            Reason.TWIN_OFFSET: bool(has_flag(now, Flag.TWIN_OFFSET).any()),
        }
    )


def record_guards(samples: Samples, false: Bools, *, twins: bool, fetus: int) -> list[Reason]:
    mother, twin = _wrong_heart_seconds(samples, twins, fetus)
    received_bpm = fetal_rates_bpm(samples, twins=twins)[fetus - 1]
    return _those(
        {
            Reason.MATERNAL_RATE: _covered_share(mother) > MAX_WRONG_HEART_SHARE,
            Reason.SAME_HEART: _covered_share(twin) > MAX_WRONG_HEART_SHARE,
            Reason.RECENT_FAST: _is_fast(received_bpm) or _is_fast(received_bpm * ~false),
            # Switching the offset off again does not mend what was recorded with it.
            Reason.TWIN_OFFSET: has_flag(samples, Flag.TWIN_OFFSET).mean() > MAX_WRONG_HEART_SHARE,
        }
    )


def _is_fast(bpm: Floats) -> bool:
    """It ends only when under half is fast, or a dip in a fast heart would let green back on."""
    fast, present = (
        window_sums(each, FAST_SAMPLES - 1, 0)[FAST_SAMPLES - 1 :] for each in (bpm > BASAL_BPM[1], bpm > 0)
    )
    share = ratio(fast, present)
    return bool(last_index(share >= NEARLY_ALL)[-1] > last_index(share < STILL_FAST_SHARE)[-1])


def _wrong_heart_seconds(samples: Samples, twins: bool, fetus: int) -> tuple[Bools, Bools]:
    rates_bpm = fetal_rates_bpm(samples, twins=twins)
    flagged = _mostly(by_second(has_flag(samples, Flag.COINCIDENCE).astype(float)) > 0)
    mother = follows_mother(rates_bpm[fetus - 1], samples["mhr_bpm"].astype(float))
    if not twins:
        return mother | flagged, np.zeros_like(mother)
    # The monitor's flag does not say which two channels it means.
    first_bpm, second_bpm = map(by_second, rates_bpm)
    together = _mostly((first_bpm > 0) & (np.abs(first_bpm - second_bpm) <= SAME_RATE.tolerance_bpm), 0.5)
    return mother | (flagged & ~together), follows_twin(*rates_bpm) | (flagged & together)


def _mostly(seconds: Bools, share: float = NEARLY_ALL) -> Bools:
    return window_sums(seconds, SAME_RATE.window_s - 1, 0) >= share * SAME_RATE.window_s


def _covered_share(window_ends: Bools) -> float:
    return float((window_sums(window_ends, 0, SAME_RATE.window_s - 1) > 0).mean())


def _sources_disagree(now: Samples) -> bool:
    board_bpm: Floats = (now["fhr_bpm"] * (now["source"] == int(Source.ECG_BOARD))).max(axis=1)
    compared = (board_bpm > 0) & (now["replaced_bpm"] > 0)
    differ = compared & (np.abs(board_bpm - now["replaced_bpm"]) > MAX_SOURCE_DIFFERENCE_BPM)
    return bool(compared.sum() >= NOW_SAMPLES / 2 and differ.sum() >= NEARLY_ALL * compared.sum())


def _those(conditions: dict[Reason, bool]) -> list[Reason]:
    return [reason for reason, holds in conditions.items() if holds]
