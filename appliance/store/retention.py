"""Keeps the log within its budget: raw ECG goes first, then exported recordings, then the oldest of all."""

from dataclasses import dataclass

from appliance.assessor.assessor import WINDOW_SAMPLES
from appliance.config import StorageSettings
from appliance.store import Database
from appliance.store.schema import EVENT_TABLES, RECORDING_TABLES
from appliance.trace.samples import RATE_HZ

WARNING_SHARE = 0.8
ECG_ROWS_AT_ONCE = 300
STEPS_AT_ONCE = 20  # so that commits are not kept waiting
MAX_EVENT_ROWS = 200_000


@dataclass(frozen=True)
class Usage:
    share: float = 0.0
    export_soon: bool = False
    over_budget: bool = False


def trim(db: Database, settings: StorageSettings) -> Usage:
    """Writes nothing while the log is within its budget."""
    budget_bytes, ecg_budget_bytes = settings.max_megabytes * 10**6, settings.ecg_megabytes * 10**6
    for _ in range(STEPS_AT_ONCE):
        ecg_bytes, used_bytes = _one(db, "SELECT total(ecg_bytes) FROM recordings"), _used_bytes(db)
        over_budget = ecg_bytes > ecg_budget_bytes or used_bytes > budget_bytes
        if not over_budget:
            break
        with db.atomic():
            over_budget = _drop_ecg(db) if ecg_bytes else _drop_recording(db) or _thin_newest(db)
        if not over_budget:
            break
    for table in (*EVENT_TABLES, "exports"):
        if _one(db, f"SELECT (SELECT max(id) FROM {table}) - (SELECT min(id) FROM {table})") > MAX_EVENT_ROWS:
            db.execute(f"DELETE FROM {table} WHERE id < (SELECT min(id) FROM {table}) + 1000")
    all_samples, unexported = db.execute(
        "SELECT total(samples), total(samples * NOT exported) FROM recordings"
    ).fetchone()
    # Rows of ECG fill their pages to about three quarters.
    unexported_bytes = (used_bytes - ecg_bytes * 4 / 3) * unexported / max(all_samples, 1)
    return Usage(used_bytes / budget_bytes, unexported_bytes > WARNING_SHARE * budget_bytes, over_budget)


def _one(db: Database, query: str) -> int:
    row = db.execute(query).fetchone()
    return int(row[0] or 0) if row else 0


def _used_bytes(db: Database) -> int:
    return (_one(db, "PRAGMA page_count") - _one(db, "PRAGMA freelist_count")) * _one(db, "PRAGMA page_size")


def _drop_ecg(db: Database) -> bool:
    number = _one(db, "SELECT min(number) FROM recordings WHERE ecg_bytes > 0")
    oldest = "SELECT rowid, length(packed) FROM ecg WHERE recording = ? ORDER BY seconds LIMIT ?"
    rows = db.execute(oldest, [number, ECG_ROWS_AT_ONCE]).fetchall()
    db.conn.executemany("DELETE FROM ecg WHERE rowid = ?", [row[:1] for row in rows])
    left = "max(ecg_bytes - ?, 0) * ?"
    db.execute(
        f"UPDATE recordings SET ecg_bytes = {left} WHERE number = ?", [sum(row[1] for row in rows), bool(rows), number]
    )
    return True


def _drop_recording(db: Database) -> bool:
    """The newest always stays, so that numbers are never used twice."""
    older = "SELECT number FROM recordings WHERE number < (SELECT max(number) FROM recordings)"
    if number := _one(db, f"{older} ORDER BY exported DESC, number LIMIT 1"):
        for table in RECORDING_TABLES:
            db.execute(f"DELETE FROM {table} WHERE recording = ?", [number])
        db.execute("DELETE FROM recordings WHERE number = ?", [number])
    return bool(number)


def _thin_newest(db: Database) -> bool:
    """One recording fills the budget alone: it keeps its test and its last hour, and loses the oldest between."""
    first = _one(db, f"SELECT min(n) FROM samples WHERE n >= {WINDOW_SAMPLES}")
    end = min(first + WINDOW_SAMPLES, _one(db, "SELECT max(samples) FROM recordings") - WINDOW_SAMPLES)
    if not 0 < first < end:
        return False
    for table, sample in (
        ("samples", "n"),
        ("beats", f"seconds * {RATE_HZ}"),
        ("false_signal", f"from_s * {RATE_HZ}"),
        ("evaluations", f"minute * 60 * {RATE_HZ} - 1"),
    ):
        db.execute(f"DELETE FROM {table} WHERE {sample} >= ? AND {sample} < ?", [WINDOW_SAMPLES, end])
    return True
