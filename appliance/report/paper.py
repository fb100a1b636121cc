"""True CTG paper (Romano et al. 2.3.7): 50 to 210 bpm over 8 cm, and the toco below in what room there is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, short_gaps, spans
from appliance.report.sheet import BLACK, GREY, RED, Pen, Sheet, width_cm
from appliance.trace.samples import RATE_HZ

WIDTH_CM = 25
LEFT_CM = 1.9
BPM_RANGE, BPM_PER_CM = (50, 210), 20
TOCO_RANGE = (0, 100)
RATE_HEIGHT_CM, AXIS_CM, TOCO_HEIGHT_CM = 8, 0.32, 4
FINE, COARSE = Pen("#e3e3e3", 0.3), Pen("#b8b8b8", 0.4)
OFF_SCALE_JOINED_SAMPLES = 10 * RATE_HZ
NORMAL_BPM, NORMAL_FILL = (110, 160), "#f6f6ee"


@dataclass(frozen=True)
class Paper:
    sheet: Sheet
    start_s: float
    cm_per_minute: int
    left: float
    top: float
    width: float
    toco_cm: float

    @classmethod
    def fitting(
        cls, sheet: Sheet, start_s: float, cm_per_minute: int, corner: tuple[float, float], size: tuple[float, float]
    ) -> "Paper":
        return cls(
            sheet, start_s, cm_per_minute, *corner, size[0], min(size[1] - RATE_HEIGHT_CM - AXIS_CM, TOCO_HEIGHT_CM)
        )

    @property
    def end_s(self) -> float:
        return self.start_s + self.width / self.cm_per_minute * 60

    @property
    def rate_bottom(self) -> float:
        return self.top - RATE_HEIGHT_CM

    @property
    def toco_bottom(self) -> float:
        return self.rate_bottom - AXIS_CM - self.toco_cm

    def x(self, seconds: float) -> float:
        return self.left + min(max((seconds - self.start_s) / 60 * self.cm_per_minute, 0), self.width)

    def draw_grid(self) -> None:
        sheet, low_bpm = self.sheet, BPM_RANGE[0]
        normal_y = self.rate_bottom + (NORMAL_BPM[0] - low_bpm) / BPM_PER_CM
        sheet.box(self.left, normal_y, self.width, (NORMAL_BPM[1] - NORMAL_BPM[0]) / BPM_PER_CM, fill=NORMAL_FILL)
        self._grid(self.rate_bottom, RATE_HEIGHT_CM, BPM_RANGE, range(60, 211, 20), 10, "bpm")
        self._grid(self.toco_bottom, self.toco_cm, TOCO_RANGE, range(0, 100, 25), 25, "toco")
        for minute in range(int(np.ceil(self.start_s / 60)), int(self.end_s / 60) + 1):
            sheet.text(self.x(minute * 60), self.rate_bottom - 0.25, str(minute), 6.5, align=0.5)

    def draw_rate(self, times_s: Floats, bpm: Floats, pen: Pen) -> None:
        """A rate off the scale runs along its edge, and so is not mistaken for a gap."""
        heights = (np.where(bpm > 0, bpm, np.nan).clip(*BPM_RANGE) - BPM_RANGE[0]) / BPM_PER_CM
        self._draw(times_s, self.rate_bottom + heights, pen)

    def mark_off_scale(self, times_s: Floats, bpm: Floats) -> None:
        """A heavy bar along the edge, with the rate that was reached."""
        edges = ((bpm > BPM_RANGE[1], RATE_HEIGHT_CM, "up to"), ((bpm > 0) & (bpm < BPM_RANGE[0]), 0, "down to"))
        for beyond, height, words in edges:
            y, free_from = self.rate_bottom + height, 0.0
            for first, end in spans(beyond | short_gaps(beyond, OFF_SCALE_JOINED_SAMPLES)):
                left, right = self.x(times_s[first]), self.x(times_s[end - 1])
                self.sheet.box(left, y - 0.06, max(right - left, 0.06), 0.12, fill=RED)
                reached_bpm = bpm[first:end][beyond[first:end]]
                label = f"{words} {reached_bpm.max() if height else reached_bpm.min():.0f}"
                if left >= free_from:
                    x = min(left, self.left + self.width - 1.2)
                    self.sheet.text(x + 0.1, y - 0.36 if height else y + 0.16, label, 6.5, bold=True, colour=RED)
                    free_from = left + 1.4

    def mark_rate(self, seconds: float, bpm: float, label: str) -> None:
        x, y = (
            self.x(seconds),
            self.rate_bottom + (min(max(bpm, BPM_RANGE[0]), BPM_RANGE[1]) - BPM_RANGE[0]) / BPM_PER_CM,
        )
        overhangs = x + width_cm(label, 6.5) + 0.3 > self.left + self.width
        self.sheet.box(x - 0.08, y - 0.08, 0.16, 0.16, fill=BLACK)
        self.sheet.text(x + (-0.15 if overhangs else 0.15), y - 0.08, label, 6.5, bold=True, align=overhangs)

    def draw_toco(self, times_s: Floats, toco: Floats, pen: Pen) -> None:
        self._draw(times_s, self.toco_bottom + toco.clip(*TOCO_RANGE) / TOCO_RANGE[1] * self.toco_cm, pen)

    def draw_key(self, entries: list[tuple[str, Pen]], minute_zero_s: float = 0) -> None:
        x = self.left
        for name, pen in entries:
            self.sheet.lines([(x, self.top + 0.16, x + 0.5, self.top + 0.16)], pen)
            self.sheet.text(x + 0.6, self.top + 0.09, name, 6.5)
            x += 0.85 + width_cm(name, 6.5)
        scale = f"Minutes, at {self.cm_per_minute} cm each when printed at actual size"
        zero = f"; the test begins at {minute_zero_s / 60:.1f}" if minute_zero_s >= 3 else ""
        self.sheet.text(self.left + self.width, self.top + 0.09, scale + zero, 6.5, align=1, colour=GREY)

    def sample_range(self, count: int) -> tuple[int, int]:
        return round(self.start_s * RATE_HZ), min(round(self.end_s * RATE_HZ) + 1, count)

    def _draw(self, times_s: Floats, y: Floats, pen: Pen) -> None:
        with self.sheet.clipped(self.left, 0, self.width, self.sheet.top):
            self.sheet.curve(self.left + (times_s - self.start_s) / 60 * self.cm_per_minute, y, pen)

    def _grid(
        self, bottom: float, height: float, scale: tuple[int, int], labels: range, step: float, unit: str
    ) -> None:
        sheet, right = self.sheet, self.left + self.width

        def across(value: float) -> tuple[float, float, float, float]:
            y = bottom + (value - scale[0]) / (scale[1] - scale[0]) * height
            return self.left, y, right, y

        def upright(seconds: float) -> tuple[float, float, float, float]:
            return self.x(seconds), bottom, self.x(seconds), bottom + height

        ticks_s = [tick for tick in range(0, int(self.end_s) + 1, 30) if tick >= self.start_s]
        sheet.lines([*map(across, np.arange(*scale, step).tolist()), *map(upright, ticks_s)], FINE)
        sheet.lines([*map(across, labels), *(upright(tick) for tick in ticks_s if tick % 60 == 0)], COARSE)
        sheet.box(self.left, bottom, self.width, height)
        for value in labels:
            sheet.text(self.left - 0.1, across(value)[1] - 0.08, str(value), 6.5, align=1)
        sheet.text(self.left - 0.1, bottom + height - 0.17, unit, 6, align=1, colour=GREY)


def wide_pages(sheet: Sheet, count: int, cm_per_minute: int) -> Iterator[Paper]:
    """One strip on each sheet, which lies on its side."""
    for start_s in np.arange(0, count / RATE_HZ, WIDTH_CM / cm_per_minute * 60).tolist():
        sheet.new_page(upright=False)
        yield Paper(sheet, start_s, cm_per_minute, LEFT_CM, sheet.top - 0.35, WIDTH_CM, TOCO_HEIGHT_CM)
