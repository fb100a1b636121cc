"""One evaluation: its verdict, reasons and figures. Times count from the recording's first sample."""

from dataclasses import dataclass, fields
from typing import Any

from appliance.dawes_redman.terms import Verdict
from appliance.trace.gestation import Gestation

Spans = tuple[tuple[float, float], ...]
BASELINE_STEP_S = 30


@dataclass(frozen=True)
class Drawing:
    """Where an evaluation saw what it counted, so that a report need not judge again."""

    start_s: float = 0.0
    baseline_bpm: tuple[float, ...] = ()  # every BASELINE_STEP_S, and last at the evaluation's end
    accelerations_s: Spans = ()
    decelerations_s: Spans = ()
    high_episodes_s: Spans = ()
    low_episodes_s: Spans = ()

    @property
    def baseline_times_s(self) -> list[float]:
        return [self.start_s + BASELINE_STEP_S * index for index in range(len(self.baseline_bpm))]


@dataclass(frozen=True)
class Evaluation:
    minute: int
    verdict: Verdict
    reasons: tuple[str, ...]
    cautions: tuple[str, ...]
    stv_ms: float | None
    ltv_ms: float | None
    basal_bpm: float | None
    baseline_mean_bpm: float | None
    accelerations: int
    decelerations: int
    high_minutes: int
    low_minutes: int
    movements: int
    signal_loss_percent: float
    large_accelerations: int
    lost_beats: tuple[int, ...]
    high_ltv_bpm: float | None
    recent_stv_ms: float | None
    movements_per_hour: float
    weeks: str | None
    fetus: int
    twins: bool
    channel: int  # the monitor's, which for a singleton may be 2
    maternal_channel: bool
    method: str
    version: str
    drawing: Drawing

    @property
    def gestation(self) -> Gestation | None:
        return Gestation.parse(self.weeks) if self.weeks else None

    @property
    def stv_to_ltv(self) -> float | None:
        return self.stv_ms / self.ltv_ms if self.stv_ms is not None and self.ltv_ms else None

    def to_json(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(Evaluation) if field.name != "drawing"}
        return {name: _plain(value) for name, value in values.items()}


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, str) else value
