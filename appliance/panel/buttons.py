"""Polled button levels to presses. Edge detection differs between GPIO libraries and kernels, so none is used."""

from math import inf

from appliance.bedside.controls import LONG_PRESS_S, REPEATS, Press

BOUNCE_S = 0.06
REPEAT_AFTER_S, REPEAT_EVERY_S = 0.6, 0.2
REPEATED = {press: again for again, press in REPEATS.items()}
LONG_PRESSES = {Press.OK: Press.LONG_OK, Press.UP: Press.LONG_UP}


class Button:
    def __init__(self, press: Press) -> None:
        self._press = press
        self._down = self._spent = True  # one that is stuck from the start is never a press
        self._changed_s, self._repeat_s = -inf, inf

    def poll(self, down: bool, now_s: float) -> Press | None:
        if down != self._down and now_s - self._changed_s >= BOUNCE_S:
            self._down, self._changed_s = down, now_s
            self._repeat_s = now_s + REPEAT_AFTER_S if down and self._press in REPEATED else inf
            if down:
                self._spent = self._press not in LONG_PRESSES
                return None if self._press is Press.OK else self._press
            # Only its release tells a short OK from a long one.
            return Press.OK if self._press is Press.OK and not self._spent else None
        if self._down and not self._spent and now_s - self._changed_s >= LONG_PRESS_S:
            self._spent = True
            return LONG_PRESSES[self._press]
        if now_s >= self._repeat_s:
            self._repeat_s = now_s + REPEAT_EVERY_S
            return REPEATED[self._press]
        return None
