"""The blank table that a ward fills in for `compare`."""

import re
from itertools import count
from pathlib import Path
from typing import Any

from appliance.export import safe_files

FILE_NAME = "reference.csv"
HEADER = ("box", "recording", "fetus", "started_local", "verdict", "call", "minute", "stv_ms")
LIKE_A_NUMBER = re.compile(r"\d+(e\d+)?")


def blank_row(summary: dict[str, Any]) -> list[object]:
    """A spreadsheet would turn an id such as 00120e34 into a number."""
    box = str(summary["box"])
    named = [f"box {box}" if LIKE_A_NUMBER.fullmatch(box) else box, summary["recording"], summary["fetus"]]
    named += [summary["started_local"]] * bool(summary["clock_set"])
    return [*named, *[None] * (len(HEADER) - len(named))]


def keep_if_filled_in(folder: Path, digests: object) -> None:
    """It is about to be written anew. `digests` are those of the last export's files."""
    written = digests.get(FILE_NAME) if isinstance(digests, dict) else None
    if safe_files.digest(folder / FILE_NAME) not in (None, written):
        names = (folder / f"reference-filled-{number}.csv" for number in count(1))
        (folder / FILE_NAME).rename(next(each for each in names if not each.exists() and not each.is_symlink()))
