"""Reports and plots of analysed files. Their libraries are loaded only when one is asked for."""

import io
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from appliance.errors import UsageError, printable
from appliance.study.analysis import Analysis, Job
from appliance.trace.samples import RATE_HZ
from appliance.wording import words

if TYPE_CHECKING:
    from appliance.report.plot import TracePlot

PLOT_SUFFIXES = (".png", ".svg")
NEEDS_MATPLOTLIB = 'plots need the extra "plot": pip install ".[plot]"'


def method_words(analysis: Analysis, job: Job) -> str:
    return f"{analysis.method}, as published" if job.as_published else analysis.method


def notes(analysis: Analysis) -> words.Rows:
    rows = [
        ("Excluded", f"{words.span(start)} to {words.span(end)}, counted as lost") for start, end in analysis.excluded_s
    ]
    rows += [("Her pulse", f"{bpm:g} bpm, counted {words.span(at_s)} in") for at_s, bpm in analysis.pulses]
    if analysis.first_sample:
        rows.append(("Judged", f"from {words.span(analysis.first_sample / RATE_HZ)} into the file"))
    return rows + [("Warning", text) for text in analysis.warnings]


def plot_of(analysis: Analysis) -> "TracePlot":
    try:
        from appliance.report.plot import plot_trace
    except ImportError:
        raise ImportError(NEEDS_MATPLOTLIB) from None
    assert analysis.trace is not None
    return plot_trace(
        printable(Path(analysis.file or "").name), analysis.trace.samples, analysis.results, analysis.first_sample
    )


class Plots:
    def __init__(self, path: Path, *, several: bool) -> None:
        if path.suffix.lower() not in PLOT_SUFFIXES:
            raise UsageError(f"{path}: a plot's name must end in {' or '.join(PLOT_SUFFIXES)}")
        self._path, self._several = path, several
        self._names: Counter[str] = Counter()

    def add(self, analysis: Analysis, job: Job) -> str:
        """With several files, each plot's name gets its file's. Like a report, it gives its warning, if any."""
        name = f"{self._path.stem}-{Path(analysis.file or '').stem}" if self._several else self._path.stem
        self._names[name] += 1
        try:
            plot = plot_of(analysis)
        except ImportError as error:
            raise UsageError(str(error)) from error
        plot.save(self._path.with_stem(name if self._names[name] == 1 else f"{name}-{self._names[name]}"))
        return ""


class Report:
    """One PDF for all the files."""

    def __init__(self, path: Path, paper: str, cm_per_minute: int) -> None:
        from appliance.report.sheet import Sheet

        # `--report *.csv` would otherwise write over the first trace.
        if path.exists() and path.suffix.lower() != ".pdf":
            raise UsageError(f"{path}: it exists and is not a PDF, so the report will not replace it")
        self._path, self._cm_per_minute, self._pdf = path, cm_per_minute, io.BytesIO()
        self._sheet, self._is_empty = Sheet(self._pdf, paper), True

    def add(self, analysis: Analysis, job: Job) -> str:
        from appliance.report.pdf import draw_report
        from appliance.report.sheet import LACKING_LETTERS, lacks_letters
        from appliance.report.subject import Reported

        assert analysis.trace is not None
        samples, self._is_empty = analysis.trace.samples, False
        reported = Reported(
            "analysed from a file, not on a box",
            Path(analysis.file or "").name,
            "Start time not known,",
            method_words(analysis, job),
            analysis.results,
            len(samples),
            lambda first, end: samples[first:end],
            [(start_s, "Excluded") for start_s, _ in analysis.excluded_s],
            notes(analysis),
            analysis.first_sample,
        )
        draw_report(self._sheet, reported, self._cm_per_minute)
        for fetus, extended in enumerate(analysis.extended, 1):
            from appliance.report.extended_pages import draw_extended_pages

            title = f", fetus {fetus}" if len(analysis.extended) > 1 else ""
            draw_extended_pages(self._sheet, extended, title, self._cm_per_minute)
        return f"in the report's name for it, {LACKING_LETTERS}" * lacks_letters(Path(analysis.file or "").name)

    def finish(self) -> None:
        if not self._is_empty:
            self._sheet.finish()
            self._path.write_bytes(self._pdf.getvalue())
