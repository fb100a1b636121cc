"""What one cell of a table holds."""

import re
import unicodedata
from math import isinf, isnan, nan

MISSING = frozenset(
    {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "?", ".", "\u2013", "\u2014", "!"}
)
TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "x": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_CLOCK_LIKE = re.compile(r"(?:\d[-./ \w]*?,? ?)?\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?(?:[ap]m|z|utc|[+-][\d:]+))?", re.I)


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
        digits = re.sub(r"[\s'\u2019\"]", "", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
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


def is_value(cell: str) -> bool:
    """A number or a clock time, with nothing of a neighbouring cell left in it."""
    if len(cell) > 40 or cell.endswith(",") or ", " in cell.replace(", ", "", ":" in cell):
        return False
    return is_numeric([cell]) or _CLOCK_LIKE.fullmatch(cell) is not None


def is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(filled) and all(map(is_value, filled))
