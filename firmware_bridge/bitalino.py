"""BITalino, on one input: 3-byte frames with a 4-bit counter and a 4-bit CRC, and no header."""

from collections.abc import Sequence

from firmware_bridge.ecg_events import Board, PacketDecoder, to_counts

MIDDLE_COUNT = 512
MICROVOLTS_PER_COUNT = 3.3e6 / 1100 / 1024
CRC_POLYNOMIAL = 0b10011
STOP, RATE_1000_HZ, LIVE_MODE, A1_BIT = b"\x00", b"\xc3", 0b01, 0b100


def _remainder(number: int) -> int:
    for bit in range(23, 3, -1):
        if number >> bit & 1:
            number ^= CRC_POLYNOMIAL << bit - 4
    return number


# The remainder is linear, so a frame's is the XOR of its three bytes'.
_FIRST, _SECOND, _THIRD = ([_remainder(byte << shift) for byte in range(256)] for shift in (16, 8, 0))


class BitalinoDecoder(PacketDecoder):
    size, counter_modulus, packets_to_lock = 3, 16, 5

    def parse(self, packet: bytes) -> tuple[int, tuple[float, ...]] | None:
        first, second, third = packet
        if _FIRST[first] ^ _SECOND[second] ^ _THIRD[third]:
            return None
        return third >> 4, ((((second & 0x0F) << 6 | first >> 2) - MIDDLE_COUNT) * MICROVOLTS_PER_COUNT,)


def encode(number: int, microvolts: float) -> bytes:
    counts = MIDDLE_COUNT + to_counts(microvolts, MICROVOLTS_PER_COUNT, -MIDDLE_COUNT, MIDDLE_COUNT - 1)
    frame = (counts & 0x3F) << 18 | (counts >> 6) << 8 | (number % 16) << 4
    return (frame | _remainder(frame)).to_bytes(3)


def start_commands(inputs: Sequence[int]) -> tuple[bytes, ...]:
    return STOP, RATE_1000_HZ, bytes([A1_BIT << inputs[0] - 1 | LIVE_MODE])


BOARD = Board(115_200, 1000, BitalinoDecoder, encode, start_commands)
