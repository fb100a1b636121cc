"""Joins the two ports. Either alone is enough.

While the monitor sends, its samples are the timeline, and each takes the ECG's next rate sample if one has
arrived. Otherwise the ECG's samples are the timeline.
"""

from collections import deque
from dataclasses import replace
from math import inf

import numpy as np

from appliance.links.continuity import Continuity, Silence
from appliance.links.ecg_channel import PATIENCE_S, EcgChannel, EcgSample
from appliance.links.feed import Feed, Mark, Supply
from appliance.links.monitor_blocks import mark_of, samples_of
from appliance.links.pulse import SpotPulse
from appliance.trace.samples import RATE_HZ, Flag, Quality, Samples, Source, blank_samples, channel_rates_bpm
from firmware_bridge import series50
from firmware_bridge.damage import Damaged
from firmware_bridge.ports import Arrival

TAKE_OVER_S = 3.0
# ECG samples beyond this backlog are dropped, unless they have only just come, as in a fast replay.
BACKLOG_SAMPLES, FRESH_S = 3 * RATE_HZ, 0.3
AFTER_SEARCH_SAMPLES = RATE_HZ  # the backlog once a search has held samples back, which would stay as a lag
MAX_WAITING_SAMPLES = 3600 * RATE_HZ
CHANNEL_MEMORY_S = 600


