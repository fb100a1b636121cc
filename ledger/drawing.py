"""A trace whose result has changed, as it was judged before and as it is now."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from appliance.compare.differences import Difference
from appliance.files.signal.ctg import read_ctg
from appliance.trace.samples import SAMPLES_PER_MINUTE, channel_rates_bpm

SHOWN_BPM = (50, 210)


def draw(difference: Difference, trace: Path, picture: Path) -> None:
    samples = read_ctg(trace).samples
    fetal_bpm = channel_rates_bpm(samples)
    minutes = (np.arange(len(samples)) - fetal_bpm.any(axis=1).argmax()) / SAMPLES_PER_MINUTE
    figure = Figure(figsize=(min(max(len(samples) / SAMPLES_PER_MINUTE / 3, 12), 30), 6), layout="constrained")
    rows = {"Before": difference.reference, "Now": difference.ours}
    for axes, (when, row) in zip(figure.subplots(2, sharex=True), rows.items(), strict=True):
        for bpm, colour in ((samples["mhr_bpm"], "plum"), (fetal_bpm[:, 1], "steelblue"), (fetal_bpm[:, 0], "black")):
            axes.plot(minutes, np.where(bpm > 0, bpm, np.nan), colour, linewidth=0.6)
        marks = [(call.minute, call.code, "red") for call in row.calls or ()]
        marks += [(minute, "first met", "green") for minute in row.figures.values()]
        for minute, words, colour in marks:
            axes.axvline(minute, color=colour, linewidth=1)
            axes.text(minute, SHOWN_BPM[0] + 2, words, color=colour, rotation=90, ha="right", size=8)
        axes.set(title=f"{when}: {row.file} is {row.verdict}".replace("not_", "not "), ylim=SHOWN_BPM, ylabel="bpm")
        axes.grid(alpha=0.3)
    axes.set_xlabel("Minutes from the first fetal sample")
    figure.savefig(picture)
