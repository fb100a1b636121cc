"""The trace with what the evaluations saw in it. Each finding has a named lane, so grey print loses nothing."""

import numpy as np

from appliance.arrays import Floats, spans
from appliance.assessor.results import Result
from appliance.dawes_redman.evaluation import Spans
from appliance.findings.table import Level
from appliance.report.paper import FINE, RATE_HEIGHT_CM, Paper
from appliance.report.sheet import BLACK, BOLD, GREY, MARGIN_CM, RED, Pen, width_cm
from appliance.report.subject import Reported, drawn_evaluations
from appliance.trace.samples import RATE_HZ, Flag, counted_pulses, fetal_rates_bpm, has_flag
from appliance.wording.printout import shown_findings

FETUS_PENS = (Pen("#000000", 0.55), Pen("#3f8fd8", 1.1))
MOTHER_PEN, BASELINE_PEN, TOCO_PEN = Pen("#d9a05b", 0.4), Pen("#c000c0", 0.7, (4, 2.5)), Pen()
LANES = {
    "Accel.": "#1a8a2e",
    "Decel.": "#1f4fc0",
    "High": "#6aa84f",
    "Low": "#b45f06",
    "False": "#c00000",
    "Lost": "#707070",
}
LANE_CM, FINDING_ROW_CM, FINDING_ROWS = 0.19, 0.28, 2
LANES_CM = LANE_CM * len(LANES) + FINDING_ROW_CM * FINDING_ROWS + 0.12
FINDING_PEN = Pen(RED, 0.9, (2, 2))


def draw_keys(paper: Paper, reported: Reported, *, is_bare: bool) -> None:
    """Once on each sheet, above its upper strip and at its foot."""
    extent = reported.results[0].extent
    names = ["Fetus 1", "Fetus 2"] if extent.twins else ["Fetus"]
    pens = [*zip(names, FETUS_PENS, strict=False), ("Mother", MOTHER_PEN), ("Baseline", BASELINE_PEN)]
    paper.draw_key(pens[:-1] if is_bare else pens, extent.lead_in_s)
    key = "Hollow bar: a dip that only the watch counts. High, Low: episodes of variation. "
    key += "False: her pulse, or a halved or doubled rate. M: a movement."
    key += " Upper bars: fetus 1; lower: fetus 2." * extent.twins
    paper.sheet.text(MARGIN_CM, 0.93, "M: a movement." if is_bare else key, 6, colour=GREY)


def draw_signals(paper: Paper, reported: Reported) -> list[Floats]:
    """What was recorded, with nothing that the box made of it. Gives each fetus's rate on this strip."""
    paper.draw_grid()
    first, end = paper.sample_range(reported.count)
    samples, times_s = reported.samples(first, end), np.arange(first, end) / RATE_HZ
    rates_bpm = fetal_rates_bpm(samples, twins=reported.results[0].extent.twins)
    paper.draw_rate(times_s, samples["mhr_bpm"].astype(float), MOTHER_PEN)
    if samples["toco"].any():
        paper.draw_toco(times_s, np.where(has_flag(samples, Flag.GAP), np.nan, samples["toco"]), TOCO_PEN)
    else:
        paper.sheet.text(paper.left + 0.15, paper.toco_bottom + 0.15, "Toco not recorded", 7)
    for bpm, pen in reversed(list(zip(rates_bpm, FETUS_PENS, strict=False))):
        paper.draw_rate(times_s, bpm, pen)
        paper.mark_off_scale(times_s, bpm)
    movements = [(seconds, "M") for seconds in times_s[has_flag(samples, Flag.MOVEMENT)].tolist()]
    _draw_marks(paper, sorted([*movements, *reported.marks]))
    for seconds, her_bpm in counted_pulses(samples, first):
        paper.mark_rate(seconds, her_bpm, f"Her pulse, counted: {her_bpm:g}")
    return rates_bpm


def draw_trace(paper: Paper, reported: Reported) -> None:
    rates_bpm, lead_in_s = draw_signals(paper, reported), reported.results[0].extent.lead_in_s
    _draw_lane_names(paper)
    for result, bpm in reversed(list(zip(reported.results, rates_bpm, strict=False))):
        lost_s = tuple((start / RATE_HZ, stop / RATE_HZ) for start, stop in spans(bpm == 0))
        _draw_lane(paper, "Lost", result, lost_s, paper.sample_range(reported.count)[0] / RATE_HZ)
        _draw_lane(paper, "False", result, result.false_signal_s, lead_in_s)
        _draw_lane(paper, "Decel.", result, _dips_besides_the_tests(result), lead_in_s, is_hollow=True)
        _draw_evaluations(paper, result)
    _draw_findings(paper, reported.results[0])


