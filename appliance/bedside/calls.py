"""The one queue of what needs the midwife: the gravest first, and one entry for each event."""

from collections.abc import Iterable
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


class Calls:
    def __init__(self, waiting: Iterable[Call] = ()) -> None:
        self.waiting: list[Call] = []
        for call in waiting:
            self.add(call)

    @property
    def first(self) -> Call | None:
        return min(self.waiting, key=lambda call: call.finding.row.rank, default=None)

    def add(self, call: Call) -> None:
        if not any(each.number == call.number and each.finding.kind == call.finding.kind for each in self.waiting):
            self.waiting.append(call)
        lesser = [each for each in self.waiting if each.finding.level is not Level.ALARM]
        if len(lesser) > MAX_LESSER_CALLS:
            self.waiting.remove(lesser[0])

    def update(self, changed: Call) -> bool:
        """Keeps the words up to date. A call to mend something lapses once that is mended, and then this is true."""
        count = len(self.waiting)
        self.waiting = [
            changed if (each.number, each.finding.key) == (changed.number, changed.finding.key) else each
            for each in self.waiting
        ]
        self.waiting = [each for each in self.waiting if each.finding.row.is_grave or each.finding.end_s is None]
        return len(self.waiting) < count

    def answer(self, call: Call) -> list[Call]:
        answered = [each for each in self.waiting if each.is_answered_with(call)]
        self.waiting = [each for each in self.waiting if each not in answered]
        return answered
