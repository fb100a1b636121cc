"""A ward's silent trial from the settings to the page of agreement, and the kept bytes of its monitor."""

import csv
from dataclasses import replace

import pytest

from appliance import api
from appliance.config import load_settings
from appliance.export import stick
from appliance.links.kept_wire import MOST_BYTES, KeptWire
from appliance.trace.options import Options
from firmware_bridge import series50, wire
from firmware_bridge.wire import Passage
from tests.export.test_bundle import Stick, is_whole, plug_in
from tests.patients import Ward, slide, trace
from tests.rig import Rig, complaint, ctgbox, page_texts, stop, wire_bytes

SILENT = '[trial]\nsilent = true\nshow_alarms = false\n[export]\nkey = "k"\nbox_name = "{}"\n'


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def record_and_export(rig, name, samples, volume):
    cable = rig.cable()
    daemon = rig.start("--monitor", cable.path, "--weeks", 36, settings=SILENT.format(name))
    cable.await_word()
    cable.send(b"".join(seconds := wire_bytes(samples)))
    rig.await_logged(len(samples) - 40)
    # The monitor goes on sending, since a busy machine can take so long over the burst that it counts as silent.
    status = rig.await_status(lambda now: cable.send(seconds[-1]) or "Monitor silent" not in str(now["faults"]))
    assert (status["headline"], status["message"], status["verdict"]) == ("SILENT TRIAL", name, "waiting")
    assert status["silent"] and not status["findings"] and not status["alarm"]
    settings, _ = load_settings(rig.folder / "ctgbox.toml")
    plug_in(rig, volume, replace(settings, data_dir=str(rig.data_dir)), "Safe")
    stop(daemon)


