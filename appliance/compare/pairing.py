"""Finds each row's one partner on the other side. A row with none, or with two, is kept with the reason."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import PurePosixPath
from unicodedata import normalize

from appliance.assessor.assessor import EVERY_MINUTES
from appliance.compare.rows import Row, Side
from appliance.errors import InputError

Parts = tuple[str, ...]
Candidates = Callable[[Row], list[int]]  # the places of our rows that a reference row may mean


@dataclass(frozen=True)
class Unmatched:
    side: str
    row: Row
    why: str


@dataclass(frozen=True)
class Pairing:
    pairs: list[tuple[Row, Row]]  # ours, and the reference's
    unmatched: list[Unmatched]


def pair(ours: Side, reference: Side) -> Pairing:
    """By file or by recording, whichever pairs more."""
    ways: list[Candidates] = []
    if all(any(row.file for row in side.rows) for side in (ours, reference)):
        ways.append(_by_file(ours.rows, 0, 0))
        if not any(map(ways[0], reference.rows)):  # such as the same files in two folders
            ways.append(_by_file(ours.rows, _shared_depth(ours.rows), _shared_depth(reference.rows)))
    if all(any(row.recording for row in side.rows) for side in (ours, reference)):
        ways.append(_by_recording(ours.rows))
    if not ways:
        raise InputError(f"{ours.name} and {reference.name}: both must name each row's file, or both its recording")
    return max((_paired(ours.rows, reference.rows, way) for way in ways), key=lambda each: len(each.pairs))


def _paired(ours: list[Row], reference: list[Row], candidates: Candidates) -> Pairing:
    partners = [candidates(row) for row in reference]
    # A reference may judge one recording at several minutes, if our side has the checks to hold against them.
    claims: dict[tuple[int, float | None], int] = defaultdict(int)
    for row, places in zip(reference, partners, strict=True):
        if len(places) == 1:
            claims[places[0], _check_meant(ours[places[0]], row)] += 1

    pairs, unmatched, paired = [], [], set()
    for row, places in zip(reference, partners, strict=True):
        partner: Row | None = ours[places[0]] if len(places) == 1 else None
        minute = None if partner is None or partner.checks is None else row.minute
        if row.error:
            why = f"it has no result: {row.error}"
        elif partner is None:
            why = f"{len(places)} rows of ours fit it" if places else "ours has no such row"
        elif partner.error:
            why = "ours has no result for it"
        elif claims[places[0], _check_meant(partner, row)] > 1:
            why = "the reference has it more than once"
        elif (partner := partner if minute is None else partner.at_minute(minute)) is None:
            why = f"ours has no check at minute {minute:g}"
        else:
            pairs.append((partner, row))
            paired.add(places[0])
            continue
        unmatched.append(Unmatched("reference", row, why))

    wanted = {place for places in partners for place in places}
    for place, row in enumerate(ours):
        if place not in paired:
            why = "no one row of the reference could be paired with it" if place in wanted else "the reference lacks it"
            unmatched.append(Unmatched("ours", row, f"it has no result: {row.error}" if row.error else why))
    return Pairing(pairs, unmatched)


def _check_meant(ours: Row, theirs: Row) -> float | None:
    """Minutes 20 and 21 mean the same check. None is the recording's result."""
    return None if ours.checks is None or theirs.minute is None else theirs.minute // EVERY_MINUTES


def _may_be_the_same(ours: Row, theirs: Row) -> bool:
    """A box or a fetus tells two rows apart only if both give it."""
    boxes = [{name.casefold().removeprefix("box ") for name in row.box} for row in (ours, theirs)]
    is_same_box = not all(boxes) or bool(boxes[0] & boxes[1])
    return is_same_box and (ours.fetus == theirs.fetus or None in (ours.fetus, theirs.fetus))


def _by_recording(ours: list[Row]) -> Candidates:
    places = defaultdict(list)
    for place, row in enumerate(ours):
        if row.recording:
            places[row.recording].append(place)
    return lambda row: [each for each in places.get(row.recording or "", ()) if _may_be_the_same(ours[each], row)]


def _by_file(ours: list[Row], our_depth: int, their_depth: int) -> Candidates:
    """`a218`, `a218.csv` and `nst/a218.csv` can be one file. The closest fit wins."""
    paths = [_parts(row)[our_depth:] for row in ours]
    places = defaultdict(list)
    for place, path in enumerate(paths):
        for name in _spellings(path[-1]) if path else ():
            places[name].append(place)

    def candidates(row: Row) -> list[int]:
        path = _parts(row)[their_depth:]
        near = {place for name in (_spellings(path[-1]) if path else ()) for place in places.get(name, ())}
        fits = {place: _fit(paths[place], path) for place in sorted(near) if _may_be_the_same(ours[place], row)}
        best = max(fits.values(), default=0)
        return [place for place, fit in fits.items() if fit == best > 0]

    return candidates


def _fit(ours: Parts, theirs: Parts) -> int:
    """3 for the same path; 2 if one ends with the other; 1 if it does but for case or a suffix left out; else 0."""
    depth = min(len(ours), len(theirs))
    if ours[-depth:] == theirs[-depth:]:
        return 3 if ours == theirs else 2
    mine, yours = ([part.casefold() for part in path[-depth:]] for path in (ours, theirs))
    return int(mine[:-1] == yours[:-1] and (mine[-1] in _spellings(yours[-1]) or yours[-1] in _spellings(mine[-1])))


def are_in_other_folders(ours: Row, theirs: Row) -> bool:
    return bool(ours.file and theirs.file) and not _fit(_parts(ours), _parts(theirs))


def _spellings(name: str) -> set[str]:
    return {name.casefold(), PurePosixPath(name).stem.casefold()}


def _parts(row: Row) -> Parts:
    parts = PurePosixPath(normalize("NFC", row.file or "").replace("\\", "/")).parts
    return tuple(part for part in parts if part != "..")


def _shared_depth(rows: list[Row]) -> int:
    """How many leading folders all the files have in common."""
    levels = zip(*(_parts(row)[:-1] for row in rows if row.file), strict=False)
    return len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
