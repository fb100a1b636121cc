"""The one way to read a log file. It goes on after a bad page, and gives only rows that are what was asked for.

SQLite trusts its pages: one that stands in the wrong place gives another recording's rows, or another table's, without
an error. So every row is checked against its table's types and its own recording's number. None stands for rows that
are lost.
"""

import re
import sqlite3
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from math import floor
from pathlib import Path
from typing import Any

import numpy as np

from appliance.arrays import Floats, spans
from appliance.store.schema import FORMAT, tables_of
from appliance.store.seeking import NO_END, reachable_keys

Row = dict[str, Any]
Rowids = dict[int, "array[int]"]  # by recording

TYPES = {"INTEGER": (int, float), "INT": (int, float), "REAL": (int, float), "TEXT": str, "BLOB": bytes}
SPARED_CELLS = ("options", "drawing", "findings")  # whatever is in one of these, the rest of its row is good
SAMPLE_COLUMNS, FLAGS_COLUMN = 13, 11
BEAT_KEYS_A_SECOND, FIRST_BEAT_S = 10, -10
# SQLite's message may quote bytes that are no text, and a bad page may claim a huge row.
DAMAGE = (sqlite3.DatabaseError, UnicodeError, MemoryError)


class LogFile:
    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self.connection = path, connection
        self.format: int = connection.execute("PRAGMA user_version").fetchone()[0]
        self.suspects: set[str] = set()  # the tables that are known to be damaged
        self._faults = 0  # every error and wrong row so far
        self._columns: dict[str, list[tuple[str, Any]]] = {}
        self._owners: dict[str, tuple[Rowids, bool]] = {}
        if 0 < self.format <= FORMAT:  # SQLite's check passes an empty page in place of these, which have no index
            self.suspects |= {"box"} if self.box_id() is None else set()
            (last,) = self._first("SELECT max(recording) FROM samples") or (None,)  # in a subquery it reads them all
            if last is not None and not self._first("SELECT 1 FROM recordings WHERE number = ?", last):
                self.suspects.add("recordings")

    def check(self, tables: Iterable[str] = ()) -> None:
        """SQLite's full check, of these tables or of the whole file. Its quick one passes a misplaced page."""
        if not tables and self._first("PRAGMA integrity_check(1)") != ("ok",):
            self.suspects.add("")
            tables = tables_of(self.format)
        self.suspects |= {each for each in tables if self._first(f"PRAGMA integrity_check({each})") != ("ok",)}

    @contextmanager
    def at_one_moment(self) -> Iterator[None]:
        self._first("BEGIN")
        try:
            yield
        finally:
            with suppress(sqlite3.Error):  # the caller may have stopped early and closed the log
                self.connection.rollback()

    def box_id(self) -> str | None:
        (text,) = self._first("SELECT id FROM box LIMIT 1") or (None,)
        return text if isinstance(text, str) and re.fullmatch("[0-9a-f]{8}", text) else None

    def numbers(self) -> list[int]:
        """Of the recordings, with those whose own row is lost."""
        numbers = {row["number"] for row in self.all_rows("recordings")}
        if "recordings" in self.suspects:
            numbers |= set(reachable_keys(self._first_with_samples, 1))
            for table in {"results", "findings", "alarms"}.intersection(tables_of(self.format)):
                numbers |= self._owners_of(table)[0].keys()
        return sorted(each for each in numbers if isinstance(each, int) and 0 < each < NO_END)

    def row(self, table: str, rowid: int) -> Row | None:
        return self._typed(table, self._first(f"SELECT * FROM {table} WHERE rowid = ?", rowid))

    def all_rows(self, table: str) -> Iterator[Row]:
        """In the order in which they were written."""
        return (row for _, row in self._scan(table))

    def rows(self, table: str, number: int) -> Iterator[Row | None]:
        """Of one recording, in the order in which they were written."""
        if table not in tables_of(self.format):
            return
        if table == "beats":
            yield from self._beats(number)
            return
        rowids, are_all = self._rowids(table, number)
        if not are_all:
            yield None
        for rowid in rowids:
            row = self.row(table, rowid)
            yield row if row and row["recording"] == number else None

    def samples(self, number: int, first: int, end: int) -> tuple[Floats, bool]:
        """Their rows, and whether damage was met. A sound log can lack some too, as after a full disk."""
        faults = self._faults
        query = "SELECT * FROM samples WHERE recording = ? AND n >= ? AND n < ? LIMIT ?"
        rows = self._own_samples(self._all(query, number, first, end, end - first), number, first, end)
        is_missing = np.ones(end - first, bool)
        is_missing[rows[:, 1].astype(int) - first] = False
        found = [
            tuple(row.values())
            for start, stop in spans(is_missing)
            for row in self._by_key("samples", "n", 1, number, first + start, first + stop)
        ]
        if found or faults != self._faults:
            self.suspects.add("samples")
        return np.concatenate((rows, self._own_samples(found, number, first, end))), "samples" in self.suspects

    def sample_count(self, number: int) -> int:
        """For a recording whose own row is lost."""
        return max((int(row["n"]) + 1 for row in self._by_key("samples", "n", 1, number, 0)), default=0)

    def _rowids(self, table: str, number: int) -> tuple["array[int]", bool]:
        """And whether they are all. They stay packed, since ECG has one a second and Python keeps what it frees."""
        faults, count, rowids = self._faults, 0, array("q")
        for owner, rowid in self._each(f"SELECT recording, rowid FROM {table} WHERE recording = ?", number):
            count += 1
            if owner == number and isinstance(rowid, int):
                rowids.append(rowid)
        rowids = _sorted_once(rowids)
        are_all = faults == self._faults and len(rowids) == count
        if not are_all or table in self.suspects:  # the index, or the table itself
            self.suspects.add(table)
            owners, is_whole = self._owners_of(table)
            rowids = _sorted_once(rowids + owners.get(number, array("q")))
            are_all |= is_whole
        return rowids, are_all

    def _own_samples(self, found: Sequence[Any], number: int, first: int, end: int) -> Floats:
        rows = np.zeros((len(found), SAMPLE_COLUMNS))
        try:
            if found:
                rows[:, : len(found[0])] = found  # formats 1 to 3 lack the last column
        except (ValueError, TypeError):
            rows[:] = np.nan
        is_own = (rows[:, 0] == number) & (first <= rows[:, 1]) & (rows[:, 1] < end) & (rows[:, FLAGS_COLUMN] >= 0)
        self._faults += not is_own.all()
        return rows.compress(is_own, axis=0)

    def _first_with_samples(self, number: int) -> int | None:
        row = self._typed("samples", self._first("SELECT * FROM samples WHERE recording >= ? LIMIT 1", number))
        return int(row["recording"]) if row and row["recording"] >= number else None

    def _beats(self, number: int) -> Iterator[Row | None]:
        faults, count, last_s = self._faults, 0, float(FIRST_BEAT_S)
        for found in self._each("SELECT * FROM beats WHERE recording = ?", number):
            row = self._typed("beats", found)
            if not (row and row["recording"] == number and row["seconds"] > last_s):
                self._faults += 1
                break
            count, last_s = count + 1, row["seconds"]
            yield row
        if faults != self._faults or "beats" in self.suspects:
            self.suspects.add("beats")
            after = floor(last_s * BEAT_KEYS_A_SECOND) + 1
            is_cut_short = faults != self._faults and count > 0
            for row in self._by_key("beats", "seconds", BEAT_KEYS_A_SECOND, number, after):
                is_cut_short = True
                yield row
            if is_cut_short or (faults != self._faults and any(self.rows("ecg", number))):
                yield None

    def _by_key(self, table: str, key: str, scale: int, number: int, first: int, end: int = NO_END) -> Iterator[Row]:
        """For the two tables that have no rowid. The `key` column times `scale` tells their rows apart."""
        query = f"SELECT * FROM {table} WHERE recording = ? AND {key} >= ? LIMIT 1"
        seen: dict[int, Row] = {}

        def seek(place: int) -> int | None:
            row = self._typed(table, self._first(query, number, place / scale))
            if row and not (row["recording"] == number and place / scale <= row[key] < NO_END):
                self._faults += 1
            elif row:
                seen[found := max(floor(row[key] * scale), place)] = row
                return found
            return None

        return (seen.pop(each) for each in reachable_keys(seek, first, end))

    def _scan(self, table: str) -> Iterator[tuple[int, Row]]:
        last, faults = 0, self._faults
        for rowid, *values in () if table in self.suspects else self._each(f"SELECT rowid, * FROM {table} NOT INDEXED"):
            row = self._typed(table, values)
            if row is None or rowid <= last:
                self._faults += 1
                break
            last = rowid
            yield rowid, row
            faults = self._faults
        if faults == self._faults and table not in self.suspects:
            return
        self.suspects.add(table)

        def seek(place: int) -> int | None:
            (rowid,) = self._first(f"SELECT rowid FROM {table} WHERE rowid >= ? LIMIT 1", place) or (None,)
            return rowid if rowid is not None and rowid >= place else None

        for rowid in reachable_keys(seek, last + 1):
            if row := self.row(table, rowid):
                yield rowid, row

    def _owners_of(self, table: str) -> tuple[Rowids, bool]:
        """The rowids of each recording, without the index; and whether the table gave them with no fault."""
        if table not in self._owners:
            faults, owners = self._faults, defaultdict[int, "array[int]"](lambda: array("q"))
            for rowid, row in self._scan(table):
                owners[row["recording"]].append(rowid)
            self._owners[table] = (owners, faults == self._faults)
        return self._owners[table]

    def _typed(self, table: str, values: Sequence[Any] | None) -> Row | None:
        if values is None:
            return None
        if table not in self._columns:
            self._columns[table] = [
                (
                    name,
                    object if name in SPARED_CELLS else _allowed(TYPES.get(kind, object), required or name == "flags"),
                )
                for _, name, kind, required, *_ in self._all(f"PRAGMA table_info({table})")
            ]
        columns = list(zip(self._columns[table], values, strict=False))
        if len(columns) == len(values) and all(isinstance(value, kinds) for (_, kinds), value in columns):
            return {name: value for (name, _), value in columns}
        self._faults += 1
        return None

    def _each(self, query: str, *values: object) -> Iterator[Any]:
        """Up to the first error."""
        try:
            yield from self.connection.execute(query, values)
        except DAMAGE:
            self._faults += 1

    def _all(self, query: str, *values: object) -> list[Any]:
        return list(self._each(query, *values))

    def _first(self, query: str, *values: object) -> Any:
        return next(iter(self._all(query, *values)), None)


def _sorted_once(rowids: "array[int]") -> "array[int]":
    return array("q", (int(rowid) for rowid, _ in groupby(np.sort(rowids))))


def _allowed(kinds: Any, is_required: bool) -> Any:
    return kinds if is_required else (kinds, type(None))
