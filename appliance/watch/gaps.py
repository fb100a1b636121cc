"""Finds where the fetal signal was away for some time. Stray samples do not hide such a gap."""

from collections import deque
from dataclasses import dataclass

from appliance.arrays import Bools
from appliance.trace.samples import RATE_HZ

AWAY_HEARD_SHARE = 0.25
STEADY_SAMPLES, STEADY_SHARE = 10 * RATE_HZ, 0.9
PATCHY_HEARD_SHARE = 0.35  # a signal that never gets steady is back all the same


@dataclass(frozen=True)
class Gap:
    """In samples. It ends where the signal came back."""

    start: int
    end: int


class GapFinder:
    def __init__(self, first_sample: int = 0, least_s: int = 60) -> None:
        self._least = least_s * RATE_HZ
        self.is_away = False
        self._count = first_sample
        self._heard: deque[int] = deque()  # the samples of the last `least_s` that had a rate
        self._unsteady_from: int | None = None
        self._start = self._last_end = first_sample

    def extend(self, heard: Bools) -> list[Gap]:
        if self._unsteady_from is None and heard.all():
            self._heard.extend(range(self._count, self._count + len(heard)))
            self._count += len(heard)
            self._forget()
            return []
        return [gap for each in heard.tolist() if (gap := self._take(each))]

    def _take(self, is_heard: bool) -> Gap | None:
        if is_heard:
            self._heard.append(self._count)
        elif self._unsteady_from is None:
            self._unsteady_from = self._count
        self._count += 1
        self._forget()
        if self._unsteady_from is None:
            return None
        if is_heard:
            return self._return(self._unsteady_from)
        lasted = self._count - self._unsteady_from >= self._least
        if lasted and not self.is_away and len(self._heard) <= AWAY_HEARD_SHARE * self._least:
            self.is_away, self._start = True, max(self._count - self._least, self._last_end)
        return None

    def _return(self, unsteady_from: int) -> Gap | None:
        needed = round(STEADY_SHARE * STEADY_SAMPLES)
        steady_from = self._heard[-needed] if len(self._heard) >= needed else None
        if steady_from is not None and steady_from >= max(self._count - STEADY_SAMPLES, unsteady_from):
            end = steady_from
        elif self.is_away and len(self._heard) >= PATCHY_HEARD_SHARE * self._least:
            end = min(max(self._heard[0], self._start + self._least), self._count)
        else:
            return None
        was_away, self.is_away, self._unsteady_from = self.is_away, False, None
        if not was_away:
            return None
        self._last_end = end
        return Gap(self._start, end)

    def _forget(self) -> None:
        while self._heard and self._heard[0] < self._count - self._least:
            self._heard.popleft()
