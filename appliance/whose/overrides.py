"""Where a clinician knows better than the network whose heart it is. `overridden` applies these rules in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from appliance.arrays import Bools, Floats, Indices, how_many, last_index, median, running_max, spans, window_sums
from appliance.findings.table import TABLE
from appliance.whose.lockstep import WINDOW_S, in_lockstep

# A second is the fetus's up to the first chance of being false, unsure up to the second, and false beyond it.
SURE_CHANCE, FALSE_CHANCE = 0.3, 0.6
CERTAINLY_FETAL, IN_DOUBT, CERTAINLY_FALSE = 0.0, 0.5, 1.0

# These limits are ours.
JUMP_BPM = 25  # one heart does not change by more from one second to the next
SAME_RATE_BPM = 15  # across a dropout
DROPOUT_S = 60  # the longest that one heart is followed across
SLIDE_BPM_PER_S = 4  # how fast a fall may have gone on unheard
SLIDE_DROPOUT_S = 30  # and for how long
SLIDE_STEP_BPM = 12  # the most that a falling heart loses in a second
LOW_BPM = 105  # under this, a wrong mask could hide a slow heart
SURE_FOR_S = 10  # that the fetus must have been heard at the top of a slide
HERS_BPM = 8  # two sensors on her heart differ by no more
SAME_BEAT_BPM = 2.5  # and two hearts do not stay this close
HER_PULSE_KNOWN_S = 20  # after her channel last gave it
SETTLED_S = 30  # a rate that holds so long is no chance meeting
HINDSIGHT_S = 120  # that the network needs to see a change of heart
COMPARED_S = 720  # all that can still be revised, and a window before it
DOUBLED_TIMES = 1.88  # twice, less what a heart changes by meanwhile


@dataclass
class Seconds:
    """Up to an hour, a value a second."""

    heard_bpm: Floats
    mother_bpm: Floats
    flagged: Bools  # by the monitor, as coinciding with her pulse

    @cached_property
    def her_bpm(self) -> Floats:
        """Her latest pulse, or 0 where that is too old."""
        latest = last_index(self.mother_bpm > 0)
        return self.mother_bpm[latest] * ((latest >= 0) & (np.arange(len(latest)) - latest <= HER_PULSE_KNOWN_S))

    @cached_property
    def is_near_her(self) -> Bools:
        return np.asarray((self.her_bpm > 0) & (np.abs(self.heard_bpm - self.her_bpm) <= HERS_BPM))

    @cached_property
    def moves_with_twice_her_pulse(self) -> Bools:
        """Only the seconds that can still be revised are compared, since that is costly."""
        moves = np.zeros(len(self.heard_bpm), bool)
        bpm, doubled_bpm = self.heard_bpm[-COMPARED_S:], 2 * self.mother_bpm[-COMPARED_S:]
        is_near = np.abs(bpm - doubled_bpm) <= 2 * HERS_BPM
        if how_many(is_near & (bpm > 0)) >= SETTLED_S:
            moves[-COMPARED_S:] = is_near & _within(in_lockstep(bpm, doubled_bpm), 1, WINDOW_S)
        return moves


def overridden(network_chance: Floats, seconds: Seconds, last_s: int, changed_for_s: int) -> Floats:
    """The chance of being false, for each of the last seconds. The trace is of another kind for `changed_for_s`."""
    chance = np.where(seconds.flagged, CERTAINLY_FALSE, network_chance)
    if seconds.mother_bpm.any():
        same_beat = _at_her_very_beat(seconds)
        chance[-HINDSIGHT_S:][same_beat[-HINDSIGHT_S:]] = CERTAINLY_FALSE  # the network needs that long to see it
        chance[seconds.moves_with_twice_her_pulse] = CERTAINLY_FALSE
        confirmed = same_beat | (seconds.is_near_her & (chance > FALSE_CHANCE))
        chance[_hers_with_her_probe_off(confirmed, seconds)] = CERTAINLY_FALSE
    in_question = (chance > SURE_CHANCE) & (seconds.heard_bpm > 0) & (seconds.heard_bpm < LOW_BPM)
    in_question[:-last_s] = False
    if in_question.any():
        for run in _runs_of_one_heart(seconds.heard_bpm, through=in_question):
            slid = _slid_down_from_the_fetus(run, chance, seconds)
            chance[slid] = np.where(seconds.is_near_her[slid] & (chance[slid] > 0.9), IN_DOUBT, CERTAINLY_FETAL)
        unlike = _slow_but_not_at_her_rate(seconds) & ~seconds.flagged
        chance[unlike] = np.minimum(chance[unlike], IN_DOUBT)
    if chance[-last_s:].max() > SURE_CHANCE:
        chance[_too_fast_to_be_her(seconds)] = CERTAINLY_FETAL
    if changed_for_s:
        could_be_her = (seconds.heard_bpm >= LOW_BPM) & (seconds.heard_bpm <= TABLE["very_fast_rate"].limits.over_bpm)
        chance[-changed_for_s:] = np.maximum(chance, IN_DOUBT * could_be_her)[-changed_for_s:]
    return chance[-last_s:]


def _at_her_very_beat(seconds: Seconds) -> Bools:
    """Two hearts do not keep to the same beat for half a minute."""
    is_same = (seconds.mother_bpm > 0) & (np.abs(seconds.heard_bpm - seconds.mother_bpm) <= SAME_BEAT_BPM)
    return seconds.is_near_her & _within(is_same, 0.9 * SETTLED_S, SETTLED_S) if is_same.any() else is_same


def _hers_with_her_probe_off(confirmed: Bools, seconds: Seconds) -> Bools:
    """A rate that was her pulse when her own channel stopped stays hers, until it is seen to leave that level."""
    hers, bpm = np.zeros(len(confirmed), bool), seconds.heard_bpm
    for start, end in spans(seconds.her_bpm == 0) if confirmed.any() else ():
        last = slice(max(start - HER_PULSE_KNOWN_S - SETTLED_S, 0), start)
        if how_many(confirmed[last]) < 0.8 * SETTLED_S or not bpm[start:end].any():
            continue
        heard = start + np.flatnonzero(bpm[start:end])
        apart_bpm = np.abs(bpm[heard] - median(bpm[:start][confirmed[:start]][-HINDSIGHT_S:]))
        has_leapt = np.abs(np.diff(bpm[heard], prepend=bpm[start - 1])) > SAME_RATE_BPM
        stays_far = window_sums(apart_bpm > JUMP_BPM, 0, SETTLED_S - 1) == SETTLED_S
        stays_off = window_sums(apart_bpm > SAME_RATE_BPM, 0, SETTLED_S - 1) >= 0.7 * SETTLED_S
        hers[heard] = (np.cumsum(stays_far | (has_leapt & stays_off)) == 0) & (apart_bpm <= JUMP_BPM)
    return hers


def _slid_down_from_the_fetus(run: Indices, chance: Floats, seconds: Seconds) -> Indices:
    """A rate that slid down from the fetus's stays the fetus's, unless her own channel came down with it."""
    bpm, is_near_her = seconds.heard_bpm[run], seconds.is_near_her[run]
    is_fetal = (chance[run] <= SURE_CHANCE) & ~is_near_her
    # A dropout can hide the start of a slide, but the rest is there, step by step.
    falls_bpm = -np.diff(bpm, append=bpm[-1])
    steps_down = (falls_bpm >= 2) & (falls_bpm <= SLIDE_STEP_BPM) & ~is_near_her
    is_sliding = (window_sums(steps_down, 0, 5) == 6) & (run < run[0] + 3)
    is_top = ((window_sums(is_fetal, SURE_FOR_S - 1, 0) == SURE_FOR_S) | is_sliding) & (bpm >= LOW_BPM)
    top = last_index(is_top)
    # No heart falls this fast. Once it is slow, though, a transducer hears it roughly.
    steepest_bpm = SLIDE_STEP_BPM + SLIDE_BPM_PER_S * (np.diff(run) - 1)
    is_drop = (falls_bpm[:-1] > steepest_bpm) & (bpm[:-1] >= LOW_BPM - SLIDE_STEP_BPM)
    drops = np.cumsum(np.append(False, is_drop))
    has_slid = (top >= 0) & (drops == drops[top]) & (bpm <= np.maximum.accumulate(bpm * is_top) - JUMP_BPM)
    her_bpm = seconds.her_bpm[run]
    her_top_bpm = running_max(her_bpm * is_near_her, restarting_at=is_top)
    is_shared = is_near_her & (np.maximum(her_bpm[top], her_top_bpm) - bpm >= SAME_RATE_BPM)
    return np.asarray(run[has_slid & ~is_shared & (bpm < LOW_BPM)])


def _slow_but_not_at_her_rate(seconds: Seconds) -> Bools:
    """A slow rate that has kept well away from her pulse for a minute is not dismissed, though it may be halved."""
    her_bpm, is_slow = seconds.her_bpm, (seconds.heard_bpm > 0) & (seconds.heard_bpm < LOW_BPM)
    is_apart = is_slow & (her_bpm > 0) & (np.abs(seconds.heard_bpm - her_bpm) > HERS_BPM)
    return is_slow & _within(is_apart, 0.9 * DROPOUT_S, DROPOUT_S)


def _too_fast_to_be_her(seconds: Seconds) -> Bools:
    """A very fast run is the fetus's, unless it moves with twice her pulse, or is brief and twice the rate before."""
    bpm, least_s, alarm = seconds.heard_bpm, TABLE["fast_now"].limits.for_s, TABLE["very_fast_rate"].limits
    is_very_fast = bpm > alarm.over_bpm
    if how_many(is_very_fast) < least_s:
        return np.zeros(len(bpm), bool)
    is_undoubled = is_very_fast & (bpm < DOUBLED_TIMES * bpm[last_index((bpm > 0) & ~is_very_fast)])
    is_run = _within(is_undoubled, least_s, SETTLED_S) | _within(is_very_fast, alarm.for_s - 5, 60 * alarm.within_min)
    return np.asarray(is_very_fast & is_run & ~seconds.moves_with_twice_her_pulse)


