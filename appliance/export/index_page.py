"""index.html: plain markup with no script and nothing to fetch. Every value in it is escaped."""

from html import escape
from typing import Any

from appliance import __version__
from appliance.export.recording_folder import PICTURE_SIZE
from appliance.wording import words

STYLE = (
    "body{font:15px/1.4 sans-serif;margin:2em;color:#111}table{border-collapse:collapse}"
    "th,td{padding:.4em .8em;border-bottom:1px solid #ccc;text-align:left}img{display:block;border:1px solid #ddd}"
    "strong{color:#b00000}small{color:#555}"
)
FILES = (
    ("summary.csv", "Summary table"),
    ("faults.csv", "Fault log"),
    ("ctgbox.db", "Database"),
    ("SHA256SUMS", "Checksums"),
)
END = f"</table>\n<p><small>ctgbox {__version__}. {words.NOT_CERTIFIED}</small></p>\n</body></html>\n"


def beginning(box: str) -> str:
    links = " | ".join(f'<a href="{name}">{label}</a>' for name, label in FILES)
    headings = "".join(f"<th>{each}</th>" for each in ("No.", "Started", "Length", "Result", "Trace", "Files"))
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(box)}</title>\n'
        f"<style>{STYLE}</style></head><body>\n<h1>Recordings of {escape(box)}</h1>\n<p>{links}</p>\n"
        f"<table>\n<tr>{headings}</tr>\n"
    )


def table_row(folder: str, summaries: list[dict[str, Any]], files: list[str]) -> str:
    first = summaries[0]
    lines = [escape(f"Fetus {each['fetus']}: " * (len(summaries) > 1) + each["headline"]) for each in summaries]
    alarms = [text for cause, text in words.ALARMS.items() if cause in first["alarms"].split()]
    lines += [f"<strong>Alarm: {escape(text)}</strong>" for text in alarms]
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
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>\n"
