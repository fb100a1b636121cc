"""Could the belts have moved to another woman while the fetus was away? Her pulse and the toco tell."""

import numpy as np

from appliance.arrays import Bools, runs
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.gaps import Gap

PULSE_AWAY_S = 45
TOCO_STILL_S = 30  # on a woman it moves with every breath
TOCO_HANDLED_UNITS = 30  # within a second
ASKS_AFTER_S, ASKS_DESPITE_TOCO_AFTER_S = 120, 180
BEFORE_SAMPLES = 60 * RATE_HZ
BRIEF_RETURN_SAMPLES = 30 * RATE_HZ


class ChangeOvers:
    """Gaps with only a brief return between them are one absence, and make one question."""

    def __init__(self) -> None:
        self._absence: Gap | None = None
        self._was_asked = False

    def question_for(self, gap: Gap, recent: Samples, count: int) -> Gap | None:
        """`recent` ends at sample `count`. The question may take the place of an earlier one with the same start."""

        def is_suspect(span: Gap) -> bool:
            start, end = (max(len(recent) - count + each, 0) for each in (span.start, span.end))
            return _may_be_change_over(recent[max(start - BEFORE_SAMPLES, 0) : start], recent[start:end])

        if self._absence and gap.start - self._absence.end <= BRIEF_RETURN_SAMPLES:
            self._absence = Gap(self._absence.start, gap.end)
        else:
            self._absence, self._was_asked = gap, False
        asks = is_suspect(gap) or (not self._was_asked and is_suspect(self._absence))
        self._was_asked |= asks
        return self._absence if asks else None


def _may_be_change_over(before: Samples, during: Samples) -> bool:
    """`during` is a gap of a minute or more, and `before` the minute that led up to it."""
    if _longest_s(during["mhr_bpm"] == 0) < PULSE_AWAY_S:
        return False
    seconds, toco = len(during) / RATE_HZ, during["toco"]
    if not before["toco"].any() and not toco.any():
        return seconds >= ASKS_AFTER_S or bool(before["mhr_bpm"].any() and not during["mhr_bpm"].any())
    lay_still = _longest_s(np.diff(toco) == 0) >= TOCO_STILL_S
    was_handled = np.abs(toco[RATE_HZ:] - toco[:-RATE_HZ]).max() >= TOCO_HANDLED_UNITS
    return bool(lay_still or was_handled or seconds >= ASKS_DESPITE_TOCO_AFTER_S)


def _longest_s(holds: Bools) -> float:
    starts, ends = runs(holds)
    return int((ends - starts).max(initial=0)) / RATE_HZ
