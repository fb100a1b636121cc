"""A time column as seconds that run forward: its unit, its order, its lone wild values and the jumps of its clock."""

from collections.abc import Callable
from dataclasses import dataclass
from math import copysign

import numpy as np

from appliance.arrays import Floats, last_index, median
from appliance.files.columns.columns import Column
from appliance.files.columns.times import DAY_S

HOUR_S = 3600
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": DAY_S, "min": 60.0}  # in the order of guessing
UNIX_S = (1e8, 1e11)  # a larger number is not in seconds, whatever its name says
FEWEST_ROWS, LONGEST_SPAN = 20, 400
WILD_LEAP_S, MOST_WILD = 60.0, 5
MOST_LATE_S = 1.3  # that a stamp usually comes after its sample
LARGEST_CORRECTION_S = 60  # that a clock is set back by; more may be rows that repeat, or another recording
BESIDE_HOUR_S = (10, 600)  # that may be lost just as a clock is set forward, and back
RATE_ADVICE = "give its samples a second with --rate"


def is_newest_first(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(len(steps) > 2 and (steps < 0).sum() > 2 * (steps > 0).sum())


def rough_step(values: Floats) -> float:
    """From one row to the next. It is taken over many, since stamps repeat and come in bursts."""
    longest_repeat = np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))).max()
    span = min(max(min(len(values) // 10, LONGEST_SPAN), int(longest_repeat)), len(values) - 1)
    return median(values[span:] - values[:-span]) / span if span else 0.0


@dataclass(frozen=True)
class Stamps:
    seconds_per_unit: float
    origin: float  # so that a large number keeps its precision
    turn_s: float  # after which its clock begins again, as at midnight; or 0
    hours: tuple[int, ...]  # by which it may be set: a count from the start never is, and Unix time has no summer
    is_packed: bool  # as 235959

    @classmethod
    def of(cls, column: Column, usual_hz: tuple[float, float], warnings: list[str]) -> "Stamps":
        """A unit that the file does not give is the one that makes the rate a usual one for this kind of signal."""
        values, unit = _filled(column.values), column.unit
        size, step = abs(median(values)), rough_step(values)
        is_packed = unit == "hhmmss" and bool((values % 100 < 60).all() and values.max() < 240_000)
        if (unit == "hhmmss" and not is_packed) or unit in ("", "two parts") or (unit == "s" and size > UNIX_S[1]):
            units = ["s", "min"] if unit == "two parts" else list(SECONDS_PER)[size > UNIX_S[1] :]
            fitting = [each for each in units if usual_hz[0] * step <= 1 / SECONDS_PER[each] <= usual_hz[1] * step]
            unit = fitting[0] if fitting and len(values) >= FEWEST_ROWS else units[0]
            if unit == "ms" and size < UNIX_S[1] and (np.diff(values) == 1).mean() > 1 / 2:
                raise ValueError(f"its times step by 1, as milliseconds and a count of samples both do: {RATE_ADVICE}")
            if unit not in ("s", "days") and not column.unit and size * SECONDS_PER[unit] < UNIX_S[0]:
                warnings.append(f"its times have no unit, and are taken as {unit}: if that is wrong, {RATE_ADVICE}")
        scale = SECONDS_PER.get(unit, 1.0)
        turn_s = {"clock": DAY_S, "hhmmss": DAY_S * is_packed, "two parts": DAY_S if unit == "min" else HOUR_S}.get(
            column.unit, 0
        )
        is_local = unit in ("date", "days") or turn_s == DAY_S
        hours = (-1, 1) if is_local else (-1,) if size * scale > UNIX_S[0] else ()
        return cls(scale, median(values[:1]), turn_s, hours, is_packed)

    def seconds(self, values: Floats, where: Callable[[int], str], warnings: list[str]) -> Floats:
        values = _filled(values)
        values = values // 10_000 * HOUR_S + values // 100 % 100 * 60 + values % 100 if self.is_packed else values
        times_s = ((values - self.origin) * self.seconds_per_unit).round(7)
        times_s = _without_wild(times_s, where, warnings)
        waits_s = np.diff(times_s, prepend=times_s[0])
        jumps_s = self.turn_s * ((waits_s > 0.9 * DAY_S) * 1.0 - (waits_s < -self.turn_s / 2))
        waits_s -= jumps_s
        usual_s = median(waits_s[waits_s > 0]) if (waits_s > 0).any() else 0.0
        for row in np.flatnonzero((waits_s < -MOST_LATE_S) | (waits_s > HOUR_S - MOST_LATE_S)).tolist():
            wait_s = float(waits_s[row])
            is_hour = -MOST_LATE_S < wait_s - copysign(HOUR_S, wait_s) < BESIDE_HOUR_S[wait_s < 0] + usual_s
            if is_hour and np.sign(wait_s) in self.hours:
                jump_s = copysign(HOUR_S, wait_s)
            elif -LARGEST_CORRECTION_S <= wait_s < 0 and len(times_s) >= FEWEST_ROWS:
                jump_s = wait_s - usual_s
            elif wait_s < 0:
                readings = "the clock was set, or another recording begins: if it is one recording"
                raise ValueError(f"{where(row)}: the time runs backwards by {-wait_s:g} s; {readings}, {RATE_ADVICE}")
            else:
                warnings += [f"{where(row)}: an hour is missing; if only the clock was set, {RATE_ADVICE}"] * is_hour
                continue
            jumps_s[row] += jump_s
            warnings.append(f"{where(row)}: the clock was set by {jump_s:+.0f} s, and the samples go on without a gap")
        return np.asarray(times_s - np.cumsum(jumps_s), float)


def _filled(values: Floats) -> Floats:
    """A time that is given once a packet holds for all its rows."""
    if not (known := ~np.isnan(values)).any():
        raise ValueError(f"its times are empty: {RATE_ADVICE}")
    return np.asarray(values if known.all() else values[np.maximum(last_index(known), known.argmax())], float)


def _without_wild(times_s: Floats, where: Callable[[int], str], warnings: list[str]) -> Floats:
    """A lone time that lies far from both its neighbours is named, and its row is put between theirs."""
    if len(times_s) < FEWEST_ROWS:
        return times_s
    step_s = max(median(np.diff(times_s)), 0)
    before_s = np.append(times_s[1] - 2 * step_s, times_s[:-1])
    after_s = np.append(times_s[1:], times_s[-2] + 2 * step_s)
    has_steady_neighbours = (after_s > before_s - MOST_LATE_S) & (after_s - before_s < WILD_LEAP_S)
    is_far = np.minimum(np.abs(times_s - before_s), np.abs(times_s - after_s)) > WILD_LEAP_S
    wild = np.flatnonzero(has_steady_neighbours & is_far)
    wild = wild[~((wild == 0) & (1 in wild)) & ~((wild == len(times_s) - 1) & (len(times_s) - 2 in wild))]
    if len(wild) <= MOST_WILD:
        warnings += [f"{where(row)}: its time is far from its neighbours', and is not believed" for row in wild]
        times_s[wild] = (before_s + after_s)[wild] / 2
    return times_s
