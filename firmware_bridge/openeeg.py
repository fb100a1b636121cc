"""OpenEEG P2, as the Olimex shield sends it: 17-byte packets of six 10-bit channels, of which four are read."""

import struct

from firmware_bridge.ecg_events import Board, PacketDecoder, to_counts

HEADER = b"\xa5\x5a\x02"
LAYOUT = struct.Struct(">3sB6HB")  # header, counter, channels, switches
LEADS = 4
MIDDLE_COUNT = 512
MICROVOLTS_PER_COUNT = 5e6 / 1024 / 2848  # nominal: the gain is a trimmer


class OpenEegDecoder(PacketDecoder):
    size, counter_modulus, packets_to_lock = LAYOUT.size, 256, 2

    def parse(self, packet: bytes) -> tuple[int, tuple[float, ...]] | None:
        header, counter, *channels, _ = LAYOUT.unpack(packet)
        if header != HEADER or max(channels) >= 2 * MIDDLE_COUNT:
            return None
        return counter, tuple((counts - MIDDLE_COUNT) * MICROVOLTS_PER_COUNT for counts in channels[:LEADS])


def encode(number: int, *microvolts: float) -> bytes:
    counts = [
        MIDDLE_COUNT + to_counts(each, MICROVOLTS_PER_COUNT, -MIDDLE_COUNT, MIDDLE_COUNT - 1) for each in microvolts
    ]
    return LAYOUT.pack(HEADER, number % 256, *counts, *[MIDDLE_COUNT] * (6 - len(counts)), 1)


# Sketches run at 250 or 256 Hz. Both lie within the 3% that the box corrects for.
BOARD = Board(57_600, 250, OpenEegDecoder, encode, leads=LEADS)
