"""Looks in a few seconds of several leads for a heart, and tells two hearts apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import log

import numpy as np

from appliance.arrays import Floats, Indices, window_sums
from appliance.ecg.matched.signals import TINY, peaks
from appliance.ecg.trains.matching import (
    EITHER,
    MOTHER,
    Kind,
    covariance_of,
    cut_out,
    filter_for,
    loaded,
    match_train,
    sharpness_hz,
)
from appliance.ecg.trains.paths import best_path, usual_interval

FEWEST_BEATS, REFINEMENTS = 4, 3
STEADY_SHARE, STEADY_SPREADS, COVERED_SHARE = 0.6, 2.0, 0.6
CLEAR_CONTRAST = 8  # no other start need be tried
REMAINS_S = 0.04  # on each side of a subtracted beat
IN_STEP_S, IN_STEP_SHARE = 0.024, 0.7
# A heart that is found alone is a fetus's if it is this sharp; or, at a fetus's rate, nearly so.
FETAL_HZ, FAST_FETAL_HZ, FETAL_BPM = 18.2, 16.5, 122
SAME_FETUS_SHARPNESS = 0.85  # a slow heart that is blunter than the fetus was is not the fetus
SPIKE_HZ = 42  # no heart is as sharp
BLUNTER_SHARE, FASTEST_BLUNT_MOTHER_BPM = 0.85, 135
QRS_ENERGY_SHARE, FAINTEST_SHARE, ONE_HEART_LIKENESS, ONE_HEART_SHARPNESS = 0.12, 0.015, 0.85, 0.05
IRREGULAR_CONTRAST = 7  # a heart that is this clear need not be steady
PART_RATE = 1.6
RATE_WEIGHT = 0.6  # beside sharpness, in telling which of two hearts is the fetus's


@dataclass(frozen=True)
class Found:
    places: Indices
    interval: float
    contrast: float
    sharpness_hz: float
    bpm: float
    shape: Floats
    other: Indices | None = None  # the beats of a second heart, on the same leads

    @property
    def energy(self) -> float:
        return float(np.sum(self.shape**2))

    def is_like(self, other: "Found") -> bool:
        """In shape and in size, as only beats of one heart are."""
        products = sum(np.correlate(own, theirs, "same") for own, theirs in zip(self.shape, other.shape, strict=True))
        as_sharp = abs(log(self.sharpness_hz / other.sharpness_hz)) < ONE_HEART_SHARPNESS
        return as_sharp and bool(2 * np.max(products) >= ONE_HEART_LIKENESS * (self.energy + other.energy))

    @property
    def fetal_merit(self) -> float:
        return log(self.sharpness_hz) + RATE_WEIGHT * log(self.bpm)


def is_fetal(sharpness: float, bpm: float) -> bool:
    return sharpness >= (FAST_FETAL_HZ if bpm >= FETAL_BPM else FETAL_HZ)


def find_mother(
    leads: Floats, rate_hz: float, *, abdominal: bool, fetal_hz: float = 0, is_followed: bool = False
) -> Found | None:
    """`fetal_hz` is the sharpness of the fetus that was last found, and `is_followed` says that it still beats."""
    first = find_heart(leads, EITHER, rate_hz)
    if first is None:
        return None
    second = find_heart(without(leads, first.places, EITHER, rate_hz), EITHER, rate_hz)
    if second and (second.is_like(first) or (second.energy < FAINTEST_SHARE * first.energy and not abdominal)):
        second = None  # more of the same heart, or what its subtraction has left
    if second and keeps_step(second.places, first.places, rate_hz):
        # A sharp wave that keeps step with a blunt one is one heart's QRS, beside its T wave or a ventricular beat.
        is_qrs = second.energy > QRS_ENERGY_SHARE * first.energy and second.sharpness_hz > max(
            FAST_FETAL_HZ, first.sharpness_hz
        )
        if is_qrs and not abdominal:
            return None
        second = None
    if second:
        mother, fetus = sorted((first, second), key=lambda each: each.fetal_merit)
        if fetus.sharpness_hz < min(FETAL_HZ, BLUNTER_SHARE * mother.sharpness_hz):
            # The blunt and fast one is a blocked heart's P waves, or a mother beside a slow fetus.
            if fetus.bpm > FASTEST_BLUNT_MOTHER_BPM:
                return None
            mother, fetus = fetus, mother
        # Where only some of the sharp beats were found, they need not show that they keep step.
        if not abdominal and fetus.bpm < PART_RATE * mother.bpm and _follows_sharper(leads, mother, rate_hz):
            return None
        mother = replace(mother, other=fetus.places)
    else:
        passes = is_fetal(first.sharpness_hz, first.bpm) and (first.bpm >= FETAL_BPM or not abdominal)
        is_another = first.bpm < FETAL_BPM and first.sharpness_hz < SAME_FETUS_SHARPNESS * fetal_hz
        if is_followed and first.sharpness_hz >= 0.8 * fetal_hz:
            return None
        # Waves that keep step with sharper ones are the same heart's: its T waves, or its ventricular beats.
        if (passes and not is_another) or _follows_sharper(leads, first, rate_hz):
            return None
        mother = first
    return mother if mother.interval >= MOTHER.intervals_s[0] * rate_hz else None


def find_heart(
    leads: Floats, kind: Kind, rate_hz: float, beside: Floats | Indices | None = None, known: Floats | None = None
) -> Found | None:
    """The clearest one. `beside` are another heart's beats, and what keeps step with those is what is left of it.

    `known` is the filter that found this heart before it was lost.
    """
    best, clear = None, leads.copy()
    for place in () if beside is None else np.round(beside).astype(int).tolist():
        clear[:, max(place - round(REMAINS_S * rate_hz), 0) : max(place + round(REMAINS_S * rate_hz), 0)] *= 0.3
    for strength in _strengths(clear, round(kind.half_s * rate_hz / 3), known):
        found = _refined(leads, _by_strength(strength, kind, rate_hz), kind, rate_hz)
        if not found or found.contrast < kind.first_contrast or found.sharpness_hz > SPIKE_HZ:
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
    for distances in (places - others[later - 1], others[later] - places):
        alike = (np.abs(distances[:, None] - distances) <= IN_STEP_S * rate_hz).sum(axis=1)
        # One that falls on the other's beats lies now just before them, and now just after.
        on_beat = (
            np.minimum(np.abs(places - others[later - 1]), np.abs(others[later] - places)) <= 2 * IN_STEP_S * rate_hz
        )
        if max(alike.max(), on_beat.sum()) >= IN_STEP_SHARE * len(places):
            return True
    return False


def without(leads: Floats, places: Indices, kind: Kind, rate_hz: float) -> Floats:
    """A copy with these beats' usual shape taken off."""
    before, after = (round(each * rate_hz) for each in kind.whole_s)
    padded = np.pad(leads, ((0, 0), (before, after)))
    beats = cut_out(padded, places + before, before, after)
    shape = np.median(beats, axis=0)
    slope = np.gradient(shape, axis=1)
    shifts = np.clip(((beats - shape) * slope).sum(axis=(1, 2)) / (np.sum(slope**2) + TINY), -0.7, 0.7)
    for place, shift in zip(places.tolist(), shifts.tolist(), strict=True):
        padded[:, place : place + before + after + 1] -= shape + shift * slope
    return padded[:, before:-after]


