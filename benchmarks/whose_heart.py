"""False signal and false calls against the experts' labels, with weights that never saw the trace."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from appliance.arrays import Bools, Floats, how_many, median
from appliance.assessor.assessor import LOOK_SAMPLES, WINDOW_SAMPLES
from appliance.findings.episodes import joined
from appliance.findings.finding import Finding, FindingKey
from appliance.findings.table import TABLE
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE
from appliance.watch.signs.register import TEST_S
from appliance.watch.watch import Watch
from appliance.whose.attribution import REVISED_S
from benchmarks.tables import on_every_core, table
from training.fhrma import Labelled, load_labelled
from training.folds import HELD_OUT_FOLD, fold_of, unseen

# The minutes before a call in which the labels say whether it was true.
CALLS = {"slow_rate": 5, "low_baseline": 6, "fetus_not_heard": 5}
SOUGHT = (*CALLS, "maternal_rate", "fetus_not_found", "under_baseline", "pulse_not_confirmed", "at_her_pulse")
COUNTED_SAMPLES, ASKED_AGAIN_SAMPLES = 15 * RATE_HZ, 2 * SAMPLES_PER_MINUTE
WAYS = {"": (True, False), ", without her pulse": (False, False), ", with her pulse only as counted": (False, True)}


@dataclass(frozen=True)
class Watched:
    mask: Bools
    findings: list[Finding]  # timed from the start of the file


def watched(recording: Labelled, *, with_mother: bool = True, answers: bool = False) -> Watched:
    """The watch alone, which spares the time that the test takes. Her own channel gives the answers."""
    first = int(np.argmax(recording.fhr_bpm > 0))
    samples, mask = recording.samples[first:].copy(), np.zeros(len(recording.samples), bool)
    samples["mhr_bpm"] *= with_mother
    findings: dict[FindingKey, Finding] = {}
    watch, last = Watch(1, Options(), SOUGHT), len(samples) // RATE_HZ * RATE_HZ
    with unseen(recording.name):
        for end in (*range(LOOK_SAMPLES, last, LOOK_SAMPLES), last):
            watch.read(samples[max(end - WINDOW_SAMPLES, 0) : end], end // RATE_HZ, is_last=end == last)
            findings |= {
                each.key: each
                for each in watch.look(
                    None,
                    test_is_new=False,
                )
            }
            is_asked = any(each.takes_pulse for each in watch.tracker.present.values())
            if answers and is_asked and end < last and not samples["counted_bpm"][:end][-ASKED_AGAIN_SAMPLES:].any():
                samples["counted_bpm"][end] = _counted_bpm(recording.samples["mhr_bpm"][: first + end])
            if end % (TEST_S * RATE_HZ) == 0 or end == last:
                revised = watch.whose.false_samples()[-(REVISED_S + TEST_S) * RATE_HZ :]
                mask[first + end - len(revised) : first + end] = revised
    lead_in_s = first / RATE_HZ
    return Watched(
        mask,
        [Finding(each.code, 1, lead_in_s + each.start_s, in_doubt=each.in_doubt) for each in joined(findings.values())],
    )


def _counted_bpm(her_bpm: Floats) -> float:
    """To the nearest 10, as the buttons take it. 0 if her channel cannot say."""
    last_bpm = her_bpm[-COUNTED_SAMPLES:]
    return round(median(last_bpm[last_bpm > 0]), -1) if last_bpm.any() else 0


def is_true_call(recording: Labelled, finding: Finding) -> bool | None:
    """None if under half of the slow samples before it are labelled."""
    end = round(finding.start_s * RATE_HZ)
    before = slice(max(end - CALLS[finding.code] * SAMPLES_PER_MINUTE, 0), end)
    limit_bpm = TABLE["low_baseline" if finding.code == "low_baseline" else "slow_rate"].limits.under_bpm
    slow = (recording.fhr_bpm[before] > 0) & (recording.fhr_bpm[before] < limit_bpm)
    fetal, false = how_many(slow & recording.fetal[before]), how_many(slow & recording.false[before])
    return None if 2 * (fetal + false) < max(how_many(slow), 1) else fetal > false


def figures(masked: list[tuple[Labelled, Watched]]) -> tuple[float, float, float]:
    false = np.concatenate([found.mask[each.false & (each.fhr_bpm > 0)] for each, found in masked])
    fetal = np.concatenate([found.mask[each.fetal & (each.fhr_bpm > 0)] for each, found in masked])
    return 100 * false.mean(), 100 * (1 - fetal.mean()), 100 * false.sum() / (false.sum() + fetal.sum())


def count_calls(masked: list[tuple[Labelled, Watched]]) -> list[int]:
    calls = [
        (finding.code, is_true_call(each, finding))
        for each, found in masked
        for finding in found.findings
        if finding.code in CALLS and (finding.in_doubt or finding.code != "fetus_not_heard")
    ]
    return [
        calls.count((code, is_true))
        for code in ("slow_rate", "fetus_not_heard", "low_baseline")
        for is_true in (True, False)
    ]


def run(data: Path) -> None:
    recordings = load_labelled(data)
    groups: dict[str, Callable[[Labelled], bool]] = {
        "All": lambda each: True,
        "Antenatal": lambda each: each.antenatal,
        "Kept out of the design": lambda each: fold_of(each.name) == HELD_OUT_FOLD,
    }
    masks, calls = [], []
    for way, (with_mother, answers) in WAYS.items():
        found = on_every_core(partial(watched, with_mother=with_mother, answers=answers), recordings)
        for name, belongs in groups.items():
            group = [pair for pair in zip(recordings, found, strict=True) if belongs(pair[0])]
            title = name + way
            masks.append((title, len(group), *figures(group)))
            calls.append((title, len(group), *count_calls(group)))
    table("False signal, by labelled sample", ("", "Recordings", "Se %", "Specificity %", "+P %"), masks)
    kinds = [f"{kind}, {truth}" for kind in ("Red", "Yellow in doubt", "Low baseline") for truth in ("fetus", "false")]
    table("Calls for a slow heart, and what the experts say that it was", ("", "Recordings", *kinds), calls)
