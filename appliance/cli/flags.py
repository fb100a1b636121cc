"""Flags that several commands share."""

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from appliance.config import SYSTEM_FILE, Settings, load_settings
from appliance.errors import UsageError
from appliance.trace.gestation import Gestation

Value = TypeVar("Value")


def checked(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """argparse would hide a ValueError's own words."""

    def convert(text: str) -> Value:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


def between(lowest: float, highest: float) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if lowest <= float(text) <= highest:
                return float(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from {lowest:g} to {highest:g}")

    return convert


def add_weeks(parser: argparse.ArgumentParser, words: str) -> None:
    parser.add_argument("--weeks", type=checked(Gestation.parse), metavar="36+2", help=words)


def add_json(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def add_listen_only(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--listen-only", action="store_true", default=None, help="never send a byte to the monitor's port"
    )


def add_box(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help=f"the settings (default: {SYSTEM_FILE}, if it exists)"
    )
    parser.add_argument("--data-dir", metavar="DIR", help="the folder that holds the log")


def settings_file(arguments: argparse.Namespace) -> Path | None:
    """A link that leads nowhere is a file that was expected, and must not pass for "no settings"."""
    return arguments.config or (SYSTEM_FILE if os.path.lexists(SYSTEM_FILE) else None)


def lenient_settings(arguments: argparse.Namespace) -> tuple[Settings, list[str]]:
    settings, mistakes = load_settings(settings_file(arguments))
    return replace(settings, data_dir=arguments.data_dir or settings.data_dir), mistakes


def strict_settings(arguments: argparse.Namespace) -> Settings:
    settings, mistakes = lenient_settings(arguments)
    if mistakes:
        more = f" (and {len(mistakes) - 1} more: ctgbox doctor lists them)" if len(mistakes) > 1 else ""
        raise UsageError(f"{settings_file(arguments)}: {mistakes[0]}{more}")
    return settings
