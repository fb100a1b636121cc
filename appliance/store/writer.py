"""The log's one writer. Submitting never waits for the disk, and a failing disk never stops the verdict."""

import errno
import os
import shutil
import sqlite3
import threading
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from math import ceil, inf
from pathlib import Path

from appliance.bedside import records
from appliance.config import StorageSettings
from appliance.findings.finding import Finding
from appliance.store import Database, database
from appliance.store.inserts import Entry, apply
from appliance.store.retention import Usage, trim
from appliance.system.host import Stamp
from appliance.trace.samples import RATE_HZ
from appliance.wording.words import span

COMMIT_EVERY_S = 0.5
RETRY_S = 2.0
TRIM_EVERY_S, TRIM_EVERY_ENTRIES = 60, 600
MAX_BACKLOG = 10_000  # over an hour of recording
SET_ASIDE_SHOWN_S = 600
NEARLY_FULL_BYTES = 1_000_000

Stamped = tuple[Entry, Stamp]


class LogWriter:
    def __init__(self, data_dir: Path, settings: StorageSettings, resumed: Stamped | None = None) -> None:
        """`resumed` is the start of the recording that the box has taken up again, if there is one."""
        self.usage = Usage()
        self.faults: set[Finding] = set()
        self._data_dir, self._settings = data_dir, settings
        self._path = data_dir / database.FILE_NAME
        self._db: Database | None = None
        self._lock = threading.Lock()
        self._backlog: list[Stamped] = []
        self._batch: list[Stamped] = []  # that is being written
        self._current = resumed
        self._shift = 0
        self._failure: str | None = None
        self._retry_s = self._trim_s = self._set_aside_s = -inf
        self._since_trim = 0
        self._dropped: Counter[int] = Counter()  # samples, by recording

    @property
    def is_behind(self) -> bool:
        """Only a fast replay outruns a working disk."""
        return self._failure is None and len(self._backlog) > MAX_BACKLOG // 2

    @property
    def unsaved(self) -> str:
        """In words, what a failing disk has kept out of the log. Empty if nothing."""
        with self._lock:
            waiting = [entry for entry, _ in self._batch + self._backlog] if self._failure else []
            samples = self._dropped + _samples_in(waiting)
        parts = [f"{span(ceil(count / RATE_HZ))} of recording {number}" for number, count in sorted(samples.items())]
        grave = {
            (each.number, each.output.name)
            for each in waiting
            if isinstance(each, records.Found) and isinstance(each.output, Finding) and each.output.row.is_grave
        }
        parts += [f'"{name}" in recording {number}' for number, name in sorted(grave)]
        cause = Finding(self._failure).row.do if self._failure else "storage failed earlier"
        return f"{', '.join(parts)} ({cause})" if parts else ""

    def submit(self, entries: Iterable[Entry], stamp: Stamp) -> None:
        with self._lock:
            self._backlog += [(entry, stamp) for entry in entries]
            if len(self._backlog) > MAX_BACKLOG:
                # The oldest samples go first: results and the shape of the recordings are worth more.
                oldest, rest = self._backlog[: MAX_BACKLOG // 2], self._backlog[MAX_BACKLOG // 2 :]
                bulky = [at for at, (entry, _) in enumerate(oldest) if isinstance(entry, records.Sampled)]
                dropped = set(bulky[: MAX_BACKLOG // 20] or range(MAX_BACKLOG // 20))
                self._dropped += _samples_in(oldest[at][0] for at in dropped)
                self._backlog = [each for at, each in enumerate(oldest) if at not in dropped] + rest

    def flush(self, now_s: float) -> None:
        """Call it every COMMIT_EVERY_S, always from the same thread."""
        if now_s >= self._retry_s:
            with self._lock:
                self._batch, self._backlog = self._backlog, []
            try:
                self._commit(self._batch)
                self._batch = []
                self._trim(now_s)
                self._failure = None
            except database.STORAGE_ERRORS as error:
                with self._lock:
                    self._backlog, self._batch = self._batch + self._backlog, []
                self._fail(error, now_s)
        shown = {
            "log_too_new": self._path.name != database.FILE_NAME,
            "log_set_aside": now_s - self._set_aside_s < SET_ASIDE_SHOWN_S,
            "export_soon": self.usage.export_soon,
        }
        self.faults = {Finding(kind) for kind in (self._failure, *(kind for kind in shown if shown[kind])) if kind}

    def close(self, now_s: float) -> None:
        self._retry_s = -inf
        self.flush(now_s)
        self._disconnect()

    def _connect(self) -> Database:
        if self._db is None:
            self._path = database.log_path(self._data_dir)
            self._db = db = database.open_for_writing(self._path)
            number = self._current[0].number if self._current and isinstance(self._current[0], records.Started) else 0
            with db.atomic():
                db.execute("UPDATE recordings SET ended = 'interrupted' WHERE ended IS NULL AND number != ?", [number])
                if self._current:  # a log that was begun anew has not heard of it
                    apply(db, *self._current)
        return self._db

    def _commit(self, batch: list[Stamped]) -> None:
        db, current, shift = self._connect(), self._current, self._shift
        if not batch:
            return
        with db.atomic():
            for entry, stamp in batch:
                if isinstance(entry, records.Started):
                    # A box that could not read its log at start numbers from 1: never write over a recording.
                    highest = db.execute("SELECT coalesce(max(number), 0) FROM recordings").fetchone()[0]
                    shift = max(shift, highest + 1 - entry.number)
                    current = (replace(entry, number=entry.number + shift), stamp)
                elif isinstance(entry, records.Ended) and entry.why != "another_woman":
                    current = None
                apply(db, _shifted(entry, shift), stamp, keep_ecg=self._settings.ecg_megabytes > 0)
        self._current, self._shift = current, shift
        self._since_trim += len(batch)

    def _trim(self, now_s: float) -> None:
        due = now_s >= self._trim_s and (self._since_trim or self._trim_s == -inf)
        if self._db and (due or self._since_trim >= TRIM_EVERY_ENTRIES or self.usage.over_budget):
            self.usage = trim(self._db, self._settings)
            self._trim_s, self._since_trim = now_s + TRIM_EVERY_S, 0

    def _fail(self, error: Exception, now_s: float) -> None:
        self._failure, self._retry_s = self._kind_of(error), now_s + RETRY_S
        self._disconnect()
        if database.is_corruption(error):
            with suppress(OSError):
                database.set_aside(self._path)
                self._failure, self._retry_s, self._set_aside_s = None, now_s, now_s

    def _kind_of(self, error: Exception) -> str:
        code, number = getattr(error, "sqlite_errorcode", 0) & 0xFF, getattr(error, "errno", None)
        if code == sqlite3.SQLITE_FULL or number == errno.ENOSPC:
            return "disk_full"
        if code == sqlite3.SQLITE_READONLY or number in (errno.EROFS, errno.EACCES):
            return "disk_read_only"
        # SQLite reports both as plain failures when they strike its side files.
        with suppress(OSError):
            if self._data_dir.is_dir() and not os.access(self._data_dir, os.W_OK):
                return "disk_read_only"
            if shutil.disk_usage(self._data_dir).free < NEARLY_FULL_BYTES:
                return "disk_full"
        return "disk_failed"

    def _disconnect(self) -> None:
        db, self._db = self._db, None
        if db:
            with suppress(*database.STORAGE_ERRORS):
                db.close()


def _samples_in(entries: Iterable[Entry]) -> Counter[int]:
    counts: Counter[int] = Counter()
    for entry in entries:
        if isinstance(entry, records.Sampled):
            counts[entry.number] += len(entry.feed.samples)
    return counts


def _shifted(entry: Entry, shift: int) -> Entry:
    if not shift:
        return entry
    numbers = {name: getattr(entry, name) + shift for name in ("number", "new_number") if getattr(entry, name, None)}
    return replace(entry, **numbers)
