import re
from pathlib import Path

import pytest

from appliance.config import setting_names
from appliance.dawes_redman.terms import Caution, Reason
from appliance.findings.table import TABLE
from benchmarks.findings_page import findings_page, limits_page

PAGES = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_page_of_findings_is_the_tables():
    assert Path("docs/findings.md").read_text() == findings_page(), "run make pictures"
    assert Path("docs/limits.md").read_text() == limits_page(), "run make pictures"


def test_every_fault_has_its_cure():
    page = Path("docs/troubleshooting.md").read_text()
    faults = [row.says.replace("{}", "").replace("()", "").strip() for row in TABLE.values() if not row.when]
    assert len(faults) > 30 and [each for each in faults if each not in page] == []


def test_every_setting_that_the_manual_names_exists():
    sections = "|".join({name.split(".")[0] for name in setting_names()})
    named = {name for page in PAGES for name in re.findall(rf"`((?:{sections})\.[a-z_0-9]+)[` ]", page.read_text())}
    assert named and named - {"ecg.packed", "monitor.json"} <= set(setting_names())


def test_every_reason_and_caution_is_explained():
    page = Path("docs/criteria.md").read_text()
    assert [name for name in (*Reason, *Caution) if f"`{name}`" not in page] == []


def test_every_hazard_names_a_test_that_exists():
    source = "".join(path.read_text() for path in Path("tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", Path("docs/hazards.md").read_text())
    assert named and [name for name in named if f"def {name}(" not in source] == []


def test_the_card_names_every_screen():
    source = "".join(Path(f"appliance/panel/{name}.py").read_text() for name in ("screens", "runner"))
    headlines = set(re.findall(r'"([A-Z][A-Z ]{4,})\??"', source))
    card = Path("docs/bedside-card.md").read_text()
    assert len(headlines) > 12 and [each for each in headlines if f"**{each}" not in card] == []
