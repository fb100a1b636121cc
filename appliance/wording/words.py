"""Findings in plain words: short for the screen, and with value and limit for printouts."""

from appliance.assessor.outputs import Evaluation
from appliance.dawes_redman import criteria
from appliance.dawes_redman.centiles import centiles_for
from appliance.dawes_redman.terms import AlarmCause, Caution, Reason, Verdict
from appliance.watch import guards

NOT_CERTIFIED = "ctgbox is not a certified medical device."
CHECK_MOTHER = "Check mother's pulse"
VERDICTS = {
    Verdict.MET: "Criteria met",
    Verdict.NOT_YET: "Criteria not yet met",
    Verdict.NOT_MET: "Criteria not met",
    Verdict.NOT_APPLICABLE: "No verdict: the criteria cover 26 to 42 weeks",
    Verdict.INCOMPLETE: "Incomplete: stopped before a verdict",
}
REASONS = {
    Reason.NO_HIGH_EPISODE: "No episode of high variation",
    Reason.LOW_STV: "Short-term variation low",
    Reason.LOW_LTV: "Long-term variation low",
    Reason.SINUSOID: "Sinusoidal pattern",
    Reason.NO_ACCELERATIONS: "No accelerations",
    Reason.NO_MOVEMENTS: "No movement presses: needs 3 accelerations",
    Reason.LARGE_DECELERATIONS: "Large deceleration",
    Reason.BASAL_RATE: "Basal rate out of range",
    Reason.BASELINE_UNCERTAIN: "Baseline uncertain",
    Reason.DECELERATION_AT_END: "Deceleration under way",
    Reason.ARTEFACT_AT_END: "Last minute mostly lost: adjust transducer",
    Reason.SIGNAL_LOSS: "Too much signal lost: adjust transducer",
    Reason.MATERNAL_RATE: "Same as mother's pulse: move transducer",
    Reason.SAME_HEART: "Both on one heart: move a transducer",
    Reason.SECOND_HEART_MISSING: "No second heart: find it or unplug transducer",
    Reason.SOURCES_DISAGREE: "ECG and monitor differ: check both",
    Reason.RECENT_FAST: "Fast for 10 minutes: ask for a review",
    Reason.RECENT_FLAT: "Flat for 20 minutes: ask for a review",
    Reason.TWIN_OFFSET: "Twin offset is on: turn it off on the monitor",
    Reason.GESTATION_NOT_SET: "Weeks not set: press Up or Down",
    Reason.LABOUR: "Labour? Criteria not valid: read the trace",
}
CAUTIONS = {
    Caution.GESTATION_NOT_SET: REASONS[Reason.GESTATION_NOT_SET],
    Caution.BASAL_RATE_BORDERLINE: "Basal rate borderline: read the trace",
    Caution.SLOW_SINUSOID: "Slow sinusoid? Ask for a review",
    Caution.LABOUR: REASONS[Reason.LABOUR],
}
ALARMS = {
    AlarmCause.SLOW_RATE: "Slow heart rate",
    AlarmCause.SINUSOID: "Sinusoidal pattern",
    AlarmCause.LOW_STV: "STV 3 ms or less for an hour",
    AlarmCause.NOT_MET: "Not met at 60 minutes",
}
# TRUFFLE's lower and higher STV limits, before 29 weeks and from then (Wolf et al. 2019).
TRUFFLE_WEEK, TRUFFLE_EARLY_MS, TRUFFLE_LATE_MS = 29, (2.6, 3.5), (3.0, 4.0)

Rows = list[tuple[str, str]]


def figure(value: float | None, unit: str = "", digits: int = 1) -> str:
    return "not measurable" if value is None else f"{value:.{digits}f} {unit}".rstrip()


def clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"


def started(label: str, clock_set: bool) -> str:
    return label[:16].replace("T", " ") + ("" if clock_set else " (clock not set: unreliable)")


def reason_words(reason: Reason, evaluation: Evaluation) -> str:
    """A missing input must not pass for a finding."""
    if reason is Reason.LOW_STV and evaluation.stv_ms is None:
        return "Too little signal to measure STV"
    if reason is Reason.BASAL_RATE and evaluation.basal_bpm is None:
        return "Too little signal for a basal rate"
    if reason is Reason.NO_MOVEMENTS and evaluation.twins:
        return "Twins: needs 3 accelerations"
    return REASONS[reason]


