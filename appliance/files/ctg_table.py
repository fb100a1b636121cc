"""A CTG table to a 4 Hz trace, and a trace to the table that an export holds."""

import csv
import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TextIO, get_args

import numpy as np

from appliance.arrays import Bools, Floats, Indices
from appliance.files.ctg_columns import Columns, read_columns
from appliance.files.limits import check_duration
from appliance.files.tables import number, open_table
from appliance.files.times import spread_repeats
from appliance.trace.gestation import Gestation
from appliance.trace.options import MethodName, Options
from appliance.trace.samples import (
    MAX_BPM,
    MS_PER_MINUTE,
    RATE_HZ,
    Flag,
    Quality,
    Samples,
    Trace,
    has_flag,
    make_samples,
)

HALF_SAMPLE_S = 0.5 / RATE_HZ
USUAL_STEPS_S = (0.2, 1.05)
LONGEST_BEAT_S = 2.0
BEAT_TOLERANCE_S = 0.015
NOT_SET = "not set"
BEATS_FILE = "beats.csv"
EXPORT_HEADER = (
    *("time_s", "fhr_bpm", "toco", "mhr_bpm", "fhr2_bpm", "movement"),
    *("fhr_quality", "fhr2_quality", "fhr_source", "fhr2_source", "replaced_bpm"),
    *("ctgbox_flags", "weeks", "ctgbox_settings"),
)


def read_ctg_table(path: Path, rate_hz: float | None = None) -> Trace:
    columns = read_columns(path)
    numbers, warnings = columns.numbers, columns.warnings
    if "rr_ms" in numbers and "fhr_bpm" not in numbers:
        numbers["fhr_bpm"] = MS_PER_MINUTE / np.where(numbers["rr_ms"] > 0, numbers["rr_ms"], np.inf)
        numbers.setdefault("time_s", np.cumsum(np.nan_to_num(numbers["rr_ms"]).clip(0)) / 1000)
    _check_rates(numbers, warnings)
    times_s = _times_s(columns, rate_hz)
    by_beat = rate_hz is None and _is_one_row_a_beat(times_s, numbers.get("fhr_bpm"))
    rows, covered = _rows_at_4_hz(times_s, by_beat, rate_hz)

    def column(role: str) -> Floats:
        return np.nan_to_num(numbers[role][rows]) * covered if role in numbers else np.zeros(len(rows))

    movement = np.zeros(len(rows))
    if "movement" in numbers:
        movement[np.searchsorted(rows, np.flatnonzero(numbers["movement"] > 0)).clip(max=len(rows) - 1)] = 1
    samples = make_samples(
        column("fhr_bpm"),
        fhr2_bpm=column("fhr2_bpm"),
        mhr_bpm=column("mhr_bpm"),
        toco=column("toco"),
        movement=movement,
    )
    for channel, prefix in enumerate(("fhr", "fhr2")):
        for name in ("quality", "source"):
            samples[name][:, channel] = column(f"{prefix}_{name}").clip(0, 3)
    samples["replaced_bpm"] = column("replaced_bpm").clip(0, MAX_BPM)
    if column("stvcalc_quality").any():  # all 0 means that it was not filled in
        samples["quality"][:, 0] = column("stvcalc_quality").clip(0, 2) + Quality.RED
    beats_s = times_s if by_beat else np.empty(0)
    if "flags" in numbers:
        samples["flags"] = column("flags").clip(0, 0xFFFF)
        beats_s = _exported_beats_s(path.with_name(BEATS_FILE))
    gestations = tuple(
        (int(np.searchsorted(rows, row)), None if text == NOT_SET else Gestation.parse(text))
        for row, text in columns.texts.get("weeks", {}).items()
    )
    return Trace(samples, gestations, _options(columns), beats_s, tuple(warnings))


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
        for sample, gestation in gestations.items():
            if first <= sample < first + len(part):
                weeks[sample - first] = str(gestation or NOT_SET)
        if first == 0 and options:
            settings[0] = json.dumps(asdict(options))
        writer.writerows(zip(*(column.tolist() for column in numbers), weeks, settings, strict=True))
        first += len(part)


