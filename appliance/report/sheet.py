"""PDF pages, measured in centimetres from the lower left. Text is only ever drawn, never parsed."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import font_roboto
import numpy as np
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import cm
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from appliance import __version__
from appliance.arrays import Floats, spans
from appliance.wording.words import NOT_CERTIFIED

PAPERS = {"a4": A4, "letter": LETTER}
MARGIN_CM = 1.3
BOTTOM_CM = 1.2
HEAD_CM, LABEL_CM = 3.3, (6.5, 2.1)
# By the number of lines in the head: the size of the leading one, of a verdict under a finding, and their spacing.
HEAD_LINES = {1: (16, 16, 0.8), 2: (12, 10, 0.56), 3: (10, 8.5, 0.41)}
LACKING_LETTERS = "each ? is a letter that the report's font lacks"
BLACK, GREY, RED = "#000000", "#707070", "#b00000"
# Roboto is embedded, since the standard fonts have neither Greek nor Cyrillic.
REGULAR, BOLD = "Roboto", "RobotoBold"
FONTS = {name: TTFont(name, font_roboto.font_files[name]) for name in (REGULAR, BOLD)}
for _font in FONTS.values():
    registerFont(_font)


@dataclass(frozen=True)
class Head:
    """What every sheet of one recording's report carries."""

    name: str
    worst: str  # empty if nothing must come before the verdict
    verdicts: tuple[str, ...]
    about: str
    footing: str


@dataclass(frozen=True)
class Pen:
    colour: str = BLACK
    width_pt: float = 0.5
    dashes_pt: tuple[float, ...] = ()


class Sheet:
    def __init__(self, file: BinaryIO, paper: str) -> None:
        self._paper_cm = [side / cm for side in PAPERS[paper]]
        self.width, self.height = self._paper_cm
        self._canvas = Canvas(file, PAPERS[paper], pageCompression=1, invariant=1)
        self._canvas.setTitle("ctgbox report")
        self._canvas.setAuthor("")
        self._canvas.setViewerPreference("PrintScaling", "None")  # a scaled print would no longer be true paper
        self._head = Head("", "", (), "", "")
        # Of this recording's sheets: the forms that are filled in at its end, and their upper right corners.
        self._numbers: list[tuple[str, float, float]] = []

    @property
    def top(self) -> float:
        return self.height - HEAD_CM

    def begin_recording(self, head: Head) -> None:
        self._end_recording()
        self._head = head

    def new_page(self, *, upright: bool = True) -> None:
        if self._numbers:
            self._canvas.showPage()
        self.width, self.height = sorted(self._paper_cm, reverse=not upright)
        self._canvas.setPageSize((self.width * cm, self.height * cm))
        self._draw_head(is_first=not self._numbers)
        self._numbers.append((f"number{self._canvas.getPageNumber()}", self.width, self.height))
        self._canvas.doForm(self._numbers[-1][0])
        self.text(MARGIN_CM, 0.65, f"{self._head.footing} ctgbox {__version__}", 6)
        caveat = f"{NOT_CERTIFIED} It does not replace a clinician's reading of the trace."
        self.text(self.width - MARGIN_CM, 0.65, caveat, 6, align=1)

    def finish(self) -> None:
        self._end_recording()
        self._canvas.save()

    def _end_recording(self) -> None:
        if self._numbers:
            self._canvas.showPage()
        for number, (form, width, height) in enumerate(self._numbers, 1):
            self._canvas.beginForm(form, upperx=width * cm, uppery=height * cm)
            words = f"Sheet {number} of {len(self._numbers)}"
            self.text(width - MARGIN_CM, height - 0.9, words, 9, bold=True, align=1)
            self._canvas.endForm()
        self._numbers = []

    def _draw_head(self, *, is_first: bool) -> None:
        head, (label_width, label_height) = self._head, LABEL_CM
        label_x, y = self.width - MARGIN_CM - label_width, self.height - 0.9
        name = f"{head.name} ({LACKING_LETTERS})" if lacks_letters(head.name) else head.name
        self.text(MARGIN_CM, y, _fitted(name, self.width - 2 * MARGIN_CM - 3, 9), 9, bold=True)
        lines = [*([(head.worst, RED)] if head.worst else []), *((verdict, BLACK) for verdict in head.verdicts)]
        first_size, second_size, line_cm = HEAD_LINES[len(lines)]
        for index, (text, colour) in enumerate(lines):
            size: float = second_size if index and head.worst else first_size
            size = min(size, size * (label_x - MARGIN_CM - 0.3) / width_cm(text, size, BOLD))
            y -= line_cm
            self.text(MARGIN_CM, y, text, size, bold=True, colour=colour)
        self.text(MARGIN_CM, self.top + 0.75, head.about, 7.5)
        self.box(label_x, self.top + 0.1, label_width, label_height)
        self.text(label_x + 0.2, self.top + label_height - 0.25, "Patient's label", 7, colour=GREY)
        if is_first:
            third = (label_x - MARGIN_CM) / 3
            for index, blank in enumerate(("Her name", "Date and time", "Signature")):
                x = MARGIN_CM + index * third
                self.text(x, self.top + 0.15, blank, 7, colour=GREY)
                self.lines([(x + width_cm(blank, 7) + 0.1, self.top + 0.1, x + third - 0.3, self.top + 0.1)], Pen(GREY))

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
        font, text = BOLD if bold else REGULAR, _printable(text)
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


def wrapped(text: str, line_cm: float, size: float, font: str) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and width_cm(f"{lines[-1]} {word}", size, font) > line_cm:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".strip()
    return lines


def width_cm(text: str, size: float, font: str = REGULAR) -> float:
    return float(stringWidth(_printable(text), font, size) / cm)


def _fitted(text: str, line_cm: float, size: float) -> str:
    while width_cm(text, size, BOLD) > line_cm:
        text = f"{text[: len(text) // 2 - 4]}...{text[len(text) // 2 + 4 :]}"
    return text


def lacks_letters(text: str) -> bool:
    return _printable(text).count("?") > text.count("?")


def _printable(text: str) -> str:
    """A letter that the font lacks shows as a question mark, and not as nothing."""
    known = FONTS[REGULAR].face.charToGlyph
    composed = unicodedata.normalize("NFC", text)
    return "".join(" " if not each.isprintable() else each if ord(each) in known else "?" for each in composed)
