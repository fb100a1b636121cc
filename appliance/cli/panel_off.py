import argparse
import os

from appliance.cli import flags
from appliance.panel.backend import darken, open_backend
from appliance.system.journal import ENDED, Journal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)


def run(arguments: argparse.Namespace) -> int:
    settings, _ = flags.lenient_settings(arguments)
    if settings.panel.kind == "hardware" and (backend := open_backend(settings)):
        darken(*backend)
    result = os.environ.get("SERVICE_RESULT", "success")
    if result != "success":  # only systemd knows that it was the watchdog, or want of memory
        journal = Journal(settings.data_path)
        journal.note(ENDED, f"{result} ({os.environ.get('EXIT_CODE')} {os.environ.get('EXIT_STATUS')})")
        journal.flush()
    return 0
