"""index.html: one file with nothing to fetch, which lists everything without its script. Every value is escaped."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any

from appliance import __version__
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.export.recording_folder import PICTURE_SIZE
from appliance.findings.table import Level
from appliance.trace.gestation import Gestation
from appliance.wording import words
from appliance.wording.figures import truffle_limits_ms

STYLE, SCRIPT = (Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("index.css", "index.js"))
HEADINGS = ("No.", "Started", "Length", "Weeks", "STV, ms", "Basal", "Result", "Trace", "Files")
CONTROLS = (
    '<p id="controls" hidden><label>Find <input id="filter" type="search" placeholder="12, 15, 31 or words"></label> '
    '<span id="ticked"></span> <button id="see">See the trend</button> '
    '<button id="print">Print it</button> <button id="clear">Untick all</button></p>\n<section id="trend"></section>\n'
)
FILES = (
    ("summary.csv", "Summary table"),
    ("faults.csv", "Fault log"),
    ("diagnosis.html", "Diagnosis"),
    ("ctgbox.db", "Database"),
    ("SHA256SUMS", "Checksums"),
)
END = (
    f'</tbody></table>\n<p id="caveat"><small>ctgbox {__version__}. {words.NOT_CERTIFIED}</small></p>\n'
    f"<script>{SCRIPT}</script>\n</body></html>\n"
)


def worst_of(summaries: list[dict[str, Any]]) -> tuple[str, str]:
    """The level and the words of what comes before the verdict."""
    found = [(Level(each["worst_level"]), str(each["worst"])) for each in summaries if each["worst"]]
    return min(found, key=lambda pair: list(Level).index(pair[0])) if found else ("", "")


def beginning(box: str, worst_levels: list[tuple[str, str]], lacks: Sequence[str]) -> str:
    """`worst_levels` has each recording's folder, and the level of its worst finding."""
    calls = "".join(f'<p class="act calls"><strong>Damage</strong> {escape(each)}</p>\n' for each in lacks)
    for level, label in ((Level.ALARM, "Had an alarm"), (Level.REVIEW, "Needed a review")):
        folders = [folder for folder, worst in worst_levels if worst == level]
        numbers = ", ".join(
            f'<a href="#{each}">No. {each.removeprefix("recording-").lstrip("0")}</a>' for each in folders
        )
        calls += f'<p class="{level} calls"><strong>{label}</strong> {numbers}</p>\n' if folders else ""
    links = " | ".join(f'<a href="{name}">{label}</a>' for name, label in FILES)
    headings = "".join(f"<th>{each}</th>" for each in HEADINGS)
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(box)}</title>\n'
        f"<style>{STYLE}</style></head><body>\n<h1>Recordings of {escape(box)}</h1>\n<p>{links}</p>\n{calls}"
        f'{CONTROLS}<table id="recordings">\n<thead><tr>{headings}</tr></thead><tbody>\n'
    )


def table_row(folder: str, summaries: list[dict[str, Any]], files: list[str]) -> str:
    first = summaries[0]
    level, worst = worst_of(summaries)
    lines = [f"<strong>{escape(worst)}</strong>"] if worst else []
    for each in summaries:
        whose = f"Fetus {each['fetus']}: " if len(summaries) > 1 else ""
        lines.append(escape(whose + each["verdict_words"]))
    lines += [f"<small>{escape(first['remarks'])}</small>"] if first["remarks"] else []
    width, height = PICTURE_SIZE
    picture = f'<img src="{folder}/trace.svg" width="{width}" height="{height}" alt="The trace" loading="lazy">'
    cells = (
        f"<label> {escape(str(first['recording']))}</label>",
        escape(words.started(first["started_at"] or "", first["clock_set"])),
        f"{first['seconds'] / 60:.0f} min",
        escape(words.weeks(first["weeks"] or "-")),
        "<br>".join(
            _figure(each["stv_ms"], 1) + " <small>provisional</small>" * _is_provisional(each) for each in summaries
        ),
        "<br>".join(_figure(each["basal_bpm"], 0) for each in summaries),
        "<br>".join(lines),
        f'<a href="{folder}/report.pdf">{picture}</a>',
        f'<a href="{folder}/report.pdf"><b>Report</b></a><br><small>'
        + " ".join(f'<a href="{folder}/{name}">{name}</a>' for name in files if not name.endswith((".pdf", ".svg")))
        + "</small>",
    )
    start = f'<tr id="{folder}" class="{level}" data-about="{escape(json.dumps(_about(summaries, level)))}">'
    return start + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>\n"


def _figure(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _is_provisional(summary: dict[str, Any]) -> bool:
    return summary["stv_ms"] is not None and summary["minute"] < TEST_MINUTES


def _about(summaries: list[dict[str, Any]], level: str) -> dict[str, Any]:
    """For the script. The time is the box's own, in ms as if it were UTC, so that no PC's zone moves a date."""
    first = summaries[0]
    started = datetime.fromisoformat(first["started_at"][:19]).replace(tzinfo=UTC) if first["clock_set"] else None
    time_ms = 1000 * started.timestamp() if started else None
    gestation = Gestation.parse(first["weeks"]) if first["weeks"] else None
    lowest = [
        min((each[name] for each in summaries if each[name] is not None), default=None)
        for name in ("stv_ms", "basal_bpm")
    ]
    days = gestation and 7 * gestation.weeks + gestation.days
    gravity = [*Level, ""].index(level) + 0.5 * all(each["verdict"] == "met" for each in summaries)
    return {
        "number": first["recording"],
        "time": time_ms,
        "keys": [first["recording"], time_ms, first["seconds"], days, *lowest, gravity],  # a column each, to sort by
        "limits": truffle_limits_ms(gestation, twins=len(summaries) > 1),
        "fetuses": [
            {"stv": each["stv_ms"], "basal": each["basal_bpm"], "provisional": _is_provisional(each)}
            for each in summaries
        ],
    }
