"""The ten Dawes/Redman rules (Lätt Nyboe 2011, 5.8). Each gives its reason, or None when it holds.

What could not be measured fails. docs/criteria.md marks each limit as published, unverified or ours.
"""

from collections.abc import Iterable, Sequence

from appliance.dawes_redman.measurements import Measurements
from appliance.dawes_redman.terms import Reason

TEST_MINUTES = 60
LENIENT_FROM_MINUTE = 30
MIN_STV_MS, SAFE_STV_MS = 3.0, 4.5
LIVELY_MOVEMENTS_PER_HOUR = 20
ACCELERATIONS_FOR_MOVEMENT = 3
SMALL_LOST_BEATS, LARGE_LOST_BEATS = 20, 100
BASAL_BPM = (116, 160)
LENIENT_BASAL_BPM = (110, 165)  # ours: the sources say "slightly"
MIN_STV_TO_LTV = 0.114  # three standard deviations under the usual 0.186
RESCUE_STV_MS, RESCUE_MOVEMENTS_PER_MINUTE, RESCUE_BASAL_BPM, RESCUE_LOSS_PERCENT = 5.0, 0.5, 120, 30
ARTEFACT_EPOCHS = 8  # of the last 16


def high_episode(m: Measurements) -> Reason | None:
    return None if m.high_episodes else Reason.NO_HIGH_EPISODE


def short_term_variation(m: Measurements) -> Reason | None:
    if m.stv_ms is None or m.stv_ms <= MIN_STV_MS:
        return Reason.LOW_STV
    if m.stv_ms < SAFE_STV_MS and (m.high_ltv_bpm or 0) <= m.centiles.third_bpm:
        return Reason.LOW_LTV
    return None


def no_sinusoid(m: Measurements) -> Reason | None:
    return Reason.SINUSOID if m.sinusoid else None


def acceleration(m: Measurements) -> Reason | None:
    lively = m.movements_per_hour > LIVELY_MOVEMENTS_PER_HOUR and (m.high_ltv_bpm or 0) > m.centiles.tenth_bpm
    return None if m.accelerations or lively else Reason.NO_ACCELERATIONS


def movement(m: Measurements) -> Reason | None:
    return None if m.movements or m.accelerations >= ACCELERATIONS_FOR_MOVEMENT else Reason.NO_MOVEMENTS


def no_large_decelerations(m: Measurements) -> Reason | None:
    return Reason.LARGE_DECELERATIONS if fails_rule_6(m.lost_beats, m.minute) else None


def fails_rule_6(lost_beats: Sequence[float], minute: int) -> bool:
    too_early_for_one = minute < LENIENT_FROM_MINUTE and any(beats > SMALL_LOST_BEATS for beats in lost_beats)
    return too_early_for_one or fails_for_good(lost_beats)


def fails_for_good(lost_beats: Iterable[float]) -> bool:
    """Do these decelerations fail rule 6 at any length of record?"""
    large = [round(beats) for beats in lost_beats if round(beats) > SMALL_LOST_BEATS]
    return len(large) > 1 or any(beats > LARGE_LOST_BEATS for beats in large)


def basal_rate(m: Measurements) -> Reason | None:
    lowest, highest = basal_limits_bpm(m.minute)
    return None if lowest <= (m.basal_bpm or 0) <= highest else Reason.BASAL_RATE


def certain_baseline(m: Measurements) -> Reason | None:
    if m.stv_ms is None or m.ltv_ms is None:
        return Reason.BASELINE_UNCERTAIN
    rescued = (
        m.stv_ms > RESCUE_STV_MS
        and m.high_episode_movements_per_minute > RESCUE_MOVEMENTS_PER_MINUTE
        and (m.basal_bpm or 0) >= RESCUE_BASAL_BPM
        and m.signal_loss_percent < RESCUE_LOSS_PERCENT
    )
    return None if m.stv_ms >= round(MIN_STV_TO_LTV * m.ltv_ms, 6) or rescued else Reason.BASELINE_UNCERTAIN


def no_deceleration_at_end(m: Measurements) -> Reason | None:
    beats = m.lost_beats_under_way
    passes = beats is None or (m.minute == TEST_MINUTES and beats <= SMALL_LOST_BEATS)
    return None if passes else Reason.DECELERATION_AT_END


def no_artefact_at_end(m: Measurements) -> Reason | None:
    return None if m.minute == TEST_MINUTES or m.lost_epochs_at_end < ARTEFACT_EPOCHS else Reason.ARTEFACT_AT_END


RULES = (
    high_episode,
    short_term_variation,
    no_sinusoid,
    acceleration,
    movement,
    no_large_decelerations,
    basal_rate,
    certain_baseline,
    no_deceleration_at_end,
    no_artefact_at_end,
)


def failed_rules(m: Measurements) -> list[Reason]:
    return [reason for rule in RULES if (reason := rule(m))]


def basal_limits_bpm(minute: int) -> tuple[int, int]:
    return LENIENT_BASAL_BPM if minute >= LENIENT_FROM_MINUTE else BASAL_BPM


def basal_rate_is_borderline(m: Measurements) -> bool:
    return basal_rate(m) is None and not BASAL_BPM[0] <= (m.basal_bpm or 0) <= BASAL_BPM[1]
