"""A whole trace as one recording, as from a file."""

import numpy as np

from appliance.assessor.assessor import Assessor
from appliance.assessor.outputs import Output
from appliance.assessor.results import Extent, Result, gather
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import RATE_HZ, Flag, Samples, Trace, channel_rates_bpm, fetal_rates_bpm, has_flag
from appliance.watch.gaps import Gap
from appliance.watch.texture import changes_across

CHANGE_OVER_SAMPLES = 120 * RATE_HZ


def assess(trace: Trace, options: Options, gestation: Gestation | None = None) -> list[Result]:
    """A `gestation` overrides any that the trace carries."""
    signal = channel_rates_bpm(trace.samples).any(axis=1)
    first = position = int(np.argmax(signal)) if signal.any() else len(trace.samples)
    assessor = Assessor(options, gestation)
    outputs: list[Output] = []
    for sample, changed in () if gestation else trace.gestations:
        outputs += assessor.extend(trace.samples[position:sample])
        position, assessor.gestation = max(position, sample), changed
    outputs += assessor.extend(trace.samples[position:])
    outputs += assessor.finish()
    extent = Extent(
        assessor.count / RATE_HZ,
        assessor.signal_until / RATE_HZ,
        assessor.twins,
        lead_in_s=first / RATE_HZ,
        as_published=options.as_published,
        watched=not options.as_published,
    )
    gaps = [] if options.as_published else [output for output in outputs if isinstance(output, Gap)]
    return gather(outputs, extent, _unconfirmed(gaps, trace.samples[first:], is_export=trace.options is not None))


def _unconfirmed(gaps: list[Gap], samples: Samples, *, is_export: bool) -> list[Gap]:
    """An export says which questions were left open. In another file nobody can be asked, so the trace must tell."""
    if is_export:
        return [Gap(end, end) for end in np.flatnonzero(has_flag(samples, Flag.UNCONFIRMED)).tolist()]
    (bpm,) = fetal_rates_bpm(samples, twins=False)
    long_gaps = [gap for gap in gaps if gap.end - gap.start >= CHANGE_OVER_SAMPLES]
    return [gap for gap in long_gaps if changes_across(bpm[: gap.start], bpm[gap.end :])]
