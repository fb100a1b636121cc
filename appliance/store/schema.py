"""The log's tables. docs/log.md explains them.

`PRAGMA user_version` counts the migrations applied. A released migration never changes: add the next.
"""

import secrets
import sqlite3
from collections.abc import Callable
from contextlib import closing
from functools import cache, partial

from appliance.store import Database

FORMAT_1 = """
CREATE TABLE box (id TEXT NOT NULL);
CREATE TABLE recordings (
    number INTEGER PRIMARY KEY, started_at TEXT NOT NULL, clock_set INTEGER NOT NULL, options TEXT NOT NULL,
    boot_id TEXT NOT NULL, last_sample_monotonic_s REAL NOT NULL,
    samples INTEGER NOT NULL DEFAULT 0, signal_until INTEGER NOT NULL DEFAULT 0, twins INTEGER NOT NULL DEFAULT 0,
    ecg_bytes INTEGER NOT NULL DEFAULT 0, ended TEXT, exported INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX open_recordings ON recordings (number) WHERE ended IS NULL;
CREATE TABLE samples (
    recording INTEGER NOT NULL, n INTEGER NOT NULL, fhr1_bpm REAL, fhr2_bpm REAL, quality1 INTEGER, quality2 INTEGER,
    source1 INTEGER, source2 INTEGER, mhr_bpm REAL, toco REAL, replaced_bpm REAL, flags INTEGER,
    PRIMARY KEY (recording, n)
) WITHOUT ROWID;
CREATE TABLE beats (
    recording INTEGER NOT NULL, seconds REAL NOT NULL, quality REAL, interval_ms REAL, PRIMARY KEY (recording, seconds)
) WITHOUT ROWID;
CREATE TABLE ecg (recording INTEGER NOT NULL, seconds REAL NOT NULL, rate_hz REAL NOT NULL, packed BLOB NOT NULL);
CREATE INDEX ecg_by_time ON ecg (recording, seconds);
CREATE TABLE gestations (
    recording INTEGER NOT NULL, sample INTEGER NOT NULL, weeks TEXT, PRIMARY KEY (recording, sample)
);
CREATE TABLE questions (
    recording INTEGER NOT NULL, gap_start INTEGER NOT NULL, gap_end INTEGER NOT NULL,
    same_woman INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (recording, gap_start)
);
CREATE TABLE evaluations (
    recording INTEGER NOT NULL, minute INTEGER NOT NULL, fetus INTEGER NOT NULL, verdict TEXT NOT NULL,
    reasons TEXT, cautions TEXT, stv_ms REAL, ltv_ms REAL, basal_bpm REAL, baseline_mean_bpm REAL,
    accelerations INTEGER, decelerations INTEGER, high_minutes INTEGER, low_minutes INTEGER, movements INTEGER,
    signal_loss_percent REAL, large_accelerations INTEGER, lost_beats TEXT, high_ltv_bpm REAL, recent_stv_ms REAL,
    movements_per_hour REAL, weeks TEXT, twins INTEGER, channel INTEGER, maternal_channel INTEGER,
    method TEXT NOT NULL, version TEXT NOT NULL, drawing TEXT, PRIMARY KEY (recording, minute, fetus)
);
CREATE TABLE false_signal (recording INTEGER NOT NULL, fetus INTEGER NOT NULL, from_s REAL NOT NULL, spans_s TEXT);
CREATE INDEX false_signal_by_recording ON false_signal (recording);
CREATE TABLE alarms (
    recording INTEGER NOT NULL, seconds REAL NOT NULL, cause TEXT NOT NULL, fetus INTEGER NOT NULL, acknowledged_at TEXT
);
CREATE INDEX alarms_by_recording ON alarms (recording);
CREATE INDEX waiting_alarms ON alarms (recording) WHERE acknowledged_at IS NULL;
CREATE TABLE marks (
    id INTEGER PRIMARY KEY, recording INTEGER, seconds REAL, at TEXT, clock_set INTEGER, kind TEXT, text TEXT
);
CREATE INDEX marks_by_recording ON marks (recording);
CREATE TABLE lamps (
    id INTEGER PRIMARY KEY, recording INTEGER, seconds REAL, at TEXT, clock_set INTEGER, lamp TEXT, state TEXT
);
CREATE INDEX lamps_by_recording ON lamps (recording);
CREATE TABLE faults (
    id INTEGER PRIMARY KEY, recording INTEGER, seconds REAL, at TEXT, clock_set INTEGER,
    kind TEXT, words TEXT, active INTEGER
);
CREATE INDEX faults_by_recording ON faults (recording);
CREATE TABLE exports (
    id INTEGER PRIMARY KEY, at TEXT, clock_set INTEGER, destination TEXT, outcome TEXT, recordings INTEGER
)
"""
# Format 1 knew only alarms, and not when they ended.
ALARMS_AS_FINDINGS = """
SELECT recording, cause AS code, fetus, seconds AS start_s, NULL AS end_s, 0 AS in_doubt, acknowledged_at,
    CASE cause WHEN 'not_met' THEN 'review' ELSE 'alarm' END AS level
FROM alarms
"""
FORMAT_2 = f"""
ALTER TABLE recordings ADD COLUMN watched INTEGER NOT NULL DEFAULT 0;
CREATE TABLE findings (
    recording INTEGER NOT NULL, code TEXT NOT NULL, fetus INTEGER NOT NULL, start_s REAL NOT NULL, end_s REAL,
    in_doubt INTEGER NOT NULL, acknowledged_at TEXT, level TEXT NOT NULL, PRIMARY KEY (recording, code, fetus, start_s)
);
CREATE INDEX calls ON findings (recording) WHERE acknowledged_at IS NULL AND level IN ('alarm', 'review');
INSERT OR IGNORE INTO findings {ALARMS_AS_FINDINGS};
DROP TABLE alarms;
CREATE VIEW alarms AS SELECT recording, start_s AS seconds, code AS cause, fetus, acknowledged_at
    FROM findings WHERE level = 'alarm' OR code = 'not_met' ORDER BY recording, start_s
"""
FORMAT_3 = """
ALTER TABLE recordings ADD COLUMN format INTEGER;
ALTER TABLE recordings ADD COLUMN twins_from INTEGER;
ALTER TABLE findings ADD COLUMN called INTEGER NOT NULL DEFAULT 0;
ALTER TABLE findings ADD COLUMN across_gap INTEGER NOT NULL DEFAULT 0;
ALTER TABLE findings ADD COLUMN onset_s REAL;
UPDATE findings SET called = 1 WHERE level IN ('alarm', 'review');
CREATE TABLE holds (
    recording INTEGER NOT NULL, code TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL, detail TEXT NOT NULL,
    PRIMARY KEY (recording, code, start_s)
);
CREATE TABLE mixed_evaluations AS SELECT * FROM evaluations WHERE 0;
CREATE TABLE mixed_findings AS SELECT * FROM findings WHERE 0
"""
FORMAT_4 = """
ALTER TABLE samples ADD COLUMN counted_bpm REAL;
ALTER TABLE recordings ADD COLUMN damage TEXT;
ALTER TABLE evaluations ADD COLUMN failed_rules TEXT;
ALTER TABLE evaluations ADD COLUMN withheld_by TEXT;
ALTER TABLE mixed_evaluations ADD COLUMN failed_rules TEXT;
ALTER TABLE mixed_evaluations ADD COLUMN withheld_by TEXT;
ALTER TABLE false_signal ADD COLUMN dips_s TEXT;
ALTER TABLE false_signal ADD COLUMN contractions_s TEXT;
CREATE TABLE results (
    recording INTEGER NOT NULL, fetus INTEGER NOT NULL, verdict TEXT NOT NULL, running_verdict TEXT NOT NULL,
    deciding_minute INTEGER, first_met_minute INTEGER, met_from_minute INTEGER, unconfirmed_from_s REAL,
    findings TEXT NOT NULL, PRIMARY KEY (recording, fetus)
)
"""
EVENT_TABLES = ("marks", "lamps", "faults")
RECORDING_TABLES = (
    *("samples", "beats", "ecg", "gestations", "questions", "evaluations", "false_signal", "findings"),
    *("holds", "mixed_evaluations", "mixed_findings", "results"),
    *EVENT_TABLES,
)


def _create(db: Database) -> None:
    _run(FORMAT_1, db)
    db.table("box").insert({"id": secrets.token_hex(4)})


def _run(statements: str, db: Database) -> None:
    for statement in statements.split(";"):
        db.execute(statement)


MIGRATIONS: tuple[Callable[[Database], None], ...] = (
    _create,
    *(partial(_run, statements) for statements in (FORMAT_2, FORMAT_3, FORMAT_4)),
)
FORMAT = len(MIGRATIONS)


def format_of(db: Database) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


@cache
def tables_of(log_format: int) -> tuple[str, ...]:
    """As they should be. A damaged log may have lost the names of some."""
    with closing(Database(sqlite3.connect(":memory:", isolation_level=None), execute_plugins=False)) as db:
        for migration in MIGRATIONS[:log_format]:
            migration(db)
        return tuple(db.table_names())


def migrate(db: Database) -> None:
    while format_of(db) < FORMAT:
        db.execute("BEGIN IMMEDIATE")  # a command may be migrating the same log
        with db.conn:
            if (done := format_of(db)) < FORMAT:
                MIGRATIONS[done](db)
                db.execute(f"PRAGMA user_version = {done + 1}")
