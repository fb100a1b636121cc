"""The shape of up to an hour of one fetus's trace: resting level, dips, rises, contractions and variation."""

from functools import cached_property

import numpy as np

from appliance.arrays import Bools, Floats, ratio
from appliance.dawes_redman.epochs import average_epochs, reciprocal
from appliance.dawes_redman.variation import MIN_STV_PAIRS
from appliance.trace.samples import EPOCHS_PER_MINUTE, RATE_HZ
from appliance.watch.attribution import Attribution
from appliance.watch.contractions import Contraction, find_contractions
from appliance.watch.event_features import STEP_S, by_step
from appliance.watch.events import Excursion, read_events
from appliance.watch.spikes import SPIKE_BPM, without_spikes

MAX_EVENT_BPM = 210  # anything faster is no rise, and has findings of its own
MIN_EPOCH_SAMPLES = 6
PLAINLY_LOW_BPM, LOW_BPM, PLAINLY_LARGE_BEATS = 107, 122, 50
ORDINARY_BPM, LATE_S = 130, 90
LIKELY, NEARLY_CERTAIN = 0.7, 0.95
HINDSIGHT_S, SETTLED_S = 30, 360


class Shape:
    def __init__(self, whose: Attribution, toco: Floats) -> None:
        """The toco is at 4 Hz, and ends where the attribution does."""
        count = len(whose.heard_bpm) // STEP_S * STEP_S
        self.start_s, self.end_s = whose.seconds - count, whose.seconds
        self._sample_bpm = whose.sample_bpm[-count * RATE_HZ :]
        self._toco = toco[-count * RATE_HZ :: RATE_HZ].astype(float)
        self.second_bpm = without_spikes(
            (whose.heard_bpm * (~whose.is_false & (whose.heard_bpm <= MAX_EVENT_BPM)))[-count:]
        )
        self.step_bpm = by_step(self.second_bpm)
        events = read_events(self.second_bpm, self._toco, self.start_s)
        self.level_bpm, self.dips, self.rises = events.level_bpm, events.dips, events.rises

    @cached_property
    def contractions(self) -> tuple[Contraction, ...]:
        return find_contractions(self._toco, self.start_s)

    @cached_property
    def sure_dips(self) -> tuple[Excursion, ...]:
        """The others may be a lively fetus coming down to rest between long rises."""
        return tuple(filter(self._is_sure, self.dips))

    @cached_property
    def in_dip(self) -> Bools:
        """A value a step, for the sure dips."""
        inside = np.zeros(len(self.step_bpm), bool)
        for dip in self.sure_dips:
            inside[self.steps(dip.start_s, dip.end_s)] = True
        return inside

    @cached_property
    def clean_sample_bpm(self) -> Floats:
        """The 4 Hz rate of the whole minutes up to the end, a row each, without its spikes."""
        minutes = len(self.second_bpm) // 60
        expected_bpm = self.second_bpm[len(self.second_bpm) - 60 * minutes :].repeat(RATE_HZ)
        sample_bpm = self._sample_bpm[len(self._sample_bpm) - len(expected_bpm) :]
        return (sample_bpm * (np.abs(sample_bpm - expected_bpm) <= SPIKE_BPM)).reshape(minutes, 60 * RATE_HZ)

    @cached_property
    def minute_stv_ms(self) -> Floats:
        """Of the rate without spikes. A minute that touches a dip, or is mostly lost, is NaN."""
        minutes = len(self.clean_sample_bpm)
        if not minutes:
            return np.empty(0)
        epoch_ms = average_epochs(reciprocal(self.clean_sample_bpm.ravel()), MIN_EPOCH_SAMPLES)
        epoch_ms = epoch_ms.reshape(minutes, EPOCHS_PER_MINUTE)
        pairs = (epoch_ms[:, 1:] > 0) & (epoch_ms[:, :-1] > 0)
        stv_ms = ratio((np.abs(np.diff(epoch_ms)) * pairs).sum(axis=1), pairs.sum(axis=1))
        touches_dip = self.in_dip[-minutes * 60 // STEP_S :].reshape(minutes, -1).any(axis=1)
        return np.where((pairs.sum(axis=1) >= MIN_STV_PAIRS) & ~touches_dip, stv_ms, np.nan)

    def steps(self, start_s: float, end_s: float) -> slice:
        return slice(*(max(round((each - self.start_s) / STEP_S), 0) for each in (start_s, end_s)))

    def may_be_rest(self, start_s: float, end_s: float) -> bool:
        """Does this dip keep to an ordinary rate, with no contraction to explain it?"""
        bpm = self.step_bpm[self.steps(start_s, end_s)]
        is_ordinary = bpm.any() and bpm[bpm > 0].mean() >= ORDINARY_BPM and bpm[bpm > 0].min() >= PLAINLY_LOW_BPM
        return bool(is_ordinary) and not self._meets_contraction(start_s - LATE_S, end_s)

    def _is_sure(self, dip: Excursion) -> bool:
        if self.end_s - self.start_s < SETTLED_S:  # the resting level is not yet known
            return False
        if dip.reached_bpm < PLAINLY_LOW_BPM and (dip.chance >= 0.5 or dip.beats >= PLAINLY_LARGE_BEATS):
            return True
        if dip.chance < LIKELY or dip.end_s > self.end_s - HINDSIGHT_S:
            return False
        is_low = dip.reached_bpm < LOW_BPM and not self.may_be_rest(dip.start_s, dip.end_s)
        return is_low or dip.chance >= NEARLY_CERTAIN or self._meets_contraction(dip.start_s, dip.end_s)

    def _meets_contraction(self, start_s: float, end_s: float) -> bool:
        return any(each.start_s < end_s and start_s < each.end_s for each in self.contractions)
