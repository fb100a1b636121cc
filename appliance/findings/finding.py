"""One occurrence of a row of the table."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from appliance.findings.table import Level, Row, row_of

FindingKey = tuple[str, int | None, float]


@dataclass(frozen=True)
class Finding:
    """Times count from the recording's first sample. What concerns the box or both twins has no fetus."""

    code: str
    fetus: int | None = None
    start_s: float = 0.0
    end_s: float | None = None  # None while it lasts
    in_doubt: bool = False
    detail: str = ""
    onset_s: float | None = None  # where in the trace it began, if that was before the box could raise it
    across_gap: bool = False  # it was raised on two women's traces together, before they were split
    logged_row: Row | None = field(default=None, compare=False, repr=False)  # from the log, in place of the table's

    @property
    def row(self) -> Row:
        return self.logged_row or row_of(self.code)

    @property
    def level(self) -> Level:
        return self.row.level

    @property
    def kind(self) -> tuple[str, int | None]:
        return self.code, self.fetus

    @property
    def began_s(self) -> float:
        return self.start_s if self.onset_s is None else min(self.onset_s, self.start_s)

    @property
    def until_s(self) -> float:
        return inf if self.end_s is None else self.end_s

    def holds_at(self, seconds: float) -> bool:
        return self.start_s <= seconds < self.until_s

    @property
    def takes_pulse(self) -> bool:
        return self.row.takes_pulse and (self.in_doubt or not self.row.in_doubt)

    def without_data(self) -> "Finding":
        """As it is worded while the cable brings nothing."""
        says, _, do = self.row.without_data.partition(": ")
        return replace(self, logged_row=replace(self.row, says=says, do=do, in_doubt="")) if says else self

    @property
    def key(self) -> FindingKey:
        """What stays the same from its start to its end."""
        return self.code, self.fetus, self.start_s

    @property
    def name(self) -> str:
        """What was seen, without what to do."""
        return self._doubt.split(":")[0] or self.row.says.replace("{}", self.detail)

    @property
    def words(self) -> str:
        if self._doubt:
            return self._doubt
        if not self.row.do:
            return self.name
        advice = self.row.do.replace("{}", self.detail)
        return f"{self.name} {advice[0].upper()}{advice[1:]}" if self.name.endswith("?") else f"{self.name}: {advice}"

    @property
    def _doubt(self) -> str:
        return self.row.in_doubt if self.in_doubt else ""

    def to_json(self, offset_s: float = 0.0) -> dict[str, Any]:
        end_s = None if self.end_s is None else offset_s + self.end_s
        about = {"code": self.code, "level": str(self.level), "fetus": self.fetus}
        return {
            **about,
            "start_s": offset_s + self.start_s,
            "end_s": end_s,
            "words": self.words,
            "onset_s": offset_s + self.began_s,
        }


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda each: (each.row.rank, each.start_s, each.fetus or 0, each.detail))
