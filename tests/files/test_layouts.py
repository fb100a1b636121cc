"""The layouts that researchers have. Nothing is misread in silence."""

import json
import pickle
from functools import cache

import edfio
import h5py
import numpy as np
import pytest
import scipy.io
import xlwt

import ctgbox
from tests.patients import trace

SAMPLES = trace(minutes=4)
FHR, TOCO, MHR = SAMPLES["fhr_bpm"][:, 0].astype(float), SAMPLES["toco"].astype(float), SAMPLES["mhr_bpm"].astype(float)
TIMES_S = np.arange(len(FHR)) / 4
# Each with its reference, and what must be said to read it.
CASES = {
    **dict.fromkeys(("excel_hh_mm.csv", "header8.fhr", "header8.fhrm", "monica_clock.csv"), ("reference", {})),
    **dict.fromkeys(("one_sensor.rcf", "recorder.rcfm", "pandas_timedelta.csv", "trace.json"), ("reference", {})),
    **dict.fromkeys(("toco_name_dropped.csv", "two_columns_no_header.txt", "viewer.mat"), ("reference", {})),
    **dict.fromkeys(("uneven_time.csv", "uneven_value.csv"), ("reference", {})),
    **dict.fromkeys(("bare_column.csv", "trace.npy"), ("reference", {"rate_hz": 4})),
    **dict.fromkeys(("counter_seconds.csv", "counter_timestamp.csv"), ("reference", {"rate_hz": 4})),
    "one_fetus_two_sensors.fhr": ("reference", {"singleton": True}),
    "twin_name_dropped.csv": ("twins_reference", {}),
    "mother_hr_as_fetus.csv": ("mother_reference", {"columns": {"mhr": "HR"}}),
    "non_latin_mother_as_fetus.csv": ("mother_reference", {"columns": {"mhr": 2}}),
}


def figures(results):
    return [value for each in results for value in (each["seconds"], each["evaluations"][-1]["stv_ms"])]


def write_table(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments="")
    return path


@cache
def reference_figures(path):
    return figures(ctgbox.analyse(path))


@pytest.mark.sweep
@pytest.mark.parametrize("name", CASES)
def test_a_case_reads_like_its_reference_or_names_the_flag_that_settles_it(cases, name):
    reference, hints = CASES[name]
    path = cases / "files" / name
    expected = reference_figures(cases / f"files/{reference}.csv")
    assert figures(ctgbox.analyse(path, **hints)) == pytest.approx(expected, abs=0.05)
    for hint in hints:
        unaided = next(ctgbox.analyse(path))
        assert f"--{hint[:4]}" in unaided.get("error", str(unaided.get("warnings")))


def save_edf(path):
    ranges = {"FHR": (FHR, (0, 16383.75)), "TOCO": (TOCO, (0, 32767.5))}
    edfio.Edf(
        [edfio.EdfSignal(each, 4, label=name, physical_range=span) for name, (each, span) in ranges.items()]
    ).write(path)


def save_xls(path):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("trace")
    for row, cells in enumerate(
        [("time_s", "FHR", "UC"), *zip(TIMES_S.tolist(), FHR.tolist(), TOCO.tolist(), strict=True)]
    ):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    workbook.save(str(path))


def save_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update({"fhr": FHR[None], "toco": TOCO[None], "fs": [[4.0]]})


SAVERS = {
    "a.edf": save_edf,
    "a.xls": save_xls,
    "new.mat": save_hdf5,
    "old.mat": lambda path: scipy.io.savemat(path, {"record": {"fhr": FHR, "uc": TOCO, "fs": 4}}),
    "a.npy": lambda path: np.save(path, np.rec.fromarrays((TIMES_S, FHR, TOCO), names="time_s,fhr,toco")),
    "a.json": lambda path: path.write_text(
        json.dumps([{"time_s": a, "fhr": b, "toco": c} for a, b, c in zip(TIMES_S, FHR, TOCO, strict=True)])
    ),
}


@pytest.mark.parametrize("name", SAVERS)
def test_other_formats(tmp_path, name):
    SAVERS[name](tmp_path / name)
    read = ctgbox.read_trace(tmp_path / name)
    assert np.array_equal(read.fhr_bpm, FHR) and np.array_equal(read.toco, TOCO)


def test_a_pickle_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.save(tmp_path / "a.npy", np.array([Trap()]), allow_pickle=True)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(Trap()))
    assert ["error" in each for each in ctgbox.analyse(tmp_path, rate_hz=4, workers=1)] == [True, True]
    assert not (tmp_path / "sprung").exists()


def test_a_true_1_hz_file_is_read_and_a_sample_counter_is_asked_about(tmp_path, data):
    bpm = ctgbox.read_trace(data / "fhrma/DopMHRTrain0316.fhrm").fhr_bpm[:4000]
    slow = write_table(tmp_path / "slow.csv", seconds=np.arange(1000), fhr=bpm[::4])
    assert len(ctgbox.read_trace(slow).fhr_bpm) == 4000
    with pytest.raises(ValueError, match="--rate 4"):
        ctgbox.read_trace(write_table(tmp_path / "counted.csv", seconds=np.arange(4000), fhr=bpm))


def test_a_result_names_its_columns_and_warns_of_a_signal_left_out(tmp_path):
    (found,) = ctgbox.analyse(write_table(tmp_path / "a.csv", time_s=TIMES_S, FHR=FHR, Toco=TOCO, Zweite=MHR))
    assert found["columns"] == {"time": "time_s", "fhr": "FHR", "toco": "Toco"} and "Zweite" in found["warnings"][0]
