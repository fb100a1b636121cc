"""The real drivers on a stand-in bus and stand-in pins; and the terminal."""

import errno
import gc
import os
import select
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from luma.core.device import device
from luma.core.interface.serial import i2c
from luma.oled import device as drivers
from PIL import Image

from appliance.bedside.controls import Press
from appliance.bedside.view import Lamp, Lamps
from appliance.config import PanelSettings, PinSettings
from appliance.panel import oled
from appliance.panel.levels import levels_at
from appliance.panel.oled import Oled
from appliance.panel.picture import draw
from appliance.panel.pins import Pins
from appliance.panel.runner import STOPPED, Panel
from appliance.panel.terminal import as_characters
from tests.panel.stand_ins import Bus, Gpio
from tests.patients import Ward, slow, trace
from tests.rig import CTGBOX, until

PINS = PinSettings(green=12, ok=16, buzzer=24)
NOISE = np.random.default_rng(1).random((64, 128)) < 0.5


@pytest.fixture(params=["ssd1306", "sh1106", "ssd1309"])
def hardware(request):
    bus, gpio, presses = Bus(request.param), Gpio(), []
    return (
        bus,
        gpio,
        presses,
        Panel(Oled(PanelSettings(controller=request.param), bus), Pins(PINS, gpio), presses.append),
    )


@pytest.fixture(scope="module")
def met():
    return Ward().play(trace(minutes=10))


def update(panel, view, now_s):
    fresh = replace(view, around=replace(view.around, now_s=now_s))
    panel.update_screen(fresh, now_s)
    panel.update_lamps(fresh, now_s)


def lit(gpio):
    return {name for name in Lamps._fields if gpio.levels.get(getattr(PINS, name))}


def test_lamp_test_then_the_verdict_then_darkness(hardware, met):
    bus, gpio, _, panel = hardware
    update(panel, met.view, 0)
    assert bus.picture().all() and lit(gpio) == set(Lamps._fields)
    update(panel, met.view, 2)
    assert (bus.picture() == draw(met.screen, 2)).all() and lit(gpio) == {"white", "green"}
    panel.close()
    assert not bus.picture().any() and not lit(gpio) and not bus.is_on


def test_a_verdict_is_not_shown_once_its_thread_has_hung(hardware, met):
    bus, gpio, _, panel = hardware
    update(panel, met.view, 0)
    panel.update_screen(met.view, 5)
    panel.update_lamps(met.view, 5)
    assert (bus.picture() == draw(STOPPED, 5)).all() and not lit(gpio)


def test_devices_that_fail_are_retried_without_a_leak(hardware, met):
    bus, gpio, _, panel = hardware
    devices = sum(isinstance(each, device) for each in gc.get_objects())
    for attempt in range(50):
        bus.error, bus.writes_left, gpio.error = OSError(errno.EREMOTEIO, "I/O"), attempt, RuntimeError("busy")
        update(panel, met.view, 3 * attempt)
    bus.writes_left = 0
    update(panel, met.view, 200)
    update(panel, met.view, 203)
    assert {fault.words for fault in panel.faults} == {"Screen not working", "Lamps and buttons not working"}
    bus.error = gpio.error = None
    bus.is_on = False
    update(panel, met.view, 210)
    assert not panel.faults and (bus.picture() == draw(met.screen, 210)).all() and "green" in lit(gpio)
    assert sum(isinstance(each, device) for each in gc.get_objects()) == devices


@pytest.mark.parametrize(
    ("pin", "levels", "expected"),
    [
        (PINS.ok, "---__-_______---", [Press.OK]),  # with a bounce
        (PINS.ok, "---" + "_" * 200 + "---", [Press.LONG_OK]),
        (PINS.ok, "_" * 200 + "---", []),  # stuck from the start
        (PINS.up, "----____----____-", [Press.UP, Press.UP]),
        (PINS.up, "---" + "_" * 100 + "---", [Press.UP, *[Press.UP_AGAIN] * 7, Press.LONG_UP, Press.UP_AGAIN]),
        (PINS.down, "---" + "_" * 45 + "-" * 30, [Press.DOWN, Press.DOWN_AGAIN, Press.DOWN_AGAIN]),
        (PINS.down, "----____", [Press.DOWN]),
        (PINS.marker, "----____", [Press.MARKER]),
    ],
)
def test_buttons(pin, levels, expected):
    gpio = Gpio()
    pins, presses = Pins(PINS, gpio), []
    for tick, level in enumerate(levels):
        gpio.held = {pin} if level == "_" else set()
        presses += pins.presses(tick * 0.021)
    assert presses == expected


