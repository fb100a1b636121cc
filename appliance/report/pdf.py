"""One recording's report: two strips of trace on each upright sheet, and the words where there is room."""

from collections.abc import Iterator
from math import ceil

from appliance.report.blocks import Box
from appliance.report.paper import Paper
from appliance.report.sheet import BOTTOM_CM, MARGIN_CM, Head, Sheet
from appliance.report.subject import Reported
from appliance.report.trace_pages import LANES_CM, draw_keys, draw_signals, draw_trace
from appliance.report.verdict_pages import LEGIBLE_SIZES, SMALLER_SIZES, draw_checks, draw_words
from appliance.trace.gestation import Gestation
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE
from appliance.wording import printout

LEFT_CM, EDGE_CM, KEY_CM, GUTTER_CM = 1.4, 0.6, 0.35, 0.45
# Of a strip. A short second strip leaves the words its room. Otherwise both leave them a column.
FULL_WIDTH_CM, SHORT_WIDTHS_CM, FIRST_WIDTHS_CM = 18.0, (3.0, 9.0), (15.0, 16.0)
TWO_COLUMNS_CM = 14.5


def draw_report(sheet: Sheet, reported: Reported, cm_per_minute: int) -> None:
    sheet.begin_recording(_head(reported))
    widths_cm = _strip_widths_cm(
        (reported.count - reported.first_sample) / SAMPLES_PER_MINUTE * cm_per_minute, len(reported.results)
    )
    room, height_cm = None, _strip_height_cm(sheet)
    for index, paper in enumerate(_strips(sheet, reported, widths_cm, cm_per_minute)):
        if index == 0:
            room = _draw_words_beside(sheet, reported, widths_cm[:2], BOTTOM_CM + height_cm)
        draw_trace(paper, reported)
    if len(widths_cm) <= 2 and room:
        draw_checks(sheet, reported, room)
    elif len(widths_cm) % 2 and len(widths_cm) > 1:
        draw_checks(sheet, reported, Box(MARGIN_CM, BOTTOM_CM + height_cm - 0.3, sheet.width - 2 * MARGIN_CM))
    if not room:  # it must hold every reason, so it is set smaller if need be
        sheet.new_page()
        draw_words(sheet, reported, _columns(sheet, MARGIN_CM, sheet.top), LEGIBLE_SIZES + SMALLER_SIZES)


def draw_trace_alone(sheet: Sheet, reported: Reported, gestation: Gestation | None, cm_per_minute: int) -> None:
    """For a reader who must not know what the box thought."""
    minutes, weeks = reported.count / SAMPLES_PER_MINUTE, f"{gestation} weeks" if gestation else "weeks not set"
    about = f"{reported.started} {minutes:.0f} minutes long."
    sheet.begin_recording(
        Head(f"{reported.name}   |   {reported.box}", "", (f"Trace alone, {weeks}",), about, "Drawn by")
    )
    widths_cm = [FULL_WIDTH_CM] * max(ceil(minutes * cm_per_minute / FULL_WIDTH_CM), 1)
    for paper in _strips(sheet, reported, widths_cm, cm_per_minute, is_bare=True):
        draw_signals(paper, reported)


def _strip_height_cm(sheet: Sheet) -> float:
    return (sheet.top - KEY_CM - BOTTOM_CM) / 2


def _strips(
    sheet: Sheet, reported: Reported, widths_cm: list[float], cm_per_minute: int, *, is_bare: bool = False
) -> Iterator[Paper]:
    """Two to a sheet, each sheet with its keys."""
    start_s, height_cm = reported.first_sample / RATE_HZ, _strip_height_cm(sheet)
    for index, width_cm in enumerate(widths_cm):
        if index % 2 == 0:
            sheet.new_page()
        corner = (LEFT_CM, sheet.top - KEY_CM - index % 2 * height_cm)
        paper = Paper.fitting(sheet, start_s, cm_per_minute, corner, (width_cm, height_cm - LANES_CM))
        if index % 2 == 0:
            draw_keys(paper, reported, is_bare=is_bare)
        yield paper
        start_s = paper.end_s


def _draw_words_beside(sheet: Sheet, reported: Reported, widths_cm: list[float], lower_top: float) -> Box | None:
    """On the first sheet, whose strips have these widths."""
    x = LEFT_CM + widths_cm[1] + GUTTER_CM if len(widths_cm) > 1 else MARGIN_CM
    boxes = _columns(sheet, x, lower_top if widths_cm[0] == FULL_WIDTH_CM else sheet.top)
    room = draw_words(sheet, reported, boxes)
    if room is None:
        sheet.text(x, boxes[0].top - 0.6, "Findings: last sheet", 8, bold=True)
    return room


def _columns(sheet: Sheet, x: float, top: float) -> list[Box]:
    width = sheet.width - EDGE_CM - x
    if width < TWO_COLUMNS_CM:
        return [Box(x, top, width)]
    half = (width - GUTTER_CM) / 2
    return [Box(x, top, half), Box(x + half + GUTTER_CM, top, half)]


def _strip_widths_cm(length_cm: float, fetuses: int) -> list[float]:
    (shortest_cm, longest_cm), (usual_cm, widest_cm) = SHORT_WIDTHS_CM, FIRST_WIDTHS_CM
    if length_cm <= FULL_WIDTH_CM:
        return [FULL_WIDTH_CM]
    if length_cm <= FULL_WIDTH_CM + (longest_cm if fetuses == 1 else shortest_cm):
        return [FULL_WIDTH_CM, max(ceil(length_cm - FULL_WIDTH_CM), shortest_cm)]
    first_cm = ceil(length_cm) / 2 if length_cm <= 2 * widest_cm else usual_cm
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
