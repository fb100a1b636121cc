"""What a column is, and the containers that real files come in."""

import gzip
import json
import subprocess
import sys

import edfio
import numpy as np
import pytest
import wfdb

import ctgbox
from appliance.cli.main import main
from appliance.ecg.scoring import score
from appliance.errors import InputError
from appliance.files.columns.columns import Hints
from appliance.files.containers import json_values
from appliance.files.signal.ctg import read_ctg
from appliance.files.signal.ecg import open_ecg
from appliance.study.beats import find_beats
from appliance.study.manifest import read_manifest
from tests.files.test_structure import CTG, FHR, MICROVOLTS, TIMES_S, first_lead, rows


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def rates(trace):
    return trace.samples["fhr_bpm"][:, 0]


@pytest.mark.parametrize(
    "name",
    [
        *("block_stamps.csv", "clocks_go_back.csv", "clocks_go_forward.csv", "newest_first.csv", "only_hr3.csv"),
        *("r_row_names.csv", "lines.jsonl", "packed.csv.gz", "year_only.hea", "text_arrays.json"),
    ],
)
def test_a_ctg_case_reads_like_the_reference(cases, name):
    found = read_ctg(cases / "readers" / name, Hints(4 if name == "text_arrays.json" else None))
    assert np.array_equal(rates(found), rates(read_ctg(cases / "readers/reference.csv")))
    assert len(found.warnings) == name.startswith("clocks")


@pytest.mark.parametrize("name", ["packets_lost", "time_ns", "time_once_a_packet", "excel_days_ecg", "mother_first"])
def test_an_ecg_case_gives_its_beats(cases, name):
    truths_s = json.loads((cases / "readers/true_beats.json").read_text())
    ecg = open_ecg(cases / f"readers/{name}.csv")
    beats_s = find_beats(ecg.blocks(), ecg.rate_hz).beats_s
    truth_s = np.array(truths_s.get(f"{name}.csv", truths_s["the other ECGs"]))
    assert ecg.rate_hz == 250 and len(beats_s) > 40 and not score(beats_s, truth_s).false
    assert bool(ecg.warnings) == (name == "packets_lost")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("two_patients.csv", "2 recordings .*--column fhr=A/fhr"),
        ("triplet_slow.csv", "triplets get no verdict"),
        ("toco_alone.csv", "could be a toco .*--column fhr=value"),
        ("hex.json", r"passed over: fhr \(text\)"),
    ],
)
def test_a_case_that_is_asked_about(cases, name, words):
    with pytest.raises(InputError, match=words):
        read_ctg(cases / "readers" / name)


def test_an_array_that_is_passed_over_is_named(cases):
    with pytest.raises(InputError, match="an array of 4 by 3 by 2500"):
        open_ecg(cases / "readers/batches.npy", rate_hz=250)


@pytest.mark.parametrize("code", [255, 999, 250, 1])
def test_a_code_for_no_signal_is_learnt(saved, code):
    is_lost = np.arange(len(FHR)) % 100 < 70
    found = read_ctg(saved(rows("time_s,fhr1,fhr2", TIMES_S, np.where(is_lost, code, FHR), np.where(is_lost, code, 0))))
    assert np.array_equal(rates(found), FHR * ~is_lost) and not found.samples["fhr_bpm"][:, 1].any()
    assert f"{code} stands for no signal" in found.warnings[0]


@pytest.mark.parametrize("fast", [255 - np.arange(200) % 3, np.full(200, 260), np.full(200, 240)])
def test_a_true_fast_heart_is_no_code(saved, fast):
    bpm = np.concatenate((FHR[:200], fast, FHR[400:]))
    found = read_ctg(saved(rows("time_s,fhr", TIMES_S, bpm)))
    assert np.array_equal(rates(found), bpm) and not found.warnings


@pytest.mark.parametrize("name", ["Puls Mutter", "maternal rate", "toco_value", "SpO2 (%)", "Systolic"])
def test_a_name_that_says_something_else_is_never_the_fetus(saved, name):
    with pytest.raises(InputError, match="by its name"):
        read_ctg(saved(rows(f"time_s,{name}", TIMES_S, FHR)))
    assert np.array_equal(rates(read_ctg(saved(rows(f"time_s,{name},x", TIMES_S, FHR - 60, FHR)))), FHR)


