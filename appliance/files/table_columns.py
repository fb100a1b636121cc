"""Reads a text table or a workbook into columns. Only those that can matter are parsed, however wide it is."""

from array import array
from collections import defaultdict
from contextlib import suppress
from itertools import chain, islice
from math import isnan, nan
from pathlib import Path

import numpy as np

from appliance.files.columns import Column, Columns, Hints, NoTrace
from appliance.files.limits import MAX_SECONDS, check_duration
from appliance.files.names import role_of_name
from appliance.files.roles import chosen_places
from appliance.files.tables import WORKBOOK_SUFFIXES, Row, is_numeric, number, open_table, plain_name
from appliance.files.times import TimeColumn

TEXT_ROLES = ("weeks", "settings")
TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "x": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
MAX_ROWS = MAX_SECONDS * 4 + 1000
SAMPLE_ROWS, MAX_UNKNOWN_COLUMNS = 40, 24
MIN_UNNAMED_WIDTH = 3  # STVcalc's rows may have up to three values


def read_table_columns(path: Path, hints: Hints) -> tuple[Columns, dict[str, int]]:
    """With the places of the columns whose roles are settled."""
    _refuse_endless(path)
    wanted = {name for _, name in hints.columns if not name.isdecimal()}
    table = open_table(
        path, lambda cells: len(set(map(role_of_name, cells)) - {None}) + len(wanted.intersection(cells))
    )
    sample = list(islice(table.rows, SAMPLE_ROWS))
    if not sample and not table.header:
        raise NoTrace("no column of fetal heart rates was found: it needs a header such as time_s,fhr_bpm")
    names = table.header or [""] * max(MIN_UNNAMED_WIDTH, *(len(cells) for _, cells in sample))
    chosen = chosen_places(names, hints)
    roles = _roles_by_place(names, chosen)
    if "time" in roles.values():
        chosen["time"] = next(at + 1 for at, role in roles.items() if role == "time")
    text_places = {role: at for at, role in roles.items() if role in TEXT_ROLES}
    strict = {at: role for at, role in roles.items() if role not in TEXT_ROLES}
    lenient = _unknown_places(names, roles, sample)
    clock = TimeColumn(names[chosen["time"] - 1] if "time" in chosen else "")

    values, lines = array("d"), array("d")
    texts: dict[str, dict[int, str]] = defaultdict(dict)
    unreadable: list[tuple[int, str]] = []
    last_is_short = False
    for line, cells in chain(sample, table.rows):
        if any(cells[len(names) :]):
            raise ValueError(f"line {line} has more values than there are columns; with decimal commas, separate by ;")
        try:
            row = _numbers(cells, strict, lenient, clock)
        except ValueError as error:
            # Words may stand under the header (units) or under the data (a footer), but not within it.
            if cells != table.header and (lines or any(is_numeric([cell]) for cell in cells)):
                unreadable.append((line, str(error)))
            continue
        if unreadable:
            raise ValueError("line {}: {}".format(*unreadable[0]))
        for role, at in text_places.items():
            if at < len(cells) and cells[at]:
                texts[role][len(lines)] = cells[at]
        values.extend(row)
        lines.append(line)
        last_is_short = table.header is not None and len(cells) <= max(roles, default=0)
    if not lines:
        raise ValueError("line {}: {}".format(*unreadable[0]) if unreadable else "it holds no samples")

    warnings = [f"line {line} and after are left out: {cause}" for line, cause in unreadable[:1]]
    count = len(lines)
    if last_is_short and count > 1 and not _ends_its_last_line(path):
        count -= 1
        warnings.append(f"the file is cut short: line {int(lines[-1])} is left out")
    grid = np.frombuffer(values).reshape(len(lines), -1)[:count]
    by_place = dict(zip([*strict, *lenient], grid.T, strict=True))
    if "time" in chosen:
        by_place[chosen["time"] - 1] = clock.mended(by_place[chosen["time"] - 1])
    columns = [Column(names[at], at + 1, by_place[at]) for at in sorted(by_place)]
    return Columns(columns, None, clock.has_unit, np.frombuffer(lines)[:count], texts, warnings), chosen


def _roles_by_place(names: list[str], chosen: dict[str, int]) -> dict[int, str]:
    """From 0. A cell in one of these columns that cannot be read is an error."""
    roles = {place - 1: role for role, place in chosen.items()}
    for at, name in enumerate(names):
        role = role_of_name(name)
        if role and role not in roles.values():
            roles.setdefault(at, role)
    if "time" not in roles.values() and "date" in (plain := [plain_name(name) for name in names]):
        roles.setdefault(plain.index("date"), "time")
    if not any(names):
        roles = {**dict.fromkeys(range(min(len(names), MAX_UNKNOWN_COLUMNS)), "unnamed"), **roles}
    return roles


def _unknown_places(names: list[str], roles: dict[int, str], sample: list[Row]) -> list[int]:
    """The other columns that are looked at: all of a narrow table, and the likeliest of a wide one."""
    others = [at for at, name in enumerate(names) if at not in roles and role_of_name(name) != "time"]
    if len(others) <= MAX_UNKNOWN_COLUMNS:
        return others

    def promise(at: int) -> tuple[bool, int]:
        return role_of_name(names[at]) is not None, len({cells[at] for _, cells in sample if at < len(cells)})

    return sorted(others, key=promise, reverse=True)[:MAX_UNKNOWN_COLUMNS]


def _numbers(cells: list[str], strict: dict[int, str], lenient: list[int], clock: TimeColumn) -> list[float]:
    row = []
    for at, role in strict.items():
        cell = cells[at] if at < len(cells) else ""
        try:
            if role == "time":
                value = clock.seconds(cell)
            else:
                value = TRUTH[cell.lower()] if role == "movement" and cell.lower() in TRUTH else number(cell)
        except ValueError:
            raise ValueError(f"{cell[:40]!r} is not {'a time' if role == 'time' else 'a number'}") from None
        if role == "time" and isnan(value):
            raise ValueError("the time is missing")
        row.append(value)
    for at in lenient:
        row.append(nan)
        with suppress(ValueError, IndexError):
            row[-1] = number(cells[at])
    if not strict and all(map(isnan, row)):
        raise ValueError("it holds no number")
    return row


def _refuse_endless(path: Path) -> None:
    """Counting line ends takes a moment where reading the rows would take minutes."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        with path.open("rb") as file:
            rows = sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 20), b""))
        check_duration(MAX_SECONDS * rows / MAX_ROWS)


def _ends_its_last_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-min(4, path.stat().st_size), 2)
        return path.suffix.lower() in WORKBOOK_SUFFIXES or file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
