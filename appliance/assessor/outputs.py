"""What the assessor reports as a recording goes on. Times count from the recording's first sample."""

from dataclasses import dataclass

from appliance.dawes_redman.evaluation import Evaluation, Spans
from appliance.findings.finding import Finding
from appliance.watch.gaps import Gap


@dataclass(frozen=True)
class FalseSignal:
    """Replaces what was believed of the time from `from_s` on."""

    fetus: int
    from_s: float
    spans_s: Spans


# A finding is reported when it begins, and again, under the same key, whenever it changes or ends.
Output = Evaluation | Finding | FalseSignal | Gap
