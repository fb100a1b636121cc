"""How far a table's times and counters are to be believed, for CTG and ECG alike."""

import re
from collections.abc import Callable

import numpy as np

from appliance.arrays import Floats, median
from appliance.files.cells import plain_name

COUNTER_NAME = re.compile(r"counter|(?:sample)?(?:index|idx)|sample(?:number|no)?|n|n?seq|sequence|packet")
COUNTING_SHARE, MOVING_SHARE, FEWEST_ROWS = 0.7, 0.3, 20
WILD_LEAP_S, MOST_WILD = 60.0, 5
ROUNDING_S, ROUGH_STEPS, EVEN_TOLERANCE, EVEN_SHARE = 0.001, 8, 0.05, 0.8
LATE_S, FEWEST_BURSTS = 0.25, 10


def is_counter_name(name: str) -> bool:
    return COUNTER_NAME.fullmatch(plain_name(name)) is not None


def is_counter(values: Floats) -> bool:
    """It mostly steps by one. It may wrap, skip lost rows, and repeat with a row that was written twice."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(values) < FEWEST_ROWS or (values % 1 != 0).any() or len(moves) < MOVING_SHARE * len(steps):
        return False
    return bool((moves == 1).mean() >= COUNTING_SHARE)


class Counter:
    """Turns a counter's values into each row's distance from the one before, a block at a time."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._lowest, self._highest = np.inf, -np.inf

    def steps(self, values: Floats) -> Floats:
        self._lowest, self._highest = min(self._lowest, values.min()), max(self._highest, values.max())
        steps = np.diff(values, prepend=values[0] - 1 if self._last is None else self._last)
        self._last, span = float(values[-1]), self._highest - self._lowest + 1
        bits = 2 ** np.ceil(np.log2(max(self._highest + 1, 1)))
        modulus = bits if self._highest + 1 > 0.9 * bits and self._lowest != 1 else span
        return np.where(steps < 0, np.maximum(steps + modulus, 1), steps)


def gap_warnings(lost: int, repeated: int) -> list[str]:
    words = (f"{lost} samples are missing, and stay gaps", f"{repeated} rows repeat, and are read once")
    return [text for text, count in zip(words, (lost, repeated), strict=True) if count]


def without_wild_times(times_s: Floats, where: Callable[[int], str], warnings: list[str]) -> Floats:
    """A lone time that lies far from both its neighbours is named, and its row is put between theirs."""
    if len(times_s) < FEWEST_ROWS:
        return times_s
    step_s = max(median(np.diff(times_s)), 0)
    before_s, after_s = (
        np.append(times_s[1] - 2 * step_s, times_s[:-1]),
        np.append(times_s[1:], times_s[-2] + 2 * step_s),
    )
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


def arrival_rate_hz(times_s: Floats) -> float:
    """Of the longest run without a stall."""
    run_s = max(np.split(times_s, _stalls(times_s)[0]), key=len)
    if np.ptp(run_s) <= FEWEST_BURSTS * np.diff(run_s, prepend=run_s[0]).max():
        raise ValueError("its times do not rise evenly: give its samples a second with --rate")
    return fitted_rate_hz(run_s, np.arange(len(run_s), dtype=float))


def arrival_steps(times_s: Floats, rate_hz: float) -> Floats:
    """Each row's distance from the one before, in samples. A stall is a gap only if it is never made up."""
    (stalls, stall_s), steps = _stalls(times_s), np.ones(len(times_s))
    lags_s, reach = times_s - np.arange(len(times_s)) / rate_hz, round(8 * stall_s * rate_hz) + 1
    for at, earlier in zip(stalls, [0, *stalls], strict=False):
        lost_s = lags_s[at : at + reach].min() - lags_s[max(at - reach, earlier) : at].min()
        steps[at] += round(lost_s * rate_hz) * (lost_s > stall_s / 3)
    return steps


def _stalls(times_s: Floats) -> tuple[list[int], float]:
    """The rows that came after a far longer wait than the bursts have, and how long that is."""
    steps_s = np.diff(times_s, prepend=times_s[0])
    waits_s = steps_s[steps_s > 0]
    stall_s = max(LATE_S, 1.6 * float(np.quantile(waits_s, 0.98))) if len(waits_s) else LATE_S
    return np.flatnonzero(steps_s > stall_s).tolist(), stall_s


def fitted_rate_hz(times_s: Floats, places: Floats) -> float:
    """A line through them, and then again through the earlier half, since a stamp can only be late."""
    times_s = times_s - times_s[0]
    line = np.polyfit(places, times_s, 1)
    lags_s = times_s - np.polyval(line, places)
    prompt = lags_s <= median(lags_s)
    step_s = float(np.polyfit(places[prompt], times_s[prompt], 1)[0] if np.ptp(lags_s) > LATE_S else line[0])
    if not step_s > 0:
        raise ValueError("its times do not rise: give its samples a second with --rate")
    return 1 / step_s
