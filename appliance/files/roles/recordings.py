"""Which recording is meant, where a file holds several: in groups of arrays, or told apart by a column."""

from collections.abc import Iterable

import numpy as np

from appliance.arrays import Indices, last_index
from appliance.files.columns.cells import plain_name
from appliance.files.columns.columns import Column, Columns, Hints, NoTrace
from appliance.files.columns.named_arrays import Named, none_found, stated_rate_hz
from appliance.files.columns.names import ANY_HEART, may_matter, role_of_name

MAX_NAMED = 4
FEWEST_ROWS_EACH, FEWEST_ROWS_AN_ID = 20, 600  # on average: otherwise the column numbers the rows or the packets
RATES_HZ = (0.1, 1000)


def several(paths: list[str], flag: str) -> str:
    listed = ", ".join(each[:60] for each in paths[:MAX_NAMED]) + ", ..." * (len(paths) > MAX_NAMED)
    return f"it holds {len(paths)} recordings ({listed}): pick one with {flag}{paths[0][:60]}"


def naming_column(table: Columns) -> Column | None:
    """Of those that name the rows' patient or recording, the one that tells most apart."""
    columns = [each for each in table.columns if role_of_name(each.name) == "recording"]
    fewest = {each: FEWEST_ROWS_AN_ID if plain_name(each.name) == "id" else FEWEST_ROWS_EACH for each in columns}
    columns = [each for each in columns if 0 < len(each.words) * fewest[each] <= len(table)]
    return max(columns, key=lambda each: len(each.words), default=None)


def picked_word(column: Column, wanted: Iterable[str]) -> str | None:
    """The user names a recording before a column, as in B/fhr."""
    return next((word for name in wanted for word in column.words if name.startswith(f"{word}/")), None)


def rows_of(column: Column, word: str, word_above: str = "") -> Indices:
    """A blank cell means the same as the one above it."""
    values = np.append(column.words.index(word_above or column.words[0]), column.values)
    is_its = values[last_index(~np.isnan(values))] == (column.words.index(word) if word in column.words else -1)
    return np.flatnonzero(is_its[1:])


def ctg_columns(named: list[Named], hints: Hints, warnings: list[str]) -> Columns:
    """The arrays of one recording that are as long as its fetal rate, or else the longest."""
    wanted = {plain_name(name) for _, name in hints.columns}
    named = _of_one_recording(named, hints, wanted)
    asked = {plain_name(name) for role, name in hints.columns if role == "fhr"}
    fetal = [each for each in named if asked & {plain_name(each.path), plain_name(each.column.name)}] or _fetal(named)
    signal = fetal[0] if fetal else max(named, key=len, default=None)
    if signal is None or (count := len(signal)) < 2:
        raise NoTrace(none_found(named))
    rate_hz = stated_rate_hz(named, signal)
    if rate_hz is not None and not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise ValueError(f"it gives {rate_hz:g} samples a second, which no CTG has")
    for each in named:
        role = role_of_name(each.label)
        advice = may_matter(each.column.name) or may_matter(role or "")
        if 1 < len(each) != count and (advice or role not in (None, "recording", "counter")):
            warnings.append(f"{each.path!r} has {len(each)} values where the fetal rate has {count}, and is not used")
        elif len(each) < 2 and (advice or (each.passed_over_as == "text" and role in ("fhr", "fhr2", "mhr"))):
            warnings.append(f"{each.path!r} is not used: {advice or 'it is text'}")
    whole = [each for each in named if len(each) == count]
    labels = [each.label for each in whole]
    return Columns([each.as_column(_name(each, labels, wanted), at) for at, each in enumerate(whole, 1)], rate_hz)


def _fetal(named: list[Named]) -> list[Named]:
    return [each for each in named if role_of_name(each.label) == "fhr" and len(each) > 1]


def _name(array: Named, labels: list[str], wanted: set[str]) -> str:
    """As the user has called it. Otherwise its label, or its whole path where the label is unclear."""
    is_unclear = labels.count(array.label) > 1 and role_of_name(array.label) in (None, ANY_HEART)
    if is_unclear or plain_name(array.path) in wanted:
        return array.path
    return array.column.name if plain_name(array.column.name) in wanted else array.label


def _of_one_recording(named: list[Named], hints: Hints, wanted: set[str]) -> list[Named]:
    """Fetal rates in different groups are different recordings, unless the user says otherwise."""
    paths = {each.group: each.path for each in reversed(_fetal(named))}
    if len(paths) < 2 or any(role == "fhr" and name.isdecimal() for role, name in hints.columns):
        return named
    picked = [each for each in named if plain_name(each.path) in wanted]
    if not any(each.group in paths for each in picked):
        raise ValueError(several(list(paths.values())[::-1], "--column fhr="))
    others = [group for group in paths if not any(each.lies_in(group) for each in picked)]
    return [each for each in named if not any(map(each.lies_in, others))]
