"""diagnosis.html: what whoever is asked to help needs to know about the box. It holds no patient data."""

import json
import os
import platform
import sqlite3
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from html import escape
from importlib import metadata
from pathlib import Path

from appliance import __version__
from appliance.config import Settings, public_settings
from appliance.export import safe_files
from appliance.store.log_file import LogFile
from appliance.store.schema import FORMAT
from appliance.system import control, host, journal
from appliance.system.self_test_record import SelfTestRecord
from firmware_bridge.adapters import usb_adapters

FILE_NAME = "diagnosis.html"
BEGINNING = '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>Diagnosis of '
PACKAGES = ("numpy", "scipy", "pyserial", "luma.oled", "rpi-lgpio", "sqlite-utils", "reportlab")
LOG_LINES, FAULT_LINES = 200, 50


def diagnosis_page(box: str, settings: Settings, in_use: LogFile | str) -> bytes:
    """In place of the log, `in_use` may say why there is none to read."""
    status = control.ask(settings.data_path, control.STATUS) or {}
    log, last = journal.read_lines(settings.data_path), SelfTestRecord.load(settings.data_path)
    sections = {
        "Versions": _versions(),
        "Self-test": [f"{last.words}, version {last.version}", *last.failures] if last else ["It has not run yet."],
        "Settings in force": _settings(status.get("settings") or public_settings(settings)),
        "Faults now": status.get("faults", ["The program is not running."]),
        "USB serial adapters": [
            f"{device}: {each.vendor:04x}:{each.product:04x}, serial number {each.serial_number!r}, at {each.place}"
            for device, each in usb_adapters().items()
        ],
        "What was tried on the ports": [
            f"{link}: {line}" for link, port in status.get("ports", {}).items() for line in port["tried"]
        ],
        "Counters": [f"{link}: {json.dumps(counts)}" for link, counts in status.get("counters", {}).items()],
        "Restarts": journal.restarts(log),
        "Latest faults": [f"Not known: {in_use}."] if isinstance(in_use, str) else _faults(in_use),
        "The end of the program's log": log[-LOG_LINES:],
    }
    body = "".join(f"<h2>{title}</h2>\n<pre>{_text(lines, settings)}</pre>\n" for title, lines in sections.items())
    return (
        f"{BEGINNING}{escape(box)}</title>\n"
        "<style>body{font:15px/1.4 sans-serif;margin:2em}pre{white-space:pre-wrap}</style></head><body>\n"
        f"<h1>Diagnosis of {escape(box)}</h1>\n<p>This page holds no patient data. Send it to whoever helps you.</p>\n"
        f"{body}</body></html>\n"
    ).encode(errors="replace")


def is_foreign(path: Path) -> bool:
    """Is something there that no export wrote?"""
    with suppress(OSError), safe_files.open_plain(path) as file:
        return file.read(len(BEGINNING)) != BEGINNING.encode()
    return os.path.lexists(path)


def _text(lines: Sequence[str], settings: Settings) -> str:
    text = "\n".join(lines) or "None"
    return escape(text.replace(settings.export.key, "(the key)") if settings.export.key else text, quote=False)


def _versions() -> list[str]:
    lines = [f"ctgbox {__version__}, log format {FORMAT}", f"Python {platform.python_version()}"]
    lines += [f"SQLite {sqlite3.sqlite_version}", platform.platform()]
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            lines.append(f"{package} {metadata.version(package)}")
    return [*lines, "The clock is set" if host.clock_is_set() else "The clock is not set"]


def _settings(values: dict[str, object]) -> list[str]:
    return [
        f"{name} = {'searched' if value is None else json.dumps(value, ensure_ascii=False)}"
        for name, value in values.items()
    ]


def _faults(log: LogFile) -> list[str]:
    rows = deque((row for row in log.all_rows("faults") if row["active"]), FAULT_LINES)
    return [f"{row['at']} {row['words']}" for row in reversed(rows)]
