"""Each row's place in time, from its stamp, its count or a rate that is given."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from appliance.arrays import Floats, median
from appliance.files.columns.columns import Columns, joined
from appliance.files.containers.limits import check_duration
from appliance.files.timeline import clock
from appliance.files.timeline.counters import RowCounter
from appliance.files.timeline.stamps import FEWEST_ROWS, MOST_LATE_S, RATE_ADVICE, Stamps, rough_step

AGREEING = (0.55, 1.8)  # a rough step of the times, in stated ones: rows may be lost, or share a coarse stamp
CLOCK_ERROR = 0.005  # of a monitor's against a PC's
CONTEXT_ROWS = 2000  # on each side of a block
MAX_GAP_S = 3600  # in all, beyond ten times what is there


class Timeline:
    """It is fitted on the `first` block. `time` and `counter` are the places of those columns."""

    def __init__(
        self, first: Columns, time: int | None, counter: int | None, usual_hz: tuple[float, float], warnings: list[str]
    ) -> None:
        self._time, self._counter, self._warnings = time, counter, warnings
        self._stamps: Stamps | None = None
        self.rate_hz = first.rate_hz or 0.0
        if time and first.rate_hz and _only_counts(first.at(time).values, first.rate_hz):
            return
        if time:
            self._stamps = Stamps.of(first.at(time), usual_hz, [] if first.rate_hz else warnings)
            step_s = rough_step(first.at(time).values[:CONTEXT_ROWS]) * self._stamps.seconds_per_unit
            check_duration(len(first) * step_s / 2)  # what is far too long is spared the fit's copies of the times
        if time and first.rate_hz:  # it holds, and the times show the gaps
            if not AGREEING[0] < (step_s := rough_step(self.times_s(first))) * first.rate_hz < AGREEING[1]:
                raise ValueError(
                    f"it states {first.rate_hz:g} samples a second, but its times step by {step_s:.3g} s: {RATE_ADVICE}"
                )
        elif time and len(first) > 1:
            self.rate_hz = clock.fit_rate_hz(self.times_s(first), self._counted(first, RowCounter([])))
        elif time:
            self.rate_hz = usual_hz[1]
        elif not self.rate_hz:
            raise ValueError(f"it has no time column: {RATE_ADVICE}")

    @property
    def uses_times(self) -> bool:
        return self._stamps is not None

    def steps(self, blocks: Iterator[Columns]) -> Iterator[tuple[Columns, Floats]]:
        """Each block, with its rows' distances from the ones before, in samples. A repeated row has 0."""
        counter, rows, lost, repeated = RowCounter(self._warnings), 0, 0, 0
        counted = ((block, self._counted(block, counter)) for block in blocks)
        before: list[tuple[Columns, Floats]] = []
        for this, after in pairwise(chain(counted, [None])):
            assert this
            block, steps = this
            if self._stamps:  # a gap may lie between two blocks, and a late row is made up by those after it
                near = [
                    *before,
                    this,
                    *([(after[0].rows(slice(CONTEXT_ROWS)), after[1][:CONTEXT_ROWS])] if after else []),
                ]
                times_s = self.times_s(joined([each for each, _ in near]))
                placing = clock.place(times_s, np.concatenate([each for _, each in near]), 1 / self.rate_hz)
                before, skipped = (
                    [(block.rows(slice(-CONTEXT_ROWS, None)), steps[-CONTEXT_ROWS:])],
                    len(near[0][1]) * bool(before),
                )
                steps = placing.steps[skipped : skipped + len(block)]
            rows, lost, repeated = (
                rows + len(steps),
                lost + int((steps - 1).clip(0).sum()),
                repeated + (steps == 0).sum(),
            )
            if lost > MAX_GAP_S * self.rate_hz + 10 * rows:
                raise ValueError(f"{block.where(int(steps.argmax()))}: its times leap: ignore them with --rate")
            yield block, steps
        self._warnings += [f"{lost} samples are missing, and stay gaps"] * bool(lost)
        self._warnings += [f"{repeated} rows repeat, and are read once"] * bool(repeated)

    def times_s(self, table: Columns) -> Floats:
        """As they were stamped."""
        assert self._stamps and self._time
        found: list[str] = []
        times_s = self._stamps.seconds(table.at(self._time).values, table.where, found)
        self._warnings += [each for each in found[:5] if each not in self._warnings]
        return times_s

    def steady_times_s(self, table: Columns) -> Floats:
        """From 0. A series that keeps to no monitor's rate is truly uneven, and keeps its own times."""
        if not self._stamps:
            ((_, steps),) = self.steps(iter([table]))
            return np.asarray((np.cumsum(steps) - 1) / self.rate_hz, float)
        times_s = self.times_s(table)
        placing = clock.place(times_s, self._counted(table, RowCounter([])), 1 / self.rate_hz)
        whole_hz = round(self.rate_hz) if self.rate_hz > 0.75 else 1 / round(1 / self.rate_hz)
        backwards = np.flatnonzero(np.diff(times_s) < 0)
        is_steady = abs(self.rate_hz / whole_hz - 1) < CLOCK_ERROR and len(table) >= FEWEST_ROWS
        if is_steady and not placing.is_exact and (placing.late_s < MOST_LATE_S or len(backwards)):
            return np.asarray((np.cumsum(placing.steps) - placing.steps[0]) / whole_hz, float)
        if len(backwards):
            where = table.where(int(backwards[0]) + 1)
            raise ValueError(f"{where}: the time runs backwards; sort the rows, or ignore their times with --rate")
        times_s = _spread_repeats(times_s)
        return times_s - float(times_s[0])

    def _counted(self, block: Columns, counter: RowCounter) -> Floats:
        return counter.steps(block.at(self._counter).values, block.where) if self._counter else np.ones(len(block))


def _only_counts(times: Floats, stated_hz: float) -> bool:
    steps = np.diff(times[:CONTEXT_ROWS])
    return not np.nan_to_num(steps).any() or (stated_hz != 1 and bool((steps == 1).all()))


def _spread_repeats(times_s: Floats) -> Floats:
    """Shares each tick of a coarse clock among its rows."""
    ticks_s, firsts, counts = np.unique(times_s, return_index=True, return_counts=True)
    if (usual := int(median(counts))) == 1 or len(ticks_s) < 2:
        return times_s
    within = np.arange(len(times_s)) - np.repeat(firsts, counts)
    within[: counts[0]] += max(usual - counts[0], 0)  # the table may begin in mid tick
    return np.asarray(times_s + within / np.repeat(np.maximum(counts, usual), counts) * median(np.diff(ticks_s)))
