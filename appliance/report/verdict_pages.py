"""The report's first page: verdict, reasons, measurements and the table of evaluations."""

from appliance.assessor.outputs import Evaluation
from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.report.sheet import BOTTOM_CM, GREY, MARGIN_CM, Pen, Sheet, wrapped
from appliance.report.subject import Reported
from appliance.wording import printout, words

LABEL_CM = (7.5, 2.6)
LEFT_WIDTH_CM, NAME_WIDTH_CM = 11.6, 3.3
ROW_CM, TABLE_ROW_CM = 0.42, 0.46
MAX_ALARMS = 4
RED = "#b00000"
COLUMNS = (
    *(("Min", 0.8), ("Verdict", 1.5), ("STV", 1.0), ("LTV", 0.9), ("Basal", 1.0), ("Acc", 0.7), ("Dec", 0.7)),
    *(("High", 0.8), ("Loss", 0.9), ("First reason", 0.0)),
)
NOTES = ("STV and LTV in ms, basal rate in bpm, high variation in minutes, loss in %.", "* judged on the last hour")


def draw_verdict_pages(sheet: Sheet, reported: Reported) -> None:
    for result in reported.results:
        sheet.new_page()
        _draw_head(sheet, reported)
        top = sheet.top - LABEL_CM[1] - 0.8
        rows = [*(reported.remarks or []), *_shortened(printout.remarks(result))]
        if result.deciding:
            rows += [("", ""), *words.measurement_rows(result.deciding)]
        title = f"Fetus {result.fetus}" if result.extent.twins else "Findings"
        at = f", at {result.deciding.minute} minutes" if result.deciding else ""
        sheet.text(MARGIN_CM, top, title + at, 10, bold=True)
        _draw_rows(sheet, top - 0.6, rows)
        left = _draw_table(sheet, MARGIN_CM + LEFT_WIDTH_CM + 0.6, top, list(result.evaluations))
        while left:
            sheet.new_page()
            left = _draw_table(sheet, MARGIN_CM, sheet.top, left)
        if len(result.alarms) > MAX_ALARMS:
            _draw_all_alarms(sheet, result)


def _draw_head(sheet: Sheet, reported: Reported) -> None:
    width, height = LABEL_CM
    sheet.box(sheet.width - MARGIN_CM - width, sheet.top - height + 0.2, width, height)
    sheet.text(sheet.width - MARGIN_CM - width + 0.2, sheet.top - 0.2, "Patient's label", 7, colour=GREY)
    twins = len(reported.results) > 1
    for row, result in enumerate(reported.results):
        headline = f"{f'Fetus {result.fetus}: ' if twins else ''}{printout.headline(result)}"
        sheet.text(
            MARGIN_CM, sheet.top - 0.5 - 0.65 * row, headline, 12 if twins or len(headline) > 52 else 16, bold=True
        )
    if causes := dict.fromkeys(words.ALARMS[alarm.cause] for alarm in reported.results[0].alarms):
        sheet.text(MARGIN_CM, sheet.top - 1.8, f"ALARM: {'; '.join(causes)}", 9, bold=True, colour=RED)
    extent = reported.results[0].extent
    length = f"{(extent.lead_in_s + extent.seconds) / 60:.0f} minutes long"
    sheet.text(MARGIN_CM, sheet.top - 2.4, f"Dawes/Redman criteria. {reported.started} {length}.", 9)


def _shortened(rows: words.Rows) -> words.Rows:
    alarms = [row for row in rows if row[0] == "Alarm"]
    more = [("Alarm", f"and {len(alarms) - MAX_ALARMS} more, listed below")] if len(alarms) > MAX_ALARMS else []
    return alarms[:MAX_ALARMS] + more + rows[len(alarms) :]


def _draw_rows(sheet: Sheet, y: float, rows: words.Rows) -> None:
    """Set smaller if need be: the page must hold every reason."""
    for size in (9, 8, 7, 6, 5, 4):
        lines = [wrapped(text, LEFT_WIDTH_CM - NAME_WIDTH_CM, size) for _, text in rows]
        if sum(map(len, lines)) * ROW_CM * size / 8.5 <= y - BOTTOM_CM:
            break
    for (name, _), texts in zip(rows, lines, strict=True):
        sheet.text(MARGIN_CM, y, name, size, bold=name == "Alarm")
        for text in texts:
            sheet.text(MARGIN_CM + NAME_WIDTH_CM, y, text, size, bold=name == "Alarm")
            y -= ROW_CM * size / 8.5


def _draw_all_alarms(sheet: Sheet, result: Result) -> None:
    alarms = [row for row in printout.remarks(result) if row[0] == "Alarm"]
    for first in range(0, len(alarms), 36):
        sheet.new_page()
        _draw_rows(sheet, sheet.top, alarms[first : first + 36])


def _draw_table(sheet: Sheet, x: float, top: float, evaluations: list[Evaluation]) -> list[Evaluation]:
    """Gives those that did not fit."""
    if not evaluations:
        return []
    fitting = int((top - BOTTOM_CM - 0.6) / TABLE_ROW_CM)
    rows = [[name for name, _ in COLUMNS], *map(_cells, evaluations[:fitting])]
    for index, row in enumerate(rows):
        left = x
        for cell, (_, width) in zip(row, COLUMNS, strict=True):
            lines = wrapped(cell, width or sheet.width - MARGIN_CM - left - 0.3, 7) if not width else [cell]
            shown = lines[0] + "..." * (len(lines) > 1)
            sheet.text(left, top - index * TABLE_ROW_CM, shown, 7.5 if width else 7, bold=index == 0 or cell == "met")
            left += width
    sheet.lines([(x, top - 0.14, sheet.width - MARGIN_CM, top - 0.14)], Pen())
    later = any(each.minute > TEST_MINUTES for each in evaluations[:fitting])
    sheet.text(x, top - len(rows) * TABLE_ROW_CM, " ".join(NOTES[: 1 + later]), 6.5, colour=GREY)
    return evaluations[fitting:]


def _cells(e: Evaluation) -> list[str]:
    stv, ltv, basal = (
        "-" if value is None else f"{value:.{digits}f}"
        for value, digits in ((e.stv_ms, 2), (e.ltv_ms, 1), (e.basal_bpm, 0))
    )
    more = f"(1 of {len(e.reasons)}) " if len(e.reasons) > 1 else ""
    return [
        f"{e.minute}{'*' * (e.minute > TEST_MINUTES)}",
        e.verdict.replace("not_applicable", "none").replace("_", " "),
        *(
            stv,
            ltv,
            basal,
            str(e.accelerations),
            str(e.decelerations),
            str(e.high_minutes),
            f"{e.signal_loss_percent:.0f}",
        ),
        more + words.reason_words(e.reasons[0], e).split(":")[0] if e.reasons else "",
    ]
