import os
from contextlib import closing
from itertools import islice

import pytest
import serial

from firmware_bridge import ports
from firmware_bridge import series50 as s50
from firmware_bridge.dialogues import MonitorDialogue
from firmware_bridge.emulators import IDENTITY, MonitorEmulator
from firmware_bridge.ports import Port, PortState

BLOCK = s50.encode(s50.Ctg())


def said(dialogue, data, now_s):
    return s50.BlockDecoder().feed(dialogue.step(data, now_s)[1])


def test_start_up_and_restart_on_silence():
    dialogue = MonitorDialogue()
    assert said(dialogue, b"", 0) == [s50.Request("I"), s50.Go()]
    assert [said(dialogue, BLOCK, second) for second in range(1, 9)] == [[]] * 8
    assert (said(dialogue, b"", 10.9), said(dialogue, b"", 11)) == ([], [s50.Request("I"), s50.Go()])


@pytest.mark.parametrize("block", [IDENTITY, s50.Failure("503")])
def test_a_monitor_that_restarts_is_asked_again_at_once(block):
    dialogue = MonitorDialogue()
    said(dialogue, b"", 0)
    assert said(dialogue, s50.encode(block), 1) == [s50.Go()]


def test_polling_asks_once_a_second_without_drift_and_never_says_go():
    dialogue = MonitorDialogue(poll=True)
    words = [word for tick in range(1000) for word in said(dialogue, BLOCK, tick * 0.09)]
    assert words == [s50.Request("C")] * 90


def test_the_emulator_is_silent_until_asked():
    monitor = MonitorEmulator(iter([[s50.Ctg()]] * 3))
    assert not monitor.streaming
    assert monitor.hear(s50.encode(s50.Request("I"))) == s50.encode(IDENTITY)
    for word, streaming in ((s50.Go(), True), (s50.Halt(), False), (s50.Go(), True), (s50.Request("C"), False)):
        answer = monitor.hear(s50.encode(word))
        assert monitor.streaming is streaming
    assert answer == BLOCK


def test_why_a_port_cannot_be_opened(rig):
    def state(path):
        with closing(Port(str(path), 1200, MonitorDialogue).arrivals()) as arrivals:
            return next(arrivals).state

    cable = rig.cable()
    with serial.Serial(str(cable.path), exclusive=True):
        assert state(cable.path) is PortState.BUSY
    assert (state(cable.path), state(rig.folder / "none"), state(__file__)) == (
        PortState.OPEN,
        PortState.MISSING,
        PortState.UNUSABLE,
    )


def test_auto_takes_the_adapter_that_answers_and_finds_it_under_another_name(rig, monkeypatch):
    mute, monitor = rig.cable("mute"), rig.cable("monitor")
    adapters = {os.path.realpath(mute.path): ("a",), os.path.realpath(monitor.path): ("b",)}
    monkeypatch.setattr(ports, "usb_ports", lambda: adapters)
    monkeypatch.setattr(ports, "ANSWER_S", 0.3)

    def hears(arrivals, cable):
        return any(cable.send(BLOCK) or s50.Ctg() in arrival.events for arrival in islice(arrivals, 60))

    with closing(Port("auto", 1200, MonitorDialogue).arrivals()) as arrivals:
        assert hears(arrivals, monitor)
        again = rig.cable("again")
        del adapters[os.path.realpath(monitor.path)]
        adapters[os.path.realpath(again.path)] = ("b",)
        monitor.pull()
        assert hears(arrivals, again)


def test_a_named_adapter_is_followed_to_its_new_name(rig, monkeypatch):
    first, second = rig.cable("first"), rig.cable("second")
    name = os.path.realpath(first.path)
    adapters = {name: ("serial number",)}
    monkeypatch.setattr(ports, "usb_ports", lambda: adapters)
    with closing(Port(name, 1200, MonitorDialogue).arrivals()) as arrivals:
        assert any(first.send(BLOCK) or arrival.events for arrival in islice(arrivals, 30))
        first.pull()
        adapters = {os.path.realpath(second.path): ("serial number",)}
        assert any(second.send(BLOCK) or arrival.events for arrival in islice(arrivals, 30))


@pytest.mark.parametrize("named", ["directly", "by a link"])
def test_a_pty_that_hung_up_is_not_opened_again_until_a_link_is_pointed_anew(rig, monkeypatch, named):
    cable, opened, real = rig.cable(), [], serial.Serial
    number, link = os.path.realpath(cable.path), rig.folder / "link"
    link.symlink_to(number)
    monkeypatch.setattr(ports, "RETRY_S", 0)
    monkeypatch.setattr(
        serial, "Serial", lambda name, *more, **options: opened.append(name) or real(name, *more, **options)
    )
    with closing(Port(number if named == "directly" else str(link), 1200, MonitorDialogue).arrivals()) as arrivals:
        assert next(arrivals).state is PortState.OPEN
        cable.pull()
        cable.plug()  # very likely under the same number, as a stranger's terminal would be
        assert [arrival.state for arrival in islice(arrivals, 5)] == [PortState.MISSING] * 5 and len(opened) == 1
        link.unlink()
        link.symlink_to(os.path.realpath(cable.path))
        assert next(arrivals).state is (PortState.MISSING if named == "directly" else PortState.OPEN)
