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
from appliance.store.carrying import carry_over
from appliance.store.identity import Identity
from appliance.store.inserts import Entry, apply
from appliance.store.logs import logs_in
from appliance.store.recall import latest_log
from appliance.store.retention import Usage, trim
from appliance.store.rows import to_text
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
        self.path = data_dir / database.FILE_NAME
        self.set_aside: Path | None = None  # the last log that this run found corrupt
        self._identity = self._saved_identity = Identity.load(data_dir)
        self._is_lost = False
        self._db: Database | None = None
        self._lock = threading.Lock()
        self._backlog: list[Stamped] = []
        self._batch: list[Stamped] = []  # that is being written
        self._current = resumed
        self._shift = 0
        self._failure: str | None = None
        self._retry_s = self._trim_s = self._set_aside_s = self._lost_s = -inf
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
            self._save_identity()
        if self._is_lost:
            self._is_lost, self._lost_s = False, now_s
        shown = {
            "log_too_new": self.path.name != database.FILE_NAME,
            "log_set_aside": now_s - self._set_aside_s < SET_ASIDE_SHOWN_S,
            "log_lost": now_s - self._lost_s < SET_ASIDE_SHOWN_S,
            "export_soon": self.usage.export_soon,
        }
        self.faults = {Finding(kind) for kind in (self._failure, *(kind for kind in shown if shown[kind])) if kind}

    def close(self, now_s: float) -> None:
        self._retry_s = -inf
        self.flush(now_s)
        self._disconnect()

    def _connect(self) -> Database:
        if self._db and not self.path.exists():  # SQLite would go on writing to the deleted file
            self._disconnect()
            self._is_lost = True
        if self._db is None:
            self.path = database.log_path(self._data_dir)
            self._db = db = database.open_for_writing(self.path)
            number = self._current[0].number if self._current and isinstance(self._current[0], records.Started) else 0
            with db.atomic():
                if not _highest_number(db) and self.path.name == database.FILE_NAME:
                    self._take_over(db)
                db.execute("UPDATE recordings SET ended = 'interrupted' WHERE ended IS NULL AND number != ?", [number])
                if self._current and not db.table("recordings").count_where("number = ?", [number]):
                    apply(db, *self._current)
                    db.execute("UPDATE recordings SET damage = ? WHERE number = ?", [to_text(["samples"]), number])
            if self.path.name == database.FILE_NAME:
                self._identity = replace(self._identity, box=db.execute("SELECT id FROM box").fetchone()[0])
            self._note_number(_highest_number(db))
        return self._db

    def _take_over(self, db: Database) -> None:
        """A log with no recording may be the successor of one that was set aside or lost."""
        with logs_in(self._data_dir) as logs:
            older = (log.box_id() for log in reversed(logs.set_aside))
            if box := logs.identity.box or next(filter(None, older), None):
                db.execute("UPDATE box SET id = ? WHERE id != ?", [box, box])
                logs.box_id = box
            if old := latest_log(logs):
                carry_over(logs, old, db)
            self._is_lost |= logs.identity.last_number > 0 and not (old or self.set_aside or self._current)

    def _note_number(self, number: int) -> None:
        self._identity = replace(self._identity, last_number=max(self._identity.last_number, number))

    @property
    def box_id(self) -> str:
        return self._identity.box

    def _save_identity(self) -> None:
        if self._identity != self._saved_identity:
            with suppress(OSError):  # the log's own failure is shown, and this is tried again
                self._identity.save(self._data_dir)
                self._saved_identity = self._identity

    def _commit(self, batch: list[Stamped]) -> None:
        self._note_number(max((each.number for each, _ in batch if isinstance(each, records.Started)), default=0))
        db, current, shift = self._connect(), self._current, self._shift
        if not batch:
            return
        with db.atomic():
            for entry, stamp in batch:
                if isinstance(entry, records.Started):
                    # A box that could read nothing at start numbers from 1: never write over a recording.
                    shift = max(shift, _highest_number(db) + 1 - entry.number)
                    self._note_number(entry.number + shift)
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
                self.set_aside = database.set_aside(self.path)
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


def _highest_number(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(number), 0) FROM recordings").fetchone()[0])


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
