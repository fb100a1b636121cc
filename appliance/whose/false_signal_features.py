"""What the false-signal network sees of each second. Changing this means training it again."""

import numpy as np

from appliance.arrays import Bools, Floats, Indices, interpolate, last_index, median, ratio, window_sums
from appliance.network import Table
from appliance.trace.samples import RATE_HZ

JUMP_BPM = 18
BREAK_S = 5
# The mother's sensor lags or leads the Doppler by an amount that depends on the monitor.
MATERNAL_LAGS_S = (-6, 0, 6, 12)
TOGETHER_REACH_S = 45
DEFAULT_USUAL_BPM = 140.0


def features(fhr_bpm: Floats, mhr_bpm: Floats) -> Table:
    """A row a second. The length must be whole seconds."""
    heard = fhr_bpm > 0
    previous = np.concatenate(([-1], last_index(heard)[:-1]))
    jump_bpm = (fhr_bpm - fhr_bpm[previous]) * (heard & (previous >= 0))
    after_break = np.arange(len(fhr_bpm)) - previous > BREAK_S * RATE_HZ
    # A stretch runs on without a jump or a break, and so follows one heart.
    begins_stretch = heard & ((np.abs(jump_bpm) > JUMP_BPM) | after_break | (previous < 0))

    shares, bpm = _share_and_mean(fhr_bpm)
    fetal = shares > 0
    stretch = np.cumsum(_sums(begins_stretch) > 0)
    stretch_seconds = np.bincount(stretch, fetal).astype(float)
    firsts = np.searchsorted(stretch, np.arange(stretch[-1] + 1))
    entry_bpm = _sums(jump_bpm * begins_stretch)[firsts]

    def over_stretch(values: Floats) -> Floats:
        return ratio(np.bincount(stretch, values * fetal).astype(float), stretch_seconds)[stretch]

    beside_her, of_mother = _against_her_pulse(bpm, mhr_bpm)
    apart, same, doubled = beside_her[:3]

    unlike_mother = fetal & (same < 0.3)
    usual_bpm = median(bpm[unlike_mother]) if unlike_mother.any() else DEFAULT_USUAL_BPM
    octaves = np.log2(np.where(fetal, bpm, usual_bpm) / usual_bpm)
    roughness_bpm = ratio(_sums(np.minimum(np.abs(jump_bpm), 3)), shares * RATE_HZ)

    of_fetal_second = [
        (bpm - 125) / 35,
        np.tanh(_sums(jump_bpm) / 20),
        octaves * 2.5,
        *beside_her,
        *map(over_stretch, (same, doubled, apart, octaves * 2.5, roughness_bpm)),
        np.tanh(entry_bpm / 25)[stretch],  # how the stretch was entered, and how it was left
        np.tanh(np.append(entry_bpm[1:], 0) / 25)[stretch],
        np.maximum.reduceat(np.where(fetal, octaves, -1), firsts)[stretch] * 2.5,
        np.log1p(stretch_seconds)[stretch] / 3 - 1,
    ]
    of_samples = [*heard.reshape(-1, RATE_HZ).T, *np.tanh(jump_bpm / 1.5).reshape(-1, RATE_HZ).T]
    table = np.array([*of_fetal_second, *of_samples, *of_mother], np.float32)
    table[: len(of_fetal_second)] *= fetal
    return table.T


def _against_her_pulse(bpm: Floats, mhr_bpm: Floats) -> tuple[list[Floats], list[Floats]]:
    """How each second's rate compares with hers, and what is known of hers."""
    if not mhr_bpm.any():
        nothing = np.zeros(len(bpm))
        return [nothing] * 6, [nothing] * 4
    shares, her_bpm = _share_and_mean(mhr_bpm)
    heard = shares > 0
    her_bpm = interpolate(her_bpm, heard)
    nearby, known = np.minimum(window_sums(heard, 15, 15) / 5, 1), np.minimum(window_sums(heard, 300, 300) / 10, 1)
    lagged_bpm = np.stack([_shift(her_bpm, lag_s) for lag_s in MATERNAL_LAGS_S])
    same, doubled = (nearby / (1 + (np.abs(bpm - times * lagged_bpm).min(axis=0) / 3) ** 2) for times in (1, 2))
    apart = np.tanh((bpm - her_bpm) / 20) * known
    together = [_correlation(bpm, each, (bpm > 0) & (nearby > 0)) for each in lagged_bpm[1:]]
    return [apart, same, doubled, *together], [shares, (her_bpm - 95) / 30 * known, nearby, known]


def _sums(values: Floats | Bools) -> Floats:
    """Of each second."""
    return values.reshape(-1, RATE_HZ) @ np.ones(RATE_HZ)


def _share_and_mean(bpm: Floats) -> tuple[Floats, Floats]:
    counts = _sums(bpm > 0)
    return counts / RATE_HZ, ratio(_sums(bpm), counts)


def _correlation(first_bpm: Floats, second_bpm: Floats, both: Bools) -> Floats:
    """Do the two rise and fall together? Two hearts can share a rate, but not that."""
    first, second = first_bpm * both, second_bpm * both
    rows = np.array((both, first, second, first * second, first**2, second**2), float)
    count, first_sum, second_sum, products, first_squares, second_squares = window_sums(
        rows, TOGETHER_REACH_S, TOGETHER_REACH_S
    )
    floor = count**2 + 1  # as if each varied by at least 1 bpm
    spread = (count * first_squares - first_sum**2 + floor) * (count * second_squares - second_sum**2 + floor)
    return np.asarray((count * products - first_sum * second_sum) / np.sqrt(spread), float)


def _shift(values: Floats, places: int) -> Floats:
    indices: Indices = np.arange(len(values)) + places
    return values.take(indices, mode="clip")
