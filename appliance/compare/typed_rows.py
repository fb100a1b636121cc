"""A row of a table as a `Row`: which column is which, and what the words in its cells mean."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from unicodedata import normalize

from appliance.compare.rows import INCOMPLETE, MET, NOT_APPLICABLE, NOT_MET, Row
from appliance.files.columns.cells import MISSING, TRUTH, number, plain_name
from appliance.report.tables import FORMULA_STARTS

FIGURES = (
    *("stv_ms", "ltv_ms", "basal_bpm", "baseline_mean_bpm", "accelerations", "large_accelerations", "decelerations"),
    *("high_minutes", "low_minutes", "movements", "movements_per_hour", "signal_loss_percent", "high_ltv_bpm"),
    *("recent_stv_ms", "first_met_minute", "deciding_minute", "seconds", "false_signal_total_s"),
)
EXTENDED_PREFIXES = ("romano_", "wrobel_", "watch_")
KEY_NAMES = {"file": "file", "filename": "file"} | dict.fromkeys(
    ("recording", "recordingno", "recordingnumber"), "recording"
)
# From a header's plain name to ours. A figure may leave out its unit.
COLUMNS = {
    **KEY_NAMES,
    "twin": "fetus",
    "called": "call",
    **{plain_name(name): name for name in ("box", "fetus", "verdict", "call", "minute", "as_published", *FIGURES)},
    **{plain_name(re.sub("_(ms|bpm|percent|s)$", "", name)): name for name in FIGURES},
}
VERDICT_WORDS = {
    **dict.fromkeys(("met", "criteria met"), MET),
    **dict.fromkeys(("not met", "notmet", "criteria not met"), NOT_MET),
    **dict.fromkeys(("incomplete", "not yet"), INCOMPLETE),
    **dict.fromkeys(("not applicable", "no verdict"), NOT_APPLICABLE),
}
YES_OR_NO = TRUTH | {"none": 0.0}
LARGEST_FIGURE = 1e9
FETUS = re.compile(r"(?:twin|fetus|t)? ?([12ab])(?:[.,]0)?")
RECORDING = re.compile(r"(?:recording|no\.?|#)?[ -]?0*(\d+)(?:[.,]0)?")
UNIT = re.compile(r"(?<=\d)\s*(ms|bpm|%|min)$", re.IGNORECASE)
CALLING_LEVELS = ("alarm", "review")


def column_for(header: str) -> str | None:
    return header if header.startswith(EXTENDED_PREFIXES) else COLUMNS.get(plain_name(header))


def is_own_table(header: Iterable[str]) -> bool:
    """Did `analyse --csv`, `recordings --csv` or an export write it?"""
    return {"verdict", "alarms", "false_signal_total_s"} <= set(header)


def unused_columns(header: Iterable[str]) -> list[str]:
    """Of our own table, only those that someone added and that would pass for one of ours."""
    names = {each: column_for(each) for each in header}
    firsts = {name: each for each, name in reversed(names.items())}
    repeated = [each for each, name in names.items() if name and firsts[name] != each]
    if is_own_table(names):
        return repeated + [each for each in names if each.startswith("manifest_")]
    if repeated:
        name = names[repeated[0]]
        raise ValueError(f"its columns {firsts[name]!r} and {repeated[0]!r} both stand for {name}")
    return [each for each, name in names.items() if not name and each != "started_local"]


def typed_row(cells: Mapping[str, str], line: int | None, *, is_reference: bool) -> Row:
    """`cells` are by header. Raises ValueError for a word that is not known."""
    is_own, unused = is_own_table(cells), unused_columns(cells)
    given: dict[str, str] = {}
    for header, cell in cells.items():
        name = None if header in unused else column_for(header)
        if name and (cell.lower() not in MISSING or (name, cell.lower()) == ("call", "none")):
            given[name] = cell

    def read(name: str, parse: Callable[[str], Any], expected: str) -> Any:
        if name not in given:
            return None
        try:
            return parse(given[name])
        except (KeyError, ValueError):
            where = f"line {line}: " if line else ""
            raise ValueError(f"{where}{name} is {given[name]!r}, and must be {expected}") from None

    # In our own table, `call` can only be someone's opinion, carried from a manifest or added by hand.
    call = read("call", _truth, "yes or no") if is_reference or not is_own else None
    if is_own and not (is_reference and "call" in map(column_for, cells)):
        call = cells["worst_level"] in CALLING_LEVELS if "worst_level" in cells else bool(cells["alarms"])
    figures = [name for name in given if name in FIGURES or name.startswith(EXTENDED_PREFIXES)]
    return Row(
        file=_unguarded(given["file"]) if "file" in given else None,
        recording=recording_name(given["recording"]) if "recording" in given else None,
        box=(given["box"],) if "box" in given else (),
        fetus=read("fetus", _fetus, "1 or 2"),
        line=line,
        verdict=read("verdict", verdict_for, "met, not met or incomplete"),
        call=call,
        figures={name: read(name, _figure, "a number") for name in figures},
        minute=None if is_own else read("minute", _figure, "a number"),
        as_published=read("as_published", _truth, "yes or no"),
        error=cells.get("error") or None if is_own else None,
    )


def verdict_for(word: str) -> str:
    return VERDICT_WORDS[" ".join(re.sub("[_-]", " ", normalize("NFKC", word).lower()).rstrip(".").split())]


def recording_name(cell: str) -> str:
    """'No. 7' and '007' are both recording 7."""
    match = RECORDING.fullmatch(cell.lower())
    return match[1] if match else cell.lower()


def _truth(cell: str) -> bool:
    value = YES_OR_NO[cell.lower()] if cell.lower() in YES_OR_NO else number(cell)
    return {0.0: False, 1.0: True}[value]


def _fetus(cell: str) -> int:
    match = FETUS.fullmatch(cell.lower())
    if not match:
        raise ValueError(cell)
    return 1 if match[1] in "1a" else 2


def _figure(cell: str) -> float:
    value = number(UNIT.sub("", cell))
    if not abs(value) < LARGEST_FIGURE:
        raise ValueError(cell)
    return value


def _unguarded(cell: str) -> str:
    """Our tables put an apostrophe before a name that a spreadsheet would take for a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell
