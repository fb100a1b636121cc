import subprocess

import numpy as np
import pytest
from PIL import Image

from appliance.arrays import window_sums
from appliance.cli.main import main
from tests.rig import page_texts


def report(tmp_path, *flags, name="trace.csv", bpm=lambda minute: 140):
    rows = "".join(f"{at / 4},{bpm(at / 240)}\n" for at in range(30 * 240))
    (tmp_path / name).write_text(f"time_s,fhr_bpm\n{rows}")
    assert (
        main(["analyse", str(tmp_path / name), "--as-published", "--report", str(tmp_path / "report.pdf"), *flags]) == 0
    )
    return tmp_path / "report.pdf"


@pytest.mark.parametrize(
    ("paper", "cm_per_minute", "width_cm", "pages"), [("a4", 1, 29.7, 3), ("letter", 2, 27.94, 4), ("a4", 3, 29.7, 5)]
)
def test_the_scale_measured_on_the_rendered_page(tmp_path, poppler, paper, cm_per_minute, width_cm, pages):
    flags = ("--paper", paper, "--cm-per-minute", str(cm_per_minute))
    pdf = report(tmp_path, *flags, bpm=lambda minute: 85 if 2 <= minute < 7 else 145)
    assert len(page_texts(pdf)) == pages
    subprocess.run(["pdftoppm", "-r", "254", "-gray", "-f", "2", "-singlefile", pdf, tmp_path / "page"], check=True)
    black = np.array(Image.open(tmp_path / "page.pgm")) < 100  # 100 pixels a centimetre
    assert black.shape[1] == pytest.approx(100 * width_cm, abs=2)
    rows = np.flatnonzero(window_sums(black, 0, 299).max(axis=1) == 300)
    top, high, low, bottom = rows[np.diff(rows, prepend=0) > 5][:4]
    assert (bottom - top, bottom - high, bottom - low) == pytest.approx((800, 475, 175), abs=3)  # 50 to 210 bpm
    assert black[top : top + 2].any(axis=0).sum() == pytest.approx(2500, abs=60)
    assert black[low : low + 2].any(axis=0).sum() == pytest.approx(500 * cm_per_minute, abs=12)


def test_every_page_names_its_subject_and_a_file_name_stays_text(tmp_path, poppler):
    pages = page_texts(report(tmp_path, "--extended", name="(a) Tj <b>&\\.csv"))
    assert len(pages) == 6
    for text in pages:
        assert all(
            words in text for words in ("(a) Tj <b>&\\.csv", "wolf, as published", "ctgbox 0.", "not a certified")
        )
    assert all(words in pages[0] for words in ("Incomplete", "Patient's label", "needs over 3.0 ms", "not yet"))
    assert "Word classes" in pages[3]
