"""An export from start to end, with its line in the log whatever becomes of it."""

import errno
import sqlite3
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from appliance.config import Settings
from appliance.errors import InputError, cause_of
from appliance.export import diagnosis_page, safe_files
from appliance.store import database, reader
from appliance.store.inserts import Exported, apply
from appliance.system import control, host

if TYPE_CHECKING:
    from appliance.export.bundle import ExportOutcome

STICK_FOLDER = "ctgbox"


class UnreadableLog(InputError):
    pass


class ExportFailed(InputError):
    def __init__(self, destination: Path, error: Exception) -> None:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        self.number = errno.ENOSPC if code == sqlite3.SQLITE_FULL else getattr(error, "errno", None)
        super().__init__(f"{destination}: the export did not finish: {cause_of(error)}")


def export_to(
    destination: Path,
    settings: Settings,
    *,
    on_stick: bool = False,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> "ExportOutcome":
    from appliance.export.bundle import Bundle, ExportOutcome  # slow to load, and the screen should ask first

    if not on_stick and destination.resolve() == settings.data_path.resolve():
        raise InputError(f"{destination}: it is the box's own data folder")
    status = control.ask(settings.data_path, control.STATUS)
    unsaved = (f"{settings.data_path}: could not save {status['unsaved']}",) if status and status.get("unsaved") else ()
    with ExitStack() as stack:
        try:
            db = stack.enter_context(database.reading(settings.data_path))
        except InputError as error:
            if settings.data_path.is_dir():
                _write_diagnosis_alone(destination, settings, on_stick=on_stick)
            raise UnreadableLog("; ".join((str(error), *unsaved))) from error
        if db is None:
            _write_diagnosis_alone(destination, settings, on_stick=on_stick)
            return ExportOutcome(0, 0, (), unsaved)
        try:
            if on_stick:  # several boxes can share one
                for name in (STICK_FOLDER, reader.box_id(db)):
                    safe_files.make_folder(destination := destination / name)
            destination.mkdir(parents=True, exist_ok=True)
            outcome = Bundle(destination, db, settings).update(daemon_runs=status is not None, progress=progress)
            return replace(outcome, closed=() if unsaved else outcome.closed, lacks=outcome.lacks + unsaved)
        except (OSError, sqlite3.OperationalError) as error:
            raise ExportFailed(destination, error) from error


def _write_diagnosis_alone(destination: Path, settings: Settings, *, on_stick: bool) -> None:
    """A box without a readable log is the one that most needs help."""
    try:
        if on_stick:
            safe_files.make_folder(destination := destination / STICK_FOLDER)
        destination.mkdir(parents=True, exist_ok=True)
        path = destination / diagnosis_page.FILE_NAME
        if diagnosis_page.is_foreign(path) or (destination / "SHA256SUMS").exists():
            raise InputError(f"{destination}: it holds other files, and this box has no log; choose another folder")
        safe_files.remove(path)
        path.write_bytes(diagnosis_page.diagnosis_page(settings.export.box_name or "a box with no log", settings, None))
        safe_files.seal(path)
    except OSError as error:
        raise ExportFailed(destination, error) from error


def log_export(data_dir: Path, entry: Exported) -> None:
    """Through the daemon if there is one, since the log has a single writer."""
    if control.ask(data_dir, {"request": "exported", **asdict(entry)}) or not database.log_path(data_dir).exists():
        return
    with database.sole_writer(data_dir) as alone, suppress(*database.STORAGE_ERRORS):
        if alone:
            with closing(database.open_for_writing(database.log_path(data_dir))) as db, db.atomic():
                apply(db, entry, host.stamp(time.monotonic(), host.clock_is_set()))
