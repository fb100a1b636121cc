"""Lets a part of the program fail alone. It is shown and logged, and the rest goes on."""

import traceback
from collections.abc import Callable
from math import inf
from typing import TypeVar

from appliance.findings.finding import Finding

SHOWN_S = 60  # a part that fails now and then must not go unseen
Made = TypeVar("Made")


class Parts:
    """With no `log`, as for files, a failure is raised. Any thread may use it."""

    def __init__(self, log: Callable[[str], object] | None = None) -> None:
        self._log = log
        self._logged: set[tuple[str, type]] = set()
        self._down: dict[str, bool] = {}  # by name: whether it judges the trace
        self._failed_s: dict[str, float] = {}

    def attempt(self, name: str, work: Callable[[], Made], *, judges: bool = False) -> Made | None:
        """None if it fails. It is then down until it next works."""
        try:
            made = work()
        except Exception as error:
            if self._log is None:
                raise
            self._down[name], self._failed_s[name] = judges, inf
            if (name, type(error)) not in self._logged:
                self._logged.add((name, type(error)))
                self._log(f"{name}: {error!r}\n{''.join(traceback.format_exception(error))}")
            return None
        self._down.pop(name, None)
        return made

    @property
    def judges_down(self) -> list[Finding]:
        return [Finding("judge_failed", detail=name) for name, judges in self._down.copy().items() if judges]

    def forget_judges(self) -> None:
        """Each recording has its own."""
        for finding in self.judges_down:
            del self._down[finding.detail]

    def faults(self, now_s: float) -> set[Finding]:
        faults = {each.detail: each for each in self.judges_down}
        for name, failed_s in self._failed_s.copy().items():
            self._failed_s[name] = failed_s = now_s if name in self._down else min(failed_s, now_s)
            if now_s - failed_s < SHOWN_S:
                faults.setdefault(name, Finding("part_failed", detail=name))
        return set(faults.values())


UNGUARDED = Parts()
