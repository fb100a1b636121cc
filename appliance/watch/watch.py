"""The watch over one fetus: it reads the trace, and looks for each sign when that is due."""

from collections.abc import Callable

import numpy as np

from appliance.arrays import Floats
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples, Source, fetal_rates_bpm
from appliance.watch.hearts import Hearts
from appliance.watch.reading import Reading
from appliance.watch.shape import Shape
from appliance.watch.signs import SIGNS
from appliance.watch.signs.register import SHAPE_S, TEST_S
from appliance.watch.tracker import Seen, Tracker

# These are all that `as_published` leaves, and then they change no evaluation.
ALWAYS_SOUGHT = ("slow_rate", "sinusoid", "low_stv")
ORDINARY_LEVEL_BPM = (110, 135)


class _Channel:
    """One source of the fetus's rate, and what has been read of it."""

    def __init__(self, rate_of: Callable[[Samples], Floats]) -> None:
        self.hearts = Hearts()
        self.shape: Shape
        self.sample_bpm = np.empty(0)
        self._rate_of = rate_of
        self._read_s: int | None = None

    def read(self, hour: Samples, seconds: int, *, with_shape: bool) -> None:
        is_first = self._read_s is None
        new = hour if self._read_s is None else hour[(self._read_s - seconds) * RATE_HZ :]
        new_bpm = self._rate_of(new)
        self.hearts.extend(new_bpm, new)
        self.sample_bpm = np.concatenate(
            (self.sample_bpm[max(len(self.sample_bpm) + len(new) - len(hour), 0) :], new_bpm)
        )
        self._read_s = seconds
        if is_first or with_shape:
            heard_bpm, _, hearts = self.hearts.last_hour()
            self.shape = Shape(self.sample_bpm, hour["toco"], heard_bpm, hearts, seconds)
            self.hearts.level_bpm = min(max(self.shape.level_bpm[-1], ORDINARY_LEVEL_BPM[0]), ORDINARY_LEVEL_BPM[1])


class Watch:
    def __init__(self, fetus: int, options: Options) -> None:
        self.tracker = Tracker(fetus)
        self._fetus, self._options = fetus, options
        self._signs = [each for each in SIGNS if not options.as_published or each.row.code in ALWAYS_SOUGHT]
        self._twins = False
        self._channels = [_Channel(self._rate_bpm)]
        self._hour: Samples
        self._seconds = 0

    @property
    def shape(self) -> Shape:
        return self._channels[0].shape

    @property
    def heard_bpm(self) -> Floats:
        return np.asarray(self._channels[0].hearts.last_hour()[0], float)

    def read(self, hour: Samples, seconds: int, *, twins: bool) -> None:
        """`hour` is the last hour of samples, or all so far. It ends on a look."""
        if twins != self._twins:  # a singleton's rate came from either channel
            self._twins, self._channels = twins, [_Channel(self._rate_bpm)]
        if len(self._channels) == 1 and hour["replaced_bpm"][(self._seconds - seconds) * RATE_HZ :].any():
            self._channels.append(_Channel(self._monitors_rate_bpm))
        self._hour, self._seconds = hour, seconds
        for channel in self._channels:
            channel.read(hour, seconds, with_shape=seconds % SHAPE_S == 0 and not self._options.as_published)

    def look(
        self, test: Evaluation | None, *, test_is_new: bool, twin_bpm: Floats | None, is_away: bool
    ) -> list[Finding]:
        """The findings that have begun, ended or changed."""
        own, *others = (self._reading(channel, test, twin_bpm, is_away) for channel in self._channels)
        changed = []
        for sign in self._signs:
            if self._seconds % sign.every_s and not (sign.every_s == TEST_S and test_is_new):
                continue
            seen = sign.look(own)
            if others and sign.row.is_grave:
                seen = _worse(seen, sign.look(others[0]))
            if not seen and sign.row.code not in self.tracker.present:
                continue
            if finding := self.tracker.note(
                sign.row.code, seen, float(self._seconds), fetus_is_heard=own.fetus_is_heard
            ):
                changed.append(finding)
        return changed

    def _reading(self, channel: _Channel, test: Evaluation | None, twin_bpm: Floats | None, is_away: bool) -> Reading:
        heard_bpm, mother_bpm, hearts = channel.hearts.last_hour()
        return Reading(
            seconds=self._seconds,
            samples=self._hour,
            sample_bpm=channel.sample_bpm,
            heard_bpm=heard_bpm,
            mother_bpm=mother_bpm,
            hearts=hearts,
            twin_bpm=twin_bpm,
            is_away=is_away,
            shape=channel.shape,
            test=test,
            present=self.tracker.present,
            options=self._options,
        )

    def _rate_bpm(self, samples: Samples) -> Floats:
        return fetal_rates_bpm(samples, twins=self._twins)[self._fetus - 1]

    def _monitors_rate_bpm(self, samples: Samples) -> Floats:
        """Where the ECG board's rate took its place, the monitor's is watched as well."""
        by_board = samples["source"] == int(Source.ECG_BOARD)
        replaced = by_board[:, self._fetus - 1] if self._twins else by_board.any(axis=1)
        return np.where(replaced, samples["replaced_bpm"], self._rate_bpm(samples))


def _worse(by_board: Seen, by_monitor: Seen) -> Seen:
    """Either port can raise a finding, and both must see it end."""
    if by_board or by_monitor:
        return True if True in (by_board, by_monitor) else by_board or by_monitor
    return None if None in (by_board, by_monitor) else False
