"""The whole trace in one picture, with its baseline, events and findings. Needs matplotlib."""

import io
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from appliance.arrays import Floats
from appliance.assessor.results import Result
from appliance.findings.table import Level
from appliance.report.subject import drawn_evaluations
from appliance.trace.samples import SAMPLES_PER_MINUTE, Samples, counted_pulses, fetal_rates_bpm
from appliance.wording import printout

LEVEL_COLOURS = {Level.ALARM: "#c00000", Level.REVIEW: "#d89b00", Level.ACT: "#808080"}
RATE_COLOUR, MOTHER_COLOUR, BASELINE_COLOUR = "#000000", "#d9a05b", "#c000c0"
RISE_COLOUR, DIP_COLOUR, FALSE_COLOUR = "#1a8a2e", "#1f4fc0", "#c00000"


class TracePlot(Figure):
    """A matplotlib figure that shows in a notebook without pyplot."""

    def save(self, path: str | os.PathLike[str]) -> None:
        self.savefig(path)

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()


def plot_trace(name: str, samples: Samples, results: Sequence[Result], first_sample: int) -> TracePlot:
    kinds = dict.fromkeys(each.kind for each in printout.shown_findings(results[0]) if each.level in LEVEL_COLOURS)
    heights = [*[3.0] * len(results), 0.9, 0.2 * len(kinds) + 0.2]
    figure = TracePlot(figsize=(13, sum(heights) + 1), dpi=100, layout="constrained")
    *rate_axes, toco_axes, finding_axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    minutes = np.arange(len(samples)) / SAMPLES_PER_MINUTE
    for axes, result, bpm in zip(rate_axes, results, fetal_rates_bpm(samples, twins=len(results) > 1), strict=True):
        whose = f"{name}, fetus {result.fetus}" if len(results) > 1 else name
        axes.set_title(f"{whose}\n{printout.headline(result)}".strip(), loc="left", fontsize=10, parse_math=False)
        axes.plot(minutes, _with_gaps(samples["mhr_bpm"]), color=MOTHER_COLOUR, linewidth=0.5, label="Mother")
        axes.plot(minutes, _with_gaps(bpm), color=RATE_COLOUR, linewidth=0.5, label="Fetus")
        for at_s, her_bpm in counted_pulses(samples):
            axes.plot(at_s / 60, her_bpm, "s", color=MOTHER_COLOUR, label="Her pulse, counted")
        axes.set(ylabel="bpm", ylim=(min(50, bpm[bpm > 0].min(initial=50) - 5), max(210, bpm.max() + 5)))
        _draw_evaluations(axes, result)
    artists, labels = rate_axes[0].get_legend_handles_labels()
    handles = dict(zip(labels, artists, strict=True))  # one for each label
    figure.legend(handles.values(), handles, loc="outside lower right", ncols=len(handles), fontsize=8, frameon=False)
    toco_axes.plot(minutes, samples["toco"], color=RATE_COLOUR, linewidth=0.5)
    toco_axes.set(ylabel="toco", ylim=(0, 100))
    _draw_findings(finding_axes, results[0], list(kinds))
    end = max(len(samples), first_sample + 1)
    finding_axes.set(
        xlabel="Minutes from the start of the file", xlim=np.array((first_sample, end)) / SAMPLES_PER_MINUTE
    )
    return figure


def _with_gaps(bpm: Floats) -> Floats:
    return np.where(bpm > 0, bpm, np.nan)


def _draw_evaluations(axes: Any, result: Result) -> None:
    lead_in_s = result.extent.lead_in_s
    shaded = [("False signal", FALSE_COLOUR, span_s) for span_s in result.false_signal_s]
    for evaluation, from_s in drawn_evaluations(result):
        drawing = evaluation.drawing
        times_s = np.minimum(drawing.baseline_times_s, evaluation.minute * 60)
        baseline_bpm = np.where(times_s >= from_s, drawing.baseline_bpm, np.nan)
        axes.plot((lead_in_s + times_s) / 60, baseline_bpm, "--", color=BASELINE_COLOUR, linewidth=1, label="Baseline")
        shaded += [("Acceleration", RISE_COLOUR, span) for span in drawing.accelerations_s if span[0] >= from_s]
        shaded += [("Deceleration", DIP_COLOUR, span) for span in drawing.decelerations_s if span[0] >= from_s]
    for label, colour, (start_s, end_s) in shaded:
        axes.axvspan((lead_in_s + start_s) / 60, (lead_in_s + end_s) / 60, color=colour, alpha=0.14, lw=0, label=label)


def _draw_findings(axes: Any, result: Result, kinds: list[tuple[str, int | None]]) -> None:
    names = {}
    for finding in printout.shown_findings(result):
        if finding.kind in kinds:
            row = kinds.index(finding.kind)
            whose = f"Fetus {finding.fetus}: " if result.extent.twins and finding.fetus else ""
            names[row] = whose + finding.name
            lasts_s = (result.extent.seconds if finding.end_s is None else finding.end_s) - finding.start_s
            left = (result.extent.lead_in_s + finding.start_s) / 60
            axes.barh(row, max(lasts_s, 5) / 60, 0.7, left, color=LEVEL_COLOURS[finding.level])
    axes.set_yticks(list(names), list(names.values()), fontsize=8)
    axes.set_ylim(max(len(kinds), 1) - 0.5, -0.5)
