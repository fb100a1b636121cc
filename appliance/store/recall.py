"""What the log tells a box that has just started."""

from datetime import datetime
from typing import Any

from appliance.assessor.assessor import WINDOW_SAMPLES
from appliance.assessor.calls import waiting_calls
from appliance.bedside.calls import Call
from appliance.bedside.machine import Memory
from appliance.bedside.recording import Resumable
from appliance.bedside.summary import KEPT_RECORDINGS, Summary, summarise
from appliance.store import Database
from appliance.store.reader import Logged
from appliance.store.schema import FORMAT

RESUME_WITHIN_S = 120


def recall(db: Database, boot_id: str, now_s: float) -> Memory:
    rows = list(db.query("SELECT * FROM recordings ORDER BY number DESC LIMIT ?", [KEPT_RECORDINGS + 1]))
    if not rows:
        return Memory()
    next_number, resumable = rows[0]["number"] + 1, None
    if _can_go_on(rows[0], boot_id, now_s):
        resumable = _resumable(db, rows.pop(0))
    history = tuple(_summaries(Logged(db, row)) for row in rows[:KEPT_RECORDINGS])
    return Memory(next_number, _earlier_calls(db, resumable.number if resumable else None), history, resumable)


def _earlier_calls(db: Database, resumed: int | None) -> tuple[Call, ...]:
    """The query only narrows the search, since a log has thousands of recordings."""
    unanswered = "acknowledged_at IS NULL AND (level NOT IN ('act', 'wait', 'note') OR level = 'act' AND end_s IS NULL)"
    numbers = {
        row["recording"] for row in db.query(f"SELECT * FROM findings WHERE {unanswered}") if row.get("called", 1)
    }
    rows = (
        row
        for number in sorted(numbers - {resumed})
        for row in db.query("SELECT * FROM recordings WHERE number = ?", [number])
    )
    return tuple(Call(row["number"], each) for row in rows for each in waiting_calls(Logged(db, row).calls()))


def _can_go_on(row: dict[str, Any], boot_id: str, now_s: float) -> bool:
    """One that an earlier release began keeps the result that was logged."""
    was_cut_off = row["ended"] is None and row["samples"] > 0
    just_now = row["boot_id"] == boot_id and 0 <= now_s - row["last_sample_monotonic_s"] <= RESUME_WITHIN_S
    return bool(was_cut_off and just_now and row.get("format") == FORMAT)


def _started(logged: Logged) -> datetime | None:
    return datetime.fromisoformat(logged.started_at).replace(tzinfo=None) if logged.clock_set else None


def _summaries(logged: Logged) -> tuple[Summary, ...]:
    gestation = next(reversed(logged.gestations().values()), None)
    return summarise(logged.number, _started(logged), logged.results(is_trimmed=True), gestation, logged.ended)


def _resumable(db: Database, row: dict[str, Any]) -> Resumable:
    logged = Logged(db, row, daemon_runs=True)
    return Resumable(
        logged.number,
        _started(logged),
        next(reversed(logged.gestations().values()), None),
        logged.history(is_trimmed=True),
        logged.samples(max(logged.count - WINDOW_SAMPLES, 0), logged.count),
        row["twins_from"],
        row["last_sample_monotonic_s"],
    )
