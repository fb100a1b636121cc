"""A table that a person typed, with a row for each file or recording."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from appliance.files.columns.cells import MISSING, plain_name
from appliance.files.columns.tables import open_table
from appliance.files.containers.limits import check_file
from appliance.files.containers.text import SAVE_AS_UTF8, is_garbled, is_legacy, open_text
from appliance.files.containers.workbooks import WORKBOOK_SUFFIXES, Row

OPENING_QUOTE = re.compile(r'(^|[,;|\t]) *"')
DITTO_MARK = re.compile(r'[,;|\t] *" *([,;|\t]|$)')
# A pasted table's fence, or a spreadsheet's last row.
NOT_A_NAME = re.compile(r"```\w*|(grand )?totals?:?|sum", re.IGNORECASE)


@dataclass(frozen=True)
class TypedTable:
    header: list[str]
    key_at: int  # the column that names each row
    rows: list[Row]  # each as wide as the header
    warnings: tuple[str, ...]


def read_typed_table(path: Path, key_names: Sequence[str], if_no_key: str) -> TypedTable:
    """The header is the row with one of the plain `key_names`, the best first. Without one it raises `if_no_key`."""

    def known_names(cells: list[str]) -> int:
        """Beside the key's column, any name is a known one."""
        return any(plain_name(cell) in key_names for cell in cells) * sum(map(bool, cells))

    check_file(path)
    table = open_table(path, known_names)
    header = table.header or []
    plain = [plain_name(name) for name in header]
    key_at = next((plain.index(name) for name in key_names if name in plain), None)
    if key_at is None:
        raise ValueError(if_no_key)
    rows = [(line, cells) for line, cells in table.rows if cells != header and not _is_furniture(cells, key_at)]
    _check(path, header, rows)
    padded = [(line, [*cells, *[""] * len(header)][: len(header)]) for line, cells in rows]
    return TypedTable(header, key_at, padded, table.warnings)


def _is_furniture(cells: list[str], key_at: int) -> bool:
    """A row of dashes, of totals or of a fence lists no recording."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if not filled:
        return True
    return bool(NOT_A_NAME.fullmatch(filled[0])) and cells[key_at : key_at + 1] in ([], [""], filled[:1])


def _check(path: Path, header: list[str], rows: list[Row]) -> None:
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise ValueError(f"it has two columns headed {twice[0]!r}")
    is_text = path.suffix.lower() not in WORKBOOK_SUFFIXES
    legacy = is_text and is_legacy(path)
    if is_text:
        _check_quotes(path)
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise ValueError(f"line {line} has more values than there are columns; with decimal commas, separate by ;")
        if legacy and is_garbled(" ".join(cells + header)):
            raise ValueError(f"line {line} {SAVE_AS_UTF8}")


def _check_quotes(path: Path) -> None:
    """A quote that is left open, or a ditto mark, would take the rows after it into one cell."""
    opened_at = 0
    with open_text(path) as lines:
        for line, text in enumerate(lines, 1):
            if text.count('"') % 2 == 0:
                continue
            if not opened_at and DITTO_MARK.search(text):
                raise ValueError(f"line {line} has a lone quote: if that is a ditto mark, write the value out")
            opened_at = 0 if opened_at else line * bool(OPENING_QUOTE.search(text))
    if opened_at:
        raise ValueError(f"line {opened_at} opens a quote that is never closed")