def _check_rates(numbers: dict[str, Floats], warnings: list[str]) -> None:
    for role in numbers.keys() & {"fhr_bpm", "fhr2_bpm", "mhr_bpm"}:
        impossible, filled = int((numbers[role] > MAX_BPM).sum()), int((numbers[role] > 0).sum())
        if impossible > filled / 2:
            raise ValueError(f"most of {role} is over {MAX_BPM}, so it is not in beats a minute")
        if impossible:
            warnings.append(f"{impossible} values of {role} over {MAX_BPM} are read as missing")


def _times_s(columns: Columns, rate_hz: float | None) -> Floats:
    if columns.is_stvcalc:
        bpm = columns.numbers["fhr_bpm"]
        if len(bpm) > 20 and (np.diff(bpm) > 0).all():
            raise ValueError("its first column counts up like a time: add a header such as time_s,fhr_bpm")
        rate_hz = rate_hz or RATE_HZ
    if rate_hz:
        return np.arange(len(columns.lines)) / rate_hz
    if "time_s" not in columns.numbers:
        raise ValueError("it has no time column: give its samples a second with --rate")
    times_s = columns.numbers["time_s"]
    if len(backwards := np.flatnonzero(np.diff(times_s) < 0)):
        line = int(columns.lines[backwards[0] + 1])
        raise ValueError(f"line {line}: the time runs backwards; sort the rows, or ignore their times with --rate")
    times_s = spread_repeats(times_s)
    times_s = times_s - float(times_s[0])
    check_duration(times_s[-1])
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1 / RATE_HZ
    if not (0.01 if columns.time_has_unit else USUAL_STEPS_S[0]) <= step_s <= USUAL_STEPS_S[1]:
        raise ValueError(f"its rows are {step_s:g} s apart, which is not 1 to 4 a second: settle it with --rate")
    return times_s


def _is_one_row_a_beat(times_s: Floats, bpm: Floats | None) -> bool:
    steps_s = np.diff(times_s)
    if bpm is None or len(np.unique(steps_s.round(3))) < 5:
        return False
    intervals_s = 60 / np.where(bpm > 0, bpm, np.inf)
    errors_s = np.minimum(np.abs(steps_s - intervals_s[1:]), np.abs(steps_s - intervals_s[:-1]))
    return bool(np.median(errors_s) < BEAT_TOLERANCE_S)


def _rows_at_4_hz(times_s: Floats, by_beat: bool, rate_hz: float | None) -> tuple[Indices, Bools]:
    """For each sample, the row that holds then, and whether one does: missing rows stay a gap."""
    steps_s = np.diff(times_s)
    step_s = 1 / (rate_hz or RATE_HZ) if rate_hz or not len(steps_s) else float(np.median(steps_s))
    check_duration(times_s[-1] + step_s)
    step_s = step_s if by_beat or step_s > 0.32 else 1 / RATE_HZ
    longest_s = LONGEST_BEAT_S if by_beat else 1.6 * step_s
    holds_s = np.append(np.where(steps_s <= longest_s, steps_s, step_s), step_s)
    grid_s = np.arange(max(round((times_s[-1] + step_s) * RATE_HZ), 1)) / RATE_HZ + HALF_SAMPLE_S
    rows = np.searchsorted(times_s, grid_s, "right") - 1
    return rows, grid_s - times_s[rows] <= holds_s[rows]


def _options(columns: Columns) -> Options | None:
    for text in columns.texts.get("settings", {}).values():
        try:
            options = Options(**json.loads(text))
        except (TypeError, ValueError):
            options = None
        if options is None or options.method not in get_args(MethodName):
            raise ValueError("its column ctgbox_settings is damaged: empty it, and give the settings as flags")
        return options
    return None


def _exported_beats_s(path: Path) -> Floats:
    if not path.is_file():
        return np.empty(0)
    return np.array([number(cells[0]) for _, cells in open_table(path, lambda cells: "time_s" in cells).rows])
