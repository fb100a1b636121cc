"""What passed through a monitor's port, as text that can be sent to someone and played again. No I/O."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from firmware_bridge.series50_frames import MAX_PAYLOAD_BYTES, encode_frame

FIRST_LINE = "# ctgbox wire 1"
WARNING = "bytes that the box did not understand are as they came, and may hold a patient's name or id"
LINE = re.compile(r"(\d{1,6}(?:\.\d+)?)\s+(\d{1,7})\s+(in|out)\s+([0-9a-fA-F ]+)")
FRAME = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10)*+)(\x10\x03..)?", re.DOTALL)


class Passage(NamedTuple):
    at_s: float
    baud: int
    is_sent: bool  # by the box
    data: bytes


def as_text(passages: Sequence[Passage]) -> str:
    head = (FIRST_LINE, "# Seconds, baud, to or from the box, and the bytes in hex.", f"# Take care: {WARNING}.")
    lines = (
        f"{each.at_s - passages[0].at_s:.3f} {each.baud} {'out' if each.is_sent else 'in'} {each.data.hex()}"
        for each in passages
    )
    return "\n".join((*head, *lines, ""))


def from_lines(lines: Iterable[str]) -> list[Passage]:
    passages = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("#"):
            if not (match := LINE.fullmatch(line)) or len(match[4].replace(" ", "")) % 2:
                raise ValueError(f"line {number} is not seconds, baud, in or out, and bytes in hex")
            passages.append(
                Passage(float(match[1]), int(match[2]), match[3] == "out", bytes.fromhex(match[4].replace(" ", "")))
            )
    return passages


def without_notes(passages: Sequence[Passage]) -> list[Passage]:
    """The text of each note that came in turns to x, and so does its user id. It keeps its length, and a right CRC."""
    received = [each.data for each in passages if not each.is_sent]
    stream = FRAME.sub(_blanked, b"".join(received))
    # The oldest bytes may be the end of a note whose start has been dropped.
    head = stream.partition(b"\x10\x02")[0]
    if 0 <= (end := head.find(b"\x10\x03")) < MAX_PAYLOAD_BYTES:
        stream = bytes(end) + stream[end:]
    pieces = (stream[end - len(data) : end] for data, end in zip(received, accumulate(map(len, received)), strict=True))
    return [each if each.is_sent else each._replace(data=next(pieces)) for each in passages]


def _blanked(frame: re.Match[bytes]) -> bytes:
    payload = frame[1].replace(b"\x10\x10", b"\x10")
    if not payload.startswith(b"N"):
        return frame[0]
    blank = encode_frame(payload[:2] + re.sub(rb"[^\x10]", b"x", payload[2:]))
    return blank if encode_frame(payload) == frame[0] else blank[:-4] + (frame[2] or b"")
