"""Puts the rows of an ECG table in their places, by its counter or its times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats
from appliance.files import clocks

MAX_GAP_S = 3600  # in all, beyond ten times what is there
WHOLE_RATE_SHARE = 3e-4
CARRIED_ROWS = 2000


@dataclass(frozen=True)
class Block:
    lines: Floats
    leads: Floats
    times_s: Floats | None
    counts: Floats | None

    def where(self, row: int) -> str:
        return f"line {int(self.lines[row])}"


def rate_of(block: Block) -> float:
    times_s = _believed_s(block, [])
    if clocks.is_stamped_on_arrival(times_s):
        counted = None if block.counts is None else clocks.RowCounter([]).steps(block.counts, block.where)
        rate_hz = clocks.arrival_rate_hz(times_s, counted)
    else:
        steps_s = np.diff(times_s)
        usual_s = steps_s[steps_s <= _longest_step_s(clocks.rough_step_s(times_s))]
        if not len(usual_s) or usual_s.min() < 0 or usual_s.mean() <= 0:
            raise ValueError("its times do not rise evenly: give its samples a second with --rate")
        rate_hz = 1 / float(usual_s.mean())
    whole_hz = max(round(rate_hz), 1)
    return whole_hz if abs(rate_hz / whole_hz - 1) < WHOLE_RATE_SHARE else rate_hz


def in_their_places(blocks: Iterator[Block], rate_hz: float, warnings: list[str]) -> Iterator[Floats]:
    """Missing rows become NaN. `warnings` is whole once the last block has been given."""
    counter, rows, lost, repeated = clocks.RowCounter(warnings), 0, 0, 0
    # A gap may lie between two blocks, so each is judged with the end of the last.
    last_s, last_steps, on_arrival = np.empty(0), np.empty(0), False
    for block in blocks:
        steps = np.ones(len(block.leads)) if block.counts is None else counter.steps(block.counts, block.where)
        if block.times_s is not None:
            times_s, counted = np.append(last_s, _believed_s(block, warnings)), np.append(last_steps, steps)
            on_arrival = on_arrival if rows else clocks.is_stamped_on_arrival(times_s)
            timed = (
                clocks.arrival_steps(times_s, rate_hz, counted)
                if on_arrival
                else _even_steps(times_s, rate_hz) * (counted > 0)
            )
            steps, last_s, last_steps = timed[len(last_s) :], times_s[-CARRIED_ROWS:], timed[-CARRIED_ROWS:]
        rows, lost = rows + len(steps), lost + int((steps[steps > 1] - 1).sum())
        repeated += int((steps == 0).sum())
        if steps.min() < 0 or lost > MAX_GAP_S * rate_hz + 10 * rows:
            where = block.where(int(steps.argmin() if steps.min() < 0 else steps.argmax()))
            raise ValueError(f"{where}: its times run backwards or leap: ignore them with --rate")
        leads, ends = block.leads[steps > 0], np.cumsum(steps[steps > 0].astype(int))
        if len(ends):
            placed = np.full((ends[-1], leads.shape[1]), np.nan)
            placed[ends - 1] = leads
            yield placed
    warnings += clocks.gap_warnings(lost, repeated)


def _believed_s(block: Block, warnings: list[str]) -> Floats:
    assert block.times_s is not None
    return clocks.without_wild_times(block.times_s, block.where, warnings)


def _even_steps(times_s: Floats, rate_hz: float) -> Floats:
    steps_s = np.diff(times_s, prepend=times_s[0])
    return np.where(steps_s > _longest_step_s(1 / rate_hz), np.round(steps_s * rate_hz), np.where(steps_s < 0, -1, 1))


def _longest_step_s(step_s: float) -> float:
    """That is no gap."""
    is_whole = abs(step_s / clocks.ROUNDING_S - round(step_s / clocks.ROUNDING_S)) < 0.01
    return 1.6 * step_s if is_whole else max(1.6 * step_s, step_s + clocks.ROUNDING_S)
