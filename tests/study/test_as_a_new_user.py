"""What a researcher tries first, and names that are not plain."""

import csv
import io
import os
import shutil
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import ctgbox
from appliance.cli.main import main
from tests.patients import trace

BPM = trace(minutes=12)["fhr_bpm"][:, 0].astype(float)
TABLE = pd.DataFrame({"Time (s)": np.arange(len(BPM)) / 4, "FHR": BPM, "HR": 80 + np.arange(len(BPM)) // 50 % 5})
NAMED = TABLE.rename(columns={"HR": "MHR"})


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    NAMED.to_csv(path := tmp_path_factory.mktemp("new") / "trace.csv", index=False)
    return path


def title(figure):
    return figure.axes[0].get_title("left")


def test_whatever_holds_a_trace_can_be_plotted(path):
    expected = title(ctgbox.plot(path)).removeprefix("trace.csv\n")
    by_clock = NAMED.drop(columns="Time (s)").set_index(pd.date_range("2027-01-01", periods=len(BPM), freq="250ms"))
    of_arrays = ctgbox.analyse_trace(NAMED)
    for source in (next(ctgbox.analyse(path)), ctgbox.analyse(path), of_arrays, of_arrays[0], NAMED, by_clock):
        assert title(ctgbox.plot(source)).endswith(expected)


def test_a_result_is_plotted_as_it_was_judged(tmp_path):
    TABLE.to_csv(path := tmp_path / "unclear.csv", index=False)
    asked = {"columns": {"mhr": "HR"}, "last_minutes": 11, "exclude": "3:00-9:30", "weeks": "30+2"}
    assert title(ctgbox.plot(next(ctgbox.analyse(path, **asked)))) == title(ctgbox.plot(path, **asked))


def test_results_that_were_read_are_summarised_again_and_warn_if_read_again(path):
    results = ctgbox.analyse([path, path], workers=1)
    assert next(results)["file"] == str(path) and len(ctgbox.summarise(results)) == 1
    assert len(ctgbox.summarise(results)) == 2
    with pytest.warns(UserWarning, match="all been read"):
        assert list(results) == []


def test_the_last_minutes_end_at_the_last_fetal_sample_and_may_begin_in_a_gap():
    bpm = np.concatenate((BPM, np.zeros(1200)))
    bpm[400:560] = 0
    (result,) = ctgbox.analyse_trace(bpm, rate_hz=4, last_minutes=10)
    assert result["lead_in_s"] == 120 and result["deciding_minute"] == 10


def test_a_terminal_gets_a_bar_with_the_time_left(path, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    assert len(list(ctgbox.analyse([path] * 2, workers=1))) == 2
    assert "1/2 [00:0" in terminal.getvalue() and "<00:" in terminal.getvalue()


def test_names_stay_text_and_end_no_batch(path, tmp_path, capsys):
    names = [os.fsdecode(b"caf\xe9.csv"), "a\r=1+1.csv", "b\x1b[31m.csv", "胎心.csv"]
    (tmp_path / "in").mkdir()
    for name in names:
        shutil.copy(path, tmp_path / "in" / name)
    drawings = ["--plot", str(tmp_path / "p.svg"), "--report", str(tmp_path / "r.pdf")]
    assert main(["analyse", str(tmp_path / "in"), "--csv", "--workers", "1", *drawings]) == 0
    printed = capsys.readouterr()
    assert len(list(csv.reader(printed.out.splitlines()))) == 5 and "\x1b" not in printed.out + printed.err
    assert "font lacks" in printed.err
    assert len([ElementTree.parse(each) for each in tmp_path.glob("*.svg")]) == 4
