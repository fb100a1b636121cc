"""The measuring method of Lätt Nyboe 2011 (5.1, 5.2), with the two mendings it proposes (6.2, 6.3)."""

import numpy as np

from appliance.arrays import Floats, interpolate, runs, short_gaps, smooth_exponentially
from appliance.dawes_redman.epochs import Fit, average_epochs, local_peaks, reciprocal
from appliance.dawes_redman.events import find_accelerations, find_decelerations
from appliance.trace.samples import MS_PER_MINUTE

SHORTEST_RATIO, LONGEST_RATIO = 0.65, 1.75  # of a sample's interval to the mean of the last two
DISTRUSTED_SAMPLES = 2
HALVED_TOLERANCE = 0.15  # ours: the thesis proposes this filter without figures
SPIKE_MS = 75
HISTOGRAM_SMOOTHING = (0.25, 0.5, 0.25)
PEAK_PASSED_SHARE, PEAK_BIN_SHARE, PEAK_BINS_TOPPED, PEAK_TO_MODE_MS = 0.125, 0.005, 5, 30
BASELINE_LIMIT_MS = 60
AVERAGED_START_EPOCHS = 5
CUTOFF_OF_NYQUIST = 0.0194
INTERPOLATED_EPOCHS = 4  # ours: a longer gap could be drawn into an acceleration that nobody saw


def clean_samples(bpm: Floats) -> Floats:
    """Rates in, intervals out, without leaps, the two samples after each, and halved stretches."""
    sample_ms = reciprocal(bpm)
    places = np.flatnonzero(sample_ms)
    intervals_ms = sample_ms[places]
    steps = intervals_ms[2:] / ((intervals_ms[:-2] + intervals_ms[1:-1]) / 2)
    trusted_from = 0
    for leap in (np.flatnonzero((steps < SHORTEST_RATIO) | (steps > LONGEST_RATIO)) + 2).tolist():
        if leap < trusted_from:
            continue
        last = leap
        if abs(steps[leap - 2] / 2 - 1) < HALVED_TOLERANCE:
            # A halved stretch ends with a leap back. One that slides up again was a slow heart, and stays.
            back = leap + int(np.argmax(intervals_ms[leap:] < SHORTEST_RATIO * intervals_ms[leap]))
            last = back if steps[back - 2] < SHORTEST_RATIO else leap
        trusted_from = last + 1 + DISTRUSTED_SAMPLES
        sample_ms[places[leap:trusted_from]] = 0
    return sample_ms


def fit(sample_ms: Floats) -> Fit | None:
    interval_ms = average_epochs(sample_ms, min_samples=1)
    if not interval_ms.any():
        return None
    mean_ms = interval_ms[interval_ms > 0].mean()
    starts, ends = runs((interval_ms > 0) & (np.abs(interval_ms - mean_ms) > SPIKE_MS))
    interval_ms[starts[(ends - starts == 1) & (ends < len(interval_ms))]] = 0
    present = interval_ms > 0
    if not present.any():
        return None

    peak_ms = _peak_ms(interval_ms[present])
    near = np.abs(interval_ms - peak_ms) <= BASELINE_LIMIT_MS
    level_ms = interpolate(interval_ms, near)
    level_ms[:AVERAGED_START_EPOCHS] = interval_ms[near].mean()
    baseline_ms = low_pass(level_ms)
    baseline_bpm = MS_PER_MINUTE / baseline_ms
    drawn = present | short_gaps(present, INTERPOLATED_EPOCHS)
    bpm = reciprocal(interpolate(interval_ms, present) * drawn)
    accelerations, decelerations = find_accelerations(bpm, baseline_bpm), find_decelerations(bpm, baseline_bpm)
    return Fit(interval_ms, present, baseline_bpm, baseline_ms, peak_ms, accelerations, decelerations)


def mean_stv_ms(minute_stv_ms: Floats) -> float | None:
    return None if np.isnan(minute_stv_ms).all() else float(np.nanmean(minute_stv_ms))


def low_pass(values: Floats) -> Floats:
    """A first-order Butterworth filter, forwards and then backwards."""
    warped = np.tan(np.pi * CUTOFF_OF_NYQUIST / 2)
    for _ in range(2):
        pair_means = (values + np.concatenate((values[:1], values[:-1]))) / 2
        values = smooth_exponentially(pair_means, 2 * warped / (1 + warped))[::-1]
    return values


def _peak_ms(interval_ms: Floats) -> float:
    counts = np.bincount(np.round(interval_ms).astype(int))
    histogram = np.convolve(np.append(counts, 0), HISTOGRAM_SMOOTHING, "same")
    total, mode_ms = len(interval_ms), histogram.argmax()
    slower = total - np.cumsum(histogram)
    near_mode = np.abs(np.arange(len(histogram)) - mode_ms) <= PEAK_TO_MODE_MS
    peaks = (
        (slower >= PEAK_PASSED_SHARE * total)
        & local_peaks(histogram, PEAK_BINS_TOPPED)
        & ((histogram >= PEAK_BIN_SHARE * total) | near_mode)
    )
    return float(np.flatnonzero(peaks)[-1] if peaks.any() else mode_ms)
