"""Reads recordings back from the log."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from appliance.assessor.assessor import WINDOW_SAMPLES
from appliance.assessor.outputs import FalseSignal, Output
from appliance.assessor.results import Extent, Result, gather
from appliance.dawes_redman.evaluation import Evaluation
from appliance.ecg.raw import RawEcg
from appliance.findings.finding import Finding
from appliance.store import Database
from appliance.store.rows import evaluation_from, finding_from, frozen, samples_from
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.gaps import Gap


class Logged:
    """One recording. Without a running daemon, one that was never closed has ended all the same."""

    def __init__(self, db: Database, row: dict[str, Any], *, daemon_runs: bool = False) -> None:
        self._db = db
        self.number: int = row["number"]
        self.count: int = row["samples"]
        self.started_at: str = row["started_at"]
        self.clock_set = bool(row["clock_set"])
        self.ended: str | None = row["ended"] or (None if daemon_runs else "interrupted")
        self.options = Options(**json.loads(row["options"]))
        self.extent = Extent(
            self.count / RATE_HZ,
            row["signal_until"] / RATE_HZ,
            bool(row["twins"]),
            bool(self.ended),
            as_published=self.options.as_published,
            watched=bool(row.get("watched")) and not self.options.as_published,
        )

    def rows(self, table: str, order: str, where: str = "1") -> Iterator[dict[str, Any]]:
        return self._db.query(
            f"SELECT * FROM {table} WHERE recording = ? AND ({where}) ORDER BY {order}", [self.number]
        )

    def samples(self, first: int, end: int) -> Samples:
        query = "SELECT * FROM samples WHERE recording = ? AND n >= ? AND n < ?"
        return samples_from(self._db.execute(query, [self.number, first, end]).fetchall(), first, end)

    def sample_parts(self) -> Iterator[Samples]:
        for first in range(0, self.count, WINDOW_SAMPLES):
            yield self.samples(first, min(first + WINDOW_SAMPLES, self.count))

    def evaluations(self, where: str = "1") -> list[Evaluation]:
        return [evaluation_from(row) for row in self.rows("evaluations", "minute, fetus", where)]

    def findings(self) -> list[Finding]:
        return [finding_from(row) for row in self.rows("findings", "start_s")]

    def gestations(self) -> dict[int, Gestation | None]:
        rows = self.rows("gestations", "sample")
        return {row["sample"]: Gestation.parse(row["weeks"]) if row["weeks"] else None for row in rows}

    def open_questions(self) -> list[Gap]:
        return [Gap(row["gap_start"], row["gap_end"]) for row in self.rows("questions", "gap_start", "NOT same_woman")]

    def ecg(self) -> Iterator[RawEcg]:
        return (RawEcg(row["seconds"], row["rate_hz"], row["packed"]) for row in self.rows("ecg", "seconds"))

    def results(self) -> list[Result]:
        outputs: list[Output] = [*self.evaluations(), *self.findings()]
        for row in self.rows("false_signal", "rowid"):
            outputs.append(FalseSignal(row["fetus"], row["from_s"], frozen(json.loads(row["spans_s"]))))
        return gather(outputs, self.extent, self.open_questions())

    def to_json(self, result: Result) -> dict[str, Any]:
        gaps_s = [[each.start / RATE_HZ, each.end / RATE_HZ] for each in self.open_questions()]
        about = {"started_at": self.started_at, "clock_set": self.clock_set, "ended": self.ended}
        return {"recording": self.number, **about, "unconfirmed_gaps_s": gaps_s, **result.to_json()}


def box_id(db: Database) -> str:
    return str(db.execute("SELECT id FROM box").fetchone()[0])


def recordings(db: Database, *, daemon_runs: bool = False) -> Iterator[Logged]:
    """Oldest first. Each is read in a transaction of its own: whole, yet without holding up checkpoints."""
    number = 0
    while True:
        db.conn.execute("BEGIN")
        try:
            row = next(db.query("SELECT * FROM recordings WHERE number > ? ORDER BY number LIMIT 1", [number]), None)
            if row is None:
                return
            number = row["number"]
            yield Logged(db, row, daemon_runs=daemon_runs)
        finally:
            with suppress(sqlite3.ProgrammingError):  # the caller has stopped early and closed the log
                db.conn.rollback()
