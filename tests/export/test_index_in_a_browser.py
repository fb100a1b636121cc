import base64
import shutil
from datetime import datetime, timedelta

import pytest

from appliance.export import index_page
from tests.rig import page_texts

COUNT, BOX = 2000, "<img src=x onerror=\"document.title='ran'\"></script> Ward"


def summaries(number):
    started = datetime(2027, 1, 1, 23, 30) + timedelta(days=number)
    first = {
        "recording": number,
        "started_at": started.isoformat(),
        "clock_set": number != 7,
        "seconds": 1800.0,
        "weeks": f"{27 + number % 5}+0",
        "minute": 60 if number % 2 else 24,
        "basal_bpm": 135.0 + number % 9,
        "stv_ms": None if number == 9 else 2 + (number * 37 % 1999) / 200,
        "verdict": "met",
        "remarks": "",
        "worst": "ALARM: Slow heart rate" * (number == 5),
        "worst_level": "alarm",
        "verdict_words": "Criteria met",
    }
    return [
        {**first, "fetus": fetus, "basal_bpm": first["basal_bpm"] + 9 * fetus} for fetus in (1, 2)[: 1 + (number == 4)]
    ]


def page():
    rows = (index_page.table_row(f"recording-{each:05}", summaries(each), []) for each in range(COUNT, 0, -1))
    return index_page.beginning(BOX, [], []) + "".join(rows) + index_page.END


def test_without_scripts_it_lists_everything_and_shows_no_dead_control():
    markup = page().partition("<script>")[0]
    assert markup.count("<tr id=") == COUNT and "checkbox" not in markup and '<p id="controls" hidden>' in markup


@pytest.fixture
def browser(tmp_path):
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("needs a browser: chromium and chromium-driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--window-size=1400,1100",
    ):
        options.add_argument(flag)
    (tmp_path / "index.html").write_text(page(), encoding="utf-8")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.get((tmp_path / "index.html").as_uri())
        yield chrome


def test_it_sorts_filters_ticks_and_prints_one_sheet(browser, tmp_path, poppler):
    def find(selector):
        return browser.find_elements("css selector", selector)

    def column(place):
        shown = "[...document.querySelectorAll('#recordings tbody tr:not([hidden])')]"
        return browser.execute_script(f"return {shown}.map(row => row.cells[{place}].textContent)")

    find("#recordings th button")[4].click()
    *stvs, unknown = column(4)
    assert unknown == "-" and (
        stvs_ms := [float(each[:4].split()[0].rstrip(".")) for each in stvs if each.count(".") == 1]
    ) == sorted(stvs_ms)
    find("#filter")[0].send_keys("1, 2, 3, 4, 5, 7, 9")
    assert sorted(map(int, column(0))) == [1, 2, 3, 4, 5, 7, 9]
    browser.execute_script(
        "document.querySelectorAll('#recordings tr:not([hidden]) input').forEach(box => box.click())"
    )
    stv_chart, _ = find("#trend svg")
    assert len(stv_chart.find_elements("css selector", "circle")) == 6
    assert len(stv_chart.find_elements("css selector", "circle[fill='#fff']")) == 3
    assert (
        len({each.get_attribute("y1") for each in stv_chart.find_elements("css selector", "line[stroke='#b00000']")})
        == 4
    )
    for ticked in (7, 40):
        browser.execute_script(
            f"[...document.querySelectorAll('#recordings input:not(:checked)')].slice(0, {ticked - 7})"
            ".forEach(box => box.click())"
        )
        printed = browser.execute_cdp_cmd("Page.printToPDF", {})  # print_page gives up after 10 s on a busy machine
        (pdf := tmp_path / f"trend-{ticked}.pdf").write_bytes(base64.b64decode(printed["data"]))
        (sheet,) = page_texts(pdf)
        assert all(words in sheet for words in ("Patient's label", "TRUFFLE", "provisional", "<img src=x", "No. 7"))
    assert browser.title == BOX and browser.execute_script("return localStorage.length + document.cookie.length") == 0
