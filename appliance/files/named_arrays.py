"""The arrays of numbers in nested values, each under its own path, and the columns of a CTG among them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from appliance.arrays import Floats
from appliance.files.cells import MISSING, TRUTH, is_numeric, number, plain_name
from appliance.files.columns import Column, Columns, Hints, NoTrace
from appliance.files.names import ANY_HEART, may_matter, role_of_name
from appliance.files.roles import HEARTS
from appliance.files.times import TimeColumn

RATE_NAMES = ("fs", "rate", "ratehz", "hz", "samplerate", "sampleratehz", "samplingrate", "samplingfrequency", "sfreq")
RATES_HZ = (0.1, 1000)
MAX_DEPTH, MAX_MATRIX_COLUMNS, MAX_NAMED = 4, 64, 4
MOST_FETUSES = 2

Group = tuple[str, ...]


@dataclass(frozen=True)
class Named:
    group: Group
    name: str
    values: Floats

    @property
    def path(self) -> str:
        return "/".join((*self.group, self.name))

    @property
    def label(self) -> str:
        """With its group's name, if only that says whose it is, as in maternal/hr."""
        longer = "/".join((*self.group[-1:], self.name))
        return longer if role_of_name(self.name) in (None, ANY_HEART) and role_of_name(longer) else self.name

    def lies_in(self, group: Group) -> bool:
        return self.group[: len(group)] == group


def named_arrays(content: object) -> list[Named]:
    return list(_arrays((), content, 0))


def stated_rate_hz(named: list[Named], signal: Named) -> float | None:
    """Of the numbers that are named as a rate, the one that stands nearest to the signal."""
    rates = [each for each in named if len(each.values) == 1 and plain_name(each.name) in RATE_NAMES]
    nearest = max(rates, key=lambda each: (signal.lies_in(each.group), len(each.group)), default=None)
    return None if nearest is None else float(nearest.values[0])


def columns_of(content: object, hints: Hints) -> Columns:
    """The arrays that are as long as the fetal rate, or else the longest."""
    named = _of_one_recording(named_arrays(content), hints)
    wanted = {plain_name(name) for _, name in hints.columns}
    chosen = [each for each in named for role, name in hints.columns if role == "fhr" and _is_called(each, name)]
    fetal = chosen or [each for each in named if role_of_name(each.label) == "fhr" and len(each.values) > 1]
    signal = fetal[0] if fetal else max(named, key=lambda each: len(each.values), default=None)
    if signal is None or (count := len(signal.values)) < 2:
        raise NoTrace("it holds no array of samples")
    rate_hz = stated_rate_hz(named, signal)
    if rate_hz is not None and not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise ValueError(f"it gives {rate_hz:g} samples a second, which no CTG has")
    whole = [each for each in named if len(each.values) == count]
    labels = [each.label for each in whole]
    names = [_column_name(each, labels, wanted) for each in whole]
    table = Columns([Column(names[at], at + 1, each.values) for at, each in enumerate(whole)], rate_hz)
    table.time_has_unit = any(TimeColumn(name).has_unit for name in names if role_of_name(name) == "time")
    for each in named:
        role = role_of_name(each.label)
        advice = may_matter(each.name) or may_matter(role or "")
        if 1 < len(each.values) != count and (role or advice):
            words = f"has {len(each.values)} values where the fetal rate has {count}, and is not used"
            table.warnings.append(f"{each.path!r} {words}")
        elif advice and (len(each.values) == 1 or role == "weeks"):
            table.warnings.append(f"{each.path!r} is not used: {advice}")
    return table


def _column_name(array: Named, labels: list[str], wanted: set[str]) -> str:
    """As the user has called it. Otherwise its label, or its whole path where the label is unclear."""
    is_unclear = labels.count(array.label) > 1 and role_of_name(array.label) in (None, ANY_HEART)
    if is_unclear or plain_name(array.path) in wanted:
        return array.path
    return array.name if plain_name(array.name) in wanted else array.label


def _is_called(array: Named, name: str) -> bool:
    return plain_name(name) in (plain_name(array.path), plain_name(array.name))


