"""Faults that only a real box would meet, as far as they can be shown without one."""

import sys
import threading
from types import SimpleNamespace

import pytest

from appliance.cli.main import main
from appliance.config import Settings
from appliance.diagnosis import doctor
from appliance.panel.runner import Panel
from appliance.system import control
from firmware_bridge import adapters
from tests.patients import Ward
from tests.rig import small_disk, until


def port(vendor):
    return SimpleNamespace(device="/dev/ttyACM0", vid=vendor, pid=0x55D3, serial_number="", location="1-1")


def test_an_adapter_that_vanishes_while_it_is_listed_ends_nothing(monkeypatch):
    listings = iter([None, [port(0x0403)]])
    monkeypatch.setattr(adapters, "comports", lambda: list(next(listings)))
    assert list(adapters.usb_adapters()) == ["/dev/ttyACM0"]


def test_a_serial_bridge_is_no_board_whatever_its_name(monkeypatch):
    for vendor, is_native in ((0x1A86, False), (0x2341, True), (0x1234, True)):
        monkeypatch.setattr(adapters, "comports", lambda vendor=vendor: [port(vendor)])
        assert adapters.usb_adapters()["/dev/ttyACM0"].is_native == is_native


def test_a_stick_can_ask_for_ok_while_the_card_is_read_only(tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    done = threading.Event()
    with small_disk(tmp_path / "card", "ro,size=1m"):
        steps = control.serve(tmp_path / "card", lambda request: request)
        (server := threading.Thread(target=lambda: any(done.is_set() for _ in steps))).start()
        try:
            assert until(lambda: control.ask(tmp_path / "card", {"request": "notice"}), 10) == {"request": "notice"}
        finally:
            done.set()
            server.join()
            steps.close()


def test_the_cause_of_dead_pins_is_told_once():
    def fail(*_):
        raise RuntimeError("can not open gpiochip")

    causes = []
    panel = Panel(None, SimpleNamespace(light=fail), print, on_failure=causes.append)
    for now_s in (0, 3, 6):
        panel.update_lamps(Ward().bedside.view(), now_s)
    assert causes == ["pins: RuntimeError: can not open gpiochip"]


def test_doctor_says_why_a_gpio_chip_will_not_open(tmp_path, monkeypatch):
    def fail(*_):
        raise RuntimeError("can not open gpiochip")

    (tmp_path / "gpiochip0").touch()
    monkeypatch.setattr(doctor, "DEVICES", tmp_path)
    monkeypatch.setitem(sys.modules, "RPi.GPIO", SimpleNamespace(setwarnings=fail))
    checks = doctor.examine(Settings(data_dir=str(tmp_path)), None, [], str(tmp_path / "no-port"))
    (pins,) = (each for each in checks if each.check == "GPIO")
    assert pins.level == "problem" and "can not open gpiochip" in pins.words


def test_doctor_exits_with_1_for_a_problem_only_if_asked(tmp_path):
    command = ["doctor", "--data-dir", str(tmp_path), str(tmp_path / "no-port")]
    assert (main(command), main([*command, "--strict"])) == (0, 1)


SERVICE = "fs/cgroup/system.slice/ctgbox.service"


@pytest.mark.parametrize(
    ("files", "level", "words"),
    [
        ({f"{SERVICE}/cpu.weight": "10000"}, "problem", "cgroup_enable=memory"),
        ({f"{SERVICE}/memory.min": "146800640", f"{SERVICE}/../memory.min": "0"}, "problem", "install script"),
        ({f"{SERVICE}/memory.min": "146800640", f"{SERVICE}/../memory.min": "146800640"}, "ok", "reserved"),
        ({"class/rtc/rtc0/name": "rpi-rtc", "class/rtc/rtc1/name": "rtc-ds1307 1-0068"}, "problem", "rtc=off"),
        ({"class/rtc/rtc0/name": "rtc-ds1307 1-0068", "class/rtc/rtc0/hctosys": "0"}, "problem", "battery"),
        ({"class/rtc/rtc0/name": "rtc-ds1307 1-0068", "class/rtc/rtc0/hctosys": "1"}, "ok", "keeps the time"),
    ],
)
def test_doctor_reads_what_the_kernel_has_in_force(tmp_path, monkeypatch, files, level, words):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr("appliance.diagnosis.kernel.SYS", tmp_path)
    checks = doctor.examine(Settings(data_dir=str(tmp_path)), None, [], str(tmp_path / "no-port"))
    (found,) = (each for each in checks if each.check in ("memory", "clock chip"))
    assert found.level == level and words in found.words
