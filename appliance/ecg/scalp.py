"""The fetus on a scalp lead, by a matched filter that learns the beat and the noise as they come.

One beat passes through these stages:

1. `leads` thins the signal to about 250 Hz and band-passes it.
2. `cancel` takes the mother out of it, if she has been found. That delays the beat by under 2 s.
3. If no fetus is being followed, `search` looks in the last seconds for a shape that recurs. `whose` says whether that
   is the fetus, the mother or neither. A fetus gets a `template`, and its follower goes back for the beats.
4. `follow.by_beat` runs the template's filter, weighs each match by size, shape and timing, and reports the beat.

The filter is the whitened matched filter of detection theory. The STAN detector in Yadav (2014) matches a template too.
We depart from it in weighing the template by the noise, and in that odds take the place of its thresholds. The search,
and the rules for whose heart it is, are our own.

A cursor moves a fixed distance behind the end of the signal. Each search and lesson happens at a place that the signal
alone decides, and reads a fixed stretch around it. So the pieces that the signal comes in cannot change the beats.
"""

from appliance.arrays import Floats
from appliance.ecg import cancel
from appliance.ecg.beats import Beat
from appliance.ecg.follow.by_beat import HALF_S, LOOK_AHEAD_S, BeatFollower
from appliance.ecg.follow.rhythm import REFRACTORY_S
from appliance.ecg.leads import CUT_BEAT_S, Leads
from appliance.ecg.search.hearts import Stretch, find_heart
from appliance.ecg.search.trains import ANY_HEART
from appliance.ecg.whose.judge import Judge

SEARCH_S = 7.0  # the slowest heart has four beats in it, and most bursts of noise are shorter
FIRST_SEARCH_S = 4.0  # by then a mother shows too
SEARCH_EVERY_S = 0.4  # so that a fetus is followed within 3 s of its return
SLOW_SEARCH_EVERY_S = 1.0  # while only the mother is found, which may go on for hours
MOTHER_WAITS_S = (2, 240)  # between two searches for her beside a fetus: each that fails doubles the wait


class ScalpDetector:
    def __init__(self, rate_hz: float) -> None:
        self._leads = leads = Leads(rate_hz, 1)
        self._mother, self._judge = cancel.Canceller(leads), Judge(leads, is_abdominal=False)
        self._fetus: BeatFollower | None = None
        self._last_filter: Floats | None = None
        self._ahead = leads.samples(LOOK_AHEAD_S) + 2  # its three parts are rounded apart
        self._search_from, self._search_at = 0, leads.samples(FIRST_SEARCH_S)
        self._mother_at, self._mother_wait_s = 0, MOTHER_WAITS_S[0]
        self._last_s, self._resume_s = 0.0, CUT_BEAT_S

    @property
    def settled_s(self) -> float:
        return max(self._last_s, self._leads.cursor / self._leads.rate_hz - SEARCH_S - 2 * HALF_S)

    @property
    def delay_s(self) -> float:
        return cancel.STEP_S + cancel.BEHIND_S if self._mother.follower else 0.0

    @property
    def doubt(self) -> str:
        return self._judge.doubt

    def maternal_beats(self) -> list[Beat]:
        return self._mother.drain()

    def feed(self, microvolts: Floats) -> list[Beat]:
        leads, mother, beats = self._leads, self._mother, []
        for part in leads.parts(microvolts):
            leads.feed(part)
            mother.take_in()
            while True:
                limit = mother.clean_until - self._ahead
                if self._fetus and self._fetus.cursor < limit:
                    beats += self._follow(self._fetus, limit)
                elif not self._fetus and leads.cursor < limit:
                    leads.cursor = min(limit, self._search_at)
                    self._fetus = self._search() if leads.cursor == self._search_at else None
                elif not mother.step():
                    break
        return beats

    def finish(self) -> list[Beat]:
        end_s = self._leads.end_s
        padding = self._leads.padding(max(FIRST_SEARCH_S - end_s, 0) + 2 * cancel.STEP_S + cancel.BEHIND_S)
        return [beat for beat in self.feed(padding) if beat.seconds < end_s]

    def _follow(self, fetus: BeatFollower, limit: int) -> list[Beat]:
        leads = self._leads
        found = fetus.follow(limit, self._mother.places if self._mother.follower else ())
        beats = [beat for beat in found if beat.seconds >= self._resume_s]
        leads.cursor, self._last_s = max(leads.cursor, fetus.cursor), beats[-1].seconds if beats else self._last_s
        if fetus.cursor >= fetus.lost_at:
            her = self._mother.follower
            self._judge.note_lost(fetus.as_lost(), her.template if her else None, self._mother.places)
            self._search_from, self._search_at = fetus.good_at + leads.samples(REFRACTORY_S), leads.cursor + 1
            self._fetus, self._last_filter = None, fetus.template.filter
            self._resume_s = self._last_s + REFRACTORY_S  # the next follower may go back over these beats
        elif fetus.cursor == fetus.lesson_at:
            fetus.learn()
            self._mind_mother(fetus)
        return beats

    def _search(self) -> BeatFollower | None:
        leads, mother, judge, end = self._leads, self._mother, self._judge, self._leads.cursor
        start = max(end - leads.samples(SEARCH_S), self._search_from)
        self._search_at = end + leads.samples(SEARCH_EVERY_S)
        if her := mother.follower:
            stretch = Stretch(mother.clean.between(start, end), start, leads.rate_hz)
            heart = find_heart(stretch, ANY_HEART, lambda each: judge.may_be_fetus(each, stretch, mother.places))
            if not heart and not judge.is_mother_alone(her.template, mother.places, stretch):
                mother.give_back(start)
        else:
            hearts = judge.hearts_in(stretch := mother.uncancelled(start, end), self._last_filter)
            heart = None if mother.begin(hearts, stretch) else hearts.other
        if heart and judge.is_fetus(heart, her.template if her else None):
            return BeatFollower(leads, mother.clean, heart, stretch)
        if judge.doubt or (her and mother.follower and not heart):
            self._search_at = end + leads.samples(SLOW_SEARCH_EVERY_S)
        return None

    def _mind_mother(self, fetus: BeatFollower) -> None:
        """She is sought only when something comes between the fetus's beats."""
        leads, mother = self._leads, self._mother
        if her := mother.follower:
            self._mother_wait_s = MOTHER_WAITS_S[0]
            if not self._judge.is_mother_beside(her.template, mother.places, fetus.template, fetus.places):
                mother.let_go()
        elif not fetus.is_calm and leads.cursor >= self._mother_at:
            stretch = mother.uncancelled(leads.cursor - leads.samples(cancel.SEARCH_S), leads.cursor)
            mother.begin(self._judge.hearts_beside(stretch, fetus.template, fetus.places), stretch)
            self._mother_at = leads.cursor + leads.samples(self._mother_wait_s)
            self._mother_wait_s = min(2 * self._mother_wait_s, MOTHER_WAITS_S[1])
