"""An evaluation's reasons and cautions as rows of the table, so that they are worded and ranked like all else."""

from appliance.dawes_redman import criteria
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Reason, Verdict
from appliance.findings.finding import Finding, gravest_first


def finding_for(reason: str, evaluation: Evaluation) -> Finding:
    return Finding(_code_for(reason, evaluation), evaluation.fetus, evaluation.minute * 60.0)


def failed_rules(evaluation: Evaluation) -> list[Finding]:
    """The published rules alone, the gravest first."""
    if evaluation.verdict is Verdict.NOT_APPLICABLE:
        return []
    return gravest_first({finding_for(reason, evaluation) for reason in Reason if reason in evaluation.reasons})


def _code_for(reason: str, evaluation: Evaluation) -> str:
    """One rule can fail in ways of different gravity, and a missing figure must not pass for a bad one."""
    match reason:
        case Reason.LOW_STV if evaluation.stv_ms is None:
            return "too_little_signal"
        case Reason.BASAL_RATE if evaluation.basal_bpm is None:
            return "too_little_signal"
        case Reason.LOW_STV if evaluation.minute < criteria.TEST_MINUTES:
            return "stv_not_yet"
        case Reason.LARGE_DECELERATIONS if _is_cured_by_waiting(evaluation):
            return "one_deceleration"
        case Reason.NO_MOVEMENTS if evaluation.twins:
            return "twins_need_accelerations"
    return str(reason)


def _is_cured_by_waiting(evaluation: Evaluation) -> bool:
    one_is_large = any(beats > criteria.SMALL_LOST_BEATS for beats in evaluation.lost_beats)
    too_early = evaluation.minute < criteria.LENIENT_FROM_MINUTE
    return one_is_large and too_early and not criteria.fails_for_good(evaluation.lost_beats)
