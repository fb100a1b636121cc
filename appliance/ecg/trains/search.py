"""Looks in a few seconds of several leads for a heart."""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, Indices, median, median_row, padded, slopes
from appliance.ecg.matched.signals import TINY, peaks
from appliance.ecg.trains.matching import (
    FETUS,
    Kind,
    Matches,
    covariance_of,
    cut_out,
    filter_for,
    loaded,
    match_train,
    sharpness_hz,
)
from appliance.ecg.trains.paths import best_path, usual_interval
from appliance.ecg.trains.views import strengths

FEWEST_BEATS, REFINEMENTS = 4, 3
STEADY_SHARE, STEADY_SPREADS, COVERED_SHARE = 0.6, 2.0, 0.6
CLEAR_CONTRAST = 8  # no other start need be tried
REMAINS_S = 0.04  # on each side of a subtracted beat
IN_STEP_S, IN_STEP_SHARE = 0.024, 0.7
SKIPPED_SIZE = 0.6  # of a beat
SPIKE_HZ = 42  # no heart is as sharp
SURE_CONTRAST, BLUNTEST_HZ, BLUNTEST_FAINT_HZ, SLOWEST_FAINT_BPM = 4.2, 18.2, 22, 100
IRREGULAR_CONTRAST = 7  # a heart that is this clear need not be steady


@dataclass(frozen=True)
class FoundHeart:
    places: Indices
    interval: float
    contrast: float
    sharpness_hz: float
    bpm: float
    shape: Floats
    between: float  # the usual size of the best match between two beats
    other: Indices | None = None  # the beats of a second heart, on the same leads

    @property
    def energy(self) -> float:
        return float(np.sum(self.shape**2))


def find_heart(
    leads: Floats, kind: Kind, rate_hz: float, beside: Floats | Indices | None = None, known: Floats | None = None
) -> FoundHeart | None:
    """The clearest one. `beside` are another heart's beats, and what keeps step with those is what is left of it.

    `known` is the filter that found this heart before it was lost.
    """
    best, clear = None, leads.copy()
    for place in () if beside is None else np.round(beside).astype(int).tolist():
        clear[:, max(place - round(REMAINS_S * rate_hz), 0) : max(place + round(REMAINS_S * rate_hz), 0)] *= 0.3
    for strength in strengths(clear, kind, rate_hz, known):
        found = _refined(leads, _by_strength(strength, kind, rate_hz), kind, rate_hz)
        if not found or found.contrast < kind.first_contrast or found.sharpness_hz > SPIKE_HZ:
            continue
        if kind is FETUS and not _may_be_faint_fetus(found):
            continue
        if beside is not None and keeps_step(found.places, beside, rate_hz):
            continue
        if best is None or found.contrast * len(found.places) ** 0.5 > best.contrast * len(best.places) ** 0.5:
            best = found
        if best.contrast >= CLEAR_CONTRAST:
            break
    return best


def keeps_step(places: Floats | Indices, others: Floats | Indices, rate_hz: float) -> bool:
    """Do most of these come at one distance from the other heart's beats?"""
    if len(others) < 3:
        return False
    margin = 2 * IN_STEP_S * rate_hz
    places = places[(places > others[0] - margin) & (places < others[-1] + margin)]
    if len(places) < 3:
        return False
    later = np.searchsorted(others, places).clip(1, len(others) - 1)
    since, until = places - others[later - 1], others[later] - places
    # One that falls on the other's beats lies now just before them, and now just after.
    on_beat = (np.minimum(np.abs(since), np.abs(until)) <= margin).sum()
    alike = [(np.abs(each[:, None] - each) <= IN_STEP_S * rate_hz).sum(axis=1).max() for each in (since, until)]
    return bool(max(on_beat, *alike) >= IN_STEP_SHARE * len(places))


