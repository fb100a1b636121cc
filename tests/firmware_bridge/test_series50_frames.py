import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.series50_frames import Frame, FrameDecoder, encode_frame


def decode(wire):
    whole, decoder = FrameDecoder().feed(wire), FrameDecoder()
    assert whole == [event for byte in wire for event in decoder.feed(bytes([byte]))]
    return whole


def test_known_frame():
    assert encode_frame(b"G") == bytes.fromhex("10 02 47 10 03 42 1F")


@settings(derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from([0x10, 2, 3, 0x43]) | st.integers(0, 255), max_size=60).map(bytes)))
def test_payloads_survive_the_wire(payloads):
    assert decode(b"".join(map(encode_frame, payloads))) == [Frame(payload) for payload in payloads]


@pytest.mark.parametrize(
    ("wire", "cause"),
    [
        (b"\x10\x02G\x10\x03\x00\x00", "wrong CRC"),
        (b"\x10\x02Cab", "cut short"),
        (b"\x10\x02C\x10x", "bad escape"),
        (encode_frame(bytes(513)), "too long"),
    ],
)
def test_damage_is_reported_and_the_next_frame_read(wire, cause):
    damaged, frame = decode(wire + encode_frame(b"MM"))
    assert (damaged.cause, frame) == (cause, Frame(b"MM"))
