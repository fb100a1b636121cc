"""The report's words: findings, reasons, measurements and the table of evaluations."""

from collections.abc import Sequence

from appliance.assessor.reasons import finding_for
from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import gravest_first
from appliance.report.sheet import BLACK, BOLD, BOTTOM_CM, GREY, MARGIN_CM, RED, REGULAR, Pen, Sheet, wrapped
from appliance.report.subject import Reported
from appliance.wording import printout, words

CM_PER_POINT, TABLE_ROW_CM = 0.042, 0.36  # the first is a line's height for each point of its type's size
LEGIBLE_SIZES, SMALLER_SIZES = (8.5, 8, 7.5, 7, 6.5, 6), (5, 4, 3)
GRAVE = ("Alarm", "Review")
COLUMNS = (
    *(("Min", 0.7), ("Verdict", 1.1), ("STV", 0.8), ("LTV", 0.8), ("Basal", 0.8), ("Acc", 0.6), ("Dec", 0.6)),
    *(("High", 0.7), ("Loss", 0.7), ("Gravest reason", 0.0)),
)
NOTES = ("STV and LTV in ms, basal rate in bpm, high variation in minutes, loss in %.", "* judged on the last hour")


def draw_words(
    sheet: Sheet, reported: Reported, x: float, top: float, width: float, sizes: Sequence[float] = LEGIBLE_SIZES
) -> bool:
    """False, with nothing but a pointer drawn, if there is too little room."""
    rows: words.Rows = []
    for result in reported.results:
        own = [row for row in printout.remarks(result) if row not in rows or row[0] == "Reason"]
        rows += [("", _title(result)), *own, *(words.measurement_rows(result.deciding) if result.deciding else [])]
    rows += reported.remarks or []
    for size in sizes:
        lines = [(line, name) for name, text in rows for line in _side_lines(name, text, width, size)]
        line_cm = size * CM_PER_POINT
        if (len(lines) + 0.4 * len(rows)) * line_cm <= top - BOTTOM_CM:
            break
    else:
        sheet.text(x, top - 0.6, "Findings: last sheet", 8, bold=True)
        return False
    y = top
    for line, name in lines:
        y -= line_cm * (1.4 if line.startswith(f"{name}:") or not name else 1)
        sheet.text(x, y, line, size, bold=name in ("", *GRAVE), colour=RED if name in GRAVE else BLACK)
    return True


def draw_words_on_a_sheet(sheet: Sheet, reported: Reported) -> None:
    """Set smaller if need be: it must hold every reason."""
    sheet.new_page()
    draw_words(sheet, reported, MARGIN_CM, sheet.top, sheet.width - 2 * MARGIN_CM, LEGIBLE_SIZES + SMALLER_SIZES)


def _side_lines(name: str, text: str, width: float, size: float) -> list[str]:
    """A row without a name is a title."""
    return wrapped(f"{name}: {text}" if name else text, width, size, BOLD if name in ("", *GRAVE) else REGULAR)


def _title(result: Result) -> str:
    whose = f"Fetus {result.fetus}" if result.extent.twins else "Findings"
    return f"{whose}; figures at {result.deciding.minute} minutes" if result.deciding else whose


def draw_checks(sheet: Sheet, reported: Reported, x: float, top: float) -> None:
    """The table of every check, if all of it fits."""
    rows: list[list[str]] = []
    for result in reported.results:
        rows += [[f"Fetus {result.fetus}"]] * result.extent.twins + [
            _cells(each, result) for each in result.evaluations
        ]
    evaluations = [each for result in reported.results for each in result.evaluations]
    if not evaluations or (len(rows) + 2.5) * TABLE_ROW_CM > top - BOTTOM_CM:
        return
    top -= TABLE_ROW_CM
    for index, row in enumerate([[name for name, _ in COLUMNS], *rows]):
        left = x
        for cell, (_, width) in zip(row, COLUMNS, strict=False):
            shown, *rest = [cell] if width else wrapped(cell, sheet.width - MARGIN_CM - left - 0.3, 6.5)
            is_bold = index == 0 or len(row) == 1 or cell == "met"
            sheet.text(left, top - index * TABLE_ROW_CM, shown + "..." * bool(rest), 7 if width else 6.5, bold=is_bold)
            left += width
    sheet.lines([(x, top - 0.1, sheet.width - MARGIN_CM, top - 0.1)], Pen())
    later = any(each.minute > TEST_MINUTES for each in evaluations)
    sheet.text(x, top - (len(rows) + 1) * TABLE_ROW_CM, " ".join(NOTES[: 1 + later]), 6.5, colour=GREY)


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
