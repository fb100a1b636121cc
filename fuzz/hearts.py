"""Made-up ECGs of every kind that a detector may meet, and the check that their pieces do not matter."""

from itertools import pairwise

import numpy as np

from appliance.arrays import Floats
from appliance.ecg.beats import Beat
from appliance.ecg.detectors import make_detector

SECONDS = 36
# Intervals that repeat, as shares of the usual one, and the widths of the beats that end them.
RHYTHMS = (((1,), (1,)), ((0.7, 1.3), (1, 1)), ((0.75, 1.25), (-2, 1)), ((1, 0.7, 1.3), (1, -2, 1)), ((1, 1, 4), (1,)))


def _heart(random: np.random.Generator, times_s: Floats, bpm: float, width_s: float) -> Floats:
    shares, widths = RHYTHMS[random.integers(len(RHYTHMS))]
    count = round(SECONDS * bpm / 60)
    beats_s = np.cumsum(60 / bpm * np.resize(shares, count) * random.normal(1, random.choice([0.005, 0.1]), count))
    fades_s, fading = random.uniform(0, 2 * SECONDS), np.resize(random.choice([0, 0.3, 1, 3], 2), count)
    lead = np.zeros(len(times_s))
    for beat_s, width, later in zip(beats_s, np.resize(widths, count), fading, strict=True):
        near = slice(*np.searchsorted(times_s, (beat_s - 0.2, beat_s + 0.5)))
        since = (times_s[near] - beat_s) / (width_s * abs(width))
        waves = ((0, 1, 1), (3, 1.1, -0.5), (30, 6, 0.1))  # R, S and T: where, how wide and how high
        shape = sum(high * np.exp(-np.minimum(((since - at) / wide) ** 2 / 2, 50)) for at, wide, high in waves)
        lead[near] += np.sign(width) * (later if beat_s > fades_s else 1) * shape
    return lead * (times_s < random.uniform(5, 2 * SECONDS))


def draw(random: np.random.Generator, rate_hz: int, leads: int) -> Floats:
    """A fetus and perhaps a mother, who may fade or stop; with noise, hum, gaps and flat stretches."""
    times_s = np.arange(SECONDS * rate_hz) / rate_hz
    fetus = _heart(random, times_s, random.uniform(40, 300), random.uniform(0.0035, 0.006))
    mother = random.choice([0, 0.4, 1, 5]) * _heart(
        random, times_s, random.uniform(50, 140), random.uniform(0.007, 0.012)
    )
    rows = np.outer(fetus, random.normal(1, 0.5, leads)) + np.outer(mother, random.normal(1, 0.5, leads))
    bursts = 1 + random.choice([0, 10]) * (np.sin(times_s * random.uniform(0.2, 2)) > 0.8)
    rows += random.normal(0, random.choice([0.003, 0.02, 0.1]), rows.shape) * bursts[:, None]
    rows += random.choice([0, 2]) * np.sin(2 * np.pi * 50 * times_s)[:, None]
    for _ in range(random.integers(3)):
        start = random.integers(len(rows))
        rows[start : start + int(rate_hz * random.exponential(2))] = random.choice([np.nan, 0])
    return np.asarray(100 * rows, float)


def same_in_any_pieces(seed: int) -> None:
    random = np.random.default_rng(seed)
    rate_hz = int(random.choice([125, 250, 360, 500, 1000]))
    adult, abdominal = ((False, 0), (False, 0), (False, 0), (True, 0), (False, 1), (False, 3))[random.integers(6)]
    rows = draw(random, rate_hz, max(abdominal, 1))

    def beats(cuts: list[int]) -> tuple[list[Beat], list[Beat]]:
        detector, fetal = make_detector("matched", rate_hz, adult=adult, abdominal_leads=abdominal), []
        for start, end in pairwise([0, *cuts, len(rows)]):
            settled_s, found = detector.settled_s, detector.feed(rows[start:end])
            assert all(beat.seconds >= settled_s for beat in found), seed
            fetal += found
        return fetal + detector.finish(), detector.maternal_beats()

    cuts = np.sort(random.integers(0, len(rows), random.choice([3, 40, 300]))).tolist()
    for in_pieces, whole in zip(beats(cuts), beats([]), strict=True):
        assert len(in_pieces) == len(whole) and np.allclose(in_pieces, whole, rtol=0, atol=2e-5), seed
        assert (np.diff([beat.seconds for beat in whole]) > 0).all(), seed
