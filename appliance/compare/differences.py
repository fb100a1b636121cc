"""How two rows differ, and how grave that is."""

from dataclasses import dataclass
from enum import IntEnum, auto

from appliance.compare.rows import INCOMPLETE, MET, NOT_MET, Row


class Kind(IntEnum):
    """The gravest first."""

    MET_AGAINST_NOT_MET = auto()
    MISSED_CALL = auto()
    MET_AGAINST_NO_VERDICT = auto()
    ONE_CALL_LOST = auto()
    INCOMPLETE_AGAINST_NOT_MET = auto()
    EXTRA_CALL = auto()
    OTHER_VERDICT = auto()
    CALL_CHANGED = auto()
    FIGURE_CHANGED = auto()


@dataclass(frozen=True)
class Difference:
    ours: Row
    reference: Row
    kinds: list[Kind]  # the gravest first
    words: list[str]


def difference_of(ours: Row, reference: Row, *, exact: bool) -> Difference | None:
    """Two judges never give the very same figures or times. So those count only if the match should be `exact`."""
    found = _in_verdict(ours, reference) + _in_call(ours, reference)
    if exact:
        found += _in_each_call(ours, reference) + _in_figures(ours, reference)
    found.sort(key=lambda each: each[0])
    return Difference(ours, reference, [kind for kind, _ in found], [words for _, words in found]) if found else None


def _in_verdict(ours: Row, reference: Row) -> list[tuple[Kind, str]]:
    if not ours.verdict or not reference.verdict or ours.verdict == reference.verdict:
        return []
    if ours.verdict == MET:
        kind = Kind.MET_AGAINST_NOT_MET if reference.verdict == NOT_MET else Kind.MET_AGAINST_NO_VERDICT
    elif (ours.verdict, reference.verdict) == (INCOMPLETE, NOT_MET):
        kind = Kind.INCOMPLETE_AGAINST_NOT_MET
    else:
        kind = Kind.OTHER_VERDICT
    return [(kind, f"ours is {ours.verdict}, the reference {reference.verdict}".replace("_", " "))]


def _in_call(ours: Row, reference: Row) -> list[tuple[Kind, str]]:
    if ours.call is None or reference.call is None or ours.call == reference.call:
        return []
    return [(Kind.EXTRA_CALL, "only ours calls") if ours.call else (Kind.MISSED_CALL, "only the reference calls")]


def _in_each_call(ours: Row, reference: Row) -> list[tuple[Kind, str]]:
    found = []
    for code in dict.fromkeys(call.code for row in (reference, ours) for call in row.calls or ()):
        now, then = ([call.minute for call in row.calls or () if call.code == code] for row in (ours, reference))
        if now != then:
            kind = Kind.ONE_CALL_LOST if len(now) < len(then) else Kind.CALL_CHANGED
            found.append((kind, f"{code} {_minutes(now)}, against {_minutes(then)}"))
    return found


def _minutes(minutes: list[float]) -> str:
    return "at minute " + ", ".join(f"{each:g}" for each in minutes) if minutes else "never"


def _in_figures(ours: Row, reference: Row) -> list[tuple[Kind, str]]:
    def shown(row: Row, name: str) -> str:
        return f"{row.figures[name]:g}" if name in row.figures else "none"

    return [
        (Kind.FIGURE_CHANGED, f"{name} is {shown(ours, name)}, against {shown(reference, name)}")
        for name in ours.figures | reference.figures
        if ours.figures.get(name) != reference.figures.get(name)
    ]
