"""Finds where a fetal channel shows the mother, or a halved or doubled rate.

A small dilated convolutional network, evaluated with numpy. `training/` makes its weights from the FHRMA
false-signal data set (Boudet et al. 2022).
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from appliance.arrays import Bools, Floats
from appliance.trace.samples import RATE_HZ
from appliance.watch.false_signal_features import features

WEIGHTS_FILE = Path(__file__).with_name("false_signal.npz")
POOLED_S = 8
# Three stacks of layers: by the second, by POOLED_S seconds (which reach some 17 minutes each way), and by the second.
DILATIONS = {"near": (1, 2, 4), "far": (1, 2, 4, 8, 16, 32, 64, 1), "last": (1, 3, 9)}

Table = NDArray[np.float32]
Weights = dict[str, Table]


@cache
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    with np.load(path) as archive:
        return {name: archive[name].astype(np.float32) for name in archive.files}


def find_false_signal(fhr_bpm: Floats, mhr_bpm: Floats, weights: Weights | None = None) -> Bools:
    if not fhr_bpm.any():
        return np.zeros(len(fhr_bpm), bool)
    return (log_odds(fhr_bpm, mhr_bpm, weights or load_weights()) > 0) & (fhr_bpm > 0)


def log_odds(fhr_bpm: Floats, mhr_bpm: Floats, weights: Weights) -> Table:
    def dense(name: str, table: Table) -> Table:
        return table @ weights[name] + weights[f"{name}_bias"]

    def stack(name: str, state: Table) -> Table:
        for index, dilation in enumerate(DILATIONS[name]):
            padded = np.zeros((len(state) + 2 * dilation, state.shape[1]), np.float32)
            padded[dilation:-dilation] = state
            state = state + np.tanh(
                dense(f"{name}{index}", np.hstack((padded[: len(state)], state, padded[-len(state) :])))
            )
        return state

    padding = (0, -len(fhr_bpm) % (POOLED_S * RATE_HZ))
    entry = np.maximum(dense("entry", features(np.pad(fhr_bpm, padding), np.pad(mhr_bpm, padding))), 0)
    near = stack("near", entry)
    far = stack("far", np.maximum(dense("down", near.reshape(-1, POOLED_S, near.shape[1]).mean(axis=1)), 0))
    last = stack("last", near + dense("up", far).repeat(POOLED_S, axis=0))
    return dense("exit", np.maximum(dense("head", np.hstack((last, entry))), 0)).ravel()[: len(fhr_bpm)]
