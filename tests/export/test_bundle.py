import csv
import errno
import json
import re
import shutil
import sqlite3
import subprocess
import threading
from contextlib import closing
from dataclasses import replace

import edfio
import numpy as np
import pytest

from appliance import api
from appliance.bedside.controls import Press
from appliance.config import ExportSettings, MonitorSettings, Settings
from appliance.errors import InputError
from appliance.export import bundle, stick
from appliance.export.job import export_to
from appliance.links.feed import Mark
from appliance.simulator.ecg import ecg_seconds
from appliance.trace.samples import Flag, Quality, Source
from firmware_bridge import lines
from tests.patients import MINUTE, STAMP, Ward, trace
from tests.rig import complaint, ctgbox, ctgbox_json, page_texts, small_disk, stop, until, wire_bytes

NOTE = '=HYPERLINK("x")<script>../a'


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder, samples = tmp_path_factory.mktemp("log"), trace("mother", 16)
    samples["quality"][300:500], samples["source"][900:990, 0] = Quality.RED, Source.MONITOR_SCALP
    samples["flags"][1200:1400], samples["flags"][1601] = Flag.INSERTED, Flag.MOVEMENT
    ward = Ward(gestation=None, method="nyboe", require_gestation=True).play(samples[: 12 * MINUTE])
    ward.press(Press.UP, Press.OK)
    ward.bedside.take(Mark("note", NOTE))
    ward.play(samples[12 * MINUTE :]).end()
    ward.play(trace("twins", 11)).press(Press.LONG_OK)
    ward.log_to(folder, replace(STAMP, clock_set=False))
    return folder


@pytest.fixture
def settings(template, rig):
    shutil.copytree(template, rig.data_dir)
    return Settings(str(rig.data_dir))


def is_whole(folder):
    return subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], cwd=folder, capture_output=True).returncode == 0


def looks_complete(folder):
    return any((folder / name).exists() for name in ("index.html", "SHA256SUMS"))


def times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_the_bundle_and_analyse_giving_the_logged_evaluations_again(rig, settings):
    out = rig.folder / "out"
    ctgbox("export", out, "--data-dir", rig.data_dir)
    logged, page = rig.recordings(), (out / "index.html").read_text()
    assert is_whole(out) and len((out / "SHA256SUMS").read_text().splitlines()) == len(times(out)) - 1
    assert [each["evaluations"] for each in api.analyse(out, workers=1)] == [each["evaluations"] for each in logged]
    assert {each["weeks"] for each in logged[0]["evaluations"]} == {None, "36+0"}
    assert json.loads((out / "recording-00002/result.json").read_text()) == logged[1] | {"other_fetus": logged[2]}
    assert all((out / link).is_file() for link in re.findall(r'(?:href|src)="([^"]+)"', page))
    assert "clock not set" in page and "CHECK: Slow, or mother" in page
    assert len(list(csv.DictReader((out / "summary.csv").read_text().splitlines()))) == 3
    assert ctgbox_json("recordings", "--data-dir", out) == logged
    assert rig.query("SELECT recordings FROM exports") == [(2,)] and rig.query(
        "SELECT min(exported) FROM recordings"
    ) == [(1,)]


def test_it_shows_what_was_logged_and_does_not_judge_again(rig, settings, poppler):
    with closing(sqlite3.connect(rig.data_dir / "ctgbox.db")) as db, db:
        db.execute("UPDATE evaluations SET stv_ms = 77.77, version = '0.0.1'")
    export_to(rig.folder / "out", settings)
    first = page_texts(rig.folder / "out/recording-00001/report.pdf")[0]
    assert all(words in first for words in ("77.77", "version 0.0.1", "clock not set", "Recording 1", "box ", "CHECK"))


def test_a_second_export_adds_only_what_is_new_and_mends_what_is_damaged(rig, settings):
    out = rig.folder / "out"
    export_to(out, settings)
    before = times(out)
    assert export_to(out, settings).written == 0 and times(out) == before
    Ward().play(trace(minutes=1)).log_to(rig.data_dir)
    (out / "recording-00002/report.pdf").write_text("damaged")
    (out / "recording-00002/mine.txt").write_text("mine")
    with closing(sqlite3.connect(rig.data_dir / "ctgbox.db")) as db, db:
        db.execute("DELETE FROM recordings WHERE number = 1")
    assert export_to(out, settings).written == 2 and is_whole(out)
    assert all(times(out)[path] == before[path] for path in (out / "recording-00001").iterdir())
    assert (
        "recording-00001/report.pdf" in (out / "index.html").read_text() and (out / "recording-00002/mine.txt").exists()
    )


