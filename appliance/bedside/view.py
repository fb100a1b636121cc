"""The panel's state: all that the lamps, the screen and `status` may show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple

from appliance.assessor.checks import Check
from appliance.assessor.standing import Standing
from appliance.bedside.calls import Call
from appliance.bedside.controls import Entry, Page
from appliance.bedside.recording import Recording
from appliance.bedside.summary import Summary
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding, gravest_first
from appliance.links.feed import Supply
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, by_second, counted_pulses, fetal_rates_bpm
from appliance.watch.gaps import Gap

RATE_SHOWN_S = 3  # a rate older than this is no longer shown
TRACE_MINUTES = 10


class Lamp(StrEnum):
    OFF = auto()
    ON = auto()
    FLASHING = auto()


class Lamps(NamedTuple):
    white: Lamp = Lamp.OFF
    green: Lamp = Lamp.OFF
    yellow: Lamp = Lamp.OFF
    red: Lamp = Lamp.OFF


@dataclass(frozen=True)
class Notice:
    """A line from the export. One that `asks` waits for OK."""

    words: str
    asks: bool = False


@dataclass(frozen=True)
class Surroundings:
    """What the daemon knows and the samples do not."""

    now_s: float = 0.0
    supply: Supply = field(default_factory=Supply)
    faults: tuple[Finding, ...] = ()
    notice: Notice | None = None
    wall: datetime = datetime.min
    clock_is_set: bool = False
    link_lines: tuple[str, ...] = ()
    monitor_words: str = ""  # what the search has found, or is trying
    self_test_words: str = ""
    box: str = ""  # its name, or else its id


@dataclass(frozen=True)
class RecordingView:
    number: int
    started: datetime | None  # None if the clock was not set
    seconds: float
    gestation: Gestation | None
    options: Options
    verdict: Verdict  # of this moment
    results: tuple[Verdict, ...]  # of each fetus's test so far
    rates_bpm: tuple[float | None, ...]  # one a fetus
    evaluations: tuple[Check, ...]
    next_minute: int  # of the next evaluation
    deciding_minute: int | None
    first_met_minute: int | None
    minute_for_notes: int | None
    unmet: tuple[int, ...]  # the fetuses of whom a "met" must be unsaid
    worst_ended: Finding | None
    questions: tuple[Gap, ...]
    is_weighing_a_count: bool
    counted_bpm: float | None  # her pulse, if it has been given in the last minute
    traces_bpm: tuple[tuple[float, ...], ...]  # a value a second, while that page shows


@dataclass(frozen=True)
class View:
    lamps: Lamps
    recording: RecordingView | None
    findings: tuple[Finding, ...]  # all that are present, the box's own too; the gravest first
    call: Call | None
    page: Page
    scroll: int
    entry: Entry | None
    around: Surroundings
    history: tuple[Summary, ...]  # the latest first
    ended: tuple[Summary, ...]  # the result that is shown for her to copy, if any
    belts_were_off: bool  # since then
    in_use: bool
    waiting_calls: tuple[Call, ...]
    asks_pulse: bool  # Up and Down then give it
    is_trial: bool


def lamps_for(
    standing: Standing | None, faults: Iterable[Finding], calls: Sequence[Call], options: Options, *, asks: bool
) -> Lamps:
    """`asks` says that the screen has a question of its own, such as the weeks."""
    findings = (*faults, *(standing.present if standing else ()))
    flashing = {call.finding.row.colour(options) for call in calls}
    steady = {finding.row.colour(options) for finding in findings} | ({"yellow"} if asks else set())

    def lamp(colour: str) -> Lamp:
        return Lamp.FLASHING if colour in flashing else Lamp.ON if colour in steady else Lamp.OFF

    white = Lamp.ON if standing else Lamp.FLASHING
    return Lamps(white, Lamp.ON if standing and standing.green else Lamp.OFF, lamp("yellow"), lamp("red"))


def findings_of(standing: Standing | None, faults: Iterable[Finding]) -> tuple[Finding, ...]:
    findings = [*faults, *((*standing.present, *standing.awaited) if standing else ())]
    watched = {each.code for each in findings if each.fetus}  # the bedside's hold of the same name adds nothing
    return tuple(
        gravest_first(
            {(each.kind, each.detail): each for each in findings if each.fetus or each.code not in watched}.values()
        )
    )


def view_of(recording: Recording, standing: Standing, page: Page, supply: Supply) -> RecordingView:
    assessor = recording.assessor
    fresh = max(supply.silent_s, supply.pending_s) <= RATE_SHOWN_S
    latest = [bpm[bpm > 0] for bpm in fetal_rates_bpm(assessor.recent(RATE_SHOWN_S * RATE_HZ), twins=assessor.twins)]
    traced = assessor.recent(TRACE_MINUTES * SAMPLES_PER_MINUTE)
    traces_bpm = fetal_rates_bpm(traced, twins=assessor.twins) if page is Page.TRACE else []
    return RecordingView(
        recording.number,
        recording.started,
        recording.seconds,
        assessor.gestation,
        assessor.options,
        standing.verdict,
        tuple(each.verdict for each in standing.outcomes),
        tuple(float(bpm[-1]) if fresh and len(bpm) else None for bpm in latest),
        standing.latest,
        assessor.next_minute,
        max(each.deciding.minute if each.deciding else 0 for each in standing.outcomes) or None,
        max(each.first_met_minute or 0 for each in standing.outcomes) or None,
        max(each.minute_for_notes or 0 for each in standing.outcomes) or None,
        standing.unmet,
        next((each for each in standing.outcomes[0].leading if each.row.is_grave and each.end_s is not None), None),
        tuple(recording.history.questions),
        recording.is_weighing_a_count,
        next((bpm for _, bpm in reversed(counted_pulses(assessor.recent(SAMPLES_PER_MINUTE)))), None),
        tuple(tuple(by_second(bpm).tolist()) for bpm in traces_bpm),
    )
