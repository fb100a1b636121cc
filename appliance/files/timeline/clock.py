"""The one model of time: a device samples at a steady rate, and its stamps may be coarse, late or shared by a block.

A row's lag is its stamp less the time that its place in the file implies. Lateness is made up again, and lost rows are
not. So the floor under the lags is level while nothing is lost, and steps up by the length of each gap.
`counted` is each row's distance from the one before as far as a counter knows it, and otherwise 1.
"""

from typing import NamedTuple

import numpy as np

from appliance.arrays import Floats, Indices, median
from appliance.files.timeline.stamps import RATE_ADVICE, rough_step

DRIFT_SHARES = (0.05, 0.02, 0.005)  # how fast the floor may drift, in each round of the fit; the last is final
ALIKE_SHARE = 0.05  # of a period: waits that differ by less are the same
EXACT_SHARE, BLOCKED_SHARE = 0.99, 0.9  # of the waits, and of the runs between odd ones
BURST_SHARE = 0.2  # of a period: rows that are closer came together
SURE_GAP_BLOCKS = 4  # the length of a longer gap is too unsure to take the rate across it
WHOLE_RATE_SHARE, SURE_SHARE = 3e-4, 3e-3  # the second is how far the fit may move a rate that most waits show
IN_PHASE_SHARE = 0.12  # chance gives 0.02
COMMON_HZ = (1, 2, 4, 100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 600, 800, 1000, 1024, 2000, 2048, 4000)


class Placing(NamedTuple):
    steps: Floats  # each row's distance from the one before, in samples; 0 for a repeat
    late_s: float  # how late the stamps come, at worst
    block: int  # rows that come, and are lost, together
    is_exact: bool = False


def fit_rate_hz(times_s: Floats, counted: Floats) -> float:
    """From the runs between gaps. It is a common rate, or a whole one, if the stamps cannot tell it from that."""
    if rounded_hz := _rate_behind_rounding_hz(times_s):
        return rounded_hz
    period_s, is_sure = _first_period_s(times_s, counted)
    first_s, late_s = period_s, 0.0
    for drift_share in DRIFT_SHARES:
        if not period_s > 0:
            raise ValueError(f"its times do not rise evenly: {RATE_ADVICE}")
        placing = place(times_s, counted, period_s, drift_share)
        if placing.late_s > placing.block * period_s / 2 and placing.block > 1:  # a gap is then easily taken for drift
            nearest_s = 1 / _nearest_common_hz(1 / period_s)
            placing = place(times_s, counted, nearest_s if abs(nearest_s / period_s - 1) < 0.02 else period_s)
        ends, late_s = _tick_ends(times_s, period_s), placing.late_s
        runs = np.cumsum(placing.steps > counted + SURE_GAP_BLOCKS * placing.block, dtype=np.intp)[ends]
        places, stamps_s = (_less_its_mean(each[ends], runs) for each in (np.cumsum(placing.steps), times_s))
        period_s = float(places @ stamps_s / (places @ places)) if places @ stamps_s > 0 else period_s
        if placing.is_exact:
            break
    rate_hz = 1 / (first_s if is_sure and abs(period_s / first_s - 1) > SURE_SHARE else period_s)
    common_hz = _nearest_common_hz(rate_hz)
    if abs(common_hz / rate_hz - 1) < WHOLE_RATE_SHARE + late_s / float(np.ptp(times_s)):
        return common_hz
    return round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) < WHOLE_RATE_SHARE else rate_hz


def place(times_s: Floats, counted: Floats, period_s: float, drift_share: float = DRIFT_SHARES[-1]) -> Placing:
    waits_s = np.diff(times_s, prepend=times_s[0] - period_s)
    steps, tick_s = np.rint(waits_s / period_s), _resolution_s(times_s)
    error_s = max(ALIKE_SHARE * period_s, 1.01 * tick_s * (tick_s < period_s / 2))
    is_on_grid = np.abs(waits_s - steps * period_s) <= error_s
    if is_on_grid.mean() >= EXACT_SHARE and steps.min() >= 0 and _only_repeats(steps, tick_s, period_s):
        return Placing(steps * (counted > 0), 0.0, 1, is_exact=True)

    lags_s, drift_s = times_s - np.cumsum(counted) * period_s, drift_share * times_s
    floors_s = np.minimum.accumulate((lags_s + drift_s)[::-1])[::-1] - drift_s
    # A run is rows that were stamped together, or one from another. Its last row is the least late.
    usual_s = np.quantile(waits_s, 0.3)
    firsts = np.flatnonzero(np.abs(waits_s - usual_s) > ALIKE_SHARE * period_s)
    firsts = np.append(0, firsts[firsts > 0])
    lasts = np.append(firsts[1:], len(times_s)) - 1
    late_s, lengths = float(np.quantile((lags_s - floors_s)[lasts], 0.98)), np.diff(firsts, append=len(times_s))
    block = int(np.bincount(lengths).argmax())
    if late_s < max(period_s / 4, 1.01 * tick_s * (tick_s < period_s)) or (lengths % block == 0).mean() < BLOCKED_SHARE:
        block = 1
    spans_s = drift_share * period_s * lengths
    steps = counted.copy()
    steps[firsts] += block * _lost_blocks(lags_s[lasts], floors_s[lasts], spans_s, block * period_s, late_s)
    if usual_s == 0 or tick_s >= period_s / 2:  # the file ends within a tick of its clock, which is no gap
        cut = firsts[-2:][(steps - counted)[firsts[-2:]] < max(np.quantile(lengths, 0.9), 2)]
        steps[cut] = counted[cut]
    return Placing(steps, late_s, block)


