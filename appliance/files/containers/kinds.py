"""What kind of container a file is: by its header where it has one, and otherwise by the ending of its name."""

import gzip
import shutil
import tempfile
import weakref
import zlib
from pathlib import Path
from typing import Literal

from appliance.files.containers import binary_ctg, edf, nested, wfdb_records, workbooks
from appliance.files.containers.limits import MAX_FILE_BYTES, TooLarge, check_file

Kind = Literal["table", "arrays", "edf", "wfdb", "binary"]
KINDS: dict[str, Kind] = {
    **dict.fromkeys((".csv", ".tsv", ".prn", ".txt", *workbooks.WORKBOOK_SUFFIXES), "table"),
    **dict.fromkeys(nested.READERS, "arrays"),
    **dict.fromkeys((".edf", ".bdf", ".rec"), "edf"),
    **dict.fromkeys(wfdb_records.SUFFIXES, "wfdb"),
    **dict.fromkeys(binary_ctg.READERS, "binary"),
}
GZIP_MARK = b"\x1f\x8b\x08"


def suffix_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


class Source:
    """A packed file is unpacked to a temporary one, which lasts as long as this object."""

    def __init__(self, path: Path, max_bytes: float = MAX_FILE_BYTES) -> None:
        self.path, self.warnings = wfdb_records.header_of_bare_name(path), list[str]()
        check_file(self.path, max_bytes=max_bytes)
        self.kind, start = KINDS.get(suffix_of(self.path), "table"), self._start()
        # A file of bare samples can begin with any bytes.
        if start.startswith(GZIP_MARK) and (self.kind not in ("wfdb", "binary") or path.suffix.lower() == ".gz"):
            self._unpack()
            start = self._start()
        if edf.is_header(start):
            self.kind = "edf"
        elif self.path.suffix.lower() == ".rec":  # other programs use that ending too
            self.kind = "table"

    def signals(self) -> edf.EdfFile | wfdb_records.Record:
        return edf.EdfFile(self.path) if self.kind == "edf" else wfdb_records.Record(self.path)

    def _start(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(edf.FIXED_HEADER_BYTES)

    def _unpack(self) -> None:
        packed, folder = self.path, tempfile.mkdtemp()
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = Path(folder, f"unpacked{suffix_of(packed)}")
        try:
            with gzip.open(packed) as source, self.path.open("wb") as copy:
                while block := source.read1(1 << 20):
                    if copy.write(block) and copy.tell() > MAX_FILE_BYTES:
                        raise TooLarge("it unpacks to over 1 GB, the limit for a packed file")
        except EOFError:
            self.warnings.append("the packed file is cut short")
        except zlib.error as error:
            raise ValueError("the packed file is damaged") from error
        check_file(self.path)
