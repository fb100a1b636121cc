"""An export from start to end, with its line in the log whatever becomes of it."""

import errno
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from appliance.config import Settings
from appliance.errors import InputError, cause_of
from appliance.export import diagnosis_page, safe_files
from appliance.export.wire_copy import wire_text
from appliance.links import kept_wire
from appliance.store import database
from appliance.store.inserts import Exported, apply
from appliance.store.logs import lines_about, logs_in
from appliance.system import control, host

if TYPE_CHECKING:
    from appliance.export.bundle import ExportOutcome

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
) -> "ExportOutcome":
    from appliance.export.bundle import Bundle, ExportOutcome  # slow to load, and the screen should ask first

    if not on_stick and destination.resolve() == settings.data_path.resolve():
        raise InputError(f"{destination}: it is the box's own data folder")
    status = control.ask(settings.data_path, control.STATUS)
    unsaved = (f"{settings.data_path}: could not save {status['unsaved']}",) if status and status.get("unsaved") else ()
    damaged: list[Path] = []
    try:
        with logs_in(settings.data_path) as logs:
            if logs.files:
                names = (STICK_FOLDER, logs.box_id) if on_stick else ()  # several boxes can share a stick
                with _writing_in(destination, names) as folder:
                    outcome = Bundle(folder, logs, settings).update(daemon_runs=status is not None, progress=progress)
                lacks = outcome.lacks + _newer_log(settings.data_path) + unsaved
                return replace(outcome, closed=() if unsaved else outcome.closed, lacks=lacks)
            if logs.unreadable:
                damaged = logs.damaged_paths
                raise database.UnreadableLog("; ".join(lines_about(logs.unreadable)))
    except database.UnreadableLog as error:
        with suppress(InputError):  # the log's fault is the one to name
            _write_diagnosis_alone(
                destination, settings, f"the log cannot be read ({error})", on_stick=on_stick, damaged=damaged
            )
        raise database.UnreadableLog("; ".join((str(error), *unsaved))) from error
    _write_diagnosis_alone(destination, settings, "the box has no log", on_stick=on_stick)
    return ExportOutcome(0, 0, (), unsaved)


def _newer_log(data_dir: Path) -> tuple[str, ...]:
    main = data_dir / database.FILE_NAME
    return () if database.log_path(data_dir) == main else (f"{main}: {database.TOO_NEW}, and is left out",)


def _write_diagnosis_alone(
    destination: Path, settings: Settings, why: str, *, on_stick: bool, damaged: Iterable[Path] = ()
) -> None:
    """A box without a readable log is the one that most needs help."""
    with _writing_in(destination, (STICK_FOLDER,) if on_stick else ()) as folder:
        for log in damaged:
            if os.access(log, os.R_OK) and not os.path.lexists(target := folder / f"unreadable-{log.name}"):
                database.copy_as_it_is(log, target)
        path = folder / diagnosis_page.FILE_NAME
        if diagnosis_page.is_foreign(path) or (folder / "SHA256SUMS").exists():
            raise InputError(f"{folder}: it holds other files, and {why}; choose another folder")
        safe_files.remove(path)
        path.write_bytes(diagnosis_page.diagnosis_page(settings.export.box_name or "a box", settings, why))
        safe_files.seal(path)
        if wire := wire_text(settings):
            safe_files.remove(path := folder / kept_wire.FILE_NAME)
            path.write_text(wire)
            safe_files.seal(path)


@contextmanager
def _writing_in(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """Makes the folder and those named, each inside the last."""
    try:
        for name in names:
            safe_files.make_folder(folder := folder / name)
        folder.mkdir(parents=True, exist_ok=True)
        yield folder
    except (OSError, sqlite3.DatabaseError) as error:
        raise ExportFailed(folder, error) from error


def log_export(data_dir: Path, entry: Exported) -> None:
    """Through the daemon if there is one, since the log has a single writer."""
    if control.ask(data_dir, {"request": "exported", **asdict(entry)}) or not database.log_path(data_dir).exists():
        return
    with database.sole_writer(data_dir) as alone, suppress(*database.STORAGE_ERRORS):
        if alone:
            with closing(database.open_for_writing(database.log_path(data_dir))) as db, db.atomic():
                apply(db, entry, host.stamp(time.monotonic(), host.clock_is_set()))
