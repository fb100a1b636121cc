"""The `lines` ECG format: `value`, `stamp,value` or `ECG:value` on each line, or `!` for a lead that is off."""

import re
from math import isnan

from firmware_bridge.damage import Damaged
from firmware_bridge.ecg_events import LEAD_OFF, Board, EcgEvent, Lost, Said, Sequencer
from firmware_bridge.stamps import COUNTER_MODULUS, Stamps

MAX_LINE_BYTES = 120
VALUE = rb"(?P<value>[-+]?(?:\d{1,7}\.?\d*|\.\d+)(?:[eE](?:-\d\d?|\+?0?\d))?)"
LINE = re.compile(rb"\s*(?:(?P<stamp>-?\d{1,10})\s*[,\t]\s*)?(?:!|" + VALUE + rb")\s*")
LABELLED = re.compile(rb"(?:^|[\s,>])e[ck]g\s*:\s*" + VALUE + rb"(?:[\s,]|$)", re.IGNORECASE)
NO_NUMBER = rb"\s*(?:\d+,|>?e[ck]g\s*:\s*)?-?(?:nan|inf|ovf)\b"  # what an Arduino prints in place of a sample
WORDS_OR_COLUMNS = rb"[^\d.,-]+$|.*(?:[a-z]{2}|\d[ ;]\d|,.*,)"
TEXT = re.compile(rb"(?!%b)(?=%b)(?=.*\S)[ -~\t]+\r?" % (NO_NUMBER, WORDS_OR_COLUMNS), re.IGNORECASE)

PLAIN_LINES = re.compile(rb"(?:\d{1,10},-?\d{1,7}(?:\.\d{1,9})?\r?(?:\n|\Z))++")


class LinesDecoder:
    def __init__(self) -> None:
        self._rest = b""
        self._stamped = False
        self._unstamped_run = 0
        self._stamps = Stamps()
        self._sequencer = Sequencer(COUNTER_MODULUS)

    def feed(self, data: bytes) -> list[EcgEvent]:
        text, _, rest = (self._rest + data).rpartition(b"\n")
        self._rest = rest[: MAX_LINE_BYTES + 1]
        if not self._take_plain_run(text):
            for line in text.split(b"\n"):
                self._take(line)
        return self._sequencer.drain()

    def _take_plain_run(self, text: bytes) -> bool:
        """The usual case, in a third of the time."""
        if not self._stamped or self._stamps.is_clock or not PLAIN_LINES.fullmatch(text):
            return False
        fields = text.replace(b",", b" ").split()
        stamps, values = list(map(int, fields[::2])), list(map(float, fields[1::2]))
        if not self._stamps.goes_on_with(stamps):
            return False
        if not self._sequencer.add_run(stamps[0] % COUNTER_MODULUS, [(value,) for value in values]):
            return False
        self._stamps.note_run(len(stamps), stamps[-1], values[-1])
        self._unstamped_run = 0
        return True

    def _take(self, line: bytes) -> None:
        is_short = len(line) <= MAX_LINE_BYTES
        if is_short and (match := LINE.fullmatch(line)) and self._fits(match):
            self._add(match["stamp"], float(match["value"]) if match["value"] else None)
        elif is_short and (match := LABELLED.search(line)):
            self._add(None, float(match["value"]))
        elif is_short and TEXT.fullmatch(line):
            self._sequencer.report(Said())
        elif line.strip() or not is_short:
            self._sequencer.report(Damaged("unreadable line"))
            if not self._stamped:  # else the next stamp tells
                self._sequencer.report(Lost(1))

    def _add(self, stamp: bytes | None, value: float | None) -> None:
        counter = None
        if stamp:
            self._stamps.note(int(stamp), value)
            if not self._stamps.is_clock:
                counter = int(stamp) % COUNTER_MODULUS
            elif lost := self._stamps.lost_by_the_clock():
                self._sequencer.report(Lost(lost))
        else:
            self._stamps.note_unstamped()
        self._sequencer.add(counter, (LEAD_OFF if value is None else value,))

    def _fits(self, match: re.Match[bytes]) -> bool:
        """Among stamped lines, one without a stamp is the tail of a broken one, unless more follow."""
        if match["stamp"]:
            self._stamped, self._unstamped_run = True, 0
        elif self._stamped and match["value"]:
            self._unstamped_run += 1
            self._stamped = self._unstamped_run < 3
            return not self._stamped
        return True


def encode(number: int, microvolts: float) -> bytes:
    return b"!\n" if isnan(microvolts) else b"%d,%.1f\n" % (number % COUNTER_MODULUS, microvolts)


BOARD = Board(baud=115_200, rate_hz=1000, decoder=LinesDecoder, encode=encode, has_unit=False)
