"""Finds and opens the log file, and decides what to do with one that cannot be used."""

import errno
import fcntl
import os
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from appliance.errors import InputError
from appliance.store import Database
from appliance.store.log_file import LogFile
from appliance.store.schema import FORMAT, format_of, migrate

FILE_NAME = "ctgbox.db"
SIDE_FILE_NAME = f"ctgbox-format-{FORMAT}.db"  # used while the main one is from a newer version
COMPANIONS = ("-wal", "-shm", "")
CHECKED_UP_TO_BYTES = 16_000_000  # checking a larger one would delay the start
PAGE_BYTES = 4096
WAL_LIMIT_BYTES = 4_000_000
CACHE_KIB = 512  # the writer only appends
STORAGE_ERRORS = (sqlite3.DatabaseError, OSError)
TOO_NEW = "it is from a newer version of ctgbox"


class CorruptLog(sqlite3.DatabaseError):
    pass


class UnreadableLog(InputError):
    """For commands, in one line."""


def is_corruption(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, CorruptLog) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def log_path(data_dir: Path) -> Path:
    main = data_dir / FILE_NAME
    with suppress(*STORAGE_ERRORS), reading(main) as log:
        if log.format > FORMAT:
            return data_dir / SIDE_FILE_NAME
    return main


def side_logs(data_dir: Path) -> list[Path]:
    """What earlier releases logged after a rollback, when the main log was too new for them."""
    paths = (data_dir / f"ctgbox-format-{number}.db" for number in range(1, FORMAT + 1))
    return [path for path in paths if path.exists() and path != log_path(data_dir)]


def set_aside_logs(data_dir: Path) -> list[Path]:
    """Oldest first."""
    numbered = (
        (re.fullmatch(r"ctgbox(-format-\d+)?-damaged-(\d+)", each.stem), each) for each in data_dir.glob("*.db")
    )
    return [path for _, path in sorted((int(match[2]), path) for match, path in numbered if match)]


@contextmanager
def reading(path: Path) -> Iterator[LogFile]:
    """It writes nothing there. It raises one of STORAGE_ERRORS only if nothing at all can be read."""
    _refuse_empty(path)
    with ExitStack() as stack:
        whole = path
        if spare_bytes := path.stat().st_size % PAGE_BYTES:
            # SQLite would fill up a page that is cut through with zeros, and so change the values in it.
            whole = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
            copy_as_it_is(path, whole)
            os.truncate(whole, path.stat().st_size - spare_bytes)
            if not whole.stat().st_size:
                raise CorruptLog("it is not a database")
        yield LogFile(path, stack.enter_context(closing(_connect_read_only(whole))))


def copy_as_it_is(path: Path, target: Path) -> None:
    """With its write-ahead log. What a failing card cannot give is written as zeros."""
    for ending in ("", "-wal"):
        source = Path(f"{path}{ending}")
        if source.exists() and (source == path or source.stat().st_size):
            with source.open("rb", buffering=0) as file, Path(f"{target}{ending}").open("wb") as copy:
                for place in range(0, source.stat().st_size, PAGE_BYTES):
                    try:
                        page = os.pread(file.fileno(), PAGE_BYTES, place)
                    except OSError:
                        page = bytes(PAGE_BYTES)
                    copy.write(page)


def _refuse_empty(path: Path) -> None:
    """SQLite would take it for a new log, and delete its write-ahead log."""
    if not path.stat().st_size:
        raise CorruptLog("it is empty")


def _connect_read_only(path: Path) -> sqlite3.Connection:
    has_index, wal = Path(f"{path}-shm").exists(), Path(f"{path}-wal")
    try:
        # Or even a reader writes to the index of the WAL.
        return _connect(path, "&readonly_shm=1" * (has_index and _is_read_only(path.parent)))
    except sqlite3.DatabaseError as error:
        has_wal = wal.exists() and wal.stat().st_size > 0
        if is_corruption(error) or (has_wal and has_index):
            raise
    # Nothing can be created beside the log, so nothing writes to it, and no lock is needed.
    return _connect(path, "&vfs=unix-none", "locking_mode = EXCLUSIVE") if has_wal else _connect(path, "&immutable=1")


def _connect(path: Path, parameters: str, *pragmas: str) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro{parameters}", uri=True, isolation_level=None)
    connection.text_factory = lambda data: data.decode(errors="replace")
    try:
        # The first lets a file be read that was cut short.
        for pragma in ("writable_schema = ON", "cell_size_check = ON", *pragmas, "schema_version"):
            connection.execute(f"PRAGMA {pragma}").fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def _is_read_only(folder: Path) -> bool:
    """Only trying tells: after an error ext4 refuses every write, yet it stays mounted and opens files for writing."""
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.errno in (errno.EROFS, errno.EIO)
    return False


def open_for_writing(path: Path) -> Database:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        _refuse_empty(path)
    except FileNotFoundError:
        _create(path.resolve())
    db = Database(sqlite3.connect(path, isolation_level=None), execute_plugins=False)
    try:
        if format_of(db) == 0 and db.table_names():
            raise CorruptLog("it is not a ctgbox log")
        if not _is_sound(LogFile(path, db.conn)):
            raise CorruptLog("it fails SQLite's check")
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",  # NORMAL can lose the last commits when the plug is pulled
            f"journal_size_limit = {WAL_LIMIT_BYTES}",
            f"cache_size = -{CACHE_KIB}",
        ):
            db.execute(f"PRAGMA {pragma}").fetchall()
        migrate(db)
    except BaseException:
        db.close()
        raise
    return db


def _create(path: Path) -> None:
    """An empty log counts as damaged, so a new one has its first page before it has its name."""
    draft = Path(f"{path}.new")
    # SQLite would apply the write-ahead log of a deleted log to the new one.
    for leftover in (draft, f"{draft}-journal", f"{path}-wal", f"{path}-shm"):
        Path(leftover).unlink(missing_ok=True)
    with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
        connection.execute("PRAGMA journal_mode = WAL").fetchall()
    draft.rename(path)


def _is_sound(log: LogFile) -> bool:
    size = log.path.stat().st_size
    if size <= CHECKED_UP_TO_BYTES:
        log.check()
    return not (size % PAGE_BYTES or log.suspects)


def set_aside(path: Path) -> Path:
    """It is never deleted, and goes on being read."""
    names = (path.with_name(f"{path.stem}-damaged-{number}.db") for number in count(1))
    target = next(name for name in names if not name.exists())
    for ending in COMPANIONS:
        with suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{target}{ending}")
    return target


@contextmanager
def sole_writer(data_dir: Path) -> Iterator[bool]:
    """False if another process writes here. The lock is on the folder, so it needs no space and dies with us."""
    try:
        with suppress(OSError):
            data_dir.mkdir(parents=True, exist_ok=True)
        folder = os.open(data_dir, os.O_RDONLY)
    except OSError:
        yield True  # nothing can be written either, which the writer reports
        return
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            alone = True
        except BlockingIOError:
            alone = False
        yield alone
    finally:
        os.close(folder)
