"""Files are read by their structure, their times are what they say, and nothing is dropped in silence."""

import json
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import ctgbox
from appliance.config import load_settings
from appliance.ecg.scoring import score
from appliance.errors import InputError
from appliance.files.columns.columns import Hints
from appliance.files.signal.ctg import read_ctg
from appliance.files.signal.ecg import open_ecg
from appliance.study.beats import find_beats
from appliance.study.manifest import read_manifest
from tests.files.layouts import random_layout
from tests.patients import trace

SAMPLES = trace(minutes=2)
FHR = SAMPLES["fhr_bpm"][:, 0].astype(float)
TIMES_S = np.arange(len(FHR)) / 4
CTG = {"time": TIMES_S, "fhr": FHR, "mhr": 80 + np.arange(len(FHR)) // 9 % 7, "toco": 10 + np.arange(len(FHR)) % 60 / 2}
MICROVOLTS = np.random.default_rng(1).normal(0, 50, 1000).round(1)
ECG = {"time": np.arange(1000) / 500, "ecg": MICROVOLTS}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def save(text, name="table.csv"):
        (path := tmp_path_factory.mktemp("layout") / name).write_bytes(text.encode())
        return path

    return save


def rows(header, *columns):
    return "\n".join([header, *(",".join(f"{value:.15g}" for value in row) for row in zip(*columns, strict=True)), ""])


def first_lead(ecg):
    return np.concatenate(list(ecg.blocks()))[:, 0]


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_trace_in_any_ordinary_layout_reads_like_the_clean_one_or_names_a_flag_that_does(saved, seed):
    layout = random_layout(CTG, seed)
    try:
        samples = read_ctg(path := saved(layout.text)).samples
    except InputError as error:
        assert "--column" in str(error)
        columns = tuple((role, str(layout.places[role])) for role in CTG)
        samples = read_ctg(path, Hints(None, columns)).samples
    assert np.array_equal(samples["fhr_bpm"][:, 0], FHR) and not samples["fhr_bpm"][:, 1].any()
    assert np.array_equal(samples["mhr_bpm"], CTG["mhr"]) and np.array_equal(samples["toco"], CTG["toco"])


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_an_ecg_in_any_ordinary_layout_reads_like_the_clean_one(saved, seed):
    ecg = open_ecg(saved(random_layout(ECG, seed).text))
    assert ecg.rate_hz == 500 and np.array_equal(first_lead(ecg), MICROVOLTS)


def test_a_header_of_another_width_is_not_matched_up_silently(saved):
    assert "last columns" in read_ctg(saved(rows("time_s,fhr_bpm,toco", TIMES_S, FHR))).warnings[0]
    with pytest.raises(InputError, match="header has 5 names, but its rows have 3"):
        read_ctg(saved(rows("Time,HR,of,baby,mum", TIMES_S, FHR, CTG["mhr"]).replace(",", " ")))


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        *((name, "dim_small.xlsx") for name in ("dim_A1.xlsx", "lastcell.xlsx", "longnote.json", "comma_space.csv")),
        *((f"wild_{name}.csv", "comma_space.csv") for name in ("first", "last_7197", "last_6d")),
        ("flat_hour_4_a_frame.hea", "flat_hour_reference.hea"),
        ("fetosense.json", "ctg_1hz_reference.csv"),
        ("date_serial.xlsx", "any_trace.csv"),
    ],
)
def test_a_table_case_has_its_references_rate(cases, name, reference):
    found = read_ctg(cases / "tables" / name, Hints(1 if name == "fetosense.json" else None))
    assert np.array_equal(found.samples["fhr_bpm"], read_ctg(cases / "tables" / reference).samples["fhr_bpm"])
    assert any(each.startswith("line ") for each in found.warnings) == name.startswith("wild")
    assert name != "fetosense.json" or all(word in " ".join(found.warnings) for word in ("gAge", "movementEntries"))


def test_every_board_case_gives_its_beats(cases):
    truths_s = json.loads((cases / "boards/true_beats.json").read_text()).values()
    for path in cases.glob("boards/*"):
        if path.suffix in (".json", ".dat") or path.stem in ("ecg_leaps", "ecg_comma_space", "ecg_header_spaces"):
            continue
        ecg = open_ecg(path, rate_hz={"brainflow_from_230.csv": 250, "ecg.npy": 500}.get(path.name))
        beats_s = find_beats(ecg.blocks(), ecg.rate_hz).beats_s
        best = min((score(beats_s, np.array(each)) for each in truths_s), key=lambda each: each.false)
        assert len(beats_s) > 10 and not best.false, path.name
        assert bool(ecg.warnings) == ("lost" in path.name or "twice" in path.name), path.name
    with pytest.raises(InputError, match=r"line \d+: its times"):
        first_lead(open_ecg(cases / "boards/ecg_leaps.csv"))


