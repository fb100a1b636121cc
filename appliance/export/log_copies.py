"""The export's copies of the logs: a clean one of a sound log, and a damaged one as it is."""

import os
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path

from appliance.export import safe_files
from appliance.store.database import FILE_NAME, copy_as_it_is
from appliance.store.log_file import LogFile
from appliance.store.logs import Logs


def copy_logs(logs: Logs, draft: Path, folder: Path, *, is_successor: bool, keep_notes: bool) -> list[str]:
    """Into `draft`. Gives a line for each that it leaves out. A successor may hold less than the copy in `folder`."""
    damaged = logs.damaged_paths
    if is_successor:
        _keep_earlier(folder)
    safe_files.remove(folder / f"{FILE_NAME}-wal")
    if logs.in_use and logs.path not in damaged:
        _clean_copy(logs.in_use, draft / FILE_NAME, keep_notes=keep_notes)
    with_notes = [log.path for log in logs.files if log.path in damaged and not keep_notes and _has_notes(log)]
    for path in damaged:
        if path not in with_notes and os.access(path, os.R_OK):
            copy_as_it_is(path, draft / (FILE_NAME if path == logs.path else path.name))
    return [f"{path}: it is not copied, since it holds typed notes" for path in with_notes]


def _keep_earlier(folder: Path) -> None:
    names = (folder / f"earlier-{number}-{FILE_NAME}" for number in count(1))
    target = next(name for name in names if not os.path.lexists(name))
    for ending in ("", "-wal"):
        if (folder / f"{FILE_NAME}{ending}").is_file():
            (folder / f"{FILE_NAME}{ending}").rename(f"{target}{ending}")


def _has_notes(log: LogFile) -> bool:
    return any(row["kind"] == "note" and row["text"] for row in log.all_rows("marks"))


def _clean_copy(log: LogFile, path: Path, *, keep_notes: bool) -> None:
    """A plain copy of a live log would not be whole."""
    log.connection.execute("VACUUM INTO ?", [str(path.absolute())])
    if not keep_notes:
        with closing(sqlite3.connect(path.absolute(), isolation_level=None)) as copy:
            copy.execute("PRAGMA secure_delete = ON")
            copy.execute("UPDATE marks SET text = '' WHERE kind = 'note' AND text != ''")
