"""The last minutes of the monitor's bytes, understood or not. They are kept in memory, and saved when the box stops."""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from firmware_bridge import wire
from firmware_bridge.wire import Passage

FILE_NAME = "monitor-wire.txt"
KEPT_S = 600
MOST_BYTES, MOST_PASSAGES = 1_200_000, 20_000  # ten minutes at 19,200 baud; a fast replay would bring more


class KeptWire:
    def __init__(self, data_dir: Path, *, is_kept: bool, keep_notes: bool) -> None:
        self._file, self._is_kept, self._keep_notes = data_dir / FILE_NAME, is_kept, keep_notes
        self._passages: deque[Passage] = deque()
        self._byte_count = 0

    def add(self, passages: Iterable[Passage]) -> None:
        kept = self._passages
        for passage in passages if self._is_kept else ():
            kept.append(passage)
            self._byte_count += len(passage.data)
            while passage.at_s - kept[0].at_s > KEPT_S or self._byte_count > MOST_BYTES or len(kept) > MOST_PASSAGES:
                self._byte_count -= len(kept.popleft().data)

    def text(self) -> str:
        """Any thread may ask."""
        passages = list(self._passages.copy())
        return wire.as_text(passages if self._keep_notes else wire.without_notes(passages))

    def save(self) -> None:
        with suppress(OSError):
            if self._is_kept:
                self._file.write_text(self.text())
            else:
                self._file.unlink(missing_ok=True)
