"""Places on one lead that might be beats: matches of a template, and bursts of any shape."""

from typing import NamedTuple

import numpy as np

from appliance.arrays import Floats, Indices, windows
from appliance.ecg.leads import TINY, Buffer, Leads, peaks
from appliance.ecg.stream import vertices
from appliance.ecg.template import Template, sharpness_hz

QRS_HALF_S = 0.026  # of a fetus
NOISE_BEFORE_S = 0.36  # about one interval
BURST_BEFORE_S = 0.12  # a burst of muscle noise starts too suddenly for that span
NOISE_AFTER_S = 0.08  # every beat waits for it
NOISE_PER_MEDIAN = 1.48  # a normal variable's deviation over its median size
NOISY_LEVEL = 0.15  # in a cleaner lead, a fast heart's own beats would pass for a burst
QUIET_QUANTILE = 0.15  # wide, fast beats fill most of the time around a burst
SMALLEST_SIZE = 0.15  # of the template's
USUAL_LIKENESS = 0.8  # a burst that is less like the template has another shape
OTHER_SIZE = 0.6  # a ventricular beat is large, and a P wave or a faint mother is not
BLUNTEST_BEAT_HZ = 10.0  # T waves have less


class Candidate(NamedTuple):
    place: int
    r_wave: float  # finer than a sample
    size: float  # 1 is the template's
    noise: float  # on the same scale
    likeness: float = 0.0  # to the template; 0 for a burst of another shape


def find_candidates(leads: Leads, band: Buffer, template: Template, start: int, end: int) -> list[Candidate]:
    half, core = template.half, leads.samples(QRS_HALF_S)
    first = start - core - leads.samples(NOISE_BEFORE_S)
    values = band.between(first - half, end + leads.samples(NOISE_AFTER_S) + half)[0]
    qrs, inner = template.shape[0, half - core : half + core + 1], values[half - core : core - half]
    match, sizes = np.correlate(values, template.filter[0], "valid"), burst_sizes(inner, core, float(qrs @ qrs))
    places = peaks_in(match, start - core - first, end - first, core, SMALLEST_SIZE)
    likeness = (windows(inner, len(qrs))[places] @ qrs / (qrs @ qrs * sizes[places] + TINY)).clip(TINY)
    strength = NOISE_PER_MEDIAN * np.abs(match)
    noise = level_around(leads, strength, places, 1 / 2)
    in_bursts = np.flatnonzero(noise > NOISY_LEVEL)
    noise[in_bursts] = np.maximum(
        noise[in_bursts], level_around(leads, strength, places[in_bursts], 1 / 2, BURST_BEFORE_S)
    )
    r_waves = first + places + template.r_offset + vertices(match, places)
    found = candidates_from(first + places, r_waves, match[places], noise, likeness)

    # A burst that has the template's shape is a match already, even one from just before the start.
    alike, bursts = places[likeness > USUAL_LIKENESS], peaks_in(sizes, start - first, end - first, core, OTHER_SIZE)
    bursts = bursts[alike.searchsorted(bursts - core) == alike.searchsorted(bursts + core, "right")]
    for at, level in zip(bursts.tolist(), level_around(leads, sizes, bursts).tolist(), strict=True):
        if sharpness_hz(values[at : at + 2 * half + 1], leads.rate_hz) >= BLUNTEST_BEAT_HZ:
            found.append(Candidate(first + at, _top_as_recorded(leads, first + at, half), float(sizes[at]), level))
    return sorted(each for each in not_lost(leads, found, 2 * core) if each.place >= start)


def _top_as_recorded(leads: Leads, place: int, half: int) -> float:
    """The band-pass sharpens a wide beat's flanks, and would put its time on one of them."""
    beat = leads.wide.between(place - half, place + half + 1)[0]
    return float(place - half + np.abs(beat - np.linspace(beat[0], beat[-1], len(beat))).argmax())


def candidates_from(*columns: Floats | Indices) -> list[Candidate]:
    return [Candidate(*each) for each in zip(*(column.tolist() for column in columns), strict=True)]


def not_lost(leads: Leads, found: list[Candidate], half: int) -> list[Candidate]:
    if found and leads.is_lost(min(found).place - half, max(found).place + half):
        return [each for each in found if not leads.is_lost(each.place - half, each.place + half)]
    return found


def burst_sizes(values: Floats, half: int, energy: float) -> Floats:
    """Of any shape, as shares of a beat of this energy. It is shorter by `half` at each end."""
    return np.asarray(np.sqrt(np.correlate(values**2, np.full(2 * half + 1, 1 / (energy + TINY)), "valid")), float)


def peaks_in(values: Floats, start: int, end: int, reach: int, floor: float) -> Indices:
    return peaks(values[start - reach : end + reach], reach, floor) + start - reach


def level_around(
    leads: Leads, values: Floats, places: Indices, quantile: float = QUIET_QUANTILE, before_s: float = NOISE_BEFORE_S
) -> Floats:
    offsets = np.arange(-leads.samples(before_s), leads.samples(NOISE_AFTER_S), 3)  # neighbours tell little more
    return np.sort(values[places[:, None] + offsets], axis=1)[:, int(quantile * len(offsets))]
