"""Named columns to a 4 Hz trace."""

import json
from dataclasses import replace
from typing import get_args

import numpy as np

from appliance.arrays import Floats
from appliance.files.columns.cells import plain_name
from appliance.files.columns.columns import ROLES, Column, Columns, Hints
from appliance.files.columns.names import is_counter_name, role_of_name
from appliance.files.containers.limits import check_duration
from appliance.files.roles import recordings
from appliance.files.roles.hearts import HEARTS, assign_roles, chosen_places, unnamed_places
from appliance.files.roles.looks import no_signal_code, row_counter
from appliance.files.signal import pace
from appliance.files.timeline.placing import Timeline
from appliance.files.timeline.stamps import is_newest_first
from appliance.trace.gestation import Gestation
from appliance.trace.options import MethodName, Options
from appliance.trace.samples import MAX_BPM, MS_PER_MINUTE, RATE_HZ, Quality, Samples, Trace, make_samples

MMHG_PER_UNIT = {"kpa": 7.50062, "cmh2o": 0.73556}
NOT_SET = "not set"  # in an export's weeks


def trace_of(table: Columns, hints: Hints, warnings: list[str], *, is_stvcalc: bool = False) -> Trace:
    names = {each.place: each.name for each in table.columns}
    chosen = chosen_places([names.get(place, "") for place in range(1, max(names) + 1)], hints)
    table, recording = _of_one_recording(table, hints)
    time = chosen.get("time") or next((place for place in names if role_of_name(names[place]) == "time"), None)
    check_duration(len(table) / (hints.rate_hz or table.rate_hz or (pace.POSSIBLE_HZ[1] if time else RATE_HZ)))
    table = table.rows(slice(None, None, -1)) if time and is_newest_first(table.at(time).values) else table
    if not any(names.values()):
        chosen = unnamed_places(table.columns, chosen, warnings, is_stvcalc=is_stvcalc)
        table.rate_hz = RATE_HZ if is_stvcalc and not time else table.rate_hz
    roles = assign_roles(table.columns, chosen, warnings)
    if "fhr" not in roles and (intervals := roles.get("rr_ms")):
        roles["fhr"] = replace(
            intervals, values=MS_PER_MINUTE / np.where(intervals.values > 0, intervals.values, np.inf)
        )
        if not time:
            time, ends_ms = max(names) + 1, np.cumsum(np.nan_to_num(intervals.values).clip(0), dtype=float)
            table = replace(table, columns=[*table.columns, Column("time", time, ends_ms, "ms")])
    numbers = _numbers(roles, warnings)

    counters = [each.place for each in table.columns if any(names.values()) and is_counter_name(each.name)]
    counter = row_counter(table, (place for place in counters if place != time))
    table.rate_hz = hints.rate_hz or table.rate_hz
    timeline = Timeline(table, None if hints.rate_hz else time, counter, pace.USUAL_HZ, warnings)
    bpm = numbers["fhr"] if "fhr" in numbers else numbers["fhr2"]
    times_s, by_beat = pace.checked_times_s(timeline, table, bpm, warnings)
    rows, covered = pace.rows_at_4_hz(times_s, by_beat, None if timeline.uses_times else timeline.rate_hz)

    at_4_hz = {role: np.nan_to_num(values[rows]) * covered for role, values in numbers.items()}
    if "movement" in numbers:  # a press counts once, however long its row holds
        presses = np.searchsorted(rows, np.flatnonzero(numbers["movement"] > 0)).clip(max=len(rows) - 1)
        at_4_hz["movement"] = np.bincount(presses, minlength=len(rows)).astype(float)
    samples = _samples(at_4_hz, len(rows))
    gestations = tuple(
        (int(np.searchsorted(rows, row)), None if text == NOT_SET else Gestation.parse(text.removesuffix(".0")))
        for row, text in _texts(roles.get("weeks"))
    )
    taken = {role: roles[role].label for role in ROLES if role in roles and (role != "time" or timeline.uses_times)}
    taken |= {"fhr": f"{recording}/{taken['fhr']}"} if recording and "fhr" in taken else {}
    return Trace(samples, gestations, _options(roles), times_s if by_beat else np.empty(0), tuple(warnings), taken)


