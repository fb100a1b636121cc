import argparse
from pathlib import Path

from appliance.cli import flags
from appliance.cli.output import print_json
from appliance.compare.comparison import compare
from appliance.compare.page import page_of
from appliance.compare.sections import as_text, sections_of
from appliance.compare.sides import read_side
from appliance.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ours", type=Path, metavar="OURS", help="an export's folder, or what analyse or recordings printed"
    )
    parser.add_argument("reference", type=Path, metavar="REFERENCE", help="the same, or a table that people typed")
    parser.add_argument(
        "--as-published", action="store_true", help="judge the traces of OURS again by the published test alone"
    )
    flags.add_json(parser)
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="write a page with the tables and plots")


def run(arguments: argparse.Namespace) -> int:
    report: Path | None = arguments.report
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{report}: the report is a web page, so end its name with .html")
    comparison = compare(
        read_side(arguments.ours, is_reference=False, as_published=arguments.as_published),
        read_side(arguments.reference, is_reference=True),
    )
    if report:
        report.write_text(page_of(comparison), encoding="utf-8")
    if arguments.json:
        print_json(comparison.to_json())
    else:
        print(as_text(sections_of(comparison.to_json())))
    return 0
