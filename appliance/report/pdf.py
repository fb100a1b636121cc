"""One recording's report."""

from appliance.report.paper import Paper, pages
from appliance.report.sheet import MARGIN_CM, Head, Sheet
from appliance.report.subject import Reported
from appliance.report.trace_pages import draw_trace
from appliance.report.verdict_pages import draw_side_column, draw_verdict_pages
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE
from appliance.wording import printout

ONE_SHEET_WIDTHS_CM = (15, 18, 21)  # of the trace; the words get the rest


def draw_report(sheet: Sheet, reported: Reported, cm_per_minute: int = 1) -> None:
    sheet.begin_recording(_head(reported))
    length_cm = (reported.count - reported.first_sample) / SAMPLES_PER_MINUTE * cm_per_minute
    if width_cm := next((width for width in ONE_SHEET_WIDTHS_CM if length_cm <= width), None):
        paper = Paper(sheet, reported.first_sample / RATE_HZ, cm_per_minute, width_cm)
        sheet.new_page()
        column_x = paper.left + width_cm + 0.35
        has_room = draw_side_column(sheet, reported, column_x, sheet.width - MARGIN_CM + 0.4 - column_x)
        draw_trace(paper, reported)
        if not has_room:
            draw_verdict_pages(sheet, reported)
        return
    draw_verdict_pages(sheet, reported)
    for paper in pages(sheet, reported.count, cm_per_minute, reported.first_sample):
        sheet.new_page()
        draw_trace(paper, reported)


def _head(reported: Reported) -> Head:
    results, extent = reported.results, reported.results[0].extent
    versions = sorted({each.version for result in results for each in result.evaluations})
    judged = f" Judged by version {', '.join(versions)}." if versions else ""
    worst = min((each for each in results if each.leading), key=lambda each: each.leading[0].row.rank, default=None)
    return Head(
        f"{reported.name}   |   {reported.box}",
        printout.worst_words(worst) if worst else "",
        tuple(f"Fetus {each.fetus}: " * extent.twins + printout.verdict_words(each) for each in results),
        f"Dawes/Redman criteria. {reported.started} {(extent.lead_in_s + extent.seconds) / 60:.0f} minutes long.",
        f"Method: {reported.method}.{judged} Drawn by",
    )
