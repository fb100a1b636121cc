"""A whole trace as one recording, as from a file."""

from dataclasses import replace

import numpy as np

from appliance.assessor.assessor import Assessor
from appliance.assessor.history import History
from appliance.assessor.outputs import FalseSignal, Output
from appliance.assessor.results import Result, results_of
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Flag, Samples, Trace, channel_rates_bpm, fetal_rates_bpm, has_flag
from appliance.watch.gaps import Gap
from appliance.whose.texture import changes_across

CHANGE_OVER_SAMPLES = 120 * RATE_HZ


def assess(
    trace: Trace, options: Options, gestation: Gestation | None = None, first: int | None = None
) -> list[Result]:
    """A `gestation` overrides any that the trace carries. Minute 0 is the sample `first`, or the first with a rate."""
    signal = channel_rates_bpm(trace.samples).any(axis=1)
    if first is None:
        first = int(np.argmax(signal)) if signal.any() else len(trace.samples)
    position = first
    assessor = Assessor(options, gestation)
    outputs: list[Output] = []
    for sample, changed in () if gestation else trace.gestations:
        outputs += assessor.extend(trace.samples[position:sample])
        position, assessor.gestation = max(position, sample), changed
    outputs += assessor.extend(trace.samples[position:])
    outputs += assessor.finish()
    history = History(options, replace(assessor.extent, ended=True, lead_in_s=first / RATE_HZ))
    history.add(outputs)
    is_export = trace.options is not None
    history.questions = (
        [] if options.as_published else _unconfirmed(history.questions, trace.samples[first:], is_export)
    )
    return results_of(history, (each for each in outputs if isinstance(each, FalseSignal)))


def _unconfirmed(gaps: list[Gap], samples: Samples, is_export: bool) -> list[Gap]:
    """An export says which questions were left open. In another file nobody can be asked, so the trace must tell."""
    if is_export:
        return [Gap(end, end) for end in np.flatnonzero(has_flag(samples, Flag.UNCONFIRMED)).tolist()]
    (bpm,) = fetal_rates_bpm(samples, twins=False)
    long_gaps = [gap for gap in gaps if gap.end - gap.start >= CHANGE_OVER_SAMPLES]
    return [gap for gap in long_gaps if changes_across(bpm[: gap.start], bpm[gap.end :])]
