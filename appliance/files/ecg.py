"""Any ECG file to blocks of microvolts, so that memory does not grow with the file."""

from collections.abc import Iterator
from math import inf
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files import containers, edf, wfdb_records
from appliance.files.ecg_arrays import open_ecg_arrays
from appliance.files.ecg_source import Choice, Ecg, microvolts_per
from appliance.files.ecg_table import open_ecg_table
from appliance.files.limits import blaming, check_file


def open_ecg(path: Path, channel: str | None = None, rate_hz: float | None = None, *, abdominal: bool = False) -> Ecg:
    choice = Choice(channel, abdominal)
    with blaming(path):
        found = wfdb_records.header_of_bare_name(path)
        check_file(found, max_bytes=inf)
        if found.suffix.lower() in edf.SUFFIXES:
            ecg = _open_edf(found, choice)
        elif found.suffix.lower() in wfdb_records.SUFFIXES:
            ecg = _open_wfdb(found, choice)
        elif found.suffix.lower() in containers.READERS:
            ecg = open_ecg_arrays(found, choice, rate_hz)
        else:
            ecg = open_ecg_table(found, choice, rate_hz)

    def blocks() -> Iterator[Floats]:
        with blaming(path):
            yield from ecg.blocks()

    return Ecg(rate_hz or ecg.rate_hz, ecg.channel, blocks, ecg.warnings)


def _open_edf(path: Path, choice: Choice) -> Ecg:
    file = edf.EdfFile(path)
    leads = choice.leads(file.labels)
    rate_hz = file.rates_hz[leads[0]]
    leads = [lead for lead in leads if file.rates_hz[lead] == rate_hz]
    scales = [microvolts_per(file.units[lead]) for lead in leads]
    label = choice.label([file.labels[lead] for lead in leads])
    return Ecg(rate_hz, label, lambda: (block * scales for block in file.blocks(leads)), file.warnings)


def _open_wfdb(path: Path, choice: Choice) -> Ecg:
    record = wfdb_records.Record(path)
    leads = choice.leads(record.channels)
    rate_hz = record.rates_hz[leads[0]]
    leads = [lead for lead in leads if record.rates_hz[lead] == rate_hz]
    scales = [microvolts_per(record.units[lead]) for lead in leads]
    step = max(2 * round(edf.BLOCK_S * record.frame_hz / 2), 2)

    def blocks() -> Iterator[Floats]:
        for start in range(0, record.count, step):
            signals = record.read(start, min(start + step, record.count))
            yield np.column_stack([signals[lead] for lead in leads]) * scales

    return Ecg(rate_hz, choice.label([record.channels[lead] for lead in leads]), blocks, record.warnings)
