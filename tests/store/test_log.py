import errno
import shutil
import sqlite3
import tracemalloc
from contextlib import closing, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from appliance.bedside.controls import Press
from appliance.bedside.machine import Memory
from appliance.config import StorageSettings
from appliance.ecg.raw import RawEcg, pack
from appliance.links.feed import Feed
from appliance.store import database, writer
from appliance.store.inserts import Exported
from appliance.store.logs import logs_in
from appliance.store.recall import recall as recall_from
from appliance.store.writer import LogWriter
from benchmarks.export import make_log
from tests.patients import MINUTE, STAMP, Ward, result, silence, slow, trace
from tests.rig import small_disk


def logged(folder):
    with logs_in(folder) as logs:
        return [(each.number, each.results(), each.samples(0, each.count)) for each in logs.recordings()]


def recall(folder, boot="boot", after_s=10):
    with logs_in(folder) as logs:
        return recall_from(logs, boot, after_s)


def sql(folder, query):
    with closing(sqlite3.connect(folder / "ctgbox.db", isolation_level=None)) as db:
        return db.execute(query).fetchall()


def test_a_reader_that_pauses_in_a_long_ecg_holds_little(tmp_path):
    """The daily check of the log pauses for as long as the next recording lasts."""
    ward, pieces = Ward().play(trace(minutes=1)), 10_000
    ward.bedside.take(Feed(trace(minutes=1)[:4], (), (RawEcg(0, 250, pack(np.zeros(250))),) * pieces))
    ward.end().log_to(tmp_path)
    with logs_in(tmp_path) as logs:
        (recording,) = logs.recordings()
        tracemalloc.start()
        next(ecg := recording.ecg())
        held_bytes, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert held_bytes < 20 * pieces and len(list(ecg)) == pieces - 1


def test_looking_for_damage_takes_no_more_memory_in_a_long_recording(tmp_path):
    """The daemon does it every day, and Python keeps what it frees."""

    def peak_bytes():
        with logs_in(tmp_path) as logs:
            (recording,) = logs.recordings()
            tracemalloc.start()
            damage = recording.find_damage()
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        assert not damage
        return peak

    Ward().play(trace(minutes=10)).end().log_to(tmp_path)
    short_bytes, hours = peak_bytes(), 30
    copied = ", ".join(name for _, name, *_ in sql(tmp_path, "PRAGMA table_info(evaluations)")[2:])
    counted = "WITH RECURSIVE up(n) AS (SELECT {} UNION ALL SELECT n + {} FROM up WHERE n < {})"
    minutes, seconds = counted.format(12, 2, 60 * hours), counted.format(0, 1, 20_000)
    sql(tmp_path, f"{minutes} INSERT INTO evaluations SELECT 1, n, {copied} FROM up, evaluations WHERE minute = 10")
    sql(tmp_path, f"{seconds} INSERT INTO ecg SELECT 1, n, 250, x'{pack(np.zeros(250)).hex()}' FROM up")
    sql(tmp_path, f"UPDATE recordings SET samples = {hours * 60 * MINUTE}")
    assert peak_bytes() < short_bytes + 300_000


def test_a_card_that_refuses_writes_while_still_mounted_is_read_without_one(tmp_path):
    """So ext4 leaves it after an error. `make image-test` has the real thing."""
    live, card = tmp_path / "live", tmp_path / "card"
    with closing(database.open_for_writing(live / "ctgbox.db")):  # which keeps all that follows in the WAL
        Ward().play(trace(minutes=1)).end().log_to(live)
        shutil.copytree(live, card)
    (card / "ctgbox.db-shm").write_bytes(b"stale" * 999)
    before = {path: path.read_bytes() for path in card.iterdir()}
    with patch("tempfile.TemporaryFile", side_effect=OSError(errno.EROFS, "Read-only file system")):
        ((_, _, samples),) = logged(card)
    assert len(samples) == MINUTE and {path: path.read_bytes() for path in card.iterdir()} == before


def assert_starts_without_a_fault(folder):
    log = Ward().play(trace(minutes=0.1)).end().log_to(folder)
    with logs_in(folder) as logs:
        assert not log.faults and not logs.complaints and len(list(logs.recordings())) == 1


def test_a_kill_at_any_step_of_making_the_log_is_no_damage(tmp_path):
    live, connect, steps = tmp_path / "live", sqlite3.connect, count()

    def leave_as_killed(statement):
        if statement.startswith(("PRAGMA", "BEGIN", "COMMIT")) and "table_" not in statement:
            shutil.copytree(live, tmp_path / f"killed-{next(steps)}")

    def traced(*arguments, **options):
        (connection := connect(*arguments, **options)).set_trace_callback(leave_as_killed)
        return connection

    with patch("sqlite3.connect", traced):
        database.open_for_writing(live / "ctgbox.db").close()
    cards = list(tmp_path.glob("killed-*"))
    assert len(cards) > 5
    for card in cards:
        assert_starts_without_a_fault(card)


