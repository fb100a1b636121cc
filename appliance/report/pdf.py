"""One recording's report."""

from appliance.report.sheet import Sheet
from appliance.report.subject import Reported
from appliance.report.trace_pages import draw_trace_pages
from appliance.report.verdict_pages import draw_verdict_pages


def draw_report(sheet: Sheet, reported: Reported, cm_per_minute: int = 1) -> None:
    versions = sorted({each.version for result in reported.results for each in result.evaluations})
    judged = f" Judged by version {', '.join(versions)}." if versions else ""
    sheet.begin_recording(f"{reported.name}   |   {reported.box}", f"Method: {reported.method}.{judged} Drawn by")
    draw_verdict_pages(sheet, reported)
    draw_trace_pages(sheet, reported, cm_per_minute)