def test_two_boxes_a_stick_a_reference_and_the_page(rig, poppler):
    root = rig.folder / "stick"
    root.mkdir()
    (root / "ctgbox.key").write_text("k")
    for name, samples in (("Bed 1", trace(minutes=13)), ("Bed 2", slide(trace(minutes=16), 55, 12))):
        (rig.folder / name).mkdir()
        record_and_export(rig.enter_context(Rig(rig.folder / name)), name, samples, Stick(root))
    exports = sorted(root.glob("ctgbox/*"), key=lambda each: rows_of(each / "summary.csv")[0]["box_name"])
    summaries = [rows_of(each / "summary.csv")[0] for each in exports]
    assert all(map(is_whole, exports)) and [each["recording"] for each in summaries] == ["1", "1"]
    assert all(each["started_at"].startswith(each["started_local"]) for each in summaries)
    assert {(each["silent"], each["blind_broken"], len(each["started_local"])) for each in summaries} == {
        ("True", "False", 19)
    }
    (sheet,) = page_texts(exports[1] / "recording-00001/trace-00001.pdf")
    assert "Bed 2" in sheet and not any(word in sheet.lower() for word in ("met", "alarm", "stv", "slow", "baseline"))

    blanks = [row for each in exports for row in rows_of(each / "reference.csv")]
    with (reference := rig.folder / "reference.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, blanks[0])
        table.writeheader()
        table.writerows([blanks[0] | {"verdict": "met", "call": "no"}, blanks[1] | {"verdict": "not met", "call": "y"}])
    ctgbox("compare", root, reference, "--report", rig.folder / "agreement.html")
    assert "kappa" in (rig.folder / "agreement.html").read_text().lower()
    whole, published = (api.compare(root, reference, as_published=each) for each in (False, True))
    assert (whole["matched"], whole["verdict"]["agree_on_met"], whole["calls"]["sensitivity"]) == (2, 2, 1)
    assert published["matched"] == 2 and not whole["unmatched"]
    assert "only an export" in complaint("compare", reference, reference, "--as-published", code=1)


def test_as_published_judges_an_exports_traces_again(rig):
    Ward(silent=True).play(trace("slow", 20), step=20).results(rig.data_dir)
    ctgbox("export", out := rig.folder / "out", "--data-dir", rig.data_dir)
    reference = [{"recording": 1, "verdict": "incomplete"}]
    assert [api.compare(out, reference, as_published=each)["verdict"]["agree"] for each in (False, True)] == [0, 1]


def test_a_reference_that_was_filled_in_on_the_stick_is_kept(rig):
    ward = Ward(silent=True).play(trace(minutes=1)).end()
    ward.log_to(rig.data_dir)
    ctgbox("export", out := rig.folder / "out", "--data-dir", rig.data_dir)
    (out / "reference.csv").write_text("recording,verdict\n1,met\n")
    ward.play(trace(minutes=1)).results(rig.data_dir)
    ctgbox("export", out, "--data-dir", rig.data_dir)
    assert rows_of(out / "reference-filled-1.csv") == [{"recording": "1", "verdict": "met"}]
    assert [(each["recording"], each["verdict"]) for each in rows_of(out / "reference.csv")] == [("2", ""), ("1", "")]


def test_in_a_trial_without_a_key_a_stick_gets_nothing(rig):
    rig.start("--monitor", rig.cable().path, settings=f'data_dir = "{rig.data_dir}"\n[trial]\nsilent = true\n')
    volume = Stick(rig.folder / "stick")
    plug_in(rig, volume, load_settings(rig.folder / "ctgbox.toml")[0], stick.TRIAL_NEEDS_KEY, asks=False)
    assert not list(volume.root.iterdir())


@pytest.mark.parametrize(
    ("text", "after_a_trial", "on_another_box"),
    [
        ("[monitor]\nbaud = fast\n[trial]\nsilent = true", (True, False), (True, True)),
        ("[monitor]\n" + "what = \n" * 40 + "[trial]\nsilent = true", (True, False), (True, True)),
        ("[trial]\nsilent = maybe", (True, False), (False, True)),
        ("[trail]\nsilent = true\nshow_alarms = false", (True, False), (False, True)),
        ("[trial]\nsilent = true\nshow_alarms = False", (True, False), (True, True)),
        ("[serial]\n[trial]\nsilent = false", (False, False), (False, True)),
        ("[panel]\nsilent = true", (True, False), (False, True)),
    ],
)
def test_a_mistake_neither_ends_a_silence_nor_begins_one(tmp_path, text, after_a_trial, on_another_box):
    (tmp_path / "ctgbox.toml").write_text(text)
    settings, mistakes = load_settings(tmp_path / "ctgbox.toml")
    both = (settings.options_after(Options(silent=True, show_alarms=False)), settings.options)
    assert mistakes and [(each.silent, each.show_alarms) for each in both] == [after_a_trial, on_another_box]


@pytest.mark.parametrize(("settings", "is_silent"), [("\x00 all spoilt", True), ("", False)])
def test_a_box_remembers_its_trial_while_its_settings_are_spoilt(rig, settings, is_silent):
    Ward(silent=True).play(trace(minutes=1)).results(rig.data_dir)
    rig.start("--monitor", rig.cable().path, settings=settings, env=rig.systemd()[1])
    assert rig.status()["silent"] == is_silent


def test_the_wire_is_exported_without_its_notes_and_plays_again(rig):
    cable, samples = rig.cable(), trace(minutes=2)
    settings = "[monitor]\nkeep_wire = true\n"
    daemon = rig.start("--monitor", cable.path, settings=settings)
    cable.await_word()
    cable.send(b"strange" + series50.encode(series50.Note("Her Name", "ID42")) + b"".join(wire_bytes(samples)))
    rig.await_logged(len(samples) - 40)
    flags = ("--data-dir", rig.data_dir, "--config", rig.folder / "ctgbox.toml")
    assert "may hold a patient's name" in ctgbox("export", rig.folder / "out", *flags).stderr
    stop(daemon)
    passages = wire.from_lines((kept := rig.folder / "out/monitor-wire.txt").read_text().splitlines())
    heard, said = (b"".join(each.data for each in passages if each.is_sent == way) for way in (False, True))
    assert b"strange" in heard and b"Her Name" not in heard and b"ID42" not in heard
    assert series50.encode(series50.Go()) in said
    assert b"Her Name".hex() not in (rig.data_dir / "monitor-wire.txt").read_text()

    (rig.folder / "again").mkdir()
    again = rig.enter_context(Rig(rig.folder / "again"))
    again.start("--monitor", again.simulate(kept, "--speed", 5)[1]["monitor"])
    again.await_logged(len(samples) - 40)
    rates = "SELECT fhr1_bpm FROM samples WHERE fhr1_bpm > 0 LIMIT 400"
    assert again.query(rates) == rig.query(rates)
    ctgbox("export", rig.folder / "out", "--data-dir", rig.data_dir)
    assert not kept.exists()


def test_bytes_that_nothing_understood_are_exported_without_any_log(rig):
    cable = rig.cable()
    daemon = rig.start("--monitor", cable.path, settings="[monitor]\nkeep_wire = true\n")
    cable.await_word()
    cable.send(b"FHR 140\r\n" * 20)
    rig.await_status(lambda _: b"FHR 140".hex() in rig.ask("wire")["text"])
    stop(daemon)
    flags = ("--data-dir", rig.data_dir, "--config", rig.folder / "ctgbox.toml")
    ctgbox("export", rig.folder / "out", *flags, code=None)
    assert b"FHR 140".hex() in (rig.folder / "out/monitor-wire.txt").read_text()


def test_a_note_is_blanked_however_it_is_cut_and_the_wire_is_bounded(tmp_path):
    stream = b"".join([*wire_bytes(trace(minutes=1))[:2], series50.encode(series50.Note("Her Name", "ID42"))] * 2)
    for first in range(len(stream)):
        cut = [Passage(at, 1200, False, stream[at : at + 5]) for at in range(first, len(stream), 5)]
        blanked = b"".join(each.data for each in wire.without_notes(cut))
        assert b"ame" not in blanked and b"42" not in blanked and len(blanked) == len(stream) - first

    kept = KeptWire(tmp_path, is_kept=True, keep_notes=True)
    kept.add(Passage(at_s, 1200, False, b"a") for at_s in range(2000))
    assert wire.from_lines(kept.text().splitlines())[-1].at_s == 600
    kept.add(Passage(2000, 1200, False, bytes(4000)) for _ in range(1000))
    assert len(kept.text()) < 2.1 * MOST_BYTES


def test_a_spoilt_wire_is_refused_with_its_line(tmp_path):
    (tmp_path / "wire.txt").write_text(f"{wire.FIRST_LINE}\n0.0 1200 in 1002\n0.1 1200 in 10z\n")
    assert "wire.txt: line 3 is not" in complaint("simulate", tmp_path / "wire.txt", code=1)
