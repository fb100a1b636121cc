"""Finds where a fetal channel shows the mother, or a halved or doubled rate.

The network's weights were trained on the FHRMA false-signal data set (Boudet et al. 2022).
"""

from pathlib import Path

import numpy as np

from appliance.arrays import Bools, Floats
from appliance.trace.samples import RATE_HZ
from appliance.watch.false_signal_features import features
from appliance.watch.network import Layout, Table, load_weights, log_odds

WEIGHTS_FILE = Path(__file__).with_name("false_signal.npz")
# A row is a second, so the far stack reaches some 17 minutes each way.
LAYOUT = Layout(8, {"near": (1, 2, 4), "far": (1, 2, 4, 8, 16, 32, 64, 1), "last": (1, 3, 9)})
MIN_LOG_ODDS = 0.5  # masking a fetus costs a test; missing her for a moment costs little


def find_false_signal(fhr_bpm: Floats, mhr_bpm: Floats) -> Bools:
    if not fhr_bpm.any():
        return np.zeros(len(fhr_bpm), bool)
    return (false_log_odds(fhr_bpm, mhr_bpm) > MIN_LOG_ODDS) & (fhr_bpm > 0)


def false_log_odds(fhr_bpm: Floats, mhr_bpm: Floats) -> Table:
    padding = (0, -len(fhr_bpm) % (LAYOUT.pooled_rows * RATE_HZ))
    table = features(np.pad(fhr_bpm, padding), np.pad(mhr_bpm, padding))
    return log_odds(table, LAYOUT, load_weights(WEIGHTS_FILE)).ravel()[: len(fhr_bpm)]
