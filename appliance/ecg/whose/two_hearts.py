"""Tells two hearts apart, and both from the other waves of one heart."""

from collections.abc import Sequence
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from appliance.arrays import Floats, Indices, window_sums
from appliance.ecg.leads import peaks
from appliance.ecg.search.hearts import FEWEST_BEATS, Heart, Stretch, find_heart
from appliance.ecg.search.trains import ANY_HEART, BEAT_SIZES, MOTHER
from appliance.ecg.template import correlate, energy_of, likeness, sharpness_hz
from appliance.ecg.whose.looks import FETAL_BPM, Looks, looks_of

SHORTEST_LOOK_S = 3.5  # in less, a mother has too few beats to be sure of
MOTHER_CONTRAST = 6.0  # on a scalp lead: the artefacts of a moving electrode can keep time at less
WORTH_FOLLOWING = 0.18  # of the fetus's energy: a fainter mother does no harm, and is easily lost to P waves
QRS_SHARE = 0.12  # of the energy of a T wave or a ventricular beat: a fainter wave beside it is no QRS
REMAINS_SHARE = 0.015  # of a beat's energy: its subtraction leaves about this much
RATE_WEIGHT = 0.6  # beside sharpness, in telling which of two that look alike is the fetus
IN_STEP_S = 0.024  # two waves of one beat keep their distance this well
IN_STEP_SHARE = 0.7  # of the beats: two hearts drift apart sooner
SAME_LIKENESS = 0.95  # two hearts can reach 0.9, since any QRS is one swing
SAME_SHARPNESS = 0.12  # as a share: noise moves it by less
NOISY_LIKENESS = 0.75  # of one beat among other waves


class Hearts(NamedTuple):
    mother: Heart | None = None  # or interference beside a fetus, which is taken out just the same
    other: Heart | None = None  # which may be the fetus


def find_hearts(stretch: Stretch, *, is_abdominal: bool, known: Floats | None = None) -> Hearts:
    """`known` is the filter of a fetus that was lost."""

    def looks(heart: Heart) -> Looks:
        return looks_of(heart.shape, heart.bpm, stretch.rate_hz)

    def is_mother_alone(heart: Heart) -> bool:
        """On the abdomen she is all but sure to be there."""
        is_unlike_fetus = looks(heart) < Looks.UNSURE or heart.bpm < FETAL_BPM
        return looks(heart) is Looks.ADULT or (is_abdominal and is_unlike_fetus and looks(heart) > Looks.NO_HEART)

    first, second = _one_or_two(stretch, known, is_abdominal=is_abdominal)
    if first is None or (second is None and not is_mother_alone(first)):
        return Hearts(None, first)
    mother, other = first, second
    if second:
        mother, other = sorted(
            (first, second), key=lambda each: (looks(each), log(each.sharpness_hz) + RATE_WEIGHT * log(each.bpm))
        )
        if other.energy > mother.energy and (is_mother_alone(other) or looks(other) < Looks.UNSURE):
            mother, other = other, mother
    is_beside_fetus = other is not None and looks(other) is Looks.FETAL and not is_abdominal
    is_in_range = MOTHER.intervals_s[0] <= mother.interval / stretch.rate_hz <= MOTHER.intervals_s[1]
    is_possible = is_in_range and (looks(mother) > Looks.NO_HEART or is_beside_fetus)
    is_plain = stretch.values.shape[1] >= SHORTEST_LOOK_S * stretch.rate_hz and (
        is_abdominal or mother.contrast >= MOTHER_CONTRAST
    )
    is_large = not other or mother.energy >= WORTH_FOLLOWING * other.energy
    return Hearts(mother if is_possible and is_plain and is_large else None, other)


def _one_or_two(stretch: Stretch, known: Floats | None, *, is_abdominal: bool) -> tuple[Heart | None, Heart | None]:
    """A second train may be the first's early beats, its ventricular ones, or its T waves."""
    first = find_heart(stretch, ANY_HEART, known=known)
    if first is None:
        return None, None
    rest, least = stretch.without(first.places), 0 if is_abdominal else REMAINS_SHARE * first.energy
    second = (
        find_heart(rest, ANY_HEART, lambda each: each.energy > least and rest.is_filled_by(each))
        if has_bursts(rest, least)
        else None
    )
    if second is None or (is_as_high(second, first.shape) and has_shape(second, first.shape, stretch.rate_hz)):
        return first, None
    blunt, sharp = sorted((first, second), key=lambda each: each.sharpness_hz)
    qrs = beats_like(sharp, stretch.without(blunt.places))
    if not (keeps_step(second.places, first.places, stretch.rate_hz) or keeps_step(blunt.places, qrs, stretch.rate_hz)):
        return first, second
    is_heart = looks_of(first.shape, first.bpm, stretch.rate_hz) is not Looks.NO_HEART
    return sharp if is_heart and sharp.energy > QRS_SHARE * first.energy and not is_abdominal else first, None


def has_bursts(stretch: Stretch, energy: float) -> bool:
    """Are there enough of this energy for a heart? Where there are not, a search is spared."""
    half = round(ANY_HEART.half_s * stretch.rate_hz)
    return len(peaks(window_sums((stretch.values**2).sum(axis=0), half, half), half, energy)) >= FEWEST_BEATS


def beats_like(heart: Heart, stretch: Stretch) -> Indices:
    """All places that have its shape and height, in any rhythm."""
    sizes, length = correlate(stretch.values, heart.shape / heart.energy), heart.shape.shape[1]
    around = np.convolve((stretch.values**2).sum(axis=0), np.ones(length), "valid")
    places = peaks(sizes, length // 2, BEAT_SIZES[0])
    is_alike = sizes[places] ** 2 * heart.energy > NOISY_LIKENESS**2 * around[places]
    return np.asarray(places[is_alike & (sizes[places] < BEAT_SIZES[1])] + length // 2 + stretch.start, np.intp)


def keeps_step(
    some: Sequence[float] | Indices, other: Sequence[float] | Indices, rate_hz: float, within_s: float = IN_STEP_S
) -> bool:
    """Do most of some places come at one distance from the other train's beats? Then both are one heart's."""
    places, others, margin = np.array(some), np.array(other), 2 * within_s * rate_hz
    places = places[(places > others[0] - margin) & (places < others[-1] + margin)] if len(others) else places
    if min(len(places), len(others)) < FEWEST_BEATS - 1:
        return False
    later = np.searchsorted(others, places).clip(1, len(others) - 1)
    since, until = places - others[later - 1], others[later] - places
    # One that falls on the other's beats lies now just before them, and now just after.
    on_beat = (np.minimum(np.abs(since), np.abs(until)) <= margin).sum()
    alike = [(np.abs(each[:, None] - each) <= within_s * rate_hz).sum(axis=1).max() for each in (since, until)]
    return bool(max(on_beat, *alike) >= IN_STEP_SHARE * len(places))


def has_shape(heart: Heart, shape: Floats, rate_hz: float) -> bool:
    """At any height, and either way up."""
    is_as_sharp = abs(log(heart.sharpness_hz / sharpness_hz(shape, rate_hz))) <= SAME_SHARPNESS
    return is_as_sharp and likeness(heart.shape, shape) >= SAME_LIKENESS


def is_as_high(heart: Heart, shape: Floats) -> bool:
    return BEAT_SIZES[0] < sqrt(heart.energy / energy_of(shape)) < BEAT_SIZES[1]