def _within(holds: Bools, least_s: float, window_s: int) -> Bools:
    """Every second of each window in which it holds for long enough."""
    return window_sums(window_sums(holds, window_s - 1, 0) >= least_s, 0, window_s - 1) > 0


def _runs_of_one_heart(heard_bpm: Floats, *, through: Bools) -> Iterator[Indices]:
    """The seconds of each run that passes `through` one of these. A run goes on across a dropout or a stray rate."""
    (times_s,) = heard_bpm.nonzero()
    bpm = heard_bpm[times_s]
    breaks = np.flatnonzero((np.abs(np.diff(bpm)) > JUMP_BPM) | (np.diff(times_s) > 2)) + 1
    runs: list[list[Indices]] = []
    open_runs: list[list[Indices]] = []  # the latest first
    for piece in np.split(times_s, breaks) if len(times_s) else ():
        open_runs = [each for each in open_runs if piece[0] - each[-1][-1] <= DROPOUT_S]
        run = next((each for each in open_runs if _leads_into(each[-1], piece, heard_bpm)), None)
        if run is None:
            runs.append(run := [])
        run.append(piece)
        open_runs = [run, *(each for each in open_runs if each is not run)]
    return (whole for run in runs if through[whole := np.concatenate(run)].any())


def _leads_into(earlier: Indices, later: Indices, heard_bpm: Floats) -> bool:
    """A transducer loses the heart most easily as it slows, so a slide may have gone on within a dropout."""
    apart_s, last_bpm = later[0] - earlier[-1], heard_bpm[earlier[-1]]
    was_sliding = heard_bpm[earlier[-8:][0]] - last_bpm >= SAME_RATE_BPM and apart_s <= SLIDE_DROPOUT_S
    further_bpm = SLIDE_BPM_PER_S * apart_s * was_sliding
    return bool(-SAME_RATE_BPM <= last_bpm - heard_bpm[later[0]] <= SAME_RATE_BPM + further_bpm)
