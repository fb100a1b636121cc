import argparse

from appliance.cli import flags
from appliance.panel.backend import darken, open_backend


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)


def run(arguments: argparse.Namespace) -> int:
    settings, _ = flags.lenient_settings(arguments)
    if settings.panel.kind == "hardware" and (backend := open_backend(settings)):
        darken(*backend)
    return 0
