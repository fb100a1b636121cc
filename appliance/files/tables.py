"""Tables as people save them, as text or as a workbook: rows of clean cells, one at a time."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from math import isinf, isnan, nan
from pathlib import Path
from typing import Any

from appliance.errors import cause_of
from appliance.files.text import open_text

SEPARATORS = ("\t", ";", ",", "|", " ")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
PREAMBLE_ROWS = 200
MAX_LINE_CHARACTERS, MAX_COLUMNS = 1_000_000, 20_000
# Of a wide table's first rows, no more than this is looked at to find the separator and the header.
PROBED_CHARACTERS, PROBED_CELLS = 2000, 64
MISSING = frozenset(
    {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "?", ".", "\u2013", "\u2014", "!"}
)
_INVISIBLE = " \t\r\n\0\x1a\xa0\u200b\u202f\ufeff\"'"

Row = tuple[int, list[str]]  # line number and cells
Sheet = Iterable[Iterable[object]]


@dataclass(frozen=True)
class Table:
    header: list[str] | None
    rows: Iterator[Row]


def plain_name(cell: str) -> str:
    """'FHR 1 (bpm)' and 'fhr1_bpm' are one name."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", cell).lower().replace("\u03bc", "u"))


def number(cell: str) -> float:
    """NaN where the cell marks a missing value. Raises ValueError for anything else that is no number."""
    try:
        value = float(cell)
    except ValueError:
        if cell.lower() in MISSING:
            return nan
        digits = re.sub(r"[\s'\u2019]", "", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
        # With both marks, the last is the decimal one.
        grouping = "." if digits.rfind(",") > digits.rfind(".") else ","
        value = float(digits.replace(grouping, "").replace(",", "."))
    return nan if isinf(value) else value


def is_numeric(cells: list[str]) -> bool:
    try:
        values = [number(cell) for cell in cells]
    except ValueError:
        return False
    return not all(map(isnan, values))


def open_table(path: Path, known_names: Callable[[list[str]], int]) -> Table:
    """The header is the first row in which `known_names` counts any; titles above it are passed over."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        sheets = _xls_sheets(path) if path.suffix.lower() == ".xls" else _xlsx_sheets(path)
        tables = [_find_header(_sheet_rows(sheet), known_names) for sheet in sheets]
        return max(tables, key=lambda table: known_names(table.header or []), default=Table(None, iter(())))
    lines = _lines(path)
    start = list(islice(lines, PREAMBLE_ROWS))

    def merit(separator: str) -> tuple[int, int]:
        beginnings = (line[:PROBED_CHARACTERS] for line in start)
        rows = [cells[:PROBED_CELLS] for _, cells in _split(beginnings, separator)]
        return max(map(known_names, rows), default=0), sum(map(is_numeric, rows))

    return _find_header(_split(chain(start, lines), max(SEPARATORS, key=merit)), known_names)


def _find_header(rows: Iterator[Row], known_names: Callable[[list[str]], int]) -> Table:
    start = list(islice(rows, PREAMBLE_ROWS))
    counts = [0 if len(cells) > PROBED_CELLS and _has_numbers(cells) else known_names(cells) for _, cells in start]
    if any(counts):
        # The last of the best: a title may name a column too, but the header stands nearest the data.
        data_at = next(
            (at for at, (_, cells) in enumerate(start) if any(counts[:at]) and _has_numbers(cells)), len(start)
        )
        at = max(range(data_at), key=lambda at: (counts[at], at))
        return Table(start[at][1], chain(start[at + 1 :], rows))
    at = next((at for at, (_, cells) in enumerate(start) if _has_numbers(cells)), len(start))
    has_header = 0 < at < len(start) and len(start[at - 1][1]) == len(start[at][1])
    return Table(start[at - 1][1] if has_header else None, chain(start[at:], rows))


def _has_numbers(cells: list[str]) -> bool:
    return is_numeric(cells[:PROBED_CELLS])


def _lines(path: Path) -> Iterator[str]:
    with open_text(path) as text:
        while line := text.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS:
                raise ValueError("it is not a table: a line is far too long")
            yield line.strip("\0\ufeff")


def _split(lines: Iterator[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise ValueError(f"line {reader.line_num} has over {MAX_COLUMNS:,} columns, the limit for a table")
            is_clean = len(cells) > PROBED_CELLS and not _has_invisible(cells)
            clean = cells if is_clean else [cell.strip(_INVISIBLE) for cell in cells]
            if any(clean):
                yield reader.line_num, clean
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from error


def _has_invisible(cells: list[str]) -> bool:
    """Far quicker than stripping thousands of cells."""
    joined = "".join(cells)
    return any(each in joined for each in _INVISIBLE)


def _sheet_rows(sheet: Sheet) -> Iterator[Row]:
    try:
        for line, values in enumerate(sheet, 1):
            cells = ["" if value is None else str(value).strip(_INVISIBLE) for value in values]
            if any(cells):
                yield line, cells
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise ValueError(f"the workbook is damaged: {cause_of(error)}") from error


def _xlsx_sheets(path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(path, read_only=True, data_only=True)
    except Exception as error:
        raise ValueError(f"it is not an Excel workbook: {cause_of(error)}") from error
    return [sheet.iter_rows(values_only=True) for sheet in workbook.worksheets]


def _xls_sheets(path: Path) -> list[Sheet]:
    try:
        import xlrd
    except ImportError:
        raise ValueError('.xls files need the extra "formats": pip install ".[formats]"') from None
    try:
        workbook = xlrd.open_workbook(str(path), logfile=io.StringIO())
    except Exception as error:
        raise ValueError(f"it is not an Excel workbook: {cause_of(error)}") from error

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, workbook.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value % 1 == 0:
            return int(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return [(map(value_of, row) for row in sheet.get_rows()) for sheet in workbook.sheets()]
