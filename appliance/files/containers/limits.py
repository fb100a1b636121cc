"""What every reader refuses, and how it says so."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from appliance.errors import InputError, cause_of

MAX_FILE_BYTES = 10**9
MAX_JSON_BYTES = MAX_UNPACKED_BYTES = 200 * 10**6
SMALL_UNPACKED_BYTES, MAX_PACKING = 20 * 10**6, 100  # real tables pack to about a tenth
MAX_VALUES = 30 * 10**6
MAX_DAYS = 7
MAX_SECONDS = MAX_DAYS * 86_400


class TooLarge(ValueError):
    pass


def check_unpacked(path: Path) -> None:
    """By the archive's directory."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:  # the workbook's reader names that fault
        size = sum(each.file_size for each in archive.infolist())
        limit = min(MAX_UNPACKED_BYTES, max(SMALL_UNPACKED_BYTES, MAX_PACKING * path.stat().st_size))
        if size > limit:
            raise TooLarge(f"it unpacks to {size // 10**6} MB, and the limit is {limit // 10**6} MB: save it as CSV")


def check_duration(seconds: float) -> None:
    if seconds > MAX_SECONDS:
        raise ValueError(f"it spans over {MAX_DAYS} days, the limit for one recording")


def check_file(path: Path, *, max_bytes: float = MAX_FILE_BYTES) -> None:
    size = path.stat().st_size
    if not path.is_file():
        raise ValueError("it is a folder, with no file to read in it" if path.is_dir() else "it is not a file")
    if size == 0:
        raise ValueError("the file is empty")
    if size > max_bytes:
        raise ValueError("it is over 1 GB, the limit for one recording")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Readers raise ValueError with the cause alone; this adds the file."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {cause_of(error)}") from error
