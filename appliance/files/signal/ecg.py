"""Any ECG file to blocks of microvolts, so that memory does not grow with the file."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files.columns.cells import plain_name
from appliance.files.containers.kinds import Source
from appliance.files.containers.limits import blaming
from appliance.files.roles.leads import Choice
from appliance.files.roles.looks import row_counter
from appliance.files.signal.ecg_rows import Rows, rows_of_arrays, rows_of_table
from appliance.files.timeline.clock import COMMON_HZ
from appliance.files.timeline.placing import Timeline

MICROVOLTS_PER_UNIT = {"v": 1e6, "volts": 1e6, "mv": 1e3, "millivolts": 1e3, "nv": 1e-3}
UNIT_IN_NAME = re.compile(r"(?:mv|[\W_]v)\W*$|$")
USUAL_HZ = (60, 21_000)  # with a third of its rows lost, the slowest seems slower still
ODD_SHARE = 0.015  # no board's clock is further off
BLOCK_S = 120


@dataclass(frozen=True)
class Ecg:
    """`blocks()` gives a row a sample and a column a lead. NaN is a lost sample."""

    rate_hz: float
    channel: str
    blocks: Callable[[], Iterator[Floats]]
    warnings: Sequence[str] = ()  # a table's are whole only once its blocks have been read


def open_ecg(
    path: Path,
    channel: str | None = None,
    rate_hz: float | None = None,
    *,
    abdominal: bool = False,
    adult: bool = False,
) -> Ecg:
    choice = Choice(channel, abdominal, adult)
    with blaming(path):
        source = Source(path, max_bytes=inf)
        if source.kind in ("edf", "wfdb"):
            ecg = _of_signals(source, choice)
        else:
            rows = (rows_of_arrays if source.kind == "arrays" else rows_of_table)(source, choice, rate_hz)
            ecg = _of_rows(rows, choice, source.warnings)

    def blocks(_kept_open: Source = source) -> Iterator[Floats]:
        with blaming(path):
            yield from ecg.blocks()

    return replace(ecg, rate_hz=rate_hz or ecg.rate_hz, blocks=blocks)


def _of_signals(source: Source, choice: Choice) -> Ecg:
    file = source.signals()
    fast = [name for name, rate_hz in zip(file.names, file.rates_hz, strict=True) if rate_hz >= USUAL_HZ[0]]
    is_first_slow = fast and file.rates_hz[0] < USUAL_HZ[0] and choice.channel is None
    leads = choice.leads(file.names, fast[choice.leads(fast)[0]] if is_first_slow else None)
    rate_hz = file.rates_hz[leads[0]]
    leads = [lead for lead in leads if file.rates_hz[lead] == rate_hz]
    scales = [MICROVOLTS_PER_UNIT.get(plain_name(file.units[lead]), 1) for lead in leads]
    label, warnings = choice.label([file.names[lead] for lead in leads]), (*source.warnings, *file.warnings)
    return Ecg(rate_hz, label, lambda: (block * scales for block in file.blocks(leads, BLOCK_S)), warnings)


def _of_rows(rows: Rows, choice: Choice, warnings: list[str]) -> Ecg:
    first = next(rows.blocks([]))
    counter = row_counter(first, rows.counters)
    try:
        timeline = Timeline(replace(first, rate_hz=rows.rate_hz), rows.time, counter, USUAL_HZ, warnings)
    except ValueError as error:  # what was odd about the table may be the cause
        raise ValueError("; ".join((*warnings, str(error)))) from error
    if (
        timeline.uses_times
        and timeline.rate_hz % 1
        and min(abs(timeline.rate_hz / hz - 1) for hz in COMMON_HZ) > ODD_SHARE
    ):
        warnings.append(
            f"its times give {timeline.rate_hz:.1f} samples a second, which is odd: rows may be lost unseen"
        )
    leads, known = [first.at(place) for place in rows.leads], len(warnings)
    units = [each.unit or "".join(UNIT_IN_NAME.findall(each.name.lower())) for each in leads]
    scales = [MICROVOLTS_PER_UNIT.get(plain_name(unit), 1) for unit in units]

    def blocks() -> Iterator[Floats]:
        del warnings[known:]
        for block, steps in timeline.steps(rows.blocks(warnings)):
            if len(ends := np.cumsum(steps[steps > 0].astype(int))):
                placed = np.full((ends[-1], len(leads)), np.nan)
                placed[ends - 1] = np.column_stack([block.at(place).values for place in rows.leads])[steps > 0] * scales
                yield placed

    return Ecg(timeline.rate_hz, choice.label([each.label for each in leads]), blocks, warnings)
