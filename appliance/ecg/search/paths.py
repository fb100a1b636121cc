"""The likeliest train of beats among a few seconds of candidates, by dynamic programming. All weights are log odds."""

from collections.abc import Sequence
from math import log1p
from typing import NamedTuple

import numpy as np

from appliance.arrays import Floats

ON_TIME_BONUS = 1.5  # for a beat just when it is due
OFF_TIME_COST = 4.5  # the most that any timing costs, so that a clear beat can start a new rhythm
MISSED_BEAT_COST = 1.5  # for each that an interval would skip
MOST_MISSED = 3  # beats: across a longer pause, rhythm says nothing
SPREAD_GROWTH = 0.7  # the spread over n beats is n to this power: more than a random walk's, as rates drift
FOLLOWED_SHARE = 0.25  # an interval that is further off than this does not move the next one's expectation
STRONGEST_LAG_SHARE = 0.7  # a heart recurs at each multiple of its interval, and by chance best at any of them
LAG_BLUR_S = 0.014  # hearts are not quite punctual
NO_BEAT = -1


class _End(NamedTuple):
    """The best train that ends on one candidate."""

    candidate: int
    place: float
    merit: float
    before: int  # the candidate before it in that train
    next_interval: float


def best_path(
    places: Sequence[float],
    odds: Sequence[float],
    interval: float,
    shortest: float,
    spread: float,
    last: float | None = None,
) -> list[int]:
    """Indices of the candidates. `last` is the beat before them all, and `spread` a share of the interval."""
    ends: list[_End] = []
    known = [] if last is None else [_End(NO_BEAT, last, 0.0, NO_BEAT, interval)]
    recent = 0  # rhythm counts from this candidate on
    old_merit, old_index = 0.0, NO_BEAT  # the best of those before it
    for index, (place, own_odds) in enumerate(zip(places, odds, strict=True)):
        while recent < index and place - places[recent] > (MOST_MISSED + 0.5) * interval:
            old_merit, old_index = max((old_merit, old_index), (ends[recent].merit, recent))
            recent += 1
        breaks_rhythm = last is not None or old_index != NO_BEAT
        best_merit, best_before, best_step = old_merit - OFF_TIME_COST * breaks_rhythm, old_index, interval
        # The latest trains are mostly the best, and then the rest need not be weighed.
        for before, earlier_place, merit, _, step in reversed(known + ends[recent:]):
            elapsed = place - earlier_place
            if merit + ON_TIME_BONUS <= best_merit or elapsed < shortest:
                continue
            beats = int(elapsed / step + 0.5) or 1
            error = (elapsed / step - beats) / (spread * beats**SPREAD_GROWTH)
            cost = MISSED_BEAT_COST * (beats - 1) + 2 * log1p(error * error / 2) - ON_TIME_BONUS
            if (total := merit - min(cost, OFF_TIME_COST)) > best_merit:
                is_near = abs(elapsed / beats / step - 1) < FOLLOWED_SHARE
                best_merit, best_before = total, before
                best_step = (step + elapsed / beats) / 2 if is_near else step
        ends.append(_End(index, place, best_merit + own_odds, best_before, best_step))
    return _walk_back(ends)


def _walk_back(ends: list[_End]) -> list[int]:
    best = max(ends, key=lambda end: end.merit, default=None)
    path, index = [], best.candidate if best and best.merit > 0 else NO_BEAT
    while index != NO_BEAT:
        path.append(index)
        index = ends[index].before
    return path[::-1]


def usual_interval(strength: Floats, shortest: int, longest: int, rate_hz: float) -> int | None:
    """The shortest lag at which a signal's bursts recur nearly as well as at any."""
    longest = min(longest, len(strength) // 2)
    if longest <= shortest + 2:
        return None
    size = 1 << (len(strength) + longest).bit_length()
    blur = np.exp(-((2 * np.pi * np.fft.rfftfreq(size, 1 / rate_hz) * LAG_BLUR_S) ** 2))
    alike = np.fft.irfft(np.abs(np.fft.rfft(strength - strength.mean(), size)) ** 2 * blur)[shortest - 1 : longest + 1]
    tops = np.flatnonzero((alike[1:-1] > alike[:-2]) & (alike[1:-1] >= alike[2:]) & (alike[1:-1] > 0)) + 1
    if not len(tops):
        return None
    return int(tops[np.argmax(alike[tops] >= STRONGEST_LAG_SHARE * alike[tops].max())]) + shortest - 1
