"""The watch over one fetus: it reads the trace, and looks for each sign when that is due."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from appliance.arrays import Floats, how_many
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding, FindingKey
from appliance.findings.parts import UNGUARDED, Parts
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Samples, Source, fetal_rates_bpm
from appliance.watch import published
from appliance.watch.reading import Evidence, Reading, Seen
from appliance.watch.shape import Shape
from appliance.watch.signs import SIGNS
from appliance.watch.signs.register import LOOK_S, SHAPE_S, TEST_S, Sign
from appliance.watch.tracker import Sight, Tracker
from appliance.whose.attribution import REVISED_S, Attribution, Heart
from appliance.whose.pair import Pair

WORST_FIRST = (Sight.SEEN, Sight.IN_DOUBT, Sight.CANNOT_TELL, Sight.ABSENT)


class _Channel:
    """One source of the fetus's rate, and what has been read of it."""

    def __init__(self, rate_of: Callable[[Samples], Floats], first_s: int) -> None:
        self.rate_of, self.whose = rate_of, Attribution(first_s)
        self.shape: Shape | None = None

    def hearts_of(self, evidence: Evidence) -> NDArray[np.int8]:
        ago_s = self.whose.seconds - evidence.seconds
        return self.whose.hearts[-ago_s[ago_s <= len(self.whose.hearts)]]


