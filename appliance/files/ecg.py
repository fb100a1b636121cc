"""Any ECG file to blocks of microvolts, so that memory does not grow with the file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, inf
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files import wfdb_records
from appliance.files.ecg_source import Ecg, chosen_leads
from appliance.files.ecg_table import open_ecg_table
from appliance.files.limits import blaming, check_file

BLOCK_S = 120
MICROVOLTS_PER_UNIT = {"v": 1e6, "mv": 1e3}


def open_ecg(path: Path, channel: str | None = None, rate_hz: float | None = None) -> Ecg:
    with blaming(path):
        found = wfdb_records.header_of_bare_name(path)
        check_file(found, max_bytes=inf)
        if found.suffix.lower() == ".edf":
            ecg = _open_edf(found, channel)
        elif found.suffix.lower() in wfdb_records.SUFFIXES:
            ecg = _open_wfdb(found, channel)
        else:
            ecg = open_ecg_table(found, channel, rate_hz)

    def blocks() -> Iterator[Floats]:
        with blaming(path):
            yield from ecg.blocks()

    return Ecg(rate_hz or ecg.rate_hz, ecg.channel, blocks, ecg.warnings)


@contextmanager
def _reading_edf() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except OSError:
        raise
    except Exception as error:  # edfio raises whatever using the header as numbers does
        raise ValueError("it is not an EDF file, or its header is damaged or cut short") from error


def _open_edf(path: Path, channel: str | None) -> Ecg:
    import edfio

    def load() -> edfio.Edf:
        return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")

    with _reading_edf():
        with path.open("rb") as file:
            promised = int(file.read(244)[236:])  # records, by the header
        edf = load()
        labels, seconds, records = list(edf.labels), edf.duration, edf.num_data_records
        continuous = not edf.reserved.startswith("EDF+D") or edf.is_continuous
    if not continuous:
        raise ValueError("it is EDF+D with breaks in time, which is not read")
    leads = chosen_leads(labels, channel)
    rate_hz = edf.signals[leads[0]].sampling_frequency
    if not (0 < seconds < inf and rate_hz > 0):
        raise ValueError("it holds no samples")
    leads = [lead for lead in leads if edf.signals[lead].sampling_frequency == rate_hz]
    scales = [MICROVOLTS_PER_UNIT.get(edf.signals[lead].physical_dimension.lower(), 1) for lead in leads]

    def blocks() -> Iterator[Floats]:
        for start_s in range(0, ceil(seconds), BLOCK_S):
            with _reading_edf():
                signals = load().signals  # afresh, or the pages of the mapped file would add up
                parts = [signals[lead].get_data_slice(start_s, min(start_s + BLOCK_S, seconds)) for lead in leads]
            yield np.column_stack(parts) * scales

    cut = (f"the file is cut short: it holds {records} of {promised} records",) if records < promised else ()
    return Ecg(rate_hz, labels[leads[0]], blocks, cut)


def _open_wfdb(path: Path, channel: str | None) -> Ecg:
    record = wfdb_records.Record(path)
    leads = chosen_leads(record.channels, channel)
    scales = [MICROVOLTS_PER_UNIT.get(record.units[lead].lower(), 1) for lead in leads]
    step = 2 * round(BLOCK_S * record.rate_hz / 2)

    def blocks() -> Iterator[Floats]:
        for start in range(0, record.count, step):
            yield record.read(start, min(start + step, record.count))[:, leads] * scales

    return Ecg(record.rate_hz, record.channels[leads[0]], blocks, record.warnings)
