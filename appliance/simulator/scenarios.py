"""Named synthetic patients, for the demo, `simulate` and the tests."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from appliance.arrays import Floats
from appliance.simulator import ctg
from appliance.simulator.ctg import PlantedEvent
from appliance.trace.samples import RATE_HZ, Samples, make_samples

MOTHER_BPM, MOTHER_DEVIATION_BPM = 82, 2.5
TROUBLE_FROM_S = 13 * 60


@dataclass(frozen=True)
class Synthetic:
    samples: Samples
    beats_s: Floats  # of the first fetus
    events: list[PlantedEvent]


@dataclass(frozen=True)
class Scenario:
    description: str
    minutes: float
    mean_bpm: float = 138
    deviation_bpm: float = 4.0
    acceleration_every_s: float | None = 150
    deceleration_every_s: float | None = None
    contraction_every_s: float | None = None
    extra_events: tuple[PlantedEvent, ...] = ()
    change_bpm: Callable[[Floats], Floats] | None = None  # added to the rate, by time
    finds_mother_from_s: float | None = None
    second_twin: "Scenario | None" = None
    on_scalp: bool = False

    def make(self, seed: int = 1) -> Synthetic:
        random, seconds = np.random.default_rng(seed), self.minutes * 60
        times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
        events = sorted([*self._events(random), *self.extra_events], key=lambda event: event.start_s)
        bpm = ctg.heart_rate_bpm(seconds, self.mean_bpm, self.deviation_bpm, events, random)
        beats_s = ctg.beat_times_s(bpm + (self.change_bpm(times_s) if self.change_bpm else 0))
        fhr_bpm = ctg.as_a_monitor_shows(beats_s, seconds)
        mhr_bpm = ctg.heart_rate_bpm(seconds, MOTHER_BPM, MOTHER_DEVIATION_BPM, [], random)
        if self.finds_mother_from_s is not None:
            fhr_bpm = np.where(times_s >= self.finds_mother_from_s, mhr_bpm, fhr_bpm)
        twin = self.second_twin and replace(self.second_twin, minutes=self.minutes).make(seed + 1000)
        movements_s = [round(event.start_s + 5) for event in events if event.kind == "acceleration"]
        samples = make_samples(
            fhr_bpm,
            fhr2_bpm=twin.samples["fhr_bpm"][:, 0] if twin else 0,
            mhr_bpm=mhr_bpm,
            toco=ctg.toco(seconds, events, random),
            movement=np.isin(times_s, movements_s),
        )
        return Synthetic(samples, beats_s, events)

    def _events(self, random: np.random.Generator) -> list[PlantedEvent]:
        # Kind, spacing, phase within the spacing, then the ranges of duration and amplitude.
        series: tuple[tuple[ctg.EventKind, float | None, float, tuple[int, int], tuple[int, int]], ...] = (
            ("acceleration", self.acceleration_every_s, 0.3, (55, 75), (20, 28)),
            ("deceleration", self.deceleration_every_s, 0.55, (80, 110), (28, 45)),
            ("contraction", self.contraction_every_s, 0.4, (90, 130), (40, 70)),
        )
        events = []
        for kind, every_s, phase, durations_s, amplitudes in series:
            for due_s in np.arange(phase * every_s, self.minutes * 60 - 60, every_s) if every_s else ():
                middle_s, half_s = due_s + 30 + random.uniform(-10, 10), random.uniform(*durations_s) / 2
                amplitude = round(random.uniform(*amplitudes), 1)
                events.append(PlantedEvent(kind, round(middle_s - half_s, 1), round(middle_s + half_s, 1), amplitude))
        return events


def _sine_bpm(times_s: Floats) -> Floats:
    return 9 * np.sin(2 * np.pi * 3.5 * times_s / 60)


def _collapse_bpm(times_s: Floats) -> Floats:
    return -62 * np.clip((times_s - TROUBLE_FROM_S) / 40, 0, 1)


_FLAT = Scenario("a fetus with almost no variation", 62, deviation_bpm=0.8, acceleration_every_s=None)
SCENARIOS = {
    "healthy": Scenario("a healthy fetus", 16),
    "scalp": Scenario("a healthy fetus on a scalp electrode", 16, on_scalp=True),
    "twins": Scenario("healthy twins", 16, second_twin=Scenario("", 16, mean_bpm=148, acceleration_every_s=170)),
    "flat": _FLAT,
    "sinusoid": replace(_FLAT, description="a sinusoidal rate", minutes=16, change_bpm=_sine_bpm),
    "fast": Scenario("a lively fetus at 178 bpm", 16, mean_bpm=178),
    "deceleration": Scenario(
        "a deceleration of over 100 lost beats", 20, extra_events=(PlantedEvent("deceleration", 240, 480, 65),)
    ),
    "slow": Scenario("a healthy start, then a slow heart", 20, change_bpm=_collapse_bpm),
    "mother": Scenario("a transducer that slips on to the mother's pulse", 20, finds_mother_from_s=TROUBLE_FROM_S),
    "labour": Scenario(
        "contractions, accelerations and decelerations",
        60,
        deviation_bpm=2.0,
        acceleration_every_s=600,
        deceleration_every_s=600,
        contraction_every_s=180,
    ),
}
