"""What a column that counts the rows says of lost and repeated ones."""

from collections.abc import Callable

import numpy as np

from appliance.arrays import Floats

MOST_RESENT = 16
MOST_NAMED = 5
FIRST_ROWS = 20


class RowCounter:
    """Turns a counter's values into each row's distance from the one before, a block at a time. A repeat gets 0."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._last: float | None = None
        self._behind = self._full_turns = 0.0
        self._lowest, self._highest = np.inf, -np.inf

    def steps(self, values: Floats, where: Callable[[int], str]) -> Floats:
        values = self._without_wild(values, where)
        self._lowest, self._highest = min(self._lowest, values.min()), max(self._highest, values.max())
        steps = np.diff(values, prepend=values[0] - 1 if self._last is None else self._last)
        self._last = float(values[-1])
        self._full_turns += (steps == self._lowest - self._highest).sum()
        for at in np.flatnonzero(steps < 0).tolist():
            steps[at] = self._step_for(-steps[at], values[at])
        places = np.cumsum(steps) - self._behind
        reached = np.maximum.accumulate(places.clip(0))
        self._behind = float(reached[-1] - places[-1])
        return np.diff(reached, prepend=0)

    def _step_for(self, back: float, value: float) -> float:
        """Of a count that went back: it has wrapped, or begun again, or else rows were sent again."""
        bits = 2 ** np.ceil(np.log2(max(self._highest + 1, 1)))
        modulus = self._highest - self._lowest + 1 if self._full_turns > 1 else bits
        if (self._full_turns > 1 or self._highest + 1 > 0.97 * bits) and (
            2 * back > modulus or back > MOST_RESENT or modulus <= MOST_RESENT
        ):
            return float(max(modulus - back, 1))
        return 1.0 if value <= self._lowest + 1 or back > 10 * MOST_RESENT else -back

    def _without_wild(self, values: Floats, where: Callable[[int], str]) -> Floats:
        """One that stands between two counts that are two apart is the one between them."""
        values = values.copy()
        wild = np.flatnonzero((values[2:] - values[:-2] == 2) & ~(np.abs(values[1:-1] - values[:-2] - 1) <= 1)) + 1
        self._warnings += [
            f"{where(row)}: its count is out of line, and is not believed" for row in wild[:MOST_NAMED].tolist()
        ]
        values[wild] = values[wild - 1] + 1
        for row in np.flatnonzero(np.isnan(values)).tolist():
            values[row] = values[row - 1] + 1 if row else np.nanmin(values[:FIRST_ROWS], initial=0)
        return values
