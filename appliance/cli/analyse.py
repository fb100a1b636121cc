import argparse
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any, get_args

from appliance.cli import flags
from appliance.cli.output import complain, print_json, print_rows
from appliance.errors import UsageError, cause_of, printable
from appliance.files.columns.columns import Hints, parse_column
from appliance.report.tables import SafeCsv, extended_rows, file_row
from appliance.study.analysis import Analysis, Job, parse_pulse, parse_stretch
from appliance.study.drawings import Plots, Report, method_words, notes
from appliance.study.runs import analyse_files, plan
from appliance.trace.options import MethodName
from appliance.wording import printout
from appliance.wording.figures import figure_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="a CTG file, or a folder of them")
    flags.add_weeks(parser, "the gestation (default: the file's own, if it has one)")
    parser.add_argument(
        "--method", choices=get_args(MethodName), help="how to measure (default: wolf, or an export's own)"
    )
    parser.add_argument("--as-published", action="store_true", help="the published test alone, with three alarms")
    parser.add_argument("--extended", action="store_true", help="add the research measures of Romano and Wrobel")
    parser.add_argument(
        "--baseline-smoothing", type=flags.between(1, 3600), metavar="S", help="for --extended (default: 50 s)"
    )
    parser.add_argument(
        "--rate",
        type=flags.between(0.1, 1000),
        metavar="HZ",
        help="a table's rows a second; its times are then ignored",
    )
    parser.add_argument(
        "--exclude",
        type=flags.checked(parse_stretch),
        action="append",
        default=[],
        metavar="12:00-15:30",
        help="leave out a stretch, in minutes:seconds from the start of the file; may be repeated",
    )
    parser.add_argument(
        "--pulse",
        type=flags.checked(parse_pulse),
        action="append",
        default=[],
        metavar="84@12:30",
        help="her pulse as counted, and when, in minutes:seconds from the start of the file; may be repeated",
    )
    parser.add_argument(
        "--column",
        type=flags.checked(parse_column),
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="say which column is time, fhr, fhr2, mhr, toco or movement, by its header or number; may be repeated",
    )
    parser.add_argument("--singleton", action="store_true", help="two fetal channels are two sensors on one fetus")
    parser.add_argument("--one-woman", action="store_true", help="no gap in a file is a change of woman")
    parser.add_argument("--last", type=flags.between(1, 1e5), metavar="MINUTES", help="judge only the end of each file")
    parser.add_argument(
        "--manifest", type=Path, metavar="FILE", help="a table of files, their weeks and their outcomes"
    )
    parser.add_argument("--with-errors", action="store_true", help="give a row for a file that cannot be used, too")
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="draw the trace (.png or .svg); one for each file")
    parser.add_argument("--workers", type=flags.between(1, 1024), metavar="N", help="processes (default: one a core)")
    form = parser.add_mutually_exclusive_group()
    flags.add_json(form)
    form.add_argument("--csv", action="store_true", help="print one row a result")
    parser.add_argument("--report", type=Path, metavar="OUT.pdf", help="write a report of every file given")
    parser.add_argument("--paper", choices=("a4", "letter"), default="a4", help="the report's paper")
    parser.add_argument("--cm-per-minute", type=int, choices=(1, 2, 3), default=1, help="the report's paper speed")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.files and not arguments.manifest:
        raise UsageError("give a FILE, a folder or --manifest (see ctgbox analyse --help)")
    job = _job(arguments)
    entries, passed_over = plan(arguments.files, arguments.manifest)
    report = Report(arguments.report, arguments.paper, arguments.cm_per_minute) if arguments.report else None
    plots = Plots(arguments.plot, several=len(entries) > 1) if arguments.plot else None
    drawings: list[Report | Plots] = [each for each in (report, plots) if each]
    failures = 0
    with (
        closing(_Printer(arguments, job)) as printer,
        closing(analyse_files(entries, job, arguments.workers and int(arguments.workers))) as analyses,
    ):
        for analysis in analyses:
            if analysis.is_passed_over:
                passed_over[f"{Path(analysis.file or '').suffix.lower()} with no CTG in it"] += 1
                continue
            printer.print(analysis)
            drawn = [] if analysis.error else [_draw(each, analysis, job) for each in drawings]
            failures += bool(analysis.error) or not all(drawn)
    if report:
        report.finish()
    _say_passed_over(passed_over)
    return 1 if failures or not printer.has_printed else 0


