"""Decides which column is what, by names and by values. What stays unclear is refused, with the flag for it."""

from collections.abc import Sequence

import numpy as np

from appliance.arrays import Floats
from appliance.files.cells import plain_name
from appliance.files.columns import Column, Hints, NoTrace
from appliance.files.names import ANY_HEART, may_matter, role_of_name

HEARTS = ("fhr", "fhr2", "mhr")
USUAL_BPM, POSSIBLE_BPM, POSSIBLE_SHARE = (50, 240), (30, 260), 0.9
MAX_MEDIAN_STEP_BPM = 10
TOCO_MEDIAN, TOCO_HIGHEST, TOCO_VALUES = 100, 300, 6
ENOUGH_VALUES = 100
MAX_NAMED = 4


def looks_like_heart(values: Floats) -> bool:
    bpm = values[values > 0]
    if not len(bpm) or counts_up(values) or not USUAL_BPM[0] <= np.median(bpm) <= USUAL_BPM[1]:
        return False
    possible = ((bpm >= POSSIBLE_BPM[0]) & (bpm <= POSSIBLE_BPM[1])).mean() >= POSSIBLE_SHARE
    return bool(possible and (len(bpm) < 2 or np.median(np.abs(np.diff(bpm))) <= MAX_MEDIAN_STEP_BPM))


def counts_up(values: Floats) -> bool:
    return len(values) > 20 and bool((np.diff(values) >= 0).all()) and len(np.unique(values)) > len(values) / 8


def _looks_like_toco(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    if len(np.unique(known)) < TOCO_VALUES or counts_up(known):
        return False
    return bool(np.median(known) < TOCO_MEDIAN and 10 <= np.ptp(known) <= TOCO_HIGHEST and known.min() > -50)


def chosen_places(names: Sequence[str], hints: Hints) -> dict[str, int]:
    """For each role that the user has given, its column's place from 1."""
    places = {}
    for role, wanted in hints.columns:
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
        return [each for each in columns if all(each is not taken for taken in roles.values())]

    hearts = [each for each in unused() if looks_like_heart(each.values) and role_of_name(each.name) != "time"]
    if "fhr" not in chosen:
        _settle_fetus(roles, unnamed_hearts, [each for each in hearts if role_of_name(each.name) is None], warnings)
    _check_hearts(roles, chosen)
    hearts = [each for each in unused() if any(each is heart for heart in hearts) and np.nanstd(each.values) > 0]
    tocos = [] if "toco" in roles else [each for each in unused() if _looks_like_toco(each.values)]
    if hearts:
        warnings.append(f"{_listed(hearts)} looks like a heart rate and is not used: see --column fhr2= and mhr=")
    if tocos := [each for each in tocos if all(each is not heart for heart in hearts)]:
        warnings.append(f"{_listed(tocos)} looks like a toco and is not used: see --column toco=")
    for column in unused():
        advice = may_matter(column.name) or may_matter(role_of_name(column.name) or "")
        if advice and not any(column is each for each in (*hearts, *tocos)) and (column.values != 0).any():
            warnings.append(f"{column.label!r} is not used: {advice}")
    return roles


def _settle_fetus(
    roles: dict[str, Column], unnamed: list[Column], by_values: list[Column], warnings: list[str]
) -> None:
    """`unnamed` are called heart rates, but not whose. `by_values` only look like one."""
    if "fhr" in roles:
        if rivals := [each for each in unnamed if np.nan_to_num(each.values).any()]:
            advice = "--column mhr=NAME or fhr2=NAME, or leave it out with --column fhr=NAME"
            raise ValueError(f"{_listed(rivals)} may be the mother or a twin: rename one, or say which with {advice}")
        return
    by_values = [each for each in by_values if np.nanstd(each.values) > 0 or not each.name]
    if "rr_ms" in roles and not unnamed:
        return
    if len(candidates := unnamed + by_values) > 1:
        raise ValueError(_which("could be the fetus", candidates, "fhr"))
    if candidates:
        roles["fhr"] = candidates[0]
        if by_values and (by_values[0].name or by_values[0].place > 1):
            warnings.append(f"{_listed(by_values)} is taken for the fetal heart rate by its values alone")
    elif "fhr2" not in roles:
        raise NoTrace("no column of fetal heart rates was found: name it with --column fhr=NAME, or head it fhr_bpm")


def _check_hearts(roles: dict[str, Column], chosen: dict[str, int]) -> None:
    for role in roles.keys() & {"fhr", "fhr2"} - chosen.keys():
        filled = roles[role].values[roles[role].values > 0]
        if len(filled) >= ENOUGH_VALUES and np.median(filled) < POSSIBLE_BPM[0]:
            raise ValueError(
                f"{roles[role].label!r} is far too low for a heart rate: name one with --column {role}=NAME"
            )


def _which(doubt: str, columns: list[Column], role: str) -> str:
    return f"each of {_listed(columns)} {doubt}: rename one, or say which with --column {role}=NAME"


def _listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - MAX_NAMED} more" if len(columns) > MAX_NAMED else ""
    return ", ".join(repr(each.label) for each in columns[:MAX_NAMED]) + more
