"""What the bedside asks to have logged. `number` is a recording's; times count from its first sample."""

from dataclasses import dataclass

from appliance.assessor.outputs import Alarm, Finding
from appliance.findings.faults import Fault
from appliance.links.feed import Feed, Mark
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options


@dataclass(frozen=True)
class Started:
    number: int
    options: Options


@dataclass(frozen=True)
class Sampled:
    number: int
    first_sample: int
    feed: Feed
    signal_until: int
    twins: bool


@dataclass(frozen=True)
class Found:
    number: int
    finding: Finding


@dataclass(frozen=True)
class Marked:
    number: int | None
    seconds: float | None
    mark: Mark


@dataclass(frozen=True)
class GestationSet:
    number: int
    sample: int
    gestation: Gestation | None


@dataclass(frozen=True)
class Question:
    """Is it the same woman after the gap between these two samples?"""

    gap_start: int
    gap_end: int


@dataclass(frozen=True)
class Asked:
    number: int
    question: Question


@dataclass(frozen=True)
class Confirmed:
    number: int


@dataclass(frozen=True)
class Split:
    """It was another woman: what came from the gap's end on moves to the new recording."""

    number: int
    question: Question
    new_number: int
    twins: tuple[bool, bool]  # of the old and of the new


@dataclass(frozen=True)
class Ended:
    number: int
    why: str


@dataclass(frozen=True)
class RaisedAlarm:
    number: int
    alarm: Alarm

    def is_like(self, other: "RaisedAlarm") -> bool:
        """One OK answers an alarm and its repeats."""
        return (self.number, self.alarm.cause, self.alarm.fetus) == (other.number, other.alarm.cause, other.alarm.fetus)


@dataclass(frozen=True)
class Acknowledged:
    raised: RaisedAlarm


@dataclass(frozen=True)
class LampChanged:
    number: int | None
    seconds: float | None
    lamp: str
    state: str


@dataclass(frozen=True)
class FaultChanged:
    number: int | None
    seconds: float | None
    fault: Fault
    active: bool


Record = (
    Started
    | Sampled
    | Found
    | Marked
    | GestationSet
    | Asked
    | Confirmed
    | Split
    | Ended
    | Acknowledged
    | LampChanged
    | FaultChanged
)
