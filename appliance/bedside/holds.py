"""What puts green out between evaluations, and keeps an evaluation from lighting it."""

from enum import Enum

from appliance.arrays import Bools, Floats
from appliance.assessor.assessor import Assessor
from appliance.dawes_redman.terms import Reason
from appliance.trace.samples import RATE_HZ, fetal_rates_bpm
from appliance.watch.guards import present_guards

LINK_SILENT_S = 4.5  # so that the lamp is dark by 5 s
NO_SIGNAL_S = 30
LOW_S, LOW_BPM = 30, 20
LOW_WITHIN_S = 40  # a few stray samples must not start the 30 s afresh
LOOK_BACK_SAMPLES = 120 * RATE_HZ


class Hold(Enum):
    """In the words of the screen, the most pressing first."""

    ALARM = "Alarm: ask for a review"
    QUESTION = "Same woman?"
    SETTINGS = "Settings are wrong"
    LINK_SILENT = "No data: check the cable"
    NO_SIGNAL = "No fetal signal: adjust transducer"
    UNDER_BASELINE = "Rate is well under the baseline"
    SECOND_FETUS = "Twins: wait for the next check"
    GESTATION_CHANGED = "Weeks changed: wait for the next check"


# A wrong heart explains a low rate, so the guards come before it.
HOLD_ORDER: tuple[Hold | Reason, ...] = (*list(Hold)[:5], *Reason, *list(Hold)[5:])


def signal_holds(assessor: Assessor) -> list[Hold | Reason]:
    """Those that the trace itself gives."""
    recent = assessor.recent(LOOK_BACK_SAMPLES)
    holds: list[Hold | Reason] = []
    for fetus, bpm in enumerate(fetal_rates_bpm(recent, twins=assessor.twins), 1):
        holds += present_guards(recent, twins=assessor.twins, fetus=fetus)
        if _samples_since(bpm > 0) >= NO_SIGNAL_S * RATE_HZ:
            holds.append(Hold.NO_SIGNAL)
        evaluation = assessor.latest.get(fetus)
        if evaluation and evaluation.drawing.baseline_bpm and _is_low(bpm, evaluation.drawing.baseline_bpm[-1]):
            holds.append(Hold.UNDER_BASELINE)
    return holds


def _samples_since(happened: Bools) -> int:
    return int(happened[::-1].argmax()) if happened.any() else len(happened)


def _is_low(bpm: Floats, baseline_bpm: float) -> bool:
    """Lost samples within a fall count towards it: that is when a transducer loses the heart."""
    low = (bpm > 0) & (bpm < baseline_bpm - LOW_BPM)
    fall = low[len(low) - _samples_since((bpm > 0) & ~low) :]
    lasted = len(fall) - int(fall.argmax()) if fall.any() else 0
    return bool(max(lasted, low[-LOW_WITHIN_S * RATE_HZ :].sum()) >= LOW_S * RATE_HZ)
