"""Reads one recording back from the log. What is lost is left out, and noted in its `damage`."""

import json
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from appliance.arrays import spans
from appliance.assessor.history import Extent, History
from appliance.assessor.results import Result, results_of
from appliance.assessor.standing import Outcome, bears_on_standing
from appliance.bedside.records import BLIND_BROKEN
from appliance.dawes_redman.evaluation import Drawing
from appliance.dawes_redman.terms import Verdict
from appliance.ecg.raw import RawEcg, unpack
from appliance.findings.finding import Finding
from appliance.findings.table import FORMAT_3_TABLE, TABLE
from appliance.store.damage import BEARS_ON_RESULT, Damage
from appliance.store.earlier.format_3 import outcome_in_format_3
from appliance.store.earlier.formats_1_and_2 import outcome_before_format_3
from appliance.store.log_file import LogFile, Row
from appliance.store.results import listed_findings, logged_outcome
from appliance.store.rows import (
    check_from,
    drawing_from,
    finding_from,
    finding_row_of_alarm,
    logged_row,
    options_from,
    revision_from,
    samples_from,
)
from appliance.store.schema import FORMAT
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples
from appliance.watch.gaps import Gap

PART_SAMPLES = 20 * SAMPLES_PER_MINUTE
SPOILED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, zlib.error)  # what a bad cell raises
Read = TypeVar("Read")


def local_time(started_at: str | None) -> str | None:
    """As the screen gave it. A card's clock is set to local time, whatever offset it is logged with."""
    return started_at[: len("2000-01-01T00:00:00")] if started_at else None