def _strengths(leads: Floats, reach: int, known: Floats | None) -> Iterator[Floats]:
    """Views in which beats may stand out as bursts: all leads together, their sharp part, and then each alone."""
    steps = np.gradient(leads, axis=1)
    views = [leads**2, steps**2]
    if known is not None:
        match = sum(np.correlate(lead, row, "same") for lead, row in zip(leads, known, strict=True))
        views.insert(0, np.maximum(np.atleast_2d(match), 0) ** 2)
    if len(leads) > 1:
        values, vectors = np.linalg.eigh(steps @ steps.T)
        apart = (vectors / np.sqrt(values + 1e-3 * values.max() + TINY)).T @ steps
        views += [apart**2, *(row[None] ** 2 for row in (*steps, *apart))]
    for view in views:
        strength = np.sqrt(np.maximum(window_sums(view.sum(axis=0), reach, reach), 0))
        if (usual := float(np.median(strength))) > 0:
            yield strength / usual


def _by_strength(strength: Floats, kind: Kind, rate_hz: float) -> Indices:
    shortest, longest = (round(each * rate_hz) for each in kind.intervals_s)
    top = float(np.quantile(strength, 0.97))
    sizes = np.clip((strength - 1) / (top - 1 + TINY), 0, 1.3)
    if (interval := usual_interval(sizes**2, shortest, longest)) is None:
        return np.empty(0, np.intp)
    places = peaks(strength, round(kind.half_s * rate_hz), 1 + 0.25 * (top - 1))
    odds = 4 * (sizes[places] - 0.55)
    return places[best_path(places.tolist(), odds.tolist(), interval, 0.85 * shortest, 1.5 * kind.spread)]


