"""Accelerations, decelerations and contractions by the criteria of Romano et al., A.1 to A.3.

`excess` is the distance from the line on the event's own side. Areas are in beats (bpm x minutes): the
paper's limits make no sense in the bpm x s that it states.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from appliance.arrays import Bools, Floats, runs, short_gaps, spans
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE

Size = Literal["big", "small", "very_small"]

GAP_BPM, LONG_GAP_S = 5, 10
PART_BPM, PART_S = 12, 12
ON_THE_LINE_BPM = 0.5  # ours: or a steady rate a hair off the line would lengthen an event without end
CONTRACTION_EDGE = 5


@dataclass(frozen=True)
class RomanoEvent:
    start_s: float
    end_s: float
    size: Size
    amplitude: float
    area: float
    prolonged: bool


@dataclass(frozen=True)
class _Rules:
    join_under_s: float
    is_candidate: Callable[[Floats], bool]
    splits_at_short_gaps: bool
    max_interpolated_share: float
    confirming_bpm: float  # an event with interpolated samples must pass this for this long
    confirming_s: float
    size: Callable[[float, float], Size]
    prolonged_s: float


def _total_s(mask: Bools) -> float:
    return int(mask.sum()) / RATE_HZ


def _longest_s(mask: Bools) -> float:
    starts, ends = runs(mask)
    return float((ends - starts).max(initial=0)) / RATE_HZ


def _first_to_last_s(mask: Bools) -> float:
    places = np.flatnonzero(mask)
    return float(places[-1] - places[0] + 1) / RATE_HZ if len(places) else 0.0


def _is_acceleration(excess: Floats) -> bool:
    peak, seconds = excess.max(), len(excess) / RATE_HZ
    return bool(
        (peak > 15 and _first_to_last_s(excess > 5) > 15 and _longest_s(excess > 10) > 5)
        or (peak > 12 and seconds > 10 and _longest_s(excess > 5) > 10)
        or (peak > 10 and seconds > 20 and _longest_s(excess > 10) > 10)
    )


def _is_deceleration(excess: Floats) -> bool:
    peak, seconds, deep_s = excess.max(), len(excess) / RATE_HZ, _total_s(excess > 5)
    return bool(
        (peak > 20 and seconds > 30 and _longest_s(excess > 10) > 10)
        or (peak > 15 and seconds > 35 and deep_s > 25 and _longest_s(excess > 5) > 10)
        or (peak > 15 and seconds > 60 and deep_s > 30)
    )


def _is_contraction(excess: Floats, above_tone_s: float) -> bool:
    high = (excess > 35).sum() >= 2 and (_total_s(excess > 5) > 30 or _total_s(excess > 20) > 10)
    return bool(high or (above_tone_s > 45 and _total_s(excess > 25) > 6))


def _acceleration_size(area: float, peak: float) -> Size:
    if (area > 15 and peak > 20) or (area > 20 and peak > 15):
        return "big"
    return "small" if area > 12 and peak > 12 else "very_small"


def _deceleration_size(area: float, peak: float) -> Size:
    return "big" if area > 20 and peak > 20 else "small" if area > 15 and peak > 15 else "very_small"


_ACCELERATION = _Rules(1, _is_acceleration, True, 0.75, 10, 15, _acceleration_size, 180)
_DECELERATION = _Rules(2, _is_deceleration, False, 0.7, 15, 20, _deceleration_size, 120)


def find_accelerations(bpm: Floats, baseline_bpm: Floats, measured: Bools) -> list[RomanoEvent]:
    return list(_find(bpm - baseline_bpm, measured, _ACCELERATION))


def find_decelerations(bpm: Floats, baseline_bpm: Floats, measured: Bools) -> list[RomanoEvent]:
    return list(_find(baseline_bpm - bpm, measured, _DECELERATION))


def find_contractions(toco: Floats, tone: Floats) -> list[RomanoEvent]:
    """Bounded at 5 units, since the toco may stay just above its tone from one contraction to the next."""
    excess, found = toco - tone, []
    for first, last in spans(excess > 0):
        for start, end in spans(excess[first:last] > CONTRACTION_EDGE):
            part = excess[first + start : first + end]
            if _is_contraction(part, (last - first) / RATE_HZ):
                size: Size = "big" if _total_s(part > 35) >= 45 else "small"
                found.append(_event(excess, first + start, first + end, size, prolonged=False))
    return found


def _find(excess: Floats, measured: Bools, rules: _Rules) -> Iterator[RomanoEvent]:
    beyond = excess > ON_THE_LINE_BPM
    for first, last in spans(beyond | short_gaps(beyond, round(rules.join_under_s * RATE_HZ) - 1)):
        if not rules.is_candidate(excess[first:last]):
            continue
        for start, end in _parts(excess, first, last, rules):
            known = start + np.flatnonzero(measured[start:end])
            if not len(known):
                continue
            was_whole, start, end = len(known) == end - start, int(known[0]), int(known[-1]) + 1
            confirmed = _total_s(excess[start:end] > rules.confirming_bpm) >= rules.confirming_s
            if was_whole or (confirmed and 1 - len(known) / (end - start) <= rules.max_interpolated_share):
                size = rules.size(_area(excess[start:end]), float(excess[start:end].max()))
                yield _event(excess, start, end, size, prolonged=(end - start) / RATE_HZ >= rules.prolonged_s)


def _parts(excess: Floats, first: int, last: int, rules: _Rules) -> list[tuple[int, int]]:
    """A long gap always divides. A short one divides an acceleration if both sides would stand alone."""
    inner = [(first + start, first + end) for start, end in spans(excess[first:last] <= GAP_BPM)]
    gaps = [(start, end) for start, end in inner if start > first and end < last]

    def stands(start: int, end: int) -> bool:
        part = excess[start:end]
        return bool((part.max() > PART_BPM and _total_s(part > GAP_BPM) > PART_S) or (part > PART_BPM).all())

    long_gaps = [(start, end) for start, end in gaps if end - start > LONG_GAP_S * RATE_HZ]
    edges = [first, *(edge for gap in long_gaps for edge in gap), last]
    parts = []
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if long_gaps and not stands(start, end):
            continue
        for gap_start, gap_end in gaps if rules.splits_at_short_gaps else ():
            if start < gap_start and gap_end < end and stands(start, gap_start) and stands(gap_end, end):
                parts.append((start, gap_start))
                start = gap_end
        parts.append((start, end))
    return parts


def _area(excess: Floats) -> float:
    return float(excess.clip(0).sum()) / SAMPLES_PER_MINUTE


def _event(excess: Floats, start: int, end: int, size: Size, *, prolonged: bool) -> RomanoEvent:
    part = excess[start:end]
    return RomanoEvent(
        start / RATE_HZ, end / RATE_HZ, size, round(float(part.max()), 1), round(_area(part), 1), prolonged
    )
