"""The devices' own side of each dialogue, for playing recordings. No I/O."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from firmware_bridge import series50
from firmware_bridge.ecg_events import Board
from firmware_bridge.wire import Passage

IDENTITY = series50.Identity("CTGSIM", "A20", "A.01.00", "0000000000")


class Emulator(Protocol):
    streaming: bool

    @property
    def finished(self) -> bool: ...

    def hear(self, data: bytes) -> bytes:
        """Take the host's bytes, and give the answer."""

    def next_second(self) -> bytes: ...


class WireEmulator:
    """Says what a real monitor said, when it said it, whatever it is told."""

    def __init__(self, passages: Sequence[Passage]) -> None:
        self._left = deque(each for each in passages if not each.is_sent)
        self.streaming, self._now_s = True, self._left[0].at_s if self._left else 0.0

    @property
    def finished(self) -> bool:
        return not self._left

    def hear(self, data: bytes) -> bytes:
        return b""

    def next_second(self) -> bytes:
        return self.next_bytes(1)

    def next_bytes(self, seconds: float) -> bytes:
        self._now_s, data = self._now_s + seconds, b""
        while self._left and self._left[0].at_s < self._now_s:
            data += self._left.popleft().data
        return data


class MonitorEmulator:
    """Like a real monitor, it is silent until asked. Each of `seconds` is the blocks of one second."""

    def __init__(self, seconds: Iterator[Sequence[series50.Block]]) -> None:
        self.streaming = self.finished = False
        self._seconds = seconds
        self._decoder = series50.BlockDecoder()
        self._has_begun = False
        self.on_note: Callable[[str], None] = lambda text: None  # stands for its paper

    def hear(self, data: bytes) -> bytes:
        answer = b""
        for block in self._decoder.feed(data):
            match block:
                case series50.Go() | series50.Halt():
                    self.streaming = block == series50.Go()
                case series50.Note(user, text):
                    self.on_note(user + text)
                case series50.Request("I") if not self.finished:
                    answer += series50.encode(IDENTITY)
                # Told to go, it may have to wait for the other devices. A search must not take that for "polls only".
                case series50.Request("C") if self._has_begun or not self.streaming:
                    self.streaming = False
                    answer += self.next_second()
        return answer

    def next_second(self) -> bytes:
        blocks = next(self._seconds, None)
        self._has_begun, self.finished = True, blocks is None
        return b"".join(map(series50.encode, blocks or ()))


class EcgEmulator:
    """Each of `seconds` is the microvolts of one second, a row a sample."""

    def __init__(self, board: Board, seconds: Iterator[Sequence[Sequence[float]]]) -> None:
        self._ways_to_start = [commands for each in range(1, 5) if (commands := board.start_commands([each]))]
        self.streaming, self.finished = not self._ways_to_start, False
        self._board, self._seconds = board, seconds
        self._number = 0

    def hear(self, data: bytes) -> bytes:
        if self._ways_to_start:
            stop, start = (max(data.rfind(commands[end]) for commands in self._ways_to_start) for end in (0, -1))
            self.streaming = self.streaming if start == stop else start > stop
        return b""

    def next_second(self) -> bytes:
        microvolts = next(self._seconds, ())
        self.finished = not microvolts
        first, self._number = self._number, self._number + len(microvolts)
        return b"".join(
            self._board.encode(number, *row[: self._board.leads]) for number, row in enumerate(microvolts, first)
        )
