"""`ctgbox compare`, on what the other commands write and on what people type."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import ctgbox as library
from appliance.export.trace_table import write_ctg_table
from appliance.trace.options import Options
from ledger import ctg
from ledger.replay import changes, in_words, read_lines
from tests.patients import TERM, slide, trace
from tests.rig import complaint, ctgbox, ctgbox_json
from tests.store.test_migration import unpacked


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Files that are met, ill and too short, and what `analyse` says of them."""
    folder = tmp_path_factory.mktemp("study")
    ill = slide(trace(minutes=16), 60, 11, seconds=5)
    for name, samples in {"well": trace(minutes=13), "ill": ill, "short": trace(minutes=3)}.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            write_ctg_table(file, [samples], {0: TERM}, Options())
    files = sorted(folder.glob("*.csv"))
    for name, flags in {
        "ours.json": ["--json"],
        "ours.txt": ["--csv"],
        "bare.json": ["--json", "--as-published"],
    }.items():
        (folder / name).write_text(ctgbox("analyse", *files, *flags, "--workers", 1).stdout)
    return folder


def compared(ours, folder, text):
    (folder / "typed.csv").write_text(text, encoding="utf-8")
    (said,) = ctgbox_json("compare", ours, folder / "typed.csv")
    return said


@pytest.mark.parametrize("ours", ["ours.json", "ours.txt"])
def test_a_table_as_a_person_types_it(study, tmp_path, ours):
    text = "Ward 3, March\n\nFile;Verdict;CALL;STV (ms);Midwife\nill.csv;Criteria met;no;;A\n\nWELL;NOT MET;Yes;5,5;B\n"
    said = compared(study / ours, tmp_path, text + "short.csv;incomplete;None;-;A\nother.csv;met;no;7;A\n")
    assert (said["matched"], said["verdict"]["agree"], said["calls"]["n"]) == (3, 1, 3)
    assert [(Path(each["file"]).name, each["kind"], each["line"]) for each in said["differences"]] == [
        ("well.csv", "met_against_not_met", 6),
        ("ill.csv", "extra_call", 4),
    ]
    (well,) = library.analyse(study / "well.csv")
    assert said["figures"]["stv_ms"]["bias"] == pytest.approx(well["evaluations"][-1]["stv_ms"] - 5.5)
    assert [(each["file"], each["line"]) for each in said["unmatched"]] == [("other.csv", 8)]
    assert "Midwife" in said["notes"][0]


def test_our_json_and_our_csv_say_the_same(study):
    for sides in (("ours.json", "ours.txt"), ("ours.txt", "ours.json")):
        said = library.compare(*(study / each for each in sides))
        assert (said["matched"], said["differences"], said["calls"]["both"]) == (3, [], 1)
        assert {each["bias"] for each in said["figures"].values()} == {0}


def test_a_minute_takes_the_check_and_the_calls_of_that_minute(study, tmp_path):
    text = (
        "file,minute,verdict,call\nill.csv,11,met,no\nill.csv,16,incomplete,yes\nill.csv,40,met,no\nwell.csv,7,,yes\n"
    )
    said = compared(study / "ours.json", tmp_path, text)
    assert (said["matched"], [each["kind"] for each in said["differences"]]) == (3, ["missed_call"])
    assert said["unmatched"][0]["why"] == "ours has no check at minute 40"
    assert "minutes are not used" in compared(study / "ours.txt", tmp_path, "file,minute\nill.csv,10\n")["notes"][0]


def test_a_row_with_two_partners_is_listed_and_not_counted():
    ours = [{"file": name, "verdict": "met"} for name in ("a/x.csv", "b/x.csv", "a/y.csv", "a/z.csv")]
    said = library.compare(ours, [{"file": name} for name in ("x.csv", "y.csv", "y.csv", "a\\z.csv", "")])
    assert said["matched"] == 1
    assert [each["side"] for each in said["unmatched"]] == ["reference"] * 4 + ["ours"] * 3


def test_the_same_files_in_two_folders_are_paired():
    before, after = ([{"file": f"{top}/{ward}/x.csv"} for ward in "ab"] for top in ("before", "now/after"))
    said = library.compare(before, after)
    assert said["matched"] == 2 and "before/a/x.csv and now/after/a/x.csv" in said["notes"][0]


def test_one_check_is_not_counted_twice(study, tmp_path):
    assert compared(study / "ours.json", tmp_path, "file,minute\nwell.csv,10\nwell.csv,11\n")["matched"] == 0


def test_a_verdict_that_was_added_to_our_own_table_is_said_to_be_unused(study, tmp_path):
    header, *rows = (study / "ours.txt").read_text().splitlines()
    text = "\n".join([f"{header},Verdict", *(f"{row},not met" for row in rows)])
    assert compared(study / "ours.txt", tmp_path, text)["notes"][0].endswith("not compared: Verdict.")


