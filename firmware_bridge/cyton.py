"""OpenBCI Cyton: 33-byte packets of eight 24-bit channels, of which the first four are read."""

from collections.abc import Sequence

from firmware_bridge.ecg_events import Board, EcgEvent, PacketDecoder, Said, to_counts

HEADER, FOOTER_MASK, FOOTER = 0xA0, 0xF0, 0xC0
COUNTER_AT, FOOTER_AT = 1, 32
LEADS = (slice(2, 5), slice(5, 8), slice(8, 11), slice(11, 14))
FULL_SCALE = 2**23 - 1
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / FULL_SCALE
STOP, EIGHT_CHANNELS, DIFFERENTIAL_AT_GAIN_24, BEGIN = b"s", b"c", b"x%d060100X", b"b"
INPUTS = range(1, 9)
NO_BOARD = b"Communications timeout"  # the dongle's answer to any command


class CytonDecoder(PacketDecoder):
    size, counter_modulus, packets_to_lock = FOOTER_AT + 1, 256, 2

    _tail = b""

    def feed(self, data: bytes) -> list[EcgEvent]:
        heard = self._tail + data
        self._tail = heard[1 - len(NO_BOARD) :]
        return super().feed(data) + [Said(board_is_off=True)] * heard.count(NO_BOARD)

    def parse(self, packet: bytes) -> tuple[int, tuple[float, ...]] | None:
        if packet[0] != HEADER or packet[FOOTER_AT] & FOOTER_MASK != FOOTER:
            return None
        readings = [int.from_bytes(packet[lead], signed=True) * MICROVOLTS_PER_COUNT for lead in LEADS]
        return packet[COUNTER_AT], tuple(readings)


def encode(number: int, *microvolts: float) -> bytes:
    counts = (to_counts(each, MICROVOLTS_PER_COUNT, -FULL_SCALE, FULL_SCALE) for each in microvolts)
    readings = b"".join(each.to_bytes(3, signed=True) for each in counts)
    return (bytes([HEADER, number % 256]) + readings).ljust(FOOTER_AT, b"\0") + bytes([FOOTER])


def start_commands(inputs: Sequence[int]) -> tuple[bytes, ...]:
    """An input's own digit turns it off. One that is left open would add its noise to the bias drive."""
    others_off = b"".join(b"%d" % each for each in INPUTS if each not in inputs)
    return STOP, EIGHT_CHANNELS, others_off, *(DIFFERENTIAL_AT_GAIN_24 % each for each in inputs), BEGIN


BOARD = Board(115_200, 250, CytonDecoder, encode, start_commands, len(LEADS))
