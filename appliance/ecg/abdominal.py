"""The fetus on one or more abdominal leads, where the mother's beats are many times its own.

Once a second, one beat passes through these stages:

1. `leads` thins and band-passes each lead. `search` and `whose` find the mother, and `cancel` subtracts her beats.
2. If no fetus is being followed, `search` looks for a faint train in what is left, in each lead and in mixtures of
   them. `whose` turns down what is left of her, and interference.
3. `follow.by_trains` runs one whitened filter across the leads, and picks the likeliest train by its sizes and timing.

Subtracting her mean beat, fitted to each one, is known as template subtraction. We depart from it in holding the fit
near the mean where a fetal beat may lie under hers. The search and the follower are our own. Everything happens at
whole steps of the signal, so the pieces that it comes in cannot change the beats.
"""

from collections import deque

import numpy as np

from appliance.arrays import Floats, median
from appliance.ecg import cancel
from appliance.ecg.beats import Beat
from appliance.ecg.follow.by_trains import KEPT_PLACES, TrainFollower
from appliance.ecg.follow.cleaning import Calmer
from appliance.ecg.leads import Leads
from appliance.ecg.search.hearts import Stretch, find_heart
from appliance.ecg.search.trains import FAINT_FETUS
from appliance.ecg.whose.judge import Judge

LOOK_AHEAD_S = 1.2  # two or three beats, which settle a doubtful one
SEARCH_S = (5.0, 10.0)  # the least and the most: a faint heart needs many beats, and its rate drifts
SEARCH_EVERY_STEPS = 2  # it costs as much as ten steps of following
REMAINS_S = 0.04  # on each side of a subtracted beat
REMAINS_WEIGHT = 0.3  # of a burst there
CHEST_RATIO = 3.5  # of her median height on the leads: no abdominal lead has as much
FEWEST_ABDOMINAL_LEADS = 3  # with fewer, the median says nothing
REMEMBERED_INTERVALS = 40  # about half a minute at half the rate
MULTIPLE_SHARE = 0.1  # an interval this near a multiple of the usual one may hide beats


class AbdominalDetector:
    delay_s = cancel.STEP_S + cancel.BEHIND_S + LOOK_AHEAD_S

    def __init__(self, rate_hz: float, leads: int) -> None:
        self._leads = Leads(rate_hz, leads)
        self._mother, self._judge = cancel.Canceller(self._leads), Judge(self._leads, is_abdominal=True)
        self._fetus: TrainFollower | None = None
        self._settled, self._last_s = 0, -1.0
        self._search_at = self._leads.samples(cancel.STEP_S) * round(SEARCH_S[0] / cancel.STEP_S)
        self._intervals_s: deque[float] = deque(maxlen=REMEMBERED_INTERVALS)

    @property
    def settled_s(self) -> float:
        return max(self._settled / self._leads.rate_hz - 2 * FAINT_FETUS.half_s, self._last_s, 0)

    @property
    def doubt(self) -> str:
        return self._judge.doubt

    def maternal_beats(self) -> list[Beat]:
        return self._mother.drain()

    def feed(self, microvolts: Floats) -> list[Beat]:
        leads, step, beats = self._leads, self._leads.samples(cancel.STEP_S), []
        for part in leads.parts(microvolts):
            leads.feed(part)
            self._mother.take_in()
            while leads.cursor + step <= leads.band.end:
                leads.cursor += step
                self._mother.step()
                if leads.cursor == self._search_at:
                    self._search_at += SEARCH_EVERY_STEPS * step
                    self._search(leads.cursor - leads.samples(cancel.BEHIND_S))
                beats += self._follow(leads.cursor - leads.samples(cancel.BEHIND_S))
        return beats

    def finish(self) -> list[Beat]:
        end_s = self._leads.end_s
        return [beat for beat in self.feed(self._leads.padding(self.delay_s + cancel.STEP_S)) if beat.seconds < end_s]

    def _follow(self, end: int) -> list[Beat]:
        if (fetus := self._fetus) is None:
            self._settled = max(self._settled, end - self._leads.samples(SEARCH_S[1] - cancel.STEP_S))
            return []
        found, _ = fetus.follow(end - self._leads.samples(LOOK_AHEAD_S), end)
        beats = [self._checked(beat) for beat in found if beat.seconds > self.settled_s]
        is_hers = len(fetus.places) == KEPT_PLACES and not self._judge.is_still_fetus(fetus.places, self._mother.places)
        self._settled, self._fetus = fetus.cursor, None if fetus.is_lost or is_hers else fetus
        return beats

    def _search(self, end: int) -> None:
        leads, mother = self._leads, self._mother
        if not mother.follower:
            stretch = mother.uncancelled(leads.cursor - leads.samples(cancel.SEARCH_S), leads.cursor)
            hearts = self._judge.hearts_in(stretch)
            if mother.begin(hearts, stretch):
                self._fetus = None  # what was followed may have been she
            elif hearts.other and not self._fetus and self._judge.is_fetus(hearts.other, None):
                self._fetus = TrainFollower(
                    leads, mother.clean.between, Calmer(stretch), FAINT_FETUS, hearts.other, stretch
                )
        if mother.follower and not self._fetus and end - self._settled >= leads.samples(SEARCH_S[0]):
            self._fetus = self._search_beside(mother.follower, self._settled, end)

    def _search_beside(self, her: TrainFollower, start: int, end: int) -> TrainFollower | None:
        leads, clean, rows = self._leads, self._mother.clean, _off_her_chest(her.template.shape)
        raw = Stretch(clean.between(start, end)[rows], start, leads.rate_hz)
        calm = Calmer(raw)
        stretch = Stretch(calm(raw.values), start, leads.rate_hz)
        distances = np.abs(np.arange(start, end)[:, None] - np.array(her.places)).min(axis=1, initial=np.inf)
        weights = np.where(distances <= REMAINS_S * leads.rate_hz, REMAINS_WEIGHT, 1)
        heart = find_heart(
            stretch, FAINT_FETUS, lambda each: self._judge.may_be_fetus(each, raw, her.places), None, weights
        )
        if heart and self._judge.is_fetus(heart, her.template):
            return TrainFollower(leads, lambda *ends: clean.between(*ends)[rows], calm, FAINT_FETUS, heart, raw)
        return None

    def _checked(self, beat: Beat) -> Beat:
        """A beat can hide under one of hers. So a sudden half of the rate is believed only once it has lasted."""
        interval_s, self._last_s = beat.seconds - self._last_s, beat.seconds
        if interval_s < 2 * FAINT_FETUS.intervals_s[1]:
            self._intervals_s.append(interval_s)
        times = interval_s / sorted(self._intervals_s or [interval_s])[len(self._intervals_s) // 4]
        may_skip = round(times) > 1 and abs(times / round(times) - 1) < MULTIPLE_SHARE
        return beat._replace(quality=0.0) if may_skip else beat


def _off_her_chest(her_shape: Floats) -> list[int]:
    """Chest leads time her beats well. But they hold no fetus, and what is left of her there would drown it."""
    heights = np.ptp(her_shape, axis=1)
    rows = np.flatnonzero(heights <= CHEST_RATIO * median(heights)).tolist()
    return rows if len(rows) >= FEWEST_ABDOMINAL_LEADS and heights.all() else list(range(len(heights)))
