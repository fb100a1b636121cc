"""A table of ECG samples, read a block at a time."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice
from math import isnan
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files.ecg_source import Ecg, chosen_leads
from appliance.files.tables import Table, is_numeric, number, open_table, plain_name
from appliance.files.times import TimeColumn, is_time_name

BLOCK_ROWS = 20_000
LEAD_NAME = re.compile(r"(?:f?ecg|ekg|lead|direct|scalp|microvolts?|signal|value|ch|channel)?\d?(?:uv|mv)?")
COUNTER_NAMES = ("", "counter", "index", "sample", "n", "unnamed0")
MAX_GAP_S = 3600


def open_ecg_table(path: Path, channel: str | None, rate_hz: float | None) -> Ecg:
    def known(cells: list[str]) -> int:
        names = [cell for cell in cells if plain_name(cell) and not is_numeric([cell])]
        return sum(is_time_name(name) or bool(LEAD_NAME.fullmatch(plain_name(name))) for name in names)

    def opened() -> Table:
        """Without the row of units that may stand under the header."""
        table = open_table(path, known)
        return Table(table.header, dropwhile(lambda row: not any(is_numeric([cell]) for cell in row[1]), table.rows))

    table = opened()
    start = list(islice(table.rows, BLOCK_ROWS))
    if not start:
        raise ValueError("it holds no samples")
    header = table.header or [f"column {place + 1}" for place in range(len(start[0][1]))]
    time_at = next((place for place, name in enumerate(header) if is_time_name(name)), None)
    places = [at for at, name in enumerate(header) if not is_time_name(name) and plain_name(name) not in COUNTER_NAMES]
    if table.header is None and len(places) > 1 and _counts_up([cells[0] for _, cells in start[:50]]):
        del places[0]
    leads = [places[lead] for lead in chosen_leads([header[place] for place in places], channel)]
    if not all(is_numeric(cells[leads[-1] : leads[-1] + 1]) for _, cells in start):
        del leads[1:]  # a column of remarks is no second lead
    scales = [1000 if plain_name(header[lead]).endswith("mv") else 1 for lead in leads]
    if rate_hz:
        time_at = None
    elif time_at is None:
        raise ValueError("it has no time column: give its samples a second with --rate")
    else:
        rate_hz = _rate_hz(next(_table_blocks(Table(header, iter(start)), [], time_at))[:, 0])

    def blocks() -> Iterator[Floats]:
        parts = _table_blocks(opened(), leads, time_at)
        for block in parts if time_at is None else _with_gaps(parts, rate_hz):
            yield block * scales

    return Ecg(rate_hz, header[leads[0]], blocks)


def _counts_up(cells: list[str]) -> bool:
    return is_numeric(cells) and len(cells) > 2 and bool((np.diff([number(cell) for cell in cells]) > 0).all())


def _table_blocks(table: Table, leads: list[int], time_at: int | None) -> Iterator[Floats]:
    """The time, if there is one, is the last column."""
    clock = TimeColumn(table.header[time_at] if table.header and time_at is not None else "")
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
    steps_s = np.diff(times_s)
    usual_s = steps_s[steps_s <= 1.6 * np.median(steps_s)] if len(steps_s) else steps_s
    if not len(usual_s) or not usual_s.min() > 0:
        raise ValueError("its times do not rise evenly: give its samples a second with --rate")
    rate_hz = 1 / float(usual_s.mean())
    return round(rate_hz) if abs(rate_hz - round(rate_hz)) < 0.05 else rate_hz


def _with_gaps(blocks: Iterator[Floats], rate_hz: float) -> Iterator[Floats]:
    last_s = None
    for block in blocks:
        steps = np.diff(block[:, -1], prepend=block[0, -1] if last_s is None else last_s) * rate_hz
        last_s = block[-1, -1]
        if not 0 <= steps.min() <= steps.max() <= MAX_GAP_S * rate_hz:
            raise ValueError("its times run backwards or leap: ignore them with --rate")
        jumps = np.flatnonzero(steps > 1.75)
        for part, jump in zip(np.split(block[:, :-1], jumps), [*jumps.tolist(), None], strict=True):
            yield part
            if jump is not None:
                yield np.full((round(steps[jump]) - 1, part.shape[1]), np.nan)
