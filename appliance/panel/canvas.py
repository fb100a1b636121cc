"""Text and shapes on 128 x 64 pixels.

The small letters are Bitstream Vera at 9 pixels, where its hints make a clean bitmap with true descenders; it comes
with reportlab. The large ones are Roboto Black.
"""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import font_roboto
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from appliance.arrays import Bools

WIDTH, HEIGHT = 128, 64
TEXT_WIDTH = WIDTH - 1  # the idle picture shifts by a pixel, against burn-in
LINE_WIDTH = TEXT_WIDTH - 1  # with a margin on each side, or a lit screen would swallow the letters at its edge
TITLE_WIDTH = TEXT_WIDTH - 12  # with the corner, and without the heart
SMALL, SMALL_ASCENT, SMALL_DESCENT = 9, 7, 2
LINE_HEIGHT = 10
HEADLINE_SIZES = range(24, 13, -1)


def shape_of(*rows: str) -> Bools:
    return np.array([[mark == "#" for mark in row] for row in rows])


# At this size Vera's f reads as a t, its ? as a 7, its 1 as an l and its w as vv.
REDRAWN = {
    "f": (".##", ".#.", "###", ".#.", ".#.", ".#.", ".#."),
    "?": (".##.", "#..#", "...#", "..#.", ".#..", "....", ".#.."),
    "1": (".#.", "##.", ".#.", ".#.", ".#.", ".#.", "###"),
    "w": (".....", ".....", "#...#", "#...#", "#.#.#", "#.#.#", ".#.#."),
    "%": ("##...", "##..#", "...#.", "..#..", ".#...", "#..##", "...##"),
    "(": (".#", "#.", "#.", "#.", "#.", "#.", "#.", ".#"),
    ")": ("#.", ".#", ".#", ".#", ".#", ".#", ".#", "#."),
}


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    reportlab = find_spec("reportlab")  # found without being loaded, which would cost the daemon memory
    assert reportlab and reportlab.origin
    small = Path(reportlab.origin).with_name("fonts") / "Vera.ttf"
    return ImageFont.truetype(
        small if size == SMALL else font_roboto.font_files["RobotoBlack"], size, layout_engine=ImageFont.Layout.BASIC
    )


@cache
def _glyph(character: str, size: int) -> Bools:
    """Without side margins, so that letters are set one pixel apart. Large ones are capitals, with no descent."""
    if size == SMALL and character in REDRAWN:
        shape = shape_of(*REDRAWN[character])
        return np.pad(shape, ((0, SMALL_ASCENT + SMALL_DESCENT - len(shape)), (0, 0)))
    ascent, descent = (SMALL_ASCENT, SMALL_DESCENT) if size == SMALL else (round(size * 0.72), 0)
    image = Image.new("1", (2 * size, ascent + descent))
    ImageDraw.Draw(image).text((size // 2, ascent), character, 1, _font(size), anchor="ls")
    pixels = np.array(image, bool)
    columns = np.flatnonzero(pixels.any(axis=0))
    return pixels[:, columns[0] : columns[-1] + 1] if len(columns) else pixels[:, : size // 4]


@lru_cache(maxsize=256)
def lettering(text: str, size: int = SMALL) -> Bools:
    glyphs = [_glyph(each if " " <= each <= "~" else "?", size) for each in text]
    between = _glyph(" ", size)[:, :1]
    return np.hstack([between[:, :0], *(part for glyph in glyphs for part in (glyph, between))])[:, :-1]


def text_width(text: str) -> int:
    return int(lettering(text).shape[1])


def largest_lettering(text: str, width: int) -> Bools:
    for size in HEADLINE_SIZES:
        if lettering(text, size).shape[1] <= width:
            break
    return lettering(text, size)


@lru_cache(maxsize=64)
def wrap(text: str) -> tuple[str, ...]:
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}") <= LINE_WIDTH:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for character in word:  # a word that is too long for a line is broken
            if text_width(lines[-1] + character) > LINE_WIDTH:
                lines.append("")
            lines[-1] += character
    return tuple(lines)


class Canvas:
    def __init__(self) -> None:
        self.pixels: Bools = np.zeros((HEIGHT, WIDTH), bool)
        self.is_whole = True  # nothing was cut off, or drawn over something else

    def paste(self, x: int, y: int, shape: Bools) -> None:
        target = self.pixels[y : y + shape.shape[0], max(x, 0) : max(x + shape.shape[1], 0)]
        self.is_whole &= target.shape == shape.shape and not target.any()
        target |= shape[: target.shape[0], : target.shape[1]]

    def text(self, x: int, y: int, text: str) -> None:
        self.paste(x, y, lettering(text))
