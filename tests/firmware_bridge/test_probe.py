"""On a virtual clock, so that a slow host or board is the same on every run."""

import random
from itertools import count
from math import inf

import pytest

from firmware_bridge import probe
from firmware_bridge.boards import BOARDS
from firmware_bridge.emulators import EcgEmulator
from firmware_bridge.ports import Arrival, PortState


@pytest.fixture
def first_trial(monkeypatch):
    def run(name, *, step_s=0.09, answers_after_s=0.0, stall_s=(0, 0), late_s=lambda: 0):
        """During `stall_s`, counted from the first sample, the host reads nothing."""
        board = BOARDS[name]

        class VirtualPort:
            def __init__(self, device, tunings, make_dialogue):
                self.dialogue = make_dialogue(tunings[0])

            def arrivals(self):
                emulator, begins_s, sent, unread = EcgEmulator(board, iter([])), inf, 0, b""
                for now_s in count(0, step_s):
                    assert now_s < 30, "the trial never ends"
                    if emulator.streaming:
                        begins_s = min(begins_s, now_s + answers_after_s)
                    played_s = max(now_s - begins_s, 0)
                    if stall_s[0] < played_s < stall_s[1]:
                        continue
                    due = max(int((played_s - late_s()) * board.rate_hz), sent)
                    unread += b"".join(board.encode(number, 1.0) for number in range(sent, due))
                    data, unread, sent = unread[:4096], unread[4096:], due
                    events, reply = self.dialogue.step(data, now_s)
                    emulator.hear(reply)
                    yield Arrival(now_s, PortState.OPEN, events, len(data))

        monkeypatch.setattr(probe, "Port", VirtualPort)
        return next(probe.probe("port", (name, board.baud)))

    return run


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize("step_s", [0.09, 0.3])
def test_a_board_has_its_time_to_answer_however_long_it_took_to_start(first_trial, name, step_s):
    trial = first_trial(name, step_s=step_s, answers_after_s=1.0)
    assert trial.works and trial.samples_a_second == pytest.approx(BOARDS[name].rate_hz, rel=0.02)


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize("step_s", [0.09, 0.7])
def test_a_board_that_never_answers_is_given_up(first_trial, name, step_s):
    assert not first_trial(name, step_s=step_s, answers_after_s=inf).works


@pytest.mark.parametrize("stall_s", [(0, 0.8), (0.7, 1.5), (1.7, 2.7), (probe.MEASURE_S - 0.3, probe.MEASURE_S + 0.7)])
def test_a_host_that_stalls_measures_the_same_rate(first_trial, stall_s):
    assert first_trial("cyton", stall_s=stall_s).samples_a_second == pytest.approx(250, rel=0.02)


def test_reads_that_come_late_by_chance_still_tell_250_hz_from_256(first_trial):
    chance = random.Random(1)
    rates_hz = [first_trial("cyton", late_s=lambda: chance.uniform(0, 0.08)).samples_a_second for _ in range(40)]
    assert rates_hz == pytest.approx([250] * 40, abs=3)


@pytest.mark.parametrize(("first", "tried"), [(None, False), ((probe.MONITOR, 1200), True)])
def test_a_native_usb_device_gets_1200_baud_only_if_it_is_set_as_the_monitor(monkeypatch, first, tried):
    monkeypatch.setattr(probe, "_try", lambda device, protocol, baud: probe.Trial(protocol, baud))
    assert (1200 in {trial.baud for trial in probe.probe("port", first, is_native=True)}) is tried
