"""Finds the gaps that only the clock can show.

A gap is silence that late data does not make up. So after a silence, data is held for a moment to see
whether more follows in a burst. Total elapsed time is never used: clocks drift, and replays run fast.
"""

from dataclasses import dataclass
from math import inf
from typing import Generic, TypeVar

Item = TypeVar("Item")


@dataclass(frozen=True)
class Silence:
    seconds: float


class Continuity(Generic[Item]):
    def __init__(self, *, tolerance_s: float, settle_s: float) -> None:
        self.last_s: float | None = None  # when data last came
        self._tolerance_s, self._settle_s = tolerance_s, settle_s
        self._covered_s = 0.0
        self._held: list[Item] | None = None
        self._due_s = self._release_s = 0.0
        self._missing_s = inf

    def cover(self, seconds: float) -> None:
        """This much of the present silence was filled from elsewhere."""
        self._covered_s += seconds

    def feed(self, now_s: float, items: list[Item], seconds: float, patience_s: float) -> list[Item | Silence]:
        """`items` hold `seconds` of data. Silence older than `patience_s` is a gap whatever may follow."""
        if self._held is None:
            silent_s = 0 if self.last_s is None else now_s - self.last_s
            if not seconds:
                overdue_s = int(max(silent_s - patience_s - self._covered_s, 0))
                self._covered_s += overdue_s
                return [Silence(overdue_s), *items] if overdue_s else [*items]
            if self.last_s is None or silent_s - seconds <= self._tolerance_s:
                self.last_s, self._covered_s = now_s, 0
                return [*items]
            self._held, self._missing_s, self._due_s = [], inf, self.last_s

        self._held += items
        if seconds:
            self.last_s = now_s
            self._due_s += seconds
            if now_s - self._due_s < self._missing_s - self._tolerance_s / 2:  # still catching up
                self._release_s = now_s + self._settle_s
            self._missing_s = min(self._missing_s, now_s - self._due_s)
        missing_s = self._missing_s - self._covered_s
        if missing_s > self._tolerance_s and now_s < self._release_s:
            return []
        held, self._held, self._covered_s = self._held, None, 0
        return [Silence(missing_s), *held] if missing_s > self._tolerance_s else [*held]
