"""The leads at the working rate, as recorded and band-passed. An array has a row a lead, and a place is a column."""

import numpy as np

from appliance.arrays import Floats, Indices
from appliance.ecg.stream import CentredFilter, Decimator, GapFiller, band_taps

WORKING_HZ = 240  # at least: three times the top of the band
FETAL_BAND_HZ = (8, 75)  # holds a fetal QRS, and little of a T wave
FILTER_HALF_S = 0.08  # long enough to notch the mains; it delays every beat
HISTORY_S = 13  # behind the cursor: the longest search, and the delay of the mother's cancelling
PART_S = 120  # of a large piece at a time, which bounds the memory
MAX_LOST_S = 0.012  # of a QRS: with more, its time is unsure
CUT_BEAT_S = 0.015  # each end of the stream is a step, and may pass for a beat
TINY = 1e-30  # keeps a division safe, whatever the unit of the signal


class Leads:
    """How far back a read may go is counted from `cursor`, so a whole file and a stream have the same limits."""

    def __init__(self, input_hz: float, count: int, band_hz: tuple[float, float] = FETAL_BAND_HZ) -> None:
        factor = max(int(input_hz / WORKING_HZ), 1)
        self.rate_hz, self.count, self.cursor = input_hz / factor, count, 0
        self.wide, self.band, self._lost = Buffer(self), Buffer(self), Buffer(self)
        self._input_hz, self._last_row = input_hz, np.zeros(count)
        taps = band_taps(self.rate_hz, band_hz, FILTER_HALF_S)
        self._chains = [
            (GapFiller(input_hz), Decimator(factor), CentredFilter(taps), Decimator(factor)) for _ in range(count)
        ]

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def parts(self, microvolts: Floats) -> list[Floats]:
        """Of a piece as a detector is given it, for `feed`."""
        rows, size = microvolts[:, None] if microvolts.ndim == 1 else microvolts, round(PART_S * self._input_hz)
        return [rows[start : start + size, : self.count] for start in range(0, len(rows), size)]

    def feed(self, rows: Floats) -> None:
        wide, band, lost = [], [], []
        for lead, (filler, decimator, band_pass, loss_decimator) in zip(rows.T, self._chains, strict=True):
            wide.append(decimator.feed(filler.feed(lead)))
            band.append(band_pass.feed(wide[-1]))
            lost.append(loss_decimator.feed_flags(~np.isfinite(lead)))
        for buffer, values in ((self.wide, wide), (self.band, band), (self._lost, lost)):
            buffer.extend(np.array(values))
        self._last_row = rows[-1].copy()

    def padding(self, seconds: float) -> Floats:
        """The last sample held, which brings out the beats at the end of a stream."""
        return np.tile(self._last_row, (round(seconds * self._input_hz), 1))

    @property
    def end_s(self) -> float:
        """Of the beats that a stream which ends here can give."""
        return self.wide.end / self.rate_hz - CUT_BEAT_S

    def is_lost(self, start: int, end: int) -> bool:
        """Is too much of this stretch missing, on every lead?"""
        return bool(self._lost.between(start, end).sum(axis=1).min() > MAX_LOST_S * self.rate_hz)


class Buffer:
    """The recent past of a stream, indexed from its start. Zeros come before that."""

    def __init__(self, leads: Leads) -> None:
        self._leads, self._history = leads, leads.samples(HISTORY_S)
        self._values, self._first = np.zeros((leads.count, self._history)), -self._history

    @property
    def end(self) -> int:
        return self._first + self._values.shape[1]

    def extend(self, values: Floats) -> None:
        oldest = self._leads.cursor - self._history
        self._values, self._first = np.hstack((self._values[:, oldest - self._first :], values)), oldest

    def between(self, start: int, end: int) -> Floats:
        """A view that cannot be written to."""
        if start < self._leads.cursor - self._history or end > self.end:
            raise IndexError(f"samples {start} to {end} are out of reach")
        view = self._values[:, start - self._first : end - self._first]
        view.flags.writeable = False
        return view

    def around(self, places: Indices, before: int, after: int) -> Floats:
        """As `cut_out`. The places are in order."""
        first = int(places[0]) - before
        return cut_out(self.between(first, int(places[-1]) + after + 1), places - first, before, after)

    def subtract(self, start: int, values: Floats) -> None:
        self._values[:, start - self._first : start - self._first + values.shape[1]] -= values


def cut_out(values: Floats, places: Indices, before: int, after: int) -> Floats:
    """By beat, lead and sample."""
    return values[:, places[:, None] + np.arange(-before, after + 1)].transpose(1, 0, 2)


def peaks(values: Floats, reach: int, floor: float) -> Indices:
    """The places above the floor that top everything within reach, and are that far from both ends."""
    inner = values[reach:-reach]
    rising, falling = inner > values[reach - 1 : -reach - 1], inner >= values[reach + 1 : len(values) - reach + 1]
    places = np.flatnonzero(rising & falling & (inner > floor)) + reach
    return places.compress(values[places] >= values[places + np.arange(-reach, reach + 1)[:, None]].max(axis=0))