def test_another_boxs_folder_and_a_strangers_files_are_refused_and_logged(rig, settings):
    Ward().play(trace(minutes=1)).log_to(rig.folder / "other")
    export_to(rig.folder / "theirs", Settings(str(rig.folder / "other")))
    before = times(rig.folder / "theirs")
    assert "another box" in complaint("export", rig.folder / "theirs", "--data-dir", rig.data_dir, code=1)
    assert times(rig.folder / "theirs") == before and "another box" in rig.query("SELECT outcome FROM exports")[0][0]
    (rig.folder / "index.html").write_text("mine")
    with pytest.raises(InputError, match="not from an export"):
        export_to(rig.folder, settings)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", ["recording-00001", "recording-00001/trace.csv", "index.html", "ctgbox-draft", "INCOMPLETE.txt"]
)
def test_no_link_is_followed(rig, settings, name):
    out, outside = rig.folder / "out", rig.folder / "outside"
    export_to(out, settings)
    (outside / "inner").mkdir(parents=True)
    (outside / "file").write_text("untouched")
    bundle.safe_files.remove(out / name)
    (out / name).symlink_to(outside / ("file" if "." in name else "inner"))
    (out / "recording-00002/trace.csv").unlink()
    before = times(outside)
    try:
        export_to(out, settings)
        assert is_whole(out)
    except InputError as error:
        assert name == "recording-00001" and "link" in str(error)
    assert times(outside) == before


@pytest.mark.parametrize("keep_notes", [False, True])
def test_notes_stay_text_and_leave_only_if_a_setting_says_so(rig, settings, poppler, keep_notes):
    out = rig.folder / "out"
    export_to(
        out, Settings(settings.data_dir, MonitorSettings(keep_notes=keep_notes), export=ExportSettings("<i>Ward</i>"))
    )
    assert not re.search(r"<script>\.|<i>", (out / "index.html").read_text())
    marks = list(csv.reader((out / "recording-00001/marks.csv").read_text().splitlines()))
    assert marks[-1][1:] == ["note", f"'{NOTE}" if keep_notes else ""]
    assert (NOTE in "".join(page_texts(out / "recording-00001/report.pdf"))) is keep_notes
    assert (b"HYPERLINK" in (out / "ctgbox.db").read_bytes()) is keep_notes


def test_raw_ecg_and_beats_come_back_as_they_were_sent(rig):
    microvolts = np.concatenate(list(ecg_seconds(np.arange(0.2, 40, 0.4), 40, 500)))
    cable = rig.cable()
    daemon = rig.start("--ecg", cable.path, "--ecg-rate", 500)
    rig.await_fault("silent")
    cable.send(b"".join(lines.encode(number, value) for number, value in enumerate(microvolts)))
    rig.await_logged(150)
    stop(daemon)
    export_to(rig.folder / "out", Settings(str(rig.data_dir)))
    edf = edfio.read_edf(rig.folder / "out/recording-00001/ecg-hour-1.edf")
    assert edf.reserved == "EDF+C" and edf.signals[0].data[:18_000] == pytest.approx(microvolts[:18_000], abs=0.2)
    beats = list(csv.DictReader((rig.folder / "out/recording-00001/beats.csv").read_text().splitlines()))
    assert float(beats[10]["time_s"]) == pytest.approx(4.2, abs=0.002)


class Stick:
    """A folder in place of the volume. The card's boot test mounts real ones."""

    name = "stick"

    def __init__(self, root, fails=None):
        self.root, self.fails, self.present, self.state = root, fails or {}, True, "out"
        root.mkdir(exist_ok=True)

    def is_present(self):
        return self.present

    def mount_read_only(self):
        self._become("read-only")

    def allow_writing(self):
        self._become("writable")

    def unmount(self):
        self._become("unmounted")

    def _become(self, state):
        if state in self.fails:
            raise OSError(self.fails[state], "refused")
        self.state = state


def plug_in(rig, volume, settings, expected, *, asks=True):
    thread = threading.Thread(target=stick.serve_stick, args=(volume, settings))
    before = times(volume.root)
    thread.start()
    try:
        if asks:
            rig.await_status(lambda status: status["message"] == stick.QUESTION)
            assert volume.state == "read-only" and times(volume.root) == before
            rig.press("OK")
        status = rig.await_status(lambda status: expected in status["message"])
        assert volume.state == "unmounted"
    finally:
        volume.present = False
        thread.join()
    until(lambda: expected in str(rig.query("SELECT outcome FROM exports")))
    return status


@pytest.fixture
def box(rig, settings):
    cable = rig.cable()
    rig.start("--monitor", cable.path, "--weeks", 36)
    cable.await_word()
    return cable


def test_a_stick_during_a_recording(rig, settings, box):
    seconds, done = iter(wire_bytes(trace(minutes=30))), threading.Event()
    box.send(b"".join(next(seconds) for _ in range(600)))

    def keep_playing():
        while not done.wait(0.1):
            box.send(next(seconds))

    threading.Thread(target=keep_playing).start()
    rig.callback(done.set)
    rig.await_status(lambda status: status["verdict"] == "met")
    volume = Stick(rig.folder / "stick")
    (volume.root / "ctgbox/another-box").mkdir(parents=True)
    assert plug_in(rig, volume, settings, "Safe to remove")["headline"] == "CRITERIA MET"
    ((box_id,),) = rig.query("SELECT id FROM box")
    assert is_whole(volume.root / "ctgbox" / box_id) and len(list((volume.root / "ctgbox").iterdir())) == 2
    assert rig.query("SELECT count(*) FROM samples WHERE recording = 3 AND fhr1_bpm = 0") == [(0,)]
    assert rig.query("SELECT exported FROM recordings") == [(1,), (1,), (0,)]


