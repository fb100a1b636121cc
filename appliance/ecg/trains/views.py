"""Mixtures of the leads in which beats of an unknown shape may stand out as bursts."""

from collections.abc import Iterator

import numpy as np

from appliance.arrays import Floats, median, slopes, window_sums
from appliance.ecg.matched.signals import TINY
from appliance.ecg.trains.matching import FETUS, Kind, correlate

FETAL_RATES_HZ, HARMONICS, SPECTRUM_SAMPLES = (1.7, 3.2), 5, 8192


def strengths(leads: Floats, kind: Kind, rate_hz: float, known: Floats | None) -> Iterator[Floats]:
    """Each as a multiple of its usual size. `known` is a filter that has found this heart before."""
    reach = round(kind.half_s * rate_hz / 3)
    for view in _views(leads, kind, rate_hz, known):
        strength = np.sqrt(np.maximum(window_sums((np.atleast_2d(view) ** 2).sum(axis=0), reach, reach), 0))
        if (usual := median(strength)) > 0:
            yield strength / usual


def _views(leads: Floats, kind: Kind, rate_hz: float, known: Floats | None) -> Iterator[Floats]:
    """All leads together, their sharp part, and then each alone."""
    steps = slopes(leads)
    if known is not None:
        yield np.maximum(correlate(leads, known, "same"), 0)
    yield from (leads, steps)
    if len(leads) > 1:
        apart = _whitened(steps)
        yield apart
        if kind is FETUS:
            yield _most_periodic(_whitened(slopes(steps)), rate_hz)
        yield from (*steps, *apart)


def _whitened(leads: Floats) -> Floats:
    values, vectors = np.linalg.eigh(leads @ leads.T)
    return np.asarray((vectors / np.sqrt(values + 1e-3 * values.max() + TINY)).T @ leads, float)


def _most_periodic(leads: Floats, rate_hz: float) -> Floats:
    """The mixture whose power pulses most at one fetal rate."""
    products = leads[:, None] * leads
    spectra = np.fft.rfft(products - products.mean(axis=2, keepdims=True), SPECTRUM_SAMPLES)
    bins = np.arange(*(round(hz * SPECTRUM_SAMPLES / rate_hz) for hz in FETAL_RATES_HZ))
    combs = bins[:, None] * np.arange(1, HARMONICS + 1)
    pulsing = spectra[:, :, combs[(np.abs(spectra[:, :, combs]) ** 2).sum(axis=(0, 1, 3)).argmax()]]
    directions = np.linalg.eigh(np.einsum("ijh,kjh->ik", pulsing, pulsing.conj()).real)[1]
    return np.asarray(directions[:, -1] @ leads, float)
