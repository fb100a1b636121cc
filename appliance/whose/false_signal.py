"""The network that says how likely a fetal channel is to show the mother, or a halved or doubled rate.

Its weights were trained on the FHRMA false-signal data set (Boudet et al. 2022) and on CareNX's non-stress tests.
"""

from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.network import Layout, load_weights, log_odds
from appliance.trace.samples import RATE_HZ
from appliance.whose.false_signal_features import features

WEIGHTS_FILE = Path(__file__).with_name("false_signal.npz")
# A row is a second, so the far stack reaches some 17 minutes each way.
LAYOUT = Layout(8, {"near": (1, 2, 4), "far": (1, 2, 4, 8, 16, 32, 64, 1), "last": (1, 3, 9)})


def false_chances(fhr_bpm: Floats, mhr_bpm: Floats, last_s: int) -> Floats:
    """For each sample of the last seconds, a row a second. The earlier samples give it the usual rate."""
    padding = (-len(fhr_bpm) % (LAYOUT.pooled_rows * RATE_HZ), 0)
    table = features(np.pad(fhr_bpm, padding), np.pad(mhr_bpm, padding))
    rows = last_s + -last_s % LAYOUT.pooled_rows
    odds = log_odds(table[-rows:], LAYOUT, load_weights(WEIGHTS_FILE))[-last_s:]
    return np.asarray((1 + np.tanh(odds / 2)) / 2, float)
