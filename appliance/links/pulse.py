"""The mother's pulse where a monitor sends it only now and then, with her oxygen or her blood pressure."""

from appliance.trace.samples import MAX_BPM

# It stands until the next is overdue, within these limits. Any older, it says little of her rate now.
SHORTEST_S, LONGEST_S = 8, 20
OVERDUE_SPACINGS = 2


class SpotPulse:
    def __init__(self) -> None:
        self._bpm = 0.0
        self._age_s = self._held_s = float(LONGEST_S)

    def note(self, bpm: float) -> None:
        self._held_s = min(max(OVERDUE_SPACINGS * self._age_s, SHORTEST_S), LONGEST_S)
        self._bpm, self._age_s = bpm if bpm <= MAX_BPM else 0.0, 0.0

    def advance(self, seconds: float) -> float:
        """Her rate for the next stretch of the timeline, or 0."""
        self._age_s += seconds
        return self._bpm if self._age_s <= self._held_s else 0.0
