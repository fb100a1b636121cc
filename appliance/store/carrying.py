"""Begins a new log with what the box still needs of one that was set aside.

That is the latest recordings, and any with a call that waits. The others stay where they are, and are read from there.
"""

from collections.abc import Iterable

from appliance.bedside.summary import KEPT_RECORDINGS
from appliance.store import Database
from appliance.store.log_file import LogFile, Row
from appliance.store.logs import Logs
from appliance.store.reader import PART_SAMPLES, Logged
from appliance.store.recall import calls_in
from appliance.store.rows import to_text
from appliance.store.schema import RECORDING_TABLES


def carry_over(logs: Logs, latest: LogFile, db: Database) -> None:
    numbers = {*latest.numbers()[-KEPT_RECORDINGS - 1 :], *(call.number for call in calls_in(logs, latest))}
    for number in sorted(numbers):
        old = logs.best_copy(number, latest)
        logged = Logged(old, number)
        for table in RECORDING_TABLES:
            if table != "samples":
                _insert(db, table, logged.rows(table))
        for first in range(0, logged.count, PART_SAMPLES):
            rows, _ = old.samples(number, first, min(first + PART_SAMPLES, logged.count))
            db.conn.executemany(f"REPLACE INTO samples VALUES (?{', ?' * 12})", rows.tolist())
        row = logged.row | {
            "options": logged.row["options"] or "",
            "damage": to_text(sorted(logged.find_damage().parts)),
        }
        _insert(db, "recordings", [row])
        if old.format < 3:  # as the migration does
            db.execute("UPDATE findings SET called = level IN ('alarm', 'review') WHERE recording = ?", [number])


def _insert(db: Database, table: str, rows: Iterable[Row]) -> None:
    for row in rows:
        db.conn.execute(f"INSERT OR IGNORE INTO {table} ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)