class Logged:
    """Without a running daemon, one that was never closed has ended all the same."""

    def __init__(
        self, log: LogFile, number: int, *, daemon_runs: bool = False, side_log: str = "", is_renumbered: bool = False
    ) -> None:
        self._log, self.number, self.damage = log, number, Damage()
        self.side_log = side_log  # the name of its file, unless that is the log in use
        self.is_renumbered = is_renumbered  # its log numbers its recordings from 1 again
        self.row = row = self._own_row()
        self.count = int(row["samples"])
        self.started_at: str = row["started_at"]  # empty if it is lost
        self.clock_set = bool(row["clock_set"])
        self.ended: str | None = row["ended"] or (None if daemon_runs else "interrupted")
        self.options = self._cell("recordings", row, "options", options_from) or Options()
        self.extent = Extent(self.count / RATE_HZ, row["signal_until"] / RATE_HZ, bool(row["twins"]), bool(self.ended))
        self.lost_earlier = self._cell("recordings", row, "damage", lambda text: set(json.loads(text or "[]"))) or set()
        self.damage.parts |= self.lost_earlier
        self._format: int = row.get("format") or 2  # formats 1 and 2 did not note it
        self._table = FORMAT_3_TABLE if self._format <= 3 else TABLE
        self._watched = bool(row.get("watched")) and not self.options.as_published

    @property
    def name(self) -> str:
        return f"Recording {self.number}" + f" of {self.side_log}" * self.is_renumbered

    @property
    def is_unblinded(self) -> bool:
        return self.options.silent and any(row["kind"] == BLIND_BROKEN for row in self.rows("marks"))

    @property
    def damage_line(self) -> str:
        return f"{self._log.path}: recording {self.number} has lost {', '.join(self.damage.names)}"

    def rows(self, table: str) -> Iterator[Row]:
        is_alarms = table == "findings" and self._log.format == 1
        for row in self._log.rows("alarms" if is_alarms else table, self.number):
            if row is None:
                self.damage.parts.add(table)
            else:
                yield finding_row_of_alarm(row) if is_alarms else row

    def samples(self, first: int, end: int) -> Samples:
        rows, is_damaged = self._log.samples(self.number, first, end)
        samples, is_missing = samples_from(rows, first, end)
        if is_damaged or "samples" in self.lost_earlier:
            self.damage.gaps |= {(first + a, first + b) for a, b in spans(is_missing[: max(self.count - first, 0)])}
            self.damage.parts |= {"samples"} if self.damage.gaps else set()
        return samples

    def sample_parts(self) -> Iterator[Samples]:
        for first in range(0, self.count, PART_SAMPLES):
            yield self.samples(first, min(first + PART_SAMPLES, self.count))

    def gestations(self) -> dict[int, Gestation | None]:
        changes = self._read(
            "gestations", lambda row: (row["sample"], Gestation.parse(row["weeks"]) if row["weeks"] else None)
        )
        return {sample: weeks for sample, weeks in sorted(changes, key=lambda each: each[0]) if sample <= self.count}

    def last_gestation(self) -> Gestation | None:
        return next(reversed(self.gestations().values()), None)

    def open_questions(self) -> list[Gap]:
        gaps = [Gap(row["gap_start"], row["gap_end"]) for row in self.rows("questions") if not row["same_woman"]]
        return sorted(gaps, key=lambda gap: gap.start)

    def ecg(self) -> Iterator[RawEcg]:
        def piece(row: Row) -> RawEcg:
            if not (len(unpack(row["packed"])) and row["rate_hz"] > 0):
                raise ValueError("an empty piece")
            return RawEcg(row["seconds"], row["rate_hz"], row["packed"])

        return self._read("ecg", piece)

    def history(self, *, is_trimmed: bool = False) -> History:
        """A trimmed one has only the checks that bear on the standing."""
        history, first_minute = self.calls(), None
        for check in self._read(
            "evaluations",
            lambda row: check_from(row, self._cell("evaluations", row, "drawing", drawing_from) or Drawing()),
        ):
            first_minute = min(first_minute or check.minute, check.minute)
            if not is_trimmed or bears_on_standing(check.minute, first_minute, self.extent.seconds):
                history.checks.append(check)
        history.checks.sort(key=lambda check: (check.minute, check.fetus))
        holds = [row for row in self.rows("holds") if row["start_s"] <= self.extent.seconds and self._format >= 3]
        for row in sorted(holds, key=lambda row: (row["start_s"], row["code"])):
            known = logged_row(row["code"], self._table)
            hold = Finding(row["code"], None, row["start_s"], row["end_s"], detail=row["detail"], logged_row=known)
            history.holds[hold.key] = hold
        return history

    def calls(self) -> History:
        """With its findings and questions alone."""
        history = History(self.options, self.extent, questions=self.open_questions())
        for row in sorted(self.rows("findings"), key=lambda row: (row["start_s"], row["code"], row["fetus"])):
            history.add([finding := finding_from(row, self._table)])
            if row.get("called", finding.row.is_grave):  # before format 3, every alarm and review called
                history.called.add(finding.key)
            if row["acknowledged_at"] or self.ended == "another_woman":  # no split is taken while a call waits
                history.acknowledged.add(finding.key)
        return history

    def results(self, *, is_trimmed: bool = False) -> list[Result]:
        revisions = () if is_trimmed else self._read("false_signal", revision_from)
        return results_of(self.history(is_trimmed=is_trimmed), revisions, self._judge())

    def survey(self) -> Iterator[None]:
        """Reads all of it, a part at each step, so that its damage is known. It keeps little, however long that is."""
        self.results(is_trimmed=True)
        self.gestations()
        deque(self._read("false_signal", revision_from), 0)
        yield
        for _ in self.sample_parts():
            yield
        deque(chain(self.rows("marks"), self.rows("beats")), 0)  # with no pause, which would hold the log at one moment
        yield from (None for _ in self.ecg())

    def find_damage(self) -> Damage:
        deque(self.survey(), 0)
        return self.damage

    def to_json(self, result: Result, box: str) -> dict[str, Any]:
        gaps_s = [[each.start / RATE_HZ, each.end / RATE_HZ] for each in self.open_questions()]
        about = {"started_at": self.started_at or None, "clock_set": self.clock_set, "ended": self.ended}
        return {
            "recording": self.number,
            **about,
            "unconfirmed_gaps_s": gaps_s,
            **result.to_json(),
            "side_log": self.side_log or None,
            "box": (self._log.box_id() if self.is_renumbered else None) or box,
            "damage": self.damage.names,
            "started_local": local_time(self.started_at),
            "silent": self.options.silent,
            "blind_broken": self.is_unblinded,
        }

    def _judge(self) -> Callable[[History, int], Outcome]:
        """Today's standing never judges a stored recording: its result stands in a woman's notes."""
        if self._format > 3:
            written = dict(self._read("results", self._result))
            return partial(logged_outcome, written, is_damaged=bool(self.damage.parts & {"results", "recordings"}))
        judge = outcome_in_format_3 if self._format == 3 else partial(outcome_before_format_3, watched=self._watched)
        if not self.damage.parts & BEARS_ON_RESULT:
            return judge
        lost: Row = {"verdict": Verdict.INCOMPLETE, "deciding": None, "first_met_minute": None, "is_lost": True}
        return lambda history, fetus: replace(judge(history, fetus), **lost)

    def _result(self, row: Row) -> tuple[int, Row]:
        verdicts = {name: Verdict(row[name]) for name in ("verdict", "running_verdict")}
        return row["fetus"], row | verdicts | {"findings": self._cell("results", row, "findings", listed_findings)}

    def _own_row(self) -> Row:
        """In place of one that is lost, what the other tables tell."""
        row = self._log.row("recordings", self.number)
        try:
            if row and (row["samples"] or options_from(row["options"])):
                datetime.fromisoformat(row["started_at"] or "2000-01-01")
                return row
        except SPOILED:
            pass
        self.damage.parts.add("recordings")
        count = self._log.sample_count(self.number)
        twins = any(each["fetus"] == 2 for table in ("results", "evaluations") for each in self.rows(table))
        unknown = {"started_at": "", "clock_set": 0, "options": "{}", "boot_id": "", "last_sample_monotonic_s": 0.0}
        length = {"samples": count, "signal_until": count, "twins": twins}
        return {"number": self.number, **unknown, **length, "ended": "unknown", "format": FORMAT}

    def _read(self, table: str, read: Callable[[Row], Read]) -> Iterator[Read]:
        for row in self.rows(table):
            try:
                value = read(row)
            except SPOILED:
                self.damage.parts.add(table)
            else:
                yield value

    def _cell(self, table: str, row: Row, column: str, read: Callable[[Any], Read]) -> Read | None:
        try:
            return read(row.get(column))
        except SPOILED:
            self.damage.parts.add(f"{table}.{column}")
            return None
