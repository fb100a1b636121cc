"""A screen as pixels. Every back end shows exactly these."""

import numpy as np

from appliance.arrays import Bools
from appliance.dawes_redman.criteria import BASAL_BPM
from appliance.panel.canvas import (
    HEIGHT,
    LINE_HEIGHT,
    TEXT_WIDTH,
    WIDTH,
    Canvas,
    largest_lettering,
    shape_of,
    text_width,
    wrap,
)
from appliance.panel.screen import Look, Screen

BODY_Y, BAND_HEIGHT = 11, 22
MESSAGE_TURN_S = 3
SHIFT_EVERY_S = 60
TRACE_BPM, TRACE_X, TRACE_SECONDS = (60, 200), 19, 600
HEART = shape_of(".#.#.", "#####", "#####", ".###.", "..#..")
TICK = (
    shape_of("......##", ".....###", "....###.", "##.###..", "#####...", ".###....", "..#.....")
    .repeat(2, 0)
    .repeat(2, 1)
)


def draw(screen: Screen, now_s: float, *, resting: bool = False) -> Bools:
    return np.roll(compose(screen, now_s).pixels, int(now_s / SHIFT_EVERY_S) % 2 * resting, axis=1)


def compose(screen: Screen, now_s: float) -> Canvas:
    canvas = Canvas()
    _draw_title(canvas, screen, now_s)
    y = _draw_lines(canvas, BODY_Y, wrap(screen.preface))
    if screen.headline:
        _draw_headline(canvas, y - 1, screen)
        y += BAND_HEIGHT + 1
    _draw_lines(canvas, y, _body(screen, room=(HEIGHT + 1 - y) // LINE_HEIGHT, now_s=now_s))
    if screen.traces_bpm:
        _draw_traces(canvas, screen.traces_bpm)
    if screen.look is Look.ALARM:
        canvas.pixels = ~canvas.pixels
    return canvas


def _draw_title(canvas: Canvas, screen: Screen, now_s: float) -> None:
    heart_x = TEXT_WIDTH - HEART.shape[1]
    canvas.text(1, 1, screen.title)
    canvas.text(heart_x - 2 - text_width(screen.corner), 1, screen.corner)
    if int(now_s) % 2:  # a frozen screen must be told from a live one
        canvas.paste(heart_x, 2, HEART)
    if screen.look is Look.PAST:
        canvas.pixels[: BODY_Y - 1] ^= True


def _body(screen: Screen, room: int, now_s: float) -> tuple[str, ...]:
    """The message comes first. One that is too long, such as a mistake in the settings, is shown in turns."""
    message = wrap(screen.message)
    if len(message) <= room:
        return (*message, *screen.lines)[:room]
    first = int(now_s / MESSAGE_TURN_S) % -(-len(message) // room) * room
    return message[first : first + room]


def _draw_lines(canvas: Canvas, y: int, lines: tuple[str, ...]) -> int:
    for line in lines:
        canvas.text(1, y, line)
        y += LINE_HEIGHT
    return y


def _draw_headline(canvas: Canvas, y: int, screen: Screen) -> None:
    """Each state has a look of its own, for a reader too far away for the words."""
    look = screen.look
    left = TICK.shape[1] + 2 if look is Look.MET else 14 if look is Look.ACT else 0
    right = 14 if look is Look.ACT else 0
    letters = largest_lettering(screen.headline, TEXT_WIDTH - left - right - 2)
    height = BAND_HEIGHT - 4 * (look is Look.WAIT)
    canvas.paste((left + TEXT_WIDTH - right - letters.shape[1]) // 2, y + (height + 1 - len(letters)) // 2, letters)
    band = canvas.pixels[y : y + BAND_HEIGHT]
    if look is Look.MET:
        canvas.paste(0, y + 4, TICK)
    elif look is Look.WAIT:  # a bar that fills towards the next check
        band[-1, :TEXT_WIDTH:2] = True
        band[-3:, : round(screen.progress * TEXT_WIDTH)] = True
    elif look is Look.ACT:  # hazard stripes
        stripes = np.add.outer(np.arange(BAND_HEIGHT), np.arange(12)) % 10 < 5
        canvas.paste(0, y, stripes)
        canvas.paste(WIDTH - 12, y, stripes[:, ::-1])
    elif look is Look.REVIEW:
        band ^= True


def _draw_traces(canvas: Canvas, traces_bpm: tuple[tuple[float, ...], ...]) -> None:
    def row_of(bpm: float) -> int:
        return round(np.interp(bpm, TRACE_BPM, (HEIGHT - 1, BODY_Y)))

    for bpm in (110, BASAL_BPM[1]):
        canvas.text(0, row_of(bpm) - 3, str(bpm))
        canvas.pixels[row_of(bpm), TRACE_X::4] = True
    for trace_bpm in traces_bpm:
        seconds = np.pad(np.array(trace_bpm[-TRACE_SECONDS:]), (max(TRACE_SECONDS - len(trace_bpm), 0), 0))
        for column, part in enumerate(np.array_split(seconds, TEXT_WIDTH - TRACE_X), TRACE_X):
            if part.any():
                canvas.pixels[row_of(part.max()) : row_of(part[part > 0].min()) + 1, column] = True
