"""Opens text in whatever encoding it was saved."""

import codecs
from pathlib import Path
from typing import TextIO

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SAMPLE_BYTES = 65_536


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
    return path.open(encoding=_encoding(start), errors="replace")


def _encoding(start: bytes) -> str:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.01 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    if 0 in start.rstrip(b"\0"):
        raise ValueError("it is not text, and its name does not end like a format that ctgbox reads")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # which code page does not matter: everything that is read is ASCII
    return "utf-8"
