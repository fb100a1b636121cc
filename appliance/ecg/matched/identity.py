"""Is a heart that a search has found the fetus's? One that follows a lost fetus is another until shown otherwise."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from appliance.arrays import Floats, Indices, median
from appliance.ecg.matched.learning import SHARPNESS_HALF_S, Train
from appliance.ecg.matched.signals import TINY, Signals, peaks, snippets
from appliance.ecg.matched.whole_beat import looks_adult, whole_beats
from appliance.ecg.trains.matching import sharpness_hz

PLAINLY_FETAL_HZ = 24  # a QRS this sharp is judged on as few beats as there are
FEWEST_WHOLE_BEATS, ENOUGH_WHOLE_BEATS, ENOUGH_S = 3, 7, 4.0
ADULT_VOTE_SHARE, FEWEST_VOTES, MOST_VOTES, VOTES_LAPSE_S = 0.2, 4, 100, 5.0
SAME_LIKENESS, SAME_SHARPNESS, SAME_HEIGHTS = 0.95, 0.12, (0.6, 1.7)
FAINTEST, SAME_RATE_SHARE, FASTEST_MOTHER_BPM = 0.15, 0.2, 145
BEFORE_LOSS_S, REMEMBERED_S = 5.0, 60.0
WAS_THERE_LIKENESS, WAS_THERE_SHARE = 0.75, 0.4


class Doubt(Enum):
    TOO_SOON = ""
    ADULT = "the heart that was found has an adult's long QRS or late T wave"
    OTHER_HEART = "the heart that followed the lost one is not shown to be the same"


@dataclass(frozen=True)
class _Lost:
    shape: Floats
    bpm: float
    beside: Floats  # the last seconds in which it beat, without its beats


class FetalIdentity:
    def __init__(self, signals: Signals) -> None:
        self.doubt: Doubt | None = None  # about the last heart that was turned down
        self._signals, self._half = signals, signals.samples(SHARPNESS_HALF_S)
        self._lost: _Lost | None = None
        self._judged_at = self._votes = 0
        self._adult_share = 0.0

    def words(self, cursor: int) -> str:
        """The doubt, while that heart is still being found."""
        return (
            self.doubt.value
            if self.doubt and cursor - self._judged_at < self._signals.samples(2 * VOTES_LAPSE_S)
            else ""
        )

    def note_lost(self, places: Indices, cursor: int) -> None:
        """`places` are the last good beats of the heart that was followed."""
        places = places[(places >= places[-1] - self._signals.samples(BEFORE_LOSS_S)) & (places >= self._half)]
        if len(places) < FEWEST_WHOLE_BEATS:
            return
        beats, first = snippets(self._signals.band, places, self._half), int(places[0]) - self._half
        beside = self._signals.band.between(first, int(places[-1]) + self._half + 1).copy()
        beside[(places - places[0])[:, None] + np.arange(beats.shape[1])] = 0
        self._lost = _Lost(np.median(beats, axis=0), 60 * self._signals.rate_hz / median(np.diff(places)), beside)
        self._judged_at = cursor

    def accepts(self, train: Train, end: int, *, beside_mother: bool) -> bool:
        """`beside_mother` says that she is being followed. Her waves would then spoil any comparison of shapes."""
        signals, since = self._signals, end - self._judged_at
        if since > signals.samples(REMEMBERED_S):  # by now the lead may be on the next woman
            self._lost = None
        if since > signals.samples(VOTES_LAPSE_S):
            self._votes = 0
        self._judged_at, doubt = end, self._doubt_of(train, end, beside_mother=beside_mother)
        if doubt is not Doubt.TOO_SOON:
            self.doubt = doubt
        if doubt is None:
            self._votes = 0
        return doubt is None

    def _doubt_of(self, train: Train, end: int, *, beside_mother: bool) -> Doubt | None:
        if lost := self._lost:
            shape, bpm = np.median(snippets(self._signals.band, train.centres, self._half), axis=0), self._bpm(train)
            height = float(np.sqrt(shape @ shape / (lost.shape @ lost.shape)))
            is_alike = self._are_alike(shape, lost.shape)
            if beside_mother and height >= FAINTEST:
                return None
            if _was_there(shape, lost.beside, train.interval):
                return Doubt.OTHER_HEART
            if is_alike and SAME_HEIGHTS[0] < height < SAME_HEIGHTS[1]:
                return None
            # Its electrode may have moved. But the mother is fainter, or beats at a rate of her own.
            is_at_its_rate = abs(bpm / lost.bpm - 1) < SAME_RATE_SHARE or bpm > FASTEST_MOTHER_BPM
            is_too_faint = height < FAINTEST and not (is_alike and train.sharpness_hz >= PLAINLY_FETAL_HZ)
            if is_too_faint or not (is_alike or is_at_its_rate):
                return Doubt.OTHER_HEART
        return None if beside_mother else self._by_whole_beat(train, end)

    def _by_whole_beat(self, train: Train, end: int) -> Doubt | None:
        """A few seconds can mislead, so each search has a vote."""
        beats, rate_hz = whole_beats(self._signals, train.centres, end), self._signals.rate_hz
        is_enough = len(beats) >= ENOUGH_WHOLE_BEATS or train.centres[-1] - train.centres[0] >= ENOUGH_S * rate_hz
        if train.sharpness_hz < PLAINLY_FETAL_HZ and not is_enough:
            return Doubt.TOO_SOON
        if len(beats) < FEWEST_WHOLE_BEATS:
            return Doubt.TOO_SOON
        self._votes = min(self._votes + 1, MOST_VOTES)
        vote = looks_adult(beats, train.interval, train.sharpness_hz, rate_hz)
        self._adult_share += (vote - self._adult_share) / self._votes
        if vote or self._adult_share > ADULT_VOTE_SHARE:
            return Doubt.ADULT
        return Doubt.TOO_SOON if train.sharpness_hz < PLAINLY_FETAL_HZ and self._votes < FEWEST_VOTES else None

    def _bpm(self, train: Train) -> float:
        return 60 * self._signals.rate_hz / train.interval

    def _are_alike(self, shape: Floats, other: Floats) -> bool:
        """At any height and either way up."""
        overlap = np.abs(np.correlate(shape, other, "same")).max() / np.sqrt((shape @ shape) * (other @ other) + TINY)
        sharper = sharpness_hz(shape, self._signals.rate_hz) / sharpness_hz(other, self._signals.rate_hz)
        return bool(overlap >= SAME_LIKENESS and abs(sharper - 1) <= SAME_SHARPNESS)


def _was_there(shape: Floats, beside: Floats, interval: float) -> bool:
    """Did beats of this shape and height already come between those of the heart that was lost?"""
    energy, half = shape @ shape + TINY, len(shape) // 2
    sizes = np.correlate(beside, shape / energy, "valid")
    around = np.convolve(beside**2, np.ones(len(shape)), "valid")
    places = peaks(sizes, half, SAME_HEIGHTS[0])
    is_beat = (sizes[places] < SAME_HEIGHTS[1]) & (sizes[places] ** 2 * energy > WAS_THERE_LIKENESS**2 * around[places])
    return bool(is_beat.sum() >= max(WAS_THERE_SHARE * len(beside) / interval, 2))
