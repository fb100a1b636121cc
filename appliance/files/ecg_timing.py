"""Puts the rows of an ECG table in their places, by its counter or its times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats
from appliance.files import clocks

MAX_GAP_S = 3600  # in all, beyond ten times what is there
WHOLE_RATE_SHARE = 3e-4


@dataclass(frozen=True)
class Block:
    lines: Floats
    leads: Floats
    times_s: Floats | None
    counts: Floats | None


def rate_of(block: Block) -> float:
    times_s = _believed_s(block, [])
    if block.counts is not None and clocks.is_stamped_on_arrival(times_s):
        rate_hz = clocks.fitted_rate_hz(times_s, np.cumsum(clocks.Counter().steps(block.counts)))
    elif clocks.is_stamped_on_arrival(times_s):
        rate_hz = clocks.arrival_rate_hz(times_s)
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
    counter, rows, lost, repeated = clocks.Counter(), 0, 0, 0
    last_s: float | None = None
    on_arrival: bool | None = None
    for block in blocks:
        steps = np.ones(len(block.leads))
        if block.times_s is not None:
            times_s = _believed_s(block, warnings)
            on_arrival = clocks.is_stamped_on_arrival(times_s) if on_arrival is None else on_arrival
            steps, last_s = _steps_by_time(times_s, last_s, rate_hz, on_arrival=on_arrival), float(times_s[-1])
        if block.counts is not None and (block.times_s is None or on_arrival):
            steps = np.maximum(counter.steps(block.counts), steps * (steps > 1))
        rows, lost, repeated = (
            rows + len(steps),
            lost + int((steps[steps > 1] - 1).sum()),
            repeated + (steps == 0).sum(),
        )
        if steps.min() < 0 or lost > MAX_GAP_S * rate_hz + 10 * rows:
            line = int(block.lines[steps.argmin() if steps.min() < 0 else steps.argmax()])
            raise ValueError(f"line {line}: its times run backwards or leap: ignore them with --rate")
        leads, ends = block.leads[steps > 0], np.cumsum(steps[steps > 0].astype(int))
        if len(ends):
            placed = np.full((ends[-1], leads.shape[1]), np.nan)
            placed[ends - 1] = leads
            yield placed
    warnings += clocks.gap_warnings(lost, repeated)


def _believed_s(block: Block, warnings: list[str]) -> Floats:
    assert block.times_s is not None
    return clocks.without_wild_times(block.times_s, lambda row: f"line {int(block.lines[row])}", warnings)


def _steps_by_time(times_s: Floats, last_s: float | None, rate_hz: float, *, on_arrival: bool) -> Floats:
    if on_arrival:
        return clocks.arrival_steps(times_s, rate_hz)
    steps_s = np.diff(times_s, prepend=times_s[0] if last_s is None else last_s)
    return np.where(steps_s > _longest_step_s(1 / rate_hz), np.round(steps_s * rate_hz), np.where(steps_s < 0, -1, 1))


def _longest_step_s(step_s: float) -> float:
    """That is no gap."""
    is_whole = abs(step_s / clocks.ROUNDING_S - round(step_s / clocks.ROUNDING_S)) < 0.01
    return 1.6 * step_s if is_whole else max(1.6 * step_s, step_s + clocks.ROUNDING_S)
