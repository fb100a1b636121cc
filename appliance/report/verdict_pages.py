"""The report's words: findings, reasons, measurements and the table of evaluations."""

from appliance.assessor.reasons import finding_for
from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import gravest_first
from appliance.report.sheet import BLACK, BOLD, BOTTOM_CM, GREY, MARGIN_CM, RED, REGULAR, Pen, Sheet, wrapped
from appliance.report.subject import Reported
from appliance.wording import printout, words

LEFT_WIDTH_CM, NAME_WIDTH_CM = 12.4, 3.0
CM_PER_POINT, TABLE_ROW_CM = 0.046, 0.46  # the first is a line's height for each point of its type's size
SIDE_SIZES, PAGE_SIZES = (8.5, 8, 7.5, 7, 6.5, 6), (9, 8, 7, 6, 5, 4)
GRAVE = ("Alarm", "Review")
COLUMNS = (
    *(("Min", 0.8), ("Verdict", 1.5), ("STV", 1.0), ("LTV", 0.9), ("Basal", 1.0), ("Acc", 0.7), ("Dec", 0.7)),
    *(("High", 0.8), ("Loss", 0.9), ("Gravest reason", 0.0)),
)
NOTES = ("STV and LTV in ms, basal rate in bpm, high variation in minutes, loss in %.", "* judged on the last hour")


def draw_side_column(sheet: Sheet, reported: Reported, x: float, width: float) -> bool:
    """Beside the trace of a short test. False, with nothing but a pointer drawn, if it cannot be done legibly."""
    rows: words.Rows = []
    for result in reported.results:
        own = [row for row in printout.remarks(result) if row not in rows or row[0] == "Reason"]
        rows += [("", _title(result)), *own, *(words.measurement_rows(result.deciding) if result.deciding else [])]
    rows += reported.remarks or []
    for size in SIDE_SIZES:
        lines = [(line, name) for name, text in rows for line in _side_lines(name, text, width, size)]
        line_cm = size * CM_PER_POINT * 0.92
        if (len(lines) + 0.3 * len(rows)) * line_cm <= sheet.top - BOTTOM_CM:
            break
    else:
        sheet.text(x, sheet.top - 0.6, "Findings: see the next sheet", 8, bold=True)
        return False
    y = sheet.top
    for line, name in lines:
        y -= line_cm * (1.3 if line.startswith(f"{name}:") or not name else 1)
        sheet.text(x, y, line, size, bold=name in ("", *GRAVE), colour=RED if name in GRAVE else BLACK)
    return True


def _side_lines(name: str, text: str, width: float, size: float) -> list[str]:
    """A row without a name is a title."""
    return wrapped(f"{name}: {text}" if name else text, width, size, BOLD if name in ("", *GRAVE) else REGULAR)


def draw_verdict_pages(sheet: Sheet, reported: Reported) -> None:
    for result in reported.results:
        sheet.new_page()
        top = sheet.top - 0.6
        rows = [*printout.remarks(result), *(reported.remarks or [])]
        if result.deciding:
            rows += [("", ""), *words.measurement_rows(result.deciding)]
        sheet.text(MARGIN_CM, top, _title(result), 10, bold=True)
        _draw_rows(sheet, top - 0.6, rows)
        left = _draw_table(sheet, MARGIN_CM + LEFT_WIDTH_CM + 0.6, top, list(result.evaluations), result)
        while left:
            sheet.new_page()
            left = _draw_table(sheet, MARGIN_CM, top, left, result)


def _title(result: Result) -> str:
    whose = f"Fetus {result.fetus}" if result.extent.twins else "Findings"
    return f"{whose}; figures at {result.deciding.minute} minutes" if result.deciding else whose


def _draw_rows(sheet: Sheet, y: float, rows: words.Rows) -> None:
    """Set smaller if need be: the page must hold every reason."""
    for size in PAGE_SIZES:
        lines = [wrapped(text, LEFT_WIDTH_CM - NAME_WIDTH_CM, size, BOLD) for _, text in rows]
        if sum(map(len, lines)) * size * CM_PER_POINT <= y - BOTTOM_CM:
            break
    for (name, _), texts in zip(rows, lines, strict=True):
        grave = name in GRAVE
        sheet.text(MARGIN_CM, y, name, size, bold=grave, colour=RED if grave else BLACK)
        for text in texts:
            sheet.text(MARGIN_CM + NAME_WIDTH_CM, y, text, size, bold=grave, colour=RED if grave else BLACK)
            y -= size * CM_PER_POINT


def _draw_table(sheet: Sheet, x: float, top: float, evaluations: list[Evaluation], result: Result) -> list[Evaluation]:
    """Gives those that did not fit."""
    if not evaluations:
        return []
    fitting = int((top - BOTTOM_CM - 0.6) / TABLE_ROW_CM)
    rows = [[name for name, _ in COLUMNS], *(_cells(each, result) for each in evaluations[:fitting])]
    for index, row in enumerate(rows):
        left = x
        for cell, (_, width) in zip(row, COLUMNS, strict=True):
            shown, *rest = [cell] if width else wrapped(cell, sheet.width - MARGIN_CM - left - 0.3, 7)
            shown += "..." if rest else ""
            sheet.text(left, top - index * TABLE_ROW_CM, shown, 7.5 if width else 7, bold=index == 0 or cell == "met")
            left += width
    sheet.lines([(x, top - 0.14, sheet.width - MARGIN_CM, top - 0.14)], Pen())
    later = any(each.minute > TEST_MINUTES for each in evaluations[:fitting])
    sheet.text(x, top - len(rows) * TABLE_ROW_CM, " ".join(NOTES[: 1 + later]), 6.5, colour=GREY)
    return evaluations[fitting:]


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _cells(e: Evaluation, result: Result) -> list[str]:
    stv, ltv, basal = _number(e.stv_ms, 2), _number(e.ltv_ms, 1), _number(e.basal_bpm, 0)
    verdict = e.verdict.replace("not_applicable", "none").replace("_", " ")
    reasons = [finding.name for finding in gravest_first(finding_for(reason, e) for reason in e.reasons)]
    if result.unconfirmed_from_s is not None and e.minute * 60 > result.unconfirmed_from_s:
        verdict, reasons = "void" if e.verdict is Verdict.MET else verdict, [*reasons, "May be of two women"]
    more = f"(1 of {len(reasons)}) " if len(reasons) > 1 else ""
    counts = (e.accelerations, e.decelerations, e.high_minutes, round(e.signal_loss_percent))
    minute = f"{e.minute}{'*' * (e.minute > TEST_MINUTES)}"
    return [minute, verdict, stv, ltv, basal, *map(str, counts), more + "".join(reasons[:1])]
