"""The last release's code, taken from the repository's history, to measure beside today's."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FIRST_RELEASE, RELEASE = "42512b5", "ff40619"


@contextmanager
def released_tree(commit: str = RELEASE) -> Iterator[Path]:
    """A program that is started in this folder with `python -c` or `-m` imports that code."""
    archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        yield Path(folder)
