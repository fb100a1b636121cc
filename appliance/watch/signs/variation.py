"""Too little variation, and variation that no healthy heart makes."""

from dataclasses import replace

import numpy as np

from appliance.arrays import Bools, Floats, how_many, ratio
from appliance.dawes_redman import wolf
from appliance.dawes_redman.epochs import reciprocal
from appliance.dawes_redman.sinusoid import FAST, has_rhythm
from appliance.dawes_redman.terms import Caution, Reason
from appliance.dawes_redman.variation import mean_of_counted
from appliance.findings.table import Level, Limits
from appliance.trace.samples import RATE_HZ
from appliance.watch.reading import Evidence, Reading, Seen
from appliance.watch.signs.register import SHAPE_S, TEST_S, sign
from appliance.watch.tracker import Sight

PAUSE_WITHIN_SAMPLES = 4


def _is_flat(reading: Reading, own_ms: float | None, tests_ms: float | None, limits: Limits, minutes: int) -> Seen:
    """The test's STV may be lifted by spikes, and the watch's by a turn that it has not taken for a dip."""
    figures_ms = [each for each in (None if reading.options.as_published else own_ms, tests_ms) if each is not None]
    if not figures_ms:
        return Sight.CANNOT_TELL
    return reading.resting_on_last(60 * minutes) if min(figures_ms) <= limits.stv_ms else Sight.ABSENT


@sign(TEST_S)
def stv_not_yet(reading: Reading, limits: Limits) -> Seen:
    stv_ms = wolf.mean_stv_ms(reading.shape.minute_stv_ms)
    return Sight.of(reading.test and stv_ms is not None and stv_ms <= limits.stv_ms)


@sign(TEST_S)
def recent_flat(reading: Reading, limits: Limits) -> Seen:
    minutes_ms = reading.shape.minute_stv_ms[-limits.for_min :]
    if len(minutes_ms) < limits.ended_min or not reading.test or np.isfinite(minutes_ms).sum() < limits.counted_min:
        return Sight.CANNOT_TELL
    seen = _is_flat(reading, mean_of_counted(minutes_ms), reading.test.recent_stv_ms, limits, limits.for_min)
    return replace(seen, only_at_end=len(minutes_ms) < limits.for_min) if isinstance(seen, Evidence) else seen


@sign(TEST_S)
def low_stv(reading: Reading, limits: Limits) -> Seen:
    if not reading.test or (reading.test.minute < limits.for_min and "low_stv" not in reading.present):
        return Sight.CANNOT_TELL
    return _is_flat(reading, wolf.mean_stv_ms(reading.shape.minute_stv_ms), reading.test.stv_ms, limits, limits.for_min)


@sign(TEST_S)
def sinusoid(reading: Reading, limits: Limits) -> Seen:
    return reading.test_names(Reason.SINUSOID)


@sign(TEST_S)
def regular_wave(reading: Reading, limits: Limits) -> Seen:
    """Rule 3's measure of a wandering rhythm, with a lower limit: a real sinusoid is rougher than a made-up one."""
    band = replace(FAST[0], min_share=limits.share, min_present_share=limits.heard_share)
    minutes = band.window_minutes + TEST_S // 60
    is_seen = has_rhythm(reciprocal(reading.shape.clean_sample_bpm[-minutes:].ravel()), (band,))
    return reading.resting_on_last(60 * minutes) if is_seen else Sight.ABSENT


@sign(TEST_S)
def slow_sinusoid(reading: Reading, limits: Limits) -> Seen:
    return reading.test_names(Caution.SLOW_SINUSOID)


@sign(SHAPE_S)
def irregular_rhythm(reading: Reading, limits: Limits) -> Seen:
    """An early beat shows as a leap up, and the pause after it as a rate below the one before the leap."""
    bpm = reading.whose.sample_bpm[-60 * limits.within_min * RATE_HZ :]
    if how_many(bpm) < len(bpm) / 3:
        return Sight.CANNOT_TELL
    early_beats = 0
    for leap in (np.flatnonzero((bpm[:-1] > 0) & (bpm[1:] > (1 + limits.leap) * bpm[:-1])) + 1).tolist():
        before_bpm, after_bpm = bpm[leap - 1], bpm[leap + 1 : leap + 1 + PAUSE_WITHIN_SAMPLES]
        # In bigeminy the rate before the leap is itself a pause's.
        limit_bpm = max((1 - limits.pause) * before_bpm, min(0.7 * bpm[leap], 1.03 * before_bpm))
        early_beats += bool(((after_bpm > 0) & (after_bpm < limit_bpm)).any())
    is_seen = early_beats >= (limits.ends_beats if "irregular_rhythm" in reading.present else limits.beats)
    return reading.resting_on_last(60 * limits.within_min) if is_seen else Sight.ABSENT


@sign(TEST_S)
def test_pattern(reading: Reading, limits: Limits) -> Seen:
    bpm = reading.shape.second_bpm[-60 * limits.for_min :]
    heard = bpm > 0
    if heard.sum() < 30 * limits.for_min or np.ptp(bpm[heard]) < limits.swing_bpm:
        return Sight.ABSENT
    if any(finding.level is Level.ALARM for finding in reading.present.values()):
        return Sight.CANNOT_TELL  # a sinusoid repeats itself too, and nothing must talk it away
    values, counts = np.unique(bpm[heard], return_counts=True)
    commonest = np.argsort(counts)[-limits.values :]
    if counts[commonest].sum() >= limits.share * heard.sum() and np.ptp(values[commonest]) >= limits.swing_bpm:
        return Sight.SEEN
    return Sight.of(heard.sum() >= limits.share * 60 * limits.for_min and _repeats_itself(bpm, heard, limits))


def _repeats_itself(bpm: Floats, heard: Bools, limits: Limits) -> bool:
    swing_bpm = (bpm - bpm[heard].mean()) * heard
    lags = slice(len(bpm) - 1, len(bpm) + limits.longest_s)
    products = np.correlate(swing_bpm, swing_bpm, "full")[lags]
    squares = np.correlate(swing_bpm**2, heard * 1.0, "full")
    likeness = ratio(2 * products, squares[lags] + squares[::-1][lags])
    # A slow drift is like itself at every lag; a pattern is unlike itself first.
    was_unlike = np.minimum.accumulate(likeness) < 0
    return bool((likeness * was_unlike)[limits.shortest_s :].max() >= limits.likeness)
