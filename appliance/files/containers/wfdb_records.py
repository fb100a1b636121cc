"""PhysioNet's WFDB records, through the optional wfdb package."""

import re
import tempfile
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
        with _library() as wfdb:
            path = path.absolute().with_suffix(".hea")  # absolute, so that wfdb cannot take it for a URL
            try:
                header = wfdb.rdheader(str(path.with_suffix("")))
            except ValueError:
                path = self._without_date(path)
                header = wfdb.rdheader(str(path.with_suffix("")))
            self._name, self._frame_hz = str(path.with_suffix("")), float(header.fs)
            # A record in segments names its signals in the header of each.
            parts = [name for name in getattr(header, "seg_name", ()) if name != "~"]
            first = wfdb.rdheader(str(path.with_name(parts[0]))) if parts else header
            self.names: list[str] = [name or "" for name in first.sig_name]
            self.units: list[str] = [unit or "" for unit in first.units]
            self.rates_hz: list[float] = [self._frame_hz * (each or 1) for each in first.samps_per_frame]
            stored = {"": header.sig_len} if parts else _stored_frames(path, header)
            shortest, self._has_length = min(stored, key=stored.__getitem__), bool(header.sig_len)
            whole = header.sig_len or max(stored.values())
            self._count: int = min(whole, stored[shortest])
        self.warnings = (f"the record is cut short where {shortest} ends",) if self._count < whole else ()
        if self._count <= 0 or self._frame_hz <= 0:
            raise ValueError(f"{shortest or 'it'} holds no samples")
        self.seconds = self._count / self._frame_hz
        weeks = re.search(r"Gest\. weeks\s+(\d+)", "\n".join(header.comments))  # as a header of CTU-UHB gives it
        self.gestation = Gestation(int(weeks[1])) if weeks and int(weeks[1]) in POSSIBLE_WEEKS else None

    def blocks(self, signals: list[int], block_s: float) -> Iterator[Floats]:
        """A column for each of these signals, which must share one rate. A frame may hold several samples."""
        step, is_plain = max(2 * round(block_s * self._frame_hz / 2), 2), set(self.rates_hz) == {self._frame_hz}
        for start in range(0, self._count, step):
            end = min(start + step, self._count)
            with _library() as wfdb:
                # Where the header gives no length, the library takes no end either.
                record = wfdb.rdrecord(self._name, start, end if self._has_length else None, smooth_frames=is_plain)
                values = record.p_signal.T if is_plain else record.e_p_signal
                count = round((end - start) * self.rates_hz[signals[0]] / self._frame_hz)
                block = np.column_stack([values[each][:count] for each in signals])
            yield block

    def _without_date(self, path: Path) -> Path:
        """The library refuses a date such as a bare year. It is given a copy without one, beside links to the rest."""
        self._copy, text = tempfile.TemporaryDirectory(), path.read_text("latin-1")
        copy = Path(self._copy.name, path.name)
        copy.write_text(re.sub(r"(?m)^([^#\s]+(?:[ \t]+\S+){3}).*", r"\1", text, count=1), "latin-1")
        starts = tuple(re.findall(r"(?m)^[^#\s]+", text))
        for each in path.parent.iterdir():
            if each != path and each.name.startswith(starts):
                copy.with_name(each.name).symlink_to(each)
        return copy


def _stored_frames(path: Path, header: Any) -> dict[str, int]:
    """In each of its files."""
    stored = {}
    for name in dict.fromkeys(header.file_name):
        own = [at for at, each in enumerate(header.file_name) if each == name]
        frame_bytes = sum(header.samps_per_frame[at] or 1 for at in own) * BYTES_A_SAMPLE.get(header.fmt[own[0]], 0)
        stored_bytes = path.with_name(name).stat().st_size - (header.byte_offset[own[0]] or 0) if frame_bytes else 0
        stored[name] = int(stored_bytes // frame_bytes if frame_bytes else header.sig_len)
    return stored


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