def test_a_card_that_was_full_at_the_first_start_is_no_damage(tmp_path):
    with small_disk(card := tmp_path / "card", "size=2m"):
        with suppress(OSError):
            (card / "filler").write_bytes(bytes(3_000_000))
        assert {each.code for each in Ward().log_to(card).faults} == {"disk_full"}
        (card / "filler").unlink()
        assert_starts_without_a_fault(card)


def test_a_new_log_takes_nothing_from_the_write_ahead_log_of_a_deleted_one(tmp_path):
    live, card = tmp_path / "live", tmp_path / "card"
    with closing(database.open_for_writing(live / "ctgbox.db")):
        Ward().play(trace(minutes=1)).end().log_to(live)
        shutil.copytree(live, card, ignore=shutil.ignore_patterns("ctgbox.db", "identity.json"))
    assert_starts_without_a_fault(card)


@pytest.mark.parametrize(
    ("link", "target"), [("data", "unmounted/data"), ("data/ctgbox.db", "unmounted/log"), ("data/ctgbox.db",) * 2]
)
def test_a_link_that_leads_nowhere_is_a_fault_and_gets_no_log(tmp_path, link, target):
    (tmp_path / link).parent.mkdir(exist_ok=True)
    (tmp_path / link).symlink_to(tmp_path / target)
    assert {each.code for each in Ward().log_to(tmp_path / "data").faults} == {"disk_failed"}
    assert (tmp_path / link).is_symlink() and not (tmp_path / "unmounted").exists()


@pytest.mark.parametrize("is_recording", [False, True])
@pytest.mark.parametrize("deleted", ["ctgbox.db", "ctgbox.db*"])
def test_a_log_that_is_deleted_under_the_writer_is_a_fault_and_what_follows_is_kept(tmp_path, deleted, is_recording):
    ward, log = Ward().play(trace(minutes=1)), LogWriter(tmp_path, StorageSettings())
    log.submit((ward if is_recording else ward.end()).records, STAMP)
    log.flush(0)
    for path in tmp_path.glob(deleted):
        path.unlink()
    ward.records = []
    log.submit(ward.play(trace(minutes=1)).end().records, STAMP)
    log.close(1)
    ((number, _, samples),) = logged(tmp_path)
    assert {each.code for each in log.faults} == {"log_lost"} and number == (1 if is_recording else 2)
    assert np.array_equal(samples[-MINUTE:], trace(minutes=1))


def test_the_log_gives_back_the_samples_and_what_analyse_finds(tmp_path):
    samples = trace("mother", 20)
    ward = Ward().play(samples)
    ward.end().log_to(tmp_path)
    ((number, results, stored),) = logged(tmp_path)
    assert (number, results) == (1, [result(samples)]) and np.array_equal(stored, samples)


def test_another_woman_splits_the_log_at_the_gap(tmp_path):
    first, second = trace(minutes=11), trace("sinusoid", 12)
    ward = Ward().play(first).play(silence(200)).play(second[: 11 * MINUTE])
    ward.acknowledge().press(Press.DOWN)
    ward.play(second[11 * MINUTE :]).bedside.stop()
    ward.observe().log_to(tmp_path)
    (_, old, old_samples), (_, new, new_samples) = logged(tmp_path)
    first = np.concatenate((first, silence(200)))
    assert (old, new) == ([result(first)], [result(second, None)])
    assert np.array_equal(old_samples, first) and np.array_equal(new_samples, second)


def test_a_restart_goes_on_with_the_same_evaluations_and_waits_for_the_next(tmp_path):
    samples = trace()
    Ward().play(samples[: 11 * MINUTE]).log_to(tmp_path)
    ward = Ward(gestation=None, memory=recall(tmp_path)).play(samples[11 * MINUTE : 12 * MINUTE - 4])
    assert not ward.was_green and ward.view.recording.number == 1
    assert ward.play(samples[12 * MINUTE - 4 : 12 * MINUTE]).lamps.green == "on"
    assert ward.view.recording.evaluations == result(samples).evaluations[1:2]


@pytest.mark.parametrize(
    ("boot", "after_s", "resumes"), [("boot", 120, True), ("boot", 121, False), ("other", 5, False)]
)
def test_only_within_two_minutes_of_the_same_boot(tmp_path, boot, after_s, resumes):
    Ward().play(slow(2)).log_to(tmp_path)
    ward = Ward(memory=recall(tmp_path, boot, after_s)).observe()
    assert bool(ward.view.recording) is resumes
    assert ward.lamps.red == "flashing"  # either way, nobody has pressed OK
    ward.press(Press.OK)
    ward.log_to(tmp_path)
    assert recall(tmp_path).calls == ()


def test_a_restart_forgets_neither_a_question_nor_a_failed_test(tmp_path):
    ward = Ward(as_published=True).play(trace("flat", 60))
    ward.press(Press.OK, Press.OK)
    ward.play(silence(70)).play(trace(minutes=1)).log_to(tmp_path)
    again = Ward(memory=recall(tmp_path)).observe()
    assert (again.view.recording.verdict, again.lamps.red) == ("not_met", "on")
    assert "New woman?" in again.screen.lines[1]


