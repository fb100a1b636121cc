"""Small array tools that the analysis shares. numpy alone: scipy would double the daemon's memory."""

from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.intp]

_Number = TypeVar("_Number", bound=np.generic)
_LOWEST_POWER = -200  # of ten: how far a decay may fall within one block and still be inverted


def runs(mask: Bools) -> tuple[Indices, Indices]:
    """Starts and exclusive ends of the stretches that are true."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def spans(mask: Bools) -> list[tuple[int, int]]:
    starts, ends = runs(mask)
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def cover(count: int, starts: Indices, ends: Indices) -> Bools:
    """The inverse of `runs`; the stretches may overlap."""
    steps = np.bincount(starts, minlength=count + 1) - np.bincount(ends, minlength=count + 1)
    return np.cumsum(steps[:count]) > 0


def short_gaps(present: Bools, longest: int) -> Bools:
    """Gaps of at most `longest` that have data on both sides."""
    starts, ends = runs(~present)
    short = (ends - starts <= longest) & (starts > 0) & (ends < len(present))
    gaps = np.zeros(len(present), bool)
    gaps[~present] = short.repeat(ends - starts)
    return gaps


def window_sums(values: Floats | Bools, before: int, after: int) -> Floats:
    """Along the last axis, the sum from `before` places back to `after` places on."""
    count = values.shape[-1]
    totals = np.zeros((*values.shape[:-1], before + 1 + count + after))
    np.add.accumulate(values, axis=-1, dtype=float, out=totals[..., before + 1 : before + 1 + count])
    if after:
        totals[..., before + 1 + count :] = totals[..., before + count, None]
    return totals[..., before + after + 1 :] - totals[..., :count]


def windows(values: NDArray[_Number], length: int) -> NDArray[_Number]:
    """A view with a row for each run of this length along the last axis: a cheaper `sliding_window_view`."""
    values = np.ascontiguousarray(values)
    shape = (*values.shape[:-1], values.shape[-1] - length + 1, length)
    return np.ndarray(shape, values.dtype, values, strides=(*values.strides, values.itemsize))


def slopes(values: Floats) -> Floats:
    """Along the last axis: a cheaper `gradient`."""
    result = np.empty(values.shape)
    result[..., 1:-1] = (values[..., 2:] - values[..., :-2]) / 2
    result[..., 0], result[..., -1] = values[..., 1] - values[..., 0], values[..., -1] - values[..., -2]
    return result


def padded(values: Floats, before: int, after: int) -> Floats:
    """With zeros along the last axis: a cheaper `pad`."""
    result = np.zeros((*values.shape[:-1], before + values.shape[-1] + after))
    result[..., before : before + values.shape[-1]] = values
    return result


def last_index(present: Bools) -> Indices:
    """For each place, the latest one up to it that is present, or -1."""
    return np.maximum.accumulate(np.where(present, np.arange(len(present)), -1))


def running_max(values: Floats, *, restarting_at: Bools) -> Floats:
    """Each stretch is lifted above all those before it, so that one pass serves."""
    lifts = (np.ptp(values) + 1) * np.cumsum(restarting_at)
    return np.asarray(np.maximum.accumulate(values + lifts) - lifts, float)


def interpolate(values: Floats, present: Bools) -> Floats:
    (places,) = present.nonzero()
    if len(places) == len(values):
        return values.astype(float)
    return np.interp(np.arange(len(values)), places, values[places]) if len(places) else np.zeros(len(values))


def smooth_exponentially(values: Floats, weight: float) -> Floats:
    """y[i] = weight * x[i] + (1 - weight) * y[i - 1], at rest on the first value."""
    decay = _decay(weight)
    smoothed = np.empty(len(values))
    for start in range(0, len(values), len(decay)):
        level = smoothed[start - 1] if start else values[0]
        part = values[start : start + len(decay)] - level
        decay = decay[: len(part)]
        smoothed[start : start + len(part)] = level + weight * decay * (part / decay).cumsum()
    return smoothed


@lru_cache(maxsize=8)
def _decay(weight: float) -> Floats:
    """Over the longest block that can still be inverted."""
    return np.asarray(np.exp(np.log(1 - weight) * np.arange(int(_LOWEST_POWER / np.log10(1 - weight)))), float)


def median(values: Floats | Indices) -> float:
    """Of values without NaN. numpy's own spends ten times as long on a short array."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def median_row(rows: Floats) -> Floats:
    """As `median`, along the first axis."""
    ordered = np.sort(rows, axis=0)
    return np.asarray((ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2, float)


def mean(values: Floats) -> float:
    """Like `median`, it spares numpy's overhead."""
    return float(np.add.reduce(values)) / len(values)


def ratio(top: Floats, bottom: Floats | Indices) -> Floats:
    """The quotient, or 0 where the divisor is 0."""
    return np.asarray(top / np.where(bottom, bottom, np.inf), float)


def how_many(values: Floats | Bools) -> int:
    """That are true, or not 0."""
    return int(np.count_nonzero(values))
