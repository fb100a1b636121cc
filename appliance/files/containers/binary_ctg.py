"""CTG files made of fixed-size records: FHRMA's `.fhr`, `.fhrm`, `.rcf` and `.rcfm`, and MOSOS `.ctg`."""

from pathlib import Path

import numpy as np

from appliance.arrays import how_many
from appliance.files.containers.limits import check_duration
from appliance.trace.samples import MAX_BPM, RATE_HZ, Flag, Quality, Samples, Source, Trace, make_samples, set_flag

FHRMA_HEADERS_BYTES = (4, 8)
FHR_RECORD = np.dtype([("fhr", "<u2", 2), ("toco", "u1"), ("flags", "u1")])
FHRM_RECORD = np.dtype([("fhr", "<u2", 2), ("mhr", "<u2"), ("toco", "u1"), ("flags", "u1")])
FHRMA_RECORDS = {".fhr": FHR_RECORD, ".rcf": FHR_RECORD, ".fhrm": FHRM_RECORD, ".rcfm": FHRM_RECORD}
FHRMA_SCALP_BITS = (0x02, 0x08)
FHRMA_INTRAUTERINE_BIT = 0x40

MOSOS_SECOND = np.dtype([("fhr", "<u2", (2, 4)), ("mhr", "<u2", 2), ("toco", "u1", 2), ("unknown", "<u2")])
MOSOS_RATE_MASK, MOSOS_QUALITY_SHIFT, MOSOS_TOP_QUALITY = 0x3FF, 10, 2
MOSOS_TOCO_PER_COUNT = 100 / 256

# These formats have no signature, so a foreign file shows only in its values.
MAX_IMPOSSIBLE_SHARE = 0.05
MAX_MEDIAN_STEP_BPM = 10
MAX_CHECKED_RECORDS, SURPLUS_MISFIT = 20_000, 0.9
LOWEST_BPM, HIGHEST_USUAL_BPM = 30, 220


def read_fhrma(path: Path) -> Trace:
    record = FHRMA_RECORDS[path.suffix.lower()]
    has_mother = record is FHRM_RECORD
    records, warnings = _records(path, record, _fhrma_header_bytes(path, record), RATE_HZ)
    bpm = records["fhr"] / 4
    samples = make_samples(
        bpm[:, 0], fhr2_bpm=bpm[:, 1], mhr_bpm=records["mhr"] / 4 if has_mother else 0, toco=records["toco"] / 2
    )
    _refuse_foreign(bpm > MAX_BPM, samples, "FHRMA")
    for channel, bit in enumerate(FHRMA_SCALP_BITS):
        samples["source"][records["flags"] & bit != 0, channel] = Source.MONITOR_SCALP
    set_flag(samples, Flag.INTRAUTERINE, records["flags"] & FHRMA_INTRAUTERINE_BIT)
    return Trace(samples, warnings=warnings, columns=_channels(has_mother=has_mother))


def _fhrma_header_bytes(path: Path, record: np.dtype[np.void]) -> int:
    """Nothing marks which it is. The wrong one shifts the channels, and puts a rate where the toco and flags belong."""
    return min(FHRMA_HEADERS_BYTES, key=lambda header_bytes: _misfit(path, record, header_bytes))


def _misfit(path: Path, record: np.dtype[np.void], header_bytes: int) -> float:
    size = path.stat().st_size
    count, surplus = divmod(max(size - header_bytes, 0), record.itemsize)
    records = np.fromfile(path, record, min(count, MAX_CHECKED_RECORDS), offset=min(header_bytes, size))
    # Shifted, the first word lies outside the range of any heart, and the last changes as a rate does.
    first_bpm, flags = records["fhr"][:, 0] / 4, records["flags"]
    impossible = (first_bpm > MAX_BPM) | ((first_bpm > 0) & (first_bpm < LOWEST_BPM))
    last_bpm = (records["toco"] + 256.0 * flags) / 4
    rate_like = (flags >= 1) & (last_bpm <= HIGHEST_USUAL_BPM) & np.diff(flags).any()
    odd_share = (how_many(impossible) + how_many(rate_like)) / max(len(records), 1)
    # A whole number of records settles it, unless the values say plainly that the file was cut at just such a place.
    return odd_share + (SURPLUS_MISFIT if surplus else 0)


def _channels(*, has_mother: bool) -> dict[str, str]:
    return {"fhr": "FHR1", "fhr2": "FHR2", **({"mhr": "MHR"} if has_mother else {}), "toco": "TOCO"}


def read_mosos(path: Path) -> Trace:
    seconds, warnings = _records(path, MOSOS_SECOND, 0, 1)
    words = seconds["fhr"].transpose(0, 2, 1).reshape(-1, 2)
    bpm = (words & MOSOS_RATE_MASK) / 4
    quality = words >> MOSOS_QUALITY_SHIFT & 7
    samples = make_samples(
        bpm[:, 0],
        fhr2_bpm=bpm[:, 1],
        mhr_bpm=np.repeat(seconds["mhr"] & MOSOS_RATE_MASK, 2) / 4,
        toco=np.repeat(seconds["toco"], 2) * MOSOS_TOCO_PER_COUNT,
    )
    _refuse_foreign(quality > MOSOS_TOP_QUALITY, samples, "MOSOS")
    samples["quality"] = np.select([quality == 1, quality == 2], [Quality.YELLOW, Quality.GREEN])
    return Trace(samples, warnings=warnings, columns=_channels(has_mother=True))


def _records(
    path: Path, record: np.dtype[np.void], header_bytes: int, per_second: int
) -> tuple[Samples, tuple[str, ...]]:
    count, surplus = divmod(max(path.stat().st_size - header_bytes, 0), record.itemsize)
    if not count:
        raise ValueError("it holds no samples")
    check_duration(count / per_second)
    warnings = (f"the file is cut short: its last {surplus} bytes are left out",) if surplus else ()
    return np.fromfile(path, record, count, offset=header_bytes), warnings


def _refuse_foreign(impossible: Samples, samples: Samples, format_name: str) -> None:
    bpm = samples["fhr_bpm"].max(axis=1)
    steps_bpm = np.abs(np.diff(bpm[bpm > 0]))
    erratic = len(steps_bpm) > 0 and np.median(steps_bpm) > MAX_MEDIAN_STEP_BPM
    if erratic or impossible.mean() > MAX_IMPOSSIBLE_SHARE:
        raise ValueError(f"its values are not heart rates, so it is not in the {format_name} format")


READERS = {**dict.fromkeys(FHRMA_RECORDS, read_fhrma), ".ctg": read_mosos}
