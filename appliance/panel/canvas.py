"""Text and lines on 128 x 64 pixels, in luma's own 5 x 7 font."""

from functools import cache, lru_cache

import numpy as np
from luma.core.legacy.font import LCD_FONT

from appliance.arrays import Bools

WIDTH, HEIGHT = 128, 64
TEXT_WIDTH = WIDTH - 1  # the idle picture shifts by a pixel, against burn-in
LINE_HEIGHT = 9
SPACE_WIDTH = 2
HEART = np.array([[mark == "#" for mark in row] for row in (".#.#.", "#####", "#####", ".###.", "..#..")])


@cache
def _glyph(character: str) -> Bools:
    columns = np.array(LCD_FONT[ord(character) if " " <= character <= "~" else ord("?")], np.uint8)
    if not columns.any():
        return np.zeros((8, SPACE_WIDTH), bool)
    return np.unpackbits(np.trim_zeros(columns)[None], axis=0, bitorder="little").astype(bool)


@lru_cache(maxsize=128)
def _lettering(text: str, scale: int) -> Bools:
    pixels, x = np.zeros((8 * scale, text_width(text, scale) + 1), bool), 0
    for character in text:
        glyph = _glyph(character).repeat(scale, 0).repeat(scale, 1)
        pixels[:, x : x + glyph.shape[1]] = glyph
        x += glyph.shape[1] + 1
    return pixels


def text_width(text: str, scale: int = 1) -> int:
    return sum(len(_glyph(character).T) * scale + 1 for character in text) - 1


def wrap(text: str) -> list[str]:
    lines = [""]
    for word in text.split():
        if text_width(f"{lines[-1]} {word}".strip()) <= TEXT_WIDTH:
            lines[-1] = f"{lines[-1]} {word}".strip()
            continue
        lines += [""] if lines[-1] else []
        for character in word:
            lines += [""] if text_width(lines[-1] + character) > TEXT_WIDTH else []
            lines[-1] += character
    return lines


class Canvas:
    def __init__(self) -> None:
        self.pixels: Bools = np.zeros((HEIGHT, WIDTH), bool)

    def paste(self, x: int, y: int, shape: Bools) -> None:
        target = self.pixels[y : y + shape.shape[0], max(x, 0) : max(x + shape.shape[1], 0)]
        target |= shape[: target.shape[0], : target.shape[1]]

    def text(self, x: int, y: int, text: str, scale: int = 1) -> None:
        self.paste(x, y, _lettering(text, scale))
