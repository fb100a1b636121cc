"""Each format-N.tar.xz holds a log that a release wrote, its export, and what `recordings` said of it.

Format 1 has twins, an acknowledged alarm, an open question and an alarm that waits for OK. Format 2 has results that
today's rules would give otherwise, and a review that waits for OK. Format 3 begins with three results that are
wrong, and must stay so: "met" after a late deceleration, "incomplete" after 2 s of stray rate, and "met" beside a
failed self-test. It goes on with each branch of its standing. Never make them again.
"""

import csv
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from appliance.store import database, schema
from appliance.store.logs import logs_in
from appliance.store.recall import recall
from appliance.store.schema import FORMAT
from tests.patients import Ward, another_table, logged_results, trace
from tests.rig import ctgbox, ctgbox_json

TABLES = ("samples", "evaluations", "questions", "false_signal", "gestations", "lamps", "alarms")


def unpacked(number, folder):
    with tarfile.open(Path(__file__).with_name(f"format-{number}.tar.xz")) as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(tar.extractfile(member).read())
    return folder


@pytest.fixture
def old(tmp_path):
    return unpacked(1, tmp_path)


def said_then(folder):
    return [json.loads(line) for line in (folder / "recordings.jsonl").read_text().splitlines()]


def without_words(result):
    findings = [{**each, "words": None, "onset_s": None} for each in result.get("findings", ())]
    return result | {"findings": findings} if findings else result


def assert_the_same(said, now):
    then = list(map(without_words, said))
    assert [without_words({key: new[key] for key in old}) for old, new in zip(said, now, strict=True)] == then


def summary(export):
    with (export / "summary.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    with closing(sqlite3.connect(folder / "data/ctgbox.db")) as db:
        rows = {name: db.execute(f"SELECT * FROM {name}").fetchall() for name in TABLES}
        for name, columns in {"samples": 12, "evaluations": 28, "false_signal": 4}.items():  # later ones are empty
            rows[name] = [row[:columns] for row in rows[name]]
        return db.execute("PRAGMA user_version").fetchone()[0], rows


def migrate(folder):
    database.open_for_writing(folder / "data/ctgbox.db").close()


@pytest.mark.parametrize("migrated", [False, True])
@pytest.mark.parametrize("number", [1, 2, 3])
def test_every_old_recording_keeps_the_result_that_was_logged(tmp_path, number, migrated):
    before = contents(unpacked(number, tmp_path))
    if migrated:
        migrate(tmp_path)
    assert_the_same(said_then(tmp_path), ctgbox_json("recordings", "--data-dir", tmp_path / "data"))
    assert contents(tmp_path) == (FORMAT if migrated else number, before[1])


def test_format_3_keeps_its_results_and_words_whatever_the_table_says_today(tmp_path, monkeypatch):
    unpacked(3, tmp_path)
    lines = (ctgbox("recordings", "--data-dir", tmp_path / "data").stdout, (tmp_path / "recordings.txt").read_text())
    now, then = ([re.split("; |Incomplete", line)[0] for line in each.splitlines()] for each in lines)
    assert now == then  # up to the verdict and its minute
    with another_table(monkeypatch):
        now = [result.to_json() for results in logged_results(tmp_path / "data") for result in results]
    assert now == [{key: then[key] for key in now[0]} for then in said_then(tmp_path)]
    assert [(each["verdict"], each["worst"]) for each in now[:3]] == [
        ("met", None),
        ("incomplete", "no_signal"),
        ("met", None),
    ]


@pytest.mark.parametrize("migrated", [False, True])
def test_the_alarms_of_format_1_become_findings_and_not_met_is_a_review(old, migrated):
    with closing(sqlite3.connect(old / "data/ctgbox.db", isolation_level=None)) as db:
        db.execute("INSERT INTO alarms VALUES (3, 3600, 'not_met', 1, NULL)")
    if migrated:
        migrate(old)
    found = [(each.code, each.level) for each in logged_results(old / "data")[-1][0].findings]
    assert found == [("slow_rate", "alarm"), ("not_met", "review"), ("same_woman", "act")]


def test_a_review_of_format_2_still_waits_at_the_level_that_was_logged(tmp_path):
    migrate(unpacked(2, tmp_path))
    with logs_in(tmp_path / "data") as logs:
        ward = Ward(memory=recall(logs, "boot", 0)).observe()
    assert (ward.screen.headline, ward.view.call.finding.code, ward.view.recording) == (
        "REVIEW",
        "fetus_not_heard",
        None,
    )


@pytest.mark.parametrize("number", [1, 2, 3])
def test_what_an_older_release_logged_after_a_rollback_is_listed_and_exported(tmp_path, number):
    data, export, earlier = tmp_path / "now", tmp_path / "out", unpacked(number, tmp_path / "then")
    Ward().play(trace(minutes=10)).end().log_to(data)
    shutil.copy(earlier / "data/ctgbox.db", data / (name := f"ctgbox-format-{number}.db"))
    *side, own = ctgbox_json("recordings", "--data-dir", data)
    assert_the_same([each | {"side_log": name} for each in said_then(earlier)], side)
    assert ({each["side_log"] for each in side}, own["side_log"], own["recording"]) == ({name}, None, 1)
    assert f"Recording 2 of {name}" in ctgbox("recordings", "--data-dir", data).stdout
    ctgbox("export", "--data-dir", data, export)
    assert sorted(row["side_log"] for row in summary(export)) == ["", *[name] * len(side)]
    assert (export / f"recording-00001-format-{number}/report.pdf").exists()
    assert subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=export).returncode == 0


