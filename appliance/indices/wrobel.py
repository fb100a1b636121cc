"""The nine variability indices of Wrobel et al. (Table 1), by the minute and averaged.

Two misprints are mended: STV takes absolute differences, and Yeh's factor is 1000.
"""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Floats, interpolate
from appliance.indices.beat_series import BeatSeries, recover_beats
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE

NAMES = ("stv_ms", "sti", "stv_yeh", "stv_sd_ms", "stv_fd", "ltv_ms", "lti", "ltv_sd_ms", "ltv_fd")
# The paper advises a limit without giving one. Its own figures put the bias of STV near a fifth at the first.
MAX_LOSS, MAX_UNBROKEN_LOSS = 0.3, 0.8
MIN_PAIRS = 10
CRITICAL_LAG = 3 * RATE_HZ
LONGEST_LAG = 10 * RATE_HZ  # ours: the paper does not end the long region

Indices = dict[str, float | None]


@dataclass(frozen=True)
class Minute:
    minute: int
    loss: float
    indices: Indices | None  # None if it is left out


def as_published(bpm: Floats, real: BeatSeries | None = None, max_loss: float = MAX_LOSS) -> list[Minute]:
    """Gaps are bridged with straight lines first, as in the paper. `real` serves for minutes without any."""
    bridged_bpm = interpolate(bpm, bpm > 0)
    minutes = _by_minute(recover_beats(bridged_bpm), bridged_bpm, bpm, max_loss)
    if real is None:
        return minutes
    exact = _by_minute(real, bridged_bpm, bpm, max_loss)
    return [better if better.indices and not each.loss else each for each, better in zip(minutes, exact, strict=True)]


def from_unbroken_runs(bpm: Floats, beats: BeatSeries) -> list[Minute]:
    """Ours: nothing is interpolated, and no difference is taken across a gap."""
    return _by_minute(beats, np.where(bpm > 0, bpm, np.nan), bpm, MAX_UNBROKEN_LOSS)


def averaged(minutes: list[Minute]) -> Indices:
    columns = {name: [each.indices[name] for each in minutes if each.indices] for name in NAMES}
    known = {name: [value for value in values if value is not None] for name, values in columns.items()}
    return {name: float(np.mean(values)) if values else None for name, values in known.items()}


def beat_indices(beats: BeatSeries) -> Indices | None:
    intervals_ms, paired = beats.intervals_ms, beats.follows[1:]
    if paired.sum() < MIN_PAIRS:
        return None
    before, after = intervals_ms[:-1][paired], intervals_ms[1:][paired]
    steps_ms = after - before
    return {
        "stv_ms": float(np.abs(steps_ms).sum() / (len(steps_ms) + 1)),
        "sti": 1000 * _interquartile_range(np.arctan(after / before)),
        "stv_yeh": float(np.std(1000 * steps_ms / (before + after), ddof=1)),
        "stv_sd_ms": float(np.sqrt(np.mean(steps_ms**2))),
        "ltv_ms": float(np.ptp(intervals_ms)),
        "lti": _interquartile_range(np.hypot(before, after)),
        "ltv_sd_ms": float(intervals_ms.std()),
    }


def fractal_dimensions(bpm: Floats) -> Indices:
    """Higuchi's, apart for lags up to 3 s and from there. NaN is a missing sample."""
    lags = np.arange(1, LONGEST_LAG + 1)
    steps = np.abs(np.append(bpm, np.full(LONGEST_LAG, np.nan))[lags[:, None] + np.arange(len(bpm))] - bpm)
    lengths = np.nansum(steps, axis=1) / np.maximum((~np.isnan(steps)).sum(axis=1), 1) / lags**2

    def dimension(region: slice) -> float | None:
        if not lengths[region].all():
            return None
        return float(-np.polyfit(np.log(lags[region]), np.log(lengths[region]), 1)[0])

    return {"stv_fd": dimension(slice(CRITICAL_LAG)), "ltv_fd": dimension(slice(CRITICAL_LAG - 1, None))}


def _by_minute(beats: BeatSeries, even_bpm: Floats, received_bpm: Floats, max_loss: float) -> list[Minute]:
    minutes = []
    for minute in range(len(received_bpm) // SAMPLES_PER_MINUTE):
        samples = slice(minute * SAMPLES_PER_MINUTE, (minute + 1) * SAMPLES_PER_MINUTE)
        loss = float((received_bpm[samples] == 0).mean())
        part = slice(*np.searchsorted(beats.times_s, (minute * 60, minute * 60 + 60)))
        series = BeatSeries(beats.times_s[part], beats.intervals_ms[part], beats.follows[part])
        indices = beat_indices(series) if loss <= max_loss else None
        minutes.append(Minute(minute, loss, indices and indices | fractal_dimensions(even_bpm[samples])))
    return minutes


def _interquartile_range(values: Floats) -> float:
    lower, upper = np.percentile(values, (25, 75))
    return float(upper - lower)
