"""Mixtures of the leads in which beats of an unknown shape may stand out as bursts."""

from collections.abc import Iterator

import numpy as np

from appliance.arrays import Floats, slopes
from appliance.ecg.leads import TINY
from appliance.ecg.template import correlate

USUAL_FETAL_HZ = (1.7, 3.2)  # about 100 to 190 bpm
HARMONICS = 5  # a train of narrow bursts has much of its power in these
SPECTRUM_SAMPLES = 8192  # steps of 2 bpm
WEAKEST_DIRECTION = 1e-3  # of the strongest's power: whitening lifts none further


def views_of(values: Floats, rate_hz: float, known: Floats | None) -> Iterator[Floats]:
    """All leads together, their sharp part, and then each alone. `known` is a filter that has found this heart."""
    steps = slopes(values)
    if known is not None:
        yield np.maximum(correlate(values, known, "same"), 0)
    yield from (values, steps)
    if len(values) > 1:
        yield (apart := _whitened(steps))
        yield _most_periodic(_whitened(slopes(steps)), rate_hz)
        yield from (*steps, *apart)


def _whitened(values: Floats) -> Floats:
    powers, directions = np.linalg.eigh(values @ values.T)
    return np.asarray((directions / np.sqrt(powers + WEAKEST_DIRECTION * powers.max() + TINY)).T @ values, float)


def _most_periodic(leads: Floats, rate_hz: float) -> Floats:
    """The mixture whose power pulses most at one fetal rate."""
    products = leads[:, None] * leads
    spectra = np.fft.rfft(products - products.mean(axis=2, keepdims=True), SPECTRUM_SAMPLES)
    bins = np.arange(*(round(hz * SPECTRUM_SAMPLES / rate_hz) for hz in USUAL_FETAL_HZ))
    combs = bins[:, None] * np.arange(1, HARMONICS + 1)
    pulsing = spectra[:, :, combs[(np.abs(spectra[:, :, combs]) ** 2).sum(axis=(0, 1, 3)).argmax()]]
    directions = np.linalg.eigh(np.einsum("ijh,kjh->ik", pulsing, pulsing.conj()).real)[1]
    return np.asarray(directions[:, -1] @ leads, float)
