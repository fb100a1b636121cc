"""Symbolic dynamics (Romano et al. A.4)."""

import numpy as np

from appliance.arrays import window_sums
from appliance.indices.beat_series import BeatSeries

# The paper gives no figure for the primary threshold. One step of 0.25 bpm is 0.77 ms at 140 bpm.
PRIMARY_MS, SECONDARY_MS = 0.8, 3.0
WORD_LENGTH = 7
WORD_CLASSES = ("high", "moderate", "absent", "random")


def word_class_shares(beats: BeatSeries) -> dict[str, float] | None:
    """Table 7, read from the top: the first class that fits a word takes it. No word spans a gap."""
    steps_ms = np.diff(beats.intervals_ms)
    whole = window_sums(beats.follows[1:], 0, WORD_LENGTH - 1) == WORD_LENGTH
    if not whole.any():
        return None
    symbols = np.sign(steps_ms) * ((np.abs(steps_ms) > PRIMARY_MS) * 1 + (np.abs(steps_ms) > SECONDARY_MS))
    far_down, down, level, up, far_up = (
        window_sums(symbols == each, 0, WORD_LENGTH - 1)[whole] for each in range(-2, 3)
    )
    high = (far_up >= 4) | (far_down >= 4) | ((far_up >= 3) & (up >= 1)) | ((far_down >= 3) & (down >= 1))
    moderate = (up >= 4) | (down >= 4) | ((up >= 3) & (far_up >= 1)) | ((down >= 3) & (far_down >= 1))
    classes = np.select([high, moderate, level >= 4], [0, 1, 2], 3)
    return {name: float((classes == index).mean()) for index, name in enumerate(WORD_CLASSES)}


def variability_index(shares: dict[str, float]) -> float:
    return shares["high"] + shares["moderate"] / 2
