"""What to say to a device, and when. Bytes and time in; events and bytes out. No I/O."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

from firmware_bridge import series50
from firmware_bridge.damage import Damaged
from firmware_bridge.ecg_events import Board, EcgEvent, Readings
from firmware_bridge.tunings import AUTO_SEND_TRIAL_S, BOARD_TRIAL_S, POLL_TRIAL_S

RESTART_AFTER_S = 3.0
POLL_EVERY_S = 1.0
POLLS_APART_S = 0.96  # at the least; the protocol allows 0.9 to 1.1
MONITOR_GATHER_S, BOARD_GATHER_S = 0.1, 0.25
COMMAND_PAUSE_S = 0.1  # BITalino drops commands that come closer

NOTE_CHARACTERS, OWN_NOTE = 28, "ctgbox "
NOTE_FRESH_S, NOTE_HEARD_WITHIN_S, HEARD_WITHIN_S = 1.0, 60.0, 2.5


@dataclass(frozen=True)
class NoteSent:
    text: str


class NoteSlot:
    """The one note that should be printed now. Another thread keeps it up to date, and a stale one is not sent."""

    def __init__(self) -> None:
        self._offer: tuple[str | None, float] = (None, -inf)
        self._taken_s = -inf

    def offer(self, text: str | None, now_s: float) -> None:
        self._offer = (text, now_s)

    def take(self, now_s: float) -> str | None:
        """Nothing more is given until that thread has heard of the last, since it goes on offering it meanwhile."""
        text, offered_s = self._offer
        if text is None or now_s - self._taken_s < NOTE_HEARD_WITHIN_S or now_s - offered_s > NOTE_FRESH_S:
            return None
        self._taken_s = now_s
        return text

    def note_heard(self) -> None:
        self._offer, self._taken_s = (None, -inf), -inf


Event = series50.Block | EcgEvent | NoteSent


class Dialogue(Protocol):
    """One lasts as long as the port stays open."""

    trial_s: float  # by when a device that is there has sent data
    gather_s: float  # how long its bytes may wait to be read

    @property
    def due_s(self) -> float:
        """When to step next, even if no byte comes."""

    def step(self, data: bytes, now_s: float) -> tuple[Sequence[Event], bytes]: ...


class MonitorDialogue:
    gather_s = MONITOR_GATHER_S

    def __init__(self, *, poll: bool = False, notes: NoteSlot | None = None) -> None:
        self._poll, self._notes = poll, notes
        self.trial_s = POLL_TRIAL_S if poll else AUTO_SEND_TRIAL_S
        self._decoder = series50.BlockDecoder()
        self._set_up_at_s = self._poll_at_s = self._heard_s = -inf

    @property
    def due_s(self) -> float:
        return min(self._set_up_at_s, self._poll_at_s if self._poll else inf)

    def step(self, data: bytes, now_s: float) -> tuple[Sequence[Event], bytes]:
        blocks = self._decoder.feed(data)
        words: list[series50.Block] = []
        for block in blocks:
            if isinstance(block, series50.Ctg):
                self._set_up_at_s, self._heard_s = now_s + RESTART_AFTER_S, now_s
            elif isinstance(block, series50.Failure | series50.Identity):
                # Either may mean a restart, after which the monitor is silent until asked.
                words = [] if self._poll else [series50.Go()]
        if now_s >= self._set_up_at_s:
            self._set_up_at_s = now_s + RESTART_AFTER_S
            words = [series50.Request("I")] if self._poll else [series50.Request("I"), series50.Go()]
        if self._poll and now_s >= self._poll_at_s:
            # Kept on a grid: the monitor pads or drops samples if the polls drift.
            on_grid = now_s - self._poll_at_s < POLL_EVERY_S / 2
            next_s = (self._poll_at_s if on_grid else now_s) + POLL_EVERY_S
            self._poll_at_s = max(next_s, now_s + POLLS_APART_S)
            words.append(series50.Request("C"))
        # A note goes straight after a poll, and is through well before the next.
        is_its_turn = series50.Request("C") in words if self._poll else self._heard_s == now_s
        if self._notes and is_its_turn and now_s - self._heard_s < HEARD_WITHIN_S and (text := self._notes.take(now_s)):
            return [*blocks, NoteSent(text)], b"".join(map(series50.encode, [*words, series50.Note("", text)]))
        return blocks, b"".join(map(series50.encode, words))


class TapDialogue:
    """Overhears a monitor that talks to a central station. It has no words of its own."""

    trial_s, gather_s, due_s = AUTO_SEND_TRIAL_S, MONITOR_GATHER_S, inf

    def __init__(self) -> None:
        self._decoder = series50.BlockDecoder()

    def step(self, data: bytes, now_s: float) -> tuple[list[series50.Block | Damaged], bytes]:
        return self._decoder.feed(data), b""


class EcgDialogue:
    trial_s, gather_s = BOARD_TRIAL_S, BOARD_GATHER_S

    def __init__(self, board: Board, inputs: Sequence[int] = ()) -> None:
        """Without `inputs`, all that the board's samples have room for."""
        self._start_commands = board.start_commands(inputs or range(1, board.leads + 1))
        self._decoder = board.decoder()
        self._commands: deque[bytes] = deque()
        self._set_up_at_s = self._command_at_s = -inf

    @property
    def due_s(self) -> float:
        if self._commands:
            return self._command_at_s
        return self._set_up_at_s if self._start_commands else inf

    @property
    def is_starting(self) -> bool:
        return bool(self._commands)

    def step(self, data: bytes, now_s: float) -> tuple[list[EcgEvent], bytes]:
        events = self._decoder.feed(data)
        if any(isinstance(event, Readings) for event in events):
            self._set_up_at_s = now_s + RESTART_AFTER_S
        elif now_s >= self._set_up_at_s and not self._commands:
            self._commands = deque(self._start_commands)
        if not self._commands or now_s < self._command_at_s:
            return events, b""
        self._command_at_s, self._set_up_at_s = now_s + COMMAND_PAUSE_S, now_s + RESTART_AFTER_S
        return events, self._commands.popleft()
