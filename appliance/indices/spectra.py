"""Mean power spectra of the variability about the floatingline (Romano et al. 2.4.2, 2.4.3), in bpm squared a Hz."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lombscargle

from appliance.arrays import Bools, Floats, Indices, window_sums
from appliance.trace.samples import RATE_HZ

WINDOW_S = 32
WINDOW_SAMPLES = WINDOW_S * RATE_HZ
STEP_HZ = 1 / 160  # so that the bands' edges fall on the grid
HZ: Floats = np.linspace(0, 1, round(1 / STEP_HZ) + 1)
BANDS_HZ = {"vlf": (0.0, 0.05), "lf": (0.05, 0.2), "hf": (0.2, 1.0)}
LOMB_STEP_S = 8  # ours: windows a beat apart would cost twenty times as much, for the same mean
MIN_LOMB_BEATS = 16
WINDOWS_AT_ONCE = 2048


def stft_spectrum(variability_bpm: Floats, usable: Bools) -> Floats | None:
    starts = _whole_windows(usable)
    if not len(starts):
        return None
    taper, windows = np.hamming(WINDOW_SAMPLES), sliding_window_view(variability_bpm, WINDOW_SAMPLES)
    total = np.zeros(len(HZ))
    for at in range(0, len(starts), WINDOWS_AT_ONCE):
        transforms = np.fft.rfft(windows[starts[at : at + WINDOWS_AT_ONCE]] * taper, round(RATE_HZ / STEP_HZ))
        total += (np.abs(transforms[:, : len(HZ)]) ** 2).sum(axis=0)
    return np.asarray(2 * total / (len(starts) * RATE_HZ * (taper @ taper)), float)


def lomb_spectrum(times_s: Floats, variability_bpm: Floats, usable: Bools) -> Floats | None:
    spectra = []
    next_s = 0.0
    for start_s in (_whole_windows(usable) / RATE_HZ).tolist():
        if start_s < next_s:
            continue
        next_s = start_s + LOMB_STEP_S
        first, last = np.searchsorted(times_s, (start_s, start_s + WINDOW_S))
        if last - first >= MIN_LOMB_BEATS:
            within_s = times_s[first:last] - start_s
            taper = 0.54 - 0.46 * np.cos(2 * np.pi * within_s / WINDOW_S)
            power = lombscargle(within_s, variability_bpm[first:last] * taper, 2 * np.pi * HZ[1:])
            # Above half the heart rate there are only mirror images.
            spectra.append(power * (HZ[1:] < len(within_s) / (2 * WINDOW_S)) * 2 * WINDOW_S / (taper @ taper))
    return np.pad(np.mean(spectra, axis=0), (1, 0), "edge") if spectra else None


def band_powers(spectrum: Floats | None) -> dict[str, float | None]:
    if spectrum is None:
        return dict.fromkeys((*BANDS_HZ, "balance"))
    powers = {
        band: float(np.trapezoid(spectrum[round(low / STEP_HZ) : round(high / STEP_HZ) + 1], dx=STEP_HZ))
        for band, (low, high) in BANDS_HZ.items()
    }
    return {**powers, "balance": powers["lf"] / powers["hf"] if powers["hf"] > 1e-9 else None}


def _whole_windows(usable: Bools) -> Indices:
    return np.flatnonzero(window_sums(usable, 0, WINDOW_SAMPLES - 1) == WINDOW_SAMPLES)
