"""Samples and evaluations as table rows, both ways."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from appliance.dawes_redman.evaluation import Drawing, Evaluation
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.findings.table import TABLE, Level, Row, row_of
from appliance.trace.samples import Flag, Samples, blank_samples


def sample_rows(number: int, first: int, samples: Samples) -> list[tuple[Any, ...]]:
    columns = [column.tolist() for column in _columns(samples)]
    return [(number, n, *row) for n, row in enumerate(zip(*columns, strict=True), first)]


def samples_from(rows: list[tuple[Any, ...]], first: int, end: int) -> Samples:
    """What the log lacks, as after a full disk, is a gap."""
    samples = blank_samples(end - first)
    samples["flags"] = Flag.GAP
    if rows:
        _, n, *values = np.nan_to_num(np.array(rows, float).T)
        for column, value in zip(_columns(samples), values, strict=False):  # formats 1 to 3 lack the last
            column[n.astype(int) - first] = value
    return samples


def evaluation_row(number: int, evaluation: Evaluation) -> dict[str, Any]:
    row = {"recording": number, **evaluation.to_json(), "drawing": asdict(evaluation.drawing)}
    return {name: to_text(value) if isinstance(value, list | dict) else value for name, value in row.items()}


def evaluation_from(row: dict[str, Any]) -> Evaluation:
    converted: dict[str, Any] = {
        "verdict": Verdict(row["verdict"]),
        "reasons": tuple(json.loads(row["reasons"])),
        "cautions": tuple(json.loads(row["cautions"])),
        "lost_beats": tuple(json.loads(row["lost_beats"])),
        "twins": bool(row["twins"]),
        "maternal_channel": bool(row["maternal_channel"]),
        "drawing": Drawing(**{name: frozen(value) for name, value in json.loads(row["drawing"]).items()}),
    }
    return Evaluation(**{field.name: (row | converted)[field.name] for field in fields(Evaluation)})


def level_from(text: str) -> Level:
    """A level that this release does not know is taken for a review, so that it is not overlooked."""
    return Level(text) if text in list(Level) else Level.REVIEW


def finding_from(row: dict[str, Any], table: Mapping[str, Row] = TABLE) -> Finding:
    """It has the words of `table`, and the level that was logged."""
    known = table.get(row["code"]) or row_of(row["code"])
    return Finding(
        *(row["code"], row["fetus"], row["start_s"], row["end_s"], bool(row["in_doubt"])),
        onset_s=row.get("onset_s"),
        across_gap=bool(row.get("across_gap")),
        logged_row=known.at_level(level_from(row["level"])),
    )


def to_text(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def frozen(value: Any) -> Any:
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def _columns(samples: Samples) -> list[Samples]:
    pairs = [column for name in ("fhr_bpm", "quality", "source") for column in samples[name].T]
    return [*pairs, *(samples[name] for name in ("mhr_bpm", "toco", "replaced_bpm", "flags", "counted_bpm"))]
