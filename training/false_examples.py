"""Draws examples for the false-signal network: labelled real recordings, varied as the bedside varies them."""

import numpy as np

from appliance.arrays import Bools, Floats, interpolate, ratio, short_gaps, spans, window_sums
from appliance.trace.samples import RATE_HZ, quarter_bpm
from appliance.whose.false_signal_features import features
from training.example import Example
from training.fhrma import Labelled

EXAMPLES_S = (480, 640, 1280, 1920, 1920, 2560)  # the box sees short recordings as well as long ones
BATCH_S = 1600  # shorter examples come in larger batches
ANTENATAL_EMPHASIS = 2.0  # the box's own use, and a small part of the data
OTHER_MONITOR_SHARE = 0.08
LATEST_S, LATEST_EMPHASIS = 60, 2.0  # a call rests on the latest seconds, which have no hindsight


class FalseExamples:
    def __init__(self, recordings: list[Labelled], of_other_monitor: list[Labelled], seed: int) -> None:
        self._recordings = recordings + of_other_monitor
        self._random = np.random.default_rng(seed)
        self._places = [np.flatnonzero((each.fetal | each.false) & (each.fhr_bpm > 0)) for each in self._recordings]
        shares = np.array([len(places) for places in self._places]) ** 0.6
        shares *= [ANTENATAL_EMPHASIS if each.antenatal else 1 for each in self._recordings]
        ours, others = np.split(shares, [len(recordings)])
        shares = np.append(ours / ours.sum(), others / max(others.sum(), 1) * OTHER_MONITOR_SHARE)
        self._shares = shares / shares.sum()
        self._mothers_bpm = [bpm for each in recordings for bpm in doppler_on_mother_bpm(each, least_s=20)]

    def draw_batch(self, count: int) -> list[Example]:
        length_s = int(self._random.choice(EXAMPLES_S))
        return [self._draw(length_s * RATE_HZ) for _ in range(max(count * BATCH_S // length_s, 1))]

    def _draw(self, length: int) -> Example:
        random = self._random
        index = random.choice(len(self._recordings), p=self._shares)
        recording = self._recordings[index]
        start = random.choice(self._places[index]) - (length if random.random() < 0.3 else random.integers(length))
        start = max(min(start, len(recording.samples) - length), 0) + random.integers(RATE_HZ)
        part = slice(start, start + length)
        fhr_bpm = recording.samples["fhr_bpm"][part, 0].astype(float)
        mhr_bpm = recording.samples["mhr_bpm"][part].astype(float)
        false = recording.false[part].copy()
        known = false | recording.fetal[part]

        if false.sum() < 0.1 * known.sum():
            kind = random.random()
            if kind < 0.3:
                self._make_ill(fhr_bpm, mhr_bpm, false, known)
            elif kind < 0.55:
                self._bring_together(fhr_bpm, mhr_bpm, false, known)
        if random.random() < 0.25:
            self._insert_false_signal(fhr_bpm, mhr_bpm, false, known)
        # Without her channel, a trace that is nearly all hers could be told only by its texture, which misleads.
        if random.random() < 0.25 and (false & (fhr_bpm > 0)).sum() < 0.6 * (fhr_bpm > 0).sum():
            mhr_bpm[:] = 0
        elif random.random() < 0.3:
            mhr_bpm[self._stretch(len(mhr_bpm))] = 0
        if random.random() < 0.1:  # as a pulse that is sent only every few seconds
            every = int(random.integers(2, 10)) * RATE_HZ
            mhr_bpm = mhr_bpm[::every].repeat(every)[: len(mhr_bpm)].round()
        if random.random() < 0.15:
            fhr_bpm[self._stretch(len(fhr_bpm))] = 0
        scale = random.uniform(0.9, 1.1)
        fhr_bpm, mhr_bpm = quarter_bpm(fhr_bpm * scale), quarter_bpm(mhr_bpm * scale)
        if random.random() < 0.1:
            fhr_bpm = self._as_another_monitor_sends(fhr_bpm)
        weights = known * (fhr_bpm > 0) * 1.0
        weights[-LATEST_S * RATE_HZ :] *= LATEST_EMPHASIS
        padding = (length - len(fhr_bpm), 0)
        inputs = features(np.pad(fhr_bpm, padding), np.pad(mhr_bpm, padding))
        return inputs, np.pad(false, padding).reshape(-1, RATE_HZ), np.pad(weights, padding).reshape(-1, RATE_HZ)

    def _as_another_monitor_sends(self, bpm: Floats) -> Floats:
        """Averaged over up to 3 s, but not across a jump, then held and rounded."""
        reach, held = int(self._random.integers(7)), int(self._random.choice((1, 2, RATE_HZ, RATE_HZ)))
        smooth_bpm = ratio(window_sums(bpm, reach, reach), window_sums(bpm > 0, reach, reach))
        sent_bpm = np.where(np.abs(smooth_bpm - bpm) < 5, smooth_bpm, bpm)
        held_bpm = sent_bpm[::held].repeat(held)[: len(bpm)]
        sent_bpm = np.where(np.abs(held_bpm - bpm) < 15, held_bpm, sent_bpm)
        return sent_bpm.round() if self._random.random() < 0.7 else quarter_bpm(sent_bpm)

    def _stretch(self, count: int) -> slice:
        start = int(self._random.integers(count))
        return slice(start, start + round(RATE_HZ * np.exp(self._random.uniform(np.log(5), np.log(400)))))

    def _make_ill(self, fhr_bpm: Floats, mhr_bpm: Floats, false: Bools, known: Bools) -> None:
        """A heart that slides low, or swings wildly, is still the fetus: the data has too few to teach that."""
        random, fetal = self._random, (fhr_bpm > 0) & ~false
        level_bpm = ratio(window_sums(fhr_bpm * fetal, 20, 20), window_sums(fetal, 20, 20))
        seconds = np.arange(len(fhr_bpm)) / RATE_HZ - random.uniform(-600, len(fhr_bpm) / RATE_HZ)
        within_s = np.minimum(seconds, random.uniform(120, 2400) - seconds)
        depth = np.clip(within_s / random.uniform(15, 120), 0, 1)
        swing_bpm = np.clip(fhr_bpm - level_bpm, -12, 12) * random.uniform(-0.5, 2.5)
        fhr_bpm[fetal] = np.maximum(fhr_bpm + depth * (swing_bpm - random.uniform(0, 0.4) * level_bpm), 50)[fetal]
        known &= ~false | (depth == 0)
        if random.random() < 0.6:
            mhr_bpm[:] = 0

    def _bring_together(self, fhr_bpm: Floats, mhr_bpm: Floats, false: Bools, known: Bools) -> None:
        """A fetus at its mother's rate, at twice it, or merely at a low one, is still the fetus."""
        random, fetal, maternal = self._random, (fhr_bpm > 0) & ~false, mhr_bpm > 0
        if not fetal.any():
            return
        level_bpm = random.uniform(110, 150)
        fhr_bpm[fetal] = np.maximum(fhr_bpm[fetal] + level_bpm - np.median(fhr_bpm[fetal]), 50)
        fhr_bpm[false], known[false] = 0, False
        if maternal.any():
            mother_bpm = random.choice([level_bpm - random.uniform(0, 20), level_bpm / 2 + random.uniform(-3, 8)])
            mhr_bpm[maternal] *= mother_bpm / np.median(mhr_bpm[maternal])

    def _insert_false_signal(self, fhr_bpm: Floats, mhr_bpm: Floats, false: Bools, known: Bools) -> None:
        part = self._stretch(len(fhr_bpm))
        if self._random.random() < 0.3:
            wrong_bpm = fhr_bpm[part] * np.where(fhr_bpm[part] < 115, 2, 0.5) * (known & ~false)[part]
        elif (mhr_bpm[part] > 0).mean() > 0.5:
            mother_bpm = np.roll(interpolate(mhr_bpm, mhr_bpm > 0), -self._random.integers(40))[part]
            # A Doppler follows her beat by beat, and so shows more fine variation than her own sensor.
            held = int(self._random.integers(1, 5))
            noise_bpm = self._random.normal(0, self._random.uniform(0, 1.2), len(mother_bpm)).repeat(held)
            wrong_bpm = mother_bpm + noise_bpm[: len(mother_bpm)]
            wrong_bpm *= 2 if mother_bpm.mean() < 110 and self._random.random() < 0.35 else 1
        else:
            real_bpm = self._mothers_bpm[self._random.integers(len(self._mothers_bpm))]
            if mhr_bpm[part].any() or np.median(real_bpm[real_bpm > 0]) > 115:
                return
            wrong_bpm = real_bpm[: len(fhr_bpm[part])]
            part = slice(part.start, part.start + len(wrong_bpm))
        fhr_bpm[part], false[part], known[part] = wrong_bpm, True, True


def doppler_on_mother_bpm(recording: Labelled, least_s: int) -> list[Floats]:
    """The stretches that the experts labelled false, and that lie near her own channel's rate."""
    bpm, mother_bpm = recording.fhr_bpm * recording.false, recording.mhr_bpm
    stretches = []
    for start, end in spans(recording.false | short_gaps(recording.false, 5 * RATE_HZ)):
        both = (bpm[start:end] > 0) & (mother_bpm[start:end] > 0)
        if both.sum() >= least_s * RATE_HZ / 2 and np.median(np.abs(bpm - mother_bpm)[start:end][both]) < 8:
            stretches += [bpm[start:end]] * (end - start >= least_s * RATE_HZ)
    return stretches
