"""What the watch costs real antenatal traces, and how often a mother's pulse passes for a healthy fetus."""

from collections.abc import Callable
from itertools import cycle
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.assessor.results import Result
from appliance.assessor.whole import assess
from appliance.dawes_redman.terms import Verdict
from appliance.findings.table import Level
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples, Trace, make_samples
from benchmarks.tables import on_every_core, table
from training.false_examples import doppler_on_mother_bpm
from training.fhrma import Labelled, load_labelled
from training.folds import unseen

OURS, PUBLISHED = Options(), Options(as_published=True)
MOTHER_MINUTES, MOTHER_LEAST_S, MOTHER_HEARD_SHARE = 20, 300, 0.6
FETUS_MINUTES, NOTICED_MINUTES = 10, 5
NOTICING = ("maternal_rate", "other_heart", "fetus_not_heard", "slow_rate")
MOTHERS: dict[str, Callable[[Floats], Floats]] = {
    "At her own rate": lambda bpm: bpm,
    "Moved to 125 bpm": lambda bpm: bpm * 125 / np.median(bpm[bpm > 0]),
    "Doubled": lambda bpm: 2 * bpm,
}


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


def _is_met(named: tuple[str, Floats]) -> tuple[bool, bool]:
    """Ever, as published and with the watch."""
    published, ours = (result_of(named[0], make_samples(named[1]), options) for options in (PUBLISHED, OURS))
    return published.first_met_minute is not None, ours.first_met_minute is not None


def _is_noticed(named: tuple[str, Floats]) -> bool:
    after_s = FETUS_MINUTES * 60
    findings = result_of(named[0], make_samples(named[1])).findings
    return any(each.code in NOTICING and each.until_s > after_s for each in findings)


def _mothers(recordings: list[Labelled]) -> None:
    """A real Doppler on the mother, with no channel of her own. A stretch is played to and fro to fill the time."""
    stretches = [
        (each.name, np.resize(np.append(bpm, bpm[::-1]), MOTHER_MINUTES * SAMPLES_PER_MINUTE))
        for each in recordings
        for bpm in doppler_on_mother_bpm(each, MOTHER_LEAST_S)[:1]
        if (bpm > 0).mean() >= MOTHER_HEARD_SHARE
    ]
    fetuses = [from_first_signal(each.samples)["fhr_bpm"][:, 0] for each in recordings if each.antenatal]
    rows = []
    for name, change in MOTHERS.items():
        mothers = [(file, change(bpm)) for file, bpm in stretches]
        after_fetus = [
            (file, np.append(fetus[: FETUS_MINUTES * SAMPLES_PER_MINUTE], bpm[: NOTICED_MINUTES * SAMPLES_PER_MINUTE]))
            for (file, bpm), fetus in zip(mothers, cycle(fetuses))
        ]
        met = np.sum(on_every_core(_is_met, mothers), axis=0).tolist()
        rows.append((name, *met, sum(on_every_core(_is_noticed, after_fetus))))
    header = (
        "",
        "Alone: ever met as published",
        "With the watch",
        f"After a fetus: noticed in {NOTICED_MINUTES} minutes",
    )
    table(f"{len(stretches)} mothers on the fetal channel", header, rows)


def run(data: Path) -> None:
    recordings = load_labelled(data)
    antenatal = [each for each in recordings if each.antenatal]
    _other_side(antenatal)
    _starts(antenatal)
    _mothers(recordings)