def test_a_box_that_could_not_read_its_log_writes_over_nothing(tmp_path):
    for minutes in (1, 2):
        Ward(memory=Memory()).play(trace(minutes=minutes)).log_to(tmp_path)
    assert [(number, len(samples)) for number, _, samples in logged(tmp_path)] == [(1, 240), (2, 480)]


def test_a_long_outage_costs_the_oldest_samples_and_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_BACKLOG", 300)
    (tmp_path / "data").write_text("a file in the way")
    ward, log = Ward(), LogWriter(tmp_path / "data", StorageSettings())
    for second, samples in enumerate(trace(minutes=12).reshape(-1, 4)):
        log.submit(ward.play(samples).records, STAMP)
        ward.records = []
        log.flush(second)
    assert [fault.words for fault in log.faults] == ["Not saving: storage failed"]
    (tmp_path / "data").unlink()
    log.close(1000)
    ((_, (found,), samples),) = logged(tmp_path / "data")
    assert (found.verdict, len(samples), log.faults) == ("met", 12 * MINUTE, set())
    assert samples["fhr_bpm"][-MINUTE:, 0].all() and not samples["fhr_bpm"][:MINUTE].any()


def test_retention_drops_ecg_then_exported_then_the_oldest_and_warns_first(tmp_path):
    ward, seen = Ward(as_published=True), []
    for number in range(1, 13):
        for at, second in enumerate(trace(minutes=9).reshape(-1, 4)):
            ward.bedside.take(Feed(second, ecg=(RawEcg(0, 500, bytes(300)),) * (number == 1 and at < 500)))
        ward.end()
        ward.records += [Exported("stick", "done", (3,))] * (number == 3)
        log = ward.log_to(tmp_path, max_megabytes=1)
        numbers = [each for (each,) in sql(tmp_path, "SELECT number FROM recordings")]
        seen.append(
            (
                set(range(1, number + 1)) - set(numbers),
                sql(tmp_path, "SELECT count(*) FROM ecg")[0][0],
                bool(log.faults),
            )
        )
        assert log.usage.share <= 1
    dropped = [each for each, _, _ in seen]
    assert seen[0] == (set(), 500, False) and {3} in dropped and 1 in dropped[-1] and 12 not in dropped[-1]
    assert all(ecg_rows == 0 for gone, ecg_rows, _ in seen if gone)
    assert seen[next(at for at, gone in enumerate(dropped) if 1 in gone) - 1][2]


def test_raw_ecg_has_its_own_budget(tmp_path):
    ward = Ward()
    for second in trace(minutes=9).reshape(-1, 4):
        ward.bedside.take(Feed(second, ecg=(RawEcg(0, 500, bytes(3000)),)))
    ward.play(silence(1)).log_to(tmp_path, ecg_megabytes=1)
    assert sql(tmp_path, "SELECT min(seconds), max(seconds) FROM ecg") == [(300, 539)]


def test_one_endless_recording_keeps_its_test_and_its_last_hour(tmp_path):
    Ward(as_published=True).play(trace(minutes=190)).log_to(tmp_path, max_megabytes=1)
    ((_, (found,), samples),) = logged(tmp_path)
    hour, kept = 60 * MINUTE, samples["fhr_bpm"][:, 0] > 0
    assert kept[:hour].all() and kept[-hour:].all() and not kept[hour:-hour].any()
    assert (found.verdict, found.deciding.minute) == ("met", 60)


def test_a_start_reads_little_of_a_large_log(tmp_path):
    def bytes_read():
        return int(Path("/proc/thread-self/io").read_text().split()[1])

    make_log(tmp_path, trace(minutes=10), 250)
    size, before = (tmp_path / "ctgbox.db").stat().st_size, bytes_read()
    assert recall(tmp_path).next_number == 251
    LogWriter(tmp_path, StorageSettings()).close(0)
    assert size > database.CHECKED_UP_TO_BYTES and 0 < bytes_read() - before < size / 5


def test_a_log_of_format_1_opens_whole(tmp_path):
    """format-1.sql is a dump made by the first release. Never make it again: add the next format's beside it."""
    with closing(sqlite3.connect(tmp_path / "ctgbox.db")) as db:
        db.executescript(Path(__file__).with_name("format-1.sql").read_text())
    Ward(memory=recall(tmp_path, "a later boot")).play(trace(minutes=1)).log_to(tmp_path)
    (_, (old,), samples), (number, _, _) = logged(tmp_path)
    assert (old.verdict, old.first_met_minute, old.deciding.weeks, len(samples), number) == ("met", 10, "36+2", 2400, 2)
    assert samples["fhr_bpm"][:8, 0].all() and old.deciding.drawing.accelerations_s


def test_the_last_results_are_still_there_after_a_power_cut(tmp_path):
    ward = Ward().play(trace(minutes=10)).end().play(trace("sinusoid", 10)).end()
    ward.log_to(tmp_path)
    recalled = Ward(memory=recall(tmp_path, "a later boot")).view.history
    assert [replace(each, started=None) for each in recalled] == list(ward.view.history)
    assert [(each.verdict, each.worst and each.worst.code) for each in recalled] == [
        ("incomplete", "sinusoid"),
        ("met", None),
    ]
