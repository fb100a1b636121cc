"""Damage costs only the rows that it touched. CTGBOX_PAGES is how many places each kind is tried in."""

import csv
import json
import os
import random
import shutil
import sqlite3
import subprocess
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from appliance.ecg.rate import TimedBeat
from appliance.ecg.raw import RawEcg, pack
from appliance.files.signal.ctg import read_ctg
from appliance.links.feed import Feed
from appliance.store import database
from appliance.store import recall as recall_module
from appliance.store.logs import logs_in
from appliance.store.patrol import Patrol
from appliance.store.recall import recall
from appliance.store.seeking import reachable_keys
from tests.patients import Ward, silence, slide, trace
from tests.rig import ctgbox, page_texts, small_disk, stop, wire_bytes
from tests.store.test_migration import unpacked

pytestmark = pytest.mark.sweep

PAGE = 4096
PLACES = int(os.environ.get("CTGBOX_PAGES", "2"))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Four women: met; with raw ECG; met; and an alarm that nobody has answered."""
    folder, ward = tmp_path_factory.mktemp("sound"), Ward()
    ward.play(trace(minutes=10.5), step=20).end()
    for second in trace(minutes=2, seed=2).reshape(-1, 4):
        ecg = RawEcg(0, 250, pack(np.random.default_rng(len(ward.bedside._records)).normal(0, 9, 250)))
        ward.bedside.take(Feed(second, (TimedBeat(0.1, 1, 430), TimedBeat(0.55, 1, 450)), (ecg,)))
    ward.end().play(trace(minutes=10.5, seed=3), step=20).end().play(slide(trace(minutes=4, seed=4), 65, 1), step=20)
    ward.bedside.stop()
    ward.observe().log_to(folder)
    return folder


@pytest.fixture(scope="module")
def truth(sound):
    with logs_in(sound) as logs:
        return {each.number: (each.samples(0, each.count), each.results()[0].verdict) for each in logs.recordings()}


@pytest.fixture
def card(sound, rig):
    return shutil.copytree(sound, rig.data_dir)


def change(card, statement):
    with closing(sqlite3.connect(card / "ctgbox.db")) as db, db:
        db.execute(statement)


def write_page(card, page, content):
    with (card / "ctgbox.db").open("r+b") as file:
        file.seek(page * PAGE)
        file.write(content)


def read_page(card, page):
    return (card / "ctgbox.db").read_bytes()[page * PAGE :][:PAGE]


def page_of_samples(card, number):
    """Found by trying, so that the test need not know SQLite's format."""
    for page in reversed(range((card / "ctgbox.db").stat().st_size // PAGE)):
        content = read_page(card, page)
        write_page(card, page, bytes(PAGE))
        with logs_in(card) as logs:
            lost = [
                len(rows) for each in logs.recordings() for rows in [each.samples(0, each.count)] if each.damage.gaps
            ]
            is_it = len(lost) == 1 and logs.in_use.samples(number, 200, 2000)[0].shape[0] in range(1600, 1750)
        write_page(card, page, content)
        if is_it:
            return page
    raise AssertionError


@pytest.fixture(scope="module")
def pages(sound, tmp_path_factory):
    copy = shutil.copytree(sound, tmp_path_factory.mktemp("pages") / "data")
    return {number: page_of_samples(copy, number) for number in (1, 3)}


def started(card):
    with logs_in(card) as logs:
        return Ward(None, recall(logs, "another boot", 0)).observe()


def listed(card, code=1):
    lines = ctgbox("recordings", "--json", "--data-dir", card, code=code).stdout.splitlines()
    return {each["recording"]: each for each in map(json.loads, lines)}


def export(card, code=1):
    said = ctgbox("export", "--data-dir", card, out := card.parent / "out", code=code).stderr
    assert subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=out).returncode == 0
    return out, said


def doctor(card):
    lines = ctgbox("doctor", "--json", "--data-dir", card).stdout.splitlines()
    return [each["words"] for each in map(json.loads, lines) if each["check"] == "database"]


def exported_share(out, number, truth):
    """Of its samples, of which none may be wrong."""
    path, true = out / f"recording-{number:05}/trace.csv", truth[number][0]
    rows = list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []
    found = np.array([[float(row[name] or 0) for name in ("fhr_bpm", "mhr_bpm", "toco")] for row in rows]).reshape(
        -1, 3
    )
    wanted = np.column_stack((true["fhr_bpm"][:, 0], true["mhr_bpm"], true["toco"]))[: len(found)]
    is_there = found.any(axis=1)
    assert np.allclose(found[is_there], wanted[is_there], atol=0.01)
    return (is_there.sum() + (~wanted.any(axis=1)).sum()) / len(true)


@pytest.mark.parametrize("is_misplaced", [False, True])
def test_a_bad_page_is_a_gap_in_one_recording_and_is_named(card, pages, truth, is_misplaced):
    write_page(card, pages[3], read_page(card, pages[1]) if is_misplaced else bytes(PAGE))
    out, said = export(card)
    shares = [exported_share(out, number, truth) for number in truth]
    assert shares[:2] == [1, 1] and 0.93 < shares[2] < 0.98 and shares[3] == 1
    report = " ".join(page_texts(out / "recording-00003/report.pdf")[0].split())
    assert "Criteria met at 10" in report and "DAMAGED" in report
    for text in (said, report, (out / "index.html").read_text(), " ".join(doctor(card))):
        assert "s of trace from" in text
    assert "recording 3 has lost" in said and (out / "ctgbox.db").read_bytes() == (card / "ctgbox.db").read_bytes()
    assert [each["damage"] != [] for each in listed(card).values()] == [False, False, True, False]


def test_an_export_never_leaves_less_than_there_was(card, pages, truth):
    out, _ = export(card, code=0)
    copy = (out / "ctgbox.db").read_bytes()
    write_page(card, pages[3], bytes(PAGE))
    export(card)
    assert exported_share(out, 3, truth) == 1 and (out / "earlier-1-ctgbox.db").read_bytes() == copy
    (out / "recording-00003/trace.svg").unlink()
    started(card).play(trace(minutes=1)).log_to(card)
    export(card)
    assert read_ctg(out / "recording-00003/earlier-1-trace.csv").samples["fhr_bpm"][:, 0].all()
    assert len(list(out.glob("recording-*"))) == 5 and (out / "ctgbox-damaged-1.db").exists()


@pytest.mark.parametrize("how", ["page", "cut"])
def test_a_log_that_is_set_aside_is_still_exported_and_its_calls_still_wait(card, pages, truth, how):
    box = listed(card, code=0)[1]["box"]
    if how == "page":
        write_page(card, pages[1], bytes(PAGE))
    else:
        os.truncate(card / "ctgbox.db", (card / "ctgbox.db").stat().st_size - PAGE)
    (card / "identity.json").unlink()  # as after an upgrade
    started(card).play(trace(minutes=1)).log_to(card)
    ward = started(card)
    assert (card / "ctgbox-damaged-1.db").exists() and (ward.view.call.number, ward.lamps.red) == (4, "flashing")
    ward.acknowledge().log_to(card)
    assert started(card).view.call is None
    assert [(number, each["box"]) for number, each in listed(card).items()] == [(each, box) for each in range(1, 6)]
    out, _ = export(card)
    assert sum(exported_share(out, number, truth) for number in truth) > 3.8


def root_page(card, name):
    with closing(sqlite3.connect(card / "ctgbox.db")) as db:
        return db.execute("SELECT rootpage - 1 FROM sqlite_schema WHERE name = ?", [name]).fetchone()[0]


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    ("name", "empty"),
    [("box", "exports"), ("recordings", "exports"), ("sqlite_autoindex_findings_1", "sqlite_autoindex_questions_1")],
)
def test_an_empty_page_in_the_wrong_place_loses_no_call(card, monkeypatch, name, empty, is_large):
    for module in (database, recall_module) if is_large else ():
        monkeypatch.setattr(module, "CHECKED_UP_TO_BYTES", 0)
    identity = json.loads((card / "identity.json").read_text())
    write_page(card, root_page(card, name), read_page(card, root_page(card, empty)))
    started(card).play(trace(minutes=0.1)).log_to(card)
    assert started(card).view.call.number == 4
    assert json.loads((card / "identity.json").read_text()) == identity | {"last_number": 5}