def _refined(leads: Floats, places: Indices, kind: Kind, rate_hz: float) -> Found | None:
    """Shape and beats improve one another in turn."""
    half, covariance = round(kind.half_s * rate_hz), None
    for _ in range(REFINEMENTS):
        places = places[(places >= half) & (places < leads.shape[1] - half)]
        if len(places) < FEWEST_BEATS:
            return None
        if covariance is None:
            covariance = covariance_of(without(leads, places, kind, rate_hz), half)
        shape = np.median(cut_out(leads, places, half, half), axis=0)
        interval = float(np.median(np.diff(places)))
        matches = match_train(leads, filter_for(shape, covariance), interval, kind, rate_hz)
        places, earlier = np.round(matches.places).astype(np.intp), places
        if np.array_equal(places, earlier):
            break
    places = places[(places >= half) & (places < leads.shape[1] - half)]
    if len(places) < FEWEST_BEATS:
        return None
    interval, beats = float(np.median(np.diff(places))), cut_out(leads, places, half, half)
    contrast = _honest_contrast(beats, covariance_of(without(leads, places, kind, rate_hz), half))
    if len(places) * interval < COVERED_SHARE * leads.shape[1] or not (
        _is_steady(places, kind) or contrast >= IRREGULAR_CONTRAST
    ):
        return None
    shape = np.median(beats, axis=0)
    return Found(places, interval, contrast, sharpness_hz(shape, rate_hz), 60 * rate_hz / interval, shape)


def _is_steady(places: Indices, kind: Kind) -> bool:
    intervals = np.diff(places)
    interval = float(np.median(intervals))
    steady = np.abs(np.diff(intervals)) <= STEADY_SPREADS * kind.spread * interval
    return bool(steady.mean() >= STEADY_SHARE)


def _honest_contrast(beats: Floats, covariance: Floats) -> float:
    """Each beat is matched with the shape of the others alone, since any noise matches itself."""
    rows = beats.reshape(len(beats), -1)
    others = rows.sum(axis=0) - rows
    filters = np.linalg.solve(loaded(covariance), others.T).T
    noise = np.sqrt(((filters @ covariance) * filters).sum(axis=1).clip(0)) + TINY
    return float(np.median((filters * rows).sum(axis=1) / noise))


def _follows_sharper(leads: Floats, found: Found, rate_hz: float) -> bool:
    rest = without(leads, found.places, EITHER, rate_hz)
    strength, whole = (
        window_sums(np.pad(np.diff(each, 2) ** 2, ((0, 0), (1, 1))).sum(axis=0), 4, 4) for each in (rest, leads)
    )
    sharper = peaks(
        strength, round(0.1 * rate_hz), max(0.8 * float(np.median(whole[found.places])), 0.2 * float(strength.max()))
    )
    return len(sharper) >= len(found.places) - 1 and keeps_step(found.places, sharper, rate_hz)
