"""Sets paragraphs and tables in the room that the trace leaves. A block is never split."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from appliance.report.sheet import BLACK, BOLD, BOTTOM_CM, REGULAR, Pen, Sheet, width_cm, wrapped

CM_PER_POINT = 0.046  # a line's height for each point of its type's size
TICK, CROSS = "tick", "cross"  # drawn with lines, since the font has neither
WHITE = "#ffffff"


@dataclass(frozen=True)
class Cell:
    text: str
    x: float = 0.0
    bold: bool = False
    colour: str = BLACK
    is_marked: bool = False  # white on black, which survives any printer
    sign: str = ""


@dataclass(frozen=True)
class Box:
    """It reaches down to the foot of the sheet."""

    x: float
    top: float
    width: float


Row = list[Cell]
Block = Callable[[float, float], list[Row]]  # its lines, for a width and a size of type


def lines_of(cells: Sequence[Cell], width: float, size: float) -> list[Row]:
    """Each cell is wrapped to the start of the next."""
    ends = [*(cell.x - 0.15 for cell in cells[1:]), width]
    columns = [
        [Cell(text, cell.x, cell.bold, cell.colour, cell.is_marked, cell.sign * (place == 0)) for place, text in texts]
        for cell, end in zip(cells, ends, strict=True)
        for texts in (enumerate(wrapped(cell.text, end - cell.x, size, BOLD if cell.bold else REGULAR)),)
    ]
    return [[cell for cell in row if cell] for row in zip_longest(*columns)]


def draw_blocks(sheet: Sheet, blocks: Sequence[Block], boxes: Sequence[Box], sizes: Sequence[float]) -> Box | None:
    """At the largest size at which they all fit. Gives the room that is left, or None with nothing drawn."""
    for size in sizes:
        if placed := _placed(blocks, boxes, size):
            *filled, (left, _) = placed
            for box, rows in filled:
                for number, row in enumerate(rows, 1):
                    for cell in row:
                        _draw(sheet, cell, box.x + cell.x, box.top - number * size * CM_PER_POINT, size)
            return left
    return None


def _placed(blocks: Sequence[Block], boxes: Sequence[Box], size: float) -> list[tuple[Box, list[Row]]]:
    """Each block with its place, and last the room that is left. Empty if they do not fit."""
    line_cm, (box, *spare), placed = size * CM_PER_POINT, boxes, []
    for block in blocks:
        while len(rows := block(box.width, size)) * line_cm > box.top - BOTTOM_CM:
            if not spare:
                return []
            box, *spare = spare
        placed.append((box, rows))
        box = Box(box.x, box.top - (len(rows) + 0.6) * line_cm, box.width)
    return [*placed, (spare[0] if spare else box, [])]


def _draw(sheet: Sheet, cell: Cell, x: float, y: float, size: float) -> None:
    unit, is_bold = size * CM_PER_POINT, cell.bold or cell.is_marked
    if cell.sign == TICK:
        corner = (x + 0.22 * unit, y)
        sheet.lines([(x, y + 0.25 * unit, *corner), (*corner, x + 0.62 * unit, y + 0.6 * unit)], Pen(BLACK, 0.8))
    elif cell.sign == CROSS:
        right, top = x + 0.58 * unit, y + 0.58 * unit
        sheet.lines([(x, y, right, top), (x, top, right, y)], Pen(BLACK, 1.7))
    if cell.is_marked:
        sheet.box(x - 0.06, y - 0.2 * unit, width_cm(cell.text, size, BOLD) + 0.12, 0.92 * unit, fill=BLACK)
    sheet.text(x, y, cell.text, size, bold=is_bold, colour=WHITE if cell.is_marked else cell.colour)
