"""Verdicts, figures and times in plain words."""

from collections.abc import Sequence

from appliance.assessor.checks import finding_for_rule
from appliance.dawes_redman import criteria
from appliance.dawes_redman.centiles import centiles_for
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Reason, Verdict

NOT_CERTIFIED = "ctgbox is not a certified medical device."
VERDICTS = {
    Verdict.MET: "Criteria met",
    Verdict.NOT_YET: "Criteria not yet met",
    Verdict.NOT_MET: "Criteria not met",
    Verdict.NOT_APPLICABLE: "No verdict: the criteria cover 26 to 42 weeks",
    Verdict.INCOMPLETE: "Incomplete: the criteria were not met",
}

Rows = list[tuple[str, str]]


def figure(value: float | None, unit: str = "", digits: int = 1) -> str:
    return "not measurable" if value is None else f"{value:.{digits}f} {unit}".rstrip()


def span(seconds: float) -> str:
    """A length of time, or a time into the recording. It must not look like a time of day."""
    minutes, rest_s = divmod(int(seconds), 60)
    return f"{minutes} min {rest_s} s" if rest_s and minutes else f"{rest_s} s" if rest_s else f"{minutes} min"


def weeks(gestation: str) -> str:
    """The buttons set whole weeks, so no days are claimed."""
    return gestation.removesuffix("+0")


def _losses(lost_beats: Sequence[int]) -> str:
    *earlier, last = lost_beats or [0]
    return f"they lost {', '.join(map(str, earlier))} and {last} beats" if earlier else f"it lost {last} beats"


def started(label: str, clock_set: bool) -> str:
    if not label:
        return "at a time that is lost"
    return label[:16].replace("T", " at ") + ("" if clock_set else " (clock not set: unreliable)")


def unwatched_cautions(e: Evaluation) -> list[str]:
    """What the watch would have noted."""
    return [] if e.maternal_channel else ["no_maternal_pulse"]


def explain(reason: str, e: Evaluation, *, can_wait: bool) -> str:
    """A rule that failed, with the figure that failed, and its limit."""
    lowest_bpm, highest_bpm = criteria.basal_limits_bpm(e.minute)
    centiles = centiles_for(e.gestation)
    ratio = figure(e.stv_to_ltv, digits=3)
    is_lenient = e.minute >= criteria.LENIENT_FROM_MINUTE
    allowed = (
        "only one may lose over 20, and none over 100" if is_lenient else "before 30 minutes none may lose over 20"
    )
    details: dict[str, str] = {
        Reason.NO_HIGH_EPISODE: f"none; needs 5 of 6 minutes over 32 ms, averaging over {centiles.first_bpm:g} bpm",
        Reason.LOW_STV: f"{figure(e.stv_ms, 'ms', 2)}; needs over {criteria.MIN_STV_MS} ms",
        Reason.LOW_LTV: f"{figure(e.high_ltv_bpm, 'bpm', 2)} in high episodes; "
        f"needs over {centiles.third_bpm:g} bpm while STV is under {criteria.SAFE_STV_MS} ms",
        Reason.SINUSOID: "a dominant rhythm of 2 to 5 cycles a minute; there must be none",
        Reason.NO_ACCELERATIONS: f"0; needs 1, or over {criteria.LIVELY_MOVEMENTS_PER_HOUR} movements an hour "
        f"with high episodes over {centiles.tenth_bpm:g} bpm",
        Reason.NO_MOVEMENTS: f"it has {e.accelerations}",
        Reason.LARGE_DECELERATIONS: f"{_losses(e.lost_beats)}; {allowed}",
        Reason.BASAL_RATE: f"{figure(e.basal_bpm, 'bpm')}; needs {lowest_bpm} to {highest_bpm}",
        Reason.BASELINE_UNCERTAIN: f"STV/LTV {ratio}; needs {criteria.MIN_STV_TO_LTV} or more",
        Reason.DECELERATION_AT_END: f"{sum(e.lost_beats[-1:])} lost beats so far; it must end first",
        Reason.ARTEFACT_AT_END: f"{criteria.ARTEFACT_EPOCHS} or more of the last 16 epochs; needs fewer",
    }
    name = finding_for_rule(reason, e).name
    return f"{name if can_wait else name.partition(':')[0]} ({details[reason]})"
