"""The one parser of a table's rows. It yields blocks, and parses only the columns that are asked for."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from math import nan
from operator import itemgetter

import numpy as np

from appliance.arrays import Bools, Floats
from appliance.files.columns.cells import MISSING, TRUTH, is_value, number
from appliance.files.columns.columns import Column, Columns
from appliance.files.columns.names import TEXT_ROLES
from appliance.files.columns.tables import Table
from appliance.files.columns.times import TimeCells
from appliance.files.containers.workbooks import Row

BLOCK_ROWS, SAMPLE_ROWS = 2000, 300  # more rows at a time are slower, as they outgrow the processor's cache
PACKET_BLANK_SHARE = 0.4  # with more times blank, they come once a packet; otherwise a blank one is a fault


class Cells:
    """Parses one column, of a table or of an array of texts."""

    def __init__(self, name: str, place: int, role: str | None, unit: str = "") -> None:
        self.role, self._name, self._place, self._unit = role, name, place, unit
        self._times, self._words = TimeCells(unit, name), dict[str, int]()
        parsers: dict[str | None, Callable[[str], float]] = dict.fromkeys(TEXT_ROLES, self._word)
        self._parse = (parsers | {"time": self._times.number, "movement": _truth}).get(role, number)

    def column(self, cells: list[str]) -> tuple[Column, Bools]:
        """And which cells could not be read."""
        is_bad = np.zeros(len(cells), bool)
        try:
            values = np.fromiter(map(self._parse if self.role in TEXT_ROLES else float, cells), float, len(cells))
        except ValueError:
            values = np.fromiter((self._or_nan(cell, row, is_bad) for row, cell in enumerate(cells)), float, len(cells))
        values[np.isinf(values)] = nan
        unit = self._times.unit if self.role == "time" else self._unit
        return Column(self._name, self._place, values, unit, list(self._words)), is_bad

    def _or_nan(self, cell: str, row: int, is_bad: Bools) -> float:
        try:
            return self._parse(cell) if cell else nan
        except ValueError:
            is_bad[row] = True
            return nan

    def _word(self, cell: str) -> float:
        return nan if cell.lower() in MISSING else float(self._words.setdefault(cell, len(self._words)))


def _truth(cell: str) -> float:
    return TRUTH[cell.lower()] if cell.lower() in TRUTH else number(cell)


class Body:
    """The rows under a header. Words may stand above the data (units) or under it (a footer), but not within it."""

    def __init__(self, table: Table, names: list[str] | None = None, least_width: int = 1) -> None:
        self._table, self.sample, self._units = table, list(islice(table.rows, SAMPLE_ROWS)), list[str]()
        while self.sample and _is_words(self.sample[0][1]):
            self._units = self.sample.pop(0)[1]
        width = max([least_width, *(len(cells) for _, cells in self.sample)])
        self.names = names or table.header or [""] * width

    def sampled(self, place: int) -> tuple[Floats, Bools]:
        """The first values of a column, and which of them are words."""
        column, is_bad = Cells("", place, None).column(_cells_at(self.sample, place))
        return column.values, is_bad

    def blocks(
        self, roles: dict[int, str | None], warnings: list[str], *, is_ragged: bool = False
    ) -> Iterator[Columns]:
        """`roles` are by place. In a column with none, a cell that is no number is only missing."""
        units, rows = dict(enumerate(self._units, 1)), chain(self.sample, self._table.rows)
        parsers = {at: Cells(self.names[at - 1], at, role, units.get(at, "")) for at, role in sorted(roles.items())}
        fault, has_given = ("", ""), False
        while block := list(islice(rows, BLOCK_ROWS)):
            part = [row for row in block if row[1] != self._table.header]
            if not is_ragged:
                _check_width(part, len(self.names))
            if len(block) < BLOCK_ROWS and self._is_cut(part, max(at for at in roles if roles[at] or len(roles) == 1)):
                warnings.append(f"the file is cut short: line {part.pop()[0]} is left out")
            found, is_bad, first_fault = _parsed(part, parsers)
            good = np.flatnonzero(~is_bad)
            if len(good) and (fault[0] or good[-1] >= len(good)):
                raise ValueError(": ".join(fault if fault[0] else first_fault))
            fault = fault if fault[0] else first_fault
            if len(good):
                has_given = True
                yield found.rows(slice(len(good)))
            elif not has_given:
                break
        if not has_given:
            raise ValueError(": ".join(fault) if fault[0] else "it holds no samples")
        if fault[0]:
            warnings.append(f"{fault[0]} and after are left out: {fault[1]}")

    def _is_cut(self, part: list[Row], width: int) -> bool:
        is_short = len(part) > 1 and len(part[-1][1]) < width and not _is_words(part[-1][1])
        return is_short and self._table.may_be_cut and self._table.header is not None


def _is_words(cells: list[str]) -> bool:
    return not any(map(is_value, cells)) and any(cell.lower() not in MISSING for cell in cells)


def _cells_at(part: list[Row], place: int) -> list[str]:
    try:
        return list(map(itemgetter(place - 1), map(itemgetter(1), part)))
    except IndexError:
        return [cells[place - 1] if place <= len(cells) else "" for _, cells in part]


def _check_width(part: list[Row], width: int) -> None:
    for line, cells in part:
        if len(cells) > width and any(cells[width:]) and any(map(is_value, cells[:width])):
            raise ValueError(f"line {line} has more values than there are columns; with decimal commas, separate by ;")


def _parsed(part: list[Row], parsers: dict[int, Cells]) -> tuple[Columns, Bools, tuple[str, str]]:
    """With which rows are bad, and the line and the cause of the first."""
    columns, is_bad, fault = [], np.zeros(len(part), bool), ("", "")
    for place, parser in parsers.items():
        column, bad_here = parser.column(cells := _cells_at(part, place))
        columns.append(column)
        if parser.role == "time" and np.isnan(column.values).sum() < PACKET_BLANK_SHARE * len(part):
            bad_here = np.isnan(column.values)
        if parser.role and bad_here.any():
            if not is_bad[: (row := int(bad_here.argmax())) + 1].any():
                cause = f"{cells[row][:40]!r} is not a {'time' if parser.role == 'time' else 'number'}"
                fault = f"line {part[row][0]}", cause if cells[row] else "the time is missing"
            is_bad |= bad_here
    return Columns(columns, None, np.array([line for line, _ in part], int)), is_bad, fault
