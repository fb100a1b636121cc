"""What the assessor reports as a recording goes on. Times count from the recording's first sample."""

from dataclasses import dataclass

from appliance.assessor.checks import Check
from appliance.dawes_redman.evaluation import Spans
from appliance.findings.finding import Finding
from appliance.watch.gaps import Gap


@dataclass(frozen=True)
class Revision:
    """What the watch has read in the trace. It replaces what was believed of the time from `from_s` on."""

    fetus: int
    from_s: float
    false_s: Spans
    dips_s: Spans = ()
    contractions_s: Spans = ()
    is_read: bool = True  # formats 1 to 3 have only the false signal


# A finding is reported when it begins, and again, under the same key, whenever it changes or ends.
Output = Check | Finding | Revision | Gap
