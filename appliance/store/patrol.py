"""Reads the whole log while the box is idle, a little at a time, so that a dying card is seen early."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

from appliance.findings.finding import Finding
from appliance.store import database
from appliance.store.reader import Logged
from appliance.store.schema import FORMAT, tables_of

FIRST_AFTER_S, EVERY_S, SHOWN_S = 5, 24 * 3600, 600
READ_BY_RECORDING = ("samples", "beats", "ecg")  # too large for SQLite's check, which cannot pause
MOST_NAMED = 4


class Patrol:
    def __init__(self, now_s: float) -> None:
        self._due_s, self._found_s = now_s + FIRST_AFTER_S, -inf
        self._steps: Iterator[bool] | None = None
        self._touched: list[int] = []
        self._set_aside: Path | None = None

    def faults(self, now_s: float) -> set[Finding]:
        named = ", ".join(map(str, self._touched[:MOST_NAMED])) + " and more" * (len(self._touched) > MOST_NAMED)
        detail = f" in No.{named}" * bool(named)
        return {Finding("log_damaged", detail=detail)} if now_s - self._found_s < SHOWN_S else set()

    def step(self, now_s: float, in_use: Path, set_aside: Path | None) -> bool:
        """False if there is nothing to do. A log that has just been set aside is read at once, to name its losses."""
        if set_aside != self._set_aside and set_aside:
            self._set_aside, self._steps = set_aside, self._read(set_aside)
        elif self._steps is None and now_s >= self._due_s:
            self._due_s, self._steps = now_s + EVERY_S, self._read(in_use)
        is_found = next(self._steps, None) if self._steps else None
        if is_found is None:
            self._steps = None
        elif is_found:
            self._found_s = now_s
        return self._steps is not None

    def _read(self, path: Path) -> Iterator[bool]:
        """Each step says whether it has found damage. A log that cannot be opened is the writer's to report."""
        touched: list[int] = []
        with suppress(*database.STORAGE_ERRORS), database.reading(path) as log:
            if not 0 < log.format <= FORMAT:
                return
            for table in tables_of(log.format):
                if table not in READ_BY_RECORDING:
                    log.check([table])
                    yield False
            for number in log.numbers():
                before = log.row("recordings", number)
                logged = Logged(log, number)
                yield from (False for _ in logged.survey())
                is_as_it_was = before == log.row("recordings", number)  # or the box was adding to it, or dropping it
                if logged.damage.parts - logged.lost_earlier and is_as_it_was and (before or log.suspects):
                    self._touched = touched = [*touched, number]
                    yield True
            yield bool(log.suspects)