def test_a_damaged_side_log_is_named_and_costs_no_other_recording(tmp_path):
    Ward().play(trace(minutes=1)).end().log_to(data := tmp_path / "data")
    (data / "ctgbox-format-2.db").write_bytes((data / "ctgbox.db").read_bytes()[:5000])
    listed, exported = (
        ctgbox("recordings", "--data-dir", data, code=1),
        ctgbox("export", "--data-dir", data, tmp_path / "out", code=1),
    )
    assert "Recording 1," in listed.stdout and len(summary(tmp_path / "out")) == 1
    assert all("ctgbox-format-2.db: " in each.stderr for each in (listed, exported))


@pytest.mark.parametrize("number", [1, 2, 3])
def test_an_export_on_top_of_an_older_one_fills_every_column(tmp_path, number):
    unpacked(number, tmp_path)
    for folder in ("export", "fresh"):
        ctgbox("export", "--data-dir", tmp_path / "data", tmp_path / folder)
    on_top, fresh = (
        [{**row, "headline": None, "remarks": None} for row in summary(tmp_path / folder)]
        for folder in ("export", "fresh")
    )
    assert on_top == fresh and {"alarm", ""} <= {row["worst_level"] for row in fresh}


def test_the_alarm_that_nobody_acknowledged_still_flashes(old):
    with logs_in(old / "data") as logs:
        ward = Ward(memory=recall(logs, "a later boot", 0)).observe()
    assert (ward.lamps.red, ward.view.call.number, len(ward.view.history)) == ("flashing", 3, 4)
    ward.acknowledge().log_to(old / "data")
    assert [bool(row[-1]) for row in contents(old)[1]["alarms"]] == [True, True]


@pytest.mark.parametrize(
    ("statement", "reached"), [("DROP TABLE", 1), ("user_version = 2", 1), ("SET called", 2), ("user_version = 4", 3)]
)
def test_a_power_cut_during_the_migration_loses_nothing(old, statement, reached):
    before = contents(old)
    script = f"""
import os, pathlib, sqlite_utils
from appliance.store import database, schema
real = sqlite_utils.Database.execute
def execute(self, sql, *more):
    cursor = real(self, sql, *more)
    return os._exit(9) if {statement!r} in sql else cursor
sqlite_utils.Database.execute = execute
database.open_for_writing(pathlib.Path({str(old / "data/ctgbox.db")!r}))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert contents(old) == (reached, before[1])
    migrate(old)
    assert contents(old) == (FORMAT, before[1])


def test_an_export_of_format_1_is_added_to(old):
    export = old / "export"
    first = {path.name: path.read_bytes() for path in (export / "recording-00001").iterdir()}
    header = (export / "summary.csv").read_text().splitlines()[0]
    with logs_in(old / "data") as logs:
        Ward(memory=recall(logs, "a later boot", 0)).acknowledge().play(trace(minutes=10)).end().log_to(old / "data")
    assert "already there" in ctgbox("export", "--data-dir", old / "data", export).stdout
    assert {path.name: path.read_bytes() for path in (export / "recording-00001").iterdir()} == first
    assert subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=export).returncode == 0
    lines = (export / "summary.csv").read_text().splitlines()
    assert lines[0].startswith(header) and [line[0] for line in lines[1:]] == list("43211")
    assert "Had an alarm" in (export / "index.html").read_text()
    assert [each["verdict"] for each in ctgbox_json("analyse", export / "recording-00001/trace.csv")] == ["met"] * 2


def test_a_command_and_the_box_can_migrate_one_log_at_once(tmp_path, monkeypatch):
    path, format_of = tmp_path / "ctgbox.db", schema.format_of

    def overtaken(db):
        found = format_of(db)
        monkeypatch.undo()
        database.open_for_writing(path).close()
        return found

    monkeypatch.setattr(schema, "format_of", overtaken)
    with closing(database.open_for_writing(path)) as db:
        assert (format_of(db), db.table("box").count) == (FORMAT, 1)
