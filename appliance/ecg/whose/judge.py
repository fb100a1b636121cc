"""The one judge of whose heart it is: the fetus's, the mother's, or nobody's that we can vouch for."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, median
from appliance.ecg.leads import Leads
from appliance.ecg.search.hearts import CLEAR_CONTRAST, FEWEST_BEATS, Heart, Stretch, find_heart
from appliance.ecg.search.trains import ANY_HEART
from appliance.ecg.template import Template, energy_of, likeness
from appliance.ecg.whose import two_hearts
from appliance.ecg.whose.looks import (
    BLUNTEST_FETUS_HZ,
    FETAL_BPM,
    PLAINLY_FETAL_HZ,
    Looks,
    has_adult_waves,
    has_step_edges,
    is_spike,
    looks_of,
)
from appliance.ecg.whose.two_hearts import (
    MOTHER_CONTRAST,
    QRS_SHARE,
    SAME_LIKENESS,
    SHORTEST_LOOK_S,
    WORTH_FOLLOWING,
    Hearts,
    has_bursts,
    is_as_high,
    keeps_step,
)

HER_RATE_SHARE = 0.06  # what is left of her has her rate, on one wave of her beat and then on another
SURE_CONTRAST = 4.2  # on the abdomen: noise alone reaches 4
BLUNTEST_FAINT_HZ = 22  # most fetuses have more, and what is left of her has less
SLOWEST_FAINT_BPM = 100  # a slower train has too few beats to prove itself
NOISY_EDGE_HZ = 3  # the noise that is left in a faint shape sharpens its edges
IN_STEP_BEATS = 12  # of hers: two hearts seldom keep step for so long
DROWNING_RATIO = 2  # of a heart's energy: beside a larger mother, its own waves cannot be seen
REMEMBERED_S = 60  # without any heart: by then the lead may be on the next woman
FAINTEST_HEIGHT = 0.15  # of the lost fetus's: a moved electrode keeps more
SAME_RATE_SHARE = 0.2  # a fetus seldom changes more while it is lost
FASTEST_MOTHER_BPM = 145  # a faster heart is a fetus's, whatever the rate was before
BLURRED_LIKENESS = 0.88  # of one heart at two times, where another heart blurs its shape
OWN_WAVE_S = 0.006  # a heart's own small waves keep their place this well; another at its rate does not
VOTES = (4, 25)  # searches: the fewest for a heart that is not plainly fetal, and the most that are kept
ADULT_VOTE_SHARE = 0.2  # noise seldom gets a fetus more
VOTES_LAPSE_S = 5  # without that heart

ADULT = "the heart that was found has an adult's long QRS or late T wave"
OTHER_HEART = "the heart that followed the lost one is not shown to be the same"


@dataclass(frozen=True)
class Lost:
    """A fetus as it was when it was last followed."""

    shape: Floats
    bpm: float
    places: list[int]
    beside: Stretch  # its last seconds, without its beats


class Judge:
    def __init__(self, leads: Leads, *, is_abdominal: bool) -> None:
        self._leads, self._rate_hz, self._is_abdominal = leads, leads.rate_hz, is_abdominal
        self._lost: Lost | None = None
        self._her_shape: Floats | None = None  # of a heart that beat beside the lost fetus
        self._doubt, self._judged_at = "", 0
        self._adult_votes: deque[bool] = deque(maxlen=VOTES[1])

    @property
    def doubt(self) -> str:
        """Why the last heart was turned down, while it is still being found."""
        return self._doubt if self._leads.cursor - self._judged_at < self._leads.samples(2 * VOTES_LAPSE_S) else ""

    def note_lost(self, fetus: Lost, mother: Template | None, hers: Sequence[float]) -> None:
        """Her shape is kept only if the two were followed side by side for long enough to show two hearts."""
        were_two = len(fetus.places) >= IN_STEP_BEATS and not keeps_step(hers, fetus.places, self._rate_hz)
        self._lost, self._judged_at = fetus, self._leads.cursor
        self._her_shape = mother.shape if mother and were_two else None

    def hearts_in(self, stretch: Stretch, known: Floats | None = None) -> Hearts:
        return two_hearts.find_hearts(stretch, is_abdominal=self._is_abdominal, known=known)

    def hearts_beside(self, stretch: Stretch, fetus: Template, fetal: Sequence[int]) -> Hearts:
        """While a fetus with these beats is followed. Only a plainer fetus can show that it is the mother."""
        places = np.array([each for each in fetal if each >= stretch.start], np.intp)
        least = WORTH_FOLLOWING * fetus.energy
        if len(places) and not has_bursts(stretch.without(places), least):
            return Hearts()
        mother, other = hearts = self.hearts_in(stretch)
        if mother is None or mother.energy < least:
            return Hearts()
        is_plainer = other and self._looks(other) is Looks.FETAL and not keeps_step(other.places, fetal, self._rate_hz)
        return hearts if is_plainer or not keeps_step(mother.places, fetal, self._rate_hz) else Hearts()

    def is_mother_beside(self, mother: Template, hers: Sequence[float], fetus: Template, fetal: Sequence[int]) -> bool:
        """Of what is followed as hers. If she fades she is lost to the fetus's P waves, and would be given its rate."""
        share = mother.energy / fetus.energy
        return share >= 1 or (share >= QRS_SHARE and not keeps_step(list(hers)[-IN_STEP_BEATS:], fetal, self._rate_hz))

    def is_mother_alone(self, mother: Template, hers: Sequence[float], clean: Stretch) -> bool:
        """Of what is followed as hers while no fetus is found. It may be the fetus, or its ventricular beats."""

        def is_its_qrs(heart: Heart) -> bool:
            is_plain = self._looks(heart) is Looks.FETAL and heart.contrast >= CLEAR_CONTRAST and heart.energy > least
            return is_plain and keeps_step(hers, two_hearts.beats_like(heart, clean), self._rate_hz)

        least = QRS_SHARE * mother.energy
        if self._her_shape is not None and likeness(mother.shape, self._her_shape) > SAME_LIKENESS:
            return True
        if looks_of(mother.shape, FETAL_BPM, self._rate_hz) is Looks.FETAL:
            return False
        return not (has_bursts(clean, least) and find_heart(clean, ANY_HEART, is_its_qrs))

    def may_be_fetus(self, heart: Heart, clean: Stretch, hers: Sequence[float]) -> bool:
        """Of a heart in a stretch from which her beats have been taken. It must not be what is left of them."""
        hers = [each for each in hers if each >= clean.start]
        times = heart.interval / median(np.diff(hers)) if len(hers) > 1 else 0
        # A slow one at her rate may be every second beat of a heart whose others were subtracted with hers.
        is_at_her_rate = abs(times / max(round(times), 1) - 1) < HER_RATE_SHARE
        if is_at_her_rate and (heart.contrast < CLEAR_CONTRAST or (self._is_abdominal and heart.bpm < FETAL_BPM)):
            return False
        is_in_step = keeps_step(heart.places, hers, self._rate_hz) or keeps_step(hers, heart.places, self._rate_hz)
        if is_in_step or not clean.is_filled_by(heart):
            return False
        if not self._is_abdominal:
            return self._looks(heart) >= Looks.UNSURE
        if heart.contrast < SURE_CONTRAST:  # noise can pass for so faint a train, if that is blunt or slow
            is_likely = heart.sharpness_hz >= BLUNTEST_FAINT_HZ and heart.bpm >= SLOWEST_FAINT_BPM
        else:
            is_step = heart.contrast >= MOTHER_CONTRAST and has_step_edges(heart.shape, self._rate_hz, NOISY_EDGE_HZ)
            is_likely = heart.sharpness_hz >= BLUNTEST_FETUS_HZ and not is_step
        return is_likely and not is_spike(heart.shape, self._rate_hz)

    def is_still_fetus(self, fetal: Sequence[float], hers: Sequence[float]) -> bool:
        """Of a faint heart that is being followed. If it stops, its follower may take up what is left of her."""
        return not keeps_step(fetal, hers, self._rate_hz)

    def is_fetus(self, heart: Heart, mother: Template | None) -> bool:
        """Of a heart that a search has just found, perhaps beside a mother who is being followed."""
        unheard_s = (self._leads.cursor - self._judged_at) / self._rate_hz
        self._lost, self._judged_at = None if unheard_s > REMEMBERED_S else self._lost, self._leads.cursor
        if unheard_s > VOTES_LAPSE_S:
            self._adult_votes.clear()
        span_s = (heart.places[-1] - heart.places[0] + heart.interval) / self._rate_hz
        if self._lost and self._her_shape is not None and not mother and span_s < SHORTEST_LOOK_S:
            return False  # she was there, and must have time to be found again
        is_same = self._is_the_lost(heart, self._lost, mother) if self._lost else None
        if is_same is False:
            self._doubt = OTHER_HEART
        elif is_same or (mother and self._is_abdominal) or self._wins_the_votes(heart, mother):
            self._doubt = ""
            self._adult_votes.clear()
            return True
        return False

    def _is_the_lost(self, heart: Heart, lost: Lost, mother: Template | None) -> bool | None:
        """A heart that follows a lost fetus is another until shown otherwise. None leaves it to its looks."""
        if self._looks(heart) is Looks.NO_HEART:
            return None
        is_faint = heart.energy < FAINTEST_HEIGHT**2 * energy_of(lost.shape)
        if mother:  # what is left of her blurs a comparison of shapes, and her odd beats are left whole
            is_alike = likeness(heart.shape, lost.shape) > (
                BLURRED_LIKENESS if is_as_high(heart, lost.shape) else SAME_LIKENESS
            )
            return None if is_alike or (heart.sharpness_hz >= PLAINLY_FETAL_HZ and not is_faint) else False
        hers, least = self._her_shape, max(likeness(heart.shape, lost.shape), BLURRED_LIKENESS)
        if hers is not None and is_as_high(heart, hers) and likeness(heart.shape, hers) > least:
            return False
        is_alike = two_hearts.has_shape(heart, lost.shape, self._rate_hz)
        if is_alike and is_as_high(heart, lost.shape):
            return True
        # Its electrode may have moved. But the mother is fainter, or was there before, or has her own rate and QRS.
        is_at_its_rate = abs(heart.bpm / lost.bpm - 1) < SAME_RATE_SHARE or heart.bpm > FASTEST_MOTHER_BPM
        may_have_moved = is_alike or ((is_at_its_rate or self._looks(heart) is Looks.FETAL) and not is_faint)
        if may_have_moved and self._was_there(heart, lost):
            self._her_shape, may_have_moved = heart.shape, False
        return None if may_have_moved else False

    def _was_there(self, heart: Heart, lost: Lost) -> bool:
        """Did beats of its shape, height and rate already come between those of the lost fetus?"""
        places = two_hearts.beats_like(heart, lost.beside)
        if len(places) > FEWEST_BEATS and keeps_step(places, lost.places, self._rate_hz, OWN_WAVE_S):
            return False  # they were the fetus's own small waves
        times = np.diff(places) / heart.interval  # many are hidden by the fetus's waves
        at_its_rate = (np.abs(times - np.round(times)) < HER_RATE_SHARE).sum()
        return bool(at_its_rate >= 2)

    def _wins_the_votes(self, heart: Heart, mother: Template | None) -> bool:
        """A few seconds can mislead, so each search that finds it has a vote."""
        looks, votes = self._looks(heart), self._adult_votes
        is_drowned = mother is not None and mother.energy > DROWNING_RATIO * heart.energy
        vote = looks < Looks.UNSURE or (
            not is_drowned and has_adult_waves(heart, looks, self._leads, self._leads.cursor)
        )
        if vote is None:
            return False
        votes.append(vote)
        if vote or sum(votes) > ADULT_VOTE_SHARE * len(votes):
            self._doubt = "" if looks is Looks.NO_HEART else ADULT
            return False
        is_plain = heart.sharpness_hz >= PLAINLY_FETAL_HZ and (not mother or heart.contrast >= CLEAR_CONTRAST)
        return is_plain or len(votes) >= VOTES[0]

    def _looks(self, heart: Heart) -> Looks:
        return looks_of(heart.shape, heart.bpm, self._rate_hz)
