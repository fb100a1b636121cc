"""The watch's one reading of a fetus's trace, up to now. Every sign looks at this and at nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from appliance.arrays import Bools, Floats, Indices, how_many
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Flag, Samples
from appliance.watch.shape import Shape
from appliance.watch.tracker import Sight
from appliance.whose.attribution import Attribution, Heart
from appliance.whose.pair import Pair

NOW_S, HEARD_NOW_S = 30, 10


@dataclass(frozen=True)
class Evidence:
    """A sign is seen, and rests on these seconds of the recording. Whose they are decides whether it is in doubt."""

    seconds: Indices
    only_at_end: bool = False  # it counts only if the recording ends before more is heard


Seen = Sight | Evidence


@dataclass
class Reading:
    """Series hold up to the last hour, a value a second, and end now. A rate of 0 is no signal."""

    seconds: int  # since the recording began
    samples: Samples  # at 4 Hz, as they came
    whose: Attribution
    shape: Shape  # read anew every half minute
    pair: Pair | None  # for twins
    is_away: bool  # the signal is in a gap, though stray samples may come
    is_gap_unsettled: bool  # it may yet turn out to have been a change of woman
    test: Evaluation | None  # the latest, unless the belts were off by then and have not been put back
    fails_rejoined: bool  # twins met that test, but would not have if they had changed channels where they may have
    present: Mapping[str, Finding]
    options: Options

    def heard_bpm(self, last_s: int) -> Floats:
        """Whatever the fetal channel showed."""
        return self.whose.heard_bpm[-last_s:]

    def fetal_bpm(self, last_s: int) -> Floats:
        """The rate heard, without what is false."""
        return self._fetal_bpm[-last_s:]

    def shows(self, heart: Heart, last_s: int) -> Bools:
        return np.asarray(self.whose.hearts[-last_s:] == int(heart))

    def resting_on(self, last_seconds: Bools) -> Evidence:
        return Evidence(self.seconds - len(last_seconds) + np.flatnonzero(last_seconds))

    def resting_on_last(self, last_s: int) -> Evidence:
        return self.resting_on(self.fetal_bpm(last_s) > 0)

    def test_names(self, word: str) -> Sight:
        """As a reason or a caution."""
        return Sight.of(word in (*self.test.reasons, *self.test.cautions)) if self.test else Sight.CANNOT_TELL

    @cached_property
    def _fetal_bpm(self) -> Floats:
        return self.whose.heard_bpm * ~self.whose.is_false

    @cached_property
    def fetus_is_heard(self) -> bool:
        return how_many(self.fetal_bpm(NOW_S)) >= HEARD_NOW_S

    @cached_property
    def flags_now(self) -> Flag:
        return Flag(int(np.bitwise_or.reduce(self.samples["flags"][-NOW_S * RATE_HZ :])))


def seconds_since(happened: Bools) -> int:
    """All of them, if it never did."""
    back = int(happened[::-1].argmax())
    return back if happened[-1 - back] else len(happened)
