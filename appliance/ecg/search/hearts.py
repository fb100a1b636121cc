"""The one search. Bursts that recur give a first train, and then its shape and its beats improve one another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, Indices, median, median_row, window_sums
from appliance.ecg.leads import TINY, cut_out, peaks
from appliance.ecg.search.paths import best_path, usual_interval
from appliance.ecg.search.trains import BEAT_SIZES, SMALLEST_SIZE, Kind, match_train
from appliance.ecg.search.views import views_of
from appliance.ecg.template import (
    contrast_of,
    energy_of,
    noise_covariance,
    sharpness_hz,
    usual_shape,
    whitened_filter,
    without,
)

FEWEST_BEATS = 4  # three intervals show a rhythm
REFINEMENTS = 2  # the beats seldom change after that
BURST_REACH_S = 0.016  # half of a QRS's steep part
BURST_QUANTILE = 0.97  # a heart's beats fill about the rest of the time, so a burst at this has the size 1
LARGEST_BURST = 1.3  # so that an artefact counts for little more than a beat
BURST_ODDS = 4  # log odds for each unit of size
BURST_SPREAD = 1.5  # times a beat's, since a burst's top is less sure
STEADY_SHARE = 0.6  # of its intervals are within two spreads of the one before
LOCAL_SHARE = 0.83  # of the contrast at which a heart is found: its beats need this much over the noise near them
FILLED_SHARE = 0.6  # of the beats that a stretch has room for: noise and her odd beats give fewer
LEAST_EVIDENCE = 32  # beats times contrast: noise can give a few clear matches, or many faint ones
CLEAR_CONTRAST = 7  # such a heart need not be steady, and no other view need be tried
WHOLE_QRS_S = (0.1, 0.14)  # before and after its place: what is taken off before a second heart is sought


@dataclass(frozen=True)
class Heart:
    places: Indices  # in the stream
    interval: float
    bpm: float
    shape: Floats
    sharpness_hz: float
    contrast: float

    @property
    def energy(self) -> float:
        return energy_of(self.shape)


@dataclass(frozen=True)
class Stretch:
    """Of band-passed leads."""

    values: Floats
    start: int
    rate_hz: float

    @property
    def end(self) -> int:
        return self.start + len(self.values.T)

    def is_filled_by(self, heart: Heart) -> bool:
        return len(heart.places) * heart.interval >= FILLED_SHARE * (self.end - self.start)

    def without(self, places: Indices) -> "Stretch":
        before, after = (round(each * self.rate_hz) for each in WHOLE_QRS_S)
        return Stretch(without(self.values, places - self.start, before, after), self.start, self.rate_hz)


def find_heart(
    stretch: Stretch,
    kind: Kind,
    is_wanted: Callable[[Heart], bool] = bool,
    known: Floats | None = None,
    weights: Floats | float = 1.0,
) -> Heart | None:
    """The clearest one. `known` is a filter that has found it before. `weights` say where bursts count for less."""
    if stretch.values.shape[1] < FEWEST_BEATS * kind.intervals_s[0] * stretch.rate_hz:
        return None
    hearts = []
    for view in views_of(weights * stretch.values, stretch.rate_hz, known):
        heart = _refined(stretch, _recurring_bursts(view, kind, stretch.rate_hz), kind)
        if heart and is_wanted(heart):
            hearts.append(heart)
            if heart.contrast >= CLEAR_CONTRAST:
                break
    return max(hearts, key=lambda heart: heart.contrast**2 * len(heart.places), default=None)


def _recurring_bursts(view: Floats, kind: Kind, rate_hz: float) -> Indices:
    reach, (shortest, longest) = round(BURST_REACH_S * rate_hz), (round(each * rate_hz) for each in kind.intervals_s)
    strength = np.sqrt(np.maximum(window_sums((np.atleast_2d(view) ** 2).sum(axis=0), reach, reach), 0))
    usual, top = np.sort(strength)[[len(strength) // 2, int(BURST_QUANTILE * len(strength))]]
    sizes = ((strength - usual) / (top - usual + TINY)).clip(0)
    if (interval := usual_interval(np.minimum(sizes, LARGEST_BURST) ** 2, shortest, longest, rate_hz)) is None:
        return np.empty(0, np.intp)
    places = peaks(sizes, round(kind.half_s * rate_hz), SMALLEST_SIZE)
    odds = BURST_ODDS * (np.minimum(sizes[places], LARGEST_BURST) - BEAT_SIZES[0])
    return places[best_path(places.tolist(), odds.tolist(), interval, shortest, BURST_SPREAD * kind.spread)]


def _refined(stretch: Stretch, places: Indices, kind: Kind) -> Heart | None:
    values, rate_hz, half = stretch.values, stretch.rate_hz, round(kind.half_s * stretch.rate_hz)
    if len(places) < FEWEST_BEATS:
        return None
    covariance = noise_covariance(without(values, places, half, half), half)
    for _ in range(REFINEMENTS):
        taps, interval = whitened_filter(median_row(cut_out(values, places, half, half)), covariance), _interval(places)
        train = match_train(values, taps, interval, kind, rate_hz)
        train = match_train(values, taps, interval / 2, kind, rate_hz) if train.skips_beats else train
        places, earlier = np.round(train.places).astype(np.intp), places
        if len(places) < FEWEST_BEATS:
            return None
        if np.array_equal(places, earlier):
            break
        covariance = noise_covariance(without(values, places, half, half), half)
    beats, interval = cut_out(values, places, half, half), _interval(places)
    contrast, shape = contrast_of(beats, covariance), usual_shape(beats)
    is_steady = (np.abs(np.diff(places, 2)) <= 2 * kind.spread * interval).mean() >= STEADY_SHARE
    # A burst of noise stands out of the whole stretch too, but not out of its own surroundings.
    if median(train.contrasts) < LOCAL_SHARE * kind.contrast or interval > kind.intervals_s[1] * rate_hz:
        return None
    if contrast < max(kind.contrast if is_steady else CLEAR_CONTRAST, LEAST_EVIDENCE / len(places)):
        return None
    return Heart(
        places + stretch.start, interval, 60 * rate_hz / interval, shape, sharpness_hz(shape, rate_hz), contrast
    )


def _interval(places: Indices) -> float:
    return median(np.diff(places))
