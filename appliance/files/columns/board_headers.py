"""What the recording programs of OpenBCI and OpenSignals write above their tables."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

from appliance.files.containers.text import open_text

MAX_LINES, MAX_CHARACTERS = 20, 100_000
OPENBCI_RATE = re.compile(r"%\s*Sample Rate\s*=\s*(\d+(?:\.\d+)?)", re.IGNORECASE)


@dataclass(frozen=True)
class BoardHeader:
    rate_hz: float | None = None
    names: list[str] | None = None  # of the columns, where the table has no header row
    ecg_name: str | None = None


def read_board_header(path: Path) -> BoardHeader:
    with open_text(path) as text:
        lines = islice(iter(lambda: text.readline(MAX_CHARACTERS), ""), MAX_LINES)
        for line in takewhile(lambda line: line.startswith(("%", "#")), lines):
            if rate := OPENBCI_RATE.match(line):
                return BoardHeader(float(rate[1]) or None)
            with suppress(
                ValueError, KeyError, TypeError, AttributeError, StopIteration, RecursionError, OverflowError
            ):
                device = next(iter(json.loads(line[1:]).values()))
                sensors = zip(device.get("sensor", ()), device.get("label", ()), strict=False)
                ecg_name = next((str(label) for sensor, label in sensors if "ECG" in str(sensor).upper()), None)
                names = [str(name) for name in device["column"]]
                return BoardHeader(float(device["sampling rate"]) or None, names, ecg_name)
    return BoardHeader()
