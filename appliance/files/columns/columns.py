"""Named columns of numbers, which is what tables, arrays and signal files all come down to."""

from dataclasses import dataclass, field, replace

import numpy as np

from appliance.arrays import Floats, Indices

# The roles that `--column` can give.
ROLES = ("time", "fhr", "fhr2", "mhr", "toco", "movement")


class NoTrace(ValueError):
    """The file is of a known kind, but holds something other than a CTG."""


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file."""

    rate_hz: float | None = None
    columns: tuple[tuple[str, str], ...] = ()  # a role, and a header or a number from 1
    singleton: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # empty where the file has no header
    place: int  # from 1
    values: Floats  # NaN is missing
    unit: str = ""  # where the file gives it apart from the name; a time always has it here, if it has one
    words: list[str] = field(default_factory=list)  # of a column of text, whose values are places in this list

    @property
    def label(self) -> str:
        return self.name or f"column {self.place}"


@dataclass
class Columns:
    """A whole table, or one block of its rows."""

    columns: list[Column]
    rate_hz: float | None = None  # where the file itself says
    lines: Indices | None = None  # of a text file, each row's number

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def at(self, place: int) -> Column:
        return next(each for each in self.columns if each.place == place)

    def where(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def rows(self, wanted: slice | Indices) -> "Columns":
        columns = [replace(each, values=each.values[wanted]) for each in self.columns]
        return Columns(columns, self.rate_hz, None if self.lines is None else self.lines[wanted])


def joined(blocks: list[Columns]) -> Columns:
    last = blocks[-1]  # it knows every word and unit
    columns = [
        replace(column, values=np.concatenate([block.columns[at].values for block in blocks]))
        for at, column in enumerate(last.columns)
    ]
    lines = [block.lines for block in blocks if block.lines is not None]
    return Columns(columns, last.rate_hz, np.concatenate(lines) if lines else None)


def parse_column(text: str) -> tuple[str, str]:
    role, _, name = text.partition("=")
    if role.strip().lower() not in ROLES or not name.strip():
        raise ValueError(f"{text!r} is not ROLE=NAME, with a header or a number from 1, and one of {', '.join(ROLES)}")
    return role.strip().lower(), name.strip()