@pytest.mark.parametrize("table", ["results", "findings"])
def test_what_a_second_log_has_lost_is_read_from_the_first(card, truth, table):
    for name in ("exports", table):
        write_page(card, root_page(card, name), bytes(PAGE))
        ward = started(card)
        assert ward.view.call.number == 4
        ward.play(trace(minutes=0.1)).log_to(card)
    assert [each["verdict"] for each in listed(card).values()][:4] == [verdict for _, verdict in truth.values()]


def test_recordings_that_were_not_carried_over_are_read_where_they_lie(tmp_path):
    ward, card = Ward(), tmp_path / "data"
    for _ in range(14):
        ward.play(trace(minutes=0.3)).end()
    ward.log_to(card)
    database.set_aside(card / "ctgbox.db")
    started(card).play(trace(minutes=0.3)).log_to(card)
    assert [each["side_log"] for each in listed(card, code=0).values()] == ["ctgbox-damaged-1.db"] * 3 + [None] * 12
    assert (export(card, code=0)[0] / "recording-00001").exists()


@pytest.mark.parametrize("value", ["'{\"meth'", "x'ff00'", "'[1]'"])
@pytest.mark.parametrize("cell", ["recordings.options", "evaluations.drawing", "results.findings"])
def test_a_spoiled_cell_costs_that_cell(card, truth, cell, value):
    change(card, "UPDATE {} SET {} = ".format(*cell.split(".")) + value)
    ward = started(card).play(trace(minutes=0.1))
    assert (ward.view.call.number, ward.view.recording.number, ward.view.history[1].is_damaged) == (4, 5, True)
    found = listed(card)
    assert [each["verdict"] for each in found.values()] == [verdict for _, verdict in truth.values()]
    assert len(found[1]["damage"]) == 1 and found[1]["evaluations"] and found[4]["worst"] == "slow_rate"
    assert "recording 1 has lost" in doctor(card)[0]


