"""PhysioNet's WFDB records, through the optional wfdb package."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from appliance.arrays import Floats
from appliance.errors import cause_of
from appliance.trace.gestation import POSSIBLE_WEEKS, Gestation

SUFFIXES = (".hea", ".dat")
BYTES_A_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5}
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")


@contextmanager
def _library() -> Iterator[Any]:
    try:
        import wfdb
    except ImportError:
        raise ValueError('WFDB files need the extra "wfdb": pip install ".[wfdb]"') from None
    try:
        yield wfdb
    except OSError as error:
        raise ValueError(f"{Path(error.filename or '').name}: {cause_of(error)}") from error
    except Exception as error:  # wfdb raises bare Exception, IndexError and more for a foreign file
        raise ValueError(f"it is not a WFDB record: {cause_of(error)}") from error


class Record:
    def __init__(self, path: Path) -> None:
        self._name = str(path.absolute().with_suffix(""))  # absolute, so that wfdb cannot take it for a URL
        with _library() as wfdb:
            header = wfdb.rdheader(self._name)
            self.frame_hz, self.comments = float(header.fs), "\n".join(header.comments)
            # A record in segments names its signals in the header of each.
            parts = [name for name in getattr(header, "seg_name", ()) if name != "~"]
            first = wfdb.rdheader(str(path.absolute().with_name(parts[0]))) if parts else header
            self.channels: list[str] = [name or "" for name in first.sig_name]
            self.units: list[str] = list(first.units)
            self.rates_hz: list[float] = [self.frame_hz * (each or 1) for each in first.samps_per_frame]
            stored = header.sig_len if parts else _stored_frames(path, header)
            self._has_length = bool(header.sig_len)
            self.count: int = min(header.sig_len or stored, stored)
            self.warnings = ("the record is cut short",) if self.count < (header.sig_len or 0) else ()
        if self.count <= 0 or self.frame_hz <= 0:
            raise ValueError("it holds no samples")

    @property
    def gestation(self) -> Gestation | None:
        """As a header of CTU-UHB gives it."""
        weeks = re.search(r"Gest\. weeks\s+(\d+)", self.comments)
        return Gestation(int(weeks[1])) if weeks and int(weeks[1]) in POSSIBLE_WEEKS else None

    def read(self, start: int, end: int) -> list[Floats]:
        """Each channel's samples in these frames. A frame may hold several."""
        is_plain = set(self.rates_hz) == {self.frame_hz}
        with _library() as wfdb:
            # Where the header gives no length, the library takes no end either.
            record = wfdb.rdrecord(
                self._name, sampfrom=start, sampto=end if self._has_length else None, smooth_frames=is_plain
            )
            signals = zip(record.p_signal.T if is_plain else record.e_p_signal, self.rates_hz, strict=True)
            return [np.asarray(each[: round((end - start) * hz / self.frame_hz)], float) for each, hz in signals]


def _stored_frames(path: Path, header: Any) -> int:
    files = zip(header.file_name, header.samps_per_frame, strict=True)
    frame_bytes = sum(count or 1 for name, count in files if name == header.file_name[0]) * BYTES_A_SAMPLE.get(
        header.fmt[0], 0
    )
    stored_bytes = path.with_name(header.file_name[0]).stat().st_size - (header.byte_offset[0] or 0)
    return int(stored_bytes // frame_bytes if frame_bytes else header.sig_len)


def reference_beats_s(path: Path, rate_hz: float) -> Floats | None:
    """From an annotation file beside the ECG: r01.edf.qrs beside r01.edf, or 100.atr beside 100.hea."""
    for name in (path.absolute(), path.absolute().with_suffix("")):
        for extension in ("qrs", "atr"):
            if Path(f"{name}.{extension}").is_file():
                with _library() as wfdb:
                    notes = wfdb.rdann(str(name), extension)
                is_beat = [symbol in BEAT_SYMBOLS for symbol in notes.symbol]
                return np.asarray(notes.sample[is_beat] / (notes.fs or rate_hz), float)
    return None


def header_of_bare_name(path: Path) -> Path:
    """PhysioNet names a record without an ending."""
    header = Path(f"{path}.hea")
    return header if not path.exists() and header.exists() else path
