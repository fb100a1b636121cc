"""The trace with what the evaluations saw in it. Each finding has a named lane, so grey print loses nothing."""

from collections.abc import Iterator

import numpy as np

from appliance.arrays import spans
from appliance.assessor.outputs import BASELINE_STEP_S, Evaluation, Spans
from appliance.assessor.results import Result
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.report.paper import FINE, WIDTH_CM, Paper, pages
from appliance.report.sheet import Pen, Sheet
from appliance.report.subject import Reported
from appliance.trace.samples import RATE_HZ, Flag, fetal_rates_bpm, has_flag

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
LANE_CM = 0.42


def draw_trace_pages(sheet: Sheet, reported: Reported, cm_per_minute: int) -> None:
    extent = reported.results[0].extent
    for paper in pages(sheet, reported.count, cm_per_minute):
        sheet.new_page()
        paper.draw_grid(extent.lead_in_s)
        first, end = paper.sample_range(reported.count)
        samples, times_s = reported.samples(first, end), np.arange(first, end) / RATE_HZ
        rates_bpm = fetal_rates_bpm(samples, twins=extent.twins)
        names = ["Fetus 1", "Fetus 2"] if extent.twins else ["Fetus"]
        paper.draw_key([*zip(names, FETUS_PENS, strict=False), ("Mother", MOTHER_PEN), ("Baseline", BASELINE_PEN)])
        paper.draw_rate(times_s, samples["mhr_bpm"].astype(float), MOTHER_PEN)
        paper.draw_toco(times_s, np.where(has_flag(samples, Flag.GAP), np.nan, samples["toco"]), TOCO_PEN)
        _draw_lane_names(paper, extent.twins)
        for result, bpm, pen in reversed(list(zip(reported.results, rates_bpm, FETUS_PENS, strict=False))):
            paper.draw_rate(times_s, bpm, pen)
            lost_s = tuple(
                (times_s[0] + start / RATE_HZ, times_s[0] + stop / RATE_HZ) for start, stop in spans(bpm == 0)
            )
            _draw_lane(paper, "Lost", result, lost_s, 0)
            _draw_findings(paper, result)
        movements = [(seconds, "M") for seconds in times_s[has_flag(samples, Flag.MOVEMENT)].tolist()]
        alarms = [(extent.lead_in_s + alarm.seconds, "ALARM") for alarm in reported.results[0].alarms]
        _draw_marks(paper, sorted([*movements, *alarms, *reported.marks]))


def _drawn_evaluations(result: Result) -> Iterator[tuple[Evaluation, float]]:
    """The deciding one, then one for each further hour, each with the time from which it is the one drawn."""
    if result.deciding:
        yield result.deciding, 0.0
    later = [each for each in result.evaluations if TEST_MINUTES < each.minute <= result.extent.signal_until_s / 60]
    for evaluation in later:
        if evaluation.minute % TEST_MINUTES == 0 or evaluation is later[-1]:
            yield evaluation, (evaluation.minute - 1) // TEST_MINUTES * TEST_MINUTES * 60.0


def _draw_findings(paper: Paper, result: Result) -> None:
    lead_in_s = result.extent.lead_in_s
    _draw_lane(paper, "False", result, result.false_signal_s, lead_in_s)
    for evaluation, from_s in _drawn_evaluations(result):
        drawing = evaluation.drawing
        if lead_in_s + from_s > paper.end_s or lead_in_s + evaluation.minute * 60 < paper.start_s:
            continue
        times_s = np.minimum(
            drawing.start_s + BASELINE_STEP_S * np.arange(len(drawing.baseline_bpm)), evaluation.minute * 60
        )
        paper.draw_rate(lead_in_s + times_s, np.array(drawing.baseline_bpm) * (times_s >= from_s), BASELINE_PEN)
        found = (drawing.accelerations_s, drawing.decelerations_s, drawing.high_episodes_s, drawing.low_episodes_s)
        for lane, spans_s in zip(LANES, found, strict=False):
            _draw_lane(
                paper,
                lane,
                result,
                tuple((max(start, from_s), end) for start, end in spans_s if end > from_s),
                lead_in_s,
            )


def _lane_y(paper: Paper, index: int) -> float:
    return paper.toco_bottom - 0.25 - LANE_CM * (index + 1)


def _draw_lane_names(paper: Paper, twins: bool) -> None:
    for index, name in enumerate((*LANES, "Marks")):
        y = _lane_y(paper, index)
        paper.sheet.text(paper.left - 0.1, y + 0.1, name, 7, align=1)
        paper.sheet.lines([(paper.left, y, paper.left + WIDTH_CM, y)], FINE)
    key = "High, Low: episodes of variation. False: the mother's pulse, or a halved or doubled rate. M: a movement."
    paper.sheet.text(
        paper.left, _lane_y(paper, len(LANES) + 2), key + " Upper bars: fetus 1; lower: fetus 2." * twins, 7
    )


def _draw_lane(paper: Paper, lane: str, result: Result, spans_s: Spans, offset_s: float) -> None:
    height = 0.13 if result.extent.twins else 0.28
    y = _lane_y(paper, list(LANES).index(lane)) + 0.34 - height - 0.17 * (result.fetus - 1)
    for start_s, end_s in spans_s:
        left, right = paper.x(offset_s + start_s), paper.x(offset_s + end_s)
        if right > left:
            paper.sheet.box(left, y, right - left, height, fill=LANES[lane])


def _draw_marks(paper: Paper, marks: list[tuple[float, str]]) -> None:
    """A tick for each, and its words on the first of two rows where they fit."""
    y, free_from = _lane_y(paper, len(LANES)), [0.0, 0.0]
    for seconds, text in marks:
        if paper.start_s <= seconds < paper.end_s:
            x = paper.x(seconds)
            paper.sheet.lines([(x, y, x, y + 0.34)], Pen())
            if rows := [row for row, free in enumerate(free_from) if free <= x]:
                shown = text[:40]
                overhangs = x + 0.12 * len(shown) > paper.left + WIDTH_CM + 0.6
                paper.sheet.text(x + 0.05, y + 0.1 - 0.38 * rows[0], shown, 6.5, align=overhangs, bold=text == "ALARM")
                free_from[rows[0]] = x + 0.15 + 0.13 * len(shown)
