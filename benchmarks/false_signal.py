"""False signal as the box masks it: at each check, on the last hour alone, with weights that never saw the trace."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from appliance.arrays import Bools
from appliance.assessor.assessor import EVERY_MINUTES, FIRST_MINUTE, REVISED_SAMPLES, WINDOW_SAMPLES
from appliance.assessor.judging import false_samples
from appliance.trace.samples import SAMPLES_PER_MINUTE
from benchmarks.tables import on_every_core, table
from training.fhrma import Labelled, load_labelled
from training.folds import HELD_OUT_FOLD, fold_of, unseen


def box_mask(recording: Labelled, *, with_mother: bool = True) -> Bools:
    """What `false_signal_s` would hold, without the time that the rest of the analysis takes."""
    samples, bpm, first = recording.samples.copy(), recording.fhr_bpm, int(np.argmax(recording.fhr_bpm > 0))
    samples["mhr_bpm"] *= with_mother
    checks = range(first + FIRST_MINUTE * SAMPLES_PER_MINUTE, len(bpm), EVERY_MINUTES * SAMPLES_PER_MINUTE)
    mask = np.zeros(len(bpm), bool)
    with unseen(recording.name):
        for end in (*checks, len(bpm)):
            hour = slice(max(end - WINDOW_SAMPLES, first), end)
            revised = false_samples(samples[hour], bpm[hour], twins=False)[-REVISED_SAMPLES:]
            mask[end - len(revised) : end] = revised
    return mask


def _figures(masked: list[tuple[Labelled, Bools]]) -> tuple[float, float, float]:
    false = np.concatenate([mask[each.false & (each.fhr_bpm > 0)] for each, mask in masked])
    fetal = np.concatenate([mask[each.fetal & (each.fhr_bpm > 0)] for each, mask in masked])
    return 100 * false.mean(), 100 * (1 - fetal.mean()), 100 * false.sum() / (false.sum() + fetal.sum())


def run(data: Path) -> None:
    recordings = load_labelled(data)
    groups: dict[str, Callable[[Labelled], bool]] = {
        "All": lambda each: True,
        "Antenatal": lambda each: each.antenatal,
        "Kept out of the design": lambda each: fold_of(each.name) == HELD_OUT_FOLD,
    }
    rows = []
    for with_mother in (True, False):
        masks = on_every_core(partial(box_mask, with_mother=with_mother), recordings)
        for name, belongs in groups.items():
            group = [(each, mask) for each, mask in zip(recordings, masks, strict=True) if belongs(each)]
            rows.append((name if with_mother else f"{name}, without her pulse", len(group), *_figures(group)))
    table("False signal, by labelled sample", ("", "Recordings", "Se %", "Specificity %", "+P %"), rows)
