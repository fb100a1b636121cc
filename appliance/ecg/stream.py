"""Filters and buffers that carry their state from one chunk to the next."""

from math import copysign

import numpy as np

from appliance.arrays import Bools, Floats, Indices, ratio, spans

LONG_GAP_S = 0.05


class GapFiller:
    """Holds the last value across lost samples. After a long gap, and at the start, it takes off the step."""

    def __init__(self, rate_hz: float) -> None:
        self._long_gap = round(LONG_GAP_S * rate_hz)
        self._missing = self._long_gap
        self._origin = self._held = 0.0

    def feed(self, values: Floats) -> Floats:
        filled, done = np.empty(len(values)), 0
        for start, end in spans(np.isfinite(values)):
            filled[done:start] = self._held
            if self._missing + start - done >= self._long_gap:
                self._origin = float(values[start]) - self._held
            np.subtract(values[start:end], self._origin, out=filled[start:end])
            self._held, self._missing, done = float(filled[end - 1]), 0, end
        filled[done:] = self._held
        self._missing += len(values) - done
        return filled


class Decimator:
    """Keeps one sample in `factor` under a triangular window. Output k is centred on input k * factor."""

    def __init__(self, factor: int) -> None:
        self._factor = factor
        rising = np.arange(factor) / factor**2
        self._weights = np.column_stack((rising, 1 / factor - rising))
        self._rest = np.zeros(factor)

    def feed(self, values: Floats) -> Floats:
        joined = np.concatenate((self._rest, values))
        rows = joined[: len(joined) - len(joined) % self._factor].reshape(-1, self._factor)
        self._rest = joined[(len(rows) - 1) * self._factor :].copy()
        rising, falling = (rows @ self._weights).T
        return np.asarray(rising[:-1] + falling[1:], float)

    def feed_flags(self, flags: Bools) -> Floats:
        """As `feed`, but quick where none is set."""
        if flags.any() or self._rest.any():
            return self.feed(flags.astype(float))
        rows, left = divmod(len(self._rest) + len(flags), self._factor)
        self._rest = np.zeros(self._factor + left)
        return np.zeros(rows - 1)


class CentredFilter:
    """An FIR filter without delay: output k belongs to input k, and appears half the filter's length later."""

    def __init__(self, taps: Floats) -> None:
        self._taps = taps
        self._rest = np.zeros(len(taps) // 2)

    def feed(self, values: Floats) -> Floats:
        joined = np.concatenate((self._rest, values))
        self._rest = joined[max(len(joined) - len(self._taps) + 1, 0) :].copy()
        return np.convolve(joined, self._taps, "valid") if len(joined) >= len(self._taps) else np.empty(0)


class RecentSignal:
    """The recent past of a signal, indexed from the start of the stream. Zeros come before that."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._values = np.zeros(length)
        self._first = -length

    @property
    def end(self) -> int:
        return self._first + len(self._values)

    def extend(self, values: Floats) -> None:
        self._first = self.end - self._length
        self._values = np.concatenate((self._values[-self._length :], values))

    def between(self, start: int, end: int) -> Floats:
        if start < self._first or end > self.end:
            raise IndexError(f"samples {start} to {end} are not held")
        return self._values[start - self._first : end - self._first]


def band_taps(rate_hz: float, band_hz: tuple[float, float], half_length_s: float) -> Floats:
    """A linear-phase band-pass by least squares, with nulls at 0 Hz and at both mains frequencies."""
    hz = np.arange(0, rate_hz / 2, 0.25)
    low_hz, high_hz = band_hz
    wanted = np.clip(hz / low_hz, 0, 1) ** 2 * np.clip(3 - 2 * hz / high_hz, 0, 1)
    weights = np.where(hz == 0, 1e4, np.where(hz < 1, 30.0, 1.0))
    for mains_hz in (50, 60, 100, 120):
        near = np.abs(hz - mains_hz) <= 0.5
        wanted[near], weights[near] = 0, 300
    cosines = np.cos(2 * np.pi * np.outer(hz, np.arange(round(half_length_s * rate_hz) + 1)) / rate_hz)
    half = np.linalg.lstsq(cosines * weights[:, None], wanted * weights, rcond=None)[0]
    taps = np.concatenate((half[:0:-1] / 2, half[:1], half[1:] / 2))
    return np.asarray(taps - taps.mean(), float)


def vertex(before: float, at: float, after: float) -> float:
    """How far the top of a parabola through three samples lies from the middle one."""
    curvature = before - 2 * at + after
    offset = (before - after) / (2 * curvature) if curvature else 0.0
    return offset if -0.5 < offset < 0.5 else copysign(0.5, offset)


def vertices(values: Floats, tops: Indices) -> Floats:
    """As `vertex`, at each of these places."""
    before, after = values[tops - 1], values[tops + 1]
    return ratio(before - after, 2 * (before - 2 * values[tops] + after)).clip(-0.5, 0.5)
