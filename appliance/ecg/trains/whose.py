"""Tells the mother's heart from the fetus's, and both from the other waves of one heart."""

from dataclasses import replace
from math import log

import numpy as np

from appliance.arrays import Floats, median, window_sums
from appliance.ecg.matched.signals import peaks
from appliance.ecg.trains.matching import EITHER, MOTHER, correlate
from appliance.ecg.trains.search import FEWEST_BEATS, FoundHeart, find_heart, keeps_step, without

# A heart that is found alone is a fetus's if it is this sharp; or, at a fetus's rate, nearly so.
FETAL_HZ, FAST_FETAL_HZ, FETAL_BPM = 18.2, 16.5, 122
SAME_FETUS_SHARPNESS = 0.85  # a slow heart that is blunter than the fetus was is not the fetus
FOLLOWED_FETUS_SHARPNESS = 0.8
BLUNTER_SHARE, FASTEST_BLUNT_MOTHER_BPM = 0.85, 135
QRS_ENERGY_SHARE, FAINTEST_SHARE = 0.12, 0.015
ONE_HEART_LIKENESS, ONE_HEART_SHARPNESS = 0.85, 0.05
PART_RATE = 1.6
RATE_WEIGHT = 0.6  # beside sharpness, in telling which of two hearts is the fetus's


def is_fetal(sharpness: float, bpm: float) -> bool:
    return sharpness >= (FAST_FETAL_HZ if bpm >= FETAL_BPM else FETAL_HZ)


def find_mother(
    leads: Floats, rate_hz: float, *, abdominal: bool, fetal_hz: float, least_energy: float
) -> FoundHeart | None:
    """`fetal_hz` is the sharpness of the last fetus. While that still beats, she must have `least_energy`."""
    first = find_heart(leads, EITHER, rate_hz)
    if first is None:
        return None
    rest = without(leads, first.places, EITHER, rate_hz)
    second = find_heart(rest, EITHER, rate_hz) if _has_bursts(rest, least_energy, rate_hz) else None
    if second and (_are_alike(second, first) or (second.energy < FAINTEST_SHARE * first.energy and not abdominal)):
        second = None  # more of the same heart, or what its subtraction has left
    if second and keeps_step(second.places, first.places, rate_hz):
        # A sharp wave that keeps step with a blunt one is one heart's QRS, beside its T wave or a ventricular beat.
        is_sharper = second.sharpness_hz > max(FAST_FETAL_HZ, first.sharpness_hz)
        if is_sharper and second.energy > QRS_ENERGY_SHARE * first.energy and not abdominal:
            return None
        second = None

    if second:
        mother = _mother_of_two(first, second, leads, rate_hz, abdominal=abdominal)
    elif _passes_for_fetus(first, fetal_hz, abdominal=abdominal, is_followed=least_energy > 0):
        mother = None
    else:
        mother = None if _follows_sharper(leads, first, rate_hz) else first
    is_possible = mother and mother.interval >= MOTHER.intervals_s[0] * rate_hz and mother.energy >= least_energy
    return mother if is_possible else None


def _has_bursts(leads: Floats, energy: float, rate_hz: float) -> bool:
    """Enough of them to be a heart's beats. Where there are not, a search can be spared."""
    half = round(EITHER.half_s * rate_hz)
    return len(peaks(window_sums((leads**2).sum(axis=0), half, half), half, energy)) >= FEWEST_BEATS - 1


def _mother_of_two(
    first: FoundHeart, second: FoundHeart, leads: Floats, rate_hz: float, *, abdominal: bool
) -> FoundHeart | None:
    mother, fetus = sorted((first, second), key=lambda each: log(each.sharpness_hz) + RATE_WEIGHT * log(each.bpm))
    if fetus.sharpness_hz < min(FETAL_HZ, BLUNTER_SHARE * mother.sharpness_hz):
        # The blunt and fast one is a blocked heart's P waves, or a mother beside a slow fetus.
        if fetus.bpm > FASTEST_BLUNT_MOTHER_BPM:
            return None
        mother, fetus = fetus, mother
    # Where only some of the sharp beats were found, they need not show that they keep step.
    if not abdominal and fetus.bpm < PART_RATE * mother.bpm and _follows_sharper(leads, mother, rate_hz):
        return None
    return replace(mother, other=fetus.places)


def _passes_for_fetus(heart: FoundHeart, fetal_hz: float, *, abdominal: bool, is_followed: bool) -> bool:
    """Of a heart that was found alone."""
    if is_followed and heart.sharpness_hz >= FOLLOWED_FETUS_SHARPNESS * fetal_hz:
        return True
    is_slow = heart.bpm < FETAL_BPM
    if is_slow and (abdominal or heart.sharpness_hz < SAME_FETUS_SHARPNESS * fetal_hz):
        return False
    return is_fetal(heart.sharpness_hz, heart.bpm)


def _are_alike(one: FoundHeart, other: FoundHeart) -> bool:
    """In shape and in size, as only beats of one heart are."""
    as_sharp = abs(log(one.sharpness_hz / other.sharpness_hz)) < ONE_HEART_SHARPNESS
    overlap = float(correlate(one.shape, other.shape, "same").max())
    return as_sharp and 2 * overlap >= ONE_HEART_LIKENESS * (one.energy + other.energy)


def _follows_sharper(leads: Floats, found: FoundHeart, rate_hz: float) -> bool:
    """Waves that keep step with sharper ones are the same heart's: its T waves, or its ventricular beats."""
    between = _bending(without(leads, found.places, EITHER, rate_hz))
    floor = max(0.8 * median(_bending(leads)[found.places]), 0.2 * float(between.max()))
    sharper = peaks(between, round(0.1 * rate_hz), floor)
    return len(sharper) >= len(found.places) - 1 and keeps_step(found.places, sharper, rate_hz)


def _bending(leads: Floats) -> Floats:
    return window_sums(np.pad((np.diff(leads, 2) ** 2).sum(axis=0), 1), 4, 4)
