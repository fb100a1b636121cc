"""The measuring method of Wolf et al. 2019. Where their program departs from their paper, this follows it."""

import numpy as np

from appliance.arrays import Bools, Floats, last_index, mean, median, runs, smooth_exponentially, window_sums
from appliance.dawes_redman.epochs import Fit, average_epochs, local_peaks, reciprocal
from appliance.dawes_redman.events import epochs_of, find_accelerations, find_decelerations
from appliance.trace.samples import EPOCHS_PER_MINUTE, MS_PER_MINUTE

LOWEST_BPM, HIGHEST_BPM = 30, 200
SHORTEST_RATIO, LONGEST_RATIO = 0.6, 1.55  # of a sample's interval to the mean of the three before
MIN_EPOCH_SAMPLES = 3
REFERENCE_PASSED_SHARE, REFERENCE_BIN_SHARE, REFERENCE_BINS_TOPPED = 0.2, 0.01, 5
JUMP_BPM = 35
START_EPOCHS, START_MIN_EPOCHS, START_LIMITS_MS = 4 * EPOCHS_PER_MINUTE, 11, (20, 30, 40)
WINDOW_BEFORE, WINDOW_AFTER, WINDOW_MIN_EPOCHS = 8, 7, 3
BASELINE_LIMITS_MS = range(30, 101, 10)
ONE_SIDED_EPOCHS = 10 * EPOCHS_PER_MINUTE
STRAY_EPOCHS = 3  # ours: so few on the other side are spikes, not a crossing
SMOOTHING_WEIGHT = 0.05
OUTLIER_MS = 75
MAX_MINUTE_STV_RATIO = 3  # to the median minute


def clean_samples(bpm: Floats) -> Floats:
    """Rates in, intervals out, without those that leap from the three before."""
    sample_ms = reciprocal(np.where((bpm >= LOWEST_BPM) & (bpm <= HIGHEST_BPM), bpm, 0))
    if not sample_ms.any():
        return sample_ms
    median_ms = median(sample_ms[sample_ms > 0])
    counts = window_sums(sample_ms > 0, 3, 0) - (sample_ms > 0)
    expected_ms = np.where(counts, (window_sums(sample_ms, 3, 0) - sample_ms) / np.maximum(counts, 1), median_ms)
    leaps = (sample_ms <= SHORTEST_RATIO * expected_ms) | (sample_ms >= LONGEST_RATIO * expected_ms)

    # A rejection changes what the next three are compared with, so walk on from each until three stand.
    kept_ms = np.concatenate((np.zeros(3), sample_ms))
    index = 0
    for suspect in np.flatnonzero(leaps & (sample_ms > 0)).tolist():
        if suspect < index:
            continue
        index, until = suspect, suspect + 1
        while index < min(until, len(sample_ms)):
            first, second, third, interval = kept_ms[index : index + 4].tolist()
            count = (first > 0) + (second > 0) + (third > 0)
            mean_ms = (first + second + third) / count if count else median_ms
            if interval and not SHORTEST_RATIO * mean_ms < interval < LONGEST_RATIO * mean_ms:
                kept_ms[index + 3] = sample_ms[index] = 0.0
                until = index + 4
            index += 1
    return sample_ms


def fit(sample_ms: Floats) -> Fit | None:
    interval_ms = _drop_islands(average_epochs(sample_ms, MIN_EPOCH_SAMPLES))
    if not interval_ms.any():
        return None
    reference_ms = _reference_ms(interval_ms)
    start_ms = _start_ms(interval_ms, reference_ms)
    jumps = _jumps(reciprocal(interval_ms), MS_PER_MINUTE / reference_ms)
    interval_ms[jumps] = 0
    present, bpm = interval_ms > 0, reciprocal(interval_ms)

    rough_ms = _following_baseline_ms(interval_ms, reference_ms, start_ms)
    forwards_bpm = smooth_exponentially(MS_PER_MINUTE / rough_ms, SMOOTHING_WEIGHT)
    baseline_bpm = smooth_exponentially(forwards_bpm[::-1], SMOOTHING_WEIGHT)[::-1]

    accelerations = find_accelerations(bpm, baseline_bpm)
    decelerations = find_decelerations(bpm, baseline_bpm)
    far = present & (np.abs(interval_ms - MS_PER_MINUTE / baseline_bpm) > OUTLIER_MS)
    outliers = (far | jumps) & ~epochs_of(accelerations + decelerations, len(bpm))
    usable = present & (window_sums(outliers, 1, 1) == 0)
    return Fit(interval_ms, usable, baseline_bpm, rough_ms, reference_ms, accelerations, decelerations)


