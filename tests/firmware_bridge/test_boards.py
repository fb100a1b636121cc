import math
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.boards import BOARDS
from firmware_bridge.damage import Damaged
from firmware_bridge.dialogues import EcgDialogue
from firmware_bridge.ecg_events import Lost, Readings, Said
from firmware_bridge.emulators import EcgEmulator

STEP_MICROVOLTS = {"lines": 0.1, "cyton": 0.03, "bitalino": 3, "openeeg": 1.8}


def flat(events):
    """First-lead values, with None for a lost sample and "!" for a lead that is off."""
    values = []
    for event in events:
        if isinstance(event, Readings):
            values += ["!" if math.isnan(row[0]) else row[0] for row in event.rows]
        elif isinstance(event, Lost):
            values += [None] * event.samples
    return values


def decode(name, wire):
    whole, decoder = flat(BOARDS[name].decoder().feed(wire)), BOARDS[name].decoder()
    assert whole == flat(event for byte in wire for event in decoder.feed(bytes([byte])))
    return whole


def packets(name, count=60):
    return [BOARDS[name].encode(number, 10.0 * (number % 50)) for number in range(count)]


@pytest.mark.parametrize("name", BOARDS)
@given(values=st.lists(st.floats(-800, 800), min_size=6, max_size=40), first=st.integers(0, 70_000))
def test_values_survive_the_wire_across_the_counters_wrap(name, values, first):
    wire = b"".join(BOARDS[name].encode(number, value) for number, value in enumerate(values, first))
    assert decode(name, wire) == pytest.approx(values, abs=STEP_MICROVOLTS[name])


@pytest.mark.parametrize("name", BOARDS)
def test_lost_packets_stay_a_gap(name):
    sent = packets(name)
    values = decode(name, b"".join(sent[:20] + sent[27:]))
    assert [index for index, value in enumerate(values) if value is None] == list(range(20, 27))
    assert len(values) == 60


@pytest.mark.parametrize("name", BOARDS)
def test_a_broken_packet_keeps_the_later_samples_in_their_places(name):
    sent = packets(name)
    values = decode(name, b"".join([*sent[:20], sent[20][:-2], *sent[21:]]))
    assert values[30:] == decode(name, b"".join(sent))[30:]


@pytest.mark.parametrize("name", BOARDS)
@given(noise=st.binary(max_size=300))
def test_it_finds_the_stream_after_any_noise(name, noise):
    wire = b"".join(packets(name))
    assert decode(name, noise + wire)[-40:] == decode(name, wire)[-40:]


def test_known_packets():
    assert BOARDS["bitalino"].encode(0, 0) == bytes.fromhex("00080e")
    assert BOARDS["bitalino"].encode(5, (700 / 1024 - 0.5) * 3000) == bytes.fromhex("f00a5f")
    cyton = b"".join(
        bytes([0xA0, count]) + bytes.fromhex("7fffff ffffff").ljust(30, b"\0") + b"\xc3" for count in (7, 8)
    )
    (readings,) = BOARDS["cyton"].decoder().feed(cyton)
    assert readings.rows[0] == pytest.approx((187_500, -0.02235, 0, 0), rel=1e-3)


@pytest.mark.parametrize(
    ("wire", "values"),
    [
        (b"1\r\n-2.5\n\n!\n+3e1\n", [1, -2.5, "!", 30]),
        (b"1\n\xfe4\nnan\novf\n1e999\n2\n", [1, None, None, None, None, 2]),
        (b"1\nbeat\nBPM: 72\r\n2\n", [1, 2]),  # text is no sample
        (b"EKG:512,t:4\r\nraw:3 ecg:-1.5\n>ECG:7\n", [512, -1.5, 7]),
        (b"254,1\n255,2\n0,3\n1,4\n3,5\n4,6\n", [1, 2, 3, 4, None, 5, 6]),
        (b"254,1\n0,2\n1,3\n", [1, None, 2, 3]),
        (b"127,1\n-128,2\n-127,3\n", [1, 2, 3]),
        (b"7,1\n!\n!\n8,2\n9,3\n", [1, "!", "!", 2, 3]),  # a counter that waits while the lead is off
        (b"ECG:1\nECG:nan\n*\r\n \nECG:2\n", [1, None, 2]),
        (b"32767,1\n-32768,2\n-32767,3\n", [1, 2, 3]),
        (b"65535,1\n0,2\n!\n2,3\n", [1, 2, "!", 3]),
        (b"7,1\n9998,2\n9,3\n10,4\n", [1, None, 3, 4]),  # one corrupt counter is not a long gap
        (b"900,1\n0,2\n1,3\n", [1, 2, 3]),  # nor is a board that restarts
        (b"1" * 10_000 + b"\n5\n", [None, 5]),
    ],
)
def test_lines(wire, values):
    assert decode("lines", wire) == values


