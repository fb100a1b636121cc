"""Looks in a few seconds of signal for one shape that recurs as a heart does. Noise has none."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from appliance.arrays import Floats, Indices, median, median_row, padded, slopes
from appliance.ecg.matched.profile import Profile
from appliance.ecg.matched.signals import TINY, Signals, peaks, snippets
from appliance.ecg.trains.matching import sharpness_hz
from appliance.ecg.trains.search import SPIKE_HZ
from appliance.ecg.trains.whose import is_fetal

SEEDS, FEWEST_BEATS = 5, 3
FAINTEST_SHARE = 1e-6  # of the largest burst's energy
MIN_SIZE, MAX_SIZE, MIN_LIKENESS = 0.5, 2.5, 0.6
MAX_INTERVAL_S = 2.0
MIN_INTERVAL_S = 0.18
# Any one will do: at least this many beats, this far above the noise, and at most this irregular.
PROOFS = ((3, 14.0, 0.05), (5, 8.0, 0.05), (10, 4.0, 0.035))
ANY_RHYTHM_PROOFS = ((8, 7.0, inf),)
CLOSE_LIKENESS = 0.87  # beats that are this alike need no rhythm
COMPANY_SHARE = 0.25  # of a beat's energy
SHARPNESS_HALF_S = 0.056
CLEAR_PROOF = (6, 10.0)  # with the profile's irregularity


@dataclass(frozen=True)
class Train:
    centres: Indices
    interval: float
    contrast: float
    sharpness_hz: float
    has_company: bool = False  # other large bursts lie between its beats


def find_train(signals: Signals, profile: Profile, start: int, end: int) -> Train | None:
    half, reach = signals.samples(profile.qrs_half_s), signals.samples(profile.refractory_s)
    band = signals.band.between(start - half, end + half)
    energy = np.convolve(band**2, np.ones(2 * half + 1), "valid")
    best: Train | None = None
    for seed, likeness in _seeds(band, energy, half, reach, with_sharpest=profile.one_shape):
        centres, match = _recurrences(band, energy, seed, likeness, half, reach)
        if len(centres) < FEWEST_BEATS:
            continue
        beats = snippets(signals.band, centres + start, signals.samples(SHARPNESS_HALF_S))
        sharpness = sharpness_hz(median_row(beats), signals.rate_hz)
        train = _prove(centres, match, signals, profile, sharpness, any_rhythm=likeness == CLOSE_LIKENESS)
        if train and (best is None or len(centres) * train.contrast > len(best.centres) * best.contrast):
            best = train
    if best is None:
        return None
    humps = peaks(padded(energy, half, half), half, 0) - half
    others = humps[np.abs(humps[:, None] - best.centres).min(axis=1) > 3 * half]
    has_company = bool((energy[others] > COMPANY_SHARE * median(energy[best.centres])).any())
    return replace(best, centres=best.centres + start, has_company=has_company)


def _seeds(band: Floats, energy: Floats, half: int, reach: int, *, with_sharpest: bool) -> list[tuple[int, float]]:
    """Bursts whose shape is worth looking for, each with how like it a beat must be."""
    bursts = peaks(padded(energy, reach, reach), reach, FAINTEST_SHARE * energy.max() + TINY) - reach
    # The very largest bursts are often artefacts, so seeds are spread over the upper part of the ranking.
    ranked = bursts[np.argsort(-energy[bursts], kind="stable")]
    spacing = max(len(ranked) // (2 * SEEDS), 1)
    seeds = [(seed, MIN_LIKENESS) for seed in ranked[::spacing][:SEEDS].tolist()]
    if with_sharpest and len(bursts):  # a larger T wave may stand beside it
        steps = np.convolve(slopes(band) ** 2, np.ones(2 * half + 1), "valid")
        sharp = peaks(padded(steps, reach, reach), reach, FAINTEST_SHARE * steps.max()) - reach
        if len(sharp):
            sharpest_first = sharp[np.argsort(steps[sharp])[::-1]]
            seeds.append((int(sharpest_first[len(sharp) // 5]), CLOSE_LIKENESS))
    return seeds


def _recurrences(
    band: Floats, energy: Floats, seed: int, likeness: float, half: int, reach: int
) -> tuple[Indices, Floats]:
    """Where the seed's shape recurs, and how well it matches everywhere. The second round uses the first's mean."""
    centres = np.array([seed])
    for _ in range(2):
        shape = band[centres[:, None] + np.arange(2 * half + 1)].mean(axis=0)
        match = np.correlate(band, shape / (shape @ shape), "valid")
        centres = peaks(padded(match, reach, reach), reach, MIN_SIZE) - reach
        is_alike = match[centres] ** 2 * (shape @ shape) > likeness**2 * energy[centres]
        centres = centres[is_alike & (match[centres] < MAX_SIZE)]
        if len(centres) < FEWEST_BEATS:
            break
    return centres, match


def _prove(
    centres: Indices, match: Floats, signals: Signals, profile: Profile, sharpness: float, *, any_rhythm: bool
) -> Train | None:
    intervals = np.diff(centres)
    interval = median(intervals)
    if not MIN_INTERVAL_S <= interval / signals.rate_hz <= MAX_INTERVAL_S:
        return None
    # The mother, T waves and a blocked heart's P waves are too blunt for a fetal QRS. Interference is too sharp.
    if profile.one_shape and (not is_fetal(sharpness, 60 * signals.rate_hz / interval) or sharpness > SPIKE_HZ):
        return None
    between = np.abs(match[centres[0] : centres[-1]])
    contrast = float(median(match[centres]) / (np.percentile(between, 68) + TINY))
    steps = np.abs(np.diff(intervals)) / interval
    irregularity = np.sort(steps)[int(0.7 * len(steps))]
    proofs = (*PROOFS, (*CLEAR_PROOF, profile.max_irregularity), *(ANY_RHYTHM_PROOFS if any_rhythm else ()))
    proved = any(len(centres) >= beats and contrast >= least and irregularity <= most for beats, least, most in proofs)
    return Train(centres, interval, contrast, sharpness) if proved else None
