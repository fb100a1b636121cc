"""What the bedside asks to have logged. `number` is a recording's; times count from its first sample."""

from dataclasses import dataclass
from datetime import datetime

from appliance.assessor.outputs import Output
from appliance.assessor.standing import Outcome
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.links.feed import Feed, Mark
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.watch.gaps import Gap

BLIND_BROKEN = "blind_broken"  # the mark of a red that a silent trial has shown


@dataclass(frozen=True)
class Started:
    number: int
    options: Options
    seconds_ago: float = 0
    local_time: datetime | None = None  # as the screen gives it


@dataclass(frozen=True)
class Length:
    """In samples."""

    count: int
    signal_until: int
    twins_from: int | None


@dataclass(frozen=True)
class Sampled:
    number: int
    feed: Feed
    length: Length  # with it

    @property
    def first_sample(self) -> int:
        return self.length.count - len(self.feed.samples)


@dataclass(frozen=True)
class Found:
    number: int
    output: Output


@dataclass(frozen=True)
class Judged:
    """The result of each fetus if the recording ended now, since a power cut may end it at any moment."""

    number: int
    outcomes: tuple[Outcome, ...]
    running_verdicts: tuple[Verdict, ...]  # while it goes on


@dataclass(frozen=True)
class Held:
    """Something other than the trace has begun to keep green dark, or has stopped."""

    number: int
    hold: Finding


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
class Asked:
    """Is it the same woman after this gap?"""

    number: int
    gap: Gap


@dataclass(frozen=True)
class Confirmed:
    number: int
    gap: Gap


@dataclass(frozen=True)
class Split:
    """It was another woman: what came from the gap's end on moves to the new recording."""

    number: int
    gap: Gap
    new_number: int
    first: Length
    second: Length


@dataclass(frozen=True)
class Ended:
    number: int
    why: str


@dataclass(frozen=True)
class Called:
    number: int
    finding: Finding


@dataclass(frozen=True)
class Acknowledged:
    number: int
    finding: Finding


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
    fault: Finding
    active: bool


Record = (
    Started
    | Sampled
    | Found
    | Judged
    | Held
    | Marked
    | GestationSet
    | Asked
    | Confirmed
    | Split
    | Ended
    | Called
    | Acknowledged
    | LampChanged
    | FaultChanged
)
