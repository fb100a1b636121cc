"""Turns traces and ECGs into emulated devices on ptys."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from appliance.arrays import Floats
from appliance.trace.samples import RATE_HZ, Flag, Quality, Samples, Source, blank_samples, has_flag
from firmware_bridge import series50
from firmware_bridge.ecg_events import Board
from firmware_bridge.emulators import EcgEmulator, MonitorEmulator
from firmware_bridge.pty_player import PtyDevice
from firmware_bridge.series50 import Channel, Rate, Status, TocoMode, Transducer

QUALITIES = {Quality.RED: series50.Quality.RED, Quality.YELLOW: series50.Quality.YELLOW}
STATUSES = {
    Flag.COINCIDENCE: Status.COINCIDENCE,
    Flag.TWIN_OFFSET: Status.TWIN_OFFSET,
    Flag.INSERTED: Status.SAMPLES_INSERTED,
}


def monitor_device(samples: Samples, on_note: Callable[[str], None] = lambda text: None) -> PtyDevice:
    monitor = MonitorEmulator(monitor_seconds(samples))
    monitor.on_note = on_note
    return PtyDevice(monitor, trickles=False)


def ecg_device(board: Board, blocks: Iterable[Floats], rate_hz: int) -> PtyDevice:
    return PtyDevice(EcgEmulator(board, _ecg_seconds(blocks, rate_hz)), trickles=True)


def monitor_seconds(samples: Samples) -> Iterator[list[series50.Block]]:
    padded = np.concatenate((samples, blank_samples(-len(samples) % RATE_HZ)))
    for second in padded.reshape(-1, RATE_HZ):
        flags = Flag(int(np.bitwise_or.reduce(second["flags"])))
        maternal = tuple(Rate(bpm, series50.Quality.GREEN) for bpm in second["mhr_bpm"].tolist())
        block = series50.Ctg(
            _channel(second, 0),
            _channel(second, 1),
            Channel(maternal, Transducer.EXTERNAL_MATERNAL if second["mhr_bpm"].any() else Transducer.NONE),
            tuple(second["toco"].tolist()),
            TocoMode.INTRAUTERINE if Flag.INTRAUTERINE in flags else TocoMode.EXTERNAL,
            Status(Status.MONITOR_ON + sum(status for flag, status in STATUSES.items() if flag in flags)),
        )
        yield [series50.MarkerPress(), block] if Flag.MOVEMENT in flags else [block]


def _channel(second: Samples, channel: int) -> Channel:
    moving = has_flag(second, Flag.AUTOMATIC_MOVEMENT) & (channel == 0)
    columns = (second["fhr_bpm"][:, channel], second["quality"][:, channel], moving)
    rates = tuple(
        Rate(bpm, QUALITIES.get(quality, series50.Quality.GREEN), movement)
        for bpm, quality, movement in zip(*(column.tolist() for column in columns), strict=True)
    )
    if second["source"][:, channel].max() >= Source.MONITOR_SCALP:
        return Channel(rates, Transducer.SCALP_ECG)
    plugged = second["fhr_bpm"][:, channel].any() or has_flag(second, Flag.SECOND_TRANSDUCER).any()
    return Channel(rates, Transducer.ULTRASOUND if plugged else Transducer.NONE)


def _ecg_seconds(blocks: Iterable[Floats], rate_hz: int) -> Iterator[list[list[float]]]:
    rest: list[list[float]] = []
    for block in blocks:
        rows = block if block.ndim == 2 else block[:, None]
        for start in range(0, len(rows), rate_hz):
            rest += rows[start : start + rate_hz].tolist()
            if len(rest) >= rate_hz:
                yield rest[:rate_hz]
                rest = rest[rate_hz:]
    yield rest
