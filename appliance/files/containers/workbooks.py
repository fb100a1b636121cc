"""Excel workbooks, old and new, as sheets of rows."""

import io
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from appliance.errors import cause_of
from appliance.files.containers.limits import check_unpacked
from appliance.files.containers.text import cleaned

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
PADDED_CELLS = 64

Row = tuple[int, list[str]]  # line number and cells


def read_sheets(path: Path) -> dict[str, Iterator[Row]]:
    """By name."""
    return _xls_sheets(path) if path.suffix.lower() == ".xls" else _xlsx_sheets(path)


def _rows(sheet: Iterable[Iterable[object]], declared_width: int) -> Iterator[Row]:
    """The declared width only pads the rows, so that a remark beside the table has a column to stand in."""
    width = min(declared_width, PADDED_CELLS)
    try:
        for line, values in enumerate(sheet, 1):
            cells = ["" if value is None else cleaned(str(value)) for value in values]
            if any(cells):
                while len(cells) > width and not cells[-1]:
                    cells.pop()
                yield line, cells + [""] * (width - len(cells))
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise ValueError(f"the workbook is damaged: {cause_of(error)}") from error


def _xlsx_sheets(path: Path) -> dict[str, Iterator[Row]]:
    import openpyxl

    check_unpacked(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(path, read_only=True, data_only=True)
    except Exception as error:
        raise ValueError(f"it is not an Excel workbook: {cause_of(error)}") from error
    sheets = {}
    sheet: Any
    for sheet in workbook.worksheets:
        width = sheet.max_column or 0
        sheet.reset_dimensions()  # many programs write that tag wrongly
        sheets[sheet.title] = _rows(sheet.iter_rows(values_only=True), width)
    return sheets


def _xls_sheets(path: Path) -> dict[str, Iterator[Row]]:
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

    return {each.name: _rows((map(value_of, row) for row in each.get_rows()), each.ncols) for each in workbook.sheets()}
