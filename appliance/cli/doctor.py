import argparse
from dataclasses import replace

from appliance.cli import flags
from appliance.cli.output import print_json
from appliance.diagnosis.doctor import examine
from appliance.errors import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    flags.add_json(parser)
    flags.add_listen_only(parser)
    parser.add_argument("--strict", action="store_true", help="exit with 1 if there is any problem")
    parser.add_argument("port", nargs="?", metavar="PORT", help="try this port, and not those in the settings")


def run(arguments: argparse.Namespace) -> int:
    """What it prints is a settings file: the checks are its comments."""
    settings, mistakes = flags.lenient_settings(arguments)
    if arguments.listen_only:
        settings = replace(settings, monitor=replace(settings.monitor, listen_only=True))
    sections: dict[str, str] = {}
    has_problem = False
    for check in examine(settings, flags.settings_file(arguments), mistakes, arguments.port):
        has_problem |= check.level == "problem"
        if arguments.json:
            print_json(check._asdict())
            continue
        level = check.level.upper() if check.level == "problem" else check.level
        print(f"# {level:<8} {check.check:<12} {printable(check.words)}", flush=True)
        if check.toml:
            sections.setdefault(check.toml.partition("\n")[0], check.toml)  # a box has one monitor and one board
    for toml in sections.values():
        print(f"\n{toml}")
    return 2 if mistakes else int(has_problem and arguments.strict)
