"""One recording's report: two strips of trace on each upright sheet, and the words where there is room."""

from math import ceil

from appliance.report.paper import Paper
from appliance.report.sheet import BOTTOM_CM, MARGIN_CM, Head, Sheet
from appliance.report.subject import Reported
from appliance.report.trace_pages import LANES_CM, draw_keys, draw_trace
from appliance.report.verdict_pages import draw_checks, draw_words, draw_words_on_a_sheet
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE
from appliance.wording import printout

LEFT_CM, EDGE_CM, KEY_CM, WORDS_CM = 1.4, 0.6, 0.35, 7.6
# Of a strip. Those on the first sheet leave room for the words beside them.
FIRST_WIDTHS_CM, FULL_WIDTH_CM = (15.0, 16.0), 18.0


def draw_report(sheet: Sheet, reported: Reported, cm_per_minute: int = 1) -> None:
    sheet.begin_recording(_head(reported))
    widths_cm = _strip_widths_cm((reported.count - reported.first_sample) / SAMPLES_PER_MINUTE * cm_per_minute)
    start_s, has_words = reported.first_sample / RATE_HZ, False
    for index, width_cm in enumerate(widths_cm):
        if index % 2 == 0:
            sheet.new_page()
        height_cm = (sheet.top - KEY_CM - BOTTOM_CM) / 2
        paper = Paper.fitting(
            sheet,
            start_s,
            cm_per_minute,
            (LEFT_CM, sheet.top - KEY_CM - index % 2 * height_cm),
            (width_cm, height_cm - LANES_CM),
        )
        if index % 2 == 0:
            draw_keys(paper, reported)
        if index == 0 and len(widths_cm) > 1:
            x = LEFT_CM + width_cm + 0.25
            has_words = draw_words(sheet, reported, x, sheet.top, sheet.width - EDGE_CM - x)
        draw_trace(paper, reported)
        start_s = paper.end_s
    free_top, x = BOTTOM_CM + height_cm - 0.3, MARGIN_CM
    if len(widths_cm) == 1:
        has_words, x = draw_words(sheet, reported, x, free_top, WORDS_CM), x + WORDS_CM + 0.4
    if len(widths_cm) % 2:
        draw_checks(sheet, reported, x, free_top)
    if not has_words:
        draw_words_on_a_sheet(sheet, reported)


def _strip_widths_cm(length_cm: float) -> list[float]:
    if length_cm <= FULL_WIDTH_CM:
        return [FULL_WIDTH_CM]
    usual_cm, widest_cm = FIRST_WIDTHS_CM
    first_cm = max(ceil(length_cm) / 2, usual_cm) if length_cm <= 2 * widest_cm else usual_cm
    return [first_cm] * 2 + [FULL_WIDTH_CM] * ceil(max(length_cm - 2 * first_cm, 0) / FULL_WIDTH_CM)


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
