"""Any ECG file to blocks of microvolts, so that memory does not grow with the file."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import inf
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.errors import cause_of
from appliance.files import wfdb_records
from appliance.files.limits import blaming, check_file
from appliance.files.tables import Table, is_numeric, number, open_table, plain_name
from appliance.files.times import TimeColumn, is_time_name

BLOCK_S = 120
BLOCK_ROWS = 20_000
MICROVOLTS_PER_UNIT = {"v": 1e6, "mv": 1e3}
LEAD_NAME = re.compile(r"(?:f?ecg|ekg|lead|direct|scalp|microvolts?|signal|value|ch|channel)?\d?(?:uv|mv)?")
COUNTER_NAMES = ("", "counter", "index", "sample", "n", "unnamed0")
MAX_GAP_S = 3600


@dataclass(frozen=True)
class Ecg:
    """`blocks()` gives rows of the chosen lead and, where the file has it, the next. NaN is a lost sample."""

    rate_hz: float
    channel: str
    blocks: Callable[[], Iterator[Floats]]
    warnings: tuple[str, ...] = ()


def open_ecg(path: Path, channel: str | None = None, rate_hz: float | None = None) -> Ecg:
    with blaming(path):
        found = wfdb_records.header_of_bare_name(path)
        check_file(found, max_bytes=inf)
        if found.suffix.lower() == ".edf":
            ecg = _open_edf(found, channel)
        elif found.suffix.lower() in wfdb_records.SUFFIXES:
            ecg = _open_wfdb(found, channel)
        else:
            ecg = _open_table(found, channel, rate_hz)

    def blocks() -> Iterator[Floats]:
        with blaming(path):
            yield from ecg.blocks()

    return Ecg(rate_hz or ecg.rate_hz, ecg.channel, blocks, ecg.warnings)


def _leads(names: list[str], channel: str | None) -> list[int]:
    """Channels are numbered from 1."""
    plain = [plain_name(name) for name in names]
    if not names:
        raise ValueError("it holds no signal")
    if channel is None:
        first = 0
    elif channel.isdecimal() and 1 <= int(channel) <= len(names):
        first = int(channel) - 1
    elif plain_name(channel) in plain:
        first = plain.index(plain_name(channel))
    else:
        listed = ", ".join(f"{place} {name}".strip() for place, name in enumerate(names, 1))
        raise ValueError(f"it has no channel {channel!r}; for --channel there are: {listed}")
    return list(range(first, min(first + 2, len(names))))


def _open_edf(path: Path, channel: str | None) -> Ecg:
    import edfio

    def load() -> edfio.Edf:
        with warnings.catch_warnings(action="ignore"):
            return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")

    try:
        with path.open("rb") as file:
            promised = int(file.read(244)[236:])  # records, by the header
        edf = load()
        labels, seconds, records = list(edf.labels), edf.duration, edf.num_data_records
        continuous = not edf.reserved.startswith("EDF+D") or edf.is_continuous
    except OSError:
        raise
    except Exception as error:  # edfio raises whatever parsing the header as numbers does
        raise ValueError("it is not an EDF file, or its header is cut short") from error
    if not continuous or seconds <= 0:
        raise ValueError("it holds no samples" if continuous else "it is EDF+D with breaks in time, which is not read")
    leads = _leads(labels, channel)
    rate_hz = edf.signals[leads[0]].sampling_frequency
    leads = [lead for lead in leads if edf.signals[lead].sampling_frequency == rate_hz]
    scales = [MICROVOLTS_PER_UNIT.get(edf.signals[lead].physical_dimension.lower(), 1) for lead in leads]

    def blocks() -> Iterator[Floats]:
        for start_s in np.arange(0, seconds, BLOCK_S).tolist():
            signals = load().signals  # afresh, or the pages of the mapped file would add up
            with warnings.catch_warnings(action="ignore"):
                parts = [signals[lead].get_data_slice(start_s, min(start_s + BLOCK_S, seconds)) for lead in leads]
            yield np.column_stack(parts) * scales

    cut = (f"the file is cut short: it holds {records} of {promised} records",) if records < promised else ()
    return Ecg(rate_hz, labels[leads[0]], blocks, cut)


def _open_wfdb(path: Path, channel: str | None) -> Ecg:
    record = wfdb_records.Record(path)
    leads = _leads(record.channels, channel)
    scales = [MICROVOLTS_PER_UNIT.get(record.units[lead].lower(), 1) for lead in leads]
    step = 2 * round(BLOCK_S * record.rate_hz / 2)

    def blocks() -> Iterator[Floats]:
        for start in range(0, record.count, step):
            yield record.read(start, min(start + step, record.count))[:, leads] * scales

    return Ecg(record.rate_hz, record.channels[leads[0]], blocks, record.warnings)


def _open_table(path: Path, channel: str | None, rate_hz: float | None) -> Ecg:
    def known(cells: list[str]) -> int:
        names = [cell for cell in cells if plain_name(cell) and not is_numeric([cell])]
        return sum(is_time_name(name) or bool(LEAD_NAME.fullmatch(plain_name(name))) for name in names)

    table = open_table(path, known)
    start = list(islice(table.rows, BLOCK_ROWS))
    if not start:
        raise ValueError("it holds no samples")
    header = table.header or [f"column {place + 1}" for place in range(len(start[0][1]))]
    time_at = next((place for place, name in enumerate(header) if is_time_name(name)), None)
    places = [at for at, name in enumerate(header) if not is_time_name(name) and plain_name(name) not in COUNTER_NAMES]
    if table.header is None and len(places) > 1 and _counts_up([cells[0] for _, cells in start[:50]]):
        del places[0]
    leads = [places[lead] for lead in _leads([header[place] for place in places], channel)]
    scales = [1000 if plain_name(header[lead]).endswith("mv") else 1 for lead in leads]
    if rate_hz:
        time_at = None
    elif time_at is None:
        raise ValueError("it has no time column: give its samples a second with --rate")
    else:
        rate_hz = _rate_hz(next(_table_blocks(Table(header, iter(start)), [], time_at))[:, 0])

    def blocks() -> Iterator[Floats]:
        parts = _table_blocks(open_table(path, known), leads, time_at)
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
            except (ValueError, IndexError) as error:
                raise ValueError(f"line {line} is not a row of numbers: {cause_of(error)[:80]}") from error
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
