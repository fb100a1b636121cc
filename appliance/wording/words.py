"""Verdicts, figures and times in plain words."""

from collections.abc import Sequence

from appliance.assessor.reasons import finding_for
from appliance.dawes_redman import criteria
from appliance.dawes_redman.centiles import centiles_for
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Reason, Verdict
from appliance.findings.table import TABLE

NOT_CERTIFIED = "ctgbox is not a certified medical device."
VERDICTS = {
    Verdict.MET: "Criteria met",
    Verdict.NOT_YET: "Criteria not yet met",
    Verdict.NOT_MET: "Criteria not met",
    Verdict.NOT_APPLICABLE: "No verdict: the criteria cover 26 to 42 weeks",
    Verdict.INCOMPLETE: "Incomplete: stopped before a verdict",
}
# TRUFFLE's lower and higher STV limits, before 29 weeks and from then (Wolf et al. 2019).
TRUFFLE_WEEK, TRUFFLE_EARLY_MS, TRUFFLE_LATE_MS = 29, (2.6, 3.5), (3.0, 4.0)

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


def truffle_limits_ms(whole_weeks: int | None) -> tuple[float, float]:
    return TRUFFLE_EARLY_MS if whole_weeks is not None and whole_weeks < TRUFFLE_WEEK else TRUFFLE_LATE_MS


def _losses(lost_beats: Sequence[int]) -> str:
    *earlier, last = lost_beats or [0]
    return f"they lost {', '.join(map(str, earlier))} and {last} beats" if earlier else f"it lost {last} beats"


def started(label: str, clock_set: bool) -> str:
    return label[:16].replace("T", " at ") + ("" if clock_set else " (clock not set: unreliable)")


def explain(reason: str, e: Evaluation) -> str:
    """With the figure that failed, and its limit."""
    lowest_bpm, highest_bpm = criteria.basal_limits_bpm(e.minute)
    centiles = centiles_for(e.gestation)
    ratio = e.stv_ms / e.ltv_ms if e.stv_ms is not None and e.ltv_ms else None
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
        Reason.BASELINE_UNCERTAIN: f"STV/LTV {figure(ratio, digits=3)}; needs {criteria.MIN_STV_TO_LTV} or more",
        Reason.DECELERATION_AT_END: f"{sum(e.lost_beats[-1:])} lost beats so far; it must end first",
        Reason.ARTEFACT_AT_END: f"{criteria.ARTEFACT_EPOCHS} or more of the last 16 epochs; needs fewer",
        "signal_loss": f"{e.signal_loss_percent:g}%; the limit is {TABLE['signal_loss'].limits.percent}%",
    }
    # Where only the watch has failed a rule, the test's own figure would contradict the words.
    if reason == Reason.LOW_STV and (e.stv_ms or 0) > criteria.MIN_STV_MS:
        details[reason] = f"{figure(e.stv_ms, 'ms', 2)} with its spikes, but {criteria.MIN_STV_MS} ms or less without"
    name = finding_for(reason, e).name
    return f"{name} ({details[reason]})" if reason in details else name


def measurement_rows(e: Evaluation) -> Rows:
    is_provisional = e.minute < criteria.TEST_MINUTES and e.stv_ms is not None
    provisional = " (provisional before 60 minutes)" if is_provisional else ""
    lost_beats = f" (lost beats: {', '.join(map(str, e.lost_beats))})" if e.lost_beats else ""
    movements = f"{e.movements_per_hour:g}" if e.movements else "no presses recorded"
    return [
        ("Gestation", f"{weeks(e.weeks)} weeks" if e.weeks else "not set"),
        ("Signal loss", f"{e.signal_loss_percent:g}%"),
        ("Movements an hour", "not counted for twins" if e.twins else movements),
        ("Basal rate", figure(e.basal_bpm, "bpm")),
        ("Accelerations", f"{e.accelerations} over 10 bpm, of which {e.large_accelerations} over 15 bpm"),
        ("Decelerations", f"{e.decelerations}{lost_beats}"),
        ("High variation", f"{e.high_minutes} min"),
        ("Low variation", f"{e.low_minutes} min"),
        ("STV", figure(e.stv_ms, "ms", 2) + provisional),
        ("LTV", figure(e.ltv_ms, "ms")),
        *truffle_rows(e),
    ]


def truffle_rows(e: Evaluation) -> Rows:
    """The trial's limits are for an hour's STV, and would reassure falsely on less."""
    if e.stv_ms is None or e.minute < criteria.TEST_MINUTES:
        return []
    lower_ms, higher_ms = truffle_limits_ms(e.gestation.weeks if e.gestation else None)
    early = (lower_ms, higher_ms) == TRUFFLE_EARLY_MS
    place = "below both" if e.stv_ms < lower_ms else "between the" if e.stv_ms < higher_ms else "clear of both"
    limits = f"{lower_ms} and {higher_ms} ms {'before' if early else 'from'} {TRUFFLE_WEEK} weeks"
    return [("TRUFFLE", f"STV {place} limits for a growth-restricted fetus, {limits}")]
