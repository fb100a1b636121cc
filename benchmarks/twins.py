"""No real twins are public, so these are pairs of real non-stress tests. And two real pairs of sensors on one fetus."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from appliance.arrays import Floats, cover, how_many
from appliance.assessor.whole import assess
from appliance.bedside.machine import Bedside
from appliance.bedside.view import Lamp
from appliance.files.signal.ctg import read_ctg
from appliance.links.feed import Feed
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples, Trace, channel_rates_bpm, make_samples
from benchmarks.tables import on_every_core, table
from training.nst import NonStressTest, load_tests

PAIRS = 120
SAMPLES = 19 * SAMPLES_PER_MINUTE
FLAT_STV_MS = 5
OPTIONS = Options(ask_maternal_pulse=False)  # nobody is there to answer
TWO_SENSORS = ("train42", "train56")


@dataclass(frozen=True)
class Pool:
    fine: list[Floats]
    flat: list[Floats]


Maker = Callable[[Pool, np.random.Generator], Floats]


def _pick(traces: list[Floats], rng: np.random.Generator, count: int = 1) -> Floats:
    return np.array([traces[each] for each in rng.choice(len(traces), count, replace=False)])


def _when(rng: np.random.Generator) -> int:
    return int(rng.integers(6 * SAMPLES_PER_MINUTE, 13 * SAMPLES_PER_MINUTE))


def two_fine(pool: Pool, rng: np.random.Generator, lost_s: int = 0) -> Floats:
    bpm, start = _pick(pool.fine, rng, 2), _when(rng)
    bpm[:, start : start + lost_s * RATE_HZ] = 0
    return bpm


def swapped(
    pool: Pool, rng: np.random.Generator, *, lost_s: int, at_crossing: bool = False, at_one_level: bool = False
) -> Floats:
    lively, flat, start = _pick(pool.fine, rng)[0], _pick(pool.flat, rng)[0], _when(rng)
    if at_one_level:
        flat += (np.median(lively[lively > 0]) - np.median(flat[flat > 0])) * (flat > 0)
    if at_crossing:
        later = slice(start, start + 2 * SAMPLES_PER_MINUTE)
        start += int(np.where(lively * flat > 0, np.abs(lively - flat), np.inf)[later].argmin())
    bpm = np.array((lively, flat))[rng.permutation(2)]
    bpm[:, start:] = bpm[::-1, start:].copy()
    bpm[:, start : start + lost_s * RATE_HZ] = 0
    return bpm


def second_sensor(bpm: Floats, rng: np.random.Generator) -> Floats:
    """Up to 2 s late, with up to 2 bpm of noise in each second."""
    late_bpm = np.roll(bpm, rng.integers(0, 2 * RATE_HZ + 1))
    noise_bpm = rng.normal(0, rng.uniform(0, 2), len(bpm) // RATE_HZ + 1).repeat(RATE_HZ)[: len(bpm)]
    return np.asarray((late_bpm + noise_bpm) * (late_bpm > 0), float)


def one_heart(pool: Pool, rng: np.random.Generator, *, then_flat: bool = False) -> Floats:
    (lively,) = _pick(pool.fine, rng)
    second, start = second_sensor(lively, rng), _when(rng)
    if then_flat:
        second[start:] = _pick(pool.flat, rng)[0, start:]
    return np.array((lively, second))[rng.permutation(2)]


KINDS: dict[str, Maker] = {
    "Two `fine` fetuses": two_fine,
    "The same, both lost for 18 s": partial(two_fine, lost_s=18),
    "A flat twin; they swap while both are lost for 18 s": partial(swapped, lost_s=18),
    "The same, at one level": partial(swapped, lost_s=18, at_one_level=True),
    "They swap with no loss": partial(swapped, lost_s=0),
    "They swap where their rates are nearest": partial(swapped, lost_s=0, at_crossing=True),
    "One heart on both channels": one_heart,
    "One heart, and then a flat twin": partial(one_heart, then_flat=True),
}


def gets_green(bpm: Floats) -> bool:
    bedside, samples = Bedside(OPTIONS), make_samples(bpm[0], fhr2_bpm=bpm[1])
    for first in range(0, len(samples), 5 * RATE_HZ):
        bedside.take(Feed(samples[first : first + 5 * RATE_HZ]))
        if bedside.view().lamps.green is Lamp.ON:
            return True
    return False


def _is_flat(test: NonStressTest) -> bool:
    """Never met as published, with a low STV and at most one acceleration."""
    (result,) = assess(Trace(test.samples), Options(as_published=True))
    last = result.deciding
    return bool(last and not result.first_met_minute and (last.stv_ms or 0) < FLAT_STV_MS and last.accelerations <= 1)


def pool_of(data: Path) -> Pool:
    def rates(tests: list[NonStressTest]) -> list[Floats]:
        whole = [test.samples["fhr_bpm"][:, 0].astype(float) for test in tests]
        return [cut for bpm in whole if len(cut := bpm[np.argmax(bpm > 0) :][:SAMPLES]) == SAMPLES]

    tests = load_tests(data)
    others = [test for test in tests if test.reading != "fine"]
    flat = [test for test, is_flat in zip(others, on_every_core(_is_flat, others), strict=True) if is_flat]
    return Pool(rates([test for test in tests if test.reading == "fine"]), rates(flat))


def noticed_share(samples: Samples) -> float:
    """Of the time in which both channels have a rate."""
    result = assess(Trace(samples), OPTIONS)[0]
    together = np.asarray(channel_rates_bpm(samples)[round(result.extent.lead_in_s * RATE_HZ) :].all(axis=1))
    found = [each for each in result.findings if each.code == "same_heart"]
    edges_s = np.array([(each.start_s, each.end_s or result.extent.seconds) for each in found]).reshape(-1, 2)
    return how_many(together & cover(len(together), *(edges_s.T * RATE_HZ).astype(np.intp))) / how_many(together)


def run(data: Path) -> None:
    pool, rows = pool_of(data), []
    for seed, (name, make) in enumerate(KINDS.items()):
        rng = np.random.default_rng(seed)
        rows.append((name, sum(on_every_core(gets_green, [make(pool, rng) for _ in range(PAIRS)]))))
    table(f"Twins, from {len(pool.fine)} fine and {len(pool.flat)} flat tests", ("", f"Green, of {PAIRS}"), rows)
    shares = [(name, 100 * noticed_share(read_ctg(data / f"morpho/{name}.fhr").samples)) for name in TWO_SENSORS]
    table("Two real sensors on one fetus", ("", "`same_heart`, % of their time together"), shares)
