"""Applies the test to up to an hour of samples.

As published it is one pass over the rate as received. Otherwise false signal and a faulty marker's presses are left
out, large dips count at the size that the watch has read, and the verdict is the majority's of fifteen starts.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from appliance import __version__
from appliance.arrays import Bools, Floats, Indices
from appliance.assessor.checks import verdict_of_check
from appliance.dawes_redman import criteria, sinusoid
from appliance.dawes_redman.centiles import centiles_for
from appliance.dawes_redman.epochs import Fit
from appliance.dawes_redman.evaluation import BASELINE_STEP_S, Drawing, Evaluation, Spans
from appliance.dawes_redman.events import Event
from appliance.dawes_redman.measurements import METHODS, Measurements, count_presses, measure
from appliance.dawes_redman.terms import Caution, Reason
from appliance.dawes_redman.variation import mean_of_counted, measure_minutes
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import (
    EPOCH_S,
    MS_PER_MINUTE,
    RATE_HZ,
    SAMPLES_PER_MINUTE,
    Flag,
    Samples,
    channel_rates_bpm,
    fetal_rates_bpm,
    has_flag,
    has_her_pulse,
)
from appliance.watch.events import Excursion
from appliance.watch.movements import chattering_presses

# Fifteen starts 4 s apart cover every phase of the epoch, and the whole minute.
# In this order the first eight, which mostly settle the verdict, are spread over the minute too.
START_SAMPLES = [start_s * RATE_HZ for start_s in (*range(0, 60, 8), *range(4, 60, 8))]
SLOW_SINUSOID_STV_TO_LTV = 0.138  # two standard deviations under the usual ratio (Wolf et al. 2019)


@dataclass(frozen=True)
class Subject:
    """Whose trace is judged, and when."""

    minute: int
    gestation: Gestation | None = None
    fetus: int = 1
    twins: bool = False


@dataclass(frozen=True)
class _Start:
    first_sample: int
    fit: Fit | None
    decelerations: tuple[Event, ...]
    measurements: Measurements
    reasons: list[Reason]


def evaluate(
    samples: Samples, subject: Subject, options: Options, false: Bools | None = None, dips: Sequence[Excursion] = ()
) -> Evaluation:
    """`samples` end at the subject's minute. `false` marks what to leave out, and `dips` are the watch's."""
    method = METHODS[options.method]
    received_bpm = fetal_rates_bpm(samples, twins=subject.twins)[subject.fetus - 1]
    clean_ms = method.clean_samples(received_bpm)
    swings = sinusoid.has_rhythm(clean_ms, sinusoid.FAST)
    if false is not None and (left_out := false | has_flag(samples, Flag.INSERTED)).any():
        clean_ms = method.clean_samples(received_bpm * ~left_out)
        swings = swings or sinusoid.has_rhythm(clean_ms, sinusoid.FAST)
    movements = np.empty(0, np.intp) if subject.twins else count_presses(samples)
    if not options.as_published:
        movements = movements[~np.isin(movements, chattering_presses(samples))]

    large_dips = [dip for dip in dips if round(dip.beats) > criteria.SMALL_LOST_BEATS]
    shown = _typical(
        _judge_from(first, clean_ms, movements, swings, large_dips, subject, options)
        for first in ((0,) if options.as_published else START_SAMPLES)
    )
    cautions = {
        Caution.GESTATION_NOT_SET: subject.gestation is None,
        Caution.BASAL_RATE_BORDERLINE: criteria.basal_rate_is_borderline(shown.measurements),
        Caution.SLOW_SINUSOID: _has_slow_sinusoid(shown, clean_ms),
    }
    return _report(shown, tuple(caution for caution, holds in cautions.items() if holds), samples, subject, options)


def _judge_from(
    first: int,
    clean_ms: Floats,
    movements: Indices,
    swings: bool,
    large_dips: list[Excursion],
    subject: Subject,
    options: Options,
) -> _Start:
    method, centiles = METHODS[options.method], centiles_for(subject.gestation)
    fit = method.fit(clean_ms[first:])
    decelerations: tuple[Event, ...] = ()
    if fit is None:
        measured = Measurements(subject.minute, centiles, movements=len(movements), sinusoid=swings)
    else:
        start_s = subject.minute * 60 - (len(clean_ms) - first) / RATE_HZ
        decelerations = _at_full_size(fit.decelerations, large_dips, start_s)
        measured = measure(
            fit,
            method,
            sample_count=len(clean_ms) - first,
            minute=subject.minute,
            centiles=centiles,
            decelerations=decelerations,
            movement_samples=movements - first,
            sinusoid=swings,
        )
    failed = criteria.failed_rules(measured)
    return _Start(first, fit, decelerations, measured, [reason for reason in Reason if reason in failed])


def _at_full_size(events: tuple[Event, ...], dips: list[Excursion], start_s: float) -> tuple[Event, ...]:
    """Masking, a dropout or a sinking baseline can shrink a deceleration. The watch's dip then takes its place."""
    for dip in dips:
        first, end = (max(round((each - start_s) / EPOCH_S), 0) for each in (dip.start_s, dip.end_s))
        apart = [event for event in events if event.end <= first or end <= event.start]
        if all(event.beats < dip.beats for event in events if event not in apart):
            events = tuple(sorted([*apart, Event(first, end, dip.peak_bpm, dip.beats)], key=lambda event: event.start))
    return events