def test_it_says_when_one_side_is_as_published(study):
    assert (
        "The reference is as published and ours is not"
        in ctgbox("compare", study / "ours.json", study / "bare.json").stdout
    )
    assert library.compare(study / "bare.json", study / "bare.json")["notes"] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,verdict\nwell.csv,met\n\nill.csv,met?\n", "line 4: verdict is 'met?'"),
        ("file,call\nwell.csv,maybe\n", "line 2: call is 'maybe'"),
        ("file,stv\nwell.csv,<3\n", "line 2: stv_ms is '<3'"),
        ("file,stv,stv_ms\nwell.csv,3,4\n", "both stand for stv_ms"),
        ("name,verdict\nwell.csv,met\n", "file or recording"),
        ("recording,verdict\n1,met\n", "both must name"),
        ('{"file": "a", "evaluations": 3}\n', "line 1 is not a result"),
        ('{"file": "a"}\n{"file": \n', "line 2 is not JSON"),
        ("file,verdict\n", "no rows"),
        ('file,verdict,notes\nwell,met,"open\nill,met,x\nshort,met,y\n', "line 2 opens a quote"),
        ('file,verdict,by\nwell,met,AB\nill,met,"\nshort,met,"\n', "line 3 has a lone quote"),
        ("file,stv\nwell.csv,1e308\n", "line 2: stv_ms is"),
    ],
)
def test_bad_input_gets_one_line(study, tmp_path, text, words):
    (path := tmp_path / "typed.csv").write_text(text)
    line = complaint("compare", study / "ours.json", path, code=1)
    assert str(path) in line and words in line


@pytest.mark.parametrize("number", [1, 2, 3])
def test_an_export_of_any_format_agrees_with_its_log(tmp_path, number):
    unpacked(number, tmp_path)
    for flag in ("--json", "--csv"):
        (listed := tmp_path / "listed").write_text(ctgbox("recordings", "--data-dir", tmp_path / "data", flag).stdout)
        said = library.compare(tmp_path / "export", listed)
        assert said["matched"] > 3 and said["unmatched"] == said["differences"] == []
        assert said["figures"]["stv_ms"]["upper"] == 0


def test_twins_and_boxes_are_told_apart(tmp_path):
    box = json.loads((unpacked(3, tmp_path) / "export/box.json").read_text())["id"]
    text = f"Box,Recording,Fetus,Verdict\n{box},No. 5,2,not met\n{box},005,,not met\nother,1,,met\n,3,,met\n"
    said = compared(tmp_path, tmp_path, text)
    assert said["verdict"]["agree"] == said["matched"] == 2
    assert [each["why"] for each in said["unmatched"][:2]] == ["2 rows of ours fit it", "ours has no such row"]


def test_results_and_a_data_frame_are_compared_as_they_are(study):
    results = library.analyse([study / "well.csv", study / "short.csv", study / "none.csv"], workers=1)
    typed = pd.DataFrame({"verdict": ["met", None], "stv_ms": [5, None]}, pd.Index(["well", "short"], name="file"))
    said = library.compare(results, typed)
    assert (said["matched"], said["verdict"]["n"], said["figures"]["stv_ms"]["n"]) == (2, 1, 1)
    assert said["unmatched"][0]["why"].startswith("it has no result")


def test_the_report_fetches_nothing_and_keeps_what_was_typed_as_text(study, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    (typed := tmp_path / "typed.csv").write_text(f"file,stv,{name}\nwell.csv,5,a\nill.csv,6,a\n{name},3,a\n")
    ctgbox("compare", study / "ours.json", typed, "--report", page := tmp_path / "out.html")
    text = page.read_text()
    assert text.count("<circle") == 2 and text.count("&lt;img") == 2
    assert not re.search("<img|<script|<link|href=|url\\(", text)
    assert "end its name with .html" in complaint("compare", study / "ours.json", typed, "--report", typed, code=2)


def test_the_replay_names_lost_calls_and_new_mets_first():
    before = read_lines(Path("ledger/ctg.csv"))
    now = [dict(line) for line in before]
    assert changes(now, before, ctg.row_of_line) == {}
    ours = [line for line in now if line["way"] == "box"]
    later = next(line for line in ours if line["first_met_minute"] == "10")
    lost = next(line for line in reversed(ours) if line["called"] == "yes")
    new_met = next(line for line in ours if line["verdict"] == "not_met")
    later["first_met_minute"], new_met["verdict"] = "12", "met"
    lost.update(called="no", calls="")
    (words,) = map(in_words, changes(now, before, ctg.row_of_line).values())
    assert [line.split()[0].strip(",") for line in words.splitlines()[2:]] == [
        each["file"] for each in (new_met, lost, later)
    ]
