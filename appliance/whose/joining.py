"""Have twins changed channels? The rates have a row for each channel, and a value a second.

They can wherever both were lost together, or their rates met. At such a second the record can be joined in two ways.
The evidence for a swap is how much better the rate, the level and the texture go on from one channel to the other than
along each. It is a log of odds, whose weights were fitted to pairs of CareNX's non-stress tests.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, last_index, ratio, spans, window_sums

LEAST_S = 20  # of each twin, on each side of a join
NEAR_S = 60
FAR_S = 300
EDGE_WEIGHT = 0.9
LEVEL_WEIGHT = 0.25  # for each bpm
STEP_BPM = 1.5  # a usual step from one second to the next. Across a dropout it grows with the root of the time.
LEAST_ROUGHNESS_BPM = 0.1
LOST_TOGETHER_S = 3
LOST_NEAR_S = 10  # two dropouts as near as this are one event


@dataclass(frozen=True)
class Roughness:
    """One measure of texture: the mean change of the rate over `spacing_s`, within `reach_s` of the join."""

    spacing_s: int
    cut_bpm: float
    reach_s: int
    weight: float


ROUGHNESSES = (Roughness(1, 3, NEAR_S, 2.9), Roughness(1, 3, FAR_S, 4.2), Roughness(30, 20, FAR_S, 1.2))

# The evidence from which a swap is in doubt, and from which it is believed. Transducers seldom swap while both are
# heard, and rates meet every few minutes, so that takes more.
LOST_DOUBTED = -4.5
LOST_BELIEVED = 2.0
HEARD_DOUBTED = 1.0
HEARD_BELIEVED = 7.0
MOST_SWAPS = 4


@dataclass(frozen=True)
class Joining:
    """Places among the seconds."""

    swaps: tuple[int, ...] = ()  # where they probably changed channels
    doubts: tuple[int, ...] = ()  # where the other way cannot be ruled out


def likeliest_joining(rates_bpm: Floats) -> Joining:
    losses = _lost_together(rates_bpm)
    is_lost = np.zeros(rates_bpm.shape[1], bool)
    for start, end in losses:
        is_lost[start:end] = True
    believed = np.where(is_lost, LOST_BELIEVED, HEARD_BELIEVED)
    swaps: set[int] = set()
    evidence = _evidence_of_a_swap(rates_bpm)
    for _ in range(MOST_SWAPS):
        if (evidence - believed).max() <= 0:
            break
        swaps ^= {int((evidence - believed).argmax())}
        evidence = _evidence_of_a_swap(np.where(is_exchanged(swaps, len(is_lost)), rates_bpm[::-1], rates_bpm))

    places = (start + int(evidence[start:end].argmax()) for start, end in losses)
    doubts = {place for place in places if evidence[place] > LOST_DOUBTED}
    heard_evidence = np.where(is_lost, -np.inf, evidence)
    if heard_evidence.max() > HEARD_DOUBTED:
        doubts.add(int(heard_evidence.argmax()))
    return Joining(tuple(sorted(swaps)), tuple(sorted(doubts)))


def is_exchanged(swaps: Iterable[int], count: int) -> Bools:
    """For each second: was each twin then on the other's present channel?"""
    exchanged = np.zeros(count, bool)
    for place in swaps:
        exchanged[: max(place, 0)] ^= True
    return exchanged


def _lost_together(rates_bpm: Floats) -> list[tuple[int, int]]:
    lost = rates_bpm == 0
    is_near_loss = (
        window_sums(window_sums(lost, LOST_TOGETHER_S - 1, 0) == LOST_TOGETHER_S, LOST_NEAR_S, LOST_NEAR_S) > 0
    )
    return spans(is_near_loss[0] & is_near_loss[1])


def _evidence_of_a_swap(rates_bpm: Floats) -> Floats:
    """Just before each second."""
    heard = rates_bpm > 0
    evidence = EDGE_WEIGHT * _at_the_edge(rates_bpm)
    before, after, share = _on_each_side(rates_bpm, heard, FAR_S)
    evidence += np.where(share**2 * FAR_S >= LEAST_S, LEVEL_WEIGHT * share * _gain(before, after), -np.inf)
    for each in ROUGHNESSES:
        earlier_bpm = np.pad(rates_bpm, ((0, 0), (each.spacing_s, 0)))[:, : -each.spacing_s]
        changes_bpm = np.minimum(np.abs(rates_bpm - earlier_bpm), each.cut_bpm)
        before, after, share = _on_each_side(changes_bpm, heard & (earlier_bpm > 0), each.reach_s)
        evidence += each.weight * share * _gain(*np.log(np.array((before, after)) + LEAST_ROUGHNESS_BPM))
    return evidence


def _on_each_side(values: Floats, known: Bools, reach_s: int) -> tuple[Floats, Floats, Floats]:
    """The means before and after each second, and how far they can be trusted, from 0 to 1."""
    sums = np.array((values * known, known), float)
    before, after = window_sums(sums, reach_s, 0) - sums, window_sums(sums, 0, reach_s - 1)
    fewest_s = np.minimum(before[1], after[1]).min(axis=0)
    return ratio(*before), ratio(*after), np.sqrt(fewest_s / reach_s)


def _gain(before: Floats, after: Floats) -> Floats:
    """How much smaller the two changes are across the channels than along them."""
    return np.asarray(np.abs(before - after).sum(axis=0) - np.abs(before - after[::-1]).sum(axis=0), float)


def _at_the_edge(rates_bpm: Floats) -> Floats:
    """The same, from the last rate before each second to the first one from then on."""
    count = rates_bpm.shape[1]
    last = np.array([np.append(-1, last_index(bpm > 0)[:-1]) for bpm in rates_bpm])
    first = np.array([count - 1 - last_index(bpm[::-1] > 0)[::-1] for bpm in rates_bpm])
    last_bpm, first_bpm = (np.take_along_axis(rates_bpm, each.clip(0, count - 1), 1) for each in (last, first))

    def surprise(order: slice) -> Floats:
        usual_bpm = STEP_BPM + np.sqrt((first[order] - last).clip(0, NEAR_S))
        return np.asarray(np.log1p(((first_bpm[order] - last_bpm) / usual_bpm) ** 2).sum(axis=0), float)

    return surprise(slice(None)) - surprise(slice(None, None, -1))
