"""Dips, rises, and the level at which the rate rests between them. Nothing here uses the test's baseline.

A network marks the dips and rises. It was trained on the expert consensus of the FHRMA morphological data set
(Boudet et al. 2019). The resting level is a running mean of what it leaves.
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from appliance.arrays import Bools, Floats, how_many, interpolate, ratio, short_gaps, spans, window_sums
from appliance.network import Layout, load_weights, log_odds
from appliance.watch.event_features import STEP_S, STEPS_PER_MINUTE, by_step, features

WEIGHTS_FILE = Path(__file__).with_name("events.npz")
LAYOUT = Layout(5, {"near": (1, 2, 4), "far": (1, 2, 4, 8, 16), "last": (1, 3)})
MIN_CHANCE = 0.22  # low, as the signs ask how sure each dip is
MIN_STEPS = 4  # 15 s, as in the usual definitions
MIN_PEAK_BPM = 13
REST_CHANCE = 0.25
LEVEL_REACH_STEPS = 2 * STEPS_PER_MINUTE
DROPOUT_STEPS = 60 // STEP_S
FALL_STEPS, FALL_BPM = 2 * STEPS_PER_MINUTE, 115
LOST_LOW_BPM, LONGEST_LOSS_STEPS = 90, 3 * STEPS_PER_MINUTE
BOTTOM_UNDER_BPM = 105
FLANK_S = 20  # in which a rate that slides to its bottom, or climbs from it, covers FLANK_BPM without a jump
FLANK_BPM = 25
FLANK_JUMP_BPM = 15
LONGEST_SHOULDER_STEPS, SHOULDER_BPM = 3 * STEPS_PER_MINUTE, 3

Stretches = list[tuple[int, int]]  # of steps


@dataclass(frozen=True)
class Excursion:
    start_s: float
    end_s: float
    peak_bpm: float  # how far from the resting level
    reached_bpm: float  # the rate there
    beats: float  # lost or gained: the area in bpm x minutes
    chance: float  # how sure the network is of it, from 0 to 1


@dataclass(frozen=True)
class Events:
    level_bpm: Floats  # a value a step
    dips: tuple[Excursion, ...] = ()
    rises: tuple[Excursion, ...] = ()


def with_lost_bottoms(second_bpm: Floats) -> Floats:
    """A transducer loses the heart most easily at the bottom of a dip, and the network then hardly sees the dip.

    So a dropout is filled with a straight line if the rate is low on both sides, and slid down to it or climbs from it.
    """
    filled = second_bpm.copy()
    for start, end in spans(short_gaps(second_bpm > 0, LONGEST_LOSS_STEPS * STEP_S)):
        edges_bpm = second_bpm[[start - 1, end]]
        flanks_bpm = (second_bpm[max(start - FLANK_S, 0) : start][::-1], second_bpm[end : end + FLANK_S])
        if edges_bpm.max() < BOTTOM_UNDER_BPM and any(map(_climbs, flanks_bpm)):
            filled[start:end] = np.interp(np.arange(start, end), (start - 1, end), edges_bpm)
    return filled


def _climbs(bpm: Floats) -> bool:
    is_unbroken = np.logical_and.accumulate(np.abs(np.diff(bpm, prepend=bpm[0])) <= FLANK_JUMP_BPM)
    return bool(bpm[is_unbroken].max() - bpm[0] >= FLANK_BPM)


def read_events(second_bpm: Floats, toco: Floats, start_s: float) -> Events:
    """From whole steps of the rate without spikes, a value a second."""
    step_bpm = by_step(second_bpm)
    heard = step_bpm > 0
    if not heard.any():
        return Events(step_bpm)
    bpm = interpolate(step_bpm, heard)
    dip_chance, rise_chance = (interpolate(each, heard) for each in chances(second_bpm, toco))
    event_chance = dip_chance + rise_chance
    rests = heard & (event_chance <= max(REST_CHANCE, event_chance[heard].min()))
    dips, rises = _stretches(dip_chance, heard), _stretches(rise_chance, heard)
    level_bpm = _resting_level_bpm(bpm, rests)
    if falls := [(first, end) for first, end in dips if end - first >= FALL_STEPS and bpm[first:end].min() < FALL_BPM]:
        level_bpm, dips = _with_shoulders(falls, dips, bpm, heard, rests, level_bpm)
    dips = [_into_loss(dip, bpm, heard) for dip in dips]

    def measured(stretches: Stretches, chance: Floats, sign: int) -> tuple[Excursion, ...]:
        found = []
        for first, end in stretches:
            beyond_bpm = np.maximum(sign * (bpm[first:end] - level_bpm[first:end]), 0)
            if (peak_bpm := float(beyond_bpm.max())) >= MIN_PEAK_BPM:
                times_s = (start_s + first * STEP_S, start_s + end * STEP_S)
                area, reached_bpm = float(beyond_bpm.sum()), float(bpm[first + beyond_bpm.argmax()])
                sureness = float(chance[first:end] @ beyond_bpm) / area
                found.append(Excursion(*times_s, peak_bpm, reached_bpm, area / STEPS_PER_MINUTE, sureness))
        return tuple(found)

    return Events(level_bpm, measured(dips, dip_chance, -1), measured(rises, rise_chance, 1))


def chances(second_bpm: Floats, toco: Floats) -> Floats:
    """Two rows: that each step lies in a dip, and in a rise."""
    table = features(second_bpm, toco)
    padded = np.concatenate((table, np.zeros((-len(table) % LAYOUT.pooled_rows, table.shape[1]), np.float32)))
    odds = log_odds(padded, LAYOUT, load_weights(WEIGHTS_FILE))[: len(table)].T.astype(float)
    return np.asarray((1 + np.tanh(odds / 2)) / 2, float)


def _resting_level_bpm(bpm: Floats, rests: Bools) -> Floats:
    sums = np.array((bpm * rests, rests), float)
    for _ in range(2):  # twice over makes the window a triangle
        sums = window_sums(sums, LEVEL_REACH_STEPS, LEVEL_REACH_STEPS)
    return interpolate(ratio(sums[0], sums[1]), rests)


def _stretches(chance: Floats, heard: Bools) -> Stretches:
    """A transducer loses the heart most easily in a dip, so an event goes on across a dropout within it."""
    marked = heard & (chance > MIN_CHANCE)
    if not heard.all():
        marked |= ~heard & short_gaps(marked, DROPOUT_STEPS) & (chance > MIN_CHANCE)
    return [(first, end) for first, end in spans(marked) if how_many(heard[first:end]) >= MIN_STEPS]


def _into_loss(dip: tuple[int, int], bpm: Floats, heard: Bools) -> tuple[int, int]:
    """A dip that is lost at its bottom has not been seen to end. It goes on, in a straight line to the next rate."""
    first, end = dip
    last = slice(end - MIN_STEPS, end)
    if not heard[last].all() or bpm[last].max() >= LOST_LOW_BPM:
        return dip
    after = heard[end : end + LONGEST_LOSS_STEPS]
    return first, end + (int(after.argmax()) if after.any() else len(after))


def _with_shoulders(
    falls: Stretches, dips: Stretches, bpm: Floats, heard: Bools, rests: Bools, level_bpm: Floats
) -> tuple[Floats, Stretches]:
    """The slow beginning and end of a long fall pass for rest, and would pull the level down into it."""
    near_fall, in_dip = np.zeros((2, len(bpm)), bool)
    for first, end in falls:
        reach = min(end - first, LONGEST_SHOULDER_STEPS)
        near_fall[max(first - reach, 0) : end + reach] = True
    if how_many(rests & ~near_fall) >= STEPS_PER_MINUTE:
        level_bpm = np.where(near_fall, np.maximum(level_bpm, _resting_level_bpm(bpm, rests & ~near_fall)), level_bpm)
    for first, end in dips:
        in_dip[first:end] = True
    under = in_dip | (near_fall & (heard | short_gaps(heard, MIN_STEPS)) & (bpm < level_bpm - SHOULDER_BPM))
    widened = []
    for first, end in spans(under):  # each dip grows only up to the next
        inner = [dip for dip in dips if first <= dip[0] < end]
        widened += list(pairwise([first, *(start for start, _ in inner[1:]), end])) if inner else []
    return level_bpm, widened