@pytest.mark.parametrize(("lamp", "hz", "duty"), [("red", 2, 0.5), ("yellow", 0.6, 0.5), ("white", 1 / 3, 0.05)])
def test_flash_rates(lamp, hz, duty):
    levels = np.array([levels_at(Lamps(**{lamp: Lamp.FLASHING}), tick / 100 + 0.001)[lamp] for tick in range(3000)])
    assert (levels & ~np.roll(levels, 1)).sum() == round(30 * hz)
    assert levels.mean() == pytest.approx(duty, abs=0.01)


def test_the_terminal_has_the_very_same_pixels():
    halves = np.array([[" ▀▄█".index(cell) for cell in row] for row in as_characters(NOISE, 140, 50)])
    assert (halves & 1 == NOISE[::2]).all() and (halves >> 1 == NOISE[1::2]).all()
    dots = np.array([[ord(cell) - 0x2800 for cell in row] for row in as_characters(NOISE, 80, 24)])
    for bit, (y, x) in enumerate([(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1), (3, 0), (3, 1)]):
        assert (dots >> bit & 1 == NOISE[y::4, x::2]).all()


def test_keys_work_the_buttons_in_a_real_terminal(rig):
    master, slave = os.openpty()
    rig.callback(os.close, master)
    command = (CTGBOX, "demo", "--speed", 1, "--data-dir", rig.data_dir)
    process = rig.spawn(*command, stdin=slave, stdout=slave, stderr=subprocess.PIPE)
    os.close(slave)
    shown = bytearray()

    def watch(condition):
        while select.select([master], [], [], 0)[0] and process.poll() is None:
            shown.extend(os.read(master, 65_536))
        return condition()

    until(lambda: watch(lambda: rig.status().get("recording")))
    os.write(master, b"\x1b[A\x1b[A\n")
    until(lambda: watch(lambda: rig.status()["weeks"] == "37+0"))
    assert b"WHITE" in shown and b"2: slow heart" in shown
    os.write(master, b"4")
    until(lambda: watch(lambda: "Monitor silent" in str(rig.status()["faults"])))
    os.write(master, b"q")
    assert process.wait(30) == 0


def test_a_screen_that_lost_power_for_a_moment_comes_back_and_a_sound_one_never_blinks(hardware, met, monkeypatch):
    bus, _, _, panel = hardware
    update(panel, met.view, 0)
    update(panel, met.view, 2)
    monkeypatch.setattr(oled, "REFRESH_EVERY_S", 0)
    times_off = bus.times_off
    update(panel, met.view, 3)
    assert bus.times_off == times_off
    bus.is_on, bus.memory[:] = False, 0
    update(panel, met.view, 4)
    assert (bus.picture() == draw(met.screen, 4)).all()


def test_the_buzzer_is_tested_at_start_sounds_until_ok_and_is_left_silent(hardware):
    _, gpio, _, panel = hardware
    ward = Ward().play(slow(2))

    def share_sounding(view):
        return np.mean([update(panel, view, 2 + tick / 10) or gpio.levels[PINS.buzzer] for tick in range(200)])

    update(panel, Ward().view, 0)
    assert gpio.levels[PINS.buzzer]
    alarm = ward.view
    review = replace(alarm, lamps=Lamps(yellow=Lamp.FLASHING))
    assert share_sounding(alarm) > 10 * share_sounding(review) > 0 == share_sounding(ward.acknowledge().view)
    update(panel, alarm, 6.1)
    assert gpio.levels[PINS.buzzer]
    Pins(PINS, gpio).close()  # as `panel-off` does after a daemon is killed
    assert not gpio.levels[PINS.buzzer]


@pytest.mark.parametrize("controller", ["ssd1306", "sh1106", "ssd1309"])
def test_a_picture_goes_out_as_the_very_bytes_that_luma_sends(controller):
    ours, theirs = Bus(controller), Bus(controller)
    screen, driver = Oled(PanelSettings(controller=controller), ours), getattr(drivers, controller)(i2c(bus=theirs))
    screen.show(~NOISE)
    theirs.written.clear()
    screen.show(NOISE)
    driver.display(Image.fromarray(NOISE))
    assert ours.written[-len(theirs.written) :] == theirs.written
