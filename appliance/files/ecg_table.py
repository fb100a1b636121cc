"""A table of ECG samples, read a block at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from math import isnan, nan
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files.board_headers import BoardHeader, read_board_header
from appliance.files.cells import is_numeric, is_value, number, plain_name
from appliance.files.clocks import is_counter, is_counter_name, is_index_name
from appliance.files.ecg_source import LEAD_NAME, Choice, Ecg, likeliest_lead, microvolts_per, unit_in
from appliance.files.ecg_timing import Block, in_their_places, rate_of
from appliance.files.tables import Table, open_table
from appliance.files.times import TimeColumn, is_time_name
from appliance.files.workbooks import WORKBOOK_SUFFIXES, Row

BLOCK_ROWS, PROBED_ROWS = 20_000, 300
# Clocks and the boards' other inputs.
NO_LEAD = re.compile(r"timestamp.*|(?:accel|analog|digital)channel\d*")
UNIT = re.compile(r"[num]?v|(?:micro|milli)?volts|s|sec|seconds|ms|hhmmss(?:mmm)?|")


@dataclass(frozen=True)
class _Layout:
    """Places count from 0."""

    leads: list[int]
    counter_at: int | None
    time_at: int | None = None
    time_name: str = ""


def open_ecg_table(path: Path, choice: Choice, rate_hz: float | None) -> Ecg:
    table, units = _open(path)
    board = BoardHeader() if path.suffix.lower() in WORKBOOK_SUFFIXES else read_board_header(path)
    start = list(islice(table.rows, BLOCK_ROWS))
    names = board.names or table.header
    header = names or [f"column {place + 1}" for place in range(len(start[0][1]))]
    units += [""] * len(header)
    layout = _layout(header, start[:PROBED_ROWS], choice, board, is_named=names is not None)
    scales = [microvolts_per(units[lead] or unit_in(header[lead])) for lead in layout.leads]
    if not (rate_hz := rate_hz or board.rate_hz):
        at = next((place for place, name in enumerate(header) if is_time_name(name)), None)
        if at is None:
            cause = "; ".join((*table.warnings, "it has no time column"))
            raise ValueError(f"{cause}: give its samples a second with --rate")
        layout = replace(layout, time_at=at, time_name=units[at] if is_time_name(units[at]) else header[at])
        rate_hz = rate_of(next(_blocks(iter(start), layout, [])))
    warnings = list(table.warnings)

    def blocks() -> Iterator[Floats]:
        del warnings[len(table.warnings) :]
        for block in in_their_places(_blocks(_open(path)[0].rows, layout, warnings), rate_hz, warnings):
            yield block * scales

    return Ecg(rate_hz, choice.label([header[lead] for lead in layout.leads]), blocks, warnings)


def _open(path: Path) -> tuple[Table, list[str]]:
    """With the row of units that may stand under the header."""
    table = open_table(path, _known_names)
    units: list[str] = []
    for line, cells in table.rows:
        if any(is_numeric([cell]) for cell in cells):
            return replace(table, rows=chain([(line, cells)], table.rows)), units
        units = cells
    raise ValueError("it holds no samples")


def _known_names(cells: list[str]) -> int:
    if not cells or _is_units(cells) or cells[0].startswith(("#", "%")):
        return 0
    names = [cell for cell in cells if re.search("[a-z]", plain_name(cell)) and not is_value(cell)]
    return sum(
        is_time_name(name) or is_counter_name(name) or bool(LEAD_NAME.fullmatch(plain_name(name))) for name in names
    )


def _is_units(cells: list[str]) -> bool:
    names = [plain_name(cell) for cell in cells]
    return all(map(UNIT.fullmatch, names)) and any(name.endswith("v") for name in names) and len(names) > 1


def _layout(header: list[str], rows: list[Row], choice: Choice, board: BoardHeader, *, is_named: bool) -> _Layout:
    """Without names, the first column is no lead if a board wrote the file, or if it counts or rises."""

    def values_at(place: int) -> Floats:
        cells = [cells[place] for _, cells in rows if place < len(cells)]
        return np.array([number(cell) for cell in cells if is_numeric([cell])])

    counters = [at for at, name in enumerate(header) if is_counter_name(name) or is_index_name(name)]
    places = [
        at
        for at, name in enumerate(header)
        if at not in counters and not is_time_name(name) and not NO_LEAD.fullmatch(plain_name(name))
    ]
    if not is_named and len(places) > 1:
        first = values_at(0)
        if board.rate_hz or is_counter(first) or len(first) < 3 or (np.diff(first[:50]) > 0).all():
            counters.append(places.pop(0))
    names = [header[place] for place in places]
    default = names.index(board.ecg_name) if board.ecg_name in names else likeliest_lead(names)
    lead, *others = (places[each] for each in choice.leads(names, default))
    others = [place for place in others if _holds_no_words(rows, place)]
    return _Layout([lead, *others], next((at for at in counters if is_counter(values_at(at))), None))


def _holds_no_words(rows: list[Row], place: int) -> bool:
    return is_numeric([cells[place] for _, cells in rows if place < len(cells)])


def _blocks(rows: Iterator[Row], layout: _Layout, warnings: list[str]) -> Iterator[Block]:
    """Words may stand under the data, but not within it."""
    clock, bad = TimeColumn(layout.time_name), ""
    while part := list(islice(rows, BLOCK_ROWS)):
        kept = []
        for line, cells in part:
            try:
                values = _values(cells, layout, clock)
            except (ValueError, IndexError):
                bad = bad or f"line {line}: {' '.join(cells)[:40]!r} is not a row of numbers"
                continue
            if bad:
                raise ValueError(bad)
            kept.append((line, *values))
        if kept:
            lines, times_s, counts, *leads = np.array(kept).T
            has_time, has_counter = layout.time_at is not None, layout.counter_at is not None
            yield Block(lines, np.column_stack(leads), times_s if has_time else None, counts if has_counter else None)
        elif len(part) == BLOCK_ROWS or part[0][0] < PROBED_ROWS:
            raise ValueError(bad)
    if bad:
        warnings.append(f"{bad}, so it and what follows are left out")


def _values(cells: list[str], layout: _Layout, clock: TimeColumn) -> list[float]:
    """The time, the count, and the leads."""
    time_s = 0.0 if layout.time_at is None else clock.seconds(cells[layout.time_at])
    count = 0.0 if layout.counter_at is None else number(cells[layout.counter_at])
    if isnan(time_s):
        raise ValueError
    first, *others = (cells[lead] if lead < len(cells) else "" for lead in layout.leads)
    return [time_s, count, number(first), *map(_number_or_nan, others)]


def _number_or_nan(cell: str) -> float:
    """A remark beside the first lead is no reason to stop."""
    try:
        return number(cell)
    except ValueError:
        return nan