def _of_one_recording(named: list[Named], hints: Hints) -> list[Named]:
    """Fetal rates in different groups are different recordings, unless the user says otherwise."""
    fetal = [each for each in named if role_of_name(each.label) == "fhr" and len(each.values) > 1]
    groups = {each.group for each in fetal}
    if len(groups) < 2 or any(role == "fhr" and name.isdecimal() for role, name in hints.columns):
        return named
    wanted = {plain_name(name) for _, name in hints.columns}
    picked = [each for each in named if plain_name(each.path) in wanted]
    kept = {each.group for each in picked}
    if not kept & groups:
        listed = ", ".join(each.path for each in fetal[:MAX_NAMED]) + ", ..." * (len(fetal) > MAX_NAMED)
        raise ValueError(f"it holds {len(groups)} recordings ({listed}): pick one with --column fhr={fetal[0].path}")
    others = [group for group in groups - kept if not any(each.lies_in(group) for each in picked)]
    return [each for each in named if not any(map(each.lies_in, others))]


def _arrays(path: Group, content: Any, depth: int) -> Iterator[Named]:
    if depth > MAX_DEPTH:
        return
    if isinstance(content, np.ndarray) and content.dtype.names:
        content = {field: content[field] for field in content.dtype.names}
    if isinstance(content, list) and content and all(isinstance(row, Mapping) for row in content):
        content = _of_records(content)
    if isinstance(content, Mapping):
        yield from _of_mapping(path, content, depth)
        return
    group, name = path[:-1], path[-1] if path else ""
    values = _as_numbers(name, content)
    if values is None and isinstance(content, list | str) and content:
        values = _instead_of_text(name, content)
    if values is not None and values.ndim <= 1:
        yield Named(group, name, values.reshape(-1))
    elif values is not None and values.ndim == 2:
        rows = values if len(values) < len(values.T) else values.T
        if role_of_name(name) and len(rows) > MOST_FETUSES:
            yield from (Named((*group, f"recording {at}"), name, row) for at, row in enumerate(rows, 1))
        elif len(rows) <= MAX_MATRIX_COLUMNS:
            yield from (Named(group, name and f"{name} {at}", row) for at, row in enumerate(rows, 1))


def _of_records(records: list[Mapping[Any, Any]]) -> dict[Any, Any]:
    """Each is a row of a table, unless it holds samples of its own."""
    if any(isinstance(value, list | np.ndarray) and role_of_name(str(key)) for key, value in records[0].items()):
        return {f"recording {at}": record for at, record in enumerate(records, 1)}
    return {
        key: [record.get(key) for record in records]
        for key in list(dict.fromkeys(key for record in records for key in record))[:MAX_MATRIX_COLUMNS]
    }


def _of_mapping(path: Group, content: Mapping[Any, Any], depth: int) -> Iterator[Named]:
    if content and all(str(key).isdecimal() for key in content):  # a column as pandas writes it
        yield from _arrays(path, list(content.values()), depth + 1)
        return
    names, rows = content.get("columns"), content.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        content = {**content, "data": dict(zip(map(str, names), map(list, zip(*rows, strict=False)), strict=False))}
    for key, value in content.items():
        yield from _arrays((*path, str(key)), value, depth + 1)


def _instead_of_text(name: str, content: list[Any] | str) -> Floats | None:
    """A signal with a word in it is refused, as in a table. Anything else that may matter stays, to be warned of."""
    role = role_of_name(name)
    if (
        isinstance(content, list)
        and role == "movement"
        and all(str(each).lower() in {*TRUTH, *MISSING} for each in content)
    ):
        return np.array([TRUTH.get(str(each).lower(), 0.0) for each in content])
    if isinstance(content, list) and role in (*HEARTS, ANY_HEART, "toco"):
        words = (
            at for at, each in enumerate(content) if str(each).lower() not in MISSING and not is_numeric([str(each)])
        )
        if (at := next(words, None)) is not None:
            raise ValueError(f"value {at + 1} of {name!r}: {str(content[at])[:40]!r} is not a number")
    return np.array([np.nan]) if may_matter(name) or role == "movement" else None


def _as_numbers(name: str, content: Any) -> Floats | None:
    with suppress(ValueError, TypeError, OverflowError):
        # As objects, since NumPy would make every text as long as the longest.
        array = np.squeeze(content if isinstance(content, np.ndarray) else np.array(content, object))
        if role_of_name(name) == "time" and array.size:
            clock = TimeColumn(name)
            return clock.mended(np.array([clock.seconds(str(each)) for each in array.ravel().tolist()]))
        if array.dtype.kind in "OU":
            cells = [each if isinstance(each, int | float) else number(str(each)) for each in array.ravel().tolist()]
            array = np.array(cells, float).reshape(array.shape)
        if array.dtype.kind in "fiub" and array.size:
            return np.where(np.isfinite(array), array, np.nan).astype(float, copy=False)
    return None
