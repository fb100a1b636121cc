"""Reading and writing on a medium that somebody else prepared, and may pull out. No link is ever followed."""

import hashlib
import json
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from appliance.errors import InputError

MAX_JSON_BYTES = 1_000_000


def refuse_link(path: Path) -> None:
    if path.is_symlink():
        raise InputError(f"{path}: it is a link, and an export follows none")


def make_folder(path: Path) -> None:
    refuse_link(path)
    path.mkdir(exist_ok=True)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def open_plain(path: Path) -> Iterator[BinaryIO]:
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            raise OSError(f"{path.name} is not a plain file")
        yield file


def read_json(path: Path) -> dict[str, Any]:
    """Empty for anything that is not a JSON object."""
    with suppress(OSError, ValueError, RecursionError), open_plain(path) as file:
        value = json.loads(file.read(MAX_JSON_BYTES))
        return value if isinstance(value, dict) else {}
    return {}


def digest(path: Path) -> str | None:
    with suppress(OSError), open_plain(path) as file:
        return _sha256(file)
    return None


def seal(path: Path) -> str:
    """Flush it to the medium, read it back from there, and give its SHA-256."""
    with open_plain(path) as file:
        written = _sha256(file)
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        file.seek(0)
        if _sha256(file) != written:
            raise OSError(f"{path.name} reads back differently")
    return written


def sync_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _sha256(file: BinaryIO) -> str:
    hasher = hashlib.sha256()
    while block := file.read(1 << 20):
        hasher.update(block)
    return hasher.hexdigest()
