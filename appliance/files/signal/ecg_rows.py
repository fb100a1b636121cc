"""The rows of one ECG recording in a table or in arrays, oldest first, and which columns are which."""

import pickle
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from appliance.files.columns.board_headers import BoardHeader, read_board_header
from appliance.files.columns.cells import is_value, plain_name
from appliance.files.columns.columns import Columns, joined
from appliance.files.columns.named_arrays import named_arrays, none_found, stated_rate_hz
from appliance.files.columns.names import is_counter_name, role_of_name
from appliance.files.columns.rows import Body
from appliance.files.columns.tables import open_table
from appliance.files.containers import nested
from appliance.files.containers.kinds import Source
from appliance.files.containers.workbooks import WORKBOOK_SUFFIXES
from appliance.files.roles import recordings
from appliance.files.roles.leads import LEAD_NAME, Choice
from appliance.files.roles.looks import is_counter
from appliance.files.timeline.stamps import is_newest_first

FEWEST_SAMPLES = 100
BLOCK_ROWS, PARSED_TOGETHER = 20_000, 10  # the first is fitted to find the rate
NO_LEAD = re.compile(r"timestamp.*|(?:accel|analog|digital)channel\d*")  # clocks, and the boards' other inputs
UNIT = re.compile(r"[num]?v|(?:micro|milli)?volts|s|sec|seconds|ms|hhmmss(?:mmm)?|")


@dataclass(frozen=True)
class Rows:
    """Its columns are given by their places."""

    read: Callable[[list[str]], Iterator[Columns]]  # as they stand in the file; it adds its warnings to the list
    leads: list[int]
    counters: list[int]  # that may be one
    time: int | None
    rate_hz: float | None
    channel: str | None  # as the user gave it, which may name a recording

    def blocks(self, warnings: list[str]) -> Iterator[Columns]:
        blocks = self._of_one_recording(self.read(warnings), warnings)
        if (first := next(blocks, None)) is None:
            raise ValueError(f"it has no recording for --channel {self.channel!r}")
        if not self.time or not is_newest_first(first.at(self.time).values):
            yield from chain([first], blocks)
            return
        with tempfile.TemporaryFile() as spool:  # to turn the rows round without holding them all
            starts = []
            for block in chain([first], blocks):
                starts.append(spool.tell())
                pickle.dump(block.rows(slice(None, None, -1)), spool)
            for start in reversed(starts):
                spool.seek(start)
                yield pickle.load(spool)

    def _of_one_recording(self, blocks: Iterator[Columns], warnings: list[str]) -> Iterator[Columns]:
        first, above = next(blocks), ""
        if (column := recordings.naming_column(first)) is None:
            yield from chain([first], blocks)
            return
        wanted = (self.channel or "").rpartition("/")[0] or column.words[0]
        for block in chain([first], blocks):
            column = block.at(column.place)
            if len(rows := recordings.rows_of(column, wanted, above)):
                yield block.rows(rows)
            filled = column.values[~np.isnan(column.values)]
            above = column.words[int(filled[-1])] if len(filled) else above
        if len(column.words) > 1 and "/" not in (self.channel or ""):
            warnings.append(_another(wanted, f"{column.words[1]}/{first.at(self.leads[0]).label}"))


def _another(read: str, other: str) -> str:
    return f"it holds several recordings, and {read!r} is read: pick another with --channel {other!r}"


