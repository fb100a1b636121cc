"""The research measures, and the figures of Romano et al., as further pages."""

from typing import Any

import numpy as np

from appliance.arrays import Floats
from appliance.indices.extended import Extended
from appliance.indices.spectra import HZ
from appliance.report.paper import COARSE, Paper, wide_pages
from appliance.report.sheet import BLACK, MARGIN_CM, Pen, Sheet
from appliance.report.tables import extended_rows
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE

BASELINE, FLOATING = Pen("#c000c0", 0.7, (4, 2.5)), Pen("#d8b400", 0.8)
EVENT_PENS = {
    "accelerations": Pen("#1a9a2e", 1.1),
    "decelerations": Pen("#1f4fe0", 1.1),
    "contractions": Pen("#00b0c0", 1.3),
}
LOMB = Pen("#c05000", 0.8, (3, 2))
CHART_CM = 3.7


def draw_extended_pages(sheet: Sheet, extended: Extended, title: str, cm_per_minute: int) -> None:
    sheet.new_page(upright=False)
    sheet.text(
        MARGIN_CM, sheet.top - 0.4, f"Research measures{title}. The verdict does not depend on them.", 11, bold=True
    )
    for row, (name, text) in enumerate(extended_rows(extended.values)):
        sheet.text(MARGIN_CM, sheet.top - 1.1 - 0.5 * row, name, 8.5)
        sheet.text(MARGIN_CM + 4.4, sheet.top - 1.1 - 0.5 * row, text, 8.5)
    curves, left = extended.curves, sheet.width / 2 + 0.8
    size = (sheet.width - MARGIN_CM - left, CHART_CM)
    minutes = np.arange(len(curves.stv_bpm)) / SAMPLES_PER_MINUTE
    step = max(len(minutes) // 2000, 1)
    stv = [(minutes[::step], curves.stv_bpm[::step], Pen())]
    _chart(sheet, (left, sheet.top - 5.0), size, "STV in bpm over 30 s, by minute", stv)
    drawn: list[tuple[Floats, Floats, Pen]] = [
        (HZ, spectrum, pen) for spectrum, pen in ((curves.stft, Pen()), (curves.lomb, LOMB)) if spectrum is not None
    ]
    _chart(sheet, (left, sheet.top - 10.1), size, "Mean spectrum in bpm²/Hz, by Hz: STFT solid, Lomb dashed", drawn)
    _word_classes(sheet, (left, sheet.top - 15.2), size, extended.values["romano"]["word_classes"])
    _draw_events(sheet, extended, title, cm_per_minute)


def _chart(
    sheet: Sheet,
    corner: tuple[float, float],
    size: tuple[float, float],
    title: str,
    series: list[tuple[Floats, Floats, Pen]],
) -> None:
    (left, bottom), (width, height) = corner, size
    sheet.text(left, bottom + height + 0.2, title, 8, bold=True)
    x_ticks = _ticks(max((float(x[-1]) for x, _, _ in series), default=1))
    y_ticks = _ticks(max((float(np.nan_to_num(y).max()) for _, y, _ in series), default=1))
    for tick in x_ticks:
        sheet.text(left + tick / x_ticks[-1] * width, bottom - 0.35, f"{tick:g}", 7, align=0.5)
    for tick in y_ticks:
        level = bottom + tick / y_ticks[-1] * height
        sheet.lines([(left, level, left + width, level)], COARSE)
        sheet.text(left - 0.1, level - 0.08, f"{tick:g}", 7, align=1)
    for x, y, pen in series:
        sheet.curve(left + x / x_ticks[-1] * width, bottom + y / y_ticks[-1] * height, pen)
    sheet.box(left, bottom, width, height)


def _ticks(highest: float) -> list[float]:
    highest = max(highest, 0.01)
    decade = 10 ** np.floor(np.log10(highest))
    step = next(decade * factor for factor in (0.2, 0.5, 1, 2) if highest / (decade * factor) <= 6)
    return [round(float(index * step), 6) for index in range(int(np.ceil(highest / step - 1e-9)) + 1)]


def _word_classes(sheet: Sheet, corner: tuple[float, float], size: tuple[float, float], shares: dict[str, Any]) -> None:
    (left, bottom), (width, height) = corner, size
    sheet.text(left, bottom + height + 0.2, "Word classes", 8, bold=True)
    for index, (name, share) in enumerate(shares.items()):
        middle, top = left + (index + 0.5) / len(shares) * width, 0.88 * height * (share or 0)
        sheet.box(middle - 0.8, bottom, 1.6, top, fill="#8899aa")
        sheet.text(middle, bottom + top + 0.1, "-" if share is None else f"{share:.0%}", 7, align=0.5)
        sheet.text(middle, bottom - 0.35, name, 7, align=0.5)
    sheet.box(left, bottom, width, height)


def _draw_events(sheet: Sheet, extended: Extended, title: str, cm_per_minute: int) -> None:
    curves = extended.curves
    event_key = [(kind.title(), pen) for kind, pen in EVENT_PENS.items()]
    for paper in wide_pages(sheet, len(curves.bpm), cm_per_minute):
        paper.draw_grid()
        paper.draw_key([("Baseline, tone", BASELINE), ("Floatingline", FLOATING), *event_key])
        part = slice(*paper.sample_range(len(curves.bpm)))
        times_s = np.arange(part.start, part.stop) / RATE_HZ
        paper.draw_rate(times_s, curves.bpm[part], Pen(BLACK))
        paper.draw_rate(times_s, curves.floatingline_bpm[part], FLOATING)
        paper.draw_rate(times_s, curves.baseline_bpm[part], BASELINE)
        paper.draw_toco(times_s, curves.toco[part], Pen())
        paper.draw_toco(times_s, curves.tone[part], BASELINE)
        for lane, kind in enumerate(EVENT_PENS):
            _draw_kind(paper, extended, kind, paper.toco_bottom - 0.5 - 0.7 * lane)
        sheet.text(paper.left, paper.toco_bottom - 2.8, f"Events by the criteria of Romano et al.{title}", 7)


def _draw_kind(paper: Paper, extended: Extended, kind: str, y: float) -> None:
    """Colours each event on its curve, and gives it a named bar in the lane at `y`."""
    sheet, curves, pen = paper.sheet, extended.curves, EVENT_PENS[kind]
    draw, values = (paper.draw_toco, curves.toco) if kind == "contractions" else (paper.draw_rate, curves.bpm)
    places = np.arange(*paper.sample_range(len(values)))
    sheet.text(paper.left - 0.1, y, f"{kind[:5].title()}.", 7, align=1)
    for event in extended.values["romano"][kind]:
        inside = places[(places >= event["start_s"] * RATE_HZ) & (places < event["end_s"] * RATE_HZ)]
        if len(inside):
            draw(inside / RATE_HZ, values[inside], pen)
            left, right = paper.x(event["start_s"]), paper.x(event["end_s"])
            sheet.box(left, y, right - left, 0.2, fill=pen.colour)
            label = event["size"].replace("very_", "v. ") + (", prolonged" if event["prolonged"] else "")
            sheet.text((left + right) / 2, y - 0.27, label, 6, align=0.5)
