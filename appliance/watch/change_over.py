"""Could the belts have moved to another woman while the fetus was away? The one judge of that, for files too.

Her pulse and the toco tell most. Where they leave it open, the trace on each side of the gap is compared. A gap is
less suspect before the first check: signal is often lost while she settles, and a test seldom ends so soon.
The limits are ours.
"""

from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, runs
from appliance.trace.samples import RATE_HZ, Samples, fetal_rates_bpm
from appliance.watch.gaps import Gap, GapFinder
from appliance.whose.texture import ALIKE, CLOSELY_ALIKE, LEAST_COMPARED_SAMPLES, change_across

LEAST_S = 30  # the quickest change-over
LONG_S = 60
SETTLING_SAMPLES, LONG_WHILE_SETTLING_S = 600 * RATE_HZ, 120
STOPPED_S = 22  # her pulse and the toco need not stop just when the fetus does
DESPITE_TOCO_S = 180  # a toco on a table may go on trembling
TOCO_HANDLED_UNITS = 30  # within a second
BRIEF_RETURN_SAMPLES = 30 * RATE_HZ
BEFORE_SAMPLES = 300 * RATE_HZ
AFTER_SAMPLES = 190 * RATE_HZ
EARLY_SAMPLES = 90 * RATE_HZ
PLAINLY = 2.5  # a change that is this far over its limit is asked about early
ALWAYS = 0.0  # as a limit: no trace is alike enough


@dataclass(frozen=True)
class _Doubt:
    gap: Gap
    limit: float  # of the change across it


class ChangeOvers:
    """Gaps with only a brief return between them are one absence, and make one question."""

    def __init__(self, first_sample: int = 0) -> None:
        self._gaps = GapFinder(first_sample, LEAST_S)
        self._absence: Gap | None = None
        self._was_asked = self._is_nobody_there = False
        self._doubts: dict[int, _Doubt] = {}  # by their starts

    @property
    def is_unsettled(self) -> bool:
        return bool(self._doubts) or self._is_nobody_there

    def extend(self, heard: Bools, recent: Samples, count: int) -> list[Gap]:
        """The questions to ask at once. `recent` ends at sample `count`. One may replace an earlier with its start."""
        questions = []
        for gap in self._gaps.extend(heard):
            if self._absence and gap.start - self._absence.end <= BRIEF_RETURN_SAMPLES:
                self._absence = Gap(self._absence.start, gap.end)
            else:
                self._absence, self._was_asked = gap, False
            # Once it has been asked about, only a new part that is suspect by itself asks again.
            parts = {gap} if self._was_asked else {gap, self._absence}
            limits = [limit for each in parts if (limit := _limit_for(each, recent, count)) is not None]
            if limits and min(limits) == ALWAYS:
                self._doubts.pop(self._absence.start, None)
                self._was_asked = True
                questions.append(self._absence)
            elif limits:
                self._doubts[self._absence.start] = _Doubt(self._absence, min(limits))
        self._is_nobody_there = self._gaps.is_away and not recent["mhr_bpm"][-LEAST_S * RATE_HZ :].all()
        return questions

    def give_up(self) -> list[Gap]:
        """Every gap that is still being compared becomes a question."""
        doubts, self._doubts = self._doubts, {}
        return [each.gap for each in doubts.values()]

    def compare(self, recent: Samples, count: int, *, is_last: bool = False) -> list[Gap]:
        """The questions that come of comparing the trace, once there is enough after the gap or no more will come."""
        questions = []
        for doubt in list(self._doubts.values()):
            since = count - doubt.gap.end
            is_due = is_last or since >= AFTER_SAMPLES
            if is_due or since >= EARLY_SAMPLES:
                before, _, after = _around(doubt.gap, recent, count)
                differs = change_between(before, after) > doubt.limit + PLAINLY * (not is_due)
                questions += [doubt.gap] * differs
                if differs or is_due:
                    del self._doubts[doubt.gap.start]
        return questions


def change_between(before: Samples, after: Samples) -> float:
    return change_across(*(fetal_rates_bpm(each, twins=False)[0] for each in (before, after)))


def _around(gap: Gap, recent: Samples, count: int) -> tuple[Samples, Samples, Samples]:
    start, end = (max(len(recent) - count + each, 0) for each in (gap.start, gap.end))
    return recent[max(start - BEFORE_SAMPLES, 0) : start], recent[start:end], recent[end : end + AFTER_SAMPLES]


def _limit_for(gap: Gap, recent: Samples, count: int) -> float | None:
    """How alike the two sides must be. None if she cannot have left."""
    before, during, _ = _around(gap, recent, count)
    seconds, toco, last_minute = len(during) / RATE_HZ, during["toco"], before[-LONG_S * RATE_HZ :]
    if _longest_s(during["mhr_bpm"] == 0) < STOPPED_S:
        return None
    if _longest_s(np.diff(toco) == 0) < STOPPED_S:
        if np.abs(toco[RATE_HZ:] - toco[:-RATE_HZ]).max() < TOCO_HANDLED_UNITS:
            return CLOSELY_ALIKE if seconds >= DESPITE_TOCO_S else None
    elif np.diff(last_minute["toco"]).any() or (seconds >= LONG_S and last_minute["mhr_bpm"].any()):
        return ALWAYS  # on a woman the toco moves with every breath
    if gap.start >= SETTLING_SAMPLES:
        return ALWAYS if seconds >= LONG_S else CLOSELY_ALIKE
    if seconds >= LONG_WHILE_SETTLING_S:
        return ALWAYS
    return ALIKE if gap.start >= LEAST_COMPARED_SAMPLES else None


def _longest_s(holds: Bools) -> float:
    starts, ends = runs(holds)
    return int((ends - starts).max(initial=0)) / RATE_HZ