def test_the_real_openeeg_capture(data):
    events = BOARDS["openeeg"].decoder().feed((data / "captures/openeeg_p2.bin").read_bytes())
    assert len(events[-1].rows) >= 6316
    assert sum(isinstance(event, Lost) for event in events) <= 3  # its 375 repeats are no losses
    assert any(isinstance(event, Damaged) for event in events)


@pytest.mark.parametrize("name", ["cyton", "bitalino"])
def test_a_board_that_must_be_started_is_started_and_started_again(name):
    dialogue = EcgDialogue(BOARDS[name])
    for begin_s in (0, 10):
        emulator = EcgEmulator(BOARDS[name], iter([]))
        assert not emulator.streaming
        for tick in range(12):
            emulator.hear(dialogue.step(b"", begin_s + tick * 0.11)[1])
        assert emulator.streaming


@given(steps=st.lists(st.sampled_from([1] * 9 + [0, 3]), min_size=2, max_size=60), first=st.integers(65_500, 65_535))
def test_lines_read_in_batches_equal_lines_read_by_the_byte(steps, first):
    wire = b"".join(BOARDS["lines"].encode(number, number % 97 - 40.5) for number in accumulate(steps, initial=first))

    def read(size):
        decoder = BOARDS["lines"].decoder()
        return flat([event for at in range(0, len(wire), size) for event in decoder.feed(wire[at : at + size])])

    assert read(50) == read(1)


@pytest.mark.parametrize("rate_hz", [250, 360, 500, 1000])
@pytest.mark.parametrize(
    "clock", [lambda us: us // 4 * 4 % 2**32, lambda us: us // 1024 * 1024 // 1000], ids=["micros", "millis"]
)
def test_lines_stamped_by_an_arduinos_clock_are_read_whole_and_keep_a_gap(rate_hz, clock):
    first_us = 2**32 - 10**6 if rate_hz == 500 else 64 * 10**6  # across a wrap of each
    numbers = [*range(1500), *range(1540, 2000)]
    wire = b"".join(b"%d,%d\r\n" % (clock(first_us + each * 10**6 // rate_hz), each) for each in numbers)
    values = decode("lines", wire)
    values = values[values.index(500) :]
    assert [each for each in values if each is not None] == numbers[500:]
    assert values.count(None) == pytest.approx(40, abs=4 if rate_hz == 360 else 1)


def test_a_corrupt_clock_stamp_makes_no_gap():
    stamps = [4 * each for each in range(200)]
    stamps[100], stamps[150] = 90_000, 6
    assert decode("lines", b"".join(b"%d,1\n" % each for each in stamps))[-120:] == [1] * 120


def test_a_dongle_without_its_board_is_heard_however_the_words_are_cut():
    words, decoder = b"Failure: Communications timeout - Device failed to poll Host$$$", BOARDS["cyton"].decoder()
    assert [event for byte in words for event in decoder.feed(bytes([byte]))] == [Said(board_is_off=True)]


@pytest.mark.parametrize(
    ("name", "inputs", "said"),
    [
        ("bitalino", [1], b"\x00\xc3\x05"),
        ("bitalino", [2], b"\x00\xc3\x09"),
        ("cyton", [2], b"sc1345678x2060100Xb"),
        ("cyton", [], b"sc5678x1060100Xx2060100Xx3060100Xx4060100Xb"),
    ],
)
def test_only_the_inputs_that_are_read_are_turned_on(name, inputs, said):
    dialogue = EcgDialogue(BOARDS[name], inputs)
    assert b"".join(dialogue.step(b"", tick * 0.11)[1] for tick in range(12)) == said


def test_a_lead_that_is_off_is_not_also_lost_by_the_clock():
    wire = b"".join(b"!\n" if 100 <= each < 150 else b"%d,1\n" % (2 * each) for each in range(200))
    assert decode("lines", wire)[-110:] == [1] * 10 + ["!"] * 50 + [1] * 50
