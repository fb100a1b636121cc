"""`make pictures`: the manual's pictures, drawn by the product's own code."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from PIL import Image, ImageDraw, ImageFont

from appliance.bedside.controls import Press
from appliance.bedside.machine import Bedside
from appliance.bedside.view import Lamp, Surroundings, View
from appliance.cli.main import main as ctgbox
from appliance.findings.finding import Finding
from appliance.links.feed import Feed
from appliance.panel.picture import draw
from appliance.panel.screens import screen_for
from appliance.simulator.scenarios import SCENARIOS
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples, blank_samples
from benchmarks.agreement import compare
from benchmarks.bedside_card import draw_card
from benchmarks.findings_page import findings_page, limits_page
from benchmarks.watch_pictures import draw_findings

FOLDER = Path("docs/pictures")
SCALE, BORDER, LAMP_ROW = 3, 14, 44
LAMP_COLOURS = {"white": "#ffffff", "green": "#2ee04a", "yellow": "#ffd21e", "red": "#ff3b30"}
TERM = Gestation(36, 2)


def trace(scenario: str, minutes: float) -> Samples:
    return SCENARIOS[scenario].make().samples[: round(minutes * SAMPLES_PER_MINUTE)]


def without_her_pulse(samples: Samples, lower_bpm: float = 0) -> Samples:
    samples["fhr_bpm"][:, 0] -= lower_bpm
    samples["mhr_bpm"] = 0
    return samples


def view_after(
    *parts: Samples,
    presses: Sequence[Press] = (),
    gestation: Gestation | None = TERM,
    faults: tuple[Finding, ...] = (),
    monitor_words: str = "",
) -> View:
    bedside = Bedside(Options(), gestation)
    links = ("Monitor: OK, 0 damaged", "1200 baud", "Storage: 3% used")
    wall = datetime(2027, 3, 4, 10, 30)
    around = Surroundings(faults=faults, wall=wall, clock_is_set=True, link_lines=links, monitor_words=monitor_words)
    bedside.observe(around)
    for part in parts:
        for second in part.reshape(-1, RATE_HZ):
            bedside.take(Feed(second))
    for count, press in enumerate(presses, 1):
        bedside.observe(replace(around, now_s=3 * count))
        bedside.press(press)
    return bedside.view()


def panel(view: View) -> Image.Image:
    pixels = draw(screen_for(view), now_s=1).repeat(SCALE, 0).repeat(SCALE, 1)
    image = Image.new("RGB", (pixels.shape[1] + 2 * BORDER, pixels.shape[0] + 2 * BORDER + LAMP_ROW), "#30343a")
    pen = ImageDraw.Draw(image)
    pen.rectangle((BORDER - 6, BORDER - 6, image.width - BORDER + 5, BORDER + pixels.shape[0] + 5), "black")
    pen.bitmap((BORDER, BORDER), Image.fromarray(pixels), "#e4f4ff")
    for index, (name, state) in enumerate(view.lamps._asdict().items()):
        x, y = BORDER + 6 + index * 98, image.height - LAMP_ROW + 2
        pen.ellipse((x, y, x + 26, y + 26), "#1c1e22" if state is Lamp.OFF else LAMP_COLOURS[name], LAMP_COLOURS[name])
        pen.text((x + 32, y + 5), "flashes" if state is Lamp.FLASHING else state, "#c8c8c8", ImageFont.load_default(14))
    return image


def tiled(images: list[Image.Image], columns: int = 3) -> Image.Image:
    width, height = images[0].width + 10, images[0].height + 10
    sheet = Image.new("RGB", (columns * width - 10, -(-len(images) // columns) * height - 10), "white")
    for index, image in enumerate(images):
        sheet.paste(image, (index % columns * width, index // columns * height))
    return sheet.quantize(32)


def panels() -> None:
    healthy = trace("healthy", 12)
    shown = {
        "met": view_after(healthy),
        "waiting": view_after(trace("flat", 13)),
        "check": view_after(trace("mother", 14)),
        "review": view_after(trace("deceleration", 12)),
        "alarm": view_after(trace("slow", 17)),
        "same woman": view_after(healthy, blank_samples(400), healthy[:80]),
    }
    images = {name: panel(view) for name, view in shown.items()}
    tiled([images["met"], images["review"], images["alarm"]]).save(FOLDER / "panel.png")
    tiled(list(images.values())).save(FOLDER / "screens.png")
    unconfirmed = without_her_pulse(trace("healthy", 7), lower_bpm=14)
    pages = [
        view_after(healthy[:80], gestation=None),
        view_after(trace("flat", 13), presses=[Press.OK]),
        *(view_after(healthy, presses=[Press.OK] * count) for count in (2, 3, 4)),
        view_after(healthy, presses=[Press.LONG_OK]),
        view_after(trace("deceleration", 12), presses=[Press.OK, Press.LONG_OK]),
        view_after(trace("twins", 12)),
        view_after(unconfirmed),
        view_after(unconfirmed, presses=[Press.DOWN]),
        view_after(without_her_pulse(trace("mother", 17))),
        view_after(faults=(Finding("monitor_silent"),), monitor_words="Trying 2400 baud, polled"),
    ]
    tiled([panel(view) for view in pages]).save(FOLDER / "pages.png")
    draw_card(Path("docs/bedside-card.md"), list(images.values()), Path("docs/bedside-card.pdf"))


def report() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        ctgbox(["simulate", "--scenario", "deceleration", "--output", "synthetic.csv"])
        ctgbox(["analyse", "synthetic.csv", "--weeks", "36+2", "--report", "report.pdf"])
        subprocess.run(["pdftoppm", "-r", "100", "-png", "-singlefile", "report.pdf", "sheet"], check=True)
        sheet = Image.open("sheet.png").quantize(64)
    sheet.save(FOLDER / "report.png")


def bland_altman(data: Path) -> None:
    _, ours, theirs = compare(data)
    mean_ms, difference_ms = (ours[:, 0] + theirs[:, 0]) / 2, ours[:, 0] - theirs[:, 0]
    figure, axes = pyplot.subplots(figsize=(7, 3.6), layout="constrained")
    axes.scatter(mean_ms, difference_ms, s=9)
    for deviations in (-1.96, 0, 1.96):
        level_ms = float(np.nanmean(difference_ms) + deviations * np.nanstd(difference_ms))
        axes.axhline(level_ms, color="grey", linewidth=0.8, linestyle="--" if deviations else "-")
        axes.annotate(f" {level_ms:+.2f}", (1, level_ms), xycoords=("axes fraction", "data"), va="center")
    axes.set(xlabel="Mean of the two STVs, ms", ylabel="ctgbox minus STVcalc, ms")
    figure.savefig(FOLDER / "bland-altman.png", dpi=100)


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    panels()
    report()
    draw_findings(FOLDER)
    Path("docs/findings.md").write_text(findings_page())
    Path("docs/limits.md").write_text(limits_page())
    bland_altman(Path(os.environ["CTGBOX_DATA"]))
