import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge import series50 as s50
from firmware_bridge.damage import Damaged
from firmware_bridge.series50_frames import encode_frame


def decode(payload):
    (block,) = s50.BlockDecoder().feed(encode_frame(payload))
    return block


@pytest.mark.parametrize(
    ("payload", "block"),
    [
        (b"G", s50.Go()),
        (b"H", s50.Halt()),
        (b"?C", s50.Request("C")),
        (b"VA20", s50.ChooseRevision("A20")),
        (b"MM", s50.MarkerPress()),
        (b"F503", s50.Failure("503")),
        (b"T\x78", s50.Temperature(37.0)),
        (b"S\xbe\x01\x54", s50.MaternalOxygen(95, 85)),
        (b"P\x00\x78\x00\x50\x00\x5d\x01\x40", s50.BloodPressure(120, 80, 93, 80)),
        (b"N\x02PCHello", s50.Note("PC", "Hello")),
        (b"IM1350AA20A.01.010123456789", s50.Identity("M1350A", "A20", "A.01.01", "0123456789")),
        (b"N\x30vendor", s50.Unknown(b"N\x30vendor")),
        (b"Z1", s50.Unknown(b"Z1")),
    ],
)
def test_every_block_type_both_ways(payload, block):
    assert decode(payload) == block
    assert s50.encode(block) == encode_frame(payload)


@pytest.mark.parametrize("tail", [b"", b"\x00", b"\x00surplus"])
def test_ctg_fields(tail):
    fields = "8101 4210 4a11 2212 4000" + "0000" * 4 + "4140 4140 4141 5942 1003ff02 4160 0a"
    block = decode(b"C" + bytes.fromhex(fields) + tail)
    assert block.fetal1.rates == (
        s50.Rate(132, s50.Quality.GREEN),
        s50.Rate(132.25, s50.Quality.GREEN, movement=True),
        s50.Rate(132.5, s50.Quality.YELLOW),
        s50.Rate(0, s50.Quality.GREEN),
    )
    assert [rate.bpm for rate in block.maternal.rates] == [80, 80, 80.25, 80.5]
    assert block.toco == (8, 1.5, 127.5, 1)
    assert block.fetal1.transducer is s50.Transducer.SCALP_ECG
    assert block.maternal.transducer is s50.Transducer.MATERNAL_ECG
    assert block.fetal2.inoperative and not block.fetal1.inoperative
    assert block.toco_mode is s50.TocoMode.INTRAUTERINE
    assert s50.Status.COINCIDENCE in block.status


@pytest.mark.parametrize("payload", [b"C" + bytes(32), b"T", b"P\x00", b"S\x00", b"N"])
def test_short_blocks_are_damage(payload):
    assert decode(payload) == Damaged("too short", payload)


@settings(derandomize=True, deadline=None)
@given(st.binary(min_size=34, max_size=34))
def test_any_ctg_block_decodes_and_encodes_to_itself(data):
    block = decode(b"C" + data)
    assert s50.BlockDecoder().feed(s50.encode(block)) == [block]
