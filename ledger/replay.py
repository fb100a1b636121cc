"""Holds new lines against the ledger's, and says what differs."""

import csv
from collections.abc import Callable
from pathlib import Path

from appliance.compare.comparison import Comparison, compare
from appliance.compare.rows import Row, Side
from appliance.compare.sections import as_text, listed_rows

Line = dict[str, str]


def read_lines(path: Path) -> list[Line]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_lines(path: Path, lines: list[Line]) -> None:
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, list(lines[0]), lineterminator="\n")
        table.writeheader()
        table.writerows(lines)


def changes(now: list[Line], before: list[Line], row_of_line: Callable[[Line], Row]) -> dict[str, Comparison]:
    """By the way in which the recordings were judged, for the ways in which anything differs."""
    comparisons = {}
    for way in sorted({line["way"] for line in (*now, *before)}):
        ours, ledger = ([row_of_line(line) for line in lines if line["way"] == way] for lines in (now, before))
        comparisons[way] = compare(Side("today", ours), Side("the ledger", ledger), exact=True)
    return {way: each for way, each in comparisons.items() if each.differences or each.unmatched}


def in_words(comparison: Comparison) -> str:
    return as_text(listed_rows(comparison.to_json()))
