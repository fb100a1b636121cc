"""How far a table's times and counters are to be believed, for CTG and ECG alike."""

import re
from collections.abc import Callable

import numpy as np

from appliance.arrays import Floats, median
from appliance.files.cells import plain_name

COUNTER_NAME = re.compile(r"counter|(?:sample)?(?:index|idx)|sample(?:number|no)?|n|n?seq|sequence|packet")
COUNTING_SHARE, MOVING_SHARE, FEWEST_ROWS = 0.7, 0.3, 20
MOST_RESENT = 16
WILD_LEAP_S, MOST_WILD = 60.0, 5
ROUNDING_S, ROUGH_STEPS, EVEN_TOLERANCE, EVEN_SHARE = 0.001, 8, 0.05, 0.8
STALL_STEPS, FEWEST_BURSTS, FIT_SPANS = 6, 10, 10


def is_counter_name(name: str) -> bool:
    return COUNTER_NAME.fullmatch(plain_name(name)) is not None


def is_index_name(name: str) -> bool:
    """As pandas heads its first column."""
    return plain_name(name) in ("", "unnamed0")


def is_counter(values: Floats) -> bool:
    """It mostly steps by one. It may wrap, skip lost rows, and repeat with a row that was written twice."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(values) < FEWEST_ROWS or (values % 1 != 0).any() or len(moves) < MOVING_SHARE * len(steps):
        return False
    return bool((moves == 1).mean() >= COUNTING_SHARE)


class RowCounter:
    """Turns a counter's values into each row's distance from the one before, a block at a time. A repeat gets 0."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._last: float | None = None
        self._behind = self._full_turns = 0.0
        self._lowest, self._highest = np.inf, -np.inf

    def steps(self, values: Floats, where: Callable[[int], str]) -> Floats:
        values = self._without_wild(values, where)
        self._lowest, self._highest = min(self._lowest, values.min()), max(self._highest, values.max())
        steps = np.diff(values, prepend=values[0] - 1 if self._last is None else self._last)
        self._last = float(values[-1])
        self._full_turns += (steps == self._lowest - self._highest).sum()
        for at in np.flatnonzero(steps < 0).tolist():
            steps[at] = self._step_for(-steps[at], values[at])
        places = np.cumsum(steps) - self._behind
        reached = np.maximum.accumulate(places.clip(0))
        self._behind = float(reached[-1] - places[-1])
        return np.diff(reached, prepend=0)

    def _step_for(self, back: float, value: float) -> float:
        """Of a count that went back: it has wrapped, or begun again, or else rows were sent again."""
        bits = 2 ** np.ceil(np.log2(max(self._highest + 1, 1)))
        modulus = self._highest - self._lowest + 1 if self._full_turns > 1 else bits
        if (self._full_turns > 1 or self._highest + 1 > 0.97 * bits) and (
            2 * back > modulus or back > MOST_RESENT or modulus <= MOST_RESENT
        ):
            return float(max(modulus - back, 1))
        return 1.0 if value <= self._lowest + 1 or back > 10 * MOST_RESENT else -back

    def _without_wild(self, values: Floats, where: Callable[[int], str]) -> Floats:
        """One that stands between two counts that are two apart is the one between them."""
        values = values.copy()
        wild = np.flatnonzero((values[2:] - values[:-2] == 2) & ~(np.abs(values[1:-1] - values[:-2] - 1) <= 1)) + 1
        self._warnings += [
            f"{where(row)}: its count is out of line, and is not believed" for row in wild[:MOST_WILD].tolist()
        ]
        values[wild] = values[wild - 1] + 1
        for row in np.flatnonzero(np.isnan(values)).tolist():
            values[row] = values[row - 1] + 1 if row else np.nanmin(values[:FEWEST_ROWS], initial=0)
        return values


def gap_warnings(lost: int, repeated: int) -> list[str]:
    words = (f"{lost} samples are missing, and stay gaps", f"{repeated} rows repeat, and are read once")
    return [text for text, count in zip(words, (lost, repeated), strict=True) if count]


def without_wild_times(times_s: Floats, where: Callable[[int], str], warnings: list[str]) -> Floats:
    """A lone time that lies far from both its neighbours is named, and its row is put between theirs."""
    if len(times_s) < FEWEST_ROWS:
        return times_s
    step_s = max(median(np.diff(times_s)), 0)
    before_s = np.append(times_s[1] - 2 * step_s, times_s[:-1])
    after_s = np.append(times_s[1:], times_s[-2] + 2 * step_s)
    has_steady_neighbours = (after_s >= before_s) & (after_s - before_s < WILD_LEAP_S)
    is_far = np.minimum(np.abs(times_s - before_s), np.abs(times_s - after_s)) > WILD_LEAP_S
    wild = np.flatnonzero(has_steady_neighbours & is_far)
    wild = wild[~((wild == 0) & (1 in wild)) & ~((wild == len(times_s) - 1) & (len(times_s) - 2 in wild))]
    if len(wild) > MOST_WILD:
        return times_s
    warnings += [f"{where(row)}: its time is far from its neighbours', and is not believed" for row in wild.tolist()]
    mended_s = times_s.copy()
    mended_s[wild] = (before_s + after_s)[wild] / 2
    return mended_s


def rough_step_s(times_s: Floats) -> float:
    """Over several rows, since times that were rounded step unevenly."""
    if len(times_s) > 10 * ROUGH_STEPS:
        return median(np.diff(times_s[::ROUGH_STEPS])) / ROUGH_STEPS
    return median(np.diff(times_s)) if len(times_s) > 1 else 0.0


def is_stamped_on_arrival(times_s: Floats) -> bool:
    """Such times step unevenly by more than their rounding explains."""
    steps_s, rough_s = np.diff(times_s), rough_step_s(times_s)
    if len(steps_s) < 10 * ROUGH_STEPS:
        return False
    is_rounded = np.allclose(steps_s / ROUNDING_S, np.round(steps_s / ROUNDING_S), atol=0.01)
    for step_s in (rough_s, median(steps_s)):
        is_whole = abs(step_s / ROUNDING_S - round(step_s / ROUNDING_S)) < 0.01
        tolerance_s = max(EVEN_TOLERANCE * step_s, ROUNDING_S * (is_rounded and not is_whole))
        if step_s > 0 and (np.abs(steps_s - step_s) <= tolerance_s).mean() >= EVEN_SHARE:
            return False
    return True


def arrival_rate_hz(times_s: Floats, counted: Floats | None = None) -> float:
    """A line through the times, once the gaps have been allowed for. `counted` are a counter's steps."""
    places = np.arange(len(times_s), dtype=float) if counted is None else np.cumsum(counted)
    span = max(len(times_s) // FIT_SPANS, 1)
    step_s = median((times_s[span:] - times_s[:-span]) / np.maximum(places[span:] - places[:-span], 1))
    if not step_s > 0 or (np.diff(times_s) > 0).sum() < FEWEST_BURSTS:
        raise ValueError("its times do not rise evenly: give its samples a second with --rate")
    for _ in range(2):
        step_s = float(np.polyfit(np.cumsum(arrival_steps(times_s, 1 / step_s, counted)), times_s - times_s[0], 1)[0])
    return 1 / step_s


def arrival_steps(times_s: Floats, rate_hz: float, counted: Floats | None = None) -> Floats:
    """Each row's distance from the one before, in samples. A stall is a gap only if it is never made up."""
    steps, waits_s = np.ones(len(times_s)) if counted is None else counted.copy(), np.diff(times_s, prepend=times_s[0])
    usual_s = float(np.quantile(waits_s[waits_s > 0], 0.98)) if (waits_s > 0).any() else 0.0
    stall_s = max(1.6 * usual_s, min(STALL_STEPS / rate_hz, 0.25))
    lags_s = times_s - np.cumsum(steps) / rate_hz
    for at in np.flatnonzero(waits_s > stall_s).tolist():
        reach = round(max(8 * stall_s, min(2 * waits_s[at], 2.0)) * rate_hz) + 1
        lost_s = lags_s[at : at + reach].min() - lags_s[max(at - reach, 0) : at].min()
        if lost_s > stall_s / 3:
            steps[at] += round(lost_s * rate_hz)
            lags_s[at:] -= lost_s
    return steps
