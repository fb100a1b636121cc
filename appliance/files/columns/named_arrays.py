"""The arrays of numbers in nested values, each under its own path."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from appliance.files.columns.cells import plain_name
from appliance.files.columns.columns import Column
from appliance.files.columns.names import ANY_HEART, TEXT_ROLES, role_of_name
from appliance.files.columns.rows import Cells

RATE_NAMES = ("fs", "rate", "ratehz", "hz", "samplerate", "sampleratehz", "samplingrate", "samplingfrequency", "sfreq")
MAX_DEPTH, MAX_MATRIX_COLUMNS = 4, 64
MOST_FETUSES = 2
STRICT_ROLES = ("fhr", "fhr2", "mhr", ANY_HEART, "toco")  # a word in one of these is refused, as in a table

Group = tuple[str, ...]


@dataclass(frozen=True)
class Named:
    group: Group
    column: Column
    passed_over_as: str = ""  # what it holds, if not one row of numbers

    def __len__(self) -> int:
        return len(self.column.values)

    @property
    def path(self) -> str:
        return "/".join((*self.group, self.column.name))

    @property
    def label(self) -> str:
        """With its group's name, if only that says whose it is, as in maternal/hr."""
        name, longer = self.column.name, "/".join((*self.group[-1:], self.column.name))
        return longer if role_of_name(name) in (None, ANY_HEART) and role_of_name(longer) else name

    def lies_in(self, group: Group) -> bool:
        return self.group[: len(group)] == group

    def as_column(self, name: str, place: int) -> Column:
        return replace(self.column, name=name, place=place)


def stated_rate_hz(named: list[Named], signal: Named) -> float | None:
    """Of the numbers that are named as a rate, the one that stands nearest to the signal, and is no other's."""
    others = {each.group for each in named if len(each) > MAX_MATRIX_COLUMNS and not signal.lies_in(each.group)}
    rates = [each for each in named if len(each) == 1 and plain_name(each.column.name) in RATE_NAMES]
    rates = [each for each in rates if each.group not in others]
    nearest = max(rates, key=lambda each: (signal.lies_in(each.group), len(each.group)), default=None)
    return None if nearest is None else float(nearest.column.values[0])


def none_found(named: list[Named]) -> str:
    passed = [f"{each.path or 'its content'} ({each.passed_over_as})" for each in named if each.passed_over_as]
    return "it holds no array of samples" + f"; passed over: {', '.join(passed[:6])[:300]}" * bool(passed)


def named_arrays(content: Any, path: Group = ()) -> Iterator[Named]:
    if isinstance(content, str) and content.startswith("["):  # a list that was saved as text
        with suppress(ValueError, RecursionError):
            content = json.loads(content)
    if isinstance(content, np.ndarray) and content.dtype.names:
        content = {field: content[field] for field in content.dtype.names}
    if isinstance(content, list) and content and all(isinstance(row, Mapping) for row in content):
        content = _of_records(content)
    if isinstance(content, Mapping) and content and all(str(key).isdecimal() for key in content):
        yield from named_arrays(list(content.values()), path)  # a column as pandas writes it
    elif isinstance(content, Mapping) and len(path) < MAX_DEPTH:
        for key, value in _with_named_rows(content).items():
            yield from named_arrays(value, (*path, str(key)))
    else:
        yield from _of_array(path[:-1], path[-1] if path else "", content)


def _of_records(records: list[Mapping[Any, Any]]) -> dict[Any, Any]:
    """Each is a row of a table, unless it holds samples of its own."""
    if any(isinstance(value, list | np.ndarray) and role_of_name(str(key)) for key, value in records[0].items()):
        return {f"recording {at}": record for at, record in enumerate(records, 1)}
    return {
        key: [record.get(key) for record in records]
        for key in list(dict.fromkeys(key for record in records for key in record))[:MAX_MATRIX_COLUMNS]
    }


def _with_named_rows(content: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """pandas can write the names apart from the rows."""
    names, rows = content.get("columns"), content.get("data")
    if isinstance(names, list) and isinstance(rows, np.ndarray) and rows.ndim == 2:
        return {**content, "data": dict(zip(map(str, names), rows.T, strict=False))}
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return {**content, "data": dict(zip(map(str, names), map(list, zip(*rows, strict=False)), strict=False))}
    return content


def _of_array(group: Group, name: str, content: Any) -> Iterator[Named]:
    # As objects, since NumPy would make every text as long as the longest.
    array = np.atleast_1d(np.squeeze(content if isinstance(content, np.ndarray) else np.array(content, object)))
    rows = array.reshape(1, -1) if array.ndim == 1 else array if len(array) < len(array.T) else array.T
    is_many = bool(role_of_name(name)) and len(rows) > MOST_FETUSES
    if array.ndim > 2 or not array.size or (len(rows) > MAX_MATRIX_COLUMNS and not is_many):
        yield Named(group, Column(name, 0, np.empty(0)), f"an array of {' by '.join(map(str, array.shape))}")
        return
    for at, row in enumerate(rows, 1):
        called = name if is_many or array.ndim == 1 or not name else f"{name} {at}"
        column = _column_of(called, row)
        kind = "" if len(column.values) else "nested too deep" if isinstance(content, Mapping) else "text"
        yield Named((*group, f"recording {at}") if is_many else group, column, kind)


def _column_of(name: str, row: Any) -> Column:
    """Without values, if it holds words."""
    role = role_of_name(name)
    cells = Cells(name, 0, role)
    if row.dtype.kind in "fiub" and role not in TEXT_ROLES:
        row = row if row.dtype.kind == "f" else row.astype(float)
        has_infinity = np.isinf([np.fmin.reduce(row), np.fmax.reduce(row)]).any()  # a long row is spared a copy
        return replace(cells.column([])[0], values=np.where(np.isinf(row), np.nan, row) if has_infinity else row)
    texts = [str(int(each) if isinstance(each, bool) else each) for each in row]
    column, is_bad = cells.column(texts)
    if is_bad.any() and role in STRICT_ROLES and len(texts) > 1:
        raise ValueError(f"value {is_bad.argmax() + 1} of {name!r}: {texts[is_bad.argmax()][:40]!r} is not a number")
    return Column(name, 0, np.empty(0)) if is_bad.any() else column
