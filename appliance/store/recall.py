"""What the log tells a box that has just started."""

from datetime import datetime
from typing import Any

from appliance.assessor.assessor import EVERY_MINUTES, WINDOW_SAMPLES
from appliance.assessor.standing import GRACE_MINUTES
from appliance.bedside.calls import Call
from appliance.bedside.machine import Memory
from appliance.bedside.recording import Resumable
from appliance.bedside.summary import KEPT_RECORDINGS, Summary, summarise
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.store import Database
from appliance.store.reader import Logged
from appliance.store.rows import finding_from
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
    return Memory(next_number, _waiting_calls(db), history, resumable)


def _waiting_calls(db: Database) -> tuple[Call, ...]:
    """A call to mend something lasts only while it is unmended. One that a split has reopened had lapsed."""
    rows = db.query(
        "SELECT findings.* FROM findings JOIN recordings ON number = recording WHERE acknowledged_at IS NULL AND "
        "(level NOT IN ('act', 'wait', 'note') OR level = 'act' AND end_s IS NULL AND ended IS NOT 'another_woman') "
        "ORDER BY recording, start_s"
    )
    # Before format 3, every alarm and review called.
    return tuple(Call(row["recording"], finding_from(row)) for row in rows if row.get("called", row["level"] != "act"))


def _can_go_on(row: dict[str, Any], boot_id: str, now_s: float) -> bool:
    """One that an earlier release began keeps the result that was logged."""
    was_cut_off = row["ended"] is None and row["samples"] > 0
    just_now = row["boot_id"] == boot_id and 0 <= now_s - row["last_sample_monotonic_s"] <= RESUME_WITHIN_S
    return bool(was_cut_off and just_now and row.get("format") == FORMAT)


def _started(logged: Logged) -> datetime | None:
    return datetime.fromisoformat(logged.started_at).replace(tzinfo=None) if logged.clock_set else None


def _checks_that_count(logged: Logged) -> str:
    """The test's and the latest, as SQL. A recording of days has too many to load."""
    first = f"(SELECT min(minute) FROM evaluations WHERE recording = {logged.number})"
    recent_minute = int(logged.extent.seconds // 60) - EVERY_MINUTES
    return f"minute <= max({TEST_MINUTES}, {first}) + {GRACE_MINUTES} OR minute > {recent_minute}"


def _summaries(logged: Logged) -> tuple[Summary, ...]:
    gestation = next(reversed(logged.gestations().values()), None)
    return summarise(logged.number, _started(logged), logged.results(_checks_that_count(logged)), gestation)


def _resumable(db: Database, row: dict[str, Any]) -> Resumable:
    logged = Logged(db, row, daemon_runs=True)
    return Resumable(
        logged.number,
        _started(logged),
        next(reversed(logged.gestations().values()), None),
        logged.history(_checks_that_count(logged)),
        logged.samples(max(logged.count - WINDOW_SAMPLES, 0), logged.count),
        row["twins_from"],
        row["last_sample_monotonic_s"],
    )
