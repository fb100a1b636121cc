import re
from pathlib import Path

import pytest

from appliance.config import MonitorSettings, Settings, TrialSettings, load_settings, setting_names

SHIPPED = Path("systemd/ctgbox.toml").read_text()


@pytest.fixture
def load(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "ctgbox.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "ctgbox.toml")

    return written


def test_the_shipped_file_shows_every_setting_at_its_default(load):
    uncommented = re.sub(r"^# (\w+ = )", r"\1", SHIPPED, flags=re.MULTILINE)
    assert load(SHIPPED) == (Settings(), [])
    searched, trial = MonitorSettings(baud=1200, poll=False), TrialSettings(silent=False, show_alarms=True)
    assert load(uncommented) == (Settings(monitor=searched, trial=trial), [])
    assert Settings(trial=trial).options == Settings().options
    assert len(re.findall(r"^\w+ = ", uncommented, re.MULTILINE)) == len(setting_names())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_it_still_reads_after_notepad(load, encoding):
    text = SHIPPED.replace('# box_name = ""', "Box_Name = “Salle d'été”").replace("# baud = 1200", 'baud = "2400"')
    settings, mistakes = load(text.replace("\n", "\r\n"), encoding)
    assert (settings.export.box_name, settings.monitor.baud, mistakes) == ("Salle d'été", 2400, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[monitor]\nbaudrate = 9", "monitor.baudrate is not a setting; did you mean monitor.baud?"),
        ("controller = 'sh1106'", "did you mean panel.controller?"),
        ("[moniter]", "did you mean monitor?"),
        ("[monitor]\nbaud = 7", "monitor.baud cannot be 7; write a whole number from 300"),
        ("[monitor]\npoll = 'perhaps'", "true or false"),
        ("[monitor]\nport = /dev/ttyUSB0", "line 2"),
        ("[panel]\ncontroller = 'sh1107'", "choose from ssd1306, sh1106"),
        ("[pins]\ngreen = 23", "pins.red: pin 23 is also pins.green"),
        ("monitor = 'x'", "is a section"),
    ],
)
def test_a_mistake_is_named_and_the_rest_still_holds(load, text, words):
    settings, (mistake,) = load(f"{text}\n[storage]\nmax_megabytes = 5")
    assert words in mistake and settings.storage.max_megabytes == 5


def test_a_section_may_be_pasted_below_its_namesake(load):
    settings, mistakes = load(SHIPPED + "\n[monitor]\nbaud = 2400\n[monitor]\npoll = true\nbaud = 9600\n")
    assert (settings.monitor.baud, settings.monitor.poll, mistakes) == (2400, True, ["monitor.baud is set twice"])


def test_a_legacy_code_page_gets_a_message_and_no_garbled_name(load):
    settings, (mistake,) = load('[export]\nbox_name = "\u041f\u0430\u043b\u0430\u0442\u0430 3"', "cp1251")
    assert "UTF-8" in mistake and settings.export.box_name == ""


@pytest.mark.parametrize("line", ["key = open sesame", "key = 271828"])
def test_a_mistake_never_quotes_the_key(load, line):
    _, (mistake,) = load(f"[export]\n{line}")
    assert line.split()[-1] not in mistake
