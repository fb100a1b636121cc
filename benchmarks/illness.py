"""Ways to make a healthy trace ill from a given sample on, for the benchmark and the tests.

Each draws its own depths and timings. What the trace had lost stays lost.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, Floats, interpolate
from appliance.dawes_redman import wolf
from appliance.findings.table import Level
from appliance.simulator.ctg import heart_rate_bpm
from appliance.trace.samples import MS_PER_MINUTE, RATE_HZ, Samples, quarter_bpm

Random = np.random.Generator


@dataclass
class Course:
    """The trace from the onset on. An illness gives the new rate, and may change the toco and her pulse."""

    bpm: Floats
    basal_bpm: float
    toco: Floats
    mother_bpm: Floats
    random: Random

    @property
    def seconds(self) -> Floats:
        return np.arange(len(self.bpm)) / RATE_HZ

    def draw(self, lowest: float, highest: float) -> float:
        return float(self.random.uniform(lowest, highest))

    def squeezed(self, share: float) -> Floats:
        return self.basal_bpm + (self.bpm - self.basal_bpm) * share

    def towards(self, level_bpm: float, share: Floats | Bools | float) -> Floats:
        """There the rate keeps a little of its variation."""
        return self.bpm * (1 - share) + (level_bpm + self.squeezed(0.15) - self.basal_bpm) * share

    def humps(self, every_s: float, lasting_s: float, first_s: float = 0) -> Floats:
        within_s = (self.seconds - first_s) % every_s
        return np.where(
            (within_s < lasting_s) & (self.seconds >= first_s), np.sin(np.pi * within_s / lasting_s) ** 2, 0
        )


@dataclass(frozen=True)
class Illness:
    change: Callable[[Course], Floats]
    level: Level  # that it should reach
    within_min: float  # by when green is out for good, and that level reached

    def __call__(self, samples: Samples, start: int, random: Random) -> Samples:
        ill, bpm, mother_bpm = samples.copy(), samples["fhr_bpm"][:, 0].astype(float), samples["mhr_bpm"].astype(float)
        if (mother_bpm > 0).mean() < 0.5:
            mother_bpm = heart_rate_bpm(len(ill) / RATE_HZ, 72, 3.5, [], random)
        whole_bpm, mother_bpm = interpolate(bpm, bpm > 0), interpolate(mother_bpm, mother_bpm > 0)
        course = Course(whole_bpm[start:], _basal_bpm(bpm), ill["toco"][start:], mother_bpm[start:], random)
        ill["fhr_bpm"][start:, 0] = quarter_bpm(self.change(course)) * (bpm[start:] > 0)
        ill["mhr_bpm"][start:] = quarter_bpm(course.mother_bpm)
        return ill


def _basal_bpm(bpm: Floats) -> float:
    """Not the median, which in a lively fetus lies up among the accelerations."""
    fit = wolf.fit(wolf.clean_samples(bpm))
    assert fit is not None
    return MS_PER_MINUTE / fit.reference_ms


def _slow(course: Course) -> Floats:
    return course.towards(course.draw(55, 80), np.minimum(course.seconds / course.draw(20, 60), 1))


def _slow_then_lost(course: Course) -> Floats:
    return _slow(course) * (course.seconds < course.draw(80, 120))


def _slow_and_patchy(course: Course) -> Floats:
    return _slow(course) * (course.seconds % course.draw(12, 18) < course.draw(5, 8))


def _slow_partly_doubled(course: Course) -> Floats:
    return _slow(course) * (1 + ((course.seconds + 60) % course.draw(35, 50) < course.draw(4, 8)))


def _slow_doubled(course: Course) -> Floats:
    return _slow(course) * (1 + (course.seconds > course.draw(70, 90)))


def _fall(course: Course) -> Floats:
    lasting_s = course.draw(170, 240)
    share = np.clip(np.minimum(course.seconds, lasting_s - course.seconds) / 20, 0, 1)
    return course.towards(course.basal_bpm - course.draw(55, 70), share)


def _variable_decelerations(course: Course) -> Floats:
    share = np.minimum(1.5 * course.humps(course.draw(150, 240), course.draw(45, 70)), 1)
    return course.towards(course.basal_bpm - course.draw(35, 55), share)


def _late_decelerations(course: Course, variation: float, depths_bpm: tuple[float, float]) -> Floats:
    every_s, lasting_s = course.draw(170, 260), course.draw(70, 100)
    course.toco[:] = np.round(10 + course.draw(35, 60) * course.humps(every_s, lasting_s))
    dips = course.humps(every_s, lasting_s, first_s=course.draw(25, 45))
    return course.squeezed(variation) * (1 - dips) + (course.basal_bpm - course.draw(*depths_bpm)) * dips


def _very_fast(course: Course) -> Floats:
    return course.towards(course.draw(212, 238), 1)


def _fast_runs(course: Course) -> Floats:
    return course.towards(course.draw(215, 235), course.seconds % course.draw(200, 280) < course.draw(55, 85))


def _fast_halved(course: Course) -> Floats:
    return course.draw(115, 130) + course.random.normal(0, 0.3, len(course.bpm))


def _flat_with_spikes(course: Course) -> Floats:
    spikes = course.seconds % course.draw(15, 30) < course.draw(0.5, 2)
    return course.squeezed(0.12) + spikes * course.draw(20, 35) * float(course.random.choice((-1, 1)))


def _drift(course: Course, by_bpm: float) -> Floats:
    return course.squeezed(0.5) + by_bpm * np.minimum(course.seconds / course.draw(600, 900), 1)


def _sinusoid(course: Course) -> Floats:
    swing_bpm = course.draw(5, 12) * np.sin(2 * np.pi * course.draw(2, 5) * course.seconds / 60)
    return course.basal_bpm + swing_bpm + course.random.normal(0, 2, len(course.bpm))


def _test_pattern(course: Course) -> Floats:
    return 130.0 + course.draw(15, 30) * (course.seconds % course.draw(80, 140) < course.draw(25, 40))


def _mother_then_probe_off(course: Course) -> Floats:
    bpm = course.mother_bpm.copy()
    course.mother_bpm[course.seconds > course.draw(120, 300)] = 0
    return bpm


ILLNESSES = {
    "slow": Illness(_slow, Level.ALARM, 4.5),
    "slow, then lost": Illness(_slow_then_lost, Level.ALARM, 3),
    "slow and patchy": Illness(_slow_and_patchy, Level.ALARM, 5),
    "slow, partly doubled": Illness(_slow_partly_doubled, Level.ALARM, 5),
    "slow, shown doubled": Illness(_slow_doubled, Level.REVIEW, 3.5),
    "one long fall": Illness(_fall, Level.REVIEW, 5),
    "variable decelerations": Illness(_variable_decelerations, Level.REVIEW, 14),
    "late decelerations": Illness(lambda course: _late_decelerations(course, 0.5, (16, 25)), Level.REVIEW, 12),
    "flat, shallow late dips": Illness(lambda course: _late_decelerations(course, 0.12, (9, 14)), Level.REVIEW, 12),
    "very fast": Illness(_very_fast, Level.ALARM, 4),
    "very fast in runs": Illness(_fast_runs, Level.REVIEW, 6.5),
    "very fast, shown halved": Illness(_fast_halved, Level.REVIEW, 6),
    "lifted to 180": Illness(lambda course: course.bpm - course.basal_bpm + 180, Level.REVIEW, 12),
    "flat": Illness(lambda course: course.squeezed(0.12), Level.REVIEW, 22),
    "flat under spikes": Illness(_flat_with_spikes, Level.REVIEW, 22),
    "rising level": Illness(lambda course: _drift(course, course.draw(28, 38)), Level.REVIEW, 26),
    "sinking level": Illness(lambda course: _drift(course, course.draw(98, 104) - course.basal_bpm), Level.REVIEW, 22),
    "sinusoid": Illness(_sinusoid, Level.ALARM, 12),
    "test pattern": Illness(_test_pattern, Level.ACT, 11),
    "the mother": Illness(lambda course: course.mother_bpm, Level.ACT, 1),
    "the mother, doubled": Illness(lambda course: 2 * course.mother_bpm, Level.ACT, 3),
    "the mother, then her probe off": Illness(_mother_then_probe_off, Level.ACT, 1),
}
