import argparse
import os
from pathlib import Path

from appliance.cli import flags
from appliance.cli.output import complain
from appliance.errors import InputError, printable

NICENESS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    parser.add_argument(
        "destination", type=Path, metavar="DESTINATION", help="a new folder, or an earlier export of this box"
    )


def run(arguments: argparse.Namespace) -> int:
    os.nice(NICENESS)  # before the imports, which would take a small Pi's daemon several seconds
    from appliance.export.job import export_to, log_export
    from appliance.links import kept_wire
    from appliance.store.inserts import Exported
    from firmware_bridge import wire

    settings, destination = flags.strict_settings(arguments), arguments.destination
    name = os.fsencode(destination.absolute()).decode(errors="replace")
    try:
        outcome = export_to(destination, settings)
    except InputError as error:
        log_export(settings.data_path, Exported(name, str(error).encode(errors="replace").decode()))
        raise
    log_export(settings.data_path, Exported(name, "; ".join((outcome.words, *outcome.lacks)), outcome.closed))
    page = "index.html" if (destination / "index.html").exists() else "diagnosis.html"
    print(printable(f"Recordings: {outcome.words}. Open {destination / page}"))
    if settings.monitor.keep_wire and (destination / kept_wire.FILE_NAME).exists():
        complain(f"{destination / kept_wire.FILE_NAME}: warning: {wire.WARNING}")
    for line in outcome.lacks:
        complain(line)
    return int(outcome.is_damaged)
