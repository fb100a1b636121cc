"""Sends synthetic patients through the real decoders, the bedside and a scratch log, and says what came out."""

import hashlib
import json
import pkgutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from appliance import __version__, dawes_redman, watch, whose
from appliance.bedside.machine import Bedside
from appliance.config import StorageSettings
from appliance.dawes_redman.centiles import CENTILES_BY_WEEK
from appliance.ecg.detectors import DEFAULT_DETECTOR, make_detector
from appliance.findings.table import TABLE
from appliance.links.ecg_channel import EcgChannel
from appliance.links.feed import Feed, Mark
from appliance.links.timeline import Timeline
from appliance.simulator.ecg import ecg_seconds
from appliance.simulator.playback import monitor_seconds
from appliance.simulator.scenarios import SCENARIOS
from appliance.store.logs import logs_in
from appliance.store.writer import LogWriter
from appliance.system import host
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import SAMPLES_PER_MINUTE, Samples
from appliance.whose.false_signal import false_chances
from firmware_bridge import lines, series50
from firmware_bridge.ports import Arrival, PortState

KNOWN_FILE = Path(__file__).with_name("known.json")
MINUTES = {"healthy": 11, "slow": 19}
GESTATION, SEED = Gestation(36, 2), 1
ECG_HZ, ECG_S = 500, 30

Answers = dict[str, Any]


def work_out() -> Answers:
    answers: Answers = {"version": __version__, "limits": _limits_digest()}
    answers |= {f"constants of {each.__name__}": _constants_digest(each) for each in (dawes_redman, watch, whose)}
    answers |= {
        f"weights of {path.stem}": _digest(path.read_bytes())
        for path in sorted(Path(watch.__file__).parents[1].glob("*/*.npz"))
    }
    for name, minutes in MINUTES.items():
        samples = SCENARIOS[name].make(SEED).samples[: minutes * SAMPLES_PER_MINUTE]
        answers |= {f"{name}: {what}": value for what, value in _of_a_trace(samples).items()}
    chances = false_chances(samples["fhr_bpm"][:, 0].astype(float), samples["mhr_bpm"].astype(float), 600)
    answers["network: mean chance of a false signal, %"] = round(100 * float(chances.mean()), 2)
    return answers | {f"ECG: {what}": value for what, value in _of_an_ecg().items()}


def _limits_digest() -> str:
    """Of all that a row decides. Its words decide nothing."""
    no_words: dict[str, Any] = {**dict.fromkeys(("when", "means", "says", "do", "prints"), ""), "sources": {}}
    rows = [(replace(row, in_doubt="", **no_words), bool(row.in_doubt)) for row in TABLE.values()]
    return _digest(repr(rows).encode())


def _constants_digest(package: ModuleType) -> str:
    """The traces cannot come near every limit that is written in the code."""
    names = sorted(each.name for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}."))
    constants = [
        (name, value)
        for module in map(import_module, names)
        for name, value in sorted(vars(module).items())
        if name.isupper() and (isinstance(value, int | float | tuple | range) or value is CENTILES_BY_WEEK)
    ]
    # A function goes by its name, since its repr holds an address.
    return _digest(json.dumps(constants, default=lambda each: getattr(each, "__name__", repr(each))).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _of_a_trace(samples: Samples) -> Answers:
    decoder, timeline = series50.BlockDecoder(), Timeline(None)
    wires = (b"".join(map(series50.encode, blocks)) for blocks in monitor_seconds(samples))
    arrivals = (
        Arrival(second, PortState.OPEN, decoder.feed(wire), len(wire), False) for second, wire in enumerate(wires)
    )
    return _logged(item for arrival in arrivals for item in timeline.from_monitor(arrival))


def _logged(items: Iterable[Feed | Mark]) -> Answers:
    """The lamps are this bedside's own, and are wired to nothing."""
    bedside = Bedside(Options(), GESTATION)
    for item in items:
        bedside.take(item)
    lit = [name for name, state in bedside.view().lamps._asdict().items() if state != "off"]
    bedside.stop()
    with tempfile.TemporaryDirectory(prefix="ctgbox-selftest-") as folder:
        log = LogWriter(Path(folder), StorageSettings())
        log.submit(bedside.drain(), host.stamp(0, False))
        log.close(0)
        with logs_in(Path(folder)) as logs:
            (logged,) = logs.recordings()
            (result,) = logged.results()
    assert result.deciding is not None, "nothing was judged"
    return {
        "lamps": lit,
        "verdict": str(result.verdict),
        "calls": [[each.code, round(each.start_s)] for each in result.findings if each.row.calls],
        "STV, ms": result.deciding.stv_ms,
        "basal rate, bpm": result.deciding.basal_bpm,
    }


def _of_an_ecg() -> Answers:
    channel = EcgChannel(lambda: make_detector(DEFAULT_DETECTOR, ECG_HZ), ECG_HZ)
    beats = [beat for arrival in _board_arrivals() for sample in channel.take(arrival) for beat in sample.rate.beats]
    intervals_ms = [beat.interval_ms for beat in beats if beat.interval_ms]
    return {
        "beats": len(beats),
        "mean interval, ms": round(float(np.mean(intervals_ms)), 2),
        "mean change of interval, ms": round(float(np.abs(np.diff(intervals_ms)).mean()), 2),
    }


def _board_arrivals() -> Iterator[Arrival]:
    decoder = lines.BOARD.decoder()
    for second, microvolts in enumerate(ecg_seconds(SCENARIOS["healthy"].make(SEED).beats_s, ECG_S, ECG_HZ)):
        wire = b"".join(
            lines.encode(number, value) for number, value in enumerate(microvolts.tolist(), second * ECG_HZ)
        )
        yield Arrival(second, PortState.OPEN, decoder.feed(wire), len(wire), False)


if __name__ == "__main__":
    KNOWN_FILE.write_text(json.dumps(work_out(), indent=2) + "\n")