class Timeline:
    def __init__(self, ecg: EcgChannel | None, *, count_marks: bool = True, keep_notes: bool = False) -> None:
        self._ecg, self._count_marks, self._keep_notes = ecg, count_marks, keep_notes
        self._monitor: Continuity[object] = Continuity(tolerance_s=0.5, settle_s=1.1)
        self._last_block_s = -inf
        self._waiting: deque[EcgSample] = deque(maxlen=MAX_WAITING_SAMPLES)
        self._movement = self._ecg_supplies = False
        self._seconds_since_rate = np.full(2, inf)  # on each of the monitor's channels
        self._ecg_channel = 0
        self._samples_without_ecg = 0
        self._pulse = SpotPulse()

    def resume_from(self, last_sample_s: float) -> None:
        """The time since a recording's last logged sample is a gap like any other."""
        self._monitor.last_s = last_sample_s
        if self._ecg:
            self._ecg.continuity.last_s = last_sample_s

    def note_movement(self) -> None:
        self._movement = True

    def supply(self, now_s: float) -> Supply:
        """Of the link that gave the last rate."""
        if self._ecg and self._ecg.continuity.last_s is not None and self._ecg_supplies:
            return Supply(now_s - self._ecg.continuity.last_s, 0 if self._monitor_sends(now_s) else self._ecg.pending_s)
        return Supply(now_s - self._last_block_s)

    def from_monitor(self, arrival: Arrival) -> list[Feed | Mark]:
        events = [event for event in arrival.events if not isinstance(event, Damaged) or series50.was_ctg(event)]
        seconds = sum(isinstance(event, series50.Ctg | Damaged) for event in events)
        if any(isinstance(event, series50.Ctg) for event in events):
            self._last_block_s = arrival.at_s
        ecg_keeps_time = self._ecg is not None and self._ecg.continuity.last_s is not None
        backlog = AFTER_SEARCH_SAMPLES if self._samples_without_ecg > BACKLOG_SAMPLES else BACKLOG_SAMPLES
        output: list[Feed | Mark] = []
        for item in self._monitor.feed(arrival.at_s, [*events], seconds, inf if ecg_keeps_time else PATIENCE_S):
            if isinstance(item, series50.Ctg):
                output.append(self._join(self._choose_channel(samples_of(item))))
            elif isinstance(item, Silence):
                output += [self._join(_gap(RATE_HZ)) for _ in range(round(item.seconds))]
            elif isinstance(item, Damaged):
                if not ecg_keeps_time or self._monitor_sends(arrival.at_s):
                    output.append(self._join(_gap(RATE_HZ)))
            elif mark := mark_of(item, keep_notes=self._keep_notes):
                self._movement |= self._count_marks and isinstance(item, series50.MarkerPress)
                if isinstance(item, series50.MaternalOxygen | series50.BloodPressure) and item.maternal_bpm:
                    self._pulse.note(item.maternal_bpm)
                output.append(mark)
        if any(isinstance(item, Feed) for item in output):
            self._drop_backlog(arrival.at_s, backlog)
        return output

    def from_ecg(self, arrival: Arrival) -> list[Feed | Mark]:
        if self._ecg is None:
            return []
        feeds: list[Feed | Mark] = []
        for sample in self._ecg.take(arrival):
            self._waiting.append(sample)
            feeds += self._take_over(arrival.at_s, at_least=RATE_HZ)
        return feeds + self._take_over(arrival.at_s, at_least=1)

    def _take_over(self, now_s: float, at_least: int) -> list[Feed | Mark]:
        feeds: list[Feed | Mark] = []
        while len(self._waiting) >= at_least and not self._monitor_sends(now_s):
            count = min(len(self._waiting), RATE_HZ)
            self._monitor.cover(count / RATE_HZ)
            feeds.append(self._join(_gap(count)))
        return feeds

    def _monitor_sends(self, now_s: float) -> bool:
        return now_s - self._last_block_s < TAKE_OVER_S

    def _choose_channel(self, samples: Samples) -> Samples:
        """The ECG belongs to the channel flagged as scalp, else to fetus 1, who may be alone on channel 2."""
        self._seconds_since_rate = np.where(channel_rates_bpm(samples).any(axis=0), 0, self._seconds_since_rate + 1)
        scalp = samples["source"][0] == int(Source.MONITOR_SCALP)
        in_use = self._seconds_since_rate < CHANNEL_MEMORY_S
        if scalp.any() or in_use.any():
            self._ecg_channel = int((scalp if scalp.any() else in_use).argmax())
        return samples

    def _drop_backlog(self, now_s: float, most: int) -> None:
        while len(self._waiting) > most and now_s - self._waiting[0].arrived_s > FRESH_S:
            self._waiting.popleft()

    def _join(self, samples: Samples) -> Feed:
        if self._movement:
            samples["flags"][0] |= int(Flag.MOVEMENT)
        beats, raw, channel = [], [], self._ecg_channel
        monitor_bpm = channel_rates_bpm(samples)[:, channel]
        self._samples_without_ecg = 0 if self._waiting else self._samples_without_ecg + len(samples)
        for index in range(min(len(samples), len(self._waiting))):
            ecg = self._waiting.popleft()
            shift_s = index / RATE_HZ - ecg.rate.start_s
            beats += [beat._replace(seconds=beat.seconds + shift_s) for beat in ecg.rate.beats]
            raw += [replace(each, seconds=each.seconds + shift_s) for each in ecg.raw]
            samples["mhr_bpm"][index] = samples["mhr_bpm"][index] or ecg.mother_bpm
            if ecg.rate.bpm:
                samples["replaced_bpm"][index] = monitor_bpm[index]
                samples["fhr_bpm"][index, channel] = ecg.rate.bpm
                samples["quality"][index, channel], samples["source"][index, channel] = Quality.GREEN, Source.ECG_BOARD
        if (pulse_bpm := self._pulse.advance(len(samples) / RATE_HZ)) and not samples["mhr_bpm"].any():
            samples["mhr_bpm"] = pulse_bpm
        if self._ecg and self._ecg.is_abdominal:
            samples["flags"] |= int(Flag.ABDOMINAL)
        if channel_rates_bpm(samples).any():
            self._ecg_supplies = bool((samples["source"] == int(Source.ECG_BOARD)).any())
        self._movement = False
        return Feed(samples, tuple(beats), tuple(raw))


def _gap(count: int) -> Samples:
    samples = blank_samples(count)
    samples["flags"] = Flag.GAP
    return samples
