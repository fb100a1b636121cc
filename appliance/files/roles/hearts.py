"""Which column of a CTG is what, by names and then by values. What stays unclear is refused, with the flag for it."""

from collections.abc import Sequence

import numpy as np

from appliance.arrays import median
from appliance.files.columns.cells import plain_name
from appliance.files.columns.columns import Column, Hints, NoTrace
from appliance.files.columns.names import ANY_HEART, HERS, NO_HEART, may_matter, role_of_name
from appliance.files.roles.looks import (
    POSSIBLE_BPM,
    counts_up,
    heard,
    looks_like_heart,
    looks_like_toco,
    what_else,
)
from appliance.files.roles.recordings import MAX_NAMED

FETUSES = ("fhr", "fhr2", "fhr3")
HEARTS = (*FETUSES, "mhr")
ENOUGH_VALUES = 100
STVCALC_ROLES = ("fhr", "toco", "stvcalc_quality")


def chosen_places(names: Sequence[str], hints: Hints) -> dict[str, int]:
    """For each role that the user has given, its column's place from 1."""
    places = {}
    has_recordings = "recording" in map(role_of_name, names)
    for role, wanted in hints.columns:
        if has_recordings and wanted not in names:
            wanted = max((name for name in names if wanted.endswith(f"/{name}")), key=len, default=wanted)
        alike = [at for at, name in enumerate(names, 1) if name == wanted] or [
            at for at, name in enumerate(names, 1) if plain_name(name) == plain_name(wanted) != ""
        ]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            places[role] = int(wanted)
        elif len(alike) == 1:
            places[role] = alike[0]
        else:
            listed = ", ".join(f"{at} {name}".strip() for at, name in enumerate(names[:12], 1))
            raise ValueError(f"it has no single column {wanted!r} for --column {role}=; there are: {listed}")
    if len(set(places.values())) < len(places):
        raise ValueError("--column gives one column two roles")
    return places


def unnamed_places(
    columns: list[Column], chosen: dict[str, int], warnings: list[str], *, is_stvcalc: bool
) -> dict[str, int]:
    """Without a header: STVcalc's order if the values fit it, and else the one heart and the one other signal."""
    free = [each for each in columns if each.place not in chosen.values() and not np.isnan(each.values).all()]
    if is_stvcalc and "time" not in chosen and free and counts_up(free[0].values) and free[0].place == 1:
        raise ValueError("its first column counts up like a time: say so with --column time=1, or add a header")
    hearts = [each.place for each in free if looks_like_heart(each.values)]
    # A toco can rest as high as a slow heart, so after a first heart only one at a fetus's rate speaks against it.
    fetal = [each.place for each in free if each.place in hearts and median(each.values[each.values > 0]) >= 100]
    if (
        is_stvcalc
        and not chosen
        and 0 < len(free) <= 3
        and set(fetal if free[0].place in hearts else hearts) <= {free[0].place}
    ):
        return dict(zip(STVCALC_ROLES, (each.place for each in columns), strict=False))
    others = [each for each in free if each.place not in hearts and not counts_up(each.values)]
    if len(hearts) == len(others) == 1 and "toco" not in chosen:
        warnings.append(f"{others[0].label!r} is taken for the toco by its values alone")
        return {**chosen, "toco": others[0].place}
    return chosen


def assign_roles(columns: list[Column], chosen: dict[str, int], warnings: list[str]) -> dict[str, Column]:
    roles = {role: column for role, place in chosen.items() for column in columns if column.place == place}
    unnamed_hearts = []
    for column in columns:
        role = role_of_name(column.name)
        if column.place in chosen.values() or role in chosen or role is None:
            continue
        if role == ANY_HEART:
            unnamed_hearts.append(column)
        elif role in roles and role in HEARTS:
            raise ValueError(_which(f"could be {role}", [roles[role], column], role))
        else:
            roles.setdefault(role, column)

    def unused() -> list[Column]:
        taken = {each.place for each in roles.values()}
        return [each for each in columns if each.place not in taken and not each.words]

    _settle_third(roles, is_chosen="fhr" in chosen)
    hearts = [each for each in unused() if role_of_name(each.name) != "time" and looks_like_heart(each.values)]
    if "fhr" not in chosen:
        _settle_fetus(roles, unnamed_hearts, [each for each in hearts if role_of_name(each.name) is None], warnings)
    _check_hearts(roles, chosen)
    for column in unused():
        if column in hearts and np.nanstd(column.values) > 0:
            warnings.append(f"{column.label!r} looks like a heart rate and is not used: see --column fhr2= and mhr=")
        elif "toco" not in roles and role_of_name(column.name) != "counter" and looks_like_toco(column.values):
            warnings.append(f"{column.label!r} looks like a toco and is not used: see --column toco=")
        elif (advice := may_matter(column.name) or may_matter(role_of_name(column.name) or "")) and column.values.any():
            warnings.append(f"{column.label!r} is not used: {advice}")
    return roles


