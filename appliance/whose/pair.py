"""The one account of two fetal channels: are they twins, when did both show one heart, and which twin is which?

Twin 1 is the heart that is on channel 1 now. So a finding names the transducer that needs mending, and it is the
past that is joined anew after a swap.
"""

import numpy as np

from appliance.arrays import Bools, Floats, how_many, last_index, median, window_sums
from appliance.trace.samples import RATE_HZ, Flag, Samples, by_second, channel_rates_bpm, has_flag
from appliance.whose.attribution import KEPT_S
from appliance.whose.joining import Joining, is_exchanged, likeliest_joining
from appliance.whose.likeness import APART_BPM, IDENTICAL_S, LEVEL_BPM, LONG_S, Likeness, likenesses
from appliance.whose.overrides import HERS_BPM

TWINS_SAMPLES = 10 * RATE_HZ  # with a rate on both channels
LOOK_S = 5
ANOTHER_HEART_S = 5  # of plainly different rates, if that is a third of their time together
SPARE_GONE_S = 20
UNMATCHED_S = 45  # together, without being found to be one heart
STRAY_S = 8
DIFFERING_SHARE = 0.25
FLAGGED_SHARE = 0.8  # of half a minute, in which the monitor says that two channels coincide
SPELL_GAP_S = 60  # one heart that returns sooner than this is the same twin's
EDGE_S = 10
NOBODY = -1
CHANNEL_FIELDS = ("fhr_bpm", "quality", "source")


class Pair:
    """Its series hold up to the last hour, a value a second, and end now."""

    def __init__(self) -> None:
        self.twins_from: int | None = None  # the sample
        self.has_shown_another_heart = False
        self.swaps_s: tuple[int, ...] = ()
        self.doubts_s: tuple[int, ...] = ()
        self._samples_together = self._seconds = 0
        self._rates_bpm = np.empty((2, 0))
        self._owner = np.empty(0, np.int8)  # where both show one heart: the channel that had it first
        self._is_two = np.empty(0, bool)
        self._is_one_now = False

    @property
    def is_shared(self) -> Bools:
        return np.asarray(self._owner != NOBODY)

    @property
    def two_hearts_s(self) -> int:
        """For how long they were shown to be two."""
        return how_many(self._is_two & ~self.is_shared)

    @property
    def shared_share(self) -> float:
        """Of the time in which both had a rate."""
        together = (self._rates_bpm[0] > 0) & (self._rates_bpm[1] > 0)
        return how_many(together & self.is_shared) / max(how_many(together), 1)

    def note(self, together: Bools, first_sample: int) -> None:
        """`together` marks the new samples in which both channels have a rate."""
        if self.twins_from is None:
            (places,) = together.nonzero()
            if self._samples_together + len(places) >= TWINS_SAMPLES:
                self.twins_from = first_sample + int(places[TWINS_SAMPLES - self._samples_together - 1]) + 1
            self._samples_together += len(places)

    def resume(self, twins_from: int | None, first_sample: int) -> None:
        """Whatever came before `first_sample` cannot be read again, and may have shown another heart."""
        self.twins_from, self._samples_together = twins_from, 0
        self.has_shown_another_heart = twins_from is not None and twins_from < first_sample

    def read(self, hour: Samples, seconds: int) -> None:
        """`hour` ends at `seconds`. Call it while there are twins: it may find that there are none after all."""
        kept_s = len(hour) // RATE_HZ
        new_s, self._seconds = min(seconds - self._seconds, kept_s), seconds
        new_bpm = _fetal_bpm(hour[len(hour) - new_s * RATE_HZ :])
        self._rates_bpm = np.hstack((self._rates_bpm, new_bpm))[:, -kept_s:]
        self._owner = np.append(self._owner, np.full(new_s, NOBODY, np.int8))[-kept_s:]
        self._is_two = np.append(self._is_two, np.zeros(new_s, bool))[-kept_s:]
        for ago_s in reversed(range(0, new_s, LOOK_S)):
            self._look(hour, kept_s - ago_s)
        if not self.has_shown_another_heart and _is_one_transducer(hour[-SPARE_GONE_S * RATE_HZ :]):
            self.has_shown_another_heart = self._may_have_been_two()
            if not self.has_shown_another_heart:
                self.twins_from, self._samples_together, self.swaps_s, self.doubts_s = None, 0, (), ()

    def join(self) -> None:
        """Decides anew which twin is which."""
        own_bpm = self._rates_bpm * ~self.is_shared
        joining = likeliest_joining(own_bpm) if self.two_hearts_s else Joining()
        first_s = self._seconds - len(self._owner)
        self.swaps_s = tuple(first_s + each for each in joining.swaps)
        self.doubts_s = tuple(first_s + each for each in joining.doubts)

    def joined(self, hour: Samples) -> Samples:
        """With each twin on its present channel throughout."""
        if not self.swaps_s:
            return hour
        joined, exchanged = hour.copy(), self._is_exchanged.repeat(RATE_HZ)
        for name in CHANNEL_FIELDS:
            joined[name][exchanged] = hour[name][exchanged, ::-1]
        return joined

    def is_borrowed_by(self, fetus: int) -> Bools:
        """Its channel showed the other twin. But a heart that only this channel hears must still be watched."""
        is_heard = window_sums(self._rates_bpm > 0, EDGE_S, EDGE_S) > 0
        own_channel = (fetus - 1) ^ self._is_exchanged
        return np.asarray((self._owner == 1 - own_channel) & is_heard.all(axis=0))

    @property
    def _is_exchanged(self) -> Bools:
        first_s = self._seconds - len(self._owner)
        return is_exchanged((each - first_s for each in self.swaps_s), len(self._owner))

    def _may_have_been_two(self) -> bool:
        """Twins at nearly one level need minutes to be shown to be two, and one may be lost before that."""
        first, second = self._rates_bpm[:, ~self.is_shared & self._rates_bpm.all(axis=0)]
        differing_s = how_many(np.abs(first - second) > LEVEL_BPM)
        return len(first) > UNMATCHED_S or differing_s > max(STRAY_S, DIFFERING_SHARE * len(first))

    def _look(self, hour: Samples, end: int) -> None:
        """At the seconds up to the place `end`. What was once found to be one heart stays so."""
        rates_bpm = self._rates_bpm[:, :end]
        if not rates_bpm[:, -LONG_S:].all(axis=0).any():
            return
        long, short, shortest = likenesses(rates_bpm)
        flagged = has_flag(hour[max(end - IDENTICAL_S, 0) * RATE_HZ : end * RATE_HZ : RATE_HZ], Flag.COINCIDENCE)
        is_flagged = how_many(flagged & (shortest.together & ~shortest.apart)[-end:]) >= FLAGGED_SHARE * IDENTICAL_S
        one = next((each for each in (long, short, shortest) if each.is_one_heart), shortest if is_flagged else None)
        # It takes less to go on than to begin: one heart stays one, also across a loss, until two are shown.
        goes_on = self._is_one_now and not long.is_two_hearts
        self._is_one_now = (one is not None or goes_on) and not short.is_two_hearts
        if self._is_one_now and shortest.together.any():
            self._share(one or shortest, end)
        elif long.is_two_hearts and not one:
            self._is_two[:end][-LONG_S:] |= long.together[-end:]
        differs = how_many(short.apart) >= max(ANOTHER_HEART_S, how_many(short.together) / 3)
        self.has_shown_another_heart |= not one and (long.is_two_hearts or differs)

    def _share(self, one: Likeness, end: int) -> None:
        owners, rates_bpm = self._owner[:end], self._rates_bpm[:, :end]
        is_apart = rates_bpm.all(axis=0) & (np.abs(rates_bpm[0] - rates_bpm[1]) > APART_BPM)
        is_apart[-len(one.apart) :] = one.apart[-end:]
        # It is noticed some time after it began, so the present run is followed back beyond the stretch.
        began = max(int(last_index(is_apart)[-1]) + 1, end - len(one.apart) - SPELL_GAP_S)
        first = max(min(began, end - len(one.apart)), 0)
        earlier = owners[max(first - SPELL_GAP_S, 0) :]
        known = earlier[earlier != NOBODY]
        owner = known[-1] if len(known) else _first_to_have_it(rates_bpm, began)
        owners[first:][~is_apart[first:] & (owners[first:] == NOBODY)] = owner


