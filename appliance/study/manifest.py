"""A study's table of files: each one's weeks, and whatever else is to be carried into its results."""

import re
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

from appliance.files.columns.cells import MISSING, plain_name
from appliance.files.columns.typed_table import read_typed_table
from appliance.files.containers.limits import blaming
from appliance.trace.gestation import Gestation

FILE_NAMES = ("file", "filename", "filepath", "path", "fullpath", "relativepath", "files", "record")
_AGE = r"(?:ga|gage|ega|ssw|gest(?:ation(?:al)?)?(?:age)?|pregnancy)"
WEEKS_NAME = re.compile(rf"{_AGE}?(?:in)?(?:w|wks?|weeks?)(?:(?:and)?d(?:ays)?|(?:of)?{_AGE})?|{_AGE}")
DAYS_NAME = re.compile(rf"{_AGE}?(?:in|plus)?(?:d|days?)")
LIKE_GESTATION = re.compile(r"^e?ga(?:$|at|[wd\d])|gest(?:at|age|$)|week|wks?$|^ssw|^days?$")
MOST_DAYS = 6
PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9][0-9]{0,14})([.,][0-9]+)?([eE][-+][0-9]{2})?")
DECIMAL_COMMA, THOUSANDS = re.compile(r"-?\d+,\d\d?"), re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
WEEKS = re.compile(r"(\d\d)(?:[.,]0+|\s*w(?:eeks|ks?)?)?\s*(?:\+?\s*([0-6])\s*(?:d|days?|/7)?)?", re.IGNORECASE)

Carried = dict[str, str | float | None]


@dataclass(frozen=True)
class Entry:
    """One file to analyse."""

    file: str
    gestation: Gestation | None = None
    carried: Carried | None = None
    error: str | None = None  # its row is wrong
    maybe: bool = False  # it lay in a folder, and need not hold a trace
    warnings: tuple[str, ...] = ()  # about the manifest


def read_manifest(path: Path) -> list[Entry]:
    with blaming(path):
        table = read_typed_table(path, FILE_NAMES, "a manifest needs a column headed file")
        if not table.rows:
            raise ValueError("it lists no files")
    header, file_at, cells = table.header, table.key_at, [row for _, row in table.rows]
    plain = [plain_name(name) for name in header]
    weeks_at, days_at = _gestation_columns(plain, cells)
    unused = [
        name for at, name in enumerate(header) if LIKE_GESTATION.search(plain[at]) and at not in (weeks_at, days_at)
    ]
    warnings = tuple(
        f"in {path}, {name!r} is not taken for the gestation: if it is, head it weeks, as 36+2" for name in unused
    )
    has_decimal_commas = any(DECIMAL_COMMA.fullmatch(cell) for row in cells for cell in row)
    others = {
        name or f"column {at + 1}": _typed([row[at] for row in cells], has_decimal_commas=has_decimal_commas)
        for at, name in enumerate(header)
        if at != file_at and (at, plain[at]) != (weeks_at, "weeks") and (name or any(row[at] for row in cells))
    }
    entries = []
    for index, (line, row) in enumerate(table.rows):
        carried = {name: values[index] for name, values in others.items()}
        file = _located(path.parent, row[file_at])
        try:
            if not row[file_at]:
                raise ValueError("it names no file")
            gestation = _gestation(*("" if at is None else row[at] for at in (weeks_at, days_at)))
            entries.append(Entry(file, gestation, carried, warnings=warnings))
        except ValueError as error:
            entries.append(Entry(file, None, carried, f"{path}: line {line}: {error}"))
    return entries


def _located(folder: Path, name: str) -> str:
    """Also where the table was made on Windows."""
    return str(folder / name if "\\" not in name or (folder / name).exists() else folder / name.replace("\\", "/"))


def _gestation_columns(plain: list[str], rows: list[list[str]]) -> tuple[int | None, int | None]:
    """Of the weeks and the days. Under any name but "weeks", a column must also read as a gestation."""

    def reads(weeks_at: int | None, days_at: int | None) -> bool:
        filled = [["" if at is None else row[at] for at in (weeks_at, days_at)] for row in rows]
        filled = [cells for cells in filled if cells[days_at is not None].lower() not in MISSING]
        return 2 * sum(_is_gestation(*cells) for cells in filled) >= len(filled)

    named = [at for at, name in enumerate(plain) if WEEKS_NAME.fullmatch(name) and name != "w"]
    weeks_at = plain.index("weeks") if "weeks" in plain else next((at for at in named if reads(at, None)), None)
    days = (at for at, name in enumerate(plain) if DAYS_NAME.fullmatch(name) and name != "d" and at != weeks_at)
    return weeks_at, next((at for at in days if reads(weeks_at, at)), None)


def _is_gestation(weeks: str, days: str) -> bool:
    try:
        return _gestation(weeks, days) is not None
    except ValueError:
        return False


def _gestation(weeks: str, days: str) -> Gestation | None:
    """Days alone are all of them, as 223."""
    days = "" if days.lower() in MISSING else days.removesuffix(".0")
    if weeks.lower() in MISSING:
        is_total = days.isdecimal() and int(days) > MOST_DAYS
        return Gestation.parse("{}+{}".format(*divmod(int(days), 7))) if is_total else None
    match = WEEKS.fullmatch(weeks)
    return Gestation.parse(f"{match[1]}+{match[2] or days or 0}" if match else weeks)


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
