"""Reads recordings back from the log."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from appliance.assessor.assessor import WINDOW_SAMPLES
from appliance.assessor.history import Extent, History
from appliance.assessor.results import Result, results_of
from appliance.assessor.standing import Outcome, bears_on_standing
from appliance.ecg.raw import RawEcg
from appliance.errors import InputError
from appliance.findings.finding import Finding
from appliance.findings.table import FORMAT_3_TABLE, TABLE
from appliance.store import Database
from appliance.store.database import CorruptLog, reading_file, side_logs
from appliance.store.earlier.format_3 import outcome_in_format_3
from appliance.store.earlier.formats_1_and_2 import outcome_before_format_3
from appliance.store.results import logged_outcome
from appliance.store.rows import check_from, finding_from, logged_row, revision_from, samples_from
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.gaps import Gap


class Logged:
    """One recording. Without a running daemon, one that was never closed has ended all the same."""

    def __init__(self, db: Database, row: dict[str, Any], *, daemon_runs: bool = False, side_log: str = "") -> None:
        self._db = db
        self.side_log = side_log  # the name of its file, unless that is the main log
        self.number: int = row["number"]
        self.count: int = row["samples"]
        self.started_at: str = row["started_at"]
        self.clock_set = bool(row["clock_set"])
        self.ended: str | None = row["ended"] or (None if daemon_runs else "interrupted")
        written = json.loads(row["options"])
        self.options = Options(**{each.name: written[each.name] for each in fields(Options) if each.name in written})
        self.extent = Extent(self.count / RATE_HZ, row["signal_until"] / RATE_HZ, bool(row["twins"]), bool(self.ended))
        self._format: int = row.get("format") or 2  # formats 1 and 2 did not note it
        self._table = FORMAT_3_TABLE if self._format <= 3 else TABLE
        self._watched = bool(row.get("watched")) and not self.options.as_published

    @property
    def name(self) -> str:
        """Each log numbers its recordings from 1."""
        return f"Recording {self.number}" + (f" of {self.side_log}" if self.side_log else "")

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

    def gestations(self) -> dict[int, Gestation | None]:
        rows = self.rows("gestations", "sample", f"sample <= {self.count}")
        return {row["sample"]: Gestation.parse(row["weeks"]) if row["weeks"] else None for row in rows}

    def open_questions(self) -> list[Gap]:
        return [Gap(row["gap_start"], row["gap_end"]) for row in self.rows("questions", "gap_start", "NOT same_woman")]

    def ecg(self) -> Iterator[RawEcg]:
        return (RawEcg(row["seconds"], row["rate_hz"], row["packed"]) for row in self.rows("ecg", "seconds"))

    def history(self, *, is_trimmed: bool = False) -> History:
        """A trimmed one has only the checks that bear on the standing."""
        history = self.calls()
        first_minute = None
        for row in self.rows("evaluations", "minute, fetus"):
            first_minute = first_minute or row["minute"]
            if not is_trimmed or bears_on_standing(row["minute"], first_minute, self.extent.seconds):
                history.checks.append(check_from(row))
        for row in self.rows("holds", "start_s", f"start_s <= {self.extent.seconds}") if self._format >= 3 else ():
            known = logged_row(row["code"], self._table)
            hold = Finding(row["code"], None, row["start_s"], row["end_s"], detail=row["detail"], logged_row=known)
            history.holds[hold.key] = hold
        return history

    def calls(self) -> History:
        """With its findings and questions alone."""
        history = History(self.options, self.extent, questions=self.open_questions())
        for row in self.rows("findings", "start_s"):
            history.add([finding := finding_from(row, self._table)])
            if row.get("called", finding.row.is_grave):  # before format 3, every alarm and review called
                history.called.add(finding.key)
            if row["acknowledged_at"] or self.ended == "another_woman":  # no split is taken while a call waits
                history.acknowledged.add(finding.key)
        return history

    def results(self, *, is_trimmed: bool = False) -> list[Result]:
        revisions = () if is_trimmed else map(revision_from, self.rows("false_signal", "rowid"))
        return results_of(self.history(is_trimmed=is_trimmed), revisions, self._judge())

    def _judge(self) -> Callable[[History, int], Outcome]:
        """Today's standing never judges a stored recording: its result stands in a woman's notes."""
        if self._format < 3:
            return partial(outcome_before_format_3, watched=self._watched)
        if self._format == 3:
            return outcome_in_format_3
        return partial(logged_outcome, {row["fetus"]: row for row in self.rows("results", "fetus")})

    def to_json(self, result: Result) -> dict[str, Any]:
        gaps_s = [[each.start / RATE_HZ, each.end / RATE_HZ] for each in self.open_questions()]
        about = {"started_at": self.started_at, "clock_set": self.clock_set, "ended": self.ended}
        return {
            "recording": self.number,
            **about,
            "unconfirmed_gaps_s": gaps_s,
            **result.to_json(),
            "side_log": self.side_log or None,
            "box": box_id(self._db),
        }


def box_id(db: Database) -> str:
    return str(db.execute("SELECT id FROM box").fetchone()[0])


def every_recording(
    data_dir: Path, db: Database | None, unreadable: list[str], *, daemon_runs: bool
) -> Iterator[Logged]:
    """Those that other releases left beside the log that is in use, and then its own.

    A damaged side log must not cost the others, so its complaint is added to `unreadable`.
    """
    for path in side_logs(data_dir):
        try:
            with reading_file(path) as side:
                if side and side.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                    raise CorruptLog("it fails SQLite's check")
                yield from recordings(side, side_log=path.name) if side else ()
        except InputError as error:
            unreadable.append(str(error))
    yield from recordings(db, daemon_runs=daemon_runs) if db else ()


def recordings(db: Database, *, daemon_runs: bool = False, side_log: str = "") -> Iterator[Logged]:
    """Oldest first. Each is read in a transaction of its own: whole, yet without holding up checkpoints."""
    number = 0
    while True:
        db.conn.execute("BEGIN")
        try:
            row = next(db.query("SELECT * FROM recordings WHERE number > ? ORDER BY number LIMIT 1", [number]), None)
            if row is None:
                return
            number = row["number"]
            yield Logged(db, row, daemon_runs=daemon_runs, side_log=side_log)
        finally:
            with suppress(sqlite3.ProgrammingError):  # the caller has stopped early and closed the log
                db.conn.rollback()
