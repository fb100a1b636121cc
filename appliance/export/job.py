"""An export from start to end, with its line in the log whatever becomes of it."""

import errno
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from appliance.config import Settings
from appliance.errors import InputError, cause_of
from appliance.export import safe_files
from appliance.store import database, reader
from appliance.store.inserts import Exported, apply
from appliance.system import control, host

if TYPE_CHECKING:
    from appliance.export.bundle import Outcome

STICK_FOLDER = "ctgbox"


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
) -> "Outcome":
    from appliance.export.bundle import Bundle  # slow to load, and the screen should ask first

    with database.reading(settings.data_path) as db:
        if db is None:
            raise InputError(f"{settings.data_path}: nothing has been logged there")
        try:
            if on_stick:  # several boxes can share one
                for name in (STICK_FOLDER, reader.box_id(db)):
                    safe_files.make_folder(destination := destination / name)
            elif destination.resolve() == settings.data_path.resolve():
                raise InputError(f"{destination}: it is the box's own data folder")
            destination.mkdir(parents=True, exist_ok=True)
            runs = control.ask(settings.data_path, control.STATUS) is not None
            return Bundle(destination, db, settings).update(daemon_runs=runs, progress=progress)
        except (OSError, sqlite3.OperationalError) as error:
            raise ExportFailed(destination, error) from error


def log_export(data_dir: Path, entry: Exported) -> None:
    """Through the daemon if there is one, since the log has a single writer."""
    if control.ask(data_dir, {"request": "exported", **asdict(entry)}) or not database.log_path(data_dir).exists():
        return
    with database.sole_writer(data_dir) as alone, suppress(*database.STORAGE_ERRORS):
        if alone:
            with closing(database.open_for_writing(database.log_path(data_dir))) as db, db.atomic():
                apply(db, entry, host.stamp(time.monotonic(), host.clock_is_set()))
