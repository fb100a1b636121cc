"""What a heart's whole beat says of whose it is. An adult's QRS lasts longer, and her T wave comes later."""

import numpy as np

from appliance.arrays import Floats, Indices, window_sums, windows
from appliance.ecg.matched.signals import TINY, Signals

BEFORE_S, AFTER_S = 0.12, 0.5
QRS_REACH_S, FETAL_QRS_S, ADULT_QRS_SHARE = 0.1, 0.036, 0.38
# A fetal P wave is narrow, and at a fetal rate it falls just where an adult's T wave does. A running median drops it.
NARROW_S, HUMP_REACH_S = 0.1, 0.088
T_FROM_S, LATEST_FETAL_T_S, T_UNTIL_S = 0.14, 0.21, 0.38
TALL_T_SHARE = 0.35  # beside a very sharp QRS, this is a sick fetus sooner than an adult
VENTRICULAR_SLOPE_SHARE = 0.35  # a late wave that is this steep beside the QRS is a beat
T_SURENESS, LATE_OVER_EARLY = 3.0, 1.5
SHARPNESS_HZ, LATE_T_SHARES = (19, 25), (0.03, 0.12)  # of the QRS's height


def whole_beats(signals: Signals, places: Indices, end: int) -> Floats:
    """A row for each beat that is whole by `end`, as recorded."""
    before, after = signals.samples(BEFORE_S), signals.samples(AFTER_S)
    rows = [
        signals.wide.between(each - before, each + after) for each in places.tolist() if before <= each < end - after
    ]
    return np.array(rows).reshape(len(rows), before + after)


def looks_adult(beats: Floats, interval: float, sharpness_hz: float, rate_hz: float) -> bool:
    """The sharper the QRS, the larger a late T wave must be to speak against it."""
    centre, reach, narrow, short = (round(each * rate_hz) for each in (BEFORE_S, QRS_REACH_S, FETAL_QRS_S, 0.008))
    usual = np.median(beats - np.median(beats, axis=1, keepdims=True), axis=0)
    height = np.ptp(usual[centre - narrow : centre + narrow + 1])
    around = window_sums(usual, short, short)[centre - reach : centre + reach + 1] / (2 * short + 1)
    beside = np.delete(
        around - np.linspace(around[0], around[-1], len(around)), np.s_[reach - narrow : reach + narrow + 1]
    )
    late, early = _humps(beats, centre, interval, rate_hz)
    has_late_t = late > max(np.interp(sharpness_hz, SHARPNESS_HZ, LATE_T_SHARES) * height, LATE_OVER_EARLY * early)
    has_late_t &= not (sharpness_hz >= SHARPNESS_HZ[1] and late > TALL_T_SHARE * height)
    slopes = np.abs(usual[short:] - usual[:-short])
    later = slopes[centre + round(LATEST_FETAL_T_S * rate_hz) : centre + round(interval) - 2 * reach]
    has_late_t &= later.max(initial=0) < VENTRICULAR_SLOPE_SHARE * slopes[: centre + narrow].max()
    return bool(has_late_t or np.abs(beside).max() > ADULT_QRS_SHARE * height)


def _humps(beats: Floats, centre: int, interval: float, rate_hz: float) -> tuple[float, float]:
    """The height of the largest broad wave that is too late for a fetal T wave, and of the largest that is not."""
    half, reach = round(NARROW_S * rate_hz / 2), round(HUMP_REACH_S * rate_hz)
    broad = np.sort(windows(np.pad(beats, ((0, 0), (half, half)), "edge"), 2 * half + 1))[..., half]
    last = min(round(T_UNTIL_S * rate_hz), round(interval) - reach - half // 2)
    at = centre + np.arange(round(T_FROM_S * rate_hz), last)
    rises, falls = broad[:, at] - broad[:, at - reach], broad[:, at] - broad[:, at + reach]
    rise, fall = rises.mean(axis=0), falls.mean(axis=0)
    error = (rises + falls).std(axis=0) / np.sqrt(len(beats) - 1) + TINY
    heights = np.abs(rise + fall) / 2 * (rise * fall > 0)
    is_late = at - centre > LATEST_FETAL_T_S * rate_hz
    top = int(heights.argmax()) if len(at) else 0
    if not len(at) or not is_late[top] or abs(rise + fall)[top] < T_SURENESS * error[top]:
        return 0.0, 0.0
    return float(heights[top]), float(heights[at - centre < (LATEST_FETAL_T_S - 0.04) * rate_hz].max(initial=0))
