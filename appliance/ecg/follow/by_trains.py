"""Follows a heart on any number of leads a step at a time, by the likeliest train of beats in each."""

from collections import deque
from collections.abc import Callable

import numpy as np

from appliance.arrays import Floats, slopes
from appliance.ecg.beats import GOOD_QUALITY, Beat
from appliance.ecg.leads import Leads
from appliance.ecg.search.hearts import CLEAR_CONTRAST, LOCAL_SHARE, Heart, Stretch
from appliance.ecg.search.trains import EARLY_CONTRAST, Kind, match_train
from appliance.ecg.template import Template

CONTEXT_S = 0.6  # before the cursor, for the noise around the first beat
LOST_AFTER_S = 3.5  # without a good beat
KEPT_PLACES = 24  # more than the longest search holds
JUDGED_BEATS = 9  # their median contrast says whether the heart is still there
NOISE_WEIGHT = 0.12  # of each step
ON_TIME_SPREADS = 3  # as for any normal variable
LONGEST_PAUSE = 1.6  # usual intervals, after an early beat

Reader = Callable[[int, int], Floats]  # the leads between two places
Cleaner = Callable[[Floats, float], Floats]  # gives a copy; it is told how much clearer the heart is than it need be


class TrainFollower:
    def __init__(self, leads: Leads, read: Reader, clean: Cleaner, kind: Kind, heart: Heart, stretch: Stretch) -> None:
        """It starts where the stretch does."""
        self.cursor, self._good_at, self._interval = stretch.start, stretch.end, heart.interval
        self.places: deque[float] = deque(maxlen=KEPT_PLACES)
        self.template = Template(clean(stretch.values, 1), heart.places - stretch.start, leads.samples(kind.half_s))
        self._leads, self._read, self._clean, self._kind = leads, read, clean, kind
        self._contrasts = deque([heart.contrast] * JUDGED_BEATS, JUDGED_BEATS)
        self._last_was_given = False

    @property
    def is_lost(self) -> bool:
        return self.cursor - self._good_at > LOST_AFTER_S * self._leads.rate_hz

    @property
    def is_sure(self) -> bool:
        return self._usual_contrast >= LOCAL_SHARE * self._kind.contrast

    @property
    def _usual_contrast(self) -> float:
        return sorted(self._contrasts)[JUDGED_BEATS // 2]

    def follow(self, until: int, end: int) -> tuple[list[Beat], list[float]]:
        """Up to `until`, looking ahead to `end`. Gives the beats to report, and the places of all that it took."""
        template, half, rate_hz = self.template, self.template.half, self._leads.rate_hz
        first, beats, taken, examples = self.cursor - self._leads.samples(CONTEXT_S), [], [], []
        clearness = max(self._usual_contrast / self._kind.contrast, 1) if len(self.places) >= JUDGED_BEATS else 1
        values, last = self._clean(self._read(first, end), clearness), self.places[-1] - first if self.places else None
        train = match_train(values, template.filter, self._interval, self._kind, rate_hz, last)
        # A beat on the edge of the last step may be matched again, a little later.
        earliest = max(self.cursor - half, self.places[-1] + half if self.places else 0)
        for place, contrast in zip((train.places + first).tolist(), train.contrasts.tolist(), strict=True):
            centre = round(place)
            if not earliest <= place < until or self._leads.is_lost(centre - half, centre + half):
                continue
            quality = self._take(place, contrast, may_skip=train.skips_beats)
            if quality is not None:
                beats.append(
                    Beat(round(max(place + template.r_offset, 0) / rate_hz, 5), quality * self._last_was_given)
                )
            self._last_was_given = quality is not None
            taken.append(place)
            beat = values[:, centre - half - first : centre + half + 1 - first]
            examples += [beat + (place - centre) * slopes(beat)] if self.is_sure else []
            beat -= template.shape - (place - centre) * slopes(template.shape)
        template.learn_noise(values[:, self.cursor - half - first : until - first], NOISE_WEIGHT)
        template.learn(np.reshape(examples, (-1, *template.shape.shape)))
        self.cursor = until
        return beats, taken

    def _take(self, place: float, contrast: float, *, may_skip: bool) -> float | None:
        """Gives its quality, or None if it is too doubtful to report."""
        kind, places = self._kind, self.places
        elapsed = place - places[-1] if places else self._interval
        expected = (self._interval, places[-1] - places[-2] if len(places) > 1 else self._interval)
        is_on_time = min(abs(elapsed / each - 1) for each in expected) <= ON_TIME_SPREADS * kind.spread
        if is_on_time and kind.intervals_s[0] <= elapsed / self._leads.rate_hz <= kind.intervals_s[1]:
            self._interval = (self._interval + elapsed) / 2
        places.append(place)
        self._contrasts.append(contrast)
        if not self.is_sure or not (is_on_time or contrast >= kind.contrast):
            return None
        if not may_skip and (is_on_time or contrast >= 2 * kind.contrast):
            self._good_at = max(self._good_at, round(place))
        # An early beat and the pause after it are the true rhythm, if the beats are clear.
        is_clear = min(contrast, self._contrasts[-2]) >= EARLY_CONTRAST and self._usual_contrast >= CLEAR_CONTRAST
        if may_skip or not (is_on_time or (kind.is_faint and is_clear and elapsed < LONGEST_PAUSE * self._interval)):
            return 0.0
        return round(GOOD_QUALITY + (1 - GOOD_QUALITY) * min(contrast / CLEAR_CONTRAST, 1), 2)
