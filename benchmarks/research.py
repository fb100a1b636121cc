"""The research measures against their papers."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from appliance.arrays import Floats, runs, window_sums
from appliance.files.containers.wfdb_records import reference_beats_s
from appliance.files.signal.ctg import read_ctg
from appliance.indices import wrobel
from appliance.indices.beat_series import BeatSeries, recover_beats
from appliance.indices.extended import measure_extended
from appliance.simulator.ctg import as_a_monitor_shows
from appliance.simulator.scenarios import SCENARIOS, Synthetic
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, quarter_bpm
from benchmarks.tables import cpu_seconds, table

SEEDS = range(1, 6)
SEGMENT_SAMPLES = 5 * SAMPLES_PER_MINUTE
LONGEST_GAP_S = 10
# Wrobel et al., Table 2: the median, and the mean change in percent at 50% loss.
TABLE_2 = {
    "stv_ms": (2.65, -34.66),
    "sti": (4.47, -57.07),
    "stv_yeh": (4.76, -28.13),
    "stv_sd_ms": (4.22, -28.04),
    "stv_fd": (1.35, -7.07),
    "ltv_ms": (64.41, -9.07),
    "lti": (25.09, -3.14),
    "ltv_sd_ms": (14.28, -6.63),
    "ltv_fd": (1.76, -4.20),
}


def synthetic_with_events(seed: int) -> Synthetic:
    """24 accelerations, 12 decelerations and 6 contractions."""
    spacing_s = {"acceleration_every_s": 300.0, "deceleration_every_s": 600.0, "contraction_every_s": 1200.0}
    return replace(SCENARIOS["labour"], minutes=120, **spacing_s).make(seed)  # type: ignore[arg-type]


def count_found(synthetic: Synthetic) -> dict[str, tuple[int, int, int]]:
    """For each kind: placed, found and false. An event is found if exactly one detection covers its peak."""
    bpm, toco = synthetic.samples["fhr_bpm"][:, 0].astype(float), synthetic.samples["toco"].astype(float)
    romano, counts = measure_extended(bpm, toco, np.empty(0)).values["romano"], {}
    for kind in ("acceleration", "deceleration", "contraction"):
        peaks_s = [(event.start_s + event.end_s) / 2 for event in synthetic.events if event.kind == kind]
        covered = [sum(each["start_s"] < peak_s < each["end_s"] for peak_s in peaks_s) for each in romano[f"{kind}s"]]
        counts[kind] = (len(peaks_s), covered.count(1), covered.count(0))
    return counts


def _first_stages(data: Path) -> list[Floats]:
    stages = []
    for header in sorted(data.glob("ctu-uhb/*.hea")):
        second_stage = re.search(r"Pos\. II\.st\.\s+(\d+)", header.read_text())
        stages.append(
            read_ctg(header).samples["fhr_bpm"][: int(second_stage[1]) if second_stage else None, 0].astype(float)
        )
    return stages


def _segments(stages: list[Floats]) -> list[Floats]:
    """Under 5% lost, and with no FIGO deceleration: 15 s more than 15 bpm under the median."""
    return [
        segment
        for bpm in stages
        for segment in bpm[: len(bpm) - len(bpm) % SEGMENT_SAMPLES].reshape(-1, SEGMENT_SAMPLES)
        if (segment == 0).mean() < 0.05
        and window_sums((segment > 0) & (segment < np.median(segment) - 15), 0, 15 * RATE_HZ - 1).max() < 15 * RATE_HZ
    ]


def _half_lost(bpm: Floats, gap_lengths: Floats, random: np.random.Generator) -> Floats:
    """Each gap falls anywhere, until half is lost."""
    lost = bpm.copy()
    while np.count_nonzero(lost) > len(lost) / 2:
        start = random.integers(len(lost))
        lost[start : start + int(gap_lengths[random.integers(len(gap_lengths))])] = 0
    return lost


def _wrobel(data: Path) -> None:
    stages, random = _first_stages(data), np.random.default_rng(1)
    lengths = np.concatenate([ends - starts for starts, ends in (runs(bpm == 0) for bpm in stages)]).astype(float)
    segments = _segments(stages)
    damaged = [_half_lost(bpm, lengths[lengths <= LONGEST_GAP_S * RATE_HZ], random) for bpm in segments]

    def values(traces: list[Floats], unbroken: bool) -> Floats:
        minutes = (
            wrobel.from_unbroken_runs(bpm, recover_beats(bpm)) if unbroken else wrobel.as_published(bpm, max_loss=1)
            for bpm in traces
        )
        return np.array([list(wrobel.averaged(each).values()) for each in minutes], float)

    whole = values(segments, False)
    changes = [
        100 * np.nanmean(values(damaged, unbroken) / np.where(whole > 0, whole, np.nan) - 1, axis=0)
        for unbroken in (False, True)
    ]
    table(
        f"Wrobel's Table 2 on {len(segments)} segments",
        ("", "Median", "Paper", "Change at 50% loss, %", "Paper", "From unbroken runs, %"),
        [
            (name, np.nanmedian(whole[:, at]), TABLE_2[name][0], changes[0][at], TABLE_2[name][1], changes[1][at])
            for at, name in enumerate(wrobel.NAMES)
        ],
    )


def _recovery(data: Path) -> None:
    rows = []
    for path in sorted(data.glob("adfecgdb/*.edf")):
        beats_s = reference_beats_s(path, 1000)
        assert beats_s is not None
        beats_s = beats_s - beats_s[1]
        real = BeatSeries(beats_s[1:], 1000 * np.diff(beats_s), np.ones(len(beats_s) - 1, bool))
        recovered = recover_beats(quarter_bpm(as_a_monitor_shows(beats_s, beats_s[-1] + 0.3)))
        nearest = np.abs(real.times_s[:, None] - recovered.times_s).argmin(axis=1)
        exact = np.abs(recovered.intervals_ms[nearest] - real.intervals_ms) < 1.5
        stv_ms = [(wrobel.beat_indices(series) or {})["stv_ms"] for series in (real, recovered)]
        rows.append((path.stem, len(real.times_s), len(recovered.times_s), 100 * exact.mean(), *stv_ms))
    header = ("", "Real intervals", "Recovered", "Within 1.5 ms, %", "Real STV, ms", "Recovered STV, ms")
    table("Beats recovered from 4 Hz", header, rows)


def run(data: Path) -> None:
    totals: Counter[tuple[str, int]] = Counter()
    for seed in SEEDS:
        totals.update(
            {
                (kind, at): count
                for kind, counts in count_found(synthetic_with_events(seed)).items()
                for at, count in enumerate(counts)
            }
        )
    kinds = dict.fromkeys(kind for kind, _ in totals)
    table(
        f"Synthetic events, {len(SEEDS)} seeds",
        ("", "Placed", "Found", "False"),
        [(f"{kind}s", *(totals[kind, at] for at in range(3))) for kind in kinds],
    )
    _wrobel(data)
    _recovery(data)
    hour = read_ctg(data / "ctu-uhb/1001.hea").samples[: 60 * SAMPLES_PER_MINUTE]
    analyse = partial(measure_extended, hour["fhr_bpm"][:, 0].astype(float), hour["toco"].astype(float), np.empty(0))
    table("An hour's extended analysis", ("Seconds", "Target"), [(cpu_seconds(analyse), 2)])