@pytest.mark.parametrize(
    "spoiling",
    [
        "false_signal SET dips_s = '[[60,null]]'",
        """false_signal SET spans_s = '[["a","b"]]'""",
        "evaluations SET drawing = json_set(drawing, '$.accelerations_s', json('[[60,null]]'))",
    ],
)
def test_a_span_that_is_not_two_numbers_is_damage(card, spoiling):
    change(card, f"UPDATE {spoiling} WHERE recording = 1")
    out, said = export(card)
    assert "recording 1 has lost" in said and "recording 1 has lost" in doctor(card)[0]
    assert (out / "recording-00001").exists()


def test_a_spoiled_second_of_ecg_is_a_gap(card):
    change(card, "UPDATE ecg SET packed = x'789c0102' WHERE rowid = 30")
    out, said = export(card)
    assert "recording 2 has lost raw ECG" in said
    assert b"no signal" in (out / "recording-00002/ecg-hour-1.edf").read_bytes()


def test_met_is_never_worked_out_from_what_is_left(card, tmp_path):
    change(card, "UPDATE results SET verdict = 'mat' WHERE recording = 1")
    assert "No result: the log has lost it" in ctgbox("recordings", "--data-dir", card, code=1).stdout.splitlines()[0]
    old = unpacked(3, tmp_path / "old") / "data"
    met = [number for number, each in listed(old, code=0).items() if each["verdict"] == "met"]
    change(old, "UPDATE findings SET start_s = 'x' || rowid")
    assert met and [each for each in listed(old).values() if each["verdict"] == "met" and each["damage"]] == []


@pytest.mark.parametrize("how", ["empty", "gone", "scrambled"])
def test_a_number_is_never_used_twice(card, how):
    log = card / "ctgbox.db"
    log.unlink() if how == "gone" else log.write_bytes(b"x" * PAGE * (how == "scrambled"))
    ward = started(card).play(trace(minutes=0.1))
    writer = ward.log_to(card)
    assert ward.view.recording.number == 5 and list(listed(card, code=int(how != "gone"))) == [5]
    assert {each.code for each in writer.faults} <= {"log_lost", "log_set_aside"}


@pytest.mark.parametrize("how", ["empty", "gone"])
def test_a_lost_log_is_a_fault(card, rig, how):
    (card / "ctgbox.db").unlink() if how == "gone" else (card / "ctgbox.db").write_bytes(b"")
    rig.start("--monitor", rig.cable().path)
    rig.await_fault("new one begun")


def test_a_read_only_card_with_a_write_ahead_log_and_no_index(card, tmp_path):
    with closing(sqlite3.connect(card / "ctgbox.db")) as db, small_disk(tmp_path / "card", "size=9m") as remount:
        db.execute("UPDATE recordings SET ended = 'stopped'").connection.commit()
        for name in ("ctgbox.db", "ctgbox.db-wal"):
            shutil.copy(card / name, tmp_path / "card")
        remount("ro")
        assert [each["ended"] for each in listed(tmp_path / "card", code=0).values()] == ["stopped"] * 4


