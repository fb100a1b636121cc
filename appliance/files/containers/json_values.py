"""JSON and JSON Lines, a stretch at a time. As Python's own values, a long list takes seven times its text."""

import json
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from appliance.files.containers.limits import MAX_JSON_BYTES, TooLarge
from appliance.files.containers.text import open_text

STRETCH_CHARACTERS = 2_000_000  # a shorter value is decoded whole
MOST_KEYS = 64  # of a list of records
TOO_LONG = "(a very long text)"
_SPACE, _IN_STRING = re.compile(r"\s*"), re.compile(r'(?:[^"\\]++|\\.)*+')


def read_json(path: Path) -> Any:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise TooLarge(f"it is over {MAX_JSON_BYTES // 10**6} MB, the limit for JSON")
    with open_text(path) as file:
        text = _Text(file)
        first = text.value()
        return _gathered(chain([[first]], text.items(""))) if text.next_mark() else first


class _Text:
    def __init__(self, file: TextIO) -> None:
        self._file, self._text, self._at = file, "", 0
        self._decoder = json.JSONDecoder(object_hook=_with_arrays)

    def next_mark(self) -> str:
        """After any space. A whole stretch then lies ahead, unless the file ends first."""
        while True:
            if len(self._text) - self._at < STRETCH_CHARACTERS and (more := self._file.read(STRETCH_CHARACTERS)):
                self._text, self._at = self._text[self._at :] + more, 0
            if not self._text[self._at : self._at + 1].isspace():
                return self._text[self._at : self._at + 1]
            self._skip(_SPACE)

    def value(self) -> Any:
        mark = self.next_mark()
        try:
            value, self._at = self._decoder.raw_decode(self._text, self._at)
        except json.JSONDecodeError:
            if len(self._text) - self._at < STRETCH_CHARACTERS or mark not in '[{"':
                raise
            self._at += 1
            return _gathered(self.items("]")) if mark == "[" else dict(self._pairs()) if mark == "{" else self._string()
        return value

    def items(self, end: str) -> Iterator[list[Any]]:
        """Of a list up to its `end`, or of the lines up to the file's: as many at a time as can be decoded together."""
        while not self._takes(end):
            last = {"{": "}", "[": "]"}.get(self.next_mark(), "") + ("," if end else "\n")
            stretch = self._text[self._at : self._text.rfind(last) + len(last) - 1] if last in self._text else ""
            try:
                items = self._decoder.decode(f"[{stretch if end else ','.join(stretch.splitlines())}]")
            except json.JSONDecodeError:  # the stretch was cut inside an item, or beyond the list
                items = []
            stop, self._at = self._at + len(stretch), self._at + len(stretch) * bool(items)
            left, items = stop - self._at, items or [self.value()]
            while self._is_followed(end) and len(items) < left // 1000 and self.next_mark() != end:
                items.append(self.value())
            yield items

    def _pairs(self) -> Iterator[tuple[str, Any]]:
        while not self._takes("}"):
            key = str(self.value())
            if not self._takes(":"):
                raise ValueError(f"no colon follows {key[:40]!r}")
            yield key, self.value()
            self._is_followed("}")

    def _string(self) -> str:
        while not self._takes('"'):
            if not self._skip(_IN_STRING):
                raise ValueError("a text is never closed")
        return TOO_LONG

    def _is_followed(self, end: str) -> bool:
        """By another item. Takes the comma before it."""
        if self._takes(",") or self.next_mark() == end or not end:
            return self.next_mark() != end
        raise ValueError("it is cut short, or a comma is missing")

    def _takes(self, mark: str) -> bool:
        is_next = self.next_mark() == mark
        self._at += is_next
        return is_next

    def _skip(self, pattern: re.Pattern[str]) -> int:
        length = len(match[0]) if (match := pattern.match(self._text, self._at)) else 0
        self._at += length
        return length


def _with_arrays(values: dict[str, Any]) -> dict[str, Any]:
    is_long = {key for key, each in values.items() if type(each) is list and len(each) > MOST_KEYS}
    return values | {key: _gathered(iter([values[key]])) for key in is_long} if is_long else values


def _gathered(batches: Iterator[list[Any]]) -> Any:
    """Numbers and rows of them become an array, and flat records an array for each key."""
    columns, rest, count = dict[str, _Column](), _Column(), 0
    for batch in batches:
        is_flat = all(type(each) is dict for each in batch) and not any(map(np.iterable, _not_text(batch[0])))
        if not (columns or (is_flat and not count)):
            rest.extend(batch)
        else:
            records = [each if type(each) is dict else {} for each in batch]
            for key in list(dict.fromkeys(chain(columns, *records)))[:MOST_KEYS]:
                if key not in columns:
                    columns[key] = _Column()
                    columns[key].extend([None] * count)
                columns[key].extend([each.get(key) for each in records])
        count += len(batch)
    return {key: column.values() for key, column in columns.items()} or rest.values()


def _not_text(record: dict[str, Any]) -> list[Any]:
    return [each for each in record.values() if not isinstance(each, str | dict)]


class _Column:
    """Single precision while that loses nothing, then double, and a plain list once something is no number."""

    def __init__(self) -> None:
        self._numbers, self._others = array("f"), list[Any]()
        self._row_shape: tuple[int, ...] | None = None

    def extend(self, items: list[Any]) -> None:
        with suppress(ValueError, TypeError, OverflowError):
            if items and not self._others and not isinstance(items[0], str):
                numbers = np.array(items, float)
                self._row_shape = numbers.shape[1:] if self._row_shape is None else self._row_shape
                if self._numbers.typecode == "f" and not np.array_equal(numbers.astype("f"), numbers, equal_nan=True):
                    self._numbers = array("d", self._numbers)
                if numbers.shape[1:] == self._row_shape:
                    self._numbers.frombytes(numbers.astype(self._numbers.typecode).tobytes())
                    return
        seen: dict[str, str] = {}  # a text that recurs is held once
        self._others += (seen.setdefault(each, each) if type(each) is str else each for each in items)

    def values(self) -> Any:
        numbers = np.frombuffer(self._numbers, self._numbers.typecode).reshape(-1, *self._row_shape or ())
        return [*numbers.tolist(), *self._others] if self._others else numbers
