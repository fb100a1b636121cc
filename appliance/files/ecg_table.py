"""A table of ECG samples, read a block at a time."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from math import isnan
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files.board_headers import BoardHeader, read_board_header
from appliance.files.ecg_source import Choice, Ecg, microvolts_per
from appliance.files.tables import WORKBOOK_SUFFIXES, Row, Table, is_numeric, number, open_table, plain_name
from appliance.files.times import TimeColumn, is_time_name

BLOCK_ROWS = 20_000
LEAD_NAME = re.compile(
    r"(?:[af]?ecg|ekg|lead|direct|scalp|abdomen|microvolts?|signal|value|ch|(?:exg)?channel)?\d?(?:[um]?v)?"
)
# Counters, clocks and the boards' other inputs.
NO_LEAD = re.compile(
    r"|counter|(?:sample)?index|sample(?:number)?|n|nseq|unnamed0|timestamp.*|(?:accel|analog|digital)channel\d*"
)
DIGITAL_PIN = re.compile(r"[io]\d")
MAX_GAP_S = 3600
ROUNDING_S, ROUGH_STEPS, WHOLE_RATE_SHARE = 0.001, 8, 3e-4
UNIT = re.compile(r"[num]?v|(?:micro|milli)?volts|s|sec|seconds|ms|hhmmss(?:mmm)?|")


def open_ecg_table(path: Path, choice: Choice, rate_hz: float | None) -> Ecg:
    table, units = _open(path)
    board = BoardHeader() if path.suffix.lower() in WORKBOOK_SUFFIXES else read_board_header(path)
    start = list(islice(table.rows, BLOCK_ROWS))
    names = board.names or table.header
    header = names or [f"column {place + 1}" for place in range(len(start[0][1]))]
    units += [""] * len(header)
    time_at = next((place for place, name in enumerate(header) if is_time_name(name)), None)
    leads = _lead_places(header, start, choice, may_be_counted=names is None, by_board=bool(board.rate_hz))
    scales = [microvolts_per(units[lead] or _unit_in(header[lead])) for lead in leads]
    time_name = "" if time_at is None else header[time_at]
    if time_at is not None and is_time_name(units[time_at]):
        time_name = units[time_at]
    if rate_hz := rate_hz or board.rate_hz:
        time_at = None
    elif time_at is None:
        raise ValueError("it has no time column: give its samples a second with --rate")
    else:
        rate_hz = _rate_hz(next(_table_blocks(Table(header, iter(start)), [], time_at, time_name))[:, 0])

    def blocks() -> Iterator[Floats]:
        parts = _table_blocks(_open(path)[0], leads, time_at, time_name)
        for block in parts if time_at is None else _with_gaps(parts, rate_hz):
            yield block * scales

    return Ecg(rate_hz, choice.label([header[lead] for lead in leads]), blocks)


def _open(path: Path) -> tuple[Table, list[str]]:
    """With the row of units that may stand under the header."""
    table = open_table(path, _known_names)
    units: list[str] = []
    for line, cells in table.rows:
        if any(is_numeric([cell]) for cell in cells):
            return Table(table.header, chain([(line, cells)], table.rows)), units
        units = cells
    raise ValueError("it holds no samples")


def _known_names(cells: list[str]) -> int:
    if _is_units(cells) or cells[0].startswith(("#", "%")):
        return 0
    names = [cell for cell in cells if plain_name(cell) and not is_numeric([cell])]
    return sum(is_time_name(name) or bool(LEAD_NAME.fullmatch(plain_name(name))) for name in names)


def _lead_places(
    header: list[str], rows: list[Row], choice: Choice, *, may_be_counted: bool, by_board: bool
) -> list[int]:
    """Without names, the first column is a counter if a board wrote the file, or if it counts up."""

    def cells_at(place: int) -> list[str]:
        return [cells[place] for _, cells in rows if place < len(cells)]

    names = [plain_name(name) for name in header]
    places = [at for at, name in enumerate(header) if not is_time_name(name) and not NO_LEAD.fullmatch(names[at])]
    if may_be_counted and len(places) > 1 and (by_board or _counts_up(cells_at(0)[:50])):
        del places[0]
    default = next((at for at, place in enumerate(places) if not DIGITAL_PIN.fullmatch(names[place])), 0)
    first, *others = (places[lead] for lead in choice.leads([header[place] for place in places], default))
    return [first, *(place for place in others if is_numeric(cells_at(place)))]  # remarks are no further lead


def _is_units(cells: list[str]) -> bool:
    names = [plain_name(cell) for cell in cells]
    return all(map(UNIT.fullmatch, names)) and any(name.endswith("v") for name in names) and len(names) > 1


def _unit_in(name: str) -> str:
    match = re.search(r"(?:mv|[\W_]v)\W*$", name.lower())
    return match[0] if match else ""


def _counts_up(cells: list[str]) -> bool:
    return is_numeric(cells) and len(cells) > 2 and bool((np.diff([number(cell) for cell in cells]) > 0).all())


def _table_blocks(table: Table, leads: list[int], time_at: int | None, time_name: str) -> Iterator[Floats]:
    """The time, if there is one, is the last column."""
    clock = TimeColumn(time_name)
    while rows := list(islice(table.rows, BLOCK_ROWS)):
        block = []
        for line, cells in rows:
            try:
                values = [number(cells[lead] if lead < len(cells) else "") for lead in leads]
                block.append(values if time_at is None else [*values, clock.seconds(cells[time_at])])
            except (ValueError, IndexError):
                raise ValueError(f"line {line}: {' '.join(cells)[:40]!r} is not a row of numbers") from None
            if time_at is not None and isnan(block[-1][-1]):
                raise ValueError(f"line {line}: the time is missing")
        yield np.array(block)


def _rate_hz(times_s: Floats) -> float:
    """Times that were rounded to the millisecond step unevenly, so the rate is that of the whole runs between gaps."""
    steps_s = np.diff(times_s)
    if len(times_s) > 10 * ROUGH_STEPS:
        rough_s = float(np.median(np.diff(times_s[::ROUGH_STEPS]))) / ROUGH_STEPS
    else:
        rough_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    usual_s = steps_s[steps_s <= _longest_step_s(rough_s)]
    rises = len(usual_s) > 0 and usual_s.min() >= 0 and usual_s.mean() > 0
    # A time may repeat only where the samples come faster than the clock's last digit.
    if not rises or (usual_s.min() == 0 and rough_s > ROUNDING_S):
        raise ValueError("its times do not rise evenly: give its samples a second with --rate")
    rate_hz = 1 / float(usual_s.mean())
    whole_hz = max(round(rate_hz), 1)
    return whole_hz if abs(rate_hz / whole_hz - 1) < WHOLE_RATE_SHARE else rate_hz


def _longest_step_s(step_s: float) -> float:
    """That is no gap."""
    is_whole = abs(step_s / ROUNDING_S - round(step_s / ROUNDING_S)) < 0.01
    return 1.6 * step_s if is_whole else max(1.6 * step_s, step_s + ROUNDING_S)


def _with_gaps(blocks: Iterator[Floats], rate_hz: float) -> Iterator[Floats]:
    last_s = None
    for block in blocks:
        steps = np.diff(block[:, -1], prepend=block[0, -1] if last_s is None else last_s) * rate_hz
        last_s = block[-1, -1]
        if not 0 <= steps.min() <= steps.max() <= MAX_GAP_S * rate_hz:
            raise ValueError("its times run backwards or leap: ignore them with --rate")
        jumps = np.flatnonzero(steps > _longest_step_s(1 / rate_hz) * rate_hz)
        for part, jump in zip(np.split(block[:, :-1], jumps), [*jumps.tolist(), None], strict=True):
            yield part
            if jump is not None:
                yield np.full((round(steps[jump]) - 1, part.shape[1]), np.nan)
