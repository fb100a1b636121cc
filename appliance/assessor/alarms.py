"""When an alarm's cause is present, and when it is raised anew."""

from appliance.arrays import Bools, Floats, window_sums
from appliance.assessor.outputs import Alarm, Evaluation
from appliance.dawes_redman.criteria import MIN_STV_MS, TEST_MINUTES
from appliance.dawes_redman.terms import AlarmCause, Reason, Verdict
from appliance.trace.samples import SAMPLES_PER_MINUTE

SLOW_WINDOW_SAMPLES = 3 * SAMPLES_PER_MINUTE
SLOW_BPM, SLOW_SIGNAL_SHARE, SLOW_SHARE = 100, 0.5, 0.9
CLEAR_S = 120


def causes_in(evaluation: Evaluation) -> set[AlarmCause]:
    minute, stv_ms = evaluation.minute, evaluation.stv_ms
    table = {
        AlarmCause.NOT_MET: minute == TEST_MINUTES and evaluation.verdict is Verdict.NOT_MET,
        AlarmCause.LOW_STV: minute >= TEST_MINUTES and stv_ms is not None and stv_ms <= MIN_STV_MS,
        AlarmCause.SINUSOID: Reason.SINUSOID in evaluation.reasons,
    }
    return {cause for cause, present in table.items() if present}


def is_slow(received_bpm: Floats) -> Bools:
    """For each sample, over the three minutes that end with it."""
    signal = window_sums(received_bpm > 0, SLOW_WINDOW_SAMPLES - 1, 0)
    slow = window_sums((received_bpm > 0) & (received_bpm < SLOW_BPM), SLOW_WINDOW_SAMPLES - 1, 0)
    return (signal >= SLOW_SIGNAL_SHARE * SLOW_WINDOW_SAMPLES) & (slow >= SLOW_SHARE * signal)


class AlarmTracker:
    def __init__(self) -> None:
        self.active: set[tuple[AlarmCause, int]] = set()  # cause and fetus
        self._cleared_s: dict[tuple[AlarmCause, int], float] = {}

    def update(self, cause: AlarmCause, fetus: int, present: bool, seconds: float) -> list[Alarm]:
        key = (cause, fetus)
        if present == (key in self.active):
            return []
        if not present:
            self.active.remove(key)
            self._cleared_s[key] = seconds
            return []
        self.active.add(key)
        is_new = key not in self._cleared_s or seconds - self._cleared_s[key] >= CLEAR_S
        return [Alarm(cause, seconds, fetus)] if is_new else []
