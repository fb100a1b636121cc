"""Follows the mother, and writes a stream of the leads without her beats. It changes no other buffer."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from appliance.arrays import Floats, padded, slopes
from appliance.ecg.beats import Beat
from appliance.ecg.follow.by_trains import KEPT_PLACES, Cleaner, TrainFollower
from appliance.ecg.follow.cleaning import FetusRemover
from appliance.ecg.leads import TINY, Buffer, Leads, cut_out
from appliance.ecg.search.hearts import Stretch
from appliance.ecg.search.trains import MOTHER
from appliance.ecg.template import FLAT_SHARE, usual_shape
from appliance.ecg.whose.looks import Looks, looks_of
from appliance.ecg.whose.two_hearts import Hearts

STEP_S = 1.0  # a shorter one would cost more, and hold few beats
SEARCH_S = 8.0  # for her: a slow heart has 6 beats in it
WHOLE_BEAT_S = (0.22, 0.42)  # before and after her QRS: from her P wave to the end of her T wave
LOOK_AHEAD_S = WHOLE_BEAT_S[1] + MOTHER.half_s  # so that each beat that is taken is whole
BEHIND_S = LOOK_AHEAD_S + WHOLE_BEAT_S[0] + MOTHER.half_s  # so far behind a step is the stream clean for good
DISTURBING_SHARE = 0.1  # of her beat's energy: a smaller fetus does not lead her follower astray
TAPER_SAMPLES = 5  # or each end of a subtracted beat would be a step
SIZE_SPREAD = 0.15  # how far one beat may differ from the usual, as she breathes
AXIS_SPREAD = 0.08  # and by a turn of the heart's axis
SHIFT_SPREAD = 0.4  # and in time, in samples
NOISE_SAMPLES = 6  # so many in a row are alike, and tell the fit no more than one
FETUS_WEIGHT = 3  # of what a first fit leaves in her QRS, which may be a fetal beat
MOST_WAITING = 1000  # of her beats, if nobody asks for them


class Canceller:
    def __init__(self, leads: Leads) -> None:
        self.clean = Buffer(leads)
        self.follower: TrainFollower | None = None
        self.places: Sequence[float] = ()  # of her latest beats, which outlast her follower
        self._leads, (self._before, self._after) = leads, map(leads.samples, WHOLE_BEAT_S)
        self._stepped_to = self._followed_to = 0
        self._waiting: deque[Beat] = deque(maxlen=MOST_WAITING)
        self._beats: deque[Floats] = deque()
        self._given_s = -1.0  # she may be found again in a stretch that was given back
        self._is_heart = False  # or it is interference, whose beats are not given as hers
        rising = np.arange(1, self._before + self._after + 2)
        self._taper = np.minimum(np.minimum(rising, rising[::-1]) / TAPER_SAMPLES, 1)

    @property
    def clean_until(self) -> int:
        return self._stepped_to - self._leads.samples(BEHIND_S) if self.follower else self.clean.end

    def take_in(self) -> None:
        """What the leads have gained."""
        self.clean.extend(self._leads.band.between(self.clean.end, self._leads.band.end))

    def drain(self) -> list[Beat]:
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def uncancelled(self, start: int, end: int) -> Stretch:
        """The part of this stretch in which she has not been followed."""
        start = min(max(start, self._followed_to), end)
        return Stretch(self._leads.band.between(start, end), start, self._leads.rate_hz)

    def begin(self, hearts: Hearts, stretch: Stretch) -> bool:
        """Takes her out from the start of the stretch in which she was found. False if she was not."""
        (mother, fetus), leads, before, after = hearts, self._leads, self._before, self._after
        if mother is None:
            return False
        clean: Cleaner = lambda values, _: values.copy()  # noqa: E731
        if fetus and fetus.energy >= DISTURBING_SHARE * mother.energy:
            clean = FetusRemover(stretch, fetus, mother)
        self.follower = TrainFollower(leads, leads.band.between, clean, MOTHER, mother, stretch)
        self._is_heart = looks_of(mother.shape, mother.bpm, leads.rate_hz) is not Looks.NO_HEART
        beats = cut_out(padded(stretch.values, before, after), mother.places - stretch.start + before, before, after)
        self._beats = deque(beats, KEPT_PLACES)
        self._step_to(self.follower, stretch.end)
        return True

    def give_back(self, start: int) -> None:
        """What was followed was not she, so the stream gets its beats back from here on."""
        end = self.clean.end
        self.clean.subtract(start, self.clean.between(start, end) - self._leads.band.between(start, end))
        self.follower, self._followed_to, self.places = None, start, ()

    def let_go(self) -> None:
        """What has been taken out stays out."""
        self.follower = None

    def step(self) -> bool:
        """False if she is not followed, or the leads do not reach that far yet."""
        end = self._stepped_to + self._leads.samples(STEP_S)
        if self.follower is None or end > self.clean.end:
            return False
        self._step_to(self.follower, end)
        return True

    def _step_to(self, follower: TrainFollower, end: int) -> None:
        beats, taken = follower.follow(end - self._leads.samples(LOOK_AHEAD_S), end)
        usual, half = usual_shape(np.array(self._beats)) * self._taper, follower.template.half
        for place in taken:
            start, shift = round(place) - self._before, place - round(place)
            beat = self.clean.between(start, round(place) + self._after + 1)
            self._beats += [beat + shift * slopes(beat)] if follower.is_sure else []
            qrs = slice(self._before - half, self._before + half + 1)
            self.clean.subtract(start, _fitted(beat, usual - shift * slopes(usual), follower.template.noise_power, qrs))
        beats = [each for each in beats if self._is_heart and each.seconds > self._given_s + MOTHER.half_s]
        self._waiting += beats
        self._given_s = beats[-1].seconds if beats else self._given_s
        self._stepped_to, self._followed_to, self.places = end, follower.cursor, follower.places
        self.follower = None if follower.is_lost else follower


def _fitted(beat: Floats, usual: Floats, noise_power: Floats, qrs: slice) -> Floats:
    """Her share of this beat. The more of the fetus there is in it, the nearer the fit is held to the usual shape."""
    norms = np.sqrt((usual * usual).sum(axis=1))
    # By lead, the ways in which a beat may differ: in size, in time, and by a share of each other lead.
    ways = np.empty((len(usual), 2 + len(usual), usual.shape[1]))
    ways[:, 0], ways[:, 1] = SIZE_SPREAD * usual, SHIFT_SPREAD * slopes(usual)
    ways[:, 2:] = (AXIS_SPREAD * norms[:, None] / (norms + TINY))[:, :, None] * usual
    rest = beat - usual
    products, matches = ways @ ways.transpose(0, 2, 1), ways @ rest[:, :, None]

    def fit(noise: Floats) -> Floats:
        held = (NOISE_SAMPLES * noise + FLAT_SHARE * norms**2 + TINY)[:, None, None] * np.eye(ways.shape[1])
        return np.asarray(np.linalg.solve(products + held, matches).transpose(0, 2, 1) @ ways, float)[:, 0]

    left = (rest - fit(noise_power))[:, qrs]
    return np.asarray(usual + fit(np.maximum(noise_power, FETUS_WEIGHT * (left * left).mean(axis=1))), float)