def rows_of_arrays(source: Source, choice: Choice, rate_hz: float | None) -> Rows:
    named = list(named_arrays(nested.load(source.path, source.warnings, role_of_name)))
    series = dict(enumerate((each for each in named if len(each) >= FEWEST_SAMPLES), 1))
    roles = {place: role_of_name(each.column.name) for place, each in series.items()}
    counters = [
        at for at in series if roles[at] not in ("time", "recording") and is_counter(series[at].column.values[:5000])
    ]
    signals = [at for at in series if roles[at] not in ("time", "recording") and at not in counters]
    if not signals:
        raise ValueError(none_found(named))
    names = {at: series[at].path or f"column {number}" for number, at in enumerate(signals, 1)}
    leads = _leads(names, choice, "recording" in roles.values())
    first = series[leads[0]]
    if choice.channel is None and (others := [names[at] for at in signals if series[at].group != first.group]):
        source.warnings.append(_another(first.path, others[0]))
    beside = [at for at, each in series.items() if first.lies_in(each.group) and len(each) == len(first)]
    table = Columns([series[at].as_column(names.get(at, series[at].column.name), at) for at in beside])

    def read(_: list[str]) -> Iterator[Columns]:
        for start in range(0, len(table), BLOCK_ROWS):
            rows = np.arange(start, min(start + BLOCK_ROWS, len(table)))
            yield replace(table.rows(rows), lines=rows + 1)

    time = None if rate_hz else next((at for at in beside if roles[at] == "time"), None)
    leads = [at for at in leads if at in beside and series[at].group == first.group]
    counters = [at for at in counters if at in beside]
    return Rows(read, leads, counters, time, rate_hz or stated_rate_hz(named, first), choice.channel)


def rows_of_table(source: Source, choice: Choice, rate_hz: float | None) -> Rows:
    """Without names, the first column is no lead if a board wrote the file, or if it counts or rises."""
    path = source.path
    board = BoardHeader() if path.suffix.lower() in WORKBOOK_SUFFIXES else read_board_header(path)
    body, rate_hz = Body(table := open_table(path, _known_names), board.names), rate_hz or board.rate_hz
    source.warnings += table.warnings
    if not body.sample:
        raise ValueError("it holds no samples")
    named = dict(enumerate(body.names, 1))
    roles = {place: role_of_name(name) for place, name in named.items()}
    counters = [at for at, name in named.items() if any(body.names) and is_counter_name(name)]
    places = [at for at in named if roles[at] not in ("time", "recording") and at not in counters]
    places = [at for at in places if not NO_LEAD.fullmatch(plain_name(named[at]))]
    if not any(body.names) and len(places) > 1:
        first = body.sampled(1)[0]
        if board.rate_hz or is_counter(first) or np.isfinite(first).sum() < 3 or (np.diff(first[:50]) > 0).all():
            counters.append(places.pop(0))
    names = {at: named[at] or f"column {at}" for at in places}
    lead, *others = _leads(names, choice, "recording" in roles.values(), board.ecg_name)
    others = [
        at for at in others for values, is_word in [body.sampled(at)] if np.isfinite(values).any() > is_word.any()
    ]
    time = None if rate_hz else next((at for at in named if roles[at] == "time"), None)
    wanted: dict[int, str | None] = {at: roles[at] for at in named if roles[at] == "recording" or at == time}
    wanted |= dict.fromkeys(others + counters) | {lead: "lead"}

    def read(warnings: list[str]) -> Iterator[Columns]:
        parsed = Body(open_table(path, _known_names), board.names).blocks(wanted, warnings, is_ragged=True)
        while blocks := list(islice(parsed, PARSED_TOGETHER)):
            yield joined(blocks)

    return Rows(read, [lead, *others], counters, time, rate_hz, choice.channel)


def _leads(names: dict[int, str], choice: Choice, has_recordings: bool, stated: str | None = None) -> list[int]:
    if has_recordings and choice.channel and choice.channel not in names.values():
        choice = replace(choice, channel=choice.channel.rpartition("/")[2])
    return [list(names)[at] for at in choice.leads(list(names.values()), stated)]


def _known_names(cells: list[str]) -> int:
    plain = [plain_name(cell) for cell in cells]
    is_units = all(map(UNIT.fullmatch, plain)) and any(name.endswith("v") for name in plain) and len(plain) > 1
    if not cells or is_units or cells[0].startswith(("#", "%")):
        return 0
    names = [cell for cell, name in zip(cells, plain, strict=True) if re.search("[a-z]", name) and not is_value(cell)]
    return sum(
        role_of_name(name) in ("time", "counter") or bool(LEAD_NAME.fullmatch(plain_name(name))) for name in names
    )
