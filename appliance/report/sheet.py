"""Landscape PDF pages, measured in centimetres from the lower left. Text is only ever drawn, never parsed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import cm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas

from appliance import __version__
from appliance.arrays import Floats, spans
from appliance.wording.words import NOT_CERTIFIED

PAPERS = {"a4": A4, "letter": LETTER}
MARGIN_CM = 1.5
BOTTOM_CM = 1.6
BLACK, GREY = "#000000", "#707070"


@dataclass(frozen=True)
class Pen:
    colour: str = BLACK
    width_pt: float = 0.5
    dashes_pt: tuple[float, ...] = ()


class Sheet:
    def __init__(self, file: BinaryIO, paper: str = "a4") -> None:
        height, width = PAPERS[paper]
        self.width, self.top = width / cm, height / cm - 2.0
        self._canvas = Canvas(file, (width, height), pageCompression=1, invariant=1)
        self._canvas.setTitle("ctgbox report")
        self._canvas.setAuthor("")
        self._canvas.setViewerPreference("PrintScaling", "None")  # a scaled print would no longer be true paper
        self._heading = self._footing = ""
        self._page = 0
        self._is_open = False

    def begin_recording(self, heading: str, footing: str) -> None:
        self._heading, self._footing, self._page = heading, footing, 0

    def new_page(self) -> None:
        if self._is_open:
            self._canvas.showPage()
        self._is_open, self._page = True, self._page + 1
        right = self.width - MARGIN_CM
        self.text(MARGIN_CM, self.top + 0.8, _fitted(self._heading, right - MARGIN_CM - 2, 9), 9, bold=True)
        self.text(right, self.top + 0.8, f"Page {self._page}", 9, align=1)
        self.text(MARGIN_CM, 0.9, f"{self._footing} ctgbox {__version__}", 7)
        self.text(right, 0.9, f"{NOT_CERTIFIED} It does not replace a clinician's reading of the trace.", 7, align=1)

    def finish(self) -> None:
        self._canvas.save()

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 8,
        *,
        bold: bool = False,
        align: float = 0,
        colour: str = BLACK,
    ) -> None:
        """`align` is 0 for left, 0.5 for centred and 1 for right."""
        font, text = "Helvetica-Bold" if bold else "Helvetica", _printable(text)
        self._canvas.setFont(font, size)
        self._canvas.setFillColor(HexColor(colour))
        self._canvas.drawString(x * cm - align * stringWidth(text, font, size), y * cm, text)

    def box(self, x: float, y: float, width: float, height: float, *, fill: str | None = None) -> None:
        self._use(Pen())
        self._canvas.setFillColor(HexColor(fill or BLACK))
        self._canvas.rect(x * cm, y * cm, width * cm, height * cm, stroke=fill is None, fill=fill is not None)

    def lines(self, segments: Sequence[tuple[float, float, float, float]], pen: Pen) -> None:
        self._use(pen)
        self._canvas.lines([(x0 * cm, y0 * cm, x1 * cm, y1 * cm) for x0, y0, x1, y1 in segments])

    def curve(self, x: Floats, y: Floats, pen: Pen) -> None:
        """Broken wherever y is NaN. Written as raw operators, which is ten times as fast as a path object."""
        self._use(pen)
        points = np.column_stack((x, y)) * cm
        for start, end in spans(~np.isnan(y)):
            coordinates = (*points[start].tolist(), *points[start:end].ravel().tolist())
            self._canvas.addLiteral(("1 j 1 J %.2f %.2f m" + " %.2f %.2f l" * (end - start) + " S 0 J") % coordinates)

    @contextmanager
    def clipped(self, x: float, y: float, width: float, height: float) -> Iterator[None]:
        self._canvas.saveState()
        path = self._canvas.beginPath()
        path.rect(x * cm, y * cm, width * cm, height * cm)
        self._canvas.clipPath(path, stroke=0)
        yield
        self._canvas.restoreState()

    def _use(self, pen: Pen) -> None:
        self._canvas.setStrokeColor(HexColor(pen.colour))
        self._canvas.setLineWidth(pen.width_pt)
        self._canvas.setDash(list(pen.dashes_pt))


def wrapped(text: str, width_cm: float, size: float) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and _width_cm(f"{lines[-1]} {word}", size) > width_cm:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".strip()
    return lines


def _width_cm(text: str, size: float) -> float:
    return float(stringWidth(_printable(text), "Helvetica", size) / cm)


def _fitted(text: str, width_cm: float, size: float) -> str:
    while _width_cm(text, size) * 1.1 > width_cm:
        text = f"{text[: len(text) // 2 - 4]}...{text[len(text) // 2 + 4 :]}"
    return text


def _printable(text: str) -> str:
    """The standard fonts have only Western letters."""
    return "".join(each if each.isprintable() else " " for each in text.encode("cp1252", "replace").decode("cp1252"))