def explain(reason: Reason, e: Evaluation) -> str:
    lowest_bpm, highest_bpm = criteria.basal_limits_bpm(e.minute)
    centiles = centiles_for(e.gestation)
    ratio = e.stv_ms / e.ltv_ms if e.stv_ms is not None and e.ltv_ms else None
    allowed = "one of 21 to 100" if e.minute >= criteria.LENIENT_FROM_MINUTE else "none over 20 before 30 minutes"
    details = {
        Reason.NO_HIGH_EPISODE: f"none; needs 5 of 6 minutes over 32 ms, averaging over {centiles.first_bpm:g} bpm",
        Reason.LOW_STV: f"{figure(e.stv_ms, 'ms', 2)}; needs over {criteria.MIN_STV_MS} ms",
        Reason.LOW_LTV: f"{figure(e.high_ltv_bpm, 'bpm', 2)} in high episodes; "
        f"needs over {centiles.third_bpm:g} bpm while STV is under {criteria.SAFE_STV_MS} ms",
        Reason.SINUSOID: "a dominant rhythm of 2 to 5 cycles a minute; there must be none",
        Reason.NO_ACCELERATIONS: f"0; needs 1, or over {criteria.LIVELY_MOVEMENTS_PER_HOUR} movements an hour "
        f"with high episodes over {centiles.tenth_bpm:g} bpm",
        Reason.NO_MOVEMENTS: f"it has {e.accelerations}",
        Reason.LARGE_DECELERATIONS: f"{', '.join(map(str, e.lost_beats))} lost beats; the limit is {allowed}",
        Reason.BASAL_RATE: f"{figure(e.basal_bpm, 'bpm')}; needs {lowest_bpm} to {highest_bpm}",
        Reason.BASELINE_UNCERTAIN: f"STV/LTV {figure(ratio, digits=3)}; needs {criteria.MIN_STV_TO_LTV} or more",
        Reason.DECELERATION_AT_END: f"{sum(e.lost_beats[-1:])} lost beats so far; it must end first",
        Reason.ARTEFACT_AT_END: f"{criteria.ARTEFACT_EPOCHS} or more of the last 16 epochs; needs fewer",
        Reason.SIGNAL_LOSS: f"{e.signal_loss_percent:g}%; the limit is {guards.MAX_LOSS_PERCENT}%",
        Reason.RECENT_FLAT: f"STV {figure(e.recent_stv_ms, 'ms', 2)}; needs over {criteria.MIN_STV_MS} ms",
        Reason.RECENT_FAST: f"90% of the rates were over {criteria.BASAL_BPM[1]} bpm, and half still are",
    }
    return f"{reason_words(reason, e)} ({details[reason]})" if reason in details else reason_words(reason, e)


def explain_caution(caution: Caution) -> str:
    return (
        "Gestation not set: the strictest centiles apply" if caution is Caution.GESTATION_NOT_SET else CAUTIONS[caution]
    )


def measurement_rows(e: Evaluation) -> Rows:
    provisional = (
        " (provisional before 60 minutes)" if e.minute < criteria.TEST_MINUTES and e.stv_ms is not None else ""
    )
    lost_beats = f" (lost beats: {', '.join(map(str, e.lost_beats))})" if e.lost_beats else ""
    movements = f"{e.movements_per_hour:g}" if e.movements else "no presses recorded"
    return [
        ("Gestation", f"{e.weeks} weeks" if e.weeks else "not set"),
        ("Signal loss", f"{e.signal_loss_percent:g}%"),
        ("Movements an hour", "not counted for twins" if e.twins else movements),
        ("Basal rate", figure(e.basal_bpm, "bpm")),
        ("Accelerations", f"{e.accelerations} over 10 bpm, of which {e.large_accelerations} over 15 bpm"),
        ("Decelerations", f"{e.decelerations}{lost_beats}"),
        ("High variation", f"{e.high_minutes} min"),
        ("Low variation", f"{e.low_minutes} min"),
        ("STV", figure(e.stv_ms, "ms", 2) + provisional),
        ("LTV", figure(e.ltv_ms, "ms")),
        ("TRUFFLE", truffle_words(e)),
    ]


def truffle_words(e: Evaluation) -> str:
    if e.stv_ms is None:
        return "no STV to compare"
    early = e.gestation is not None and e.gestation.weeks < TRUFFLE_WEEK
    lower_ms, higher_ms = TRUFFLE_EARLY_MS if early else TRUFFLE_LATE_MS
    place = "below both" if e.stv_ms < lower_ms else "between the" if e.stv_ms < higher_ms else "clear of both"
    return f"STV {place} limits {'before' if early else 'from'} {TRUFFLE_WEEK} weeks, {lower_ms} and {higher_ms} ms"
