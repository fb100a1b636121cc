"""A check as two tables: the ten criteria, and the figures."""

from dataclasses import dataclass

from appliance.assessor.checks import Check
from appliance.dawes_redman import criteria
from appliance.dawes_redman.centiles import centiles_for
from appliance.dawes_redman.terms import Reason
from appliance.findings.table import TABLE
from appliance.trace.gestation import Gestation
from appliance.wording.words import figure, weeks

# The TRUFFLE trial enrolled singletons at these weeks (Lees et al. 2015). Its lower and higher STV limits are
# before 29 weeks and from then (Wolf et al. 2019).
TRUFFLE_WEEKS = range(26, 33)
TRUFFLE_LATE_WEEK = 29
TRUFFLE_EARLY_MS = (2.6, 3.5)
TRUFFLE_LATE_MS = (3.0, 4.0)


@dataclass(frozen=True)
class Line:
    name: str
    value: str
    is_abnormal: bool = False
    limit: str = ""


def criteria_lines(check: Check) -> list[Line]:
    """In the order of their numbers. Only the published test is shown, and none of the watch."""
    failed, centiles = set(check.failed_rules), centiles_for(check.gestation)
    stv_ms = check.stv_ms
    rises, rises_limit = str(check.accelerations), "1 or more"
    if not check.accelerations and Reason.NO_ACCELERATIONS not in failed:
        rises += f"; {check.movements_per_hour:g} movements an hour"
        rises_limit = f"1, or over {criteria.LIVELY_MOVEMENTS_PER_HOUR} movements an hour"
    largest = sorted((each for each in check.lost_beats if each > criteria.SMALL_LOST_BEATS), reverse=True)
    lost = ", ".join(map(str, largest[:3] or [max(check.lost_beats, default=0)]))
    lost_limit = f"{criteria.SMALL_LOST_BEATS} beats at most"
    if check.minute >= criteria.LENIENT_FROM_MINUTE:
        lost_limit = f"{lost_limit}, or one of up to {criteria.LARGE_LOST_BEATS}"
    moves, moves_limit = str(check.movements), "1 or more"
    if not check.movements:
        moves = "0; " * (not check.twins) + f"{check.accelerations} accel."
        moves_limit = "1, or " * (not check.twins) + f"{criteria.ACCELERATIONS_FOR_MOVEMENT} accel."
    lowest_bpm, highest_bpm = criteria.basal_limits_bpm(check.minute)

    def line(name: str, value: str, limit: str, *reasons: Reason) -> Line:
        return Line(name, value, not failed.isdisjoint(reasons), limit)

    def is_found(name: str, reason: Reason, found: str, absent: str) -> Line:
        return line(name, found if reason in failed else absent, absent, reason)

    # The second half of rule 2
    high_ltv_bpm = figure(check.high_ltv_bpm, "bpm") if check.high_ltv_bpm else "none"
    high_ltv = line(
        f"High LTV, as STV < {criteria.SAFE_STV_MS}", high_ltv_bpm, f"over {centiles.third_bpm:g} bpm", Reason.LOW_LTV
    )
    return [
        line("High episodes", str(len(check.drawing.high_episodes_s)), "1 or more", Reason.NO_HIGH_EPISODE),
        line("STV", figure(stv_ms, "ms", 2), f"over {criteria.MIN_STV_MS} ms", Reason.LOW_STV),
        *[high_ltv] * (stv_ms is not None and criteria.MIN_STV_MS < stv_ms < criteria.SAFE_STV_MS),
        is_found("Sinusoid", Reason.SINUSOID, "found", "none"),
        line("Accelerations", rises, rises_limit, Reason.NO_ACCELERATIONS),
        line("Movements", moves, moves_limit, Reason.NO_MOVEMENTS),
        line("Largest deceleration", f"{lost} beats", lost_limit, Reason.LARGE_DECELERATIONS),
        line("Basal rate", figure(check.basal_bpm, "bpm"), f"{lowest_bpm} to {highest_bpm} bpm", Reason.BASAL_RATE),
        line(
            "STV / LTV",
            figure(check.stv_to_ltv, digits=3),
            f"{criteria.MIN_STV_TO_LTV} or more",
            Reason.BASELINE_UNCERTAIN,
        ),
        is_found("Deceleration at end", Reason.DECELERATION_AT_END, "under way", "none"),
        is_found("Last minute", Reason.ARTEFACT_AT_END, "half lost or more", "mostly heard"),
    ]


def figure_lines(check: Check) -> list[Line]:
    """STV first. A figure is abnormal if a rule fails on it."""
    failed, stv_ms = set(check.failed_rules), check.stv_ms
    provisional = ", provisional" * (check.minute < criteria.TEST_MINUTES and stv_ms is not None)
    lost_beats = f" (lost beats: {', '.join(map(str, check.lost_beats))})" if check.lost_beats else ""
    large = f" ({check.large_accelerations} over 15 bpm)" * bool(check.accelerations)
    movements = f"{check.movements_per_hour:g}" if check.movements else "none marked"
    has_few_rises = not failed.isdisjoint((Reason.NO_ACCELERATIONS, Reason.NO_MOVEMENTS))
    loss_percent = check.signal_loss_percent
    return [
        Line("STV", figure(stv_ms, "ms", 2) + provisional, not failed.isdisjoint((Reason.LOW_STV, Reason.LOW_LTV))),
        *_truffle_lines(check),
        Line("LTV", figure(check.ltv_ms, "ms")),
        Line("Basal rate", figure(check.basal_bpm, "bpm"), Reason.BASAL_RATE in failed),
        Line("Accelerations", f"{check.accelerations}{large}", has_few_rises),
        Line("Decelerations", f"{check.decelerations}{lost_beats}", Reason.LARGE_DECELERATIONS in failed),
        Line("High variation", f"{check.high_minutes} min", Reason.NO_HIGH_EPISODE in failed),
        Line("Low variation", f"{check.low_minutes} min"),
        Line("Movements an hour", "not counted for twins" if check.twins else movements),
        Line("Signal loss", f"{loss_percent:g}%", loss_percent > TABLE["signal_loss"].limits.percent),
        Line("Gestation", f"{weeks(check.weeks)} weeks" if check.weeks else "not set"),
    ]


def truffle_limits_ms(gestation: Gestation | None, *, twins: bool) -> tuple[float, ...]:
    """Empty where the trial says nothing."""
    if twins or gestation is None or gestation.weeks not in TRUFFLE_WEEKS:
        return ()
    return TRUFFLE_EARLY_MS if gestation.weeks < TRUFFLE_LATE_WEEK else TRUFFLE_LATE_MS


def _truffle_lines(check: Check) -> list[Line]:
    """The trial's limits are for an hour's STV, and would reassure falsely on less."""
    limits_ms = truffle_limits_ms(check.gestation, twins=check.twins)
    if check.stv_ms is None or check.minute < criteria.TEST_MINUTES or not limits_ms:
        return []
    lower_ms, higher_ms = limits_ms
    place = "below both" if check.stv_ms < lower_ms else "between" if check.stv_ms < higher_ms else "above both"
    words = f"STV {place} its limits for a growth-restricted fetus, {lower_ms} and {higher_ms} ms"
    return [Line("TRUFFLE trial", words, check.stv_ms < higher_ms)]