def without(leads: Floats, places: Indices, kind: Kind, rate_hz: float) -> Floats:
    """A copy with these beats' usual shape taken off."""
    before, after = (round(each * rate_hz) for each in kind.whole_s)
    rest = padded(leads, before, after)
    beats = cut_out(rest, places + before, before, after)
    shape = median_row(beats)
    slope = slopes(shape)
    shifts = np.clip(((beats - shape) * slope).sum(axis=(1, 2)) / (np.sum(slope**2) + TINY), -0.7, 0.7)
    for place, shift in zip(places.tolist(), shifts.tolist(), strict=True):
        rest[:, place : place + before + after + 1] -= shape + shift * slope
    return rest[:, before:-after]


def _may_be_faint_fetus(found: FoundHeart) -> bool:
    """What is left of the mother, and her ventricular beats, are blunt. Noise can pass for a faint and slow train."""
    if found.contrast < SURE_CONTRAST:
        return found.sharpness_hz >= BLUNTEST_FAINT_HZ and found.bpm >= SLOWEST_FAINT_BPM
    return found.sharpness_hz >= BLUNTEST_HZ


def _by_strength(strength: Floats, kind: Kind, rate_hz: float) -> Indices:
    shortest, longest = (round(each * rate_hz) for each in kind.intervals_s)
    top = float(np.quantile(strength, 0.97))
    sizes = np.clip((strength - 1) / (top - 1 + TINY), 0, 1.3)
    if (interval := usual_interval(sizes**2, shortest, longest)) is None:
        return np.empty(0, np.intp)
    places = peaks(strength, round(kind.half_s * rate_hz), 1 + 0.25 * (top - 1))
    odds = 4 * (sizes[places] - 0.55)
    return places[best_path(places.tolist(), odds.tolist(), interval, 0.85 * shortest, 1.5 * kind.spread)]


def _refined(leads: Floats, places: Indices, kind: Kind, rate_hz: float) -> FoundHeart | None:
    """Shape and beats improve one another in turn."""
    half, covariance = round(kind.half_s * rate_hz), None
    for _ in range(REFINEMENTS):
        places = places[(places >= half) & (places < leads.shape[1] - half)]
        if len(places) < FEWEST_BEATS:
            return None
        if covariance is None:
            covariance = covariance_of(without(leads, places, kind, rate_hz), half)
        shape = median_row(cut_out(leads, places, half, half))
        interval = median(np.diff(places))
        taps = filter_for(shape, covariance)
        matches = match_train(leads, taps, interval, kind, rate_hz)
        if kind is FETUS and _usual_between(matches) > SKIPPED_SIZE:  # it has found only every second beat
            matches, covariance = match_train(leads, taps, interval / 2, kind, rate_hz), None
        places, earlier = np.round(matches.places).astype(np.intp), places
        if np.array_equal(places, earlier):
            break
    places = places[(places >= half) & (places < leads.shape[1] - half)]
    if len(places) < FEWEST_BEATS:
        return None
    interval, beats = median(np.diff(places)), cut_out(leads, places, half, half)
    contrast = _honest_contrast(beats, covariance_of(without(leads, places, kind, rate_hz), half))
    covers = len(places) * interval >= COVERED_SHARE * leads.shape[1]
    if not covers or not (_is_steady(places, kind) or contrast >= IRREGULAR_CONTRAST):
        return None
    shape = median_row(beats)
    return FoundHeart(
        places,
        interval,
        contrast,
        sharpness_hz(shape, rate_hz),
        60 * rate_hz / interval,
        shape,
        _usual_between(matches),
    )


def _usual_between(matches: Matches) -> float:
    return median(np.nan_to_num(matches.between)) if len(matches.between) else 0.0


def _is_steady(places: Indices, kind: Kind) -> bool:
    intervals = np.diff(places)
    interval = median(intervals)
    steady = np.abs(np.diff(intervals)) <= STEADY_SPREADS * kind.spread * interval
    return bool(steady.mean() >= STEADY_SHARE)


def _honest_contrast(beats: Floats, covariance: Floats) -> float:
    """Each beat is matched with the shape of the others alone, since any noise matches itself."""
    rows = beats.reshape(len(beats), -1)
    others = rows.sum(axis=0) - rows
    filters = np.linalg.solve(loaded(covariance), others.T).T
    noise = np.sqrt(((filters @ covariance) * filters).sum(axis=1).clip(0)) + TINY
    return median((filters * rows).sum(axis=1) / noise)
