"""All the research measures of one fetus's trace. Times count from the trace's first sample."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from appliance.arrays import Floats, window_sums
from appliance.indices import events, lines, spectra, symbols, wrobel
from appliance.indices.beat_series import beats_of
from appliance.indices.preprocessing import Prepared, prepare
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE

STV_WINDOW_S = 30


@dataclass(frozen=True)
class Curves:
    """What the figures draw, at 4 Hz, with NaN for what is unknown."""

    bpm: Floats
    baseline_bpm: Floats
    floatingline_bpm: Floats
    toco: Floats
    tone: Floats
    stv_bpm: Floats
    stft: Floats | None
    lomb: Floats | None


@dataclass(frozen=True)
class Extended:
    values: dict[str, Any]
    curves: Curves


def measure_extended(bpm: Floats, toco: Floats, beats_s: Floats, smoothing_s: float | None = None) -> Extended:
    """Under a minute of trace gives the same keys, with nothing measured."""
    if len(bpm) < SAMPLES_PER_MINUTE:
        bpm, toco = np.zeros((2, max(len(bpm), RATE_HZ)))
    beats, is_real = beats_of(bpm, beats_s)
    romano, curves = _romano(prepare(beats, bpm), toco, smoothing_s or lines.BASELINE_SMOOTHING_S)
    values = {
        "wrobel": _wrobel_values(wrobel.as_published(bpm, beats if is_real else None)),
        "wrobel_unbroken": _wrobel_values(wrobel.from_unbroken_runs(bpm, beats)),
        "romano": romano,
        "beats": "real" if is_real else "recovered",
    }
    return Extended(_rounded(values), curves)


def _romano(prepared: Prepared, toco: Floats, smoothing_s: float) -> tuple[dict[str, Any], Curves]:
    bpm, beats, measured, usable = prepared.bpm, prepared.beats, prepared.measured, prepared.usable
    baseline_bpm, tone = lines.baseline_bpm(bpm, smoothing_s), lines.basal_tone(toco)
    accelerations = events.find_accelerations(bpm, baseline_bpm, measured)
    decelerations = events.find_decelerations(bpm, baseline_bpm, measured)
    in_event = np.zeros(len(bpm), bool)
    for event in accelerations + decelerations:
        in_event[round(event.start_s * RATE_HZ) : round(event.end_s * RATE_HZ)] = True
    floating_bpm = lines.floatingline_bpm(bpm, in_event)

    at_beats_bpm = beats.bpm - np.interp(beats.times_s * RATE_HZ, np.arange(len(bpm)), floating_bpm)
    stv_bpm = _sliding_deviation(beats.times_s, at_beats_bpm, len(bpm))
    half = STV_WINDOW_S * RATE_HZ // 2
    stv_bpm[window_sums(usable, half, half - 1) < 2 * half] = np.nan
    stft = spectra.stft_spectrum(bpm - floating_bpm, usable)
    lomb = spectra.lomb_spectrum(beats.times_s, at_beats_bpm, usable)
    shares = symbols.word_class_shares(beats)
    values = {
        "accelerations": [asdict(event) for event in accelerations],
        "decelerations": [asdict(event) for event in decelerations],
        "contractions": [asdict(event) for event in events.find_contractions(toco, tone)],
        "stv_bpm": _mean(stv_bpm[~np.isnan(stv_bpm)]),
        "variability_index": symbols.variability_index(shares) if shares else None,
        "word_classes": shares or dict.fromkeys(symbols.WORD_CLASSES),
        "stft": spectra.band_powers(stft),
        "lomb": spectra.band_powers(lomb),
        "mean_bpm": _mean(bpm[measured]),
        "baseline_mean_bpm": _mean(baseline_bpm[usable]),
        "basal_tone_mean": _mean(tone) if toco.any() else None,
        "outliers_percent": prepared.outliers_percent,
        "interpolated_percent": 100 * float((usable & ~measured).mean()),
        "signal_loss_percent": 100 * float((~usable).mean()),
    }
    shown = np.where(usable, 1, np.nan)
    return values, Curves(bpm * shown, baseline_bpm * shown, floating_bpm * shown, toco, tone, stv_bpm, stft, lomb)


def _sliding_deviation(times_s: Floats, values: Floats, count: int) -> Floats:
    middles_s = np.arange(count) / RATE_HZ
    first, last = np.searchsorted(times_s, (middles_s - STV_WINDOW_S / 2, middles_s + STV_WINDOW_S / 2))
    sums, squares = (np.concatenate(([0], np.cumsum(each))) for each in (values, values**2))
    counts = np.where(last - first > 1, last - first, np.nan)
    variance = (squares[last] - squares[first] - (sums[last] - sums[first]) ** 2 / counts) / (counts - 1)
    return np.asarray(np.sqrt(variance.clip(0)), float)


def _wrobel_values(minutes: list[wrobel.Minute]) -> dict[str, Any]:
    used = [each.loss for each in minutes if each.indices]
    return {
        **wrobel.averaged(minutes),
        "signal_loss_percent": _mean(100 * np.array(used)),
        "minutes_used": len(used),
        "minutes_left_out": len(minutes) - len(used),
        "minutes": [
            {
                "minute": each.minute,
                "signal_loss_percent": 100 * each.loss,
                **(each.indices or dict.fromkeys(wrobel.NAMES)),
            }
            for each in minutes
        ],
    }


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return round(value, 4) if isinstance(value, float) else value