def _draw_findings(paper: Paper, result: Result) -> None:
    """Each is a bar with its name, from where it began in the trace. An alarm or a review also crosses the trace."""
    lead_in_s, unplaced = result.extent.lead_in_s, 0
    rows: list[list[tuple[float, float]]] = [[] for _ in range(FINDING_ROWS)]
    for finding in shown_findings(result):
        start_s = lead_in_s + finding.began_s
        end_s = lead_in_s + (result.extent.seconds if finding.end_s is None else finding.end_s)
        if finding.level is Level.NOTE or start_s > paper.end_s or end_s < paper.start_s:
            continue
        grave, left, right = finding.row.is_grave, paper.x(start_s), paper.x(end_s)
        if grave and start_s >= paper.start_s:
            paper.sheet.lines([(left, paper.toco_bottom, left, paper.rate_bottom + RATE_HEIGHT_CM)], FINDING_PEN)
        whose = f"fetus {finding.fetus}, " if result.extent.twins and finding.fetus else ""
        label = f"{finding.level.word.upper()}: {whose}{finding.name}"
        label = label if width_cm(label, 6, BOLD) <= paper.width else finding.level.word.upper()
        label_cm = width_cm(label, 6, BOLD)
        label_x = min(left + 0.05, paper.left + paper.width - label_cm)
        row = _take_room(rows, min(left, label_x), max(right, label_x + label_cm) + 0.1)
        if row is not None:
            y = _lane_y(paper, len(LANES) - 1) - FINDING_ROW_CM * (row + 1)
            paper.sheet.box(left, y, max(right - left, 0.05), 0.05, fill=RED if grave else GREY)
            paper.sheet.text(label_x, y + 0.08, label, 6, bold=grave, colour=RED if grave else BLACK)
        elif grave and start_s >= paper.start_s:  # the rows are full of graver ones, so it is named at its line
            unplaced += 1
            paper.sheet.text(label_x, paper.rate_bottom - 0.15 + 0.25 * unplaced, label, 6, bold=True, colour=RED)


def _take_room(rows: list[list[tuple[float, float]]], left: float, right: float) -> int | None:
    """In the first row that is free from `left` to `right`."""
    for row, taken in enumerate(rows):
        if all(end <= left or right <= start for start, end in taken):
            taken.append((left, right))
            return row
    return None


def _draw_evaluations(paper: Paper, result: Result) -> None:
    lead_in_s = result.extent.lead_in_s
    for evaluation, from_s in drawn_evaluations(result):
        drawing = evaluation.drawing
        if lead_in_s + from_s > paper.end_s or lead_in_s + evaluation.minute * 60 < paper.start_s:
            continue
        times_s = np.minimum(drawing.baseline_times_s, evaluation.minute * 60)
        paper.draw_rate(lead_in_s + times_s, np.array(drawing.baseline_bpm) * (times_s >= from_s), BASELINE_PEN)
        found = (drawing.accelerations_s, drawing.decelerations_s, drawing.high_episodes_s, drawing.low_episodes_s)
        for lane, spans_s in zip(LANES, found, strict=False):
            drawn_s = tuple((max(start, from_s), end) for start, end in spans_s if end > from_s)
            _draw_lane(paper, lane, result, drawn_s, lead_in_s)


def _dips_besides_the_tests(result: Result) -> Spans:
    counted = [span for check, _ in drawn_evaluations(result) for span in check.drawing.decelerations_s]
    return tuple(dip for dip in result.dips_s if not any(start < dip[1] and dip[0] < end for start, end in counted))


def _lane_y(paper: Paper, index: int) -> float:
    return paper.toco_bottom - 0.04 - LANE_CM * (index + 1)


def _draw_lane_names(paper: Paper) -> None:
    for index, name in enumerate(LANES):
        y = _lane_y(paper, index)
        paper.sheet.text(paper.left - 0.1, y + 0.02, name, 5.2, align=1)
        paper.sheet.lines([(paper.left, y, paper.left + paper.width, y)], FINE)


def _draw_lane(
    paper: Paper, lane: str, result: Result, spans_s: Spans, offset_s: float, *, is_hollow: bool = False
) -> None:
    height = 0.07 if result.extent.twins else 0.15
    y = _lane_y(paper, list(LANES).index(lane)) + 0.17 - height - 0.08 * (result.fetus - 1)
    for start_s, end_s in spans_s:
        left, right = paper.x(offset_s + start_s), paper.x(offset_s + end_s)
        if right > left:
            paper.sheet.box(left, y, right - left, height, fill=None if is_hollow else LANES[lane])


def _draw_marks(paper: Paper, marks: list[tuple[float, str]]) -> None:
    """A tick for each, and its words where they fit, along the top of the toco."""
    y, free_from = paper.toco_bottom + paper.toco_cm - 0.25, 0.0
    for seconds, text in marks:
        if paper.start_s <= seconds < paper.end_s:
            x, shown = paper.x(seconds), text[:40]
            paper.sheet.lines([(x, y, x, y + 0.25)], Pen())
            if x >= free_from:
                overhangs = x + width_cm(shown, 6) > paper.left + paper.width
                paper.sheet.text(x + (-0.05 if overhangs else 0.05), y + 0.04, shown, 6, align=overhangs)
                free_from = x + 0.1 + width_cm(shown, 6)