def _of_one_recording(table: Columns, hints: Hints) -> tuple[Columns, str]:
    """With its name, if there are several."""
    if (column := recordings.naming_column(table)) is None or len(column.words) == 1:
        return table, ""
    if (word := recordings.picked_word(column, (name for _, name in hints.columns))) is None:
        fetal = [name for role, name in hints.columns if role == "fhr"]
        fetal += [each.name for each in table.columns if role_of_name(each.name) in ("fhr", "hr")]
        raise ValueError(
            recordings.several([f"{each}/{[*fetal, 'NAME'][0]}" for each in column.words], "--column fhr=")
        )
    return table.rows(recordings.rows_of(column, word)), word


def _numbers(roles: dict[str, Column], warnings: list[str]) -> dict[str, Floats]:
    """By role, in bpm and mmHg, and without what only stands for no signal."""
    numbers = {role: np.asarray(column.values, float) for role, column in roles.items() if not column.words}
    codes = {
        role: no_signal_code(numbers[role]) for role in (*HEARTS, "toco") if role in roles and "flags" not in roles
    }
    for role, code in codes.items():
        if code and (role != "toco" or code in map(codes.get, HEARTS)):
            numbers[role] = np.where(numbers[role] == code, np.nan, numbers[role])
            warnings.append(f"in {roles[role].label!r}, {code:g} stands for no signal, and is read as missing")
    for role in (each for each in HEARTS if each in numbers):
        label = roles[role].label
        impossible, filled = int((numbers[role] > MAX_BPM).sum()), int((numbers[role] > 0).sum())
        if impossible > filled / 2:
            raise ValueError(f"most of {label} is over {MAX_BPM}, so it is not in beats a minute")
        warnings += [f"{impossible} values of {label} over {MAX_BPM} are read as missing"] * bool(impossible)
    if toco := roles.get("toco"):
        units = (scale for unit, scale in MMHG_PER_UNIT.items() if plain_name(toco.name + toco.unit).endswith(unit))
        numbers["toco"] = numbers["toco"] * next(units, 1)
    return numbers


def _samples(by_role: dict[str, Floats], count: int) -> Samples:
    def column(role: str) -> Floats:
        return by_role.get(role, np.zeros(count))

    samples = make_samples(
        column("fhr"), fhr2_bpm=column("fhr2"), mhr_bpm=column("mhr"), toco=column("toco"), movement=column("movement")
    )
    for channel, prefix in enumerate(("fhr", "fhr2")):
        for name in ("quality", "source"):
            samples[name][:, channel] = column(f"{prefix}_{name}").clip(0, 3)
    for name in ("replaced_bpm", "counted_bpm"):
        samples[name] = column(name).clip(0, MAX_BPM)
    if column("stvcalc_quality").any():  # all 0 means that it was not filled in
        samples["quality"][:, 0] = column("stvcalc_quality").clip(0, 2) + Quality.RED
    if "flags" in by_role:
        samples["flags"] = column("flags").clip(0, 0xFFFF)
    return samples


def _texts(column: Column | None) -> list[tuple[int, str]]:
    """Each filled cell, with its row."""
    rows = np.flatnonzero(~np.isnan(column.values)).tolist() if column else []
    return [(row, column.words[int(column.values[row])]) for row in rows if column]


def _options(roles: dict[str, Column]) -> Options | None:
    for _, text in _texts(roles.get("settings")):
        try:
            options = Options(**json.loads(text))
        except (TypeError, ValueError):
            options = None
        if options is None or options.method not in get_args(MethodName):
            raise ValueError("its column ctgbox_settings is damaged: empty it, and give the settings as flags")
        return options
    return None
