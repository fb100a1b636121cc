"""Finds the mother's heart on the leads, follows it, and takes it out of them."""

from collections import deque

from appliance.ecg.beats import Beat
from appliance.ecg.matched.signals import Signals
from appliance.ecg.trains.follower import Follower, read_leads
from appliance.ecg.trains.matching import MOTHER
from appliance.ecg.trains.search import find_mother

STEP_S, SEARCH_S, SHORTEST_SEARCH_S = 1.0, 8.0, 3.5
CLEAN_BEHIND_S = MOTHER.look_ahead_s + MOTHER.whole_s[0] + MOTHER.half_s  # so far behind its step is she gone
MAX_WAITING_BEATS = 1000


class Mother:
    def __init__(self, signals: list[Signals], *, abdominal: bool) -> None:
        self.follower: Follower | None = None
        self._signals, self._abdominal = signals, abdominal
        self._beats: deque[Beat] = deque(maxlen=MAX_WAITING_BEATS)
        self._followed_until = 0

    def drain(self) -> list[Beat]:
        beats = list(self._beats)
        self._beats.clear()
        return beats

    def search(self, end: int, fetal_hz: float = 0, *, is_followed: bool = False) -> bool:
        """If she is there, she is followed from the start of the stretch searched."""
        first = self._signals[0]
        start = max(end - first.samples(SEARCH_S), self._followed_until)
        if end - start < first.samples(SHORTEST_SEARCH_S):
            return False
        leads = read_leads(self._signals, start, end)
        if found := find_mother(
            leads, first.rate_hz, abdominal=self._abdominal, fetal_hz=fetal_hz, is_followed=is_followed
        ):
            self.follower = Follower(self._signals, MOTHER, found, start, end)
            self.follow(end)
        return found is not None

    def follow(self, end: int) -> None:
        if self.follower:
            self._beats += self.follower.follow(end)
            self._followed_until = self.follower.cursor
            if self.follower.is_lost:
                self.follower = None