def test_a_bare_column_is_asked_about_if_it_could_be_a_saturation(saved):
    with pytest.raises(InputError, match="oxygen saturation"):
        read_ctg(saved(rows("time_s,value", TIMES_S, 96 + TIMES_S // 20 % 3)))


@pytest.mark.parametrize("name", ["f123", "f271"])
def test_a_real_slow_heart_in_a_bare_column_has_its_alarm(data, saved, name):
    bpm = ctgbox.read_trace(data / f"nst/{name}.csv").fhr_bpm
    (found,) = ctgbox.analyse(saved(rows("time_s,value", np.arange(len(bpm)) / 4, bpm)))
    assert any(each["level"] == "alarm" for each in found["findings"])


def test_a_bare_column_that_is_slow_throughout_is_read(cases, saved):
    bpm = ctgbox.read_trace(cases / "ward/bradycardia_patchy.csv").fhr_bpm[-1200:]
    assert bpm.max() < 100 and np.array_equal(rates(read_ctg(saved(rows("x", bpm)), Hints(4))), bpm)


def test_a_column_of_patients_is_heeded_in_tables_and_records(saved):
    patients = np.arange(len(FHR)) // 240 + 7
    records = [{"patient": f"P{a}", "time_s": b, "fhr": c} for a, b, c in zip(patients, TIMES_S % 60, FHR, strict=True)]
    table = saved(rows("Patient ID,time_s,fhr", patients, TIMES_S % 60, FHR))
    for path, second in ((table, "8"), (saved(json.dumps(records), "a.json"), "P8")):
        with pytest.raises(InputError, match="2 recordings"):
            read_ctg(path)
        found = read_ctg(path, Hints(None, (("fhr", f"{second}/fhr"),)))
        assert np.array_equal(rates(found), FHR[240:]) and found.columns["fhr"] == f"{second}/fhr"
    assert len(read_ctg(saved(rows("id,time_s,fhr", np.arange(len(FHR)), TIMES_S, FHR))).samples) == len(FHR)
    path = saved(rows("subject,time,ecg", np.arange(1000) // 500, np.arange(1000) % 500 / 250, MICROVOLTS))
    assert np.array_equal(first_lead(ecg := open_ecg(path)), MICROVOLTS[:500]) and "'1/ecg'" in ecg.warnings[0]
    assert np.array_equal(first_lead(open_ecg(path, "1/ecg")), MICROVOLTS[500:])


@pytest.mark.parametrize(
    ("header", "cells", "weeks", "unused"),
    [
        ("file,weeks,days", "31,6", "31+6", None),
        ("path,GA", "31 6/7", "31+6", None),
        ("File name,Gestation (weeks)", "31w6d", "31+6", None),
        ("file,ga_weeks,ga_days", "31,6", "31+6", None),
        ("file,gestational_age_days", "223", "31+6", None),
        ("file,weeks,days", "31,45", "31+0", "days"),
        ("file,GA", "yes", "None", "GA"),
        ("file,weeks,Gestation at birth", "31,40", "31+0", "Gestation at birth"),
    ],
)
def test_a_manifests_usual_names(saved, header, cells, weeks, unused):
    (entry,) = read_manifest(saved(f"{header}\na.csv,{cells}\n"))
    assert str(entry.gestation) == weeks and entry.file.endswith("a.csv") and not entry.error
    assert [repr(unused) in each for each in entry.warnings] == [True] * bool(unused)


def test_the_same_rules_choose_a_lead_in_every_container(tmp_path, saved):
    signals = {"Toco": MICROVOLTS * 0 + 9, "Maternal ECG": -MICROVOLTS, "ECG": MICROVOLTS}
    edfio.Edf(
        [edfio.EdfSignal(each, 250, label=name, physical_range=(-300, 300)) for name, each in signals.items()]
    ).write(tmp_path / "a.rec")
    columns = np.column_stack(list(signals.values()))
    wfdb.wrsamp("a", 250, ["uV"] * 3, list(signals), columns, fmt=["16"] * 3, write_dir=str(tmp_path))
    np.savez(tmp_path / "a.npz", fs=250, **signals)
    saved(rows(",".join(signals), *signals.values()), "a.csv")
    saved(gzip.compress((tmp_path / "a.rec").read_bytes()), "a.edf.gz")
    for name in ("a.rec", "a.hea", "a.npz", "a.csv", "a.edf.gz"):
        assert first_lead(open_ecg(tmp_path / name, rate_hz=250)) == pytest.approx(MICROVOLTS, abs=0.02)


def test_the_short_file_of_a_wfdb_record_is_named(saved):
    saved((100 * FHR).astype("<i2").tobytes(), "a.dat")
    saved((100 * CTG["toco"][:300]).astype("<i2").tobytes(), "b.dat")
    header = f"r 2 4 {len(FHR)}\na.dat 16 100/bpm 12 0 0 0 0 FHR\nb.dat 16 100/nd 12 0 0 0 0 UC\n"
    found = read_ctg(saved(header, "r.hea"))
    assert np.array_equal(rates(found), FHR[:300]) and "b.dat" in found.warnings[0]


def test_a_packed_file_that_is_cut_short_gives_what_it_holds(saved):
    packed = gzip.compress(rows("time_s,fhr", TIMES_S, FHR).encode())
    found = read_ctg(saved(packed[:-300], "a.csv.gz"))
    assert len(found.samples) > 100 and np.array_equal(rates(found)[:100], FHR[:100]) and "cut" in found.warnings[0]


RECORDS = [
    {"t": at, "note": '], }, "' * int(at == 9), "fhr": bpm or None} for at, bpm in zip(TIMES_S, FHR, strict=True)
]
JSON_FORMS = {
    "arrays": {"junk": [[1, [2]], "x" * 5000], "fs": 4, "fhr": FHR.tolist(), "other": (FHR / 7).tolist()[:99]},
    "records": {"data": RECORDS, "more": [{"a": 1}]},
    "rows": {"columns": ["time_s", "fhr"], "data": np.column_stack((TIMES_S, FHR)).tolist()},
    "texts": {"time": [f"10:{at // 60:02.0f}:{at % 60:05.2f}" for at in TIMES_S], "fhr": FHR.tolist()},
}


@pytest.mark.parametrize("stretch", [90, 301, 2000, 10**6])
@pytest.mark.parametrize("form", [*JSON_FORMS, "lines"])
def test_json_reads_the_same_wherever_its_stretches_are_cut(saved, monkeypatch, stretch, form):
    monkeypatch.setattr(json_values, "STRETCH_CHARACTERS", stretch)
    for indent in (None, 1):
        text = (
            json.dumps(JSON_FORMS[form], indent=indent) if form in JSON_FORMS else "\n".join(map(json.dumps, RECORDS))
        )
        assert np.array_equal(rates(read_ctg(saved(text, "a.json"))), FHR)
        with pytest.raises(InputError, match="cannot be read as JSON"):
            read_ctg(saved(text[:-3], "a.json"))


def test_a_long_json_list_takes_little_more_memory_than_its_text(saved):
    path = saved('{"fs": 500, "ecg": [' + "140.25, 12.1, " * 3_000_000 + "1]}", "a.json")
    script = (
        "import pathlib, sys; from appliance.files.signal.ecg import open_ecg\n"
        "peak = lambda: int(pathlib.Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0]) * 1024\n"
        "before = peak(); print(sum(map(len, open_ecg(pathlib.Path(sys.argv[1])).blocks())), peak() - before)"
    )
    count, grown = map(int, subprocess.check_output([sys.executable, "-c", script, path]).split())
    assert count == 6_000_001 and grown < 2.5 * path.stat().st_size


@pytest.mark.parametrize("command", ["recordings --data-dir", "status --data-dir", "simulate --minutes 1 --output"])
def test_a_path_that_is_echoed_carries_no_escape_code(tmp_path, capsys, command):
    main([*command.split(), str(tmp_path / "a\x1b[2J.csv")])
    printed = "".join(capsys.readouterr())
    assert "a\\x1b[2J" in printed and "\x1b" not in printed


@pytest.mark.parametrize("other", ["dc_offset", "fetal_qrs", "direction", "id", "packet"])
def test_another_column_takes_nothing_from_the_ecg(saved, other):
    ecg = open_ecg(
        saved(
            rows(
                f"time,ecg,{other}",
                np.arange(1000) / 500,
                MICROVOLTS,
                np.arange(1000) // (2 if other == "packet" else 25),
            )
        )
    )
    assert ecg.rate_hz == 500 and np.array_equal(first_lead(ecg), MICROVOLTS)


@pytest.mark.parametrize("names", ["triplet1,triplet2,triplet3", "Triplet A,Triplet B,Triplet C", "fhr0,fhr1,fhr2"])
def test_triplets_by_other_names(saved, names):
    with pytest.raises(InputError, match="triplets get no verdict"):
        read_ctg(saved(rows(f"time_s,{names}", TIMES_S, FHR, FHR + 9, FHR - 9)))


def test_a_stray_value_does_not_hide_the_code(saved):
    bpm = np.where(TIMES_S % 30 < 9, 255, np.where(TIMES_S == 20, 280, FHR))
    assert "255 stands for no signal" in read_ctg(saved(rows("time_s,fhr", TIMES_S, bpm))).warnings[0]


@pytest.mark.parametrize(("top", "zeros"), [(140, 0), (115, 8)])
def test_a_high_toco_or_one_that_drops_out_is_asked_about(saved, top, zeros):
    times_s = np.arange(4800) / 4
    toco = (60 + (top - 60) * np.exp(-(((times_s % 240 - 120) / 25) ** 2))) * (np.arange(4800) % 2000 >= zeros)
    with pytest.raises(InputError, match="could be a toco"):
        read_ctg(saved(rows("time,ch1", times_s, toco.round(1))))
