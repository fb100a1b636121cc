"""How often the box asks "Same woman?" after a gap, with nothing but the fetal rate to go by."""

from pathlib import Path

import numpy as np

from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples, blank_samples
from appliance.watch.change_over import AFTER_SAMPLES, ChangeOvers
from benchmarks.tables import table
from training.nst import load_tests

GAPS = ((12, 45), (12, 70), (6, 45), (6, 110), (6, 130))  # the minute of each, and its seconds


def asks(before: Samples, gap_s: int, after: Samples) -> bool:
    samples, judge = np.concatenate((before, blank_samples(gap_s * RATE_HZ), after[:AFTER_SAMPLES])), ChangeOvers()
    at_once = judge.extend(samples["fhr_bpm"][:, 0] > 0, samples, len(samples))
    return any(gap.end > len(before) for gap in (*at_once, *judge.compare(samples, len(samples), is_last=True)))


def run(data: Path) -> None:
    tests = load_tests(data)
    fine, ill = ([each.samples for each in tests if each.reading == reading] for reading in ("fine", "call"))
    rows = []
    for minute, gap_s in GAPS:
        start = minute * SAMPLES_PER_MINUTE
        followers = (
            [each[start + gap_s * RATE_HZ :] for each in fine],
            [*fine[1:], fine[0]],
            [ill[index % len(ill)] for index in range(len(fine))],
        )
        asked = [[asks(a[:start], gap_s, b) for a, b in zip(fine, each, strict=True)] for each in followers]
        rows.append((f"{gap_s} s at minute {minute}", *(f"{np.mean(each):.0%}" for each in asked)))
    table(f"Asked after {len(fine)} `fine` tests", ("Gap", "The same test", "Another `fine`", "A `call` test"), rows)