def _lost_blocks(lags_s: Floats, floors_s: Floats, drifts_s: Floats, block_s: float, late_s: float) -> Floats:
    """Before each run. Where stamps are later than a block is long, only a wait that is longer still shows a gap."""
    is_blurred = late_s > block_s
    least_s = block_s / 2 if is_blurred else (block_s + min(late_s, 0.8 * block_s)) / 2
    may_be_gap = np.diff(lags_s, prepend=lags_s[0]) > late_s if is_blurred else np.ones(len(lags_s), bool)
    lost, floor_s = np.zeros(len(lags_s)), float(floors_s[0])
    for run, (low_s, drift_s, may) in enumerate(
        zip(floors_s.tolist(), drifts_s.tolist(), may_be_gap.tolist(), strict=True)
    ):
        if may and low_s - floor_s >= max(least_s, late_s * is_blurred):
            lost[run] = blocks = (low_s - floor_s - least_s) // block_s + 1
            floor_s += blocks * block_s
        floor_s = min(floor_s + drift_s, low_s)
    return lost


def _nearest_common_hz(rate_hz: float) -> int:
    return min(COMMON_HZ, key=lambda each: abs(each - rate_hz))


def _only_repeats(steps: Floats, tick_s: float, period_s: float) -> bool:
    """Are rows with one stamp just written twice? Not if the clock is coarse, or if they make up for a wait."""
    repeats = np.flatnonzero(steps == 0)
    return not len(repeats) or bool(tick_s < period_s and (steps[repeats - 1] == 1).all())


def _rate_behind_rounding_hz(times_s: Floats) -> float | None:
    """Stamps that are rounded to nearly a period still keep in phase with their rate, whatever rows are lost."""
    step_s, tick_s, since_s = rough_step(times_s), _resolution_s(times_s), times_s[:2000] - times_s[0]
    if len(since_s) < 2000 or not step_s / 4 < tick_s < step_s or not np.diff(since_s).all():
        return None
    rates_hz = (each for each in COMMON_HZ if 0.97 < each * step_s < 1.6)
    return next((each for each in rates_hz if abs(np.exp(2j * np.pi * each * since_s).mean()) > IN_PHASE_SHARE), None)


def _first_period_s(times_s: Floats, counted: Floats) -> tuple[float, bool]:
    """The mean wait, without those that are too long; and whether the waits are so regular that it is sure."""
    ends, tick_s = _tick_ends(times_s, rough_step(times_s)), _resolution_s(times_s)
    waits_s, rows = np.diff(times_s[ends]), np.maximum(np.diff(np.cumsum(counted)[ends]), 1)
    if not len(waits_s):
        return 0.0, False
    period_s = median(waits_s / rows)
    off_s, is_single = np.abs(waits_s / rows - period_s), rows.max() == 1
    # Rounding makes a longer wait, or a tick with a row less, at even distances. Loss makes them at any.
    distances = np.diff(np.flatnonzero(off_s > period_s / 100))
    is_rounding = len(distances) > 10 and np.mean(np.abs(distances - median(distances)) <= 1) > 0.8
    rounding_s = is_rounding * (tick_s if is_single else period_s)
    is_usual = off_s <= max(ALIKE_SHARE * period_s, 1.01 * tick_s * is_single)
    is_alike = bool(np.mean(off_s <= max(period_s / 1000, 1.01 * tick_s)) > 1 / 2)
    if tick_s <= period_s / 2 and is_usual.mean() > 1 / 2 and (is_single or not is_rounding):
        return float(waits_s[is_usual].sum() / rows[is_usual].sum()), is_single and is_alike
    for _ in range(4 * (period_s > 0)):  # lateness shortens a wait as often as it lengthens one
        excess_s = waits_s - rows * period_s
        kept = excess_s <= 1.01 * max(period_s / 2, -1.5 * np.quantile(excess_s, 0.02), rounding_s)
        period_s = float(waits_s[kept].sum() / rows[kept].sum()) if kept.any() else period_s
    return period_s, bool(is_rounding and np.std(waits_s) < ALIKE_SHARE * period_s)


def _tick_ends(times_s: Floats, period_s: float) -> Indices:
    """The last row of each burst. The file's last may be cut short, and counts only in a file of few."""
    ends = np.flatnonzero(np.abs(np.diff(times_s)) > BURST_SHARE * period_s)
    return ends if len(ends) > 2 else np.append(ends, len(times_s) - 1)


def _resolution_s(times_s: Floats) -> float:
    """To which the stamps were rounded, or 0. That of Excel's days shows only in the few lengths that a wait has."""
    waits_s = np.unique(np.diff(times_s[:2000]).round(6))
    apart_s = [each for each in np.diff(waits_s[:2]).tolist() if 1e-5 < each < 0.9 * waits_s[0]]
    ticks_s = (1.0, 0.1, 0.01, 0.001, *apart_s, 0.0001)
    waits_s = np.abs(waits_s[waits_s != 0])
    return next((each for each in ticks_s if np.allclose(waits_s / each, np.rint(waits_s / each).clip(1), 0, 0.02)), 0)


def _less_its_mean(values: Floats, runs: Indices) -> Floats:
    return np.asarray(values - (np.bincount(runs, values) / np.maximum(np.bincount(runs), 1))[runs], float)
