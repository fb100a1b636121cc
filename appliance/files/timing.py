"""When each row of a table holds, and whether its values change as fast as its times say."""

from contextlib import suppress

import numpy as np

from appliance.arrays import Bools, Floats, Indices
from appliance.files import clocks
from appliance.files.columns import Columns
from appliance.files.limits import check_duration
from appliance.files.times import spread_repeats
from appliance.trace.samples import RATE_HZ

HALF_SAMPLE_S = 0.5 / RATE_HZ
# Without a unit, a shorter step could be minutes at one row a second.
SHORTEST_STEP_S, SHORTEST_STEP_WITH_UNIT_S, LONGEST_STEP_S = 0.02, 0.01, 1.05
LONGEST_BEAT_S = 2.0
BEAT_TOLERANCE_S = 0.015
MOST_LATE_S, CLOCK_ERROR = 1.3, 0.005
SLOW_STEP_S = 0.8
HELD_CORRELATION, HELD_SURENESS = -0.1, 3.5
SMOOTH_RATIO, MIN_PACE_ROWS = 0.3, 240


def checked_times_s(times_s: Floats, table: Columns, warnings: list[str]) -> Floats:
    """From 0."""
    times_s = clocks.without_wild_times(times_s, table.where, warnings)
    if len(backwards := np.flatnonzero(~(np.diff(times_s) >= 0))):
        where = table.where(int(backwards[0]) + 1)
        raise ValueError(f"{where}: the time runs backwards; sort the rows, or ignore their times with --rate")
    times_s = spread_repeats(times_s)
    times_s = times_s - float(times_s[0])
    check_duration(times_s[-1])
    times_s = _evened_s(times_s)
    shortest_s = SHORTEST_STEP_WITH_UNIT_S if table.time_has_unit else SHORTEST_STEP_S
    if not shortest_s <= (step_s := usual_step_s(times_s)) <= LONGEST_STEP_S:
        raise ValueError(f"its rows are {step_s:g} s apart, which is not 1 to 50 a second: settle it with --rate")
    return times_s


def _evened_s(times_s: Floats) -> Floats:
    """Times that a PC stamped on arrival keep close to a steady rate. Those of beats or of changes wander from any."""
    if not clocks.is_stamped_on_arrival(times_s):
        return times_s
    with suppress(ValueError):
        rate_hz = clocks.arrival_rate_hz(times_s)
        even_s = (np.cumsum(clocks.arrival_steps(times_s, rate_hz)) - 1) / rate_hz
        is_steady = np.ptp(np.quantile(times_s - even_s, (0.02, 0.98))) < MOST_LATE_S
        if is_steady and abs(rate_hz / max(round(rate_hz), 1) - 1) < CLOCK_ERROR:
            return np.asarray(even_s * rate_hz / round(rate_hz), float)
    return times_s


def counted_times_s(table: Columns, count: int, rate_hz: float, warnings: list[str]) -> Floats:
    """The rows are evenly spaced, but for what a counter shows. A repeated row gets the time of the first."""
    has_header = any(each.name for each in table.columns)
    named = [
        each
        for each in table.columns
        if clocks.is_counter_name(each.name) or (has_header and clocks.is_index_name(each.name))
    ]
    counters = [each for each in named if clocks.is_counter(each.values)]
    if not counters:
        return np.arange(count) / rate_hz
    steps = clocks.RowCounter(warnings).steps(counters[0].values, table.where)
    warnings += clocks.gap_warnings(int((steps[steps > 1] - 1).sum()), int((steps == 0).sum()))
    return np.asarray((np.cumsum(steps) - 1) / rate_hz, float)


def usual_step_s(times_s: Floats) -> float:
    return float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1 / RATE_HZ


def check_pace(times_s: Floats, bpm: Floats, warnings: list[str]) -> None:
    """A counter of samples passes for seconds, but its rows come faster than the heart beats.

    A monitor holds each rate until the next beat, so at 4 Hz a change tends to be followed by a repeat. At 1 Hz
    there are two beats a row, and it does not.
    """
    heard = (bpm[:-2] > 0) & (bpm[1:-1] > 0) & (bpm[2:] > 0)
    if usual_step_s(times_s) < SLOW_STEP_S or heard.sum() < MIN_PACE_ROWS:
        return
    changes = np.diff(bpm) != 0
    this, following = changes[:-1][heard], changes[1:][heard]
    correlation = np.corrcoef(this, following)[0, 1] if this.std() and following.std() else 0.0
    advice = "its time may count samples. Give the rows a second with --rate 4, or --rate 1 if the time is right"
    if correlation < min(HELD_CORRELATION, -HELD_SURENESS / np.sqrt(heard.sum())):
        raise ValueError(f"its rows are 1 s apart but its rate changes as at 4 a second: {advice}")
    rates_bpm = bpm[bpm > 0]
    near_bpm, far_bpm = (np.abs(rates_bpm[lag:] - rates_bpm[:-lag]).mean() for lag in (1, 4))
    if correlation <= 0 and near_bpm < SMOOTH_RATIO * far_bpm:
        warnings.append(f"its rate changes slowly for one row a second: {advice}")


def is_one_row_a_beat(times_s: Floats, bpm: Floats | None) -> bool:
    steps_s = np.diff(times_s)
    if bpm is None or len(np.unique(steps_s.round(3))) < 5:
        return False
    intervals_s = 60 / np.where(bpm > 0, bpm, np.inf)
    errors_s = np.minimum(np.abs(steps_s - intervals_s[1:]), np.abs(steps_s - intervals_s[:-1]))
    return bool(np.median(errors_s) < BEAT_TOLERANCE_S)


def rows_at_4_hz(times_s: Floats, by_beat: bool, rate_hz: float | None) -> tuple[Indices, Bools]:
    """For each sample, the row that holds then, and whether one does: missing rows stay a gap."""
    steps_s = np.diff(times_s)
    step_s = 1 / (rate_hz or RATE_HZ) if rate_hz or not len(steps_s) else float(np.median(steps_s))
    check_duration(times_s[-1] + step_s)
    step_s = step_s if by_beat or step_s > 0.32 else 1 / RATE_HZ
    longest_s = LONGEST_BEAT_S if by_beat else 1.6 * step_s
    holds_s = np.append(np.where(steps_s <= longest_s, steps_s, step_s), step_s)
    grid_s = np.arange(max(round((times_s[-1] + step_s) * RATE_HZ), 1)) / RATE_HZ + HALF_SAMPLE_S
    rows = np.searchsorted(times_s, grid_s, "right") - 1
    return rows, grid_s - times_s[rows] <= holds_s[rows]