def _draw(drawing: Report | Plots, analysis: Analysis, job: Job) -> bool:
    """One file that cannot be drawn must not end the batch."""
    try:
        if warning := drawing.add(analysis, job):
            complain(f"{analysis.file}: warning: {warning}")
    except UsageError:
        raise
    except Exception as error:
        where = getattr(error, "filename", None) or type(error).__name__
        complain(f"{analysis.file}: it could not be drawn: {where}: {cause_of(error)}")
        return False
    return True


def _job(arguments: argparse.Namespace) -> Job:
    return Job(
        gestation=arguments.weeks,
        method=arguments.method,
        as_published=arguments.as_published,
        extended=arguments.extended,
        hints=Hints(arguments.rate, tuple(arguments.column), arguments.singleton),
        exclude_s=tuple(arguments.exclude),
        pulses=tuple(arguments.pulse),
        one_woman=arguments.one_woman,
        last_minutes=arguments.last,
        baseline_smoothing_s=arguments.baseline_smoothing,
        keep_trace=bool(arguments.report or arguments.plot),
    )


def _say_passed_over(passed_over: Counter[str]) -> None:
    if total := passed_over.total():
        reasons = "; ".join(f"{count} {reason}" for reason, count in passed_over.most_common())
        complain(f"passed over {total} {'file' if total == 1 else 'files'}: {reasons}")


class _Printer:
    """Each result is flushed at once, so that Ctrl-C keeps all that was done."""

    def __init__(self, arguments: argparse.Namespace, job: Job) -> None:
        self.has_printed = False
        self._arguments, self._job = arguments, job
        self._table = SafeCsv(sys.stdout)
        self._held: list[dict[str, Any]] = []

    def print(self, analysis: Analysis) -> None:
        arguments = self._arguments
        for warning in analysis.warnings:
            complain(f"{analysis.file}: warning: {warning}")
        if analysis.error:
            complain(analysis.error)
            if not (arguments.with_errors or arguments.manifest):
                return
        if arguments.json:
            for result in analysis.to_json():
                print_json(result)
        elif arguments.csv:
            self._held += map(file_row, analysis.to_json())
            # Only a result shows which columns --extended adds, so the first errors wait for one.
            if not (analysis.error and arguments.extended and not self.has_printed):
                self.close()
        else:
            _print_text(analysis, self._job)
        self.has_printed |= not analysis.error
        sys.stdout.flush()

    def close(self) -> None:
        rows, self._held = self._held, []
        if rows:
            self._table.begin(list(rows[-1]))
        for row in rows:
            self._table.named_row(row)


def _print_text(analysis: Analysis, job: Job) -> None:
    carried = [(printable(name), str(value)) for name, value in (analysis.carried or {}).items() if value is not None]
    if analysis.error:
        print(printable(analysis.file or ""))
        print_rows([("Error", analysis.error), *carried])
        print()
    for index, result in enumerate(analysis.results):
        whose = f", fetus {result.fetus}" if result.extent.twins else ""
        minutes = (result.extent.lead_in_s + result.extent.seconds) / 60
        print(f"{printable(analysis.file or '')}{whose} ({minutes:.0f} min, {method_words(analysis, job)})")
        print(*filter(None, (printout.worst_words(result), printout.verdict_words(result))), sep="\n")
        figures = figure_lines(result.deciding) if result.deciding else []
        measurements = [(each.name, each.value + " (abnormal)" * each.is_abnormal) for each in figures]
        columns = ("Columns", ", ".join(f"{role}: {name}" for role, name in analysis.columns.items()))
        print_rows([*printout.remarks(result), *notes(analysis), *measurements, columns, *carried])
        if analysis.extended:
            print()
            print_rows(extended_rows(analysis.extended[index].values))
        print()
