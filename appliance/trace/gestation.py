"""Gestation in weeks and days."""

import re
from dataclasses import dataclass

POSSIBLE_WEEKS = range(12, 46)


@dataclass(frozen=True)
class Gestation:
    weeks: int
    days: int = 0

    @classmethod
    def parse(cls, text: str) -> "Gestation":
        match = re.fullmatch(r"\s*([0-9]{2})\s*(?:\+\s*([0-6]))?\s*", text)
        if not match or int(match[1]) not in POSSIBLE_WEEKS:
            raise ValueError(f"{text!r} is not a gestation: give weeks (12 to 45) and days (0 to 6), as 36+2")
        return cls(int(match[1]), int(match[2] or 0))

    def __str__(self) -> str:
        return f"{self.weeks}+{self.days}"