class Watch:
    def __init__(self, fetus: int, options: Options, only: Collection[str] = (), parts: Parts = UNGUARDED) -> None:
        only = published.ALARMS if options.as_published else only
        self.tracker = Tracker(fetus)
        self._at_end: dict[str, tuple[Finding, Evidence]] = {}  # what counts only if the recording ends now
        self._fetus, self._options, self._parts = fetus, options, parts
        self._signs = [each for each in SIGNS if not only or each.row.code in only]
        self._pair: Pair | None = None  # while there are twins
        self._swaps_s: tuple[int, ...] = ()
        self._is_last = False
        self._channels: list[_Channel] = []
        self._hour: Samples
        self._sure: dict[FindingKey, tuple[Finding, _Channel, Evidence]] = {}  # while hindsight can still doubt them

    @property
    def if_ended(self) -> list[Finding]:
        return [finding for finding, _ in self._at_end.values()]

    @property
    def has_read(self) -> bool:
        return bool(self._channels)

    @property
    def whose(self) -> Attribution:
        return self._channels[0].whose

    @property
    def shape(self) -> Shape:
        assert self._channels[0].shape
        return self._channels[0].shape

    def may_rest(self, hour: Samples, test: Evaluation | None) -> bool:
        """As published it need neither read nor look while no alarm is present or possible."""
        is_busy = self._sure or any(code in self.tracker.present for code in published.ALARMS)
        return self._options.as_published and not is_busy and not published.may_alarm(hour, test)

    def read(
        self,
        hour: Samples,
        seconds: int,
        pair: Pair | None = None,
        *,
        gaps_s: Sequence[int] = (),
        is_last: bool = False,
    ) -> None:
        """`hour` is the last hour of samples, or all so far, in whole seconds and as `pair` has joined them."""
        first_s, swaps_s = seconds - len(hour) // RATE_HZ, pair.swaps_s if pair else ()
        is_another_past = pair is not self._pair or swaps_s != self._swaps_s
        if is_another_past or not self._channels or self.whose.seconds < first_s:
            self._pair, self._swaps_s, self._channels = pair, swaps_s, [_Channel(self._rate_bpm, first_s)]
        if len(self._channels) == 1 and hour["replaced_bpm"][(self.whose.seconds - first_s) * RATE_HZ :].any():
            self._channels.append(_Channel(self._monitors_rate_bpm, first_s))
        self._hour, self._is_last = hour, is_last
        for channel in self._channels:
            new = hour[(channel.whose.seconds - first_s) * RATE_HZ :]
            twin_bpm = fetal_rates_bpm(new, twins=True)[2 - self._fetus] if pair else None
            channel.whose.extend(channel.rate_of(new), hour, twin_bpm, thoroughly=is_last)
            channel.whose.end_counts(gaps_s)
            if pair and not self._options.as_published:
                channel.whose.disown(pair.is_borrowed_by(self._fetus))
            if channel.shape is None or ((is_last or seconds % SHAPE_S == 0) and not self._options.as_published):
                channel.shape = Shape(channel.whose, hour["toco"])

    def look(
        self,
        test: Evaluation | None,
        *,
        test_is_new: bool,
        is_away: bool = False,
        is_gap_unsettled: bool = False,
        fails_rejoined: bool = False,
    ) -> list[Finding]:
        """The findings that have begun, ended or changed."""
        seconds, present = self.whose.seconds, self.tracker.present
        readings = [
            Reading(
                seconds,
                self._hour,
                each.whose,
                each.shape,
                self._pair,
                is_away,
                is_gap_unsettled,
                test,
                fails_rejoined,
                present,
                self._options,
            )
            for each in self._channels
            if each.shape
        ]
        changed = self._doubted_with_hindsight()
        for sign in self._signs:
            if self._is_last:  # what has happened since a sign's last turn must not be lost
                is_new = _decides_result(sign) or (sign.every_s == TEST_S and test_is_new)
                is_due = sign.every_s == LOOK_S or (is_new and not self._options.as_published)
            else:
                is_due = seconds % sign.every_s == 0 or (sign.every_s == TEST_S and test_is_new)
            if is_due and (finding := self._look_for(sign, readings)):
                changed.append(finding)
        return changed

    def close(self, seconds: float) -> list[Finding]:
        """There was no such twin. What it showed was the one fetus's, whose own watch goes on with that."""
        self._pair, self._channels, self._at_end, self._sure = None, [], {}, {}
        ended = (
            self.tracker.note(code, Sight.ABSENT, seconds, fetus_is_heard=True) for code in [*self.tracker.present]
        )
        return [finding for finding in ended if finding]

    def _look_for(self, sign: Sign, readings: list[Reading]) -> Finding | None:
        name = sign.row.code + " 2" * (self._fetus == 2)
        channel, seen = self._parts.attempt(name, lambda: self._worst_seen(sign, readings), judges=True) or (
            self._channels[0],
            Sight.CANNOT_TELL,
        )
        seen = self._kept_for_the_end(sign.row.code, seen)
        if seen is Sight.CANNOT_TELL or (seen is Sight.ABSENT and sign.row.code not in self.tracker.present):
            return None
        heard, seconds = readings[0].fetus_is_heard, float(self.whose.seconds)
        finding = self.tracker.note(
            sign.row.code, _sight(sign, channel, seen), seconds, fetus_is_heard=heard, onset_s=_onset_s(seen)
        )
        if finding and finding.key in self._sure:
            self._sure[finding.key] = (finding, *self._sure[finding.key][1:])
        elif finding and isinstance(seen, Evidence) and sign.row.in_doubt and not finding.in_doubt:
            self._sure[finding.key] = (finding, channel, seen)
        return finding

    def _worst_seen(self, sign: Sign, readings: list[Reading]) -> tuple[_Channel, Seen]:
        """Either port can raise what is grave, and both must see it end."""
        first = (self._channels[0], sign.look(readings[0], sign.row.limits))
        if len(readings) == 1 or not sign.row.is_grave:
            return first
        second = (self._channels[1], sign.look(readings[1], sign.row.limits))
        return min(first, second, key=lambda each: WORST_FIRST.index(_sight(sign, *each)))

    def _kept_for_the_end(self, code: str, seen: Seen) -> Seen:
        """What counts only at the end is kept until then, also when the belts come off some minutes earlier."""
        if seen is Sight.CANNOT_TELL:
            return self._at_end[code][1] if self._is_last and code in self._at_end else seen
        self._at_end.pop(code, None)
        if isinstance(seen, Evidence) and seen.only_at_end and not self._is_last:
            self._at_end[code] = (Finding(code, self._fetus, self.whose.seconds, onset_s=_onset_s(seen)), seen)
            return Sight.ABSENT
        return seen

    def _doubted_with_hindsight(self) -> list[Finding]:
        """A finding whose seconds turn out to be false stays, but its words now say both."""
        doubted = []
        for key, (finding, channel, evidence) in list(self._sure.items()):
            if 2 * how_many(channel.hearts_of(evidence) >= int(Heart.MOTHER)) >= len(evidence.seconds):
                doubted.append(replace(finding, in_doubt=True))
                del self._sure[key]
            elif evidence.seconds.max() + REVISED_S < self.whose.seconds:
                del self._sure[key]
        self.tracker.take_over(doubted)
        return doubted

    def _rate_bpm(self, samples: Samples) -> Floats:
        return fetal_rates_bpm(samples, twins=bool(self._pair))[self._fetus - 1]

    def _monitors_rate_bpm(self, samples: Samples) -> Floats:
        """Where the ECG board's rate took its place, the monitor's is watched as well."""
        by_board = samples["source"] == int(Source.ECG_BOARD)
        replaced = by_board[:, self._fetus - 1] if self._pair else by_board.any(axis=1)
        return np.where(replaced, samples["replaced_bpm"], self._rate_bpm(samples))


def _decides_result(sign: Sign) -> bool:
    return sign.row.is_grave or sign.row.bars_met


def _onset_s(seen: Seen) -> float | None:
    return float(seen.seconds.min()) if isinstance(seen, Evidence) and len(seen.seconds) else None


def _sight(sign: Sign, channel: _Channel, seen: Seen) -> Sight:
    if isinstance(seen, Sight):
        return seen
    is_sure = 2 * how_many(channel.hearts_of(seen) == int(Heart.FETUS)) > len(seen.seconds)
    return Sight.SEEN if is_sure or not sign.row.in_doubt else Sight.IN_DOUBT
