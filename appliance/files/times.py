"""A table's time column, whether it holds seconds, clock times or dates."""

import re
from datetime import date
from functools import lru_cache

import numpy as np

from appliance.arrays import Floats
from appliance.files.cells import number, plain_name

DAY_S = 86_400
TIME_NAME = re.compile(
    r"(?:t|time|times|timestamp|datetime|dateandtime|clock|clocktime|elapsed|elapsedtime|timeelapsed|zeit|temps|tijd|tiempo|)"
    r"(?:in)?(s|secs?|seconds?|ms|msec|milliseconds?|min|mins|minutes?|hhmmss|mmss|utc|)"
)
CLOCK = re.compile(
    r"(?P<date>.*?)[\sT,]*(?<![\d:])(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap])?\.?(?:m\.?)?\s*(?:z|utc|(?P<offset>[+-]\d\d):?(?P<offset_minutes>\d\d)?)?",
    re.IGNORECASE,
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
UNIX_MS_FROM = 1e11
TIMEDELTA = re.compile(r"(\d{1,3}) days?,? +\+?(.*)")  # as pandas and Python print one
QUARTER = re.compile(r"(.*?) *\[(\d)\]/([1-9])")  # a Monica's "09:55:00 [1]/4"
LONGEST_STEP_DAYS = 1.1 / DAY_S  # as Excel counts time
ROWS_A_MINUTE = 50  # with this many rows a tick, a clock of two parts shows hours and minutes


def is_time_name(cell: str) -> bool:
    name = plain_name(cell)
    return name not in ("", "in", "min") and TIME_NAME.fullmatch(name) is not None


class TimeColumn:
    def __init__(self, name: str) -> None:
        match = TIME_NAME.fullmatch(plain_name(name))
        unit = match[1] if match else ""
        self.has_unit = bool(unit)
        self._scale = 0.001 if unit.startswith(("ms", "milli")) else 60.0 if unit.startswith("min") else 1.0
        self._last_s = self._days_s = 0.0
        self._has_two_parts = False
        self._earlier: tuple[date, ...] = ()

    def seconds(self, cell: str) -> float:
        cell = cell.lstrip("'")  # Excel's mark of text
        if ":" not in cell:
            value = number(cell)
            return value * (0.001 if value > UNIX_MS_FROM else self._scale)
        if delta := TIMEDELTA.fullmatch(cell):
            self.has_unit = True
            return int(delta[1]) * DAY_S + TimeColumn("").seconds(delta[2])
        if quarter := QUARTER.fullmatch(cell):
            return self.seconds(quarter[1]) + int(quarter[2]) / int(quarter[3])
        match = CLOCK.fullmatch(cell)
        if match is None:
            raise ValueError(cell)
        self.has_unit = True
        return self._clock_seconds(match)

    def _clock_seconds(self, match: re.Match[str]) -> float:
        hours, minutes, seconds = int(match["hours"] or 0), int(match["minutes"]), number(match["seconds"])
        if match["hours"] is None and (match["date"] or match["half"]):  # then it is hours and minutes
            hours, minutes, seconds = minutes, int(seconds), 0
        elif match["hours"] is None:
            self._has_two_parts = True
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "p")
        clock_s = hours * 3600 + minutes * 60 + seconds
        if match["date"]:
            self._pass_days(match["date"])
        elif self._last_s - clock_s > DAY_S / 2:
            self._days_s += DAY_S
        elif match["hours"] is None and self._last_s - clock_s > 3000:  # a spreadsheet shows only mm:ss
            self._days_s += 3600
        self._last_s = clock_s
        if match["offset"]:
            sign = -1 if match["offset"].startswith("-") else 1
            clock_s -= int(match["offset"]) * 3600 + sign * int(match["offset_minutes"] or 0) * 60
        return self._days_s + clock_s

    def mended(self, times_s: Floats) -> Floats:
        """Only the whole column shows whether numbers are days, and whether 09:55 is minutes or hours."""
        if not self.has_unit and len(times_s) > 1 and 0 < np.median(np.diff(times_s)) < LONGEST_STEP_DAYS:
            self.has_unit = True
            return np.asarray(np.round((times_s - times_s[0]) * DAY_S, 4), float)
        if not self._has_two_parts or np.median(np.unique(times_s, return_counts=True)[1]) < ROWS_A_MINUTE:
            return times_s
        past_midnight = np.cumsum(np.diff(times_s, prepend=times_s[0]) < -DAY_S / 120)
        return np.asarray(60 * times_s + DAY_S * past_midnight, float)

    def _pass_days(self, text: str) -> None:
        """Only the days between rows matter, so of 01/02's two readings the one nearest ahead is right."""
        readings = _readings(text)
        if self._earlier and readings != self._earlier:
            steps = [(new - old).days for old in self._earlier for new in readings]
            self._days_s += DAY_S * min(steps, key=lambda days: (days < 0, abs(days)))
        self._earlier = readings


@lru_cache(maxsize=4)
def _readings(text: str) -> tuple[date, ...]:
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    named = [month for month, name in enumerate(MONTHS, 1) if name in text.lower()]
    if named and len(numbers) == 2:
        numbers.insert(1, named[0])
    readings = []
    for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)) if len(numbers) == 3 else ():
        try:
            readings.append(date(numbers[year] + 2000 * (numbers[year] < 100), numbers[month], numbers[day]))
        except (ValueError, OverflowError):
            continue
    if not readings:
        raise ValueError(text)
    return tuple(readings)


def spread_repeats(times_s: Floats) -> Floats:
    """A clock that shows whole seconds repeats itself at 4 Hz: share each tick among its rows."""
    ticks_s, firsts, counts = np.unique(times_s, return_index=True, return_counts=True)
    usual = int(np.median(counts))
    if usual == 1 or len(ticks_s) < 2:
        return times_s
    within = np.arange(len(times_s)) - np.repeat(firsts, counts)
    within[: counts[0]] += max(usual - counts[0], 0)  # the table may begin in mid tick
    return np.asarray(times_s + within / np.repeat(np.maximum(counts, usual), counts) * np.median(np.diff(ticks_s)))
