import re
import subprocess

import numpy as np
import pytest
from PIL import Image

from appliance.arrays import window_sums
from appliance.assessor.whole import assess
from appliance.cli.main import main
from appliance.files.ctg import read_ctg
from appliance.trace.options import Options
from tests.rig import page_texts


def report(tmp_path, *flags, name="trace.csv", bpm=lambda minute: 140):
    rows = "".join(f"{at / 4},{bpm(at / 240)}\n" for at in range(30 * 240))
    (tmp_path / name).write_text(f"time_s,fhr_bpm\n{rows}")
    assert (
        main(["analyse", str(tmp_path / name), "--as-published", "--report", str(tmp_path / "report.pdf"), *flags]) == 0
    )
    return tmp_path / "report.pdf"


@pytest.mark.parametrize(
    ("paper", "cm_per_minute", "width_cm", "pages"), [("a4", 1, 21, 1), ("letter", 2, 21.59, 2), ("a4", 3, 21, 3)]
)
def test_the_scale_measured_on_the_rendered_page(tmp_path, poppler, paper, cm_per_minute, width_cm, pages):
    flags = ("--paper", paper, "--cm-per-minute", str(cm_per_minute))
    pdf = report(tmp_path, *flags, bpm=lambda minute: 85 if 1 <= minute < 4 else 145)
    assert len(page_texts(pdf)) == pages
    subprocess.run(["pdftoppm", "-r", "254", "-gray", "-singlefile", pdf, tmp_path / "page"], check=True)
    black = np.array(Image.open(tmp_path / "page.pgm")) < 100  # 100 pixels a centimetre
    assert black.shape[1] == pytest.approx(100 * width_cm, abs=2)
    rows = np.flatnonzero(window_sums(black[340:, :1400], 0, 249).max(axis=1) == 250) + 340
    top, high, low, bottom = rows[np.diff(rows, prepend=0) > 5][:4]
    assert (bottom - top, bottom - high, bottom - low) == pytest.approx((800, 475, 175), abs=3)  # 50 to 210 bpm
    assert black[top : top + 2, :1650].any(axis=0).sum() == pytest.approx(1500, abs=60)
    assert black[low : low + 2, :1650].any(axis=0).sum() == pytest.approx(300 * cm_per_minute, abs=12)


def test_every_page_names_its_subject_and_a_file_name_stays_text(tmp_path, poppler):
    pages = page_texts(report(tmp_path, "--extended", name="(a) Tj <b>&\\.csv"))
    assert len(pages) == 4
    for number, text in enumerate(pages, 1):
        for words in ("(a) Tj <b>&\\.csv", "as published", "not a certified", f"{number} of 4", "Incomplete", "label"):
            assert words in text
    assert all(words in " ".join(pages[0].split()) for words in ("Her name", "Signature", "needs over 3.0 ms"))
    assert "Word classes" in pages[1]


def scenario_report(tmp_path, scenario, *flags, name="trace.csv"):
    assert main(["simulate", "--scenario", scenario, "--output", str(tmp_path / name), *flags]) == 0
    assert main(["analyse", str(tmp_path / name), "--weeks", "28", "--report", str(tmp_path / "report.pdf")]) == 0
    return page_texts(tmp_path / "report.pdf")


@pytest.mark.parametrize("scenario", ["healthy", "slow", "mother", "twins"])
def test_a_test_of_30_minutes_fits_one_sheet(tmp_path, poppler, scenario):
    (sheet,) = scenario_report(tmp_path, scenario, "--minutes", "30")
    assert "1 of 1" in sheet and "TRUFFLE" not in sheet


def test_the_worst_finding_comes_first_with_its_time_and_is_marked_on_the_trace(tmp_path, poppler):
    (sheet,) = scenario_report(tmp_path, "slow")
    assert "The box called at 16 min" in " ".join(sheet.split())
    assert re.search(r"Slow heart rate \(13 min .*into the recording", sheet) and sheet.count("Slow heart rate") >= 2
    assert sheet.index("Slow heart rate") < sheet.index(" met")


def test_truffle_is_for_a_full_hour_and_for_small_fetuses(tmp_path, poppler):
    first, _ = scenario_report(tmp_path, "healthy", "--minutes", "60")
    assert "growth-restricted" in first and "28 weeks" in first and "28+0" not in first


def test_a_name_prints_as_it_was_typed(tmp_path, poppler):
    name = "\u0141\xf3d\u017a \u0398\u03ac\u03bb\u03b1\u03bc\u03bf\u03c2 \u041f\u0430\u043b\u0430\u0442\u0430.csv"
    assert name in scenario_report(tmp_path, "healthy", name=name)[0]


def test_a_heart_that_is_called_very_fast_is_not_also_counted_as_false_signal(cases):
    (result,) = assess(read_ctg(cases / "ward/svt_runs.csv"), Options())
    assert result.leading[0].code == "fast_runs" and sum(end - start for start, end in result.false_signal_s) < 30
