"""The 4 Hz trace that ports, files and the simulator all produce. A rate of 0 means no signal."""

from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from appliance.arrays import Bools, Floats
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options

RATE_HZ = 4
SAMPLES_PER_MINUTE = 60 * RATE_HZ
SAMPLES_PER_EPOCH = 15
EPOCHS_PER_MINUTE = SAMPLES_PER_MINUTE // SAMPLES_PER_EPOCH
EPOCH_S = SAMPLES_PER_EPOCH / RATE_HZ
MS_PER_MINUTE = 60_000
MAX_BPM = 300
HER_PULSE_SHARE, HER_PULSE_SAMPLES = 0.25, 10 * SAMPLES_PER_MINUTE


class Quality(IntEnum):
    UNKNOWN = 0
    RED = 1
    YELLOW = 2
    GREEN = 3


class Source(IntEnum):
    UNKNOWN = 0
    ULTRASOUND = 1
    MONITOR_SCALP = 2
    ECG_BOARD = 3


class Flag(IntFlag):
    """Stored in the log and in exports: never renumber."""

    MOVEMENT = 1  # a press of the mother's marker
    AUTOMATIC_MOVEMENT = 2
    COINCIDENCE = 4
    TWIN_OFFSET = 8
    INSERTED = 16  # the monitor padded this second
    INTRAUTERINE = 32
    SECOND_TRANSDUCER = 64
    GAP = 128  # nothing arrived from the monitor
    ABDOMINAL = 256  # the ECG is from leads on her abdomen, and not from the scalp
    UNCONFIRMED = 512  # in an export: nobody confirmed the same woman after the gap that ends here


SAMPLE = np.dtype(
    [
        ("fhr_bpm", "f4", 2),
        ("quality", "u1", 2),
        ("source", "u1", 2),
        ("mhr_bpm", "f4"),
        ("toco", "f4"),
        ("replaced_bpm", "f4"),  # the monitor's rate, where the ECG board's took its place
        ("flags", "u2"),
        ("counted_bpm", "f4"),  # her pulse, in the one sample at which a midwife gave it
    ]
)
Samples = NDArray[Any]


@dataclass(frozen=True)
class Trace:
    samples: Samples
    gestations: tuple[tuple[int, Gestation | None], ...] = ()  # each holds from its sample on
    options: Options | None = None  # those it was logged with, if it is an export
    beats_s: Floats = field(default_factory=lambda: np.empty(0))  # real ones, where the recording has them
    warnings: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)  # which of the file's was taken for each role


def blank_samples(count: int) -> Samples:
    return np.zeros(count, SAMPLE)


def make_samples(
    fhr_bpm: ArrayLike,
    *,
    fhr2_bpm: ArrayLike = 0,
    mhr_bpm: ArrayLike = 0,
    toco: ArrayLike = 0,
    movement: ArrayLike = 0,
) -> Samples:
    """Round to a monitor's resolution, so that a file and its replay are judged alike."""
    samples = blank_samples(np.size(fhr_bpm))
    samples["fhr_bpm"][:, 0] = quarter_bpm(fhr_bpm)
    samples["fhr_bpm"][:, 1] = quarter_bpm(fhr2_bpm)
    samples["mhr_bpm"] = quarter_bpm(mhr_bpm)
    samples["toco"] = np.round(np.clip(np.nan_to_num(np.asarray(toco, float)), 0, 1000) * 2) / 2
    presses = np.flatnonzero(np.asarray(movement, float) > 0)
    samples["flags"][presses - presses % RATE_HZ] = Flag.MOVEMENT
    return samples


def quarter_bpm(bpm: ArrayLike) -> Floats:
    rates = np.asarray(bpm, float)
    possible_bpm: Floats = np.where((rates > 0) & (rates <= MAX_BPM), rates, 0)
    return np.round(possible_bpm * 4) / 4


def by_second(bpm: Floats) -> Floats:
    """The middle rate of each whole second, counted back from the last sample. A mean would smear the jumps."""
    ordered = np.sort(bpm[len(bpm) % RATE_HZ :].reshape(-1, RATE_HZ))
    counts = (ordered > 0).sum(axis=1)
    middles = RATE_HZ - np.maximum((counts + 1) // 2, 1)
    return np.asarray(ordered[np.arange(len(ordered)), middles], float)


def set_flag(samples: Samples, flag: Flag, where: ArrayLike = True) -> None:
    samples["flags"] |= np.asarray(where, bool) * np.uint16(flag)


def has_flag(samples: Samples, flag: Flag) -> Bools:
    return np.asarray(samples["flags"] & int(flag) != 0)


def has_her_pulse(samples: Samples) -> bool:
    """Has enough of it been recorded lately to tell her from the fetus?"""
    her_bpm = samples["mhr_bpm"][-HER_PULSE_SAMPLES:]
    return bool(np.count_nonzero(her_bpm) >= HER_PULSE_SHARE * len(her_bpm))


def counted_pulses(samples: Samples, first: int = 0) -> tuple[tuple[float, float], ...]:
    """The second of each, and its bpm. The samples begin at number `first`."""
    places = np.flatnonzero(samples["counted_bpm"]).tolist()
    return tuple(((first + place) / RATE_HZ, float(samples["counted_bpm"][place])) for place in places)


def channel_rates_bpm(samples: Samples) -> Floats:
    """Both fetal channels, a column each, without what the monitor marked red."""
    return np.array(_channels_bpm(samples)).T


def fetal_rates_bpm(samples: Samples, *, twins: bool) -> list[Floats]:
    """One rate a fetus. A singleton is fetus 1 on whichever channel it arrives."""
    first, second = _channels_bpm(samples)
    return [first, second] if twins else [np.where(first > 0, first, second)]


def _channels_bpm(samples: Samples) -> list[Floats]:
    """Column by column, which numpy does several times faster than both together."""
    channels_bpm = [bpm.astype(float) for bpm in samples["fhr_bpm"].T]
    for bpm, quality in zip(channels_bpm, samples["quality"].T, strict=True):
        bpm[quality == int(Quality.RED)] = 0
    return channels_bpm
