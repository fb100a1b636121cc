"""Too little variation, and variation that no healthy heart makes."""

import numpy as np

from appliance.arrays import Bools, Floats, how_many, ratio
from appliance.dawes_redman import criteria, wolf
from appliance.dawes_redman.terms import Caution, Reason
from appliance.dawes_redman.variation import mean_of_counted
from appliance.findings.table import Level
from appliance.trace.samples import RATE_HZ
from appliance.watch.reading import Reading
from appliance.watch.signs.register import SHAPE_S, TEST_S, sign
from appliance.watch.tracker import Seen

FLAT_MINUTES, FLAT_COUNTED_MINUTES = 20, 5
EARLY_BEAT_RATIO, PAUSE_RATIO, PAUSE_WITHIN_SAMPLES = 1.2, 0.92, 4
IRREGULAR_WITHIN_S, EARLY_BEATS = 180, 10
PATTERN_MINUTES, PATTERN_SWING_BPM = 8, 8
PATTERN_VALUES, PATTERN_SHARE = 4, 0.9
PATTERN_PERIODS_S, PATTERN_LIKENESS = (32, 240), 0.97


def _lowest_stv_ms(reading: Reading, own_ms: float | None, tests_ms: float | None) -> float | None:
    """The test's STV may be lifted by spikes, and the watch's by a turn that it has not taken for a dip."""
    figures_ms = (tests_ms,) if reading.options.as_published else (own_ms, tests_ms)
    return min((each for each in figures_ms if each is not None), default=None)


@sign(TEST_S)
def stv_not_yet(reading: Reading) -> Seen:
    stv_ms = wolf.mean_stv_ms(reading.shape.minute_stv_ms)
    return bool(reading.test and stv_ms is not None and stv_ms <= criteria.MIN_STV_MS)


@sign(TEST_S)
def recent_flat(reading: Reading) -> Seen:
    minutes_ms = reading.shape.minute_stv_ms[-FLAT_MINUTES:]
    if len(minutes_ms) < FLAT_MINUTES or not reading.test or np.isfinite(minutes_ms).sum() < FLAT_COUNTED_MINUTES:
        return None
    stv_ms = _lowest_stv_ms(reading, mean_of_counted(minutes_ms), reading.test.recent_stv_ms)
    return stv_ms is not None and stv_ms <= criteria.MIN_STV_MS


@sign(TEST_S)
def low_stv(reading: Reading) -> Seen:
    if not reading.test or reading.test.minute < criteria.TEST_MINUTES:
        return None
    stv_ms = _lowest_stv_ms(reading, wolf.mean_stv_ms(reading.shape.minute_stv_ms), reading.test.stv_ms)
    return None if stv_ms is None else stv_ms <= criteria.MIN_STV_MS


@sign(TEST_S)
def sinusoid(reading: Reading) -> Seen:
    return reading.test_names(Reason.SINUSOID)


@sign(TEST_S)
def slow_sinusoid(reading: Reading) -> Seen:
    return reading.test_names(Caution.SLOW_SINUSOID)


@sign(SHAPE_S)
def irregular_rhythm(reading: Reading) -> Seen:
    """An early beat shows as a leap up, and the pause after it as a rate below the one before the leap."""
    bpm = reading.sample_bpm[-IRREGULAR_WITHIN_S * RATE_HZ :]
    if how_many(bpm) < len(bpm) / 3:
        return None
    early_beats = 0
    for leap in (np.flatnonzero((bpm[:-1] > 0) & (bpm[1:] > EARLY_BEAT_RATIO * bpm[:-1])) + 1).tolist():
        before_bpm, after_bpm = bpm[leap - 1], bpm[leap + 1 : leap + 1 + PAUSE_WITHIN_SAMPLES]
        # In bigeminy the rate before the leap is itself a pause's.
        limit_bpm = max(PAUSE_RATIO * before_bpm, min(0.7 * bpm[leap], 1.03 * before_bpm))
        early_beats += bool(((after_bpm > 0) & (after_bpm < limit_bpm)).any())
    return early_beats >= (EARLY_BEATS / 3 if "irregular_rhythm" in reading.present else EARLY_BEATS)


@sign(TEST_S)
def test_pattern(reading: Reading) -> Seen:
    bpm = reading.shape.second_bpm[-PATTERN_MINUTES * 60 :]
    heard = bpm > 0
    if heard.sum() < PATTERN_MINUTES * 30 or np.ptp(bpm[heard]) < PATTERN_SWING_BPM:
        return False
    if any(finding.level is Level.ALARM for finding in reading.present.values()):
        return None  # a sinusoid repeats itself too, and nothing must talk it away
    values, counts = np.unique(bpm[heard], return_counts=True)
    commonest = np.argsort(counts)[-PATTERN_VALUES:]
    keeps_to_few = counts[commonest].sum() >= PATTERN_SHARE * heard.sum()
    if keeps_to_few and np.ptp(values[commonest]) >= PATTERN_SWING_BPM:
        return True
    return heard.sum() >= PATTERN_SHARE * PATTERN_MINUTES * 60 and _repeats_itself(bpm, heard)


def _repeats_itself(bpm: Floats, heard: Bools) -> bool:
    swing_bpm = (bpm - bpm[heard].mean()) * heard
    lags = slice(len(bpm) - 1, len(bpm) + PATTERN_PERIODS_S[1])
    products = np.correlate(swing_bpm, swing_bpm, "full")[lags]
    squares = np.correlate(swing_bpm**2, heard * 1.0, "full")
    likeness = ratio(2 * products, squares[lags] + squares[::-1][lags])
    # A slow drift is like itself at every lag; a pattern is unlike itself first.
    was_unlike = np.minimum.accumulate(likeness) < 0
    return bool((likeness * was_unlike)[PATTERN_PERIODS_S[0] :].max() >= PATTERN_LIKENESS)
