"""Looks in a few seconds of signal for one shape that recurs as a heart does. Noise has none."""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, Indices
from appliance.ecg.matched.profile import Profile
from appliance.ecg.matched.signals import Signals, peaks

SEEDS = 5
MIN_MICROVOLTS = 0.5  # root mean square over the QRS
MIN_SIZE, MAX_SIZE, MIN_LIKENESS = 0.5, 2.5, 0.6
MAX_INTERVAL_S = 2.0
MIN_INTERVAL_S = 0.23
# Any one will do: at least this many beats, this far above the noise, and at most this irregular.
PROOFS = ((3, 14.0, 0.05), (5, 8.0, 0.05), (10, 4.0, 0.035))
CLEAR_PROOF = (6, 10.0)  # with the profile's irregularity


@dataclass(frozen=True)
class Train:
    centres: Indices
    interval: float
    contrast: float


def find_train(signals: Signals, profile: Profile, start: int, end: int) -> Train | None:
    half, reach = signals.samples(profile.qrs_half_s), signals.samples(profile.refractory_s)
    band = signals.band.between(start - half, end + half)
    energy = np.convolve(band**2, np.ones(2 * half + 1), "valid")
    bursts = peaks(np.pad(energy, reach), reach, (2 * half + 1) * MIN_MICROVOLTS**2) - reach
    best: Train | None = None
    # The very largest bursts are often artefacts, so seeds are spread over the upper part of the ranking.
    ranked = bursts[np.argsort(-energy[bursts], kind="stable")]
    for seed in ranked[:: max(len(ranked) // (2 * SEEDS), 1)][:SEEDS].tolist():
        centres = np.array([seed])
        for _ in range(2):
            shape = band[centres[:, None] + np.arange(2 * half + 1)].mean(axis=0)
            match = np.correlate(band, shape / (shape @ shape), "valid")
            centres = peaks(np.pad(match, reach), reach, MIN_SIZE) - reach
            centres = centres[match[centres] ** 2 * (shape @ shape) > MIN_LIKENESS**2 * energy[centres]]
            centres = centres[match[centres] < MAX_SIZE]
            if len(centres) < 3:
                break
        else:
            train = _prove(centres, match, signals, profile)
            if train and (best is None or len(centres) * train.contrast > len(best.centres) * best.contrast):
                best = train
    return Train(best.centres + start, best.interval, best.contrast) if best else None


def _prove(centres: Indices, match: Floats, signals: Signals, profile: Profile) -> Train | None:
    intervals = np.diff(centres)
    interval = float(np.median(intervals))
    if not MIN_INTERVAL_S <= interval / signals.rate_hz <= MAX_INTERVAL_S:
        return None
    between = np.abs(match[centres[0] : centres[-1]])
    contrast = float(np.median(match[centres]) / (np.percentile(between, 68) + 1e-9))
    steps = np.abs(np.diff(intervals)) / interval
    irregularity = np.sort(steps)[int(0.7 * len(steps))]
    proofs = (*PROOFS, (*CLEAR_PROOF, profile.max_irregularity))
    proved = any(len(centres) >= beats and contrast >= least and irregularity <= most for beats, least, most in proofs)
    return Train(centres, interval, contrast) if proved else None
