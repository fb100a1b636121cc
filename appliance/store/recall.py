"""What the log tells a box that has just started."""

from datetime import datetime
from typing import Any

from appliance.assessor.assessor import EVERY_MINUTES, WINDOW_SAMPLES
from appliance.assessor.results import gather
from appliance.bedside.machine import MAX_CALLS, Memory
from appliance.bedside.recording import Resumable
from appliance.bedside.records import Call
from appliance.bedside.summary import KEPT_RECORDINGS, Summary, summarise
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.store import Database
from appliance.store.reader import Logged
from appliance.store.rows import finding_from

RESUME_WITHIN_S = 120


def recall(db: Database, boot_id: str, now_s: float) -> Memory:
    rows = list(db.query("SELECT * FROM recordings ORDER BY number DESC LIMIT ?", [KEPT_RECORDINGS + 1]))
    if not rows:
        return Memory()
    next_number, resumable = rows[0]["number"] + 1, None
    if _can_go_on(rows[0], boot_id, now_s):
        row = rows.pop(0)
        resumable = _resumable(Logged(db, row), row["last_sample_monotonic_s"])
    waiting = db.query(
        "SELECT * FROM findings WHERE acknowledged_at IS NULL AND level IN ('alarm', 'review') "
        "ORDER BY recording DESC LIMIT ?",
        [MAX_CALLS],
    )
    calls = tuple(Call(row["recording"], finding_from(row)) for row in waiting)
    return Memory(next_number, calls, tuple(_summaries(Logged(db, row)) for row in rows[:KEPT_RECORDINGS]), resumable)


def _can_go_on(row: dict[str, Any], boot_id: str, now_s: float) -> bool:
    """One that an earlier release began keeps the result that was logged."""
    was_cut_off = row["ended"] is None and row["samples"] > 0
    just_now = row["boot_id"] == boot_id and 0 <= now_s - row["last_sample_monotonic_s"] <= RESUME_WITHIN_S
    return bool(was_cut_off and just_now and row.get("watched"))


def _started(logged: Logged) -> datetime | None:
    return datetime.fromisoformat(logged.started_at).replace(tzinfo=None) if logged.clock_set else None


def _summaries(logged: Logged) -> tuple[Summary, ...]:
    test = logged.evaluations(f"minute <= {TEST_MINUTES}")
    results = gather([*test, *logged.findings()], logged.extent, logged.open_questions())
    return summarise(logged.number, _started(logged), results)


def _resumable(logged: Logged, last_sample_s: float) -> Resumable:
    recent_minute = int(logged.extent.seconds // 60) - EVERY_MINUTES
    return Resumable(
        logged.number,
        _started(logged),
        logged.options,
        next(reversed(logged.gestations().values()), None),
        logged.samples(max(logged.count - WINDOW_SAMPLES, 0), logged.count),
        logged.count,
        logged.extent.twins,
        logged.evaluations(f"minute <= {TEST_MINUTES} OR minute > {recent_minute}"),
        logged.findings(),
        logged.open_questions(),
        last_sample_s,
    )