def _first_to_have_it(rates_bpm: Floats, began: int) -> int:
    """The channel that came to the shared rate with the smaller jump, and the shorter loss."""
    together = began + np.flatnonzero(rates_bpm[:, began:].all(axis=0))[:EDGE_S]
    if not len(together):
        return 0
    shared_bpm, breaks = median(rates_bpm[0, together]), []
    for bpm in rates_bpm[:, : together[0]]:
        heard = np.flatnonzero(bpm)[-EDGE_S:]
        breaks.append(abs(median(bpm[heard]) - shared_bpm) + len(bpm) - heard[-1] if len(heard) else np.inf)
    return int(np.argmin(breaks))


def _fetal_bpm(samples: Samples) -> Floats:
    """A row for each channel. A channel that shows her pulse shows no twin."""
    rates_bpm, her_bpm = (
        np.array([by_second(each) for each in channel_rates_bpm(samples).T]),
        by_second(samples["mhr_bpm"]),
    )
    return np.asarray(rates_bpm * ((her_bpm == 0) | (np.abs(rates_bpm - her_bpm) > HERS_BPM)), float)


def _is_one_transducer(samples: Samples) -> bool:
    """One channel is well heard, the other not at all, and the monitor reports no second transducer."""
    heard = np.count_nonzero(channel_rates_bpm(samples), axis=0)
    return bool(
        heard.min() == 0 and 2 * heard.max() > len(samples) and not has_flag(samples, Flag.SECOND_TRANSDUCER).any()
    )


def one_heart_share(samples: Samples) -> float:
    """Of the time in which both channels have a rate, in the hour from when they first do."""
    samples = samples[channel_rates_bpm(samples).all(axis=1).argmax() :][: KEPT_S * RATE_HZ]
    pair, seconds = Pair(), len(samples) // RATE_HZ
    pair.read(samples[: seconds * RATE_HZ], seconds)
    return pair.shared_share
