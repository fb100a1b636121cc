"""Tables as people save them, as text or as a workbook: a header, and rows of clean cells one at a time."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, combinations, islice, pairwise
from pathlib import Path

from appliance.files.columns.cells import MISSING, is_data, is_numeric, is_value, number
from appliance.files.columns.times import is_time_name
from appliance.files.containers.text import INVISIBLE, QUOTES, cleaned, open_text
from appliance.files.containers.workbooks import WORKBOOK_SUFFIXES, Row, read_sheets

SEPARATORS = ("\t", ";", ",", "|", " ")
PREAMBLE_ROWS = 200
MAX_LINE_CHARACTERS, MAX_COLUMNS = 1_000_000, 20_000
# Of a wide table's first rows, no more than this is looked at to find the separator and the header.
PROBED_CHARACTERS, PROBED_CELLS, PROBED_ROWS = 2000, 64, 30
ONE_WIDTH_SHARE = 0.7
MOST_WORDS_REGROUPED = 16
_TO_CLEAN = re.compile(f"[{INVISIBLE}{QUOTES}]")
_LETTER = re.compile(r"[^\W\d]")

KnownNames = Callable[[list[str]], int]  # how many cells of a row are names that the reader knows


@dataclass(frozen=True)
class Table:
    header: list[str] | None
    rows: Iterator[Row]
    warnings: tuple[str, ...] = ()
    may_be_cut: bool = False  # its last line has no end


def open_table(path: Path, known_names: KnownNames, is_wanted: Callable[[list[str]], bool] = bool) -> Table:
    """The header is the first row in which `known_names` counts any; titles above it are passed over.

    Of a workbook, a sheet whose header `is_wanted` comes before one with more known names.
    """
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _best_sheet(path, known_names, is_wanted)
    lines = _lines(path)
    start = list(islice(lines, PREAMBLE_ROWS + PROBED_ROWS))
    # Any separator that the text lacks reads it as one column, so one of those is enough to try.
    lacking = [each for each in SEPARATORS if not any(each in line for line in start)][1:]
    separator = max((each for each in SEPARATORS if each not in lacking), key=partial(_merit, start, known_names))
    rows = _split(chain(start, lines), separator)
    probed = list(islice(rows, PREAMBLE_ROWS + PROBED_ROWS))
    if separator == " ":
        probed = _with_whole_names(probed, known_names)
    table = _checked_width(_find_header(chain(probed, rows), known_names), separator, known_names)
    with path.open("rb") as file:
        file.seek(-min(4, path.stat().st_size), 2)
        return replace(table, may_be_cut=not file.read().rstrip(b"\0").endswith((b"\n", b"\r")))


def _best_sheet(path: Path, known_names: KnownNames, is_wanted: Callable[[list[str]], bool]) -> Table:
    tables = {name: _find_header(rows, known_names) for name, rows in read_sheets(path).items()}
    if not tables:
        return Table(None, iter(()))
    headers = {name: table.header or [] for name, table in tables.items()}
    best = max(tables, key=lambda name: (is_wanted(headers[name]), known_names(headers[name])))
    alike = sum(known_names(header) >= min(known_names(headers[best]), 2) > 0 for header in headers.values())
    warning = f"{alike} sheets have such a table, and only {best!r} is read: to read another, save it by itself"
    return replace(tables[best], warnings=(warning,) * (alike > 1))


def _merit(lines: list[str], known_names: KnownNames, separator: str) -> tuple[bool, float, bool, int]:
    """The right separator gives rows of one width, cells that are whole values, and a header of that width."""
    rows = [cells[:PROBED_CELLS] for _, cells in _split((line[:PROBED_CHARACTERS] for line in lines), separator)]
    if not rows:
        return False, 0.0, False, 0
    body = rows[max(len(rows) // 2, len(rows) - PROBED_ROWS) :]
    width = _usual_width(body)
    usual = [cells for cells in body if len(cells) == width]
    filled = [cell for cells in usual for cell in cells if cell.lower() not in MISSING]
    whole_share = sum(map(is_value, filled)) / max(len(filled), 1)
    named = [
        cells
        for cells in rows
        if _has_letters(cells) and known_names(cells) and 2 * sum(map(is_value, cells)) < len(cells)
    ]
    has_header = any(len(cells) == width for cells in named)
    has_one_width = len(usual) >= ONE_WIDTH_SHARE * len(body)
    # Rows may leave their last cells out. Then only the header shows that the separator is one.
    is_ragged = separator != " " and width > 1 and any(len(cells) >= max(map(len, body)) for cells in named)
    is_table = has_one_width or is_ragged
    return (has_header or is_ragged) and is_table and width > 1, round(whole_share, 1) * is_table, has_header, width


def _usual_width(rows: Iterable[list[str]]) -> int:
    return max(Counter(map(len, rows)).items(), key=lambda pair: pair[::-1], default=(0, 0))[0]


def _with_whole_names(rows: list[Row], known_names: KnownNames) -> list[Row]:
    """Spaces part the words of a name too. They are joined again if just one way gives every column a known name."""
    width = _usual_width(cells for _, cells in rows[len(rows) // 2 :])

    def regrouped(words: list[str]) -> list[str]:
        if not 0 < width < len(words) <= MOST_WORDS_REGROUPED or any(map(is_value, words[:1])):
            return words
        starts = [at for at in range(1, len(words)) if words[at][:1] not in "([" or not words[at]]
        cuttings = (pairwise((0, *cuts, len(words))) for cuts in combinations(starts, width - 1))
        ways = [[" ".join(words[start:end]) for start, end in cutting] for cutting in cuttings]
        known = ways if len(ways) == 1 else [names for names in ways if known_names(names) >= width]
        return known[0] if len(known) == 1 else words

    return [(line, regrouped(cells) if known_names(cells) else cells) for line, cells in rows]


def _find_header(rows: Iterator[Row], known_names: KnownNames) -> Table:
    start = list(islice(rows, PREAMBLE_ROWS))
    counts = [known_names(cells) if _has_letters(cells) else 0 for _, cells in start]
    if any(counts):
        # The last of the best: a title may name a column too, but the header stands nearest the data.
        data_at = next((at for at, (_, cells) in enumerate(start) if any(counts[:at]) and _is_data(cells)), len(start))
        at = max(range(data_at), key=lambda at: (counts[at], at))
        return Table(start[at][1], chain(start[at + 1 :], rows))
    at = next((at for at, (_, cells) in enumerate(start) if _is_data(cells)), len(start))
    has_header = 0 < at < len(start) and len(start[at - 1][1]) == len(start[at][1])
    return Table(start[at - 1][1] if has_header else None, chain(start[at:], rows))


def _checked_width(table: Table, separator: str, known_names: KnownNames) -> Table:
    """A header and rows of different widths are never matched up silently."""
    sample = list(islice(table.rows, PROBED_ROWS))
    table, data = replace(table, rows=chain(sample, table.rows)), [cells for _, cells in sample if _is_data(cells)]
    if not table.header or not data:
        return table
    names, width = table.header, _usual_width(data)
    if not any(names[max(map(len, data)) :]) and not all(any(cells[len(names) :]) for cells in data):
        return table
    if width == len(names) + 1 and _has_row_names(data, is_time_first=is_time_name(names[0])):
        return replace(table, header=["", *names])
    misfit = f"its header has {len(names)} names, but its rows have {width} values"
    if width > len(names) or (separator == " " and known_names(names) < len(names)):
        advice = "; with decimal commas, separate by ;" * (separator == ",")
        return replace(table, header=None, warnings=(f"{misfit}, so the names are not used{advice}",))
    return replace(table, warnings=(f"{misfit}: the last columns are taken to be empty",))


def _has_row_names(rows: list[list[str]], *, is_time_first: bool) -> bool:
    """R numbers its rows, and gives that column no name. Whole seconds before a decimal comma could pass for them."""
    if len(rows) < 3 or not all(len(cells) > 1 and cells[0].isdecimal() for cells in rows):
        return False
    times = [number(cells[1]) for cells in rows if is_time_first and is_numeric(cells[1:2])]
    has_times = times == sorted(times) and len(set(times)) != 1
    return has_times and all(int(row[0]) < int(after[0]) for row, after in pairwise(rows))


def _has_letters(cells: list[str]) -> bool:
    """Only such a row can be a header. A wide row of numbers may have some, as in 1e-3."""
    return bool(_LETTER.search("".join(cells))) and not (len(cells) > PROBED_CELLS and _is_data(cells))


def _is_data(cells: list[str]) -> bool:
    return is_data(cells[:PROBED_CELLS])


def _lines(path: Path) -> Iterator[str]:
    with open_text(path) as text:
        while line := text.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS:
                raise ValueError("it is not a table: a line is far too long")
            yield line.strip("\0\ufeff")


def _split(lines: Iterator[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise ValueError(f"line {reader.line_num} has over {MAX_COLUMNS:,} columns, the limit for a table")
            clean = list(map(cleaned, cells)) if _TO_CLEAN.search("".join(cells)) else cells
            if any(clean):
                yield reader.line_num, clean
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from error
