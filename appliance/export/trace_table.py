"""The table of a trace that an export holds."""

import csv
import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import TextIO

import numpy as np

from appliance.files.signal.column_trace import NOT_SET
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Flag, Samples, has_flag

EXPORT_HEADER = (
    *("time_s", "fhr_bpm", "toco", "mhr_bpm", "fhr2_bpm", "movement"),
    *("fhr_quality", "fhr2_quality", "fhr_source", "fhr2_source", "replaced_bpm"),
    *("ctgbox_flags", "weeks", "ctgbox_settings", "counted_pulse_bpm"),
)


def write_ctg_table(
    file: TextIO, parts: Iterable[Samples], gestations: dict[int, Gestation | None], options: Options | None = None
) -> None:
    """Everything that the evaluations depend on, so that reading it back gives them again."""
    writer = csv.writer(file)
    writer.writerow(EXPORT_HEADER)
    first = 0
    for part in parts:
        numbers = (
            *((first + np.arange(len(part))) / RATE_HZ, part["fhr_bpm"][:, 0], part["toco"], part["mhr_bpm"]),
            *(part["fhr_bpm"][:, 1], has_flag(part, Flag.MOVEMENT).astype(int), *part["quality"].T, *part["source"].T),
            *(part["replaced_bpm"], part["flags"]),
        )
        weeks, settings = [""] * len(part), [""] * len(part)
        counted = [bpm or "" for bpm in part["counted_bpm"].tolist()]
        for sample, gestation in gestations.items():
            if first <= sample < first + len(part):
                weeks[sample - first] = str(gestation or NOT_SET)
        if first == 0 and options:
            settings[0] = json.dumps(asdict(options))
        writer.writerows(zip(*(column.tolist() for column in numbers), weeks, settings, counted, strict=True))
        first += len(part)
