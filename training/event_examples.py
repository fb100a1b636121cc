"""Draws examples for the events network: marked recordings, varied, and with dips made up in them."""

import numpy as np

from appliance.arrays import Bools, Floats
from appliance.dawes_redman import wolf
from appliance.dawes_redman.events import Event
from appliance.trace.samples import EPOCH_S, RATE_HZ, by_second
from appliance.watch.event_features import STEP_S, features
from appliance.watch.spikes import without_spikes
from training.example import Example
from training.fhrma import Labelled
from training.morpho import Marked, Marking

EXAMPLES_S = (600, 1200, 1800, 2400, 2400)
ANTENATAL_SHARE = 0.3
EXPERTS_PEAK_BPM = 15


def antenatal_as_marked(recordings: list[Labelled]) -> list[Marked]:
    """The experts marked only labour, where a lively fetus is rare. These carry the published method's events."""

    def markings(events: tuple[Event, ...]) -> list[Marking]:
        return [
            Marking(each.start * EPOCH_S, each.end * EPOCH_S) for each in events if each.peak_bpm > EXPERTS_PEAK_BPM
        ]

    marked = []
    for recording in (each for each in recordings if each.antenatal):
        samples = recording.samples.copy()
        samples["fhr_bpm"][recording.false] = 0
        if fit := wolf.fit(wolf.clean_samples(samples["fhr_bpm"][:, 0].astype(float))):
            marked.append(
                Marked(recording.name, samples, markings(fit.decelerations), markings(fit.accelerations), False)
            )
    return marked


def _by_seconds(recording: Marked) -> Floats:
    """Four rows: the rate, toco, and whether each second lies in a dip, and in a rise."""
    samples = recording.samples[: len(recording.samples) // RATE_HZ * RATE_HZ]
    rows = np.zeros((4, len(samples) // RATE_HZ))
    rows[:2] = without_spikes(by_second(samples["fhr_bpm"][:, 0].astype(float))), samples["toco"][::RATE_HZ]
    for row, markings in ((2, recording.decelerations), (3, recording.accelerations)):
        for marking in markings:
            rows[row, round(marking.start_s) : round(marking.end_s)] = 1
    return rows


class EventExamples:
    def __init__(self, recordings: list[Marked], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._in_labour = [_by_seconds(each) for each in recordings if each.by_experts]
        self._antenatal = [_by_seconds(each) for each in recordings if not each.by_experts]

    def draw_batch(self, count: int) -> list[Example]:
        length = int(self._random.choice(EXAMPLES_S))
        return [self._draw(length) for _ in range(count)]

    def _draw(self, length: int) -> Example:
        random = self._random
        antenatal = random.random() < ANTENATAL_SHARE
        group = self._antenatal if antenatal else self._in_labour
        rows = group[random.integers(len(group))]
        places = (np.arange(length) * random.uniform(0.85, 1.15)).astype(int)
        places += random.integers(max(rows.shape[1] - places[-1], 1))
        bpm, toco, dip, rise = rows.take(places, axis=1, mode="clip") * (places < rows.shape[1])
        heard = bpm > 0
        if heard.sum() < length / 4:
            return self._draw(length)

        middle_bpm = np.median(bpm[heard])
        drift_bpm = np.linspace(0, random.normal(0, 6), length)
        bpm = middle_bpm + random.normal(0, 5) + drift_bpm + (bpm - middle_bpm) * random.uniform(0.9, 1.12)
        toco *= random.uniform(0.6, 1.5) * (random.random() > 0.08)
        if antenatal and random.random() < 0.25:
            self._add_rises(bpm, dip, rise)
        if random.random() < (0.35 if antenatal else 0.1):
            self._add_dips(bpm, toco, dip, rise)
        for _ in range(random.poisson(2)):
            start = random.integers(length)
            heard[start : start + round(np.exp(random.uniform(1, 4.5)))] = False
        truth: Bools = np.stack((dip, rise), axis=1)[STEP_S // 2 :: STEP_S] > 0
        known = heard[STEP_S // 2 :: STEP_S, None].repeat(2, axis=1)
        return features(np.maximum(bpm, 45) * heard, toco), truth, known

    def _add_rises(self, bpm: Floats, dip: Floats, rise: Floats) -> None:
        """A lively fetus can stay up for most of the time, and come down to rest only briefly."""
        random, seconds = self._random, np.arange(len(bpm))
        resting = (bpm > 60) & (rise == 0)
        level_bpm = np.median(bpm[resting]) if resting.any() else 140
        bpm += np.clip(level_bpm, 122, 142) - level_bpm
        level_bpm = np.clip(level_bpm, 122, 142)
        height_bpm, usual_s = random.uniform(22, 45), random.uniform(50, 220)
        start_s = random.uniform(-0.3, 0.6) * len(bpm)
        while start_s < len(bpm):
            half_s = usual_s * random.uniform(0.2, 0.9)
            up = np.clip((half_s - np.abs(seconds - start_s - half_s)) / random.uniform(8, 30), 0, 1) * (dip == 0)
            bpm += up * (height_bpm * random.uniform(0.8, 1.15) - 0.6 * (bpm - level_bpm))
            rise[up > 0.1] = 1
            start_s += 2 * half_s + np.exp(random.uniform(1.5, 5))

    def _add_dips(self, bpm: Floats, toco: Floats, dip: Floats, rise: Floats) -> None:
        """Repeated dips, or one prolonged fall, on a trace of any liveliness."""
        random, seconds = self._random, np.arange(len(bpm))
        prolonged = random.random() < 0.5
        lasts_s = random.uniform(120, 540) if prolonged else random.uniform(35, 110)
        every_s = len(bpm) if prolonged else lasts_s + random.uniform(60, 300)
        depth_bpm, contracts = random.uniform(30, 80), random.random() < 0.5
        for middle_s in np.arange(random.uniform(0.15, 1.05) * len(bpm), len(bpm) + lasts_s, every_s):
            half_s = lasts_s / 2 * random.uniform(0.8, 1.2)
            slope_s = min(random.choice([random.uniform(10, 60), half_s]), half_s)
            depth = np.clip((half_s - np.abs(seconds - middle_s)) / slope_s, 0, 1)
            depth = (1 - np.cos(np.pi * depth)) / 2
            resting = (bpm > 60) & (rise == 0) & (np.abs(seconds - middle_s) < half_s + 300)
            level_bpm = np.median(bpm[resting]) if resting.any() else 140
            bpm -= depth * (depth_bpm * random.uniform(0.8, 1.2) + 0.7 * (bpm - level_bpm))
            dip[(depth > 0.05) & (bpm < level_bpm)] = 1
            rise[dip > 0] = 0
            toco += contracts * 40 * np.exp(-np.minimum(((seconds - middle_s + 20) / 30) ** 2, 50))
