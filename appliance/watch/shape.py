"""The shape of up to an hour of one fetus's trace: resting level, dips, rises, contractions and variation."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from appliance.arrays import Bools, Floats, median, ratio
from appliance.dawes_redman.epochs import average_epochs, reciprocal
from appliance.dawes_redman.variation import MIN_STV_PAIRS
from appliance.trace.samples import EPOCHS_PER_MINUTE, RATE_HZ
from appliance.watch.contractions import Contraction, find_contractions
from appliance.watch.decelerations import Deceleration, Setting, weighed
from appliance.watch.event_features import STEP_S, by_step
from appliance.watch.events import Excursion, read_events, with_lost_bottoms
from appliance.watch.spikes import SPIKE_BPM, without_spikes
from appliance.whose.attribution import Attribution

MAX_EVENT_BPM = 210  # anything faster is no rise, and has findings of its own
MIN_EPOCH_SAMPLES = 6
SETTLED_S = 330  # before this the resting level is not known
HINDSIGHT_S = 20  # the network needs this much after a dip to see that it has ended
LATE_S = 90  # a late dip begins within this long of a contraction's end
AROUND_MINUTES = 20
USUAL_STV_MS = 5  # stands in where every minute touches a dip
MASKED_SHARE = 0.6  # what a second that may be the mother's counts for
LOST_SHARE = 0.7  # and a lost one, in a dip that the fetus was heard to enter
ENTRY_S = 8  # on each side of a dip's start


class Shape:
    def __init__(self, whose: Attribution, toco: Floats) -> None:
        """The toco is at 4 Hz, and ends where the attribution does."""
        count = len(whose.heard_bpm) // STEP_S * STEP_S
        self.start_s, self.end_s = whose.seconds - count, whose.seconds
        self._sample_bpm = whose.sample_bpm[-count * RATE_HZ :]
        self._toco = toco[-count * RATE_HZ :: RATE_HZ].astype(float)
        self.second_bpm = without_spikes(
            (whose.heard_bpm * (whose.may_be_fetal & (whose.heard_bpm <= MAX_EVENT_BPM)))[-count:]
        )
        self._is_masked = whose.is_false[-count:]
        self.step_bpm = by_step(self.second_bpm)
        self._filled_bpm = with_lost_bottoms(self.second_bpm)
        events = read_events(self._filled_bpm, self._toco, self.start_s)
        self.level_bpm, self.dips, self.rises = events.level_bpm, events.dips, events.rises

    @cached_property
    def contractions(self) -> tuple[Contraction, ...]:
        return find_contractions(self._toco, self.start_s)

    @cached_property
    def decelerations(self) -> tuple[Deceleration, ...]:
        if not self.dips or self.end_s - self.start_s < SETTLED_S:
            return ()
        calm_ms = self._minute_stv_ms_without(self.dips)[-AROUND_MINUTES:]
        stv_ms = median(calm_ms[~np.isnan(calm_ms)]) if not np.isnan(calm_ms).all() else USUAL_STV_MS
        return tuple(weighed(dip, self._setting_of(dip, stv_ms)) for dip in self.dips)

    @cached_property
    def sure_dips(self) -> tuple[Deceleration, ...]:
        return tuple(each for each in self.decelerations if each.is_sure)

    @cached_property
    def in_dip(self) -> Bools:
        """A value a step, for the sure dips."""
        return self._inside(self.sure_dips)

    @cached_property
    def clean_sample_bpm(self) -> Floats:
        """The 4 Hz rate of the whole minutes up to the end, a row each, without its spikes."""
        minutes = len(self.second_bpm) // 60
        expected_bpm = self.second_bpm[len(self.second_bpm) - 60 * minutes :].repeat(RATE_HZ)
        sample_bpm = self._sample_bpm[len(self._sample_bpm) - len(expected_bpm) :]
        return (sample_bpm * (np.abs(sample_bpm - expected_bpm) <= SPIKE_BPM)).reshape(minutes, 60 * RATE_HZ)

    @cached_property
    def minute_stv_ms(self) -> Floats:
        """Of the rate without spikes. A minute that touches a sure dip, or is mostly lost, is NaN."""
        return self._minute_stv_ms_without(self.sure_dips)

    def steps(self, start_s: float, end_s: float) -> slice:
        return slice(*(max(round((each - self.start_s) / STEP_S), 0) for each in (start_s, end_s)))

    def follows_contraction(self, start_s: float, end_s: float) -> bool:
        return any(each.start_s < end_s and start_s - LATE_S < each.end_s for each in self.contractions)

    def _setting_of(self, dip: Excursion, stv_ms: float) -> Setting:
        is_over = dip.end_s <= self.end_s - HINDSIGHT_S
        return Setting(stv_ms, self.follows_contraction(dip.start_s, dip.end_s), self._fetal_share(dip), is_over)

    def _fetal_share(self, dip: Excursion) -> float:
        """A fetus that was heard to fall is often lost at the bottom. Then the lost seconds are likely its own."""
        first, end = int(dip.start_s) - self.start_s, int(dip.end_s) - self.start_s
        entry = slice(max(first - ENTRY_S, 0), first + ENTRY_S)
        was_heard_to_fall = self._filled_bpm[entry].all() and not self._is_masked[entry].any()
        heard_shares = np.where(self._is_masked[first:end], MASKED_SHARE, 1)
        return float(np.where(self.second_bpm[first:end] > 0, heard_shares, LOST_SHARE * was_heard_to_fall).mean())

    def _inside(self, dips: Iterable[Excursion]) -> Bools:
        inside = np.zeros(len(self.step_bpm), bool)
        for dip in dips:
            inside[self.steps(dip.start_s, dip.end_s)] = True
        return inside

    def _minute_stv_ms_without(self, dips: Iterable[Excursion]) -> Floats:
        minutes = len(self.clean_sample_bpm)
        if not minutes:
            return np.empty(0)
        touches_dip = self._inside(dips)[-minutes * 60 // STEP_S :].reshape(minutes, -1).any(axis=1)
        return np.where(touches_dip, np.nan, self._every_minute_stv_ms)

    @cached_property
    def _every_minute_stv_ms(self) -> Floats:
        epoch_ms = average_epochs(reciprocal(self.clean_sample_bpm.ravel()), MIN_EPOCH_SAMPLES)
        epoch_ms = epoch_ms.reshape(-1, EPOCHS_PER_MINUTE)
        pairs = (epoch_ms[:, 1:] > 0) & (epoch_ms[:, :-1] > 0)
        stv_ms = ratio((np.abs(np.diff(epoch_ms)) * pairs).sum(axis=1), pairs.sum(axis=1))
        return np.where(pairs.sum(axis=1) >= MIN_STV_PAIRS, stv_ms, np.nan)
