"""What the cells of a time column say, whether they hold numbers, clock times or dates."""

import re
from datetime import date
from functools import lru_cache

from appliance.files.columns.cells import number, plain_name

DAY_S = 86_400
TIME_NAME = re.compile(
    r"(?:t|time|times|timestamp|datetime|dateandtime|clock|clocktime|elapsed|elapsedtime|timeelapsed|zeit|temps|tijd|tiempo|)"
    r"(?:in)?(?:(?P<s>s|secs?|seconds?)|(?P<ms>ms|msec|millis|milliseconds?)|(?P<min>min|mins|minutes?)"
    r"|(?P<us>us|usec|micros|microseconds?)|(?P<ns>ns|nanoseconds?)|(?P<days>days)|(?P<hhmmss>hhmmss)|mmss|utc|)"
)
CLOCK = re.compile(
    r"(?P<date>.*?)[\sT,]*(?<![\d:])(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap])?\.?(?:m\.?)?\s*(?P<zone>z|utc|(?P<offset>[+-]\d\d):?(?P<offset_minutes>\d\d)?)?",
    re.IGNORECASE,
)
SECOND = re.compile(r"\d\d(?:\.\d+)?")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
TIMEDELTA = re.compile(r"(\d{1,3}) days?,? +\+?(.*)")  # as pandas and Python print one
QUARTER = re.compile(r"(.*?) *\[(\d)\]/([1-9])")  # a Monica's "09:55:00 [1]/4"


def is_time_name(cell: str) -> bool:
    name = plain_name(cell)
    return name not in ("", "in", "min", "us", "days") and TIME_NAME.fullmatch(name) is not None


class TimeCells:
    """A clock's cells become seconds, and its form the `unit`. Numbers stay as they are, for the timeline to scale."""

    def __init__(self, *names: str) -> None:
        matches = (TIME_NAME.fullmatch(plain_name(name)) for name in names)
        self.unit = next((match.lastgroup for match in matches if match and match.lastgroup), "")
        self._days_s, self._minute, self._minute_s = 0, ":", 0
        self._earlier: tuple[date, ...] = ()

    def number(self, cell: str) -> float:
        cell = cell.lstrip("'")  # Excel's mark of text
        minute, _, second = cell.rpartition(":")
        if minute == self._minute and SECOND.fullmatch(second):  # most cells differ from the last only there
            return self._minute_s + float(second)
        if ":" not in cell:
            return number(cell)
        if delta := TIMEDELTA.fullmatch(cell):
            seconds, self.unit = int(delta[1]) * DAY_S + TimeCells().number(delta[2]), "s"
            return seconds
        if quarter := QUARTER.fullmatch(cell):
            return self.number(quarter[1]) + int(quarter[2]) / int(quarter[3])
        if (match := CLOCK.fullmatch(cell)) is None:
            raise ValueError(cell)
        hours, minutes, seconds = int(match["hours"] or 0), int(match["minutes"]), number(match["seconds"])
        has_two_parts = match["hours"] is None
        if has_two_parts and (match["date"] or match["half"]):  # then it is hours and minutes
            hours, minutes, seconds, has_two_parts = minutes, int(seconds), 0, False
        if not has_two_parts or self.unit != "clock":  # 59:59 may be followed by 1:00:00
            self.unit = "date" if match["date"] else "two parts" if has_two_parts else "clock"
        if match["date"] and match["zone"]:
            self.unit = "s"  # such a clock is never set forward for the summer
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "p")
        if match["date"]:
            self._pass_days(match["date"])
        if match["offset"]:
            sign = -1 if match["offset"].startswith("-") else 1
            hours, minutes = hours - int(match["offset"]), minutes - sign * int(match["offset_minutes"] or 0)
        ends_in_seconds = match.end("seconds") == len(cell) and (has_two_parts or match["hours"])
        self._minute, self._minute_s = minute if ends_in_seconds else ":", self._days_s + hours * 3600 + minutes * 60
        return self._minute_s + seconds

    def _pass_days(self, text: str) -> None:
        """Only the days between rows matter, so of 01/02's two readings the nearest is right."""
        readings = _readings(text)
        if self._earlier and readings != self._earlier:
            steps = [(new - old).days for old in self._earlier for new in readings]
            self._days_s += DAY_S * min(steps, key=lambda days: (abs(days), days < 0))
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
