"""The likeliest train of beats among a few seconds of candidates, by dynamic programming. All weights are log odds."""

from collections.abc import Sequence
from math import log1p

import numpy as np

from appliance.arrays import Floats

ON_TIME_BONUS, OFF_TIME_COST, MISSED_BEAT_COST = 1.5, 4.5, 1.5
MOST_MISSED = 3
FOLLOWING = 0.5  # how far each interval moves the next one's expectation
STRONGEST_LAG_SHARE = 0.7


def best_path(
    places: Sequence[float],
    odds: Sequence[float],
    interval: float,
    shortest: float,
    spread: float,
    last: float | None = None,
) -> list[int]:
    """Indices of the candidates. `last` is the beat before them all, and `spread` a share of the interval."""
    # For each candidate: the merit of the best train that ends on it, the beat before, and the interval expected next.
    merits: list[float] = []
    befores: list[int] = []
    expected: list[float] = []
    best_earlier, passed = (0.0, -1), 0  # among the candidates too long ago for rhythm to count
    for place, own_odds in zip(places, odds, strict=True):
        while passed < len(merits) and place - places[passed] > (MOST_MISSED + 0.5) * interval:
            best_earlier, passed = max(best_earlier, (merits[passed], passed)), passed + 1
        best = (best_earlier[0] - OFF_TIME_COST * (last is not None or best_earlier[1] >= 0), best_earlier[1], interval)
        earlier = [(-1, last, 0.0, interval)] if last is not None else []
        earlier += [(at, places[at], merits[at], expected[at]) for at in range(passed, len(merits))]
        for at, before, merit, step in earlier:
            elapsed = place - before
            if elapsed < shortest or merit + ON_TIME_BONUS <= best[0]:
                continue
            beats = max(round(elapsed / step), 1)
            error = (elapsed / step - beats) / (spread * beats**0.7)
            cost = MISSED_BEAT_COST * (beats - 1) + 2 * log1p(error * error / 2) - ON_TIME_BONUS
            if (total := merit - min(cost, OFF_TIME_COST)) > best[0]:
                follows = abs(elapsed / beats / step - 1) < 0.25
                best = (total, at, step + FOLLOWING * (elapsed / beats - step) * follows)
        merits.append(best[0] + own_odds)
        befores.append(best[1])
        expected.append(best[2])
    path, at = [], int(np.argmax(merits)) if merits and max(merits) > 0 else -1
    while at >= 0:
        path.append(at)
        at = befores[at]
    return path[::-1]


def usual_interval(strength: Floats, shortest: int, longest: int) -> int | None:
    """The shortest lag at which a signal's bursts recur nearly as well as at any."""
    longest = min(longest, len(strength) // 2)
    if longest <= shortest + 2:
        return None
    size = 1 << (len(strength) + longest).bit_length()
    hz = np.arange(size // 2 + 1) / size
    blur = np.exp(-((2 * np.pi * hz * shortest / 16) ** 2))  # hearts are not quite punctual
    alike = np.fft.irfft(np.abs(np.fft.rfft(strength - strength.mean(), size)) ** 2 * blur)[shortest - 1 : longest + 1]
    tops = np.flatnonzero((alike[1:-1] > alike[:-2]) & (alike[1:-1] >= alike[2:]) & (alike[1:-1] > 0)) + 1
    if not len(tops):
        return None
    return int(tops[np.argmax(alike[tops] >= STRONGEST_LAG_SHARE * alike[tops].max())]) + shortest - 1