@pytest.mark.parametrize("with_counter", [False, True])
@pytest.mark.parametrize("burst", [1, 4])
def test_times_stamped_on_arrival_give_the_rate_and_keep_a_true_gap(saved, with_counter, burst):
    places = np.delete(np.arange(6000), np.s_[2000:2400])
    stamps_s = np.maximum.accumulate(
        (places // burst + 1) * burst / 250 + np.random.default_rng(1).exponential(0.002, 5600)
    )
    header, columns = ("time,ecg,counter", (places,)) if with_counter else ("time,ecg", ())
    ecg = open_ecg(saved(rows(header, stamps_s, np.resize(MICROVOLTS, 5600), *columns)))
    lead = first_lead(ecg)
    assert ecg.rate_hz == 250 and np.isnan(lead).sum() == pytest.approx(400, abs=0 if with_counter else 2)
    assert np.array_equal(lead[:1000], MICROVOLTS) and "missing" in ecg.warnings[0]


@pytest.mark.parametrize("burst", [1, 4])
def test_a_trace_stamped_on_arrival_keeps_every_row(saved, burst):
    late_s = np.random.default_rng(1).uniform(0, 0.2 / burst, len(FHR))
    stamps_s = np.sort((np.arange(len(FHR)) // burst + 1) * burst / 4 + late_s)
    assert np.array_equal(read_ctg(saved(rows("time,fhr", stamps_s, FHR))).samples["fhr_bpm"][:, 0], FHR)


def test_a_traces_counter_shows_gaps_and_repeats(saved):
    places = np.array([*range(100), 99, *range(140, len(FHR))])
    found = read_ctg(saved(rows("sample,fhr", places, FHR[places])), Hints(4))
    assert np.array_equal(found.samples["fhr_bpm"][:, 0], np.where(np.isin(np.arange(len(FHR)), places), FHR, 0))
    assert len(found.warnings) == 2


def test_one_wild_time_in_the_middle_is_named(saved):
    found = read_ctg(saved(rows("time_s,fhr", np.where(TIMES_S == 50, 9e4, TIMES_S), FHR)))
    assert np.array_equal(found.samples["fhr_bpm"][:, 0], FHR) and found.warnings[0].startswith("line 202")


@pytest.mark.parametrize("header", ["time_s,fhr,UA (kPa)", "time,fhr,iup\ns,bpm,kPa"])
def test_kilopascals_are_converted(saved, header):
    toco = read_ctg(saved(rows(header, TIMES_S, FHR, CTG["toco"] / 7.5006))).samples["toco"]
    assert toco == pytest.approx(CTG["toco"], abs=0.01)


def test_a_column_that_may_matter_is_named(saved):
    warnings = read_ctg(saved(rows("time_s,fhr,kicks,GA", TIMES_S, FHR, TIMES_S == 9, 36 + 0 * FHR))).warnings
    assert "movement=" in warnings[0] and "--weeks" in warnings[1]


def nested(path, content):
    if path.suffix == ".json":
        path.write_text(json.dumps(content, default=np.ndarray.tolist))
    elif path.stem == "old":
        scipy.io.savemat(path, content)
    else:
        with h5py.File(path, "w") as file:
            file.update({f"{group}/{name}": each for group in content for name, each in content[group].items()})
    return path


@pytest.mark.parametrize("name", ["a.json", "old.mat", "new.mat"])
def test_nested_names_stay_apart(tmp_path, name):
    two_rates = {"aux": {"fs": 1, "toco": CTG["toco"][::4]}, "ctg": {"fs": 4, "fhr": FHR}, "ua": {"fs": 2}}
    assert len(read_ctg(nested(tmp_path / name, two_rates)).samples) == len(FHR)
    path = nested(tmp_path / name, {"case1": {"fs": 4, "fhr": FHR + 10}, "case2": {"fs": 4, "fhr": FHR[:300]}})
    with pytest.raises(InputError, match=r"2 recordings .*--column fhr=case1/fhr"):
        read_ctg(path)
    assert np.array_equal(ctgbox.read_trace(path, columns={"fhr": "case2/fhr"}).fhr_bpm, FHR[:300])
    path = nested(tmp_path / name, {"a": {"fs": 250, "ecg": MICROVOLTS}, "b": {"fs": 500, "ecg": -MICROVOLTS}})
    assert "--channel 'b/ecg'" in open_ecg(path).warnings[0]
    assert open_ecg(path, "b/ecg").rate_hz == 500 and np.array_equal(first_lead(open_ecg(path, "b/ecg")), -MICROVOLTS)


@pytest.mark.parametrize("content", [[{"fhr": FHR}, {"fhr": FHR}], {"fhr": np.array([FHR] * 3)}])
def test_a_list_of_recordings_is_not_twins(tmp_path, content):
    with pytest.raises(InputError, match="recordings"):
        read_ctg(nested(tmp_path / "a.json", content), Hints(4))
    assert not ctgbox.read_trace(tmp_path / "a.json", rate_hz=4, columns={"fhr": "recording 2/fhr"}).fhr2_bpm.any()


def test_a_workbook_says_which_of_its_like_sheets_was_read(tmp_path):
    workbook = openpyxl.Workbook()
    for sheet in (workbook.active, workbook.create_sheet("Other")):
        for row in (("time_s", "fhr"), *zip(TIMES_S, FHR, strict=True)):
            sheet.append(row)
    workbook.save(tmp_path / "a.xlsx")
    assert "only 'Sheet' is read" in read_ctg(tmp_path / "a.xlsx").warnings[0]


def test_what_declares_a_great_size_is_refused_unread(tmp_path):
    huge = np.zeros(31 * 10**6, np.uint8)
    np.savez_compressed(tmp_path / "a.npz", fhr=huge)
    scipy.io.savemat(tmp_path / "a.mat", {"fhr": huge}, do_compression=True)
    with h5py.File(tmp_path / "b.mat", "w") as file:
        file.create_dataset("fhr", (10**10,), float, chunks=True)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", huge.tobytes())
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="limit"):
            read_ctg(path)
    np.savez_compressed(tmp_path / "a.npz", video=huge, fhr=FHR, fs=4)
    assert "'video' has 31,000,000 values" in read_ctg(tmp_path / "a.npz").warnings[0]


def test_a_carried_value_comes_out_as_it_went_in(saved):
    text = "file;pH;grams;name;ward\na.csv;7,21;3.250;'t Hart;St James'\nb.csv;7,05;980;B;C\n"
    assert read_manifest(saved(text))[0].carried == {
        "pH": 7.21,
        "grams": "3.250",
        "name": "'t Hart",
        "ward": "St James'",
    }
    assert read_manifest(saved("file,pH\na.csv,7.215\n"))[0].carried == {"pH": 7.215}


def test_settings_that_nest_without_end_or_say_auto_in_capitals(saved):
    assert "nested" in load_settings(saved("a=" + "[" * 5000, "a.toml"))[1][0]
    assert load_settings(saved('[monitor]\nport = "Auto"', "a.toml"))[0].monitor_port == "auto"


@pytest.mark.parametrize(
    ("counts", "length"),
    [
        ([*range(100), 101, 100, *range(102, 300)], 300),
        ([*range(100), 70, *range(101, 300)], 300),
        ([*range(100), 99_999, *range(101, 300)], 300),
        ([*range(100), *range(97, 300)], 300),
        ([*range(240), *range(60)], 300),
        ([*range(50), np.nan, *range(51, 100), *range(200, 300)], 300),
        ([1, 2, 3, 4] * 75, 300),
    ],
    ids=["swapped", "low", "high", "sent again", "begins again", "empty", "short turns"],
)
def test_a_counter_that_stumbles_invents_no_gap(saved, counts, length):
    text = rows(",value", counts, FHR[: len(counts)])
    assert len(read_ctg(saved(text.replace("value", "fhr")), Hints(4)).samples) == length
    assert len(first_lead(open_ecg(saved(text), rate_hz=250))) == length


@pytest.mark.parametrize(("first_lost", "lost", "modulus"), [(3000, 600, 256), (3000, 100, 0), (20_000, 2500, 0)])
def test_no_gap_bends_a_rate_that_is_stamped_on_arrival(saved, first_lost, lost, modulus):
    places = np.delete(np.arange(first_lost + lost + 3000), np.s_[first_lost : first_lost + lost])
    stamps_s = np.sort(places / 500 + np.random.default_rng(1).uniform(0, 0.004, len(places)))
    counts = places % modulus if modulus else 0 * places
    ecg = open_ecg(saved(rows("time,ecg,counter", stamps_s, np.resize(MICROVOLTS, len(places)), counts)))
    assert ecg.rate_hz == pytest.approx(500, abs=0.3) and np.isnan(first_lead(ecg)).sum() == pytest.approx(lost, abs=2)


def test_the_mother_does_not_stand_in_for_a_fetus_that_is_hard_to_read(tmp_path):
    hers = CTG["mhr"].astype(float)
    with pytest.raises(InputError, match="value 2 of 'fhr': 'LOST'"):
        read_ctg(nested(tmp_path / "a.json", {"fs": 4, "fhr": [140, "LOST", *FHR[2:]], "hr": hers}))
    for fetal, maternal, leaf in (("fetal", "maternal", "hr"), ("fhr", "mhr", "values")):
        content = {"fs": 4, maternal: {leaf: hers}, fetal: {leaf: FHR[:-4]}}
        assert np.array_equal(ctgbox.analyse_trace(content)[0]["seconds"], len(FHR) / 4 - 1)
    workbook = openpyxl.Workbook()
    for row in (("time", "HR", "toco"), *zip(TIMES_S, hers, CTG["toco"], strict=True)):
        workbook.active.append(row)
    sheet = workbook.create_sheet("Fetal")
    for row in (("time", "FHR"), *zip(TIMES_S, FHR, strict=True)):
        sheet.append(row)
    workbook.save(tmp_path / "a.xlsx")
    assert np.array_equal(read_ctg(tmp_path / "a.xlsx").samples["fhr_bpm"][:, 0], FHR)
