"""Samples and evaluations as table rows, both ways."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, replace
from itertools import chain
from typing import Any

import numpy as np

from appliance.arrays import Bools, Floats
from appliance.assessor.checks import Check
from appliance.assessor.outputs import Revision
from appliance.dawes_redman.evaluation import Drawing
from appliance.dawes_redman.terms import Reason, Verdict
from appliance.findings.finding import Finding
from appliance.findings.table import Level, Row, row_of
from appliance.trace.options import Options
from appliance.trace.samples import Flag, Samples, blank_samples


def sample_rows(number: int, first: int, samples: Samples) -> list[tuple[Any, ...]]:
    columns = [column.tolist() for column in _columns(samples)]
    return [(number, n, *row) for n, row in enumerate(zip(*columns, strict=True), first)]


def samples_from(rows: Floats, first: int, end: int) -> tuple[Samples, Bools]:
    """What the log lacks is a gap. The second says where."""
    samples, is_missing = blank_samples(end - first), np.ones(end - first, bool)
    samples["flags"] = Flag.GAP
    _, n, *values = np.nan_to_num(rows.T)
    places = n.astype(int) - first
    for column, value in zip(_columns(samples), values, strict=True):
        column[places] = value
    is_missing[places] = False
    return samples, is_missing


def options_from(text: str) -> Options:
    written = json.loads(text)
    return Options(**{name: value for name, value in written.items() if name in vars(Options())})


def drawing_from(text: str) -> Drawing:
    drawing = Drawing(**{name: frozen(value) for name, value in json.loads(text).items()})
    _require_numbers((drawing.start_s, *drawing.baseline_bpm))
    _require_spans(drawing.accelerations_s, drawing.decelerations_s, drawing.high_episodes_s, drawing.low_episodes_s)
    return drawing


def check_row(number: int, check: Check) -> dict[str, Any]:
    apart = {"failed_rules": list(check.failed_rules), "withheld_by": list(check.withheld_by)}
    row = {"recording": number, **check.to_json(), "drawing": asdict(check.drawing), **apart}
    return {name: to_text(value) if isinstance(value, list | dict) else value for name, value in row.items()}


def check_from(row: dict[str, Any], drawing: Drawing) -> Check:
    lists: dict[str, Any] = {name: tuple(json.loads(row[name])) for name in ("reasons", "cautions", "lost_beats")}
    if row.get("failed_rules") is None:  # formats 1 to 3 did not keep the test's reasons apart from the watch's
        lists["failed_rules"] = tuple(each for each in lists["reasons"] if each in list(Reason))
        lists["withheld_by"] = tuple(each for each in lists["reasons"] if each not in list(Reason))
    else:
        lists |= {name: tuple(json.loads(row[name])) for name in ("failed_rules", "withheld_by")}
    converted: dict[str, Any] = {
        "verdict": Verdict(row["verdict"]),
        "twins": bool(row["twins"]),
        "maternal_channel": bool(row["maternal_channel"]),
        "drawing": drawing,
    }
    return Check(**{field.name: (row | lists | converted)[field.name] for field in fields(Check)})


def revision_from(row: dict[str, Any]) -> Revision:
    false_s, dips_s, contractions_s = (
        frozen(json.loads(row.get(name) or "[]")) for name in ("spans_s", "dips_s", "contractions_s")
    )
    _require_spans(false_s, dips_s, contractions_s)
    if row["fetus"] not in (1, 2):
        raise ValueError("it is of no fetus")
    return Revision(row["fetus"], row["from_s"], false_s, dips_s, contractions_s, is_read=bool(row.get("dips_s")))


def level_from(text: str) -> Level:
    """A level that this release does not know is taken for a review, so that it is not overlooked."""
    return Level(text) if text in list(Level) else Level.REVIEW


def logged_row(code: str, table: Mapping[str, Row]) -> Row:
    """An earlier table lacks the columns that say how a row is listed. Those rules were the same."""
    today = row_of(code)
    listing = {name: getattr(today, name) for name in ("in_result", "of_the_test", "outlasts")}
    return replace(table[code], **listing) if code in table else today


def finding_from(row: dict[str, Any], table: Mapping[str, Row]) -> Finding:
    """It has the words of `table`, and the level that was logged."""
    known = logged_row(row["code"], table)
    return Finding(
        *(row["code"], row["fetus"], row["start_s"], row["end_s"], bool(row["in_doubt"])),
        onset_s=row.get("onset_s"),
        across_gap=bool(row.get("across_gap")),
        logged_row=known.at_level(level_from(row["level"])),
    )


def finding_row_of_alarm(alarm: dict[str, Any]) -> dict[str, Any]:
    """For a log of format 1 that no box has migrated."""
    level = "review" if alarm["cause"] == "not_met" else "alarm"
    kept = {name: alarm[name] for name in ("recording", "fetus", "acknowledged_at")}
    return kept | {"code": alarm["cause"], "start_s": alarm["seconds"], "end_s": None, "in_doubt": 0, "level": level}


def to_text(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def frozen(value: Any) -> Any:
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def _require_spans(*lists: Iterable[Any]) -> None:
    for start, end in chain(*lists):
        _require_numbers((start, end))


def _require_numbers(values: Iterable[object]) -> None:
    if not all(isinstance(each, int | float) for each in values):
        raise ValueError("it is no number")


def _columns(samples: Samples) -> list[Samples]:
    pairs = [column for name in ("fhr_bpm", "quality", "source") for column in samples[name].T]
    return [*pairs, *(samples[name] for name in ("mhr_bpm", "toco", "replaced_bpm", "flags", "counted_bpm"))]
