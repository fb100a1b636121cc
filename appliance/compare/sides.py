"""Reads one side of a comparison: an export, JSON, a table, or rows that a program holds."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from appliance.assessor.whole import assess
from appliance.compare.result_rows import is_result, result_row
from appliance.compare.rows import Row, Side
from appliance.compare.typed_rows import KEY_NAMES, typed_row, unused_columns
from appliance.errors import InputError
from appliance.files.columns.typed_table import read_typed_table
from appliance.files.containers.limits import blaming, check_file
from appliance.files.containers.text import open_text
from appliance.files.containers.workbooks import WORKBOOK_SUFFIXES
from appliance.files.signal.ctg import read_ctg
from appliance.trace.options import Options

JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"')
BOX_LABEL = re.compile(r"(.+) \(box \w+\)")
NEEDS_TRACES = "only an export has traces to judge again: for files, use ctgbox analyse --as-published"
EXPORT_DEPTHS = ("", "*/", "*/*/")  # a stick has a folder for each box

Numbered = Iterable[tuple[int | None, Any]]  # each row with its line


def read_side(path: Path, *, is_reference: bool, as_published: bool = False) -> Side:
    """`as_published` judges an export's traces again, by the published test alone."""
    with blaming(path):
        if path.is_dir():
            return Side(str(path), _rows_of_exports(path, as_published=as_published))
        check_file(path)
        if as_published:
            raise ValueError(NEEDS_TRACES)
        if _is_json(path):
            return side_of(str(path), _json_objects(path), is_reference=is_reference)
        table = read_typed_table(path, list(KEY_NAMES), "it needs a column headed file or recording")
        rows = ((line, dict(zip(table.header, cells, strict=True))) for line, cells in table.rows)
        side = side_of(str(path), rows, is_reference=is_reference)
        return replace(side, notes=(*side.notes, *(f"{path}: {warning}." for warning in table.warnings)))


def side_of(name: str, objects: Numbered, *, is_reference: bool) -> Side:
    rows: list[Row] = []
    unused: dict[str, None] = {}
    for line, each in objects:
        if not isinstance(each, Mapping):
            raise ValueError(f"line {line} is neither a result nor a row with named columns")
        if is_result(each):
            rows += _rows_of_result(each, line)
            continue
        cells = {str(header): "" if value is None else str(value).strip() for header, value in each.items()}
        unused |= {header: None for header in unused_columns(cells) if cells[header]}
        rows.append(typed_row(cells, line, is_reference=is_reference))
    if not rows:
        raise ValueError("it has no rows")
    note = f"Columns of {name} that are not compared: {', '.join(header or '(no name)' for header in unused)}."
    return Side(name, rows, (note,) if unused else ())


def _rows_of_result(result: Mapping[str, Any], line: int | None) -> list[Row]:
    """An export keeps the second twin inside the first one's result."""
    try:
        return [result_row(each, line) for each in (result, result.get("other_fetus")) if each]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise ValueError(f"line {line or 1} is not a result as ctgbox writes one") from None


def _is_json(path: Path) -> bool:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return False
    with open_text(path) as file:
        return bool(JSON_START.match(file.read(1000)))


def _json_objects(path: Path) -> Iterator[tuple[int, Any]]:
    """An object a line, as the commands print them, or one list or object on any number of lines."""
    with open_text(path) as file:
        lines = ((line, text) for line, text in enumerate(file, 1) if text.strip())
        first, text = next(lines)
        if not text.rstrip().endswith("}") or text.lstrip().startswith("["):
            whole = _parsed(text + file.read(), first)
            yield from enumerate(whole if isinstance(whole, list) else [whole], 1)
            return
        yield first, _parsed(text, first)
        yield from ((line, _parsed(text, line)) for line, text in lines)


def _parsed(text: str, first_line: int) -> Any:
    try:
        return json.loads(text.rstrip())
    except json.JSONDecodeError as error:
        raise ValueError(f"line {first_line + error.lineno - 1} is not JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"line {first_line} is nested too deeply") from None


def _rows_of_exports(folder: Path, *, as_published: bool) -> list[Row]:
    summaries = next(filter(None, (sorted(folder.glob(f"{depth}summary.csv")) for depth in EXPORT_DEPTHS)), None)
    if not summaries:
        raise ValueError("it is a folder, but holds no export: give the output of ctgbox analyse --json instead")
    return [row for summary in summaries for row in _rows_of_export(summary.parent, as_published=as_published)]


def _rows_of_export(export: Path, *, as_published: bool) -> list[Row]:
    """Only each recording's own file has every check. The summary stands in where those were not copied."""
    files = sorted(export.glob("recording-*/result.json"))
    rows = []
    for file in files:
        logged = read_side(file, is_reference=False).rows
        rows += _as_published(file.with_name("trace.csv"), logged[0]) if as_published else logged
    found = {row.recording for row in rows}
    others = [row for row in read_side(export / "summary.csv", is_reference=False).rows if row.recording not in found]
    rows += [Row(recording=row.recording, error="its trace is not there") for row in others] if as_published else others
    box = _box_names(export / "box.json")
    return [replace(row, box=box or row.box, line=None) for row in rows]


def _as_published(path: Path, logged: Row) -> list[Row]:
    try:
        trace = read_ctg(path)
    except InputError as error:
        return [Row(recording=logged.recording, error=str(error))]
    results = assess(trace, replace(trace.options or Options(), as_published=True))
    return [replace(result_row(each.to_json(), None), recording=logged.recording) for each in results]


def _box_names(path: Path) -> tuple[str, ...]:
    """Its id, and the name that heads its reports."""
    try:
        owner = json.loads(path.read_text(encoding="utf-8"))
        named = BOX_LABEL.fullmatch(str(owner.get("state", [""])[0]))
        return (str(owner["id"]), named[1]) if named else (str(owner["id"]),)
    except (OSError, ValueError, LookupError, AttributeError, TypeError):
        return ()
