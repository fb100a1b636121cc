"""OpenBCI Cyton: 33-byte packets of eight 24-bit channels, of which the first four are read."""

from firmware_bridge.ecg_events import Board, PacketDecoder, to_counts

HEADER, FOOTER_MASK, FOOTER = 0xA0, 0xF0, 0xC0
COUNTER_AT, FOOTER_AT = 1, 32
LEADS = (slice(2, 5), slice(5, 8), slice(8, 11), slice(11, 14))
FULL_SCALE = 2**23 - 1
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / FULL_SCALE
# Stop; eight channels only; channels 1 to 4 differential at gain 24; begin.
START_COMMANDS = (b"s", b"c", b"x1060100X", b"x2060100X", b"x3060100X", b"x4060100X", b"b")


class CytonDecoder(PacketDecoder):
    size, counter_modulus, packets_to_lock = FOOTER_AT + 1, 256, 2

    def parse(self, packet: bytes) -> tuple[int, tuple[float, ...]] | None:
        if packet[0] != HEADER or packet[FOOTER_AT] & FOOTER_MASK != FOOTER:
            return None
        readings = [int.from_bytes(packet[lead], signed=True) * MICROVOLTS_PER_COUNT for lead in LEADS]
        return packet[COUNTER_AT], tuple(readings)


def encode(number: int, *microvolts: float) -> bytes:
    counts = (to_counts(each, MICROVOLTS_PER_COUNT, -FULL_SCALE, FULL_SCALE) for each in microvolts)
    readings = b"".join(each.to_bytes(3, signed=True) for each in counts)
    return (bytes([HEADER, number % 256]) + readings).ljust(FOOTER_AT, b"\0") + bytes([FOOTER])


BOARD = Board(115_200, 250, CytonDecoder, encode, START_COMMANDS, len(LEADS))
