"""The one queue of what needs the midwife, across recordings. `assessor/calls.py` says what waits in each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from appliance.findings.episodes import is_same_episode
from appliance.findings.finding import Finding
from appliance.findings.table import Level

MAX_LESSER_CALLS = 64  # on a box that nobody attends. Alarms are never dropped.


@dataclass(frozen=True)
class Call:
    """A finding that flashes until OK. It outlasts its recording, and an alarm or a review outlasts its cause."""

    number: int
    finding: Finding

    def is_answered_with(self, other: "Call") -> bool:
        """One OK answers a whole episode, and what befell both twins at once."""
        mine, theirs = self.finding, other.finding
        both_twins = (mine.code, mine.start_s) == (theirs.code, theirs.start_s)
        return self.number == other.number and (both_twins or is_same_episode(mine, theirs))


def gravest(calls: Iterable[Call]) -> Call | None:
    """The oldest of them."""
    return min(calls, key=lambda call: call.finding.row.rank, default=None)


def bounded(calls: Sequence[Call]) -> list[Call]:
    dropped = [each for each in calls if each.finding.level is not Level.ALARM][:-MAX_LESSER_CALLS]
    return [each for each in calls if each not in dropped]
