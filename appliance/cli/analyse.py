import argparse
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from appliance.cli import flags
from appliance.cli.output import complain, print_json, print_rows, printable
from appliance.errors import UsageError
from appliance.files.ctg import expand_folders
from appliance.report.tables import SafeCsv, extended_rows, flattened, summary_row
from appliance.study.analysis import Analysis, Job, analyse_files, parse_stretch
from appliance.trace.options import MethodName
from appliance.wording import printout, words

if TYPE_CHECKING:
    from appliance.report.sheet import Sheet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a CTG file, or a folder of them")
    flags.add_weeks(parser, "the gestation (default: the file's own, if it has one)")
    parser.add_argument(
        "--method", choices=get_args(MethodName), help="how to measure (default: wolf, or an export's own)"
    )
    parser.add_argument("--as-published", action="store_true", help="one start, no masking and no guards")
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
    parser.add_argument("--workers", type=flags.between(1, 1024), metavar="N", help="processes (default: one a core)")
    form = parser.add_mutually_exclusive_group()
    flags.add_json(form)
    form.add_argument("--csv", action="store_true", help="print one row a result")
    parser.add_argument("--report", type=Path, metavar="OUT.pdf", help="write a report of every file given")
    parser.add_argument("--paper", choices=("a4", "letter"), default="a4", help="the report's paper")
    parser.add_argument("--cm-per-minute", type=int, choices=(1, 2, 3), default=1, help="the report's paper speed")


def run(arguments: argparse.Namespace) -> int:
    job = Job(
        *(arguments.weeks, arguments.method, arguments.as_published, arguments.extended, arguments.rate),
        *(tuple(arguments.exclude), arguments.baseline_smoothing, arguments.report is not None),
    )
    files, table, pdf = expand_folders(arguments.files), SafeCsv(sys.stdout), io.BytesIO()
    sheet = _new_sheet(arguments, pdf) if arguments.report else None
    shows_progress, failures = len(files) > 1 and sys.stderr.isatty(), 0
    for done, analysis in enumerate(analyse_files(files, job, arguments.workers and int(arguments.workers)), 1):
        if shows_progress:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        for warning in analysis.warnings:
            complain(f"{analysis.file}: warning: {warning}")
        if analysis.error:
            failures += 1
            complain(analysis.error)
        elif arguments.json:
            for each in analysis.to_json():
                print_json(each)
        elif arguments.csv:
            _print_csv(analysis, table)
        else:
            _print_text(analysis, job)
        if sheet and not analysis.error:
            _draw(sheet, analysis, job, arguments.cm_per_minute)
        if shows_progress and done < len(files):
            sys.stdout.flush()
            print(f"{done} of {len(files)} files", end="", file=sys.stderr, flush=True)
    if sheet and failures < len(files):
        sheet.finish()
        arguments.report.write_bytes(pdf.getvalue())
    return 1 if failures else 0


def _method_words(analysis: Analysis, job: Job) -> str:
    return analysis.method + ", as published" * job.as_published


def _notes(analysis: Analysis) -> words.Rows:
    left_out = [f"{words.clock(start)} to {words.clock(end)}, counted as lost" for start, end in analysis.excluded_s]
    return [*(("Excluded", text) for text in left_out), *(("Warning", text) for text in analysis.warnings)]


def _print_text(analysis: Analysis, job: Job) -> None:
    for index, result in enumerate(analysis.results):
        whose = f", fetus {result.fetus}" if result.extent.twins else ""
        minutes = (result.extent.lead_in_s + result.extent.seconds) / 60
        print(f"{printable(analysis.file)}{whose} ({minutes:.0f} min, {_method_words(analysis, job)})")
        print(printout.headline(result))
        measurements = words.measurement_rows(result.deciding) if result.deciding else []
        print_rows([*printout.remarks(result), *_notes(analysis), *measurements])
        if analysis.extended:
            print()
            print_rows(extended_rows(analysis.extended[index].values))
        print()


def _print_csv(analysis: Analysis, table: SafeCsv) -> None:
    about = {
        "excluded_s": " ".join(f"{start:g}-{end:g}" for start, end in analysis.excluded_s),
        "warnings": "; ".join(analysis.warnings),
    }
    for index, result in enumerate(analysis.results):
        extended = flattened(analysis.extended[index].values) if analysis.extended else {}
        table.named_row({"file": analysis.file, **summary_row(result), **about, **extended})


def _new_sheet(arguments: argparse.Namespace, pdf: io.BytesIO) -> "Sheet":
    from appliance.report.sheet import Sheet

    # `--report *.csv` would otherwise write over the first trace.
    if arguments.report.exists() and arguments.report.suffix.lower() != ".pdf":
        raise UsageError(f"{arguments.report}: it exists and is not a PDF, so the report will not replace it")
    return Sheet(pdf, arguments.paper)


def _draw(sheet: "Sheet", analysis: Analysis, job: Job, cm_per_minute: int) -> None:
    from appliance.report.pdf import draw_report
    from appliance.report.subject import Reported

    assert analysis.trace is not None
    samples = analysis.trace.samples
    reported = Reported(
        "analysed from a file, not on a box",
        Path(analysis.file).name,
        "Start time not known,",
        _method_words(analysis, job),
        analysis.results,
        len(samples),
        lambda first, end: samples[first:end],
        [(start_s, "Excluded") for start_s, _ in analysis.excluded_s],
        _notes(analysis),
    )
    draw_report(sheet, reported, cm_per_minute)
    for fetus, extended in enumerate(analysis.extended, 1):
        from appliance.report.extended_pages import draw_extended_pages

        draw_extended_pages(sheet, extended, f", fetus {fetus}" if len(analysis.extended) > 1 else "", cm_per_minute)
