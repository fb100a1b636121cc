"""A synthetic patient to whom things can be made to happen while she is played."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from appliance.arrays import Floats
from appliance.simulator.ctg import PlantedEvent
from appliance.simulator.playback import monitor_seconds
from appliance.simulator.scenarios import Scenario
from appliance.trace.samples import RATE_HZ, SAMPLES_PER_MINUTE, Samples, blank_samples
from firmware_bridge import series50

HAPPENINGS = {
    "1": "deceleration",
    "2": "slow heart",
    "3": "mother's pulse",
    "4": "pulled cable",
    "5": "next woman",
    "6": "low, and no pulse",
}
DECELERATION_S, DECELERATION_BPM = 240, 70
SLOW_S, SLIDE_S, SLOW_BPM = 480, 40, 72
MOTHER_S = 300
SINKING_S, LOW_BPM = 180, 125  # her probe comes off, and the trace could be hers
CHANGE_OVER_S = 180
NEXT_WOMAN_FASTER_BPM = 9
AFTERMATH_MINUTES = 25  # what is played after a key, so that there is time to see how it ends


class Patient:
    def __init__(self, scenario: Scenario, speed: float) -> None:
        self._scenario, self._seed = scenario, 1
        self._to_come = scenario.make().samples
        self._asked: deque[str] = deque(maxlen=len(HAPPENINGS))
        self._silent_seconds = 0
        self._cable_out_s = round(12 * speed)  # the box times a silent cable by the clock on the wall

    def make_happen(self, key: str) -> None:
        """From any thread."""
        if key in HAPPENINGS:
            self._asked.append(HAPPENINGS[key])

    def seconds(self) -> Iterator[list[series50.Block]]:
        while len(self._to_come):
            while self._asked:
                self._happen(self._asked.popleft())
            if self._silent_seconds:
                self._silent_seconds -= 1
                yield []
                continue
            second, self._to_come = self._to_come[:RATE_HZ], self._to_come[RATE_HZ:]
            yield from monitor_seconds(second)

    def _happen(self, happening: str) -> None:
        if len(self._to_come) < AFTERMATH_MINUTES * SAMPLES_PER_MINUTE:
            self._to_come = np.concatenate((self._to_come, self._more()))
        bpm, times_s = self._to_come["fhr_bpm"][:, 0], np.arange(len(self._to_come)) / RATE_HZ
        match happening:
            case "deceleration":
                _lower(bpm, PlantedEvent("deceleration", 0, DECELERATION_S, DECELERATION_BPM).shape(times_s))
            case "slow heart":
                share = np.interp(times_s, (0, SLIDE_S, SLOW_S - SLIDE_S, SLOW_S), (0, 1, 1, 0))
                _lower(bpm, share * 0.9 * (bpm - SLOW_BPM))
            case "mother's pulse":
                bpm[times_s < MOTHER_S] = self._to_come["mhr_bpm"][times_s < MOTHER_S]
            case "low, and no pulse":
                _lower(bpm, np.interp(times_s, (0, SINKING_S), (0, np.median(bpm[bpm > 0]) - LOW_BPM)))
                self._to_come["mhr_bpm"] = 0
            case "pulled cable":
                self._silent_seconds = self._cable_out_s
            case "next woman":
                self._scenario = replace(
                    self._scenario, mean_bpm=self._scenario.mean_bpm + NEXT_WOMAN_FASTER_BPM * (-1) ** self._seed
                )
                self._to_come = np.concatenate((blank_samples(CHANGE_OVER_S * RATE_HZ), self._more()))

    def _more(self) -> Samples:
        self._seed += 1
        return replace(self._scenario, minutes=AFTERMATH_MINUTES).make(self._seed).samples


def _lower(bpm: Floats, by_bpm: Floats) -> None:
    """In place, and in the monitor's steps of a quarter."""
    heard = bpm > 0
    bpm[heard] = np.maximum(np.round((bpm - by_bpm) * 4) / 4, 50)[heard]
