"""Reads table.toml, whose opening comment explains each column."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from appliance.trace.options import Options


class Level(StrEnum):
    """The gravest first."""

    ALARM = auto()
    REVIEW = auto()
    ACT = auto()
    WAIT = auto()
    NOTE = auto()

    @property
    def word(self) -> str:
        """As staff read it."""
        return {Level.ACT: "Check", Level.WAIT: "Reason"}.get(self, self.capitalize())


class Lasts(StrEnum):
    WHILE_SEEN = "while seen"
    UNTIL_SEEN_TO_END = "until seen to end"
    WHOLE_RECORDING = "whole recording"


class Limits(SimpleNamespace):
    """A row's numbers, by name."""


@dataclass(frozen=True)
class Row:
    code: str
    rank: tuple[int, int]  # its level's place, then its own
    level: Level
    lasts: Lasts
    when: str
    says: str
    reason: str
    episode: str
    calls: bool  # it flashes until OK
    passes: bool
    limits: Limits
    sources: dict[str, str]  # of each limit
    bars_met: bool = False
    takes_pulse: bool = False
    in_result: bool = False
    voids: bool = False
    doubts_woman: bool = False
    of_the_test: bool = False
    outlasts: bool = False
    shows_bpm: Sequence[float] = ()
    without_data: str = ""
    means: str = ""
    do: str = ""
    prints: str = ""
    in_doubt: str = ""
    green: str = "out"
    lamp: str = ""
    in_trial: str = ""

    @property
    def is_grave(self) -> bool:
        """It leads the result, and overturns an earlier "met"."""
        return self.level in (Level.ALARM, Level.REVIEW)

    @property
    def waits(self) -> bool:
        """Green is dark while it lasts, but no check is spoiled."""
        return self.green == "waits"

    def at_level(self, level: Level) -> "Row":
        """As another release had it."""
        if level is self.level:
            return self
        rank = (list(Level).index(level), self.rank[1])
        return replace(self, level=level, rank=rank, calls=level in (Level.ALARM, Level.REVIEW))

    def withholds_green(self, options: Options) -> bool:
        if self.green.startswith("out if "):
            return bool(getattr(options, self.green.removeprefix("out if ")))
        return self.green == "out"

    def colour(self, options: Options) -> str | None:
        """Of its lamp. A quiet note lights yellow after all when a setting has made it withhold green."""
        is_quiet = self.lamp == "none" and not (self.green.startswith("out if ") and self.withholds_green(options))
        if self.level is Level.WAIT or is_quiet:
            return None
        return "red" if self.level is Level.ALARM else "yellow"


def _row(code: str, place: int, columns: dict[str, Any]) -> Row:
    level, lasts = Level(columns.pop("level")), Lasts(columns.pop("lasts"))
    usual: dict[str, Any] = {"reason": code, "episode": code, "calls": level in (Level.ALARM, Level.REVIEW)}
    by_source = columns.pop("limits", {})
    limits = {name: value for named in by_source.values() for name, value in named.items()}
    made = {
        "passes": level is Level.ACT,
        "limits": Limits(**limits),
        "sources": {name: source for source, named in by_source.items() for name in named},
        "when": columns.pop("when", "").format(**limits),
    }
    return Row(code, (list(Level).index(level), place), level, lasts, **usual | made | columns)


def _read(path: Path) -> dict[str, Row]:
    written: dict[str, dict[str, Any]] = tomllib.loads(path.read_text(encoding="utf-8"))
    rows = [_row(code, place, columns) for place, (code, columns) in enumerate(written.items())]
    return {row.code: row for row in sorted(rows, key=lambda row: row.rank)}


TABLE = _read(Path(__file__).with_name("table.toml"))
FORMAT_3_TABLE = _read(Path(__file__).with_name("format_3.toml"))


@cache
def row_of(code: str) -> Row:
    """Another release may have logged a code that the table no longer has, or does not have yet."""
    unknown = {"level": Level.WAIT, "lasts": Lasts.WHILE_SEEN, "says": code.replace("_", " ").capitalize()}
    return TABLE.get(code) or FORMAT_3_TABLE.get(code) or _row(code, len(TABLE), unknown)
