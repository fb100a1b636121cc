"""Reads a text table or a workbook into columns. Only those that can matter are parsed, however wide it is."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from math import isnan, nan
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files.cells import TRUTH, is_numeric, is_value, number, plain_name
from appliance.files.columns import Column, Columns, Hints, NoTrace
from appliance.files.limits import MAX_SECONDS
from appliance.files.names import role_of_name
from appliance.files.roles import chosen_places
from appliance.files.tables import open_table
from appliance.files.times import TimeColumn
from appliance.files.workbooks import WORKBOOK_SUFFIXES, Row

TEXT_ROLES = ("weeks", "settings")
MAX_ROWS = MAX_SECONDS * 4 + 1000
SAMPLE_ROWS, MAX_UNKNOWN_COLUMNS = 40, 24
MIN_UNNAMED_WIDTH = 3  # STVcalc's rows may have up to three values


def read_table_columns(path: Path, hints: Hints) -> tuple[Columns, dict[str, int]]:
    """With the places of the columns whose roles are settled."""
    _refuse_endless(path)
    wanted = {name for _, name in hints.columns if not name.isdecimal()}

    def known_names(cells: list[str]) -> int:
        return len(set(map(role_of_name, cells)) - {None}) + len(wanted.intersection(cells))

    table = open_table(path, known_names, is_wanted=lambda names: "fhr" in map(role_of_name, names))
    sample = list(islice(table.rows, SAMPLE_ROWS))
    if not sample and not table.header:
        raise NoTrace("no column of fetal heart rates was found: it needs a header such as time_s,fhr_bpm")
    names = table.header or [""] * max(MIN_UNNAMED_WIDTH, *(len(cells) for _, cells in sample))
    chosen = chosen_places(names, hints)
    roles = _roles_by_place(names, chosen)
    if "time" in roles.values():
        chosen["time"] = next(at + 1 for at, role in roles.items() if role == "time")
    clock = TimeColumn(names[chosen["time"] - 1] if "time" in chosen else "")
    body = _Body(roles, _unknown_places(names, roles, sample), clock)
    body.read(chain(sample, table.rows), table.header, len(names))

    count, warnings = len(body.lines), [*table.warnings, *body.warnings]
    last_is_short = table.header is not None and body.last_width <= max(roles, default=0)
    if last_is_short and count > 1 and not _ends_its_last_line(path):
        count -= 1
        warnings.append(f"the file is cut short: line {int(body.lines[-1])} is left out")
    by_place = body.by_place(count)
    if "time" in chosen:
        by_place[chosen["time"] - 1] = clock.mended(by_place[chosen["time"] - 1])
    columns = [Column(names[at], at + 1, by_place[at], body.units.get(at, "")) for at in sorted(by_place)]
    return Columns(columns, None, clock.has_unit, np.frombuffer(body.lines)[:count], body.texts, warnings), chosen


class _Body:
    """The rows under the header. Places count from 0."""

    def __init__(self, roles: dict[int, str], lenient_places: list[int], clock: TimeColumn) -> None:
        self.lines = array("d")  # the line number of each row that was kept
        self.texts: dict[str, dict[int, str]] = defaultdict(dict)
        self.warnings: list[str] = []
        self.units: dict[int, str] = {}
        self.last_width = 0
        self._text_places = {role: at for at, role in roles.items() if role in TEXT_ROLES}
        self._strict = {at: role for at, role in roles.items() if role not in TEXT_ROLES}
        self._lenient, self._clock = lenient_places, clock
        self._values = array("d")

    def read(self, rows: Iterable[Row], header: list[str] | None, width: int) -> None:
        """Words may stand under the header (units) or under the data (a footer), but not within the data."""
        bad_line, cause = 0, ""
        for line, cells in rows:
            if any(cells[width:]) and any(map(is_value, cells[:width])):
                advice = "with decimal commas, separate by ;"
                raise ValueError(f"line {line} has more values than there are columns; {advice}")
            try:
                numbers = _numbers(cells, self._strict, self._lenient, self._clock)
            except ValueError as error:
                is_data = self.lines or any(is_numeric([cell]) for cell in cells)
                if is_data and cells != header and not bad_line:
                    bad_line, cause = line, str(error)
                elif not is_data:
                    self.units = dict(enumerate(cells))
                continue
            if bad_line:
                raise ValueError(f"line {bad_line}: {cause}")
            self._keep(line, cells, numbers)
        if not self.lines:
            raise ValueError(f"line {bad_line}: {cause}" if bad_line else "it holds no samples")
        if bad_line:
            self.warnings.append(f"line {bad_line} and after are left out: {cause}")

    def by_place(self, count: int) -> dict[int, Floats]:
        grid = np.frombuffer(self._values).reshape(len(self.lines), -1)[:count]
        return dict(zip([*self._strict, *self._lenient], grid.T, strict=True))

    def _keep(self, line: int, cells: list[str], numbers: list[float]) -> None:
        for role, at in self._text_places.items():
            if at < len(cells) and cells[at]:
                self.texts[role][len(self.lines)] = cells[at]
        self._values.extend(numbers)
        self.lines.append(line)
        self.last_width = len(cells)


def _roles_by_place(names: list[str], chosen: dict[str, int]) -> dict[int, str]:
    """From 0. A cell in one of these columns that cannot be read is an error."""
    roles = {place - 1: role for role, place in chosen.items()}
    for at, name in enumerate(names):
        role = role_of_name(name)
        if role and role not in roles.values():
            roles.setdefault(at, role)
    if "time" not in roles.values() and "date" in (plain := [plain_name(name) for name in names]):
        roles.setdefault(plain.index("date"), "time")
    if not any(names):
        roles = {**dict.fromkeys(range(min(len(names), MAX_UNKNOWN_COLUMNS)), "unnamed"), **roles}
    return roles


def _unknown_places(names: list[str], roles: dict[int, str], sample: list[Row]) -> list[int]:
    """The other columns that are looked at: all of a narrow table, and the likeliest of a wide one."""
    others = [at for at, name in enumerate(names) if at not in roles and role_of_name(name) != "time"]
    if len(others) <= MAX_UNKNOWN_COLUMNS:
        return others

    def promise(at: int) -> tuple[bool, int]:
        return role_of_name(names[at]) is not None, len({cells[at] for _, cells in sample if at < len(cells)})

    return sorted(others, key=promise, reverse=True)[:MAX_UNKNOWN_COLUMNS]


def _numbers(cells: list[str], strict: dict[int, str], lenient: list[int], clock: TimeColumn) -> list[float]:
    row = []
    for at, role in strict.items():
        cell = cells[at] if at < len(cells) else ""
        try:
            if role == "time":
                value = clock.seconds(cell)
            else:
                value = TRUTH[cell.lower()] if role == "movement" and cell.lower() in TRUTH else number(cell)
        except ValueError:
            raise ValueError(f"{cell[:40]!r} is not {'a time' if role == 'time' else 'a number'}") from None
        if role == "time" and isnan(value):
            raise ValueError("the time is missing")
        row.append(value)
    for at in lenient:
        row.append(nan)
        with suppress(ValueError, IndexError):
            row[-1] = number(cells[at])
    if not strict and all(map(isnan, row)):
        raise ValueError("it holds no number")
    return row


def _refuse_endless(path: Path) -> None:
    """Counting line ends takes a moment where reading the rows would take minutes."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        with path.open("rb") as file:
            rows = sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 20), b""))
        if rows > MAX_ROWS:
            raise ValueError(f"it has over {MAX_ROWS:,} rows, the limit for a table: that is 7 days at 4 a second")


def _ends_its_last_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-min(4, path.stat().st_size), 2)
        return path.suffix.lower() in WORKBOOK_SUFFIXES or file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
