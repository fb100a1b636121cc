"""The three alarms that `as_published` keeps. They change no evaluation, and most of the time none can be raised."""

from appliance.arrays import how_many
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Reason
from appliance.findings.table import TABLE
from appliance.trace.samples import RATE_HZ, Samples

ALARMS = ("slow_rate", "sinusoid", "low_stv")
SLOW, FLAT = TABLE["slow_rate"].limits, TABLE["low_stv"].limits


def may_alarm(hour: Samples, test: Evaluation | None) -> bool:
    """Whosever heart it is. Working that out would take most of the time."""
    if test and Reason.SINUSOID in test.reasons:
        return True
    if test and test.minute >= FLAT.for_min and test.stv_ms is not None and test.stv_ms <= FLAT.stv_ms:
        return True
    lately = hour[-60 * SLOW.long_min * RATE_HZ :]
    rates_bpm = (*lately["fhr_bpm"].T, lately["replaced_bpm"])
    slow = [(bpm > 0) & (bpm < SLOW.under_bpm) for bpm in rates_bpm]
    slow_s = how_many((slow[0] | slow[1] | slow[2]).view(f"u{RATE_HZ}"))  # a second's samples as one number
    return bool(slow_s >= SLOW.lost_after_s)
