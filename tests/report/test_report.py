import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from appliance.arrays import window_sums
from appliance.assessor.whole import assess
from appliance.cli.main import main
from appliance.dawes_redman.terms import Reason
from appliance.files.signal.ctg import read_ctg
from appliance.trace.options import Options
from appliance.wording import printout
from appliance.wording.figures import Line, criteria_lines, figure_lines, truffle_limits_ms
from tests.patients import Ward, lost, result, slide, trace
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
    assert all(words in " ".join(pages[0].split()) for words in ("Her name", "Signature", "over 3.0 ms"))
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


@pytest.mark.parametrize(
    ("weeks", "twins", "limits_ms"), [(26, False, (2.6, 3.5)), (32, False, (3, 4)), (33, False, ()), (28, True, ())]
)
def test_truffle_speaks_only_of_those_whom_it_enrolled(weeks, twins, limits_ms):
    check = replace(result(trace(minutes=10)).deciding, minute=60, weeks=f"{weeks}+6", twins=twins)
    assert truffle_limits_ms(check.gestation, twins=twins) == limits_ms
    assert ("TRUFFLE trial" in [each.name for each in figure_lines(check)]) is bool(limits_ms)


def test_a_real_ill_trace_at_a_glance(tmp_path, poppler, data):
    assert main(["analyse", str(data / "nst/a268.csv"), "--report", str(tmp_path / "report.pdf")]) == 0
    (sheet,) = page_texts(tmp_path / "report.pdf")
    assert all(words in sheet for words in ("The ten criteria", "Toco not recorded", "3.85 ms", "over 3.0 ms"))
    found = result(read_ctg(data / "nst/a268.csv").samples)
    assert [each.name for each in criteria_lines(found.deciding) if each.is_abnormal][::2] == [
        "High episodes",
        "Accelerations",
    ]
    assert figure_lines(found.deciding)[0] == Line("STV", "3.85 ms, provisional", is_abnormal=True)
    assert len(found.dips_s) >= 6 > found.deciding.decelerations


def test_a_cross_stands_for_each_rule_that_the_test_failed_and_none_for_the_watch():
    check = result(lost(trace(minutes=10), 9.2)).evaluations[0]
    assert (check.failed_rules, check.withheld_by) == (("artefact_at_end",), ("no_signal",))
    assert [each.name for each in criteria_lines(check) if each.is_abnormal] == ["Last minute"]
    for reason in Reason:
        assert sum(each.is_abnormal for each in criteria_lines(replace(check, stv_ms=4, failed_rules=(reason,)))) == 1


def test_contractions_are_counted_in_the_log_too(tmp_path):
    samples = trace("labour", 30)
    assert len(result(samples).contractions_s) == 10
    assert Ward().play(samples, step=120).results(tmp_path)[0].contractions_s == result(samples).contractions_s


def test_incomplete_says_what_to_do_and_never_to_wait_for_what_waiting_cannot_cure():
    assert printout.verdict_words(result(trace("flat", 12))).endswith("not met. Go on, or repeat the test")
    one, two = (
        result(slide(trace(minutes=12), 85, 5, seconds=10, until_min=6), as_published=flag) for flag in (True, False)
    )
    assert "needs 30 minutes" in str(printout.remarks(one))
    assert two.grave and "needs 30 minutes" not in str(printout.remarks(two))
