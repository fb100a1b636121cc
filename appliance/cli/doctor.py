import argparse

from appliance.cli import flags
from appliance.cli.output import print_json, printable
from appliance.diagnosis.doctor import examine


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    flags.add_json(parser)
    parser.add_argument("port", nargs="?", metavar="PORT", help="try this port, and not those in the settings")


def run(arguments: argparse.Namespace) -> int:
    settings, mistakes = flags.lenient_settings(arguments)
    for finding in examine(settings, flags.settings_file(arguments), mistakes, arguments.port):
        if arguments.json:
            print_json(finding._asdict())
        else:
            level = finding.level.upper() if finding.level == "problem" else finding.level
            print(f"{level:<8} {finding.check:<12} {printable(finding.words)}", flush=True)
    return 2 if mistakes else 0