@pytest.mark.parametrize(
    ("fails", "words", "asks"),
    [({"read-only": errno.EINVAL}, "not FAT32", False), ({"writable": errno.EROFS}, "read-only", True)],
)
def test_an_unformatted_or_read_only_stick(rig, settings, box, fails, words, asks):
    volume = Stick(rig.folder / "stick", fails)
    plug_in(rig, volume, settings, words, asks=asks)
    assert not times(volume.root)


def test_a_site_can_require_a_key(rig, settings, box):
    settings, root = Settings(settings.data_dir, export=ExportSettings(key="open up")), rig.folder / "stick"
    plug_in(rig, Stick(root), settings, "no valid key", asks=False)
    (root / "ctgbox.key").write_text("open up\r\n", "utf-8-sig")
    plug_in(rig, Stick(root), settings, "Safe to remove")


def damage(rig, table):
    ((page, size),) = rig.query(
        f"SELECT rootpage, page_size FROM sqlite_schema, pragma_page_size WHERE name = '{table}'"
    )
    with (rig.data_dir / "ctgbox.db").open("r+b") as log:
        log.seek((page - 1) * size)
        log.write(b"\xa5" * size)


def test_an_unreadable_log_is_named_even_where_the_folder_holds_an_earlier_export(rig, settings):
    export_to(rig.folder / "out", settings)
    (rig.data_dir / "ctgbox.db").write_bytes(b"x" * 4096)
    assert "not a database" in complaint("export", rig.folder / "out", "--data-dir", rig.data_dir, code=1)
    assert is_whole(rig.folder / "out")


@pytest.mark.parametrize("table", ["box", "recordings", "samples", None])
def test_a_damaged_log_is_not_blamed_on_the_stick(rig, settings, monkeypatch, table):
    damage(rig, table) if table else (rig.data_dir / "ctgbox.db").write_bytes(b"x" * 4096)
    monkeypatch.setattr(stick.control, "ask", lambda *_: {"confirmed": True})
    monkeypatch.setattr(stick, "SHOW_FOR_S", 0)
    volume = Stick(rig.folder / "stick")
    settings = replace(settings, monitor=MonitorSettings(keep_notes=table != "box"))
    assert stick.serve_stick(volume, settings) == (stick.PARTLY_SAFE if table else stick.UNREADABLE_LOG)
    assert volume.state == "unmounted" and len(list(volume.root.rglob("report.pdf"))) == 2 * bool(table)
    copies = [each.read_bytes() for each in volume.root.rglob("*ctgbox.db")]
    assert copies == [(rig.data_dir / "ctgbox.db").read_bytes()] * (table != "box")  # which has a note that must stay


def test_an_error_of_the_stick_is_not_blamed_on_the_log_and_the_earlier_index_stays(rig, settings, monkeypatch):
    export_to(out := rig.folder / "out", settings)
    index = (out / "index.html").read_bytes()
    (out / "recording-00001/trace.svg").unlink()
    monkeypatch.setattr(bundle.safe_files, "seal", lambda path: (_ for _ in ()).throw(PermissionError(13, "Denied")))
    assert f"{out}: the export did not finish" in complaint("export", out, "--data-dir", rig.data_dir, code=1)
    assert (out / "earlier-index.html").read_bytes() == index


def test_a_full_stick_leaves_nothing_that_looks_complete_and_the_next_try_finishes(rig, settings, box):
    root = rig.folder / "stick"
    with small_disk(root, "size=500k") as remount:
        plug_in(rig, Stick(root), settings, "is full")
        (folder,) = (root / "ctgbox").iterdir()
        assert not looks_complete(folder) and rig.query("SELECT max(exported) FROM recordings") == [(0,)]
        remount("size=20m")
        plug_in(rig, Stick(root), settings, "Safe to remove")
        assert is_whole(folder) and not (folder / "INCOMPLETE.txt").exists()


@pytest.mark.sweep
@pytest.mark.parametrize("after_files", [0, 3, 9, 17, 20])
def test_a_stick_pulled_at_any_point(rig, settings, monkeypatch, after_files):
    out, seal, left = rig.folder / "out", bundle.safe_files.seal, iter(range(after_files))

    def pulled(path):
        if next(left, None) is None:
            monkeypatch.setattr(bundle.safe_files, "remove", lambda path: None)  # nothing can be tidied now
            raise OSError(errno.EIO, "Input/output error")
        return seal(path)

    monkeypatch.setattr(bundle.safe_files, "seal", pulled)
    with pytest.raises(InputError, match="did not finish"):
        export_to(out, settings)
    monkeypatch.undo()
    assert not looks_complete(out) and (out / "INCOMPLETE.txt").exists()
    export_to(out, settings)
    assert is_whole(out) and rig.query("PRAGMA integrity_check") == [("ok",)]
