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
LEGACY_ENCODING = "cp1252"  # a guess, which is harmless for numbers: see `is_garbled`
WESTERN_LETTERS = frozenset("äöüßéèêàâçñáíóúåæøîôûëïãõÄÖÜÉÅØÆÇÁÍÓÚÑ\xa0\u2013\u2014\u2018\u2019\u201c\u201d°")
SAVE_AS_UTF8 = "is in a legacy code page: save the file as UTF-8"
INVISIBLE, QUOTES = " \t\r\n\0\x1a\xa0\u200b\u202f\ufeff", "\"'"


def cleaned(cell: str) -> str:
    """Quotes go only as a pair: an apostrophe may belong to a name."""
    cell = cell.strip(INVISIBLE)
    return cell[1:-1].strip(INVISIBLE) if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in QUOTES else cell


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
    return path.open(encoding=_encoding(start), errors="replace")


def is_legacy(path: Path) -> bool:
    with open_text(path) as file:
        return file.encoding == LEGACY_ENCODING


def is_garbled(legacy_text: str) -> bool:
    """Text from a legacy file stands only where it reads as Western words, as no other code page's does."""
    if "\ufffd" in legacy_text or any(not each.isascii() and each not in WESTERN_LETTERS for each in legacy_text):
        return True
    words = [word for word in legacy_text.split() if sum(map(str.isalpha, word)) > 1]
    return any(not any(each.isascii() and each.isalpha() for each in word) for word in words)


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
        return LEGACY_ENCODING
    return "utf-8"
