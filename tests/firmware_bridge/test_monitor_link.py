import os
from contextlib import closing
from itertools import islice

import pytest
import serial

from firmware_bridge import adapters as usb
from firmware_bridge import dialogues, ports
from firmware_bridge import series50 as s50
from firmware_bridge.adapters import Adapter
from firmware_bridge.dialogues import MonitorDialogue
from firmware_bridge.emulators import IDENTITY, MonitorEmulator
from firmware_bridge.ports import Port, PortState
from firmware_bridge.tunings import Tuning, monitor_tunings

BLOCK = s50.encode(s50.Ctg())


def port(name, tunings=None):
    return Port(name, tunings or [Tuning(1200)], lambda tuning: MonitorDialogue(poll=tuning.poll))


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
    assert not monitor.streaming and monitor.hear(s50.encode(s50.Request("C"))) == BLOCK
    assert monitor.hear(s50.encode(s50.Request("I"))) == s50.encode(IDENTITY)
    for word, streaming in ((s50.Go(), True), (s50.Halt(), False), (s50.Go(), True), (s50.Request("C"), False)):
        answer = monitor.hear(s50.encode(word))
        assert monitor.streaming is streaming
    assert answer == BLOCK


def test_why_a_port_cannot_be_opened(rig):
    def state(path):
        with closing(port(str(path)).arrivals()) as arrivals:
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
    adapters = {
        os.path.realpath(mute.path): Adapter(1, 1, "a", "1-1"),
        os.path.realpath(monitor.path): Adapter(1, 1, "b", "1-2"),
    }
    monkeypatch.setattr(usb, "usb_adapters", lambda: adapters)
    monkeypatch.setattr(dialogues, "AUTO_SEND_TRIAL_S", 0.3)

    def hears(arrivals, cable):
        return any(cable.send(BLOCK) or s50.Ctg() in arrival.events for arrival in islice(arrivals, 60))

    with closing(port("auto").arrivals()) as arrivals:
        assert hears(arrivals, monitor)
        again = rig.cable("again")
        del adapters[os.path.realpath(monitor.path)]
        adapters[os.path.realpath(again.path)] = Adapter(1, 1, "b", "1-3")
        monitor.pull()
        assert hears(arrivals, again)


def test_a_named_adapter_is_followed_to_its_new_name(rig, monkeypatch):
    first, second = rig.cable("first"), rig.cable("second")
    name = os.path.realpath(first.path)
    adapters = {name: Adapter(1, 1, "serial number", "1-1")}
    monkeypatch.setattr(usb, "usb_adapters", lambda: adapters)
    with closing(port(name).arrivals()) as arrivals:
        assert any(first.send(BLOCK) or arrival.events for arrival in islice(arrivals, 30))
        first.pull()
        adapters = {os.path.realpath(second.path): Adapter(1, 1, "serial number", "1-2")}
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
    with closing(port(number if named == "directly" else str(link)).arrivals()) as arrivals:
        assert next(arrivals).state is PortState.OPEN
        cable.pull()
        cable.plug()  # very likely under the same number, as a stranger's terminal would be
        assert [arrival.state for arrival in islice(arrivals, 5)] == [PortState.MISSING] * 5 and len(opened) == 1
        link.unlink()
        link.symlink_to(os.path.realpath(cable.path))
        assert next(arrivals).state is (PortState.MISSING if named == "directly" else PortState.OPEN)


def test_a_late_poll_is_not_followed_by_an_early_one():
    dialogue = MonitorDialogue(poll=True)
    for now_s in (0, 1.09):
        assert s50.Request("C") in said(dialogue, BLOCK, now_s)
    assert 0.9 < dialogue.due_s - 1.09 < 1


@pytest.mark.parametrize("name_passes_on", [False, True])
def test_an_adapter_with_the_same_serial_number_is_not_taken_for_ours(rig, monkeypatch, name_passes_on):
    ours, other = rig.cable("ours"), rig.cable("other")
    devices = [os.path.realpath(each.path) for each in (ours, other)]
    adapters = {device: Adapter(1, 1, "0001", place) for device, place in zip(devices, ("1-1", "1-2"), strict=True)}
    monkeypatch.setattr(usb, "usb_adapters", lambda: adapters)
    monkeypatch.setattr(ports, "RETRY_S", 0)
    with closing(port(str(ours.path)).arrivals()) as arrivals:
        assert any(ours.send(BLOCK) or arrival.events for arrival in islice(arrivals, 30))
        ours.pull()
        del adapters[devices[0]]
        if name_passes_on:  # as udev does with a name under by-id
            ours.path.symlink_to(devices[1])
        assert {arrival.state for arrival in islice(arrivals, 5)} == {PortState.MISSING}
        again = rig.cable("again")
        adapters[os.path.realpath(again.path)] = Adapter(1, 1, "0001", "1-1")
        assert any(again.send(BLOCK) or arrival.events for arrival in islice(arrivals, 30))


def test_the_search_never_opens_a_native_usb_board_at_1200_baud(rig, monkeypatch):
    adapters = {os.path.realpath(rig.cable().path): Adapter(0x2341, 1, is_native=True)}
    monkeypatch.setattr(usb, "usb_adapters", lambda: adapters)
    for name in ("AUTO_SEND_TRIAL_S", "POLL_TRIAL_S"):
        monkeypatch.setattr(dialogues, name, 0)
    monkeypatch.setattr(ports, "IDLE_S", 0.01)
    searching = port("auto", monitor_tunings(None, None))
    with closing(searching.arrivals()) as arrivals:
        assert len(list(islice(arrivals, 40))) == 40
    assert {tuning.baud for _, tuning in searching.tried} == {2400, 4800, 9600, 19_200}


@pytest.mark.parametrize(("blocks", "found"), [(1, None), (2, Tuning(2400))])
def test_a_late_answer_to_a_poll_is_not_taken_for_a_monitor_that_sends_by_itself(rig, monkeypatch, blocks, found):
    monkeypatch.setattr(dialogues, "POLL_TRIAL_S", 0)
    cable = rig.cable()
    link = port(str(cable.path), [Tuning(1200, poll=True), Tuning(2400)])
    with closing(link.arrivals()) as arrivals:
        next(arrival for arrival in arrivals if link.trying == Tuning(2400))
        for _ in range(blocks):
            cable.send(BLOCK)
            next(arrival for arrival in arrivals if arrival.events)
        assert link.found == found