def test_an_open_question_outlives_a_log_of_which_nothing_can_be_read(tmp_path):
    ward = Ward().play(trace(minutes=10.5), step=20).play(silence(90)).play(trace(minutes=0.5))
    ward.log_to(tmp_path)
    (tmp_path / "ctgbox.db").write_bytes(b"x" * PAGE)
    ward.play(trace(minutes=0.1)).bedside.restate()
    ward.observe().log_to(tmp_path)
    (found,) = listed(tmp_path).values()
    assert found["unconfirmed_gaps_s"] and found["verdict"] == "incomplete" and found["evaluations"]
    assert found["damage"] == ["12 min 30 s of trace from the start"]


def test_an_idle_box_finds_the_damage_and_names_the_recording(card, pages):
    def faults():
        patrol = Patrol(0)
        while patrol.step(10, card / "ctgbox.db", None):
            pass
        return [each.name for each in patrol.faults(20)], patrol.faults(2000)

    assert faults() == ([], set())
    write_page(card, pages[3], read_page(card, pages[1]))
    assert faults() == (["Log damaged in No.3"], set())


def test_the_box_shows_it(card, pages, rig):
    write_page(card, pages[3], bytes(PAGE))
    rig.start("--monitor", rig.cable().path)
    assert rig.await_fault("Log damaged in No.3")["lamps"]["red"] == "flashing"


@pytest.mark.parametrize("seed", range(20))
def test_seeking_finds_every_key_beyond_a_bad_or_a_misplaced_page(seed):
    chance = random.Random(seed)
    keys, start = sorted(chance.sample(range(3000), 2000)), chance.randrange(2500)
    bad, answer = range(start, start + chance.randint(1, 400)), chance.choice([None, keys[-1]])

    def seek(place):
        key = next((each for each in keys if each >= place), None)
        return answer if key in bad else key

    assert list(reachable_keys(seek, 0)) == [each for each in keys if each not in bad]


@pytest.mark.parametrize("how", ["zeroed", "random", "copied", "cut"])
def test_whatever_page_is_damaged(sound, truth, rig, how):
    """A real daemon is started on every twentieth. On the others, its own recall, bedside and writer are."""
    chance, size, kept = random.Random(how), (sound / "ctgbox.db").stat().st_size, Counter()
    count, card, out = size // PAGE, rig.data_dir, rig.folder / "out"
    cable = rig.cable()
    for turn, page in enumerate(chance.sample(range(count), min(PLACES, count))):
        shutil.copytree(sound, card)
        if how == "cut":
            os.truncate(card / "ctgbox.db", chance.randrange(size))
        else:
            other = read_page(card, chance.randrange(count))
            write_page(card, page, {"zeroed": bytes(PAGE), "random": chance.randbytes(PAGE), "copied": other}[how])
        if turn % 20 == 1:
            daemon = rig.start("--monitor", cable.path)
            cable.await_word()
            cable.send(b"".join(wire_bytes(trace(minutes=0.2))))
            assert rig.await_status(lambda status: status["recording"])["recording"] == 5
            stop(daemon)
            assert "Traceback" not in daemon.stderr.read() + (card / "program.log").read_text()
        else:
            started(card).play(trace(minutes=0.2)).log_to(card)
        said = ctgbox("export", "--data-dir", card, out, code=None).stderr
        assert "cannot be written" not in said and (out / "recording-00005").exists(), (page, said)
        for number, (samples, verdict) in truth.items():
            share, path = exported_share(out, number, truth), out / f"recording-{number:05}/result.json"
            result = json.loads(path.read_text()) if path.exists() else {"verdict": None, "damage": said}
            assert result["damage"] or (share == 1 and result["verdict"] == verdict), (page, number, said)
            assert result["verdict"] in (verdict, "incomplete", None), (page, number)
            kept.update(samples=share * len(samples), of=len(samples), results=result["verdict"] == verdict, all=1)
        shutil.rmtree(card), shutil.rmtree(out)
    print(f"{how}: {kept['samples'] / kept['of']:.1%} of samples, {kept['results'] / kept['all']:.1%} of results")
