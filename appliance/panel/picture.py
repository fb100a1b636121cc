"""A screen as pixels, and the lamps' levels at a given moment. Every back end shows exactly these."""

import numpy as np

from appliance.arrays import Bools
from appliance.bedside.view import Lamp, Lamps
from appliance.dawes_redman.criteria import BASAL_BPM
from appliance.panel.canvas import HEART, HEIGHT, LINE_HEIGHT, TEXT_WIDTH, Canvas, text_width, wrap
from appliance.panel.screens import Screen

HEADLINE_Y, LINES_Y, PAGE_Y, MESSAGE_Y = 11, 28, 10, 47
MESSAGE_LINES, MESSAGE_TURN_S = 2, 3
SHIFT_EVERY_S = 60
TRACE_BPM, TRACE_X, TRACE_SECONDS = (60, 200), 19, 600
# Period in seconds and share of it that is lit: 2 Hz and 0.6 Hz are the usual alarm-light rates.
FLASHES = {"white": (3.0, 0.05), "green": (1.0, 0.0), "yellow": (1 / 0.6, 0.5), "red": (0.5, 0.5)}

Levels = dict[str, bool]


def lamp_levels(lamps: Lamps, now_s: float) -> Levels:
    return {
        name: state is Lamp.ON or (state is Lamp.FLASHING and now_s / FLASHES[name][0] % 1 < FLASHES[name][1])
        for name, state in lamps._asdict().items()
    }


def draw(screen: Screen, now_s: float, *, resting: bool = False) -> Bools:
    canvas = Canvas()
    canvas.text(0, 0, screen.title)
    corner_x = TEXT_WIDTH - HEART.shape[1] - 3 - text_width(screen.corner)
    canvas.text(corner_x, 0, screen.corner)
    if int(now_s) % 2:  # a frozen screen must be told from a live one
        canvas.paste(TEXT_WIDTH - HEART.shape[1], 1, HEART)
    canvas.text((TEXT_WIDTH - text_width(screen.headline, 2)) // 2, HEADLINE_Y, screen.headline, 2)
    if screen.urgent:
        canvas.pixels[HEADLINE_Y - 2 : HEADLINE_Y + 16] ^= True
    for row, line in enumerate(screen.lines):
        canvas.text(0, (LINES_Y if screen.headline else PAGE_Y) + row * LINE_HEIGHT, line)
    lines = wrap(screen.message)
    first = int(now_s / MESSAGE_TURN_S) % -(-len(lines) // MESSAGE_LINES) * MESSAGE_LINES
    for row, line in enumerate(lines[first : first + MESSAGE_LINES]):
        canvas.text(0, MESSAGE_Y + row * LINE_HEIGHT, line)
    if screen.traces_bpm:
        _draw_traces(canvas, screen.traces_bpm)
    return np.roll(canvas.pixels, int(now_s / SHIFT_EVERY_S) % 2 * resting, axis=1)


def _draw_traces(canvas: Canvas, traces_bpm: tuple[tuple[float, ...], ...]) -> None:
    def row_of(bpm: float) -> int:
        return round(np.interp(bpm, TRACE_BPM, (HEIGHT - 1, PAGE_Y)))

    for bpm in (110, BASAL_BPM[1]):
        canvas.text(0, row_of(bpm) - 3, str(bpm))
        canvas.pixels[row_of(bpm), TRACE_X::4] = True
    for trace_bpm in traces_bpm:
        seconds = np.pad(np.array(trace_bpm[-TRACE_SECONDS:]), (max(TRACE_SECONDS - len(trace_bpm), 0), 0))
        for column, part in enumerate(np.array_split(seconds, TEXT_WIDTH - TRACE_X), TRACE_X):
            if part.any():
                canvas.pixels[row_of(part.max()) : row_of(part[part > 0].min()) + 1, column] = True
