"""Any CTG file to a trace, by the ending of its name."""

import os
from collections.abc import Iterable
from pathlib import Path

from appliance.files import wfdb_records
from appliance.files.binary_ctg import read_fhrma, read_mosos
from appliance.files.ctg_table import read_ctg_table
from appliance.files.limits import blaming, check_file
from appliance.trace.samples import Trace

READERS = {
    ".fhr": read_fhrma,
    ".fhrm": read_fhrma,
    ".ctg": read_mosos,
    **dict.fromkeys(wfdb_records.SUFFIXES, wfdb_records.read_wfdb_ctg),
}
# What is taken from a folder. A WFDB record is taken once, by its header.
FOLDER_SUFFIXES = (".fhr", ".fhrm", ".ctg", ".hea", ".csv", ".tsv", ".prn", ".txt", ".xlsx")


def read_ctg(path: Path, rate_hz: float | None = None) -> Trace:
    with blaming(path):
        path = wfdb_records.header_of_bare_name(path)
        if path.is_dir():
            raise ValueError("it is a folder, with no CTG file in it")
        check_file(path)
        if path.suffix.lower() == ".edf":
            raise ValueError("EDF files are read as ECG: use `ctgbox beats`")
        reader = READERS.get(path.suffix.lower())
        return reader(path) if reader else read_ctg_table(path, rate_hz)


def expand_folders(names: Iterable[str]) -> list[str]:
    """A folder stands for the CTG files in and under it, by name. One with none stays, to be reported."""
    return [file for name in names for file in (Path(name).is_dir() and _files_under(name)) or [name]]


def _files_under(folder: str) -> list[str]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        # An export's other tables are not traces.
        if "box.json" in names or {"trace.csv", "result.json"} <= set(names):
            names = [name for name in names if name == "trace.csv"]
        wanted = [name for name in names if name.lower().endswith(FOLDER_SUFFIXES) and not name.startswith((".", "~$"))]
        found += [str(Path(parent, name)) for name in sorted(wanted)]
    return found
