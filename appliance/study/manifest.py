"""A study's table of files: each one's weeks, and whatever else is to be carried into its results."""

import re
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

from appliance.files.cells import MISSING, plain_name
from appliance.files.limits import blaming, check_file
from appliance.files.tables import open_table
from appliance.files.text import SAVE_AS_UTF8, is_garbled, is_legacy
from appliance.files.workbooks import WORKBOOK_SUFFIXES, Row
from appliance.trace.gestation import Gestation

FILE_NAMES, WEEKS_NAMES = ("file", "filename"), ("weeks",)
PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9][0-9]{0,14})([.,][0-9]+)?([eE][-+][0-9]{2})?")
NO_FILE = re.compile(
    r"```\w*|(grand )?totals?:?|sum", re.IGNORECASE
)  # a pasted table's fence, or a spreadsheet's last row
DECIMAL_COMMA, THOUSANDS = re.compile(r"-?\d+,\d\d?"), re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
WEEKS = re.compile(r"(\d\d)(?:[.,]0+|\s*w(?:eeks|ks?)?)?\s*(?:\+?\s*([0-6])\s*d?)?", re.IGNORECASE)

Carried = dict[str, str | float | None]


@dataclass(frozen=True)
class Entry:
    """One file to analyse."""

    file: str
    gestation: Gestation | None = None
    carried: Carried | None = None
    error: str | None = None  # its row is wrong
    maybe: bool = False  # it lay in a folder, and need not hold a trace


def read_manifest(path: Path) -> list[Entry]:
    with blaming(path):
        check_file(path)
        table = open_table(path, _known_names)
        header, rows = table.header or [], [row for row in table.rows if row[1] != table.header]
        plain = [plain_name(name) for name in header]
        file_at = next((at for at, name in enumerate(plain) if name in FILE_NAMES), None)
        if file_at is None:
            raise ValueError("a manifest needs a column headed file")
        rows = [row for row in rows if not _is_furniture(row[1], file_at)]
        _check(path, header, rows)
    weeks_at = next((at for at, name in enumerate(plain) if name in WEEKS_NAMES), None)
    cells = [[*row, *[""] * (len(header) - len(row))] for _, row in rows]
    has_decimal_commas = any(DECIMAL_COMMA.fullmatch(cell) for row in cells for cell in row)
    others = {
        name or f"column {at + 1}": _typed([row[at] for row in cells], has_decimal_commas=has_decimal_commas)
        for at, name in enumerate(header)
        if at not in (file_at, weeks_at) and (name or any(row[at] for row in cells))
    }
    entries = []
    for index, ((line, _), row) in enumerate(zip(rows, cells, strict=True)):
        carried = {name: values[index] for name, values in others.items()}
        file = _located(path.parent, row[file_at])
        try:
            if not row[file_at]:
                raise ValueError("it names no file")
            entries.append(Entry(file, None if weeks_at is None else _gestation(row[weeks_at]), carried))
        except ValueError as error:
            entries.append(Entry(file, None, carried, f"{path}: line {line}: {error}"))
    return entries


def _known_names(cells: list[str]) -> int:
    """Beside the file's column, any name is a known one."""
    return any(plain_name(cell) in FILE_NAMES for cell in cells) * sum(map(bool, cells))


def _is_furniture(cells: list[str], file_at: int) -> bool:
    """A row of dashes, of totals or of a fence lists no recording."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if not filled:
        return True
    return bool(NO_FILE.fullmatch(filled[0])) and cells[file_at : file_at + 1] in ([], [""], filled[:1])


def _check(path: Path, header: list[str], rows: list[Row]) -> None:
    if not rows:
        raise ValueError("it lists no files")
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise ValueError(f"it has two columns headed {twice[0]!r}")
    legacy = path.suffix.lower() not in WORKBOOK_SUFFIXES and is_legacy(path)
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise ValueError(f"line {line} has more values than there are columns; with decimal commas, separate by ;")
        if legacy and is_garbled(" ".join(cells + header)):
            raise ValueError(f"line {line} {SAVE_AS_UTF8}")


def _located(folder: Path, name: str) -> str:
    """Also where the table was made on Windows."""
    return str(folder / name if "\\" not in name or (folder / name).exists() else folder / name.replace("\\", "/"))


def _gestation(cell: str) -> Gestation | None:
    if cell.lower() in MISSING:
        return None
    match = WEEKS.fullmatch(cell)
    return Gestation.parse(f"{match[1]}+{match[2] or 0}" if match else cell)


def _typed(cells: list[str], *, has_decimal_commas: bool) -> list[str | float | None]:
    """Numbers, if the whole column is plainly that. An id such as 007 stays text."""
    filled = [normalize("NFKC", cell).replace("\u2212", "-") for cell in cells if cell.lower() not in MISSING]
    # 3,250 may be three and a quarter, or thousands. So may 3.250, beside decimal commas or hundreds.
    has_hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in filled)
    may_be_thousands = (has_decimal_commas or has_hundreds) and any(map(THOUSANDS.fullmatch, filled))
    if may_be_thousands or not all(
        PLAIN_NUMBER.fullmatch(cell) and not re.search(r",[0-9]{3}$", cell) for cell in filled
    ):
        return [cell or None for cell in cells]
    whole = all(cell.lstrip("+-").isdecimal() for cell in filled)
    numbers = iter(int(cell) if whole else float(cell.replace(",", ".")) for cell in filled)
    return [None if cell.lower() in MISSING else next(numbers) for cell in cells]