def mean_stv_ms(minute_stv_ms: Floats) -> float | None:
    counted_ms = minute_stv_ms[1:][~np.isnan(minute_stv_ms[1:])]
    if not len(counted_ms):
        return None
    return mean(counted_ms[counted_ms <= MAX_MINUTE_STV_RATIO * median(counted_ms)])


def _drop_islands(interval_ms: Floats) -> Floats:
    """Drop a lone epoch between two gaps, and a pair with three missing on each side."""
    starts, ends = runs(interval_ms > 0)
    if not len(starts) or (ends - starts).min() > 2:
        return interval_ms
    interval_ms[starts[(ends - starts == 1) & (starts > 0) & (ends < len(interval_ms))]] = 0
    for start in starts[(ends - starts == 2) & (starts >= 3) & (ends + 3 <= len(interval_ms))].tolist():
        if np.count_nonzero(interval_ms[start - 3 : start + 5]) == 2:
            interval_ms[start : start + 2] = 0
    return interval_ms


def _reference_ms(interval_ms: Floats) -> float:
    """The first real peak from the slow side, which accelerations cannot outweigh as they can the mode."""
    histogram = np.bincount(interval_ms[interval_ms > 0].astype(int)).astype(float)
    total = histogram.sum()
    passed = np.cumsum(histogram[::-1])[::-1] > REFERENCE_PASSED_SHARE * total
    peaks = passed & local_peaks(histogram, REFERENCE_BINS_TOPPED) & (histogram > REFERENCE_BIN_SHARE * total)
    return float(np.flatnonzero(peaks)[-1] if peaks.any() else histogram.argmax())


def _start_ms(interval_ms: Floats, reference_ms: float) -> float:
    for first in (0, START_EPOCHS):
        early_ms = interval_ms[first : first + START_EPOCHS]
        for limit_ms in START_LIMITS_MS:
            near_ms = early_ms[np.abs(early_ms - reference_ms) < limit_ms]
            if len(near_ms) >= START_MIN_EPOCHS:
                return mean(near_ms)
    return reference_ms


def _jumps(bpm: Floats, reference_bpm: float) -> Bools:
    """Epochs that leap from the one before (after a gap, from the reference) while the next does not."""
    jumps = np.zeros(len(bpm), bool)
    before_bpm = np.where(bpm[:-2] > 0, bpm[:-2], reference_bpm)
    suspects = (bpm[1:-1] > 0) & (np.abs(bpm[1:-1] - before_bpm) > JUMP_BPM)
    for index in (np.flatnonzero(suspects) + 1).tolist():
        while index < len(bpm) - 1 and bpm[index] and not jumps[index]:
            level = bpm[index - 1] if bpm[index - 1] and not jumps[index - 1] else reference_bpm
            stays = bpm[index + 1] > 0 and abs(bpm[index + 1] - level) >= JUMP_BPM
            if abs(bpm[index] - level) <= JUMP_BPM or stays:
                break
            jumps[index] = True
            index += 1
    return jumps


def _following_baseline_ms(interval_ms: Floats, reference_ms: float, start_ms: float) -> Floats:
    """The limit around the reference widens until the baseline no longer loses the rate."""
    distance_ms = np.abs(interval_ms - reference_ms)
    for limit_ms in BASELINE_LIMITS_MS[:-1]:
        rough_ms = _rough_baseline_ms(interval_ms, distance_ms < limit_ms, start_ms)
        if not _is_one_sided(interval_ms, rough_ms):
            return rough_ms
    return _rough_baseline_ms(interval_ms, distance_ms < BASELINE_LIMITS_MS[-1], start_ms)


def _rough_baseline_ms(interval_ms: Floats, near: Bools, start_ms: float) -> Floats:
    counts, sums_ms = window_sums(np.array((near, interval_ms * near), float), WINDOW_BEFORE, WINDOW_AFTER)
    means_ms: Floats = sums_ms / np.maximum(counts, 1)
    if counts.min() >= WINDOW_MIN_EPOCHS:
        return means_ms
    latest = last_index(counts >= WINDOW_MIN_EPOCHS)
    return np.where(latest >= 0, means_ms[latest], start_ms)


def _is_one_sided(interval_ms: Floats, baseline_ms: Floats) -> bool:
    """Has the rate stayed on one side for so long that the baseline must have lost it?"""
    needed = ONE_SIDED_EPOCHS - STRAY_EPOCHS
    for side in (interval_ms < baseline_ms, interval_ms > baseline_ms):
        (epochs,) = side.nonzero()
        if len(epochs) >= needed and (epochs[needed - 1 :] - epochs[: 1 - needed]).min() < ONE_SIDED_EPOCHS:
            return True
    return False
