"""Reads table.toml, whose opening comment explains each column."""

import tomllib
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path
from typing import Any

from appliance.trace.options import Options


class Level(StrEnum):
    """The gravest first."""

    ALARM = auto()
    REVIEW = auto()
    ACT = auto()
    WAIT = auto()
    NOTE = auto()


class Lasts(StrEnum):
    WHILE_SEEN = "while seen"
    UNTIL_SEEN_TO_END = "until seen to end"
    WHOLE_RECORDING = "whole recording"


@dataclass(frozen=True)
class Row:
    code: str
    rank: int
    level: Level
    lasts: Lasts
    when: str
    says: str
    reason: str
    do: str = ""
    in_doubt: str = ""
    green: str = "out"
    lamp: str = ""

    @property
    def is_grave(self) -> bool:
        """It flashes until OK, and stays in the result."""
        return self.level in (Level.ALARM, Level.REVIEW)

    def withholds_green(self, options: Options) -> bool:
        if self.green.startswith("out if "):
            return bool(getattr(options, self.green.removeprefix("out if ")))
        return self.green != "may stay"

    def colour(self, options: Options) -> str | None:
        """Of its lamp. A quiet note lights yellow after all when a setting has made it withhold green."""
        if self.level is Level.WAIT or (self.lamp == "none" and not self.withholds_green(options)):
            return None
        return "red" if self.level is Level.ALARM else "yellow"


def _read(path: Path) -> dict[str, Row]:
    written: dict[str, dict[str, Any]] = tomllib.loads(path.read_text(encoding="utf-8"))
    by_level = sorted(written, key=lambda code: list(Level).index(Level(written[code]["level"])))
    rows = {}
    for rank, code in enumerate(by_level):
        columns = {"reason": code, **written[code]}
        rows[code] = Row(code, rank, Level(columns.pop("level")), Lasts(columns.pop("lasts")), **columns)
    return rows


TABLE = _read(Path(__file__).with_name("table.toml"))
