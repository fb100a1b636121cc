"""What the screen demands an answer to, and whether a press can have been meant for it."""

from collections.abc import Hashable
from math import inf

from appliance.bedside.controls import LONG_PRESS_S, Press

READING_S = 1.0  # a press this soon after the screen changed was meant for the one before


class Demands:
    """A demand is an alarm, a review, "Same woman?" or the export's question. None is any other screen."""

    def __init__(self) -> None:
        self._demand: Hashable = None
        self._since_s = -inf

    def show(self, demand: Hashable, now_s: float, *, by_press: bool) -> bool:
        """Is it another than before?"""
        if is_new := demand != self._demand:
            # Whoever has just answered the last demand knows that it has gone.
            self._demand, self._since_s = demand, -inf if by_press and demand is None else now_s
        return is_new

    def takes(self, press: Press, now_s: float) -> bool:
        """A long press is long enough to read by, but must have begun on this screen."""
        return now_s - self._since_s >= (LONG_PRESS_S if press in (Press.LONG_OK, Press.LONG_UP) else READING_S)