def _typical(starts: Iterable[_Start]) -> _Start:
    """Takes starts until a majority of all agree, and gives the one of those with the median STV."""
    met: list[_Start] = []
    not_met: list[_Start] = []
    for start in starts:
        majority = not_met if start.reasons else met
        majority.append(start)
        if len(majority) > len(START_SAMPLES) / 2:
            break
    return sorted(majority, key=lambda start: start.measurements.stv_ms or 0)[(len(majority) - 1) // 2]


def _has_slow_sinusoid(start: _Start, clean_ms: Floats) -> bool:
    if start.fit is None or not sinusoid.has_rhythm(clean_ms, sinusoid.SLOW):
        return False
    # About the smooth baseline, since wolf's line for ranges would follow so slow a swing.
    smooth = replace(start.fit, range_baseline_ms=MS_PER_MINUTE / start.fit.baseline_bpm)
    ltv_ms = mean_of_counted(measure_minutes(smooth, len(clean_ms) // SAMPLES_PER_MINUTE).range_ms)
    return (start.measurements.stv_ms or 0) < SLOW_SINUSOID_STV_TO_LTV * (ltv_ms or 0)


def _report(
    start: _Start, cautions: tuple[Caution, ...], samples: Samples, subject: Subject, options: Options
) -> Evaluation:
    m = start.measurements
    busiest_channel = 1 + int(np.count_nonzero(channel_rates_bpm(samples), axis=0).argmax())
    return Evaluation(
        minute=subject.minute,
        verdict=verdict_of_check(start.reasons, subject.minute, subject.gestation),
        reasons=tuple(start.reasons),
        cautions=cautions,
        stv_ms=m.stv_ms,
        ltv_ms=m.ltv_ms,
        basal_bpm=m.basal_bpm,
        baseline_mean_bpm=round(float(start.fit.baseline_bpm.mean()), 1) if start.fit else None,
        accelerations=m.accelerations,
        decelerations=len(m.lost_beats),
        high_minutes=sum(end - first for first, end in m.high_episodes),
        low_minutes=sum(end - first for first, end in m.low_episodes),
        movements=m.movements,
        signal_loss_percent=m.signal_loss_percent,
        large_accelerations=m.large_accelerations,
        lost_beats=m.lost_beats,
        high_ltv_bpm=m.high_ltv_bpm,
        recent_stv_ms=m.recent_stv_ms,
        movements_per_hour=m.movements_per_hour,
        weeks=str(subject.gestation) if subject.gestation else None,
        fetus=subject.fetus,
        twins=subject.twins,
        channel=subject.fetus if subject.twins else busiest_channel,
        maternal_channel=has_her_pulse(samples),
        method=options.method,
        version=__version__,
        drawing=_drawing(start, subject.minute * 60 - (len(samples) - start.first_sample) / RATE_HZ),
    )


def _drawing(start: _Start, start_s: float) -> Drawing:
    if start.fit is None:
        return Drawing(start_s)

    def events_s(events: tuple[Event, ...]) -> Spans:
        return tuple((start_s + event.start * EPOCH_S, start_s + event.end * EPOCH_S) for event in events)

    def episodes_s(episodes: tuple[tuple[int, int], ...]) -> Spans:
        return tuple((start_s + first * 60, start_s + end * 60) for first, end in episodes)

    baseline_bpm = start.fit.baseline_bpm.round(1).tolist()
    return Drawing(
        start_s,
        (*baseline_bpm[:: round(BASELINE_STEP_S / EPOCH_S)], baseline_bpm[-1]),
        events_s(start.fit.accelerations),
        events_s(start.decelerations),
        episodes_s(start.measurements.high_episodes),
        episodes_s(start.measurements.low_episodes),
    )
