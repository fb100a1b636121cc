"""What a column's values say that it may be."""

from collections.abc import Iterable

import numpy as np

from appliance.arrays import Floats, median
from appliance.files.columns.columns import Columns
from appliance.files.columns.names import role_of_name

USUAL_BPM, POSSIBLE_BPM, POSSIBLE_SHARE = (50, 240), (30, 260), 0.9
MAX_MEDIAN_STEP_BPM = 10
TOCO_MEDIAN, TOCO_HIGHEST, TOCO_VALUES = 100, 300, 6
SLOW_BPM = 110
TOCO_TOP, OVER_TOCO_SHARE = 128, 0.12  # a monitor's toco stops at 127, and no contraction stays up for long
ROUGH_LAGS, ROUGH_RATIO = (16, 120), 0.55  # in rows: a heart changes nearly as much over the first as over the second
SATURATIONS = (85, 100)  # of oxygen, in %
COUNTING_SHARE, MOVING_SHARE, FEWEST_ROWS = 0.5, 0.3, 20
CODES = (255, 255.75, 511, 999, 1023, 9999, 32767, 65535)  # the top of a byte, a word, or a field of nines
CODE_REACH_BPM, NEAR_CODE_SHARE, CODE_RUNS = 10, 0.02, 3


def no_signal_code(values: Floats) -> float | None:
    """One value beyond any usual heart, with none near it. A heart that fast varies, or comes in one long run."""
    filled = values[values > 0]
    for code in (*(each for each in CODES if each < filled.max()), filled.max(), filled.min()) if len(filled) else ():
        is_code, is_near = values == code, np.abs(filled - code) < CODE_REACH_BPM
        is_alone = is_near.sum() <= (1 + NEAR_CODE_SHARE) * is_code.sum() and is_code.sum() >= CODE_RUNS
        recurs = np.count_nonzero(np.diff(is_code, prepend=False) & is_code) >= CODE_RUNS
        if is_alone and (code in CODES or (recurs and not POSSIBLE_BPM[0] <= code <= USUAL_BPM[1])):
            return float(code)
    return None


def heard(values: Floats) -> Floats:
    return values.compress((values > 0) & (values != (no_signal_code(values) or 0)))


def looks_like_heart(values: Floats) -> bool:
    bpm = heard(values)
    if not len(bpm) or counts_up(values) or not USUAL_BPM[0] <= median(bpm) <= USUAL_BPM[1]:
        return False
    possible = ((bpm >= POSSIBLE_BPM[0]) & (bpm <= POSSIBLE_BPM[1])).mean() >= POSSIBLE_SHARE
    return bool(possible and (len(bpm) < 2 or median(np.abs(np.diff(bpm))) <= MAX_MEDIAN_STEP_BPM))


def looks_like_toco(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    if len(np.unique(known)) < TOCO_VALUES or counts_up(known):
        return False
    return bool(median(known) < TOCO_MEDIAN and 10 <= np.ptp(known) <= TOCO_HIGHEST and known.min() > -50)


def what_else(values: Floats, *, has_toco: bool) -> str:
    """That a column which looks like a heart could be. A toco rises smoothly from its rest, and never drops out."""
    bpm = heard(values)
    low, middle, high = np.quantile(bpm, (0.02, 0.5, 0.98)).tolist()
    if SATURATIONS[0] <= low and bpm.max() <= SATURATIONS[1]:
        return "an oxygen saturation"
    if has_toco or np.mean(bpm >= TOCO_TOP) > OVER_TOCO_SHARE or middle >= SLOW_BPM or len(bpm) <= 2 * ROUGH_LAGS[1]:
        return ""
    drops = np.count_nonzero((values[:-1] >= USUAL_BPM[0]) & ~np.isin(values[1:], bpm))
    near, far = (np.abs(bpm[lag:] - bpm[:-lag]).mean() for lag in ROUGH_LAGS)
    wanders = near >= ROUGH_RATIO * far and high - middle <= max(1.5 * (middle - low), 10)
    return "" if (drops > 1 and near >= ROUGH_RATIO / 2 * far) or wanders else "a toco"


def counts_up(values: Floats) -> bool:
    rises = len(values) > FEWEST_ROWS and bool((np.diff(values) >= 0).all())
    return rises and len(np.unique(values)) > len(values) / 8


def is_counter(values: Floats) -> bool:
    """It mostly steps by one. It may wrap, skip lost rows, and repeat with a row that was written twice."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(values) < FEWEST_ROWS or (values % 1 != 0).any() or len(moves) < MOVING_SHARE * len(steps):
        return False
    return bool((moves == 1).mean() >= COUNTING_SHARE and (moves < 0).mean() <= MOVING_SHARE)


def row_counter(table: Columns, places: Iterable[int]) -> int | None:
    """The first of these columns that counts rows. One that stands still while the others move counts packets."""
    for place in (each for each in places if is_counter(table.at(each).values)):
        stands = np.diff(table.at(place).values) == 0
        signals = [each.values for each in table.columns if role_of_name(each.name) != "time"]
        differs = (
            np.any(np.diff(np.nan_to_num(signals)) != 0, axis=0) if stands.mean() > MOVING_SHARE else stands * False
        )
        if np.sum(differs & stands) <= stands.sum() / 20:
            return place
    return None
