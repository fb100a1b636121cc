"""Finds and opens the log file, and decides what to do with one that cannot be used."""

import errno
import fcntl
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path

from appliance.errors import InputError, cause_of
from appliance.store import Database
from appliance.store.schema import FORMAT, format_of, migrate, read_as_current

FILE_NAME = "ctgbox.db"
SIDE_FILE_NAME = f"ctgbox-format-{FORMAT}.db"  # used while the main one is from a newer version
COMPANIONS = ("-wal", "-shm", "")
CHECKED_UP_TO_BYTES = 16_000_000  # checking a larger one would delay the start; `doctor` does it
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
    with suppress(*STORAGE_ERRORS), closing(open_read_only(main)) as db:
        if format_of(db) > FORMAT:
            return data_dir / SIDE_FILE_NAME
    return main


def side_logs(data_dir: Path) -> list[Path]:
    """What earlier releases logged after a rollback, when the main log was too new for them."""
    paths = (data_dir / f"ctgbox-format-{number}.db" for number in range(1, FORMAT + 1))
    return [path for path in paths if path.exists() and path != log_path(data_dir)]


def open_read_only(path: Path) -> Database:
    """Where nothing may be created beside the log, SQLite can read it only as a file that never changes."""
    uri = f"{path.absolute().as_uri()}?mode=ro"
    if Path(f"{path}-shm").exists() and _is_read_only(path.parent):
        uri += "&readonly_shm=1"  # or even a reader writes to the index of the WAL
    connection = sqlite3.connect(uri, uri=True, isolation_level=None)
    try:
        connection.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as error:
        connection.close()
        wal = Path(f"{path}-wal")
        if is_corruption(error) or (wal.exists() and wal.stat().st_size):
            raise
        connection = sqlite3.connect(f"{uri}&immutable=1", uri=True, isolation_level=None)
    db = Database(connection, execute_plugins=False)
    read_as_current(db)
    return db


def _is_read_only(folder: Path) -> bool:
    """Only trying tells: after an error ext4 refuses every write, yet it stays mounted and opens files for writing."""
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.errno in (errno.EROFS, errno.EIO)
    return False


def open_for_writing(path: Path) -> Database:
    path.parent.mkdir(parents=True, exist_ok=True)
    db = Database(sqlite3.connect(path, isolation_level=None), execute_plugins=False)
    try:
        if format_of(db) == 0 and db.table_names():
            raise CorruptLog("it is not a ctgbox log")
        if path.stat().st_size <= CHECKED_UP_TO_BYTES and db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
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


def set_aside(path: Path) -> None:
    """Never deleted: somebody may yet recover it."""
    names = (path.with_name(f"{path.stem}-damaged-{number}.db") for number in count(1))
    target = next(name for name in names if not name.exists())
    for ending in COMPANIONS:
        with suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{target}{ending}")


@contextmanager
def reading(data_dir: Path) -> Iterator[Database | None]:
    """For commands: None if nothing has been logged yet, and one clear line for whatever goes wrong."""
    with _in_one_line(data_dir):
        if not data_dir.is_dir():
            raise InputError(f"{data_dir}: there is no such data folder")
        path = next((each for each in (log_path(data_dir), data_dir / FILE_NAME) if each.exists()), None)
    with reading_file(path) if path else nullcontext() as db:
        yield db


@contextmanager
def reading_file(path: Path) -> Iterator[Database | None]:
    with _in_one_line(path), closing(open_read_only(path)) as db:
        if format_of(db) > FORMAT:
            raise UnreadableLog(f"{path}: {TOO_NEW}")
        yield db if format_of(db) else None


@contextmanager
def _in_one_line(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, PermissionError) as error:
        raise UnreadableLog(f"{getattr(error, 'filename', None) or path}: {cause_of(error)}") from error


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
