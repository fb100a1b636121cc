"""The train of beats that a filter finds in a stretch of the leads.

A match's size is a share of the template's, and its contrast is its size over the noise around it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from appliance.arrays import Floats, median, padded, window_sums
from appliance.ecg.leads import peaks
from appliance.ecg.search.paths import best_path
from appliance.ecg.stream import vertices
from appliance.ecg.template import correlate

SMALLEST_SIZE = 0.25  # a smaller match is not worth weighing
BEAT_SIZES = (0.55, 1.7)  # one heart's beats vary within these
LOWEST_NOISE = 0.22  # beats vary this much by themselves
MOST_ODDS = 6.0  # so that one match cannot outweigh the rhythm on both its sides
EARLY_CONTRAST = 4.0  # of an early beat, which timing alone would rule out; noise seldom has as much
EARLY_PAUSE = 2.2  # usual intervals: an early beat and its pause take no longer than two
FASTEST_INTERVAL_S = 0.18  # of any heart
NOISE_REACH_S = 0.5  # a burst of muscle noise is about this long
NOISE_CLIP = 3.5  # medians: more is a beat, and is not counted as noise
NOISE_PER_MEAN = 1.25  # a normal variable's deviation over its mean size
NOISE_FLOOR = 0.01  # so that a flat lead gives no endless contrast


@dataclass(frozen=True)
class Kind:
    """Of heart."""

    half_s: float  # of the stretch that is matched
    intervals_s: tuple[float, float]
    spread: float  # of the next interval, as a share of the expected one
    contrast: float  # at which it is found
    is_faint: bool = False  # its beats can be overlooked, so we look between them


ANY_HEART = Kind(0.06, (0.16, 1.6), 0.06, 4.0)
MOTHER = Kind(0.06, (0.31, 1.6), 0.08, 3.6)
FAINT_FETUS = Kind(0.044, (0.21, 1.1), 0.03, 3.0, is_faint=True)


@dataclass(frozen=True)
class Train:
    places: Floats  # finer than a sample
    contrasts: Floats
    skips_beats: bool  # most of its intervals hold a match as large as a beat


def match_train(
    values: Floats, taps: Floats, interval: float, kind: Kind, rate_hz: float, last: float | None = None
) -> Train:
    """`last` is the place of the beat before them."""
    half, room = taps.shape[1] // 2, round(kind.intervals_s[0] * rate_hz)
    match = padded(correlate(values, taps), half, half)
    places = peaks(match, half // 2, SMALLEST_SIZE)
    sizes, noise = match[places], _noise(match, round(NOISE_REACH_S * rate_hz))[places]
    # The log odds of a size of 1 against one of 0, in normal noise.
    odds = np.minimum((sizes - 1 / 2) / np.maximum(noise, LOWEST_NOISE) ** 2, MOST_ODDS)
    exact = places + vertices(match, places)
    path = best_path(exact.tolist(), odds.tolist(), interval, room, kind.spread, last)
    if not kind.is_faint:
        return Train(exact[path], (sizes / noise)[path], skips_beats=False)
    before, fastest = [] if last is None or last < 0 else [round(last)], round(FASTEST_INTERVAL_S * rate_hz)
    clear = np.flatnonzero((sizes > BEAT_SIZES[0]) & (sizes < BEAT_SIZES[1]) & (sizes > EARLY_CONTRAST * noise))
    for start, end in pairwise(before + places[path].tolist()):
        inside = clear[(places[clear] >= start + room) & (places[clear] < end - room)]
        path = sorted([*path, int(inside[0])]) if len(inside) == 1 and end - start < EARLY_PAUSE * interval else path
    inner = (match[start + fastest : end - fastest + 1] for start, end in pairwise(before + places[path].tolist()))
    skipping = [each.max() > BEAT_SIZES[0] for each in inner if len(each)]
    return Train(exact[path], (sizes / noise)[path], skips_beats=2 * sum(skipping) > max(len(skipping), 2))


def _noise(match: Floats, reach: int) -> Floats:
    sizes = np.abs(match)
    sizes = np.minimum(sizes, max(NOISE_CLIP * median(sizes), NOISE_FLOOR))
    sums, counts = window_sums(np.array((sizes, sizes > 0), float), reach, reach)
    return np.asarray(np.maximum(NOISE_PER_MEAN * sums / np.maximum(counts, 1), NOISE_FLOOR), float)
