"""Writes one recording's files. It shows what was logged, and judges nothing again."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from appliance.arrays import ratio, spans
from appliance.config import Settings
from appliance.export.edf import write_ecg
from appliance.export.trace_table import write_ctg_table
from appliance.files.signal.ctg import BEATS_FILE
from appliance.findings.finding import Finding, gravest_first
from appliance.report.pdf import draw_report, draw_trace_alone
from appliance.report.sheet import Sheet
from appliance.report.subject import Reported
from appliance.report.tables import FINDINGS_COLUMNS, SUMMARY_COLUMNS, SafeCsv, recording_row
from appliance.store.reader import Logged, local_time
from appliance.trace.samples import RATE_HZ, Flag, Samples, fetal_rates_bpm, has_flag, set_flag
from appliance.wording import printout, words

SUMMARY_HEADER = (
    "recording",
    "started_at",
    "clock_set",
    "ended",
    *SUMMARY_COLUMNS,
    "headline",
    "remarks",
    *FINDINGS_COLUMNS,
    "side_log",
    "damage",
    *("box", "box_name", "started_local", "silent", "blind_broken"),
)
PICTURE_SIZE, PICTURE_BPM = (360, 64), (50, 210)
UNCONFIRMED = "Nobody confirmed the same woman"
MARKS_ON_PAPER = {"note": "Note", "monitor_error": "Monitor error", "blood_pressure": "BP", "temperature": ""}


def write_recording(folder: Path, logged: Logged, box: str, box_id: str, settings: Settings) -> list[dict[str, Any]]:
    """Gives its rows for the summary, one a fetus."""
    results = logged.results()
    marks = list(logged.rows("marks"))
    for mark in marks:
        mark["text"] = "" if mark["kind"] == "note" and not settings.monitor.keep_notes else mark["text"]

    with (folder / "trace.csv").open("w", newline="") as file:
        write_ctg_table(file, _with_open_questions(logged), logged.gestations(), logged.options)
    with (folder / BEATS_FILE).open("w", newline="") as file:
        table = SafeCsv(file)
        table.row(("time_s", "interval_ms", "quality"))
        for beat in logged.rows("beats"):
            table.row((beat["seconds"], beat["interval_ms"], beat["quality"]))
    with (folder / "marks.csv").open("w", newline="", encoding="utf-8") as file:
        table = SafeCsv(file)
        table.row(("time_s", "kind", "text"))
        for mark in marks:
            table.row((mark["seconds"], mark["kind"], mark["text"]))
    abdominal = has_flag(logged.samples(0, 1), Flag.ABDOMINAL).any()
    write_ecg(folder, logged.ecg(), "Abdominal ECG" if abdominal else "Scalp ECG")
    (folder / "trace.svg").write_text(_picture(logged))

    # All of it has now been read, so its damage is known.
    as_json = [logged.to_json(result, box_id) for result in results]
    first, *other = as_json
    (folder / "result.json").write_text(json.dumps(first | {"other_fetus": other[0] if other else None}) + "\n")
    reported = Reported(
        box,
        logged.name + " (DAMAGED)" * bool(logged.damage),
        f"Began {words.started(logged.started_at, logged.clock_set)},",
        logged.options.method,
        results,
        logged.count,
        logged.samples,
        [
            (mark["seconds"], f"{MARKS_ON_PAPER[mark['kind']]} {mark['text']}".strip())
            for mark in marks
            if mark["kind"] in MARKS_ON_PAPER and mark["seconds"] is not None
        ],
        _remarks(logged),
    )
    with (folder / "report.pdf").open("wb") as pdf:
        sheet = Sheet(pdf, settings.export.paper)
        draw_report(sheet, reported, settings.export.cm_per_minute)
        sheet.finish()
    if logged.options.silent:  # its number is in its name, so that the sheets can be gathered in one folder
        with (folder / f"trace-{logged.number:05}.pdf").open("wb") as pdf:
            sheet = Sheet(pdf, settings.export.paper)
            draw_trace_alone(sheet, reported, logged.last_gestation(), settings.export.cm_per_minute)
            sheet.finish()
    remarks = " ".join(f"{text}." for _, text in _remarks(logged))
    return [
        recording_row(each_json)
        | {"headline": printout.headline(each), "remarks": remarks}
        | {"worst": printout.worst_words(each), "verdict_words": printout.verdict_words(each)}
        for each, each_json in zip(results, as_json, strict=True)
    ]


def with_every_column(summary: dict[str, Any]) -> dict[str, Any]:
    """A row that an earlier release left on the stick lacks some columns. Its others imply them."""
    summary = {"started_local": local_time(summary["started_at"]), "silent": False, "blind_broken": False} | summary
    if "worst" in summary:
        return summary
    codes = [*summary["alarms"].split(), *["same_woman"] * (UNCONFIRMED in summary["remarks"])]
    findings = gravest_first(map(Finding, codes))
    return summary | {
        "findings": " ".join(each.code for each in findings),
        "worst_level": str(findings[0].level) if findings else None,
        "worst": f"{findings[0].level.word.upper()}: {findings[0].name}" if findings else "",
        "verdict_words": summary["headline"],
        "deciding_minute": summary["minute"],
        "as_published": False,
    }


def _with_open_questions(logged: Logged) -> Iterator[Samples]:
    """So that `analyse` too knows that the trace may be of two women."""
    ends, first = [gap.end for gap in logged.open_questions()], 0
    for part in logged.sample_parts():
        set_flag(part, Flag.UNCONFIRMED, np.isin(first + np.arange(len(part)), ends))
        first += len(part)
        yield part


def _remarks(logged: Logged) -> words.Rows:
    rows = [
        ("Caution", f"{UNCONFIRMED} after the gap that ended {words.span(each.end / RATE_HZ)} in")
        for each in logged.open_questions()
    ]
    endings = {
        None: "Still being recorded when it was exported",
        "interrupted": "Cut off by a loss of power or a restart",
    }
    if logged.damage:
        rows.insert(0, ("Caution", logged.damage.words))
    if logged.options.silent:
        rows.append(
            ("Note", "Silent trial: " + ("a red alarm was shown" if logged.is_unblinded else "nothing was shown"))
        )
    if logged.is_renumbered:
        rows.append(("Note", f"Numbered in {logged.side_log}, another log of this box"))
    return rows + ([("Note", endings[logged.ended])] if logged.ended in endings else [])


def _picture(logged: Logged) -> str:
    width, height = PICTURE_SIZE
    sums, counts = np.zeros((2, 2, width))
    first = 0
    for part in logged.sample_parts():
        columns = (first + np.arange(len(part))) * min(width, logged.count) // logged.count
        for fetus, bpm in enumerate(fetal_rates_bpm(part, twins=logged.extent.twins)):
            sums[fetus] += np.bincount(columns, bpm, width)
            counts[fetus] += np.bincount(columns, bpm > 0, width)
        first += len(part)
    shapes = [f'<rect y="{height * 50 // 160}" width="{width}" height="{height * 50 // 160}" fill="#eef3ea"/>']
    for bpm, colour in zip(ratio(sums, counts), ("#000", "#3f8fd8"), strict=True):
        rows = np.interp(bpm, PICTURE_BPM, (height, 0))
        for start, end in spans(bpm > 0):
            points = " ".join(f"{column},{rows[column]:.1f}" for column in range(start, end))
            shapes.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="0.8"/>')
    return f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">{"".join(shapes)}</svg>\n'