def _settle_third(roles: dict[str, Column], *, is_chosen: bool) -> None:
    """A monitor's third fetal channel takes the place of an empty one."""
    if (third := roles.pop("fhr3", None)) is None or not _is_heard(third) or is_chosen:
        return
    empty = [role for role in FETUSES[:2] if role not in roles or not _is_heard(roles[role])]
    if not empty:
        fetuses, advice = _listed([roles["fhr"], roles["fhr2"], third]), "--column fhr=NAME and fhr2=NAME"
        raise ValueError(f"it has three fetuses ({fetuses}), and triplets get no verdict: to see two, use {advice}")
    roles[empty[0]] = third


def _is_heard(column: Column) -> bool:
    return len(heard(column.values)) > min(ENOUGH_VALUES, len(column.values)) / 10


def _settle_fetus(
    roles: dict[str, Column], unnamed: list[Column], by_values: list[Column], warnings: list[str]
) -> None:
    """`unnamed` are called heart rates, but not whose. `by_values` only look like one."""
    if "fhr" in roles:
        if rivals := [each for each in unnamed if np.nan_to_num(each.values).any()]:
            advice = "--column mhr=NAME or fhr2=NAME, or leave it out with --column fhr=NAME"
            raise ValueError(f"{_listed(rivals)} may be the mother or a twin: rename one, or say which with {advice}")
        return
    if "rr_ms" in roles and not unnamed:
        return
    others = [each for each in by_values if HERS.search(each.name.lower()) or NO_HEART.search(plain_name(each.name))]
    by_values = [each for each in by_values if (np.nanstd(each.values) > 0 or not each.name) and each not in others]
    if len(candidates := unnamed + by_values) > 1:
        raise ValueError(_which("could be the fetus", candidates, "fhr"))
    if by_values and (other := what_else(by_values[0].values, has_toco="toco" in roles)):
        advice = f"if it is the fetus, say so with --column fhr={by_values[0].name or by_values[0].place}"
        raise ValueError(f"{_listed(by_values)} could be {other} as well as a slow heart: {advice}")
    if candidates:
        roles["fhr"] = candidates[0]
        if by_values and (by_values[0].name or by_values[0].place > 1):
            warnings.append(f"{_listed(by_values)} is taken for the fetal heart rate by its values alone")
    elif "fhr2" not in roles:
        passed = f" (by its name, {_listed(others)} is not one)" * bool(others)
        raise NoTrace(f"no column of fetal heart rates was found{passed}: name it with --column fhr=NAME")


def _check_hearts(roles: dict[str, Column], chosen: dict[str, int]) -> None:
    for role in roles.keys() & {"fhr", "fhr2"} - chosen.keys():
        filled = heard(roles[role].values)
        if len(filled) >= ENOUGH_VALUES and np.median(filled) < POSSIBLE_BPM[0]:
            raise ValueError(
                f"{roles[role].label!r} is far too low for a heart rate: name one with --column {role}=NAME"
            )


def _which(doubt: str, columns: list[Column], role: str) -> str:
    return f"each of {_listed(columns)} {doubt}: rename one, or say which with --column {role}=NAME"


def _listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - MAX_NAMED} more" if len(columns) > MAX_NAMED else ""
    return ", ".join(repr(each.label) for each in columns[:MAX_NAMED]) + more
