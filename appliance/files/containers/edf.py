"""EDF and BDF through edfio, with the slips of real headers mended and the breaks of EDF+D in their places."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from appliance.arrays import Floats
from appliance.files.containers.limits import check_duration

FIXED_HEADER_BYTES, SIGNAL_HEADER_BYTES = 256, 256
RESERVED, RECORD_COUNT, SIGNAL_COUNT = slice(192, 236), slice(236, 244), slice(252, 256)
LABEL_BYTES, SAMPLE_COUNTS_AT, SAMPLE_COUNT_BYTES = 16, 216, 8  # the second counts bytes for each signal
BDF_MARK = 0xFF


def is_header(start: bytes) -> bool:
    has_version = start[:8].rstrip(b" \0") in (b"0", b"\xffBIOSEMI")
    return has_version and b"\n" not in start and start[SIGNAL_COUNT].strip(b" \0").isdigit()


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except OSError:
        raise
    except Exception as error:  # edfio raises whatever using the header as numbers does
        raise ValueError("it is not an EDF file, or its header is damaged or cut short") from error


class EdfFile:
    gestation = None

    def __init__(self, path: Path) -> None:
        with _reading():
            with path.open("rb") as file:
                header = file.read(FIXED_HEADER_BYTES)
                header += file.read(SIGNAL_HEADER_BYTES * max(int(header[SIGNAL_COUNT].strip(b" \0")), 0))
            self._is_bdf = header[0] == BDF_MARK
            self._path = self._mended(path, header)
            edf = self._load()
            self.names: list[str] = list(edf.labels)
            self.units: list[str] = [signal.physical_dimension for signal in edf.signals]
            self.rates_hz: list[float] = [signal.sampling_frequency for signal in edf.signals]
            self._record_s, records = float(edf.data_record_duration), int(edf.num_data_records)
            promised = int(header[RECORD_COUNT].strip(b" \0"))
            has_breaks = header[RESERVED].startswith((b"EDF+D", b"BDF+D"))
            self._onsets_s = self._onsets(header, records) if has_breaks else np.arange(records) * self._record_s
        if not (records > 0 and 0 < self._record_s < inf and self.names and min(self.rates_hz) > 0):
            raise ValueError("it holds no samples")
        if not (np.diff(self._onsets_s) > self._record_s / 2).all():
            raise ValueError("its records overlap, or are out of order")
        self.seconds = float(self._onsets_s[-1]) + self._record_s
        if has_breaks:
            check_duration(self.seconds)
        cut = f"the file is cut short: it holds {records} of {promised} records"
        self.warnings = (cut,) if records < promised else ()

    def blocks(self, signals: list[int], block_s: float) -> Iterator[Floats]:
        """A column for each of these signals, which must share one rate. A break is NaN."""
        rate_hz, records_a_block = self.rates_hz[signals[0]], max(round(block_s / self._record_s), 1)
        breaks = np.flatnonzero(np.diff(self._onsets_s) > self._record_s + 0.5 / rate_hz) + 1
        firsts = sorted({*range(0, len(self._onsets_s), records_a_block), *breaks.tolist()})
        edf, given = None, 0
        for first, end in zip(firsts, [*firsts[1:], len(self._onsets_s)], strict=True):
            while (missing := min(round(self._onsets_s[first] * rate_hz) - given, round(block_s * rate_hz))) > 0:
                given += missing
                yield np.full((missing, len(signals)), np.nan)
            with _reading():
                # Afresh, or the pages of the mapped file would add up. BDF is never mapped, and is read once.
                edf = edf if self._is_bdf and edf else self._load()
                times_s = (first * self._record_s, end * self._record_s)
                block = np.column_stack([edf.signals[each].get_data_slice(*times_s) for each in signals])
            given += len(block)
            yield block

    def _load(self) -> Any:
        import edfio

        if self._is_bdf:
            return edfio.read_bdf(self._path, header_encoding="latin-1")
        return edfio.read_edf(self._path, lazy_load_data=True, header_encoding="latin-1")

    def _mended(self, path: Path, header: bytes) -> Path:
        """Some writers pad with NULs, or use a decimal comma. The library is then given a mended copy."""
        mended = re.sub(rb"(?<=\d),(?=\d)", b".", header.replace(b"\0", b" "))
        if mended == header:
            return path
        self._copy = tempfile.NamedTemporaryFile(suffix=path.suffix)  # noqa: SIM115 - it lives as long as this does
        with path.open("rb") as original:
            original.seek(len(header))
            self._copy.write(mended)
            shutil.copyfileobj(original, self._copy)
        self._copy.flush()
        return Path(self._copy.name)

    def _onsets(self, header: bytes, records: int) -> Floats:
        """Each record's first annotation is its time. The library keeps those to itself."""
        count, fields = int(header[SIGNAL_COUNT].strip(b" \0")), header[FIXED_HEADER_BYTES:].replace(b"\0", b" ")
        labels = [fields[LABEL_BYTES * at :][:LABEL_BYTES].strip() for at in range(count)]
        sizes = [
            int(fields[SAMPLE_COUNTS_AT * count + SAMPLE_COUNT_BYTES * at :][:SAMPLE_COUNT_BYTES]) * (2 + self._is_bdf)
            for at in range(count)
        ]
        notes = next(at for at, label in enumerate(labels) if label.endswith(b"DF Annotations"))
        onsets_s = np.empty(records)
        with self._path.open("rb") as file:
            for record in range(records):
                file.seek(len(header) + record * sum(sizes) + sum(sizes[:notes]))
                onsets_s[record] = float(file.read(min(sizes[notes], 40)).partition(b"\x14")[0])
        return np.asarray_chkfinite(onsets_s) - float(onsets_s[0])
