"""A minute of ECG with its beats, above the rate of the whole file."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from appliance.arrays import Floats, spans

SUFFIXES = (".png", ".pdf", ".jpg", ".jpeg")
STRIPS, STRIP_S = 6, 10
WIDTH, ROW, MARGIN = 1600, 150, 50
RATE_BPM = (30, 240)


def plot_ecg(path: Path, title: str, microvolts: Floats, rate_hz: float, start_s: float, beats_s: Floats) -> None:
    strips = min(STRIPS, int(np.ceil(len(microvolts) / rate_hz / STRIP_S)))
    image = Image.new("RGB", (WIDTH + 2 * MARGIN, (strips + 1) * ROW + 2 * MARGIN), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(14)
    draw.text((MARGIN, 15), f"{' '.join(title.split())}: {len(beats_s)} beats", "black", font)
    for strip in range(strips):
        part = microvolts[round(strip * STRIP_S * rate_hz) : round((strip + 1) * STRIP_S * rate_hz)]
        from_s, top = start_s + strip * STRIP_S, MARGIN + strip * ROW
        draw.text((4, top + ROW // 2), f"{from_s:g} s", "black", font)
        for beat_s in beats_s[(beats_s >= from_s) & (beats_s < from_s + STRIP_S)].tolist():
            beat_x = MARGIN + (beat_s - from_s) / STRIP_S * WIDTH
            draw.line((beat_x, top + 8, beat_x, top + ROW - 8), "#ffc4c4")
            draw.ellipse((beat_x - 3, top + 2, beat_x + 3, top + 8), "#d00000")
        if not np.isnan(part).all():
            x = MARGIN + np.arange(len(part)) / rate_hz / STRIP_S * WIDTH
            y = top + ROW - 10 - (part - np.nanmin(part)) / max(np.nanmax(part) - np.nanmin(part), 1) * (ROW - 24)
            for first, end in spans(~np.isnan(y)):
                draw.line(np.column_stack((x, y))[first:end].ravel().tolist(), "black")

    def row_of(bpm: float) -> float:
        return MARGIN + strips * ROW + float(np.interp(bpm, RATE_BPM, (ROW + 10, 10)))

    for bpm in (60, 120, 180):
        draw.line((MARGIN, row_of(bpm), MARGIN + WIDTH, row_of(bpm)), "#cccccc")
        draw.text((12, row_of(bpm) - 8), str(bpm), "black", font)
    for beat_s, interval_s in zip(beats_s[1:].tolist(), np.diff(beats_s).tolist(), strict=True):
        dot_x, dot_y = MARGIN + beat_s / beats_s[-1] * WIDTH, row_of(60 / interval_s)
        draw.rectangle((dot_x, dot_y, dot_x + 1, dot_y + 1), "#d00000")
    draw.text((MARGIN, image.height - 30), f"Rate in bpm, from 0 to {beats_s.max(initial=0):.0f} s", "black", font)
    image.save(path)
