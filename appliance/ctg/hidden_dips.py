"""Cleaning must never hide a real deceleration, so removed dips are put back for rules 6 and 9.

A dip that the rate slid into always counts. One entered by a jump or out of a gap counts unless the
maternal channel or the monitor's coincidence flag explains it.
"""

import numpy as np

from appliance.arrays import Bools, Floats, interpolate, ratio, window_sums
from appliance.ctg.epochs import Fit, average_epochs, reciprocal
from appliance.ctg.events import Event, find_decelerations
from appliance.ctg.false_signal_features import stretch_numbers
from appliance.ctg.trace import RATE_HZ, SAMPLES_PER_EPOCH

NEAR_BASELINE_BPM = 15
LIKE_MOTHER_BPM = 10  # wide, because her channel lags and is read across its dropouts
MOTHER_REACH_SAMPLES = 60 * RATE_HZ
EXPLAINED_SHARE = 0.5
_STRETCH_SPACING_BPM = 1000  # lifts each stretch over the last, so that one running maximum serves them all


def restored_intervals_ms(received_bpm: Floats, clean_ms: Floats, mhr_bpm: Floats, coincidence: Bools) -> Floats:
    """The intervals of the removed samples that still count; 0 elsewhere."""
    if not clean_ms.any():
        return np.zeros(len(clean_ms))
    present = received_bpm > 0
    usual_bpm = np.median(reciprocal(clean_ms[clean_ms > 0]))
    stretch = stretch_numbers(received_bpm)
    lift_bpm = stretch * _STRETCH_SPACING_BPM
    slid = np.maximum.accumulate(received_bpm + lift_bpm) - lift_bpm >= usual_bpm - NEAR_BASELINE_BPM

    mother_known = window_sums(mhr_bpm > 0, MOTHER_REACH_SAMPLES, MOTHER_REACH_SAMPLES) > 0
    like_mother = mother_known & (np.abs(received_bpm - interpolate(mhr_bpm, mhr_bpm > 0)) <= LIKE_MOTHER_BPM)
    explaining = np.bincount(stretch, (like_mother | coincidence) & present).astype(float)
    explained = (ratio(explaining, np.bincount(stretch, present)) >= EXPLAINED_SHARE)[stretch]
    return reciprocal(received_bpm * ((clean_ms == 0) & (received_bpm < usual_bpm) & (slid | ~explained)))


def decelerations_with_hidden(fit: Fit, clean_ms: Floats, restored_ms: Floats) -> tuple[Event, ...]:
    """The method's own decelerations, but whole where part of one was removed."""
    if not restored_ms.any():
        return fit.decelerations
    epoch_bpm = reciprocal(average_epochs(clean_ms + restored_ms, min_samples=3))[: len(fit.baseline_bpm)]
    hidden = [
        event
        for event in find_decelerations(epoch_bpm, fit.baseline_bpm[: len(epoch_bpm)])
        if restored_ms[event.start * SAMPLES_PER_EPOCH : event.end * SAMPLES_PER_EPOCH].any()
    ]
    seen = [
        event
        for event in fit.decelerations
        if not any(other.start < event.end and event.start < other.end for other in hidden)
    ]
    return tuple(sorted(hidden + seen, key=lambda event: event.start))
