"""Finds the mother's heart on the leads, follows it, and takes it out of them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from appliance.arrays import Floats, Indices, median
from appliance.ecg.beats import Beat
from appliance.ecg.matched.signals import Signals
from appliance.ecg.trains.follower import Follower, read_leads
from appliance.ecg.trains.matching import MOTHER, WHOLE_MOTHER
from appliance.ecg.trains.search import keeps_step
from appliance.ecg.trains.whose import find_mother

STEP_S, SEARCH_S, SHORTEST_SEARCH_S = 1.0, 8.0, 3.5
MAX_WAITING_BEATS = 1000
# Of the energy of a fetal beat that is being followed. So faint a mother does no harm, and is easily lost to P waves.
WORTH_FOLLOWING_SHARE, STILL_WORTH_SHARE = 0.18, 0.12
P_WAVE_SHARE, IN_STEP_BEATS, SAME_RATE_SHARE = 0.5, 12, 0.05


class Mother:
    def __init__(self, signals: list[Signals], *, abdominal: bool) -> None:
        self.follower: Follower | None = None
        self.was_found = False
        self.places: Sequence[float] = ()  # of her latest beats, which outlast her follower
        self._signals, self._abdominal = signals, abdominal
        self._beats: deque[Beat] = deque(maxlen=MAX_WAITING_BEATS)
        self._followed_until = 0

    def drain(self) -> list[Beat]:
        beats = list(self._beats)
        self._beats.clear()
        return beats

    def search(self, end: int, fetal_hz: float = 0, *, fetal_energy: float = 0) -> bool:
        """If she is there, she is followed from the start of the stretch searched.

        `fetal_hz` is the sharpness of the fetus that was last found, and `fetal_energy` is 0 unless it still beats.
        """
        first = self._signals[0]
        start = max(end - first.samples(SEARCH_S), self._followed_until)
        if end - start < first.samples(SHORTEST_SEARCH_S):
            return False
        leads, least = read_leads(self._signals, start, end), WORTH_FOLLOWING_SHARE * fetal_energy
        found = find_mother(leads, first.rate_hz, abdominal=self._abdominal, fetal_hz=fetal_hz, least_energy=least)
        if found is None:
            return False
        self.follower = Follower(self._signals, WHOLE_MOTHER if self._abdominal else MOTHER, found, start, end)
        self.was_found = True
        self.follow(end)
        return True

    def check_beside(self, fetal_places: Indices, fetal_energy: float) -> None:
        """Lets go of what has faded, or has strayed on to the fetus's P or T waves and would give her its rate."""
        if self.follower is None or self.follower.energy >= P_WAVE_SHARE * fetal_energy:
            return
        places = np.array(self.follower.places)[-IN_STEP_BEATS:]
        in_step = len(places) == IN_STEP_BEATS and keeps_step(places, fetal_places, self._signals[0].rate_hz)
        has_strayed = in_step and abs(_interval(places) / _interval(fetal_places) - 1) < SAME_RATE_SHARE
        if has_strayed or self.follower.energy < STILL_WORTH_SHARE * fetal_energy:
            self.follower = None

    def follow(self, end: int) -> None:
        if self.follower:
            self._beats += self.follower.follow(end)
            self._followed_until, self.places = self.follower.cursor, self.follower.places
            if self.follower.is_lost:
                self.follower = None


def _interval(places: Floats | Indices) -> float:
    return median(np.diff(places[-IN_STEP_BEATS:]))
