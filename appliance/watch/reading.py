"""The watch's one reading of a fetus's trace, up to now. Every sign looks at this and at nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from appliance.arrays import Bools, Floats, how_many
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Flag, Samples
from appliance.watch.hearts import Heart
from appliance.watch.shape import Shape

NOW_S = 30
HEARD_NOW_S = 10


@dataclass
class Reading:
    """Series hold up to the last hour, a value a second, and end now. A rate of 0 is no signal."""

    seconds: float  # since the recording began
    samples: Samples  # at 4 Hz, as they came
    sample_bpm: Floats  # this fetus's channel of them
    heard_bpm: Floats  # whatever the fetal channel showed
    mother_bpm: Floats  # her own channel
    hearts: Floats  # whose heart each second showed
    twin_bpm: Floats | None
    is_away: bool  # the signal is in a gap, though stray samples may come
    shape: Shape  # read anew every half minute
    test: Evaluation | None  # the latest, unless the belts were off by then and have not been put back
    present: Mapping[str, Finding]
    options: Options

    def fetal_bpm(self, last_s: int) -> Floats:
        """The rate heard, without what is known to be the mother's."""
        return np.where(self.hearts[-last_s:] == int(Heart.MOTHER), 0.0, self.heard_bpm[-last_s:])

    def shows(self, heart: Heart, last_s: int) -> Bools:
        return np.asarray(self.hearts[-last_s:] == int(heart))

    def may_be_mother(self, last_s: int) -> bool:
        return how_many(self.shows(Heart.UNSURE, last_s)) > how_many(self.shows(Heart.FETUS, last_s))

    def test_names(self, word: str) -> bool | None:
        """As a reason or a caution. None without a test."""
        return None if self.test is None else word in (*self.test.reasons, *self.test.cautions)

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
