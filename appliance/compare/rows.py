"""What one side says of one recording, in the same terms whatever it was read from."""

from dataclasses import dataclass, field, replace
from typing import Any

from appliance.assessor.assessor import EVERY_MINUTES, FIRST_MINUTE

MET, NOT_MET, INCOMPLETE, NOT_APPLICABLE = VERDICTS = ("met", "not_met", "incomplete", "not_applicable")

Figures = dict[str, float]


@dataclass(frozen=True)
class Check:
    minute: int
    verdict: str
    figures: Figures


@dataclass(frozen=True)
class Call:
    code: str
    minute: float


@dataclass(frozen=True)
class Row:
    """Whatever the side does not say is None."""

    file: str | None = None
    recording: str | None = None
    box: tuple[str, ...] = ()  # its id, and its name if it has one
    fetus: int | None = None
    line: int | None = None
    verdict: str | None = None
    call: bool | None = None
    figures: Figures = field(default_factory=dict)
    minute: float | None = None  # to which a typed row applies
    as_published: bool | None = None
    checks: tuple[Check, ...] | None = None
    calls: tuple[Call, ...] | None = None
    error: str | None = None  # why it has no result

    def at_minute(self, minute: float) -> "Row | None":
        """As it stood at its latest check by then. None if it had ended by then."""
        check = next((each for each in self.checks or () if 0 <= minute - each.minute < EVERY_MINUTES), None)
        if check is None and not 0 <= minute < FIRST_MINUTE:
            return None
        check = check or Check(0, INCOMPLETE, {})
        calls = tuple(each for each in self.calls or () if each.minute <= minute)
        of_checks = {name for each in self.checks or () for name in each.figures}
        figures = {name: value for name, value in self.figures.items() if name not in of_checks} | check.figures
        return replace(self, verdict=check.verdict, call=bool(calls), calls=calls, figures=figures)

    def names(self) -> dict[str, Any]:
        """What tells it from the others."""
        recording = int(self.recording) if self.recording and self.recording.isdecimal() else self.recording
        box = self.box[0] if self.box else None
        names = {"file": self.file, "recording": recording, "box": box, "fetus": self.fetus, "minute": self.minute}
        return {name: value for name, value in names.items() if value is not None}


@dataclass(frozen=True)
class Side:
    name: str
    rows: list[Row]
    notes: tuple[str, ...] = ()
