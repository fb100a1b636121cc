"""A study's table of files: each one's weeks, and whatever else is to be carried into its results."""

import re
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

from appliance.files.cells import MISSING, plain_name
from appliance.files.limits import blaming
from appliance.files.typed_table import read_typed_table
from appliance.trace.gestation import Gestation

FILE_NAMES, WEEKS_NAMES = ("file", "filename"), ("weeks",)
PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9][0-9]{0,14})([.,][0-9]+)?([eE][-+][0-9]{2})?")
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
        table = read_typed_table(path, FILE_NAMES, "a manifest needs a column headed file")
        if not table.rows:
            raise ValueError("it lists no files")
    header, file_at, cells = table.header, table.key_at, [row for _, row in table.rows]
    weeks_at = next((at for at, name in enumerate(header) if plain_name(name) in WEEKS_NAMES), None)
    has_decimal_commas = any(DECIMAL_COMMA.fullmatch(cell) for row in cells for cell in row)
    others = {
        name or f"column {at + 1}": _typed([row[at] for row in cells], has_decimal_commas=has_decimal_commas)
        for at, name in enumerate(header)
        if at not in (file_at, weeks_at) and (name or any(row[at] for row in cells))
    }
    entries = []
    for index, (line, row) in enumerate(table.rows):
        carried = {name: values[index] for name, values in others.items()}
        file = _located(path.parent, row[file_at])
        try:
            if not row[file_at]:
                raise ValueError("it names no file")
            entries.append(Entry(file, None if weeks_at is None else _gestation(row[weeks_at]), carried))
        except ValueError as error:
            entries.append(Entry(file, None, carried, f"{path}: line {line}: {error}"))
    return entries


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
