"""Whether a CTG's values change as fast as its times say, and which row holds at each quarter of a second."""

import numpy as np

from appliance.arrays import Bools, Floats, Indices, median
from appliance.files.columns.columns import Columns
from appliance.files.containers.limits import check_duration
from appliance.files.timeline.placing import Timeline
from appliance.trace.samples import RATE_HZ

USUAL_HZ, POSSIBLE_HZ = (0.095, 50), (0.095, 101)  # the first are those at which a unit is guessed
LONGEST_BEAT_S = 2.0
BEAT_TOLERANCE_S = 0.015
ONE_SECOND_S = (0.8, 1.05)
HELD_CORRELATION, HELD_SURENESS = -0.1, 3.5
SMOOTH_RATIO, MIN_PACE_ROWS = 0.3, 240
SPARSE_S, FEWEST_CHANGES = 1.9, 50  # an epoch of 3.75 s then has two values at most


def checked_times_s(timeline: Timeline, table: Columns, bpm: Floats, warnings: list[str]) -> tuple[Floats, bool]:
    """From 0, and whether there is a row a beat."""
    stamps_s = timeline.times_s(table) if timeline.uses_times else None
    by_beat = stamps_s is not None and _is_one_row_a_beat(stamps_s, bpm)
    times_s = stamps_s - stamps_s[0] if stamps_s is not None and by_beat else timeline.steady_times_s(table)
    check_duration(times_s[-1])
    step_s = median(np.diff(times_s)) if len(times_s) > 1 else 1 / RATE_HZ
    if timeline.uses_times and not by_beat:
        if not 1 / POSSIBLE_HZ[1] <= step_s <= 1 / POSSIBLE_HZ[0]:
            raise ValueError(f"its rows are {step_s:g} s apart, which no CTG's are: settle it with --rate")
        if ONE_SECOND_S[0] <= step_s <= ONE_SECOND_S[1]:
            _check_one_a_second(bpm, warnings)
    holds_s = np.diff(times_s[1:][(np.diff(bpm) != 0) & (bpm[1:] > 0) & (bpm[:-1] > 0)])
    held_s = max(step_s, float(np.quantile(holds_s, 0.02)) if len(holds_s) >= FEWEST_CHANGES else 0)
    if held_s >= SPARSE_S:
        warnings.append(f"it has a new value only every {held_s:.3g} s, so its STV is not comparable with a monitor's")
    return times_s, by_beat


def _check_one_a_second(bpm: Floats, warnings: list[str]) -> None:
    """A counter of samples passes for seconds, but its rows come faster than the heart beats.

    A monitor holds each rate until the next beat, so at 4 Hz a change tends to be followed by a repeat. At 1 Hz
    there are two beats a row, and it does not.
    """
    heard = (bpm[:-2] > 0) & (bpm[1:-1] > 0) & (bpm[2:] > 0)
    if heard.sum() < MIN_PACE_ROWS:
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


def _is_one_row_a_beat(times_s: Floats, bpm: Floats) -> bool:
    steps_s = np.diff(times_s)
    if len(np.unique(steps_s.round(3))) < 5 or steps_s.min() < 0:
        return False
    intervals_s = 60 / np.where(bpm > 0, bpm, np.inf)
    errors_s = np.minimum(np.abs(steps_s - intervals_s[1:]), np.abs(steps_s - intervals_s[:-1]))
    return median(errors_s) < BEAT_TOLERANCE_S


def rows_at_4_hz(times_s: Floats, by_beat: bool, rate_hz: float | None) -> tuple[Indices, Bools]:
    """For each sample, the row that holds then, and whether one does: missing rows stay a gap."""
    steps_s = np.diff(times_s)
    step_s = 1 / (rate_hz or RATE_HZ) if rate_hz or not len(steps_s) else median(steps_s)
    check_duration(times_s[-1] + step_s)
    step_s = step_s if by_beat or step_s > 0.32 else 1 / RATE_HZ
    longest_s = LONGEST_BEAT_S if by_beat else 1.6 * step_s
    holds_s = np.append(np.where(steps_s <= longest_s, steps_s, step_s), step_s)
    grid_s = (np.arange(max(round((times_s[-1] + step_s) * RATE_HZ), 1)) + 1 / 2) / RATE_HZ
    rows = np.searchsorted(times_s, grid_s, "right") - 1
    return rows, grid_s - times_s[rows] <= holds_s[rows]
