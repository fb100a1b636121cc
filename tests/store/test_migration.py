"""format-1.tar.xz holds a log that the first release wrote, its export, and what `recordings` said of it.

It has twins, an acknowledged alarm, an open question and an alarm that waits for OK. Never make it again.
"""

import json
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from appliance.store import database
from appliance.store.recall import recall
from tests.patients import Ward, trace
from tests.rig import ctgbox, ctgbox_json

TABLES = ("samples", "evaluations", "questions", "false_signal", "gestations", "lamps", "alarms")


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(tar.extractfile(member).read())
    return tmp_path


def contents(folder):
    with closing(sqlite3.connect(folder / "data/ctgbox.db")) as db:
        rows = {name: db.execute(f"SELECT * FROM {name}").fetchall() for name in TABLES}
        return db.execute("PRAGMA user_version").fetchone()[0], rows


def migrate(folder):
    database.open_for_writing(folder / "data/ctgbox.db").close()


@pytest.mark.parametrize("migrated", [False, True])
def test_every_old_recording_keeps_the_result_that_was_logged(old, migrated):
    before = contents(old)
    if migrated:
        migrate(old)
    said = [json.loads(line) for line in (old / "recordings.jsonl").read_text().splitlines()]
    now = ctgbox_json("recordings", "--data-dir", old / "data")
    assert [{key: new[key] for key in then} for then, new in zip(said, now, strict=True)] == said
    assert [finding["code"] for finding in now[-1]["findings"]] == ["slow_rate", "same_woman"]
    assert contents(old) == (1 + migrated, before[1])


def test_the_alarm_that_nobody_acknowledged_still_flashes(old):
    with database.reading(old / "data") as db:
        ward = Ward(memory=recall(db, "a later boot", 0)).observe()
    assert (ward.lamps.red, ward.view.call.number, len(ward.view.history)) == ("flashing", 3, 4)
    ward.acknowledge().log_to(old / "data")
    assert [bool(row[-1]) for row in contents(old)[1]["alarms"]] == [True, True]


@pytest.mark.parametrize("statement", ["CREATE TABLE findings", "DROP TABLE", "CREATE VIEW", "user_version = 2"])
def test_a_power_cut_during_the_migration_loses_nothing(old, statement):
    before = contents(old)
    script = f"""
import os, pathlib, sqlite_utils
from appliance.store import database
real = sqlite_utils.Database.execute
def execute(self, sql, *more):
    cursor = real(self, sql, *more)
    return os._exit(9) if {statement!r} in sql else cursor
sqlite_utils.Database.execute = execute
database.open_for_writing(pathlib.Path({str(old / "data/ctgbox.db")!r}))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert contents(old) == before
    migrate(old)
    assert contents(old) == (2, before[1])


def test_an_export_of_format_1_is_added_to(old):
    export = old / "export"
    first = {path.name: path.read_bytes() for path in (export / "recording-00001").iterdir()}
    header = (export / "summary.csv").read_text().splitlines()[0]
    with database.reading(old / "data") as db:
        Ward(memory=recall(db, "a later boot", 0)).acknowledge().play(trace(minutes=10)).end().log_to(old / "data")
    assert "already there" in ctgbox("export", "--data-dir", old / "data", export).stdout
    assert {path.name: path.read_bytes() for path in (export / "recording-00001").iterdir()} == first
    assert subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=export).returncode == 0
    lines = (export / "summary.csv").read_text().splitlines()
    assert lines[0].startswith(header) and [line[0] for line in lines[1:]] == list("43211")
    assert "Had an alarm" in (export / "index.html").read_text()
    assert [each["verdict"] for each in ctgbox_json("analyse", export / "recording-00001/trace.csv")] == ["met"] * 2
