"""The ECG at the working rate, as recorded and band-passed, with a few seconds of its past."""

import numpy as np

from appliance.arrays import Floats, Indices
from appliance.ecg.matched.profile import Profile
from appliance.ecg.stream import CentredFilter, Decimator, GapFiller, RecentSignal, band_taps

FILTER_HALF_S = 0.08
HISTORY_S = 13
FEED_S = 120  # bounds the memory that one large chunk needs
TINY = 1e-30  # keeps a division safe, whatever the unit of the signal


class Signals:
    def __init__(self, input_hz: float, profile: Profile) -> None:
        factor = max(int(input_hz * 1.04 / profile.working_hz), 1)
        self.rate_hz = input_hz / factor
        self.wide, self.band, self.lost = (RecentSignal(self.samples(HISTORY_S)) for _ in range(3))
        self._filler = GapFiller(input_hz)
        self._decimator, self._loss_decimator = Decimator(factor), Decimator(factor)
        self._filter = CentredFilter(band_taps(self.rate_hz, profile.band_hz, FILTER_HALF_S))

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def feed(self, microvolts: Floats) -> None:
        wide = self._decimator.feed(self._filler.feed(microvolts))
        self.wide.extend(wide)
        self.band.extend(self._filter.feed(wide))
        self.lost.extend(self._loss_decimator.feed_flags(~np.isfinite(microvolts)))


def snippets(history: RecentSignal, centres: Indices, half: int) -> Floats:
    """A row for each centre, which must be in order."""
    first = int(centres[0]) - half
    values = history.between(first, int(centres[-1]) + half + 1)
    rows: Floats = values[(centres - centres[0])[:, None] + np.arange(2 * half + 1)]
    return rows


def peaks(values: Floats, reach: int, floor: float) -> Indices:
    """The places above the floor that top everything within reach, and are that far from both ends."""
    inner = values[reach:-reach]
    rising, falling = inner > values[reach - 1 : -reach - 1], inner >= values[reach + 1 : len(values) - reach + 1]
    places = np.flatnonzero(rising & falling & (inner > floor)) + reach
    return places.compress(values[places] >= values[places + np.arange(-reach, reach + 1)[:, None]].max(axis=0))
