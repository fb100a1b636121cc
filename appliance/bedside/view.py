"""The panel's state: all that the lamps, the screen and `status` may show."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple

from appliance.assessor.outputs import Evaluation
from appliance.bedside.controls import ClockEntry, Controls, Page, WeeksEntry
from appliance.bedside.holds import Hold
from appliance.bedside.recording import Recording, Summary
from appliance.bedside.records import RaisedAlarm
from appliance.dawes_redman.terms import GUARDS, AlarmCause, Caution, Reason, Verdict
from appliance.findings.faults import Fault
from appliance.links.feed import Supply
from appliance.trace.gestation import Gestation
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, fetal_rates_bpm
from appliance.watch.following import by_second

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
    faults: tuple[Fault, ...] = ()
    notice: Notice | None = None
    wall: datetime = datetime.min
    clock_is_set: bool = False
    link_lines: tuple[str, ...] = ()


@dataclass(frozen=True)
class RecordingView:
    number: int
    seconds: float
    gestation: Gestation | None
    verdict: Verdict
    rates_bpm: tuple[float | None, ...]  # one a fetus
    evaluations: tuple[Evaluation, ...]
    holds: tuple[Hold | Reason, ...]
    test_failed: bool
    first_met_minute: int | None
    alarm_causes: tuple[AlarmCause, ...]
    traces_bpm: tuple[tuple[float, ...], ...]  # a value a second, while that page shows


@dataclass(frozen=True)
class View:
    lamps: Lamps
    recording: RecordingView | None
    alarm: RaisedAlarm | None
    page: Page
    scroll: int
    entry: WeeksEntry | ClockEntry | None
    around: Surroundings
    previous: Summary | None
    waits_to_restart: bool
    in_use: bool


def lamps_for(
    recording: Recording | None, waiting: Sequence[RaisedAlarm], controls: Controls, around: Surroundings
) -> Lamps:
    flashing = {raised.alarm.cause for raised in waiting}
    lasting = {cause for cause, _ in recording.assessor.alarms.active} if recording else set()
    look = bool(around.faults) or isinstance(controls.entry, WeeksEntry) or bool(around.notice and around.notice.asks)
    if recording:
        look |= any(hold is not Hold.ALARM for hold in recording.holds) or recording.verdict is Verdict.NOT_MET
        for evaluation in recording.assessor.latest.values():
            look |= bool(GUARDS & {*evaluation.reasons} or {*evaluation.cautions} - {Caution.GESTATION_NOT_SET})
    return Lamps(
        white=Lamp.ON if recording else Lamp.FLASHING,
        green=_lamp(False, bool(recording and recording.green)),
        yellow=_lamp(AlarmCause.NOT_MET in flashing, look),
        red=_lamp(bool(flashing - {AlarmCause.NOT_MET}), bool(lasting - {AlarmCause.NOT_MET})),
    )


def view_of(recording: Recording, page: Page, supply: Supply) -> RecordingView:
    assessor = recording.assessor
    fresh = max(supply.silent_s, supply.pending_s) <= RATE_SHOWN_S
    latest = [bpm[bpm > 0] for bpm in fetal_rates_bpm(assessor.recent(RATE_SHOWN_S * RATE_HZ), twins=assessor.twins)]
    traced = assessor.recent(TRACE_MINUTES * SAMPLES_PER_MINUTE if page is Page.TRACE else 0)
    lasting = {cause for cause, _ in assessor.alarms.active}
    return RecordingView(
        recording.number,
        recording.seconds,
        assessor.gestation,
        recording.verdict,
        tuple(float(bpm[-1]) if fresh and len(bpm) else None for bpm in latest),
        tuple(assessor.latest[fetus] for fetus in sorted(assessor.latest)),
        tuple(recording.holds),
        assessor.test_failed,
        recording.first_met_minute,
        tuple(cause for cause in AlarmCause if cause in lasting),
        tuple(tuple(by_second(bpm).tolist()) for bpm in fetal_rates_bpm(traced, twins=assessor.twins)),
    )


def _lamp(flashing: bool, on: bool) -> Lamp:
    return Lamp.FLASHING if flashing else Lamp.ON if on else Lamp.OFF
