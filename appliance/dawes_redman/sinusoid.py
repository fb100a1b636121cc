"""Finds a rate that swings like a sine: a window in which one rhythm holds most of the power.

The method and its limits are ours. Windows slide, so that a healthy start cannot dilute a later sinusoid.
"""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, ratio, window_sums, windows
from appliance.dawes_redman.epochs import average_epochs, reciprocal
from appliance.trace.samples import EPOCHS_PER_MINUTE

SPECTRUM_POINTS = 512
MIN_AMPLITUDE_BPM = 2.0
CLIP_RATIO = 2.0  # of the mean swing: a sine passes whole, while a spike or an acceleration loses its weight


@dataclass(frozen=True)
class SineBand:
    window_minutes: int
    cycles_a_minute: tuple[float, float]
    half_width_cpm: float  # how far the rhythm may wander
    drift_epochs: int  # the running mean over this many on each side is taken off first
    min_share: float
    min_present_share: float = 0.45  # under the half at which the signal-loss guard takes over


# Each band is a little wider than the published one, so that its edges are found too.
FAST = (
    SineBand(7, (1.85, 5.3), 0.6, 32, 0.7),  # a wandering rhythm that is nearly all there is
    SineBand(10, (1.85, 5.3), 0.06, 3, 0.49),  # a steady one, on top of other variation
)
SLOW = (SineBand(10, (0.18, 0.53), 0.16, 80, 0.9, min_present_share=0.9),)


def has_rhythm(sample_ms: Floats, rhythms: tuple[SineBand, ...]) -> bool:
    bpm = reciprocal(average_epochs(sample_ms, min_samples=3))
    return any(strongest_share(bpm, rhythm) >= rhythm.min_share for rhythm in rhythms)


def strongest_share(epoch_bpm: Floats, rhythm: SineBand) -> float:
    length = rhythm.window_minutes * EPOCHS_PER_MINUTE
    if len(epoch_bpm) < length:
        return 0.0
    drift = rhythm.drift_epochs
    level_bpm = ratio(window_sums(epoch_bpm, drift, drift), window_sums(epoch_bpm > 0, drift, drift))
    newest_first = slice(None, None, -EPOCHS_PER_MINUTE)
    present = windows(epoch_bpm > 0, length)[newest_first]
    swings_bpm = windows(epoch_bpm - level_bpm, length)[newest_first] * present
    counts = present.sum(axis=1, keepdims=True)
    mean_swing_bpm = ratio(np.abs(swings_bpm).sum(axis=1, keepdims=True), counts)
    swings_bpm = np.clip(swings_bpm, -CLIP_RATIO * mean_swing_bpm, CLIP_RATIO * mean_swing_bpm)
    swinging = mean_swing_bpm >= MIN_AMPLITUDE_BPM * 2 / np.pi
    judged = (swinging & (counts >= rhythm.min_present_share * length)).ravel()

    if not judged.any():
        return 0.0

    cpm = np.fft.rfftfreq(SPECTRUM_POINTS, 1 / EPOCHS_PER_MINUTE)
    reach = round(rhythm.half_width_cpm / cpm[1])
    power = np.abs(np.fft.rfft(swings_bpm[judged], SPECTRUM_POINTS)) ** 2
    near = window_sums(power, reach, reach)
    # The band is tested on where the power is centred, or a strong rhythm just outside it would count.
    centre_cpm = ratio(window_sums(power * cpm, reach, reach), near)
    lowest, highest = rhythm.cycles_a_minute
    shares = ratio((near * ((centre_cpm >= lowest) & (centre_cpm <= highest))).max(axis=1), power.sum(axis=1))
    # Gaps smear even a pure sine, so the share is taken of what a pure sine with these gaps would reach.
    gapped = ~present[judged].all(axis=1)
    # All windows without a gap smear alike, so one row stands for them.
    masks = np.vstack((np.ones(length), present[judged][gapped]))
    smear = np.abs(np.fft.rfft(masks, SPECTRUM_POINTS)) ** 2
    smear[:, 0] /= 2
    reachable = smear[:, : reach + 1].sum(axis=1) / smear.sum(axis=1)
    mask_of_window = np.where(gapped, gapped.cumsum(), 0)
    return float((shares / reachable[mask_of_window]).max())
