"""Reads the number before a sample on a line. It may be a counter of any width, or a clock in any unit. No I/O."""

from collections import deque
from statistics import median_low

COUNTER_MODULUS = 65_536
# A counter steps by one. A clock steps by more, or shows the same time for two samples.
LONG_STEP_POINTS, SAME_STAMP_POINTS, CLOCK_POINTS = 10, 100, 300
REMEMBERED_STEPS, LATE_STEPS = 15, 2.5


class Stamps:
    def __init__(self) -> None:
        self.is_clock = False  # for good, once it has been seen
        self._last: tuple[int, float | None] | None = None
        self._steps: deque[int] = deque(maxlen=REMEMBERED_STEPS)
        self._points = 0

    def goes_on_with(self, stamps: list[int]) -> bool:
        first = self._last[0] + 1 if self._last else None
        return first is not None and stamps == list(range(first, first + len(stamps)))

    def note_run(self, count: int, last_stamp: int, last_value: float | None) -> None:
        """As `note` of lines that each step by one."""
        self._last, self._points = (last_stamp, last_value), max(self._points - count, 0)
        self._steps.extend([1] * min(count, REMEMBERED_STEPS))

    def note(self, stamp: int, value: float | None) -> None:
        last, self._last = self._last, (stamp, value)
        if last is None:
            return
        step = stamp - last[0]
        if step % COUNTER_MODULUS == 1:
            self.note_run(1, stamp, value)
            return
        self._steps.append(step)
        self._points += LONG_STEP_POINTS if step else SAME_STAMP_POINTS * (value != last[1])
        self.is_clock |= self._points >= CLOCK_POINTS

    def note_unstamped(self) -> None:
        """A sample without a stamp has taken its time too."""
        if self.is_clock and self._last:
            self._last = (self._last[0] + self._usual_step, None)

    @property
    def _usual_step(self) -> int:
        return max(median_low(self._steps), 1)

    def lost_by_the_clock(self) -> int:
        """A leap counts once the clock has gone on from it, so one corrupt stamp makes no gap."""
        if len(self._steps) < 3:
            return 0
        before, leap, after = self._steps[-3], self._steps[-2], self._steps[-1]
        if leap <= LATE_STEPS * max(before, after, 1) or min(before, after) < 0:
            return 0
        usual = self._usual_step
        return min(round(leap / usual) - 1, COUNTER_MODULUS) if leap > LATE_STEPS * usual else 0
