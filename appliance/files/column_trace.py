"""Named columns to a 4 Hz trace."""

import json
from typing import get_args

import numpy as np

from appliance.arrays import Floats
from appliance.files.cells import plain_name
from appliance.files.columns import ROLES, Column, Columns, Hints
from appliance.files.export_table import NOT_SET
from appliance.files.roles import HEARTS, assign_roles
from appliance.files.timing import (
    check_pace,
    checked_times_s,
    counted_times_s,
    is_one_row_a_beat,
    rows_at_4_hz,
    usual_step_s,
)
from appliance.trace.gestation import Gestation
from appliance.trace.options import MethodName, Options
from appliance.trace.samples import MAX_BPM, MS_PER_MINUTE, Quality, Trace, make_samples

MMHG_PER_UNIT = {"kpa": 7.50062, "cmh2o": 0.73556}


def trace_of(table: Columns, chosen: dict[str, int], hints: Hints) -> Trace:
    warnings = list(table.warnings)
    roles = assign_roles(table.columns, chosen, warnings)
    numbers = {role: column.values for role, column in roles.items()}
    if "rr_ms" in numbers and "fhr" not in numbers:
        roles["fhr"] = roles["rr_ms"]
        numbers["fhr"] = MS_PER_MINUTE / np.where(numbers["rr_ms"] > 0, numbers["rr_ms"], np.inf)
        numbers.setdefault("time", np.cumsum(np.nan_to_num(numbers["rr_ms"]).clip(0)) / 1000)
    if "toco" in roles:
        numbers["toco"] = numbers["toco"] * _mmhg_per_unit(roles["toco"])
    _check_rates(roles, numbers, warnings)
    fetal_bpm = numbers["fhr"] if "fhr" in numbers else numbers["fhr2"]
    rate_hz = hints.rate_hz or _own_rate_hz(table, numbers.get("time"))
    if rate_hz:
        roles.pop("time", None)
        times_s, by_beat = counted_times_s(table, len(fetal_bpm), rate_hz, warnings), False
    elif "time" not in numbers:
        raise ValueError(
            "it has no time column: give its samples a second with --rate, or name one with --column time="
        )
    else:
        times_s = checked_times_s(numbers["time"], table, warnings)
        if not (by_beat := is_one_row_a_beat(times_s, numbers.get("fhr"))):
            check_pace(times_s, fetal_bpm, warnings)
    rows, covered = rows_at_4_hz(times_s, by_beat, rate_hz)

    def column(role: str) -> Floats:
        return np.nan_to_num(numbers[role][rows]) * covered if role in numbers else np.zeros(len(rows))

    movement = np.zeros(len(rows))
    if "movement" in numbers:
        movement[np.searchsorted(rows, np.flatnonzero(numbers["movement"] > 0)).clip(max=len(rows) - 1)] = 1
    samples = make_samples(
        column("fhr"), fhr2_bpm=column("fhr2"), mhr_bpm=column("mhr"), toco=column("toco"), movement=movement
    )
    for channel, prefix in enumerate(("fhr", "fhr2")):
        for name in ("quality", "source"):
            samples[name][:, channel] = column(f"{prefix}_{name}").clip(0, 3)
    for name in ("replaced_bpm", "counted_bpm"):
        samples[name] = column(name).clip(0, MAX_BPM)
    if column("stvcalc_quality").any():  # all 0 means that it was not filled in
        samples["quality"][:, 0] = column("stvcalc_quality").clip(0, 2) + Quality.RED
    if "flags" in numbers:
        samples["flags"] = column("flags").clip(0, 0xFFFF)
    gestations = tuple(
        (int(np.searchsorted(rows, row)), None if text == NOT_SET else Gestation.parse(text))
        for row, text in table.texts.get("weeks", {}).items()
    )
    taken = {role: roles[role].label for role in ROLES if role in roles}
    return Trace(samples, gestations, _options(table), times_s if by_beat else np.empty(0), tuple(warnings), taken)


def _mmhg_per_unit(toco: Column) -> float:
    return next((scale for unit, scale in MMHG_PER_UNIT.items() if plain_name(toco.name + toco.unit).endswith(unit)), 1)


def _own_rate_hz(table: Columns, times_s: Floats | None) -> float | None:
    """A file's stated rate holds, unless its times agree with that: then they show its gaps as well."""
    if table.rate_hz and times_s is not None and abs(usual_step_s(times_s) * table.rate_hz - 1) < 0.01:
        return None
    return table.rate_hz


def _check_rates(roles: dict[str, Column], numbers: dict[str, Floats], warnings: list[str]) -> None:
    for role in (each for each in HEARTS if each in numbers):
        impossible, filled = int((numbers[role] > MAX_BPM).sum()), int((numbers[role] > 0).sum())
        if impossible > filled / 2:
            raise ValueError(f"most of {roles[role].label} is over {MAX_BPM}, so it is not in beats a minute")
        if impossible:
            warnings.append(f"{impossible} values of {roles[role].label} over {MAX_BPM} are read as missing")


def _options(table: Columns) -> Options | None:
    for text in table.texts.get("settings", {}).values():
        try:
            options = Options(**json.loads(text))
        except (TypeError, ValueError):
            options = None
        if options is None or options.method not in get_args(MethodName):
            raise ValueError("its column ctgbox_settings is damaged: empty it, and give the settings as flags")
        return options
    return None
