"""Finds where a fetal channel shows the mother, or a halved or doubled rate.

A small dilated convolutional network, evaluated with numpy. `training/` makes its weights from the FHRMA
false-signal data set (Boudet et al. 2022).
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from appliance.arrays import Bools, Floats
from appliance.ctg.false_signal_features import features
from appliance.ctg.trace import RATE_HZ

WEIGHTS_FILE = Path(__file__).with_name("false_signal.npz")
DILATIONS_S = (1, 2, 4, 8, 16, 32, 64, 128, 256, 3)

Weights = dict[str, NDArray[np.float32]]


@cache
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    with np.load(path) as archive:
        return {name: archive[name].astype(np.float32) for name in archive.files}


def find_false_signal(fhr_bpm: Floats, mhr_bpm: Floats, weights: Weights | None = None) -> Bools:
    if not fhr_bpm.any():
        return np.zeros(len(fhr_bpm), bool)
    return (log_odds(fhr_bpm, mhr_bpm, weights or load_weights()) > 0) & (fhr_bpm > 0)


def log_odds(fhr_bpm: Floats, mhr_bpm: Floats, weights: Weights) -> NDArray[np.float32]:
    padding = (0, -len(fhr_bpm) % RATE_HZ)
    inputs = features(np.pad(fhr_bpm, padding), np.pad(mhr_bpm, padding))
    state = np.maximum(inputs @ weights["entry"] + weights["entry_bias"], 0)
    entry = state
    for (before, now, after), bias, dilation in zip(weights["layers"], weights["layer_bias"], DILATIONS_S, strict=True):
        change = state @ now + bias
        change[dilation:] += state[:-dilation] @ before
        change[:-dilation] += state[dilation:] @ after
        state = state + np.tanh(change)
    hidden = np.maximum(np.hstack([state, entry]) @ weights["head"] + weights["head_bias"], 0)
    odds: NDArray[np.float32] = hidden @ weights["exit"] + weights["exit_bias"]
    return odds.ravel()[: len(fhr_bpm)]
