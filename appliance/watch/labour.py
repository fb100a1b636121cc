"""Signs of labour, in which the criteria are not validated. The figures for a contraction are ours."""

import numpy as np

from appliance.arrays import runs, window_sums
from appliance.trace.samples import RATE_HZ, Flag, Samples, Source, has_flag

SMOOTHING_S = 7  # on each side
TONE_PERCENTILE = 15
RISE_UNITS, PEAK_UNITS = 12, 25
DURATION_S = (35, 180)
CONTRACTIONS, WITHIN_S = 3, 600


def suggests_labour(samples: Samples) -> bool:
    scalp = (samples["source"] >= int(Source.MONITOR_SCALP)) & (samples["fhr_bpm"] > 0)
    return bool(scalp.any() or has_flag(samples, Flag.INTRAUTERINE).any() or _contracts(samples))


def _contracts(samples: Samples) -> bool:
    toco = window_sums(samples["toco"][::RATE_HZ].astype(float), SMOOTHING_S, SMOOTHING_S) / (2 * SMOOTHING_S + 1)
    rise = toco - np.percentile(toco, TONE_PERCENTILE)
    starts_s, ends_s = runs(rise > RISE_UNITS)
    onsets_s = [
        start
        for start, end in zip(starts_s, ends_s, strict=True)
        if DURATION_S[0] <= end - start <= DURATION_S[1] and rise[start:end].max() >= PEAK_UNITS
    ]
    return any(last - first < WITHIN_S for first, last in zip(onsets_s, onsets_s[CONTRACTIONS - 1 :], strict=False))
