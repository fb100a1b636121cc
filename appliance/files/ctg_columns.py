"""Reads the columns of a CTG table by their usual names."""

import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from math import isnan
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files.limits import MAX_SECONDS, check_duration
from appliance.files.tables import Table, is_numeric, number, open_table, plain_name
from appliance.files.times import TimeColumn, is_time_name

_FETAL, _BPM = r"(?:fhr|hr|us|fhf|rcf|fcf|(?:fo?etal)?heartrate|fo?etalhr)", r"(?:bpm|1min|beatsmin)?"
NAMES = {
    "fhr_bpm": rf"{_FETAL}[1a]?{_BPM}|bpm",
    "fhr2_bpm": rf"{_FETAL}[2b]{_BPM}",
    "mhr_bpm": rf"(?:mhr|hrm|mhf|mspo2hr|(?:maternal|mother|mothers)(?:hr|heartrate|pulse)?){_BPM}",
    "toco": r"(?:toco|uc|ua|iup|uterine[a-z]*|contractions?)(?:nd|au|mmhg|units)?",
    "movement": r"(?:fo?etal)?movements?|fm|marks?|marker",
    "rr_ms": r"(?:rr|ibi|rrinterval|interval)(?:ms)?",
    # What an export adds.
    "fhr_quality": "fhrquality",
    "fhr2_quality": "fhr2quality",
    "fhr_source": "fhrsource",
    "fhr2_source": "fhr2source",
    "replaced_bpm": "replacedbpm",
    "flags": "ctgboxflags",
    "weeks": "weeks",
    "settings": "ctgboxsettings",
}
TEXT_COLUMNS = ("weeks", "settings")
STVCALC_SUFFIXES, STVCALC_COLUMNS = (".prn", ".txt"), ("fhr_bpm", "toco", "stvcalc_quality")
TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "x": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
MAX_ROWS = MAX_SECONDS * 4 + 1000


@dataclass
class Columns:
    numbers: dict[str, Floats]  # "time_s" among them, if there is a time column
    texts: dict[str, dict[int, str]]  # by row, where the cell is filled
    lines: Floats
    time_has_unit: bool = False
    is_stvcalc: bool = False
    warnings: list[str] = field(default_factory=list)


def read_columns(path: Path) -> Columns:
    _refuse_endless(path)
    table = open_table(path, lambda cells: len(set(map(_role, cells)) - {None}))
    is_stvcalc = table.header is None and path.suffix.lower() in STVCALC_SUFFIXES
    places = dict(zip(STVCALC_COLUMNS, range(3), strict=True)) if is_stvcalc else _places(table)
    clock = TimeColumn(table.header[places["time_s"]] if table.header and "time_s" in places else "")
    width = len(table.header or STVCALC_COLUMNS)
    numeric = {role: place for role, place in places.items() if role not in TEXT_COLUMNS}
    values, lines = array("d"), array("d")
    texts: dict[str, dict[int, str]] = defaultdict(dict)
    unreadable: list[tuple[int, str]] = []
    last_is_short = False
    for line, cells in table.rows:
        if any(cells[width:]):
            raise ValueError(f"line {line} has more values than there are columns; with decimal commas, separate by ;")
        try:
            row = _numbers(cells, numeric, clock)
        except ValueError as error:
            # Words may stand under the header (units) or under the data (a footer), but not within it.
            if cells != table.header and (lines or any(is_numeric([cell]) for cell in cells)):
                unreadable.append((line, str(error)))
            continue
        if unreadable:
            raise ValueError("line {}: {}".format(*unreadable[0]))
        for role in TEXT_COLUMNS:
            if role in places and places[role] < len(cells) and cells[places[role]]:
                texts[role][len(lines)] = cells[places[role]]
        values.extend(row)
        lines.append(line)
        last_is_short = not is_stvcalc and len(cells) <= max(places.values())
    if not lines:
        raise ValueError("line {}: {}".format(*unreadable[0]) if unreadable else "it holds no samples")

    warnings = [f"line {line} and after are left out: {cause}" for line, cause in unreadable[:1]]
    count = len(lines)
    if last_is_short and count > 1 and not _ends_its_last_line(path):
        count -= 1
        warnings.append(f"the file is cut short: line {int(lines[-1])} is left out")
    grid = np.frombuffer(values).reshape(len(lines), -1)[:count]
    numbers = dict(zip(numeric, grid.T, strict=True))
    return Columns(numbers, texts, np.frombuffer(lines)[:count], clock.has_unit, is_stvcalc, warnings)


def _role(cell: str) -> str | None:
    name = plain_name(cell)
    if is_time_name(cell):
        return "time_s"
    return next((role for role, pattern in NAMES.items() if re.fullmatch(pattern, name)), None)


def _places(table: Table) -> dict[str, int]:
    header = table.header or []
    places: dict[str, int] = {}
    for place, cell in enumerate(header):
        role = _role(cell)
        if role in places and role in ("fhr_bpm", "fhr2_bpm", "mhr_bpm"):
            raise ValueError(f"both {header[places[role]]!r} and {cell!r} could be {role}: rename one")
        if role:
            places.setdefault(role, place)
    if "time_s" not in places and "date" in (names := [plain_name(cell) for cell in header]):
        places["time_s"] = names.index("date")
    if not places.keys() & {"fhr_bpm", "fhr2_bpm", "rr_ms"}:
        raise ValueError("no column of fetal heart rates was found: it needs a header such as time_s,fhr_bpm")
    return places


def _numbers(cells: list[str], places: dict[str, int], clock: TimeColumn) -> list[float]:
    row = []
    for role, place in places.items():
        cell = cells[place] if place < len(cells) else ""
        try:
            if role == "time_s":
                value = clock.seconds(cell)
            else:
                value = TRUTH[cell.lower()] if role == "movement" and cell.lower() in TRUTH else number(cell)
        except ValueError:
            raise ValueError(f"{cell[:40]!r} is not {'a time' if role == 'time_s' else 'a number'}") from None
        if role == "time_s" and isnan(value):
            raise ValueError("the time is missing")
        row.append(value)
    return row


def _refuse_endless(path: Path) -> None:
    """Counting line ends takes a moment where reading the rows would take minutes."""
    if path.suffix.lower() != ".xlsx":
        with path.open("rb") as file:
            rows = sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 20), b""))
        check_duration(MAX_SECONDS * rows / MAX_ROWS)


def _ends_its_last_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-min(4, path.stat().st_size), 2)
        return path.suffix.lower() == ".xlsx" or file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
