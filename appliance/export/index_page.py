"""index.html: plain markup with no script and nothing to fetch. Every value in it is escaped."""

from html import escape
from typing import Any

from appliance import __version__
from appliance.export.recording_folder import PICTURE_SIZE
from appliance.findings.table import Level
from appliance.wording import words

STYLE = (
    "body{font:15px/1.4 sans-serif;margin:2em;color:#111}table{border-collapse:collapse}"
    "th,td{padding:.4em .8em;border-bottom:1px solid #ccc;text-align:left}img{display:block;border:1px solid #ddd}"
    "small{color:#555}strong{display:inline-block;padding:.1em .4em;margin-bottom:.2em}"
    "tr.alarm td:first-child{border-left:10px solid #b00000}.alarm strong{background:#b00000;color:#fff}"
    "tr.review td:first-child{border-left:10px solid #f0c000}.review strong{background:#ffe066}"
    ".act strong{border:1px solid #888}"
)
FILES = (
    ("summary.csv", "Summary table"),
    ("faults.csv", "Fault log"),
    ("diagnosis.html", "Diagnosis"),
    ("ctgbox.db", "Database"),
    ("SHA256SUMS", "Checksums"),
)
END = f"</table>\n<p><small>ctgbox {__version__}. {words.NOT_CERTIFIED}</small></p>\n</body></html>\n"


def worst_of(summaries: list[dict[str, Any]]) -> tuple[str, str]:
    """The level and the words of what comes before the verdict."""
    found = [(Level(each["worst_level"]), str(each["worst"])) for each in summaries if each["worst"]]
    return min(found, key=lambda pair: list(Level).index(pair[0])) if found else ("", "")


def beginning(box: str, worst_levels: list[tuple[str, str]]) -> str:
    """`worst_levels` has each recording's folder, and the level of its worst finding."""
    calls = ""
    for level, label in ((Level.ALARM, "Had an alarm"), (Level.REVIEW, "Needed a review")):
        folders = [folder for folder, worst in worst_levels if worst == level]
        numbers = ", ".join(
            f'<a href="#{each}">No. {each.removeprefix("recording-").lstrip("0")}</a>' for each in folders
        )
        calls += f'<p class="{level}"><strong>{label}</strong> {numbers}</p>\n' if folders else ""
    links = " | ".join(f'<a href="{name}">{label}</a>' for name, label in FILES)
    headings = "".join(f"<th>{each}</th>" for each in ("No.", "Started", "Length", "Result", "Trace", "Files"))
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(box)}</title>\n'
        f"<style>{STYLE}</style></head><body>\n<h1>Recordings of {escape(box)}</h1>\n<p>{links}</p>\n{calls}"
        f"<table>\n<tr>{headings}</tr>\n"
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
        escape(str(first["recording"])),
        escape(words.started(first["started_at"], first["clock_set"])),
        f"{first['seconds'] / 60:.0f} min",
        "<br>".join(lines),
        f'<a href="{folder}/report.pdf">{picture}</a>',
        f'<a href="{folder}/report.pdf"><b>Report</b></a><br><small>'
        + " ".join(f'<a href="{folder}/{name}">{name}</a>' for name in files if not name.endswith((".pdf", ".svg")))
        + "</small>",
    )
    return f'<tr id="{folder}" class="{level}">' + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>\n"
