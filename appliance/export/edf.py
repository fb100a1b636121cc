"""A recording's raw ECG as EDF+, a file an hour, on the recording's own time scale."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import edfio
import numpy as np

from appliance.arrays import spans
from appliance.ecg.raw import RawEcg, unpack

HOUR_S = 3600
MAX_GAP_NOTES = 200


def write_ecg(folder: Path, pieces: Iterable[RawEcg], label: str) -> None:
    spill: list[RawEcg] = []
    for hour, group in groupby(pieces, lambda piece: int(max(piece.seconds, 0) // HOUR_S)):
        held = spill + list(group)
        _write_hour(folder / f"ecg-hour-{hour + 1}.edf", held, hour * HOUR_S, label)
        spill = held[-1:]  # it may reach into the next hour


def _write_hour(path: Path, pieces: list[RawEcg], start_s: float, label: str) -> None:
    rate_hz = len(unpack(pieces[-1].packed))  # a piece is one second by the board's own clock
    seconds = int(min(max(np.ceil(pieces[-1].seconds + 1 - start_s), 1), HOUR_S))
    microvolts = np.full(seconds * rate_hz, np.nan)
    for piece in pieces:
        values, first = unpack(piece.packed), round((piece.seconds - start_s) * rate_hz)
        if piece.rate_hz != rate_hz:
            places = np.arange(np.ceil(len(values) * rate_hz / piece.rate_hz) + 1) * piece.rate_hz / rate_hz
            values = np.interp(places, np.arange(len(values)), values)
        target = microvolts[max(first, 0) : max(first + len(values), 0)]
        target[:] = values[max(-first, 0) :][: len(target)]
    lost = np.isnan(microvolts)
    if lost.all():
        return
    notes = [edfio.EdfAnnotation(start / rate_hz, (end - start) / rate_hz, "no signal") for start, end in spans(lost)]
    lowest, highest = float(np.nanmin(microvolts)), float(np.nanmax(microvolts))
    microvolts[lost] = min(max(0, lowest), highest)
    limits = (np.floor(lowest) - 1, np.ceil(highest) + 1)
    signal = edfio.EdfSignal(microvolts, rate_hz, label=label, physical_dimension="uV", physical_range=limits)
    # Every record is as wide as the fullest, so only the longest gaps are noted.
    longest = sorted(notes, key=lambda note: -(note.duration or 0))[:MAX_GAP_NOTES]
    edfio.Edf([signal], annotations=longest).write(path)
