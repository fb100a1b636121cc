"""A whole trace as one recording, as from a file."""

from dataclasses import replace

import numpy as np

from appliance.assessor.assessor import Assessor
from appliance.assessor.outputs import Output, Revision
from appliance.assessor.results import Result, results_of
from appliance.dawes_redman.evaluation import Spans
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Flag, Trace, channel_rates_bpm, has_flag
from appliance.watch.gaps import Gap


def assess(
    trace: Trace,
    options: Options,
    gestation: Gestation | None = None,
    first: int | None = None,
    same_woman_s: Spans = (),
) -> list[Result]:
    """A `gestation` overrides any that the trace carries. Minute 0 is the sample `first`, or the first with a rate.

    `same_woman_s` answers "Same woman?" for every gap that it touches. An export carries its own answers.
    """
    signal = channel_rates_bpm(trace.samples).any(axis=1)
    if first is None:
        first = int(np.argmax(signal)) if signal.any() else len(trace.samples)
    position = first
    assessor = Assessor(options, gestation)
    outputs: list[Output] = []
    for sample, changed in () if gestation else trace.gestations:
        outputs += assessor.extend(trace.samples[position:sample])
        assessor.set_gestation(changed)
        position = max(position, sample)
    outputs += assessor.extend(trace.samples[position:])
    outputs += assessor.finish()
    history = assessor.history
    history.extent = replace(assessor.extent, ended=True, lead_in_s=first / RATE_HZ)
    if trace.options:
        unconfirmed = np.flatnonzero(has_flag(trace.samples[first:], Flag.UNCONFIRMED)).tolist()
        history.questions = [Gap(end, end) for end in unconfirmed]

    def is_answered(gap: Gap) -> bool:
        return any(
            start * RATE_HZ <= first + gap.end and first + gap.start < end * RATE_HZ for start, end in same_woman_s
        )

    history.questions = [gap for gap in history.questions if not (options.as_published or is_answered(gap))]
    return results_of(history, (each for each in outputs if isinstance(each, Revision)))
