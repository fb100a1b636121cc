"""Cleaning must never hide a real deceleration, so removed dips are put back for rules 6 and 9.

A dip that the rate slid into always counts. One entered by a jump or out of a gap counts unless the
maternal channel or the monitor's coincidence flag explains it.
"""

import numpy as np

from appliance.arrays import Bools, Floats, cover, interpolate, last_index, ratio, runs, short_gaps, window_sums
from appliance.dawes_redman.criteria import SMALL_LOST_BEATS
from appliance.dawes_redman.epochs import Fit, average_epochs, reciprocal
from appliance.dawes_redman.events import BRIDGED_EPOCHS, Event, epochs_of, find_decelerations
from appliance.trace.samples import EPOCH_S, EPOCHS_PER_MINUTE, RATE_HZ, SAMPLES_PER_EPOCH
from appliance.watch.false_signal_features import JUMP_BPM, stretch_numbers

NEAR_BASELINE_BPM = 15
SLIDE_SAMPLES, SLIDE_BPM_PER_S = 8 * RATE_HZ, 4
LIKE_MOTHER_BPM = 10  # wide, because her channel lags and is read across its dropouts
MOTHER_REACH_SAMPLES = 60 * RATE_HZ
EXPLAINED_SHARE = 0.5
# A transducer loses the heart most easily in a deceleration. If the rate is as low after a dropout as before it,
# the dip has gone on.
DROPOUT_S, DEEP_BPM = 60, 20
SINKING_EPOCHS = 4 * EPOCHS_PER_MINUTE  # how far the baseline's smoothing spreads a dip, each way


def restored_intervals_ms(received_bpm: Floats, clean_ms: Floats, mhr_bpm: Floats, coincidence: Bools) -> Floats:
    """The intervals of the removed samples that still count; 0 elsewhere."""
    if not clean_ms.any():
        return np.zeros(len(clean_ms))
    present = received_bpm > 0
    usual_bpm = np.median(reciprocal(clean_ms[clean_ms > 0]))
    stretch = stretch_numbers(received_bpm)
    slid = _has_slid(received_bpm, usual_bpm)

    mother_known = window_sums(mhr_bpm > 0, MOTHER_REACH_SAMPLES, MOTHER_REACH_SAMPLES) > 0
    like_mother = mother_known & (np.abs(received_bpm - interpolate(mhr_bpm, mhr_bpm > 0)) <= LIKE_MOTHER_BPM)
    explaining = np.bincount(stretch, (like_mother | coincidence) & present).astype(float)
    explained = (ratio(explaining, np.bincount(stretch, present)) >= EXPLAINED_SHARE)[stretch]
    return reciprocal(received_bpm * ((clean_ms == 0) & (received_bpm < usual_bpm) & (slid | ~explained)))


def _has_slid(bpm: Floats, usual_bpm: float) -> Bools:
    """Has the rate come here from near the baseline without a jump?"""
    places = np.flatnonzero(bpm)
    rates_bpm, slid = bpm[places], np.zeros(len(bpm), bool)
    steps_bpm, apart_s = np.abs(np.diff(rates_bpm)), np.diff(places) / RATE_HZ
    # A slide that is seen on either side of a dropout may have gone on within it.
    falls_bpm = rates_bpm[:-SLIDE_SAMPLES] - rates_bpm[SLIDE_SAMPLES:]
    smooth = window_sums(steps_bpm > JUMP_BPM, 0, SLIDE_SAMPLES - 1)[: len(falls_bpm)] == 0
    sliding = np.pad(smooth & (falls_bpm >= NEAR_BASELINE_BPM), (0, len(steps_bpm) - len(falls_bpm)))
    beside_slide = window_sums(sliding, SLIDE_SAMPLES, 1) > 0
    broken = (steps_bpm > JUMP_BPM + beside_slide * SLIDE_BPM_PER_S * apart_s) | (apart_s > DROPOUT_S)
    slid[places] = last_index(rates_bpm >= usual_bpm - NEAR_BASELINE_BPM) >= last_index(np.append(True, broken))
    return slid


def decelerations_with_hidden(fit: Fit, clean_ms: Floats, restored_ms: Floats) -> tuple[Event, ...]:
    """The method's own decelerations, but whole where part of one was removed or lost, or the baseline sank into it."""
    epoch_bpm = reciprocal(average_epochs(clean_ms + restored_ms, min_samples=3))[: len(fit.baseline_bpm)]
    baseline_bpm, present = fit.baseline_bpm[: len(epoch_bpm)], epoch_bpm > 0
    deep = present & (epoch_bpm < baseline_bpm - DEEP_BPM)
    starts, ends = runs(short_gaps(present, round(DROPOUT_S / EPOCH_S)))
    within = deep[starts - 1] & deep[ends] & (ends - starts > BRIDGED_EPOCHS)
    events = fit.decelerations
    if within.any() or restored_ms.any():
        dropouts = cover(len(present), starts[within], ends[within])
        epoch_bpm = np.where(dropouts, interpolate(epoch_bpm, present), epoch_bpm)
        hidden = [
            event
            for event in find_decelerations(epoch_bpm, baseline_bpm)
            if dropouts[event.start : event.end].any()
            or restored_ms[event.start * SAMPLES_PER_EPOCH : event.end * SAMPLES_PER_EPOCH].any()
        ]
        events = _in_place_of(hidden, events)
    return _at_full_size(events, epoch_bpm, baseline_bpm)


def _at_full_size(events: tuple[Event, ...], epoch_bpm: Floats, baseline_bpm: Floats) -> tuple[Event, ...]:
    """A large deceleration loses beats to a baseline that follows it down, and to a signal that fails at its depth."""
    large = [event for event in events if event.beats > SMALL_LOST_BEATS]
    if not large:
        return events
    inside, present = epochs_of(tuple(large), len(epoch_bpm)), epoch_bpm > 0
    seen = last_index(present)
    lost_deep = (inside & (epoch_bpm < baseline_bpm - DEEP_BPM))[seen] & (seen >= 0)
    unseen = lost_deep & ((np.arange(len(seen)) - seen) * EPOCH_S <= DROPOUT_S)
    epoch_bpm = np.where(unseen, interpolate(epoch_bpm, present), epoch_bpm)
    steady = window_sums(inside, SINKING_EPOCHS, SINKING_EPOCHS) == 0
    steady[0] = True
    unsunk = find_decelerations(epoch_bpm, np.maximum(baseline_bpm, interpolate(baseline_bpm, steady)))
    return _in_place_of([event for event in unsunk if _overlaps(event, large)], events)


def _in_place_of(whole: list[Event], events: tuple[Event, ...]) -> tuple[Event, ...]:
    others = [event for event in events if not _overlaps(event, whole)]
    return tuple(sorted(whole + others, key=lambda event: event.start))


def _overlaps(event: Event, others: list[Event]) -> bool:
    return any(other.start < event.end and event.start < other.end for other in others)
