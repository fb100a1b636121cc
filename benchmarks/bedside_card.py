"""Sets docs/bedside-card.md on one sheet of A4, so that the card's words have one source."""

import re
from html import escape
from pathlib import Path
from typing import Any

from PIL.Image import Image
from reportlab.lib.colors import lightgrey
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import cm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Frame, Paragraph, Spacer, Table

MARGIN, PICTURE_WIDTH = 1.4 * cm, 5.9 * cm
BODY = ParagraphStyle("body", fontName="Helvetica", fontSize=9.5, leading=11.8, spaceAfter=3)
HEADING = ParagraphStyle("heading", BODY, fontName="Helvetica-Bold", fontSize=11.5, spaceBefore=7, spaceAfter=5)


def draw_card(source: Path, screens: list[Image], target: Path) -> None:
    canvas, (width, height) = Canvas(str(target), A4, invariant=1), A4
    canvas.setTitle("ctgbox at the bedside")
    canvas.setFont("Helvetica-Bold", 17)
    canvas.drawString(MARGIN, height - MARGIN - 0.3 * cm, "ctgbox at the bedside")
    picture_height, top = PICTURE_WIDTH * screens[0].height / screens[0].width + 0.2 * cm, height - MARGIN - 0.6 * cm
    for index, screen in enumerate(screens):
        corner = (MARGIN + index % 3 * (PICTURE_WIDTH + 0.25 * cm), top - (index // 3 + 1) * picture_height)
        canvas.drawImage(ImageReader(screen), *corner, PICTURE_WIDTH, picture_height - 0.2 * cm)
    blocks = source.read_text().split("\n\n")
    story = [each for block in blocks if not block.startswith(("# ", "![", "[")) for each in _set(block)]
    Frame(MARGIN - 6, cm, width - 2 * MARGIN + 12, top - 2 * picture_height - cm).addFromList(story, canvas)
    if story:
        raise ValueError(f"{source} no longer fits on one sheet")
    canvas.save()


def _set(block: str) -> list[Flowable]:
    def paragraph(text: str, style: ParagraphStyle = BODY) -> Paragraph:
        return Paragraph(re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", escape(text, quote=False), flags=re.DOTALL), style)

    if block.startswith("## "):
        return [paragraph(block[3:], HEADING)]
    if block.startswith("|"):
        rows = [[paragraph(cell) for cell in line.strip("|").split("|")] for line in block.splitlines()[2:]]
        rules: list[Any] = [("LINEBELOW", (0, 0), (-1, -1), 0.4, lightgrey), ("VALIGN", (0, 0), (-1, -1), "TOP")]
        return [Table(rows, (3.4 * cm, 14.8 * cm), style=rules), Spacer(0, 4)]
    return [paragraph(item) for item in re.split(r"\n(?=\d\. )", block)]
