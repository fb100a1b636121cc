"""Named columns of numbers, which is what tables, arrays and signal files all come down to."""

from dataclasses import dataclass, field

from appliance.arrays import Floats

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


@dataclass(frozen=True)
class Column:
    name: str  # empty where the file has no header
    place: int  # from 1
    values: Floats  # NaN is missing; a time is in seconds
    unit: str = ""  # where the file gives it apart from the name

    @property
    def label(self) -> str:
        return self.name or f"column {self.place}"


@dataclass
class Columns:
    columns: list[Column]
    rate_hz: float | None = None  # where the file itself says
    time_has_unit: bool = False
    lines: Floats | None = None  # of a text file, each row's number
    texts: dict[str, dict[int, str]] = field(default_factory=dict)  # by role and row, where the cell is filled
    warnings: list[str] = field(default_factory=list)

    def where(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {int(self.lines[row])}"


def parse_column(text: str) -> tuple[str, str]:
    role, _, name = text.partition("=")
    if role.strip().lower() not in ROLES or not name.strip():
        raise ValueError(f"{text!r} is not ROLE=NAME, with a header or a number from 1, and one of {', '.join(ROLES)}")
    return role.strip().lower(), name.strip()
