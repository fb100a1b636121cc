"""From the end of one recording to the next: the result that stays on the screen, and listening for a heart."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from appliance.arrays import Bools, how_many
from appliance.bedside.summary import Summary
from appliance.links.feed import Feed
from appliance.trace.samples import RATE_HZ, Samples, channel_rates_bpm

SHOWN_S = 30 * 60
# How long a heart must be heard before it starts a recording. What was heard until then is recorded too.
BELTS_ON_S = 45  # she has just held OK, and is about to take them off
BELTS_OFF_S = 15  # a transducer that is wiped or put away gives a few seconds of rate
READY_S = 4
LISTENED_SAMPLES = 180 * RATE_HZ
FORGOTTEN_AFTER_SAMPLES = 30 * RATE_HZ
# The belts are off once there has been no rate at all for the first time, or no fetal rate for the second.
ALL_QUIET_SAMPLES = 10 * RATE_HZ
FETUS_QUIET_SAMPLES = 30 * RATE_HZ


@dataclass
class Ended:
    """The result that is on the screen for her to copy."""

    summaries: tuple[Summary, ...]
    waits_for_ok: bool  # or the next recording takes the screen by itself
    belts_were_off: bool = False
    is_followed_on: bool = False  # the present recording only goes on watching the same heart
    _all_quiet: int = 0
    _fetus_quiet: int = 0

    def hear(self, samples: Samples) -> None:
        fetal = _has_fetus(samples)
        for is_fetal, is_any in zip(fetal.tolist(), (fetal | (samples["mhr_bpm"] > 0)).tolist(), strict=True):
            self._fetus_quiet, self._all_quiet = (
                (self._fetus_quiet + 1) * (not is_fetal),
                (self._all_quiet + 1) * (not is_any),
            )
            self.belts_were_off |= self._all_quiet >= ALL_QUIET_SAMPLES or self._fetus_quiet >= FETUS_QUIET_SAMPLES


class Listener:
    """Keeps what is heard while nothing is recorded."""

    def __init__(self) -> None:
        self._feeds: deque[Feed] = deque()
        self._count = self._heard = self._quiet = 0

    def take(self, feed: Feed, needed_s: float) -> list[Feed]:
        """Once enough has been heard, it gives all that it has kept, from the first fetal sample."""
        places = np.flatnonzero(_has_fetus(feed.samples)).tolist()
        self._quiet = len(feed.samples) - 1 - places[-1] if places else self._quiet + len(feed.samples)
        if self._quiet >= FORGOTTEN_AFTER_SAMPLES and not places:
            self.forget()
        elif places or self._feeds:
            self._feeds.append(feed)
            self._count, self._heard = self._count + len(feed.samples), self._heard + len(places)
        while len(self._feeds) > 1 and (self._count > LISTENED_SAMPLES or not _has_fetus(self._feeds[0].samples).any()):
            oldest = self._feeds.popleft()
            self._count, self._heard = (
                self._count - len(oldest.samples),
                self._heard - how_many(_has_fetus(oldest.samples)),
            )
        if not self._heard or self._heard < needed_s * RATE_HZ:
            return []
        first, *rest = self._feeds
        self.forget()
        return [first.from_sample(int(_has_fetus(first.samples).argmax())), *rest]

    def forget(self) -> None:
        self._feeds.clear()
        self._count = self._heard = 0


def _has_fetus(samples: Samples) -> Bools:
    return np.asarray(channel_rates_bpm(samples).any(axis=1))
