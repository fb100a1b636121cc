"""How likely a candidate is to be a beat, by its size and by its timing. All weights are log odds."""

from math import exp, log, log1p

from appliance.ecg.search.paths import MISSED_BEAT_COST, MOST_MISSED, SPREAD_GROWTH

SIZE_SPREAD = 0.3  # how much smaller than usual a beat may be
NOISE_TAIL = 5.0  # degrees of freedom: muscle noise has heavy tails
OTHER_WAVES = 0.1  # of a beat's size: P and T waves are there even when noise is not
PRIOR_COST = 1.7  # most candidates are noise
TIMING_TAIL = 2.0  # degrees of freedom: a heart is mostly punctual, and sometimes far from it


def size_odds(size: float, noise: float) -> float:
    """As a beat (normal, and none is too large) against as noise (Student's t). Both are shares of the usual beat."""
    as_beat, as_noise = noise**2 + SIZE_SPREAD**2, noise**2 + OTHER_WAVES**2
    too_large_for_noise = (NOISE_TAIL + 1) / 2 * log1p(size**2 / (NOISE_TAIL * as_noise))
    too_small_for_beat = min(size - 1, 0) ** 2 / (2 * as_beat)
    return too_large_for_noise - too_small_for_beat + log(as_noise / as_beat) / 2 - PRIOR_COST


def timing_odds(intervals: float, spread: float, bonus: float, cost: float) -> float:
    """`intervals` have passed since the last beat. A beat on time gains `bonus`, and an early one pays `cost`."""
    if intervals > MOST_MISSED + 1 / 2:
        return 0.0
    beats = max(round(intervals), 1)
    error = (intervals - beats) / (spread * beats**SPREAD_GROWTH)
    on_time = exp(bonus - MISSED_BEAT_COST * (beats - 1)) * (1 + error**2 / TIMING_TAIL) ** (-(TIMING_TAIL + 1) / 2)
    return log(on_time + exp(-cost if intervals < 1 else -cost / 2))  # once a beat is overdue, less is a surprise
