"""What the watch costs real antenatal traces, and how often a mother's pulse passes for a healthy fetus."""

from functools import partial
from pathlib import Path

import numpy as np

from appliance.assessor.results import Result
from appliance.assessor.whole import assess
from appliance.dawes_redman.terms import Verdict
from appliance.findings.table import Level
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples, Trace, make_samples
from benchmarks.tables import on_every_core, table
from training.fhrma import Labelled, load_labelled
from training.folds import unseen

OURS, PUBLISHED = Options(), Options(as_published=True)
MOTHER_MINUTES, MOTHER_HEARD_SHARE, EVERY_NTH_MOTHER = 30, 0.8, 3


def result_of(name: str, samples: Samples, options: Options = OURS) -> Result:
    with unseen(name):
        return assess(Trace(samples), options)[0]


def from_first_signal(samples: Samples) -> Samples:
    return samples[int(np.argmax(samples["fhr_bpm"][:, 0] > 0)) :]


def _has(result: Result, level: Level) -> bool:
    return any(finding.level is level for finding in result.findings)


def _other_side(antenatal: list[Labelled]) -> None:
    rows = []
    for name, with_mother in (("As recorded", True), ("Without her pulse", False)):
        results = []
        for each in antenatal:
            samples = each.samples.copy()
            samples["mhr_bpm"] *= with_mother
            results.append((result_of(each.name, samples, PUBLISHED), result_of(each.name, samples)))
        pairs = [(published.first_met_minute, ours.first_met_minute) for published, ours in results]
        delays = [ours - published for published, ours in pairs if published and ours]
        rows.append(
            (
                name,
                sum(published is not None for published, _ in pairs),
                len(delays),
                float(np.median(delays)),
                sum(ours.verdict is Verdict.MET for _, ours in results),
                *(sum(_has(ours, level) for _, ours in results) for level in (Level.ALARM, Level.REVIEW)),
                sum(any(each.code == "other_heart" for each in ours.findings) for _, ours in results),
            )
        )
    header = (
        "",
        "Ever met as published",
        "Of those, still met",
        "Median delay, min",
        "Met at the end",
        "Red",
        "Review",
        "Change of heart",
    )
    table(f"{len(antenatal)} antenatal traces", header, rows)


def _starts(antenatal: list[Labelled]) -> None:
    rows = []
    for name, options in (("As published", PUBLISHED), ("Fifteen starts and the watch", OURS)):
        pairs = []
        for each in antenatal:
            samples = from_first_signal(each.samples)
            whole, cut = (
                result_of(each.name, part, options).evaluations for part in (samples, samples[10 * RATE_HZ :])
            )
            pairs += list(zip(whole, cut, strict=False))
        flipped = np.mean([first.verdict != second.verdict for first, second in pairs])
        moved_ms = [abs(first.stv_ms - second.stv_ms) for first, second in pairs if first.stv_ms and second.stv_ms]
        rows.append((name, len(pairs), 100 * flipped, float(np.mean(moved_ms))))
    table("Cutting 10 s from the start", ("", "Evaluations", "Verdicts flipped %", "STV moved, mean ms"), rows)


def _mother_is_met(times: int, recording: Labelled) -> tuple[bool, bool]:
    """As published, and with the watch. Her pulse fills the fetal channel, and she has no channel of her own."""
    samples = make_samples(times * recording.mhr_bpm[: MOTHER_MINUTES * SAMPLES_PER_MINUTE])
    published = result_of(recording.name, samples, PUBLISHED).first_met_minute is not None
    return published, result_of(recording.name, samples).first_met_minute is not None


def _mothers(recordings: list[Labelled]) -> None:
    length = MOTHER_MINUTES * SAMPLES_PER_MINUTE
    mothers = [each for each in recordings if np.count_nonzero(each.mhr_bpm[:length]) >= MOTHER_HEARD_SHARE * length]
    mothers = mothers[::EVERY_NTH_MOTHER]
    rows = [
        (name, *(100 * np.mean(on_every_core(partial(_mother_is_met, times), mothers), axis=0)).tolist())
        for name, times in (("As it is", 1), ("Doubled", 2))
    ]
    title = f"{len(mothers)} mothers' pulses on the fetal channel for {MOTHER_MINUTES} minutes: ever met, %"
    table(title, ("", "As published", "With the watch"), rows)


def run(data: Path) -> None:
    recordings = load_labelled(data)
    antenatal = [each for each in recordings if each.antenatal]
    _other_side(antenatal)
    _starts(antenatal)
    _mothers(recordings)
