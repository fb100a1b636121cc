"""The ECG boards by the name of their protocol."""

from typing import Literal

from firmware_bridge import bitalino, cyton, lines, openeeg
from firmware_bridge.ecg_events import Board

BoardName = Literal["lines", "cyton", "bitalino", "openeeg"]
BOARDS: dict[BoardName, Board] = {
    "lines": lines.BOARD,
    "cyton": cyton.BOARD,
    "bitalino": bitalino.BOARD,
    "openeeg": openeeg.BOARD,
}
