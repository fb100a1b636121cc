"""Fits a board's sample count to the host's clock, to find its true sampling rate."""

from collections import deque
from statistics import median

BUCKET_S = 1.0
MIN_BUCKETS, MAX_BUCKETS = 5, 120
MAX_ERROR = 0.03


class BoardClock:
    def __init__(self) -> None:
        self.speed: float | None = None  # true rate over nominal rate, once known
        self._points: deque[tuple[float, float]] = deque(maxlen=MAX_BUCKETS)
        self._best: tuple[float, float] | None = None
        self._bucket_ends_s = self._board_s = 0.0

    @property
    def is_wrong(self) -> bool:
        return self.speed is not None and abs(self.speed - 1) > MAX_ERROR

    def restart(self) -> None:
        """After a break the count says nothing of the time; the last estimate stands meanwhile."""
        self._points.clear()
        self._best = None

    def observe(self, at_s: float, board_seconds: float) -> None:
        """Data can only be late, so in each bucket the least late arrival is the truest."""
        self._board_s += board_seconds
        if self._best and at_s >= self._bucket_ends_s:
            self._points.append(self._best)
            self._best = None
            if len(self._points) >= MIN_BUCKETS:
                # The median of slopes across half the span, which one stall cannot move.
                points = list(self._points)
                pairs = zip(points, points[len(points) // 2 :], strict=False)
                self.speed = median((late[1] - early[1]) / (late[0] - early[0]) for early, late in pairs)
        if self._best is None:
            self._best, self._bucket_ends_s = (at_s, self._board_s), at_s + BUCKET_S
        elif at_s - self._board_s < self._best[0] - self._best[1]:
            self._best = (at_s, self._board_s)
