"""Which files of a folder are analysed, and why the others are not."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from appliance.files.containers.kinds import KINDS, suffix_of

# These hold all sorts of things, so one without a trace in it is passed over, and is no error.
MAYBE_SUFFIXES = (*(suffix for suffix, kind in KINDS.items() if kind in ("arrays", "edf")), ".xls", ".xlsm")


@dataclass
class Listing:
    files: list[str] = field(default_factory=list)
    maybe: set[str] = field(default_factory=set)  # of those, the ones that need not hold a trace
    passed_over: Counter[str] = field(default_factory=Counter)  # by the reason


def list_files(names: Iterable[str]) -> Listing:
    """A folder stands for the CTG files in and under it, by name. One with none stays, to be reported."""
    listing = Listing()
    for name in names:
        found = _files_under(name, listing.passed_over) if Path(name).is_dir() else []
        listing.files += found or [name]
        listing.maybe.update(file for file in found if suffix_of(Path(file)) in MAYBE_SUFFIXES)
    return listing


def _files_under(folder: str, passed_over: Counter[str]) -> list[str]:
    found = []
    for parent, folders, names in os.walk(
        folder, onerror=lambda _: passed_over.update(["in a folder that cannot be read"])
    ):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        # An export's other tables are not traces.
        if "box.json" in names or {"trace.csv", "result.json"} <= set(names):
            names = [name for name in names if name == "trace.csv"]
        for path in (Path(parent, name) for name in sorted(names) if not _belongs_to_another(Path(parent, name))):
            if path.name.startswith((".", "~$")):
                passed_over["hidden or temporary"] += 1
            elif suffix_of(path) in KINDS.keys() - {".dat"}:
                found.append(str(path))
            else:
                passed_over[
                    f"ending in {path.suffix.lower()}, which is not read" if path.suffix else "without an ending"
                ] += 1
    return found


def _belongs_to_another(path: Path) -> bool:
    """A WFDB record's samples, and the truth that `simulate` saves beside a trace."""
    return path.name.endswith(".truth.json") or (path.suffix.lower() == ".dat" and path.with_suffix(".hea").exists())
