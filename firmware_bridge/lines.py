"""The `lines` ECG format: `microvolts` or `counter,microvolts` on each line, or `!` for a lead that is off."""

import re
from math import isnan

from firmware_bridge.damage import Damaged
from firmware_bridge.ecg_events import LEAD_OFF, Board, EcgEvent, Lost, Sequencer

COUNTER_MODULUS = 65_536
MAX_LINE_BYTES = 64
LINE = re.compile(rb"\s*(?:(\d{1,5})\s*,\s*)?(?:(!)|([-+]?(?:\d{1,7}\.?\d*|\.\d+)(?:[eE](?:-\d\d?|\+?0?\d))?))\s*")

PLAIN_LINES = re.compile(rb"(?:\d{1,5},-?\d{1,7}(?:\.\d{1,9})?\r?(?:\n|\Z))++")


class LinesDecoder:
    def __init__(self) -> None:
        self._rest = b""
        self._counted = False
        self._uncounted_run = 0
        self._sequencer = Sequencer(COUNTER_MODULUS)

    def feed(self, data: bytes) -> list[EcgEvent]:
        text, _, rest = (self._rest + data).rpartition(b"\n")
        self._rest = rest[: MAX_LINE_BYTES + 1]
        if self._counted and PLAIN_LINES.fullmatch(text):  # the usual case, in a third of the time
            fields = text.replace(b",", b" ").split()
            if self._sequencer.add_run(list(map(int, fields[::2])), zip(map(float, fields[1::2]), strict=True)):
                self._uncounted_run = 0
                return self._sequencer.drain()
        for line in text.split(b"\n"):
            match = LINE.fullmatch(line) if len(line) <= MAX_LINE_BYTES else None
            if match and self._fits(match):
                counter = int(match[1]) if match[1] else None
                self._sequencer.add(counter, (LEAD_OFF if match[2] else float(match[3]),))
            elif line.strip() or len(line) > MAX_LINE_BYTES:
                self._sequencer.report(Damaged("unreadable line"))
                if not self._counted:  # else the next counter tells
                    self._sequencer.report(Lost(1))
        return self._sequencer.drain()

    def _fits(self, match: re.Match[bytes]) -> bool:
        """Among counted lines, one without a counter is the tail of a broken one, unless more follow."""
        if match[1]:
            self._counted, self._uncounted_run = True, 0
            return int(match[1]) < COUNTER_MODULUS
        if self._counted and not match[2]:
            self._uncounted_run += 1
            self._counted = self._uncounted_run < 3
            return not self._counted
        return True


def encode(number: int, microvolts: float) -> bytes:
    return b"!\n" if isnan(microvolts) else b"%d,%.1f\n" % (number % COUNTER_MODULUS, microvolts)


BOARD = Board(baud=115_200, rate_hz=1000, decoder=LinesDecoder, encode=encode)
