"""The uneven series of beats, from real beats or recovered from the 4 Hz samples (Romano et al. 2.2)."""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, spans
from appliance.trace.samples import RATE_HZ

SAMPLE_S = 1 / RATE_HZ
LOWEST_BPM = 30
DRIFT_S = 0.0005  # a beat, from rounding to 0.25 bpm
REAL_BEAT_TOLERANCE = 0.1  # how far the trace may differ from a real beat's rate before that beat is distrusted


@dataclass(frozen=True)
class BeatSeries:
    times_s: Floats  # of the beat that ends each interval
    intervals_ms: Floats
    follows: Bools  # the interval comes straight after the one before

    @property
    def bpm(self) -> Floats:
        return 60_000 / self.intervals_ms

    def where(self, kept: Bools) -> "BeatSeries":
        follows = self.follows & np.concatenate(([False], kept[:-1]))[: len(kept)]
        return BeatSeries(self.times_s[kept], self.intervals_ms[kept], follows[kept])


def recover_beats(bpm: Floats) -> BeatSeries:
    """A monitor repeats the last interval's rate until the next beat.

    So each change of value says that a beat fell within the last 250 ms. That fixes the phase, and the phase
    says how many equal beats a repeated value stands for.
    """
    times_s: list[float] = []
    intervals_s: list[float] = []
    firsts = []
    for start, end in spans(bpm >= LOWEST_BPM):
        changes = [start, *(start + 1 + np.flatnonzero(np.diff(bpm[start:end]))).tolist()]
        values_s = (60 / bpm[changes]).tolist()
        firsts.append(len(times_s))
        beat_s, doubt_s = (start - 0.5) * SAMPLE_S - values_s[0], SAMPLE_S
        for index, interval_s in enumerate(values_s):
            if index + 1 < len(changes):
                middle_s = (changes[index + 1] - 0.5) * SAMPLE_S - values_s[index + 1]
                count = max(round((middle_s - beat_s) / interval_s), index == 0)
                last_s, doubt_s = _narrowed(beat_s + count * interval_s, doubt_s + count * DRIFT_S, middle_s)
            else:
                count = max(int(((end - 1) * SAMPLE_S - beat_s) / interval_s), 1)
                last_s = beat_s + count * interval_s
            step_s = (last_s - beat_s) / max(count, 1)
            times_s += [beat_s + step_s * (beat + 1) for beat in range(count)]
            intervals_s += [interval_s] * count
            beat_s = last_s
    follows = np.ones(len(times_s), bool)
    follows[firsts] = False
    # A first beat is placed before its run begins, and must not overtake the end of the run before.
    ordered_s = np.maximum.accumulate(np.array(times_s) - 0.01 * np.arange(len(times_s))) + 0.01 * np.arange(
        len(times_s)
    )
    return BeatSeries(ordered_s, 1000 * np.array(intervals_s), follows)


def _narrowed(predicted_s: float, doubt_s: float, middle_s: float) -> tuple[float, float]:
    """What the prediction and the 250 ms about `middle_s` both allow, as its centre and half its width."""
    earliest_s, latest_s = middle_s - SAMPLE_S / 2, middle_s + SAMPLE_S / 2
    low_s, high_s = (
        min(max(edge_s, earliest_s), latest_s) for edge_s in (predicted_s - doubt_s, predicted_s + doubt_s)
    )
    return (low_s + high_s) / 2, (high_s - low_s) / 2


def real_beats(beats_s: Floats, bpm: Floats) -> BeatSeries:
    """The intervals that the trace bears out, so that what it has lost or left out is missing here too."""
    beats_s = np.unique(beats_s)
    intervals_s = np.diff(beats_s)
    near = (np.round(beats_s[1:] * RATE_HZ)[:, None] + np.arange(-3, 3)).clip(0, len(bpm) - 1).astype(int)
    borne_out = (np.abs(bpm[near] * intervals_s[:, None] / 60 - 1) <= REAL_BEAT_TOLERANCE).any(axis=1)
    return BeatSeries(beats_s[1:], 1000 * intervals_s, np.ones(len(intervals_s), bool)).where(borne_out)


def beats_of(bpm: Floats, beats_s: Floats) -> tuple[BeatSeries, bool]:
    """Real beats if they cover nine tenths of the signal, else recovered ones; and which it was."""
    real = real_beats(beats_s, bpm)
    is_real = bool(real.intervals_ms.sum() / 1000 >= 0.9 * np.count_nonzero(bpm) * SAMPLE_S > 0)
    return (real if is_real else recover_beats(bpm)), is_real
