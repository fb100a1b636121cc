"""The report's words: the findings, the ten criteria, the figures and the table of checks."""

from collections.abc import Sequence
from functools import partial

from appliance.assessor.checks import Check, failed_rules
from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding, gravest_first
from appliance.report.blocks import CROSS, TICK, Block, Box, Cell, Row, draw_blocks, lines_of
from appliance.report.sheet import BLACK, GREY, RED, Sheet
from appliance.report.subject import Reported
from appliance.trace.samples import SAMPLES_PER_MINUTE
from appliance.wording import printout
from appliance.wording.figures import Line, criteria_lines, figure_lines

LEGIBLE_SIZES, SMALLER_SIZES = (8.5, 8, 7.5, 7, 6.5, 6), (5, 4, 3)
GRAVE = ("Alarm", "Review")
WIDE_CM = 7.0  # a narrower table has its values under their names
CHECK_COLUMNS = (
    *(("Min", 0.0), ("Verdict", 0.65), ("STV", 1.8), ("LTV", 2.55), ("Basal", 3.3), ("Acc", 4.05), ("Dec", 4.6)),
    *(("Loss", 5.2), ("Why not", 5.85)),
)
CHECKS_WIDTH_CM = 7.4
CHECK_NOTES = ("STV and LTV in ms, basal rate in bpm, loss in %.", "* judged on the last hour")


def draw_words(
    sheet: Sheet, reported: Reported, boxes: Sequence[Box], sizes: Sequence[float] = LEGIBLE_SIZES
) -> Box | None:
    """Gives the room that is left, or None with nothing drawn."""
    blocks: list[Block] = [partial(_findings, reported)]
    for result in reported.results:
        if check := result.deciding:
            whose = f"Fetus {result.fetus}: " * result.extent.twins
            lines = [*figure_lines(check), *_contractions(result, reported)]
            blocks.append(partial(_figures, f"{whose}Figures at {check.minute} minutes", lines))
            if check.verdict is not Verdict.NOT_APPLICABLE:
                blocks.append(partial(_criteria, f"{whose}The ten criteria", criteria_lines(check)))
    return draw_blocks(sheet, blocks, boxes, sizes)


def draw_checks(sheet: Sheet, reported: Reported, box: Box) -> None:
    """If all of it fits."""
    if box.width >= CHECKS_WIDTH_CM and any(each.evaluations for each in reported.results):
        draw_blocks(sheet, [partial(_checks, reported)], [box], (6.5,))


def _findings(reported: Reported, width: float, size: float) -> list[Row]:
    rows = list(reported.remarks or [])
    for result in reversed(reported.results):
        whose = f"Fetus {result.fetus}, " * result.extent.twins
        own = printout.remarks(result, with_rules=False)
        rows[:0] = [
            (whose + name.lower() if whose and name in ("Reason", "False signal") else name, text) for name, text in own
        ]
    cells = [
        Cell(f"{name}: {text}", bold=name in GRAVE, colour=RED if name in GRAVE else BLACK)
        for name, text in sorted(dict.fromkeys(rows), key=lambda row: row[0] not in GRAVE)
    ]
    title = Cell("Findings" if cells else "Findings: none", bold=True)
    return [line for cell in (title, *cells) for line in lines_of([cell], width, size)]


def _contractions(result: Result, reported: Reported) -> list[Line]:
    if not result.contractions_s:
        first = round(result.extent.lead_in_s * SAMPLES_PER_MINUTE / 60)
        toco = reported.samples(first, min(first + TEST_MINUTES * SAMPLES_PER_MINUTE, reported.count))["toco"]
        if toco.min() == toco.max():
            return [Line("Contractions", "toco not recorded")]
    return [Line("Contractions", str(len(result.contractions_s)))] * result.is_read


def _figures(title: str, lines: list[Line], width: float, size: float) -> list[Row]:
    value_x = 0.42 * width if width >= WIDE_CM else 0.55 * width
    rows = [[Cell(each.name), Cell(each.value, value_x, is_marked=each.is_abnormal)] for each in lines]
    return [line for cells in ([Cell(title, bold=True)], *rows) for line in lines_of(cells, width, size)]


def _criteria(title: str, lines: list[Line], width: float, size: float) -> list[Row]:
    name_x, value_x, limit_x = 0.4, 0.45 * width, 0.7 * width
    rows = [[Cell(title, bold=True), *([Cell("Needed", limit_x, colour=GREY)] if width >= WIDE_CM else [])]]
    for each in lines:
        named = [Cell("", sign=CROSS if each.is_abnormal else TICK), Cell(each.name, name_x, bold=each.is_abnormal)]
        if width >= WIDE_CM:
            rows.append([*named, Cell(each.value, value_x, bold=each.is_abnormal), Cell(each.limit, limit_x)])
        else:
            words = f"{each.name}: {each.value} (needed: {each.limit})"
            rows.append([named[0], Cell(words, name_x, bold=each.is_abnormal)])
    return [line for cells in rows for line in lines_of(cells, width, size)]


def _checks(reported: Reported, width: float, size: float) -> list[Row]:
    rows = [[Cell(name, x, bold=True) for name, x in CHECK_COLUMNS]]
    for result in reported.results:
        rows += [[Cell(f"Fetus {result.fetus}", bold=True)]] * result.extent.twins
        for check in result.evaluations:
            texts = zip(_check_texts(check, result), CHECK_COLUMNS, strict=True)
            rows += lines_of([Cell(text, x, bold=text == "met") for text, (_, x) in texts], width, size)
    is_later = any(each.minute > TEST_MINUTES for result in reported.results for each in result.evaluations)
    return [*rows, [Cell(" ".join(CHECK_NOTES[: 1 + is_later]), colour=GREY)]]


def _check_texts(check: Check, result: Result) -> list[str]:
    def number(value: float | None, digits: int) -> str:
        return "-" if value is None else f"{value:.{digits}f}"

    against = gravest_first([*failed_rules(check), *map(Finding, check.withheld_by), *result.objections_to(check)])
    return [
        f"{check.minute}{'*' * (check.minute > TEST_MINUTES)}",
        printout.check_words(check, result),
        *(number(check.stv_ms, 2), number(check.ltv_ms, 1), number(check.basal_bpm, 0)),
        *map(str, (check.accelerations, check.decelerations, round(check.signal_loss_percent))),
        against[0].name.partition(":")[0] if against else "",
    ]
