"""The same pixels and lamps in a terminal, with keys for the buttons."""

import os
import select
import shutil
import signal
import sys
import termios
import threading
import tty
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from appliance.arrays import Bools
from appliance.bedside.controls import Press
from appliance.panel.canvas import HEIGHT, WIDTH
from appliance.panel.levels import Levels

KEYS = {
    **dict.fromkeys(("u", "\x1b[A", "\x1bOA"), Press.UP),
    **dict.fromkeys(("d", "\x1b[B", "\x1bOB"), Press.DOWN),
    **dict.fromkeys(("o", "\n", "\r"), Press.OK),
    **dict.fromkeys(("m", " "), Press.MARKER),
    "e": Press.LONG_OK,
    "y": Press.LONG_UP,
}
HELP = "Up, Down, Enter: buttons   e: hold OK   y: hold Up   m: movement   q: quit"
COLOURS = {"white": 97, "green": 92, "yellow": 93, "red": 91}
HALF_BLOCKS = " \u2580\u2584\u2588"
BRAILLE_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
ENTER, LEAVE = "\x1b[?1049h\x1b[?25l\x1b[2J", "\x1b[?25h\x1b[?1049l"


def is_interactive() -> bool:
    return sys.stdout.isatty()


def as_characters(pixels: Bools, columns: int, rows: int) -> list[str]:
    """Two pixels a character where there is room, else eight."""
    if columns >= WIDTH + 2 and rows >= HEIGHT // 2 + 8:
        return ["".join(HALF_BLOCKS[cell] for cell in row) for row in (pixels[::2] + 2 * pixels[1::2]).tolist()]
    cells = np.einsum("rycx,yx->rc", pixels.reshape(HEIGHT // 4, 4, WIDTH // 2, 2).astype(int), BRAILLE_BITS)
    return ["".join(chr(0x2800 + cell) for cell in row) for row in cells.tolist()]


class Terminal:
    def __init__(self, caption: str = "", on_other_key: Callable[[str], None] = lambda key: None) -> None:
        self._caption, self._on_other_key = caption, on_other_key
        self._lock = threading.Lock()
        self._pixels: Bools = np.zeros((HEIGHT, WIDTH), bool)
        self._levels: Levels = dict.fromkeys(COLOURS, False)
        self._open = True
        self._keyboard = termios.tcgetattr(0) if os.isatty(0) else None
        if self._keyboard:
            tty.setcbreak(0)
        self._write(ENTER)

    def show(self, pixels: Bools, *, dim: bool = False) -> None:
        if not np.array_equal(pixels, self._pixels):
            self._pixels = pixels
            self._paint()

    def light(self, levels: Levels) -> None:
        levels = {name: levels[name] for name in COLOURS}
        if levels != self._levels:
            self._levels = levels
            self._paint()

    def presses(self, now_s: float) -> list[Press]:
        typed = os.read(0, 64).decode(errors="ignore") if self._keyboard and select.select([0], [], [], 0)[0] else ""
        presses = []
        while typed:
            key = typed[:3] if typed[0] == "\x1b" else typed[0].lower()
            typed = typed[len(key) :]
            if key == "q":
                os.kill(os.getpid(), signal.SIGTERM)
            elif key in KEYS:
                presses.append(KEYS[key])
            else:
                self._on_other_key(key)
        return presses

    def close(self) -> None:
        with self._lock, suppress(OSError, termios.error):
            if self._open:
                self._open = False
                self._write(LEAVE)
                if self._keyboard:
                    termios.tcsetattr(0, termios.TCSADRAIN, self._keyboard)

    def _paint(self) -> None:
        size = shutil.get_terminal_size()
        rows = as_characters(self._pixels, size.columns, size.lines)
        edge = "\u2500" * len(rows[0])
        lamps = [
            f"\x1b[{COLOURS[name]};1m\u25cf {name.upper()}\x1b[0m" if lit else f"\x1b[2m\u25cb {name}\x1b[0m"
            for name, lit in self._levels.items()
        ]
        framed = [f"\u250c{edge}\u2510", *(f"\u2502{row}\u2502" for row in rows), f"\u2514{edge}\u2518"]
        lines = [*framed, " " + "   ".join(lamps), f" {HELP}", *(f" {line}" for line in self._caption.splitlines())]
        with self._lock:
            if self._open:
                self._write("\x1b[H" + "\x1b[K\r\n".join(lines) + "\x1b[J")

    def _write(self, text: str) -> None:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
