"""Twins who may have changed channels must meet the criteria whichever way the record is joined."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from appliance.arrays import Bools, Floats
from appliance.dawes_redman.evaluation import Evaluation
from appliance.trace.samples import RATE_HZ, Samples, fetal_rates_bpm


def quietest_joinings(hour: Samples, doubts_s: Sequence[int], checks: Sequence[Evaluation]) -> Iterator[Bools]:
    """The doubts cut the record into pieces. The worst joining gives one twin the quieter trace of every piece.

    That is the one with fewer accelerations, or the one that varies less. Each joining marks the samples that it takes
    from twin 2. One that is just a twin as it was checked is left out.
    """
    first_s = 60 * checks[0].minute - len(hour) // RATE_HZ
    edges = [0, *((each - first_s) * RATE_HZ for each in doubts_s), len(hour)]
    rates_bpm = fetal_rates_bpm(hour, twins=True)
    rises = [np.mean(np.reshape(each.drawing.accelerations_s, (-1, 2)) - first_s, axis=1) * RATE_HZ for each in checks]
    by_rises, by_swing = [], []
    for start, end in pairwise(edges):
        swings = [_swing(bpm[start:end]) for bpm in rates_bpm]
        counts = [np.count_nonzero((start <= each) & (each < end)) for each in rises]
        by_rises.append((counts[1], swings[1]) < (counts[0], swings[0]))
        by_swing.append(swings[1] < swings[0])
    for takes_second in {tuple(by_rises), tuple(by_swing)}:
        if len(set(takes_second)) > 1:
            yield np.repeat(takes_second, np.diff(edges))


def _swing(bpm: Floats) -> float:
    """How far the rate strays from its median, in all. What was lost adds nothing."""
    heard_bpm = bpm[bpm > 0]
    return float(np.abs(heard_bpm - np.median(heard_bpm)).sum()) if len(heard_bpm) else 0.0
