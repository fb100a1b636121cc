"""One evaluation: up to an hour of samples in, a verdict with its reasons and figures out."""

from dataclasses import dataclass, replace

import numpy as np

from appliance import __version__
from appliance.arrays import Bools, Floats, Indices
from appliance.assessor.outputs import BASELINE_STEP_S, Drawing, Evaluation, Spans
from appliance.dawes_redman import criteria, sinusoid
from appliance.dawes_redman.centiles import centiles_for, is_judged
from appliance.dawes_redman.epochs import Fit
from appliance.dawes_redman.events import Event
from appliance.dawes_redman.measurements import METHODS, Measurements, measure
from appliance.dawes_redman.terms import Caution, Reason, Verdict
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
)
from appliance.watch import guards
from appliance.watch.false_signal import find_false_signal
from appliance.watch.hidden_dips import decelerations_with_hidden, restored_intervals_ms
from appliance.watch.labour import suggests_labour

# Fifteen starts 4 s apart cover every phase of the epoch, and the whole minute.
START_SAMPLES = range(0, SAMPLES_PER_MINUTE, 4 * RATE_HZ)
SAME_MOVEMENT_SAMPLES = 5 * RATE_HZ
SLOW_SINUSOID_STV_TO_LTV = 0.138  # two standard deviations under the usual ratio (Wolf et al. 2019)
MATERNAL_CHANNEL_SHARE = 0.25  # of the last ten minutes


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


def false_samples(samples: Samples, received_bpm: Floats, *, twins: bool) -> Bools:
    found = find_false_signal(received_bpm, samples["mhr_bpm"].astype(float))
    # With twins the monitor's flag may mean the other channel; the guards deal with that.
    return found if twins else found | (has_flag(samples, Flag.COINCIDENCE) & (received_bpm > 0))


def evaluate(samples: Samples, subject: Subject, options: Options, false: Bools | None = None) -> Evaluation:
    """`samples` end at the subject's minute. `false` saves the search, where the caller has made it."""
    received_bpm = fetal_rates_bpm(samples, twins=subject.twins)[subject.fetus - 1]
    unmasked_ms = clean_ms = METHODS[options.method].clean_samples(received_bpm)
    restored_ms = np.zeros(len(samples))
    common: list[Reason] = []
    labour = False
    if not options.as_published:
        false = false_samples(samples, received_bpm, twins=subject.twins) if false is None else false
        clean_ms = METHODS[options.method].clean_samples(received_bpm * ~(false | has_flag(samples, Flag.INSERTED)))
        mhr_bpm, coincidence = samples["mhr_bpm"].astype(float), has_flag(samples, Flag.COINCIDENCE)
        restored_ms = restored_intervals_ms(received_bpm, clean_ms, mhr_bpm, coincidence)
        labour = suggests_labour(samples)
        common = _common_guards(samples, false, subject, options, labour)

    swings = sinusoid.has_rhythm(unmasked_ms, sinusoid.FAST) or (
        not np.array_equal(clean_ms, unmasked_ms) and sinusoid.has_rhythm(clean_ms, sinusoid.FAST)
    )
    movements = np.empty(0, np.intp) if subject.twins else _movement_samples(samples)
    starts = [
        _judge_from(first, clean_ms, restored_ms, movements, swings, common, subject, options)
        for first in ((0,) if options.as_published else START_SAMPLES)
    ]
    shown = _typical(starts)
    cautions = {
        Caution.GESTATION_NOT_SET: subject.gestation is None,
        Caution.BASAL_RATE_BORDERLINE: criteria.basal_rate_is_borderline(shown.measurements),
        Caution.SLOW_SINUSOID: _has_slow_sinusoid(shown, clean_ms),
        Caution.LABOUR: labour,
    }
    raised = tuple(caution for caution, holds in cautions.items() if holds and caution.value not in shown.reasons)
    return _report(shown, raised, samples, subject, options)


def _common_guards(samples: Samples, false: Bools, subject: Subject, options: Options, labour: bool) -> list[Reason]:
    reasons = guards.present_guards(samples, twins=subject.twins, fetus=subject.fetus)
    reasons += guards.record_guards(samples, false, twins=subject.twins, fetus=subject.fetus)
    if options.require_gestation and subject.gestation is None:
        reasons.append(Reason.GESTATION_NOT_SET)
    if options.labour_withholds_met and labour:
        reasons.append(Reason.LABOUR)
    return reasons


def _movement_samples(samples: Samples) -> Indices:
    counted: list[int] = []
    for press in np.flatnonzero(has_flag(samples, Flag.MOVEMENT)).tolist():
        if not counted or press - counted[-1] > SAME_MOVEMENT_SAMPLES:
            counted.append(press)
    return np.array(counted, np.intp)


def _judge_from(
    first: int,
    clean_ms: Floats,
    restored_ms: Floats,
    movements: Indices,
    swings: bool,
    common: list[Reason],
    subject: Subject,
    options: Options,
) -> _Start:
    method, centiles = METHODS[options.method], centiles_for(subject.gestation)
    fit = method.fit(clean_ms[first:])
    decelerations: tuple[Event, ...] = ()
    if fit is None:
        measured = Measurements(subject.minute, centiles, movements=len(movements), sinusoid=swings)
    else:
        decelerations = fit.decelerations
        if not options.as_published:
            decelerations = decelerations_with_hidden(fit, clean_ms[first:], restored_ms[first:])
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
    failed = {*criteria.failed_rules(measured), *common}
    if not options.as_published:
        failed.update(guards.measurement_guards(measured))
    return _Start(first, fit, decelerations, measured, [reason for reason in Reason if reason in failed])


def _typical(starts: list[_Start]) -> _Start:
    """The start with the median STV among those that give the majority's verdict."""
    met = [start for start in starts if not start.reasons]
    majority = met if len(met) > len(starts) / 2 else [start for start in starts if start.reasons]
    return sorted(majority, key=lambda start: start.measurements.stv_ms or 0)[(len(majority) - 1) // 2]


def _has_slow_sinusoid(start: _Start, clean_ms: Floats) -> bool:
    if start.fit is None or not sinusoid.has_rhythm(clean_ms, sinusoid.SLOW):
        return False
    # About the smooth baseline, since wolf's line for ranges would follow so slow a swing.
    smooth = replace(start.fit, range_baseline_ms=MS_PER_MINUTE / start.fit.baseline_bpm)
    ltv_ms = mean_of_counted(measure_minutes(smooth, len(clean_ms) // SAMPLES_PER_MINUTE).range_ms)
    return (start.measurements.stv_ms or 0) < SLOW_SINUSOID_STV_TO_LTV * (ltv_ms or 0)


def _verdict(start: _Start, subject: Subject) -> Verdict:
    if not is_judged(subject.gestation):
        return Verdict.NOT_APPLICABLE
    if not start.reasons:
        return Verdict.MET
    return Verdict.NOT_MET if subject.minute >= criteria.TEST_MINUTES else Verdict.NOT_YET


def _report(
    start: _Start, cautions: tuple[Caution, ...], samples: Samples, subject: Subject, options: Options
) -> Evaluation:
    m = start.measurements
    busiest_channel = 1 + int(np.count_nonzero(channel_rates_bpm(samples), axis=0).argmax())
    return Evaluation(
        minute=subject.minute,
        verdict=_verdict(start, subject),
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
        maternal_channel=bool((samples["mhr_bpm"][-guards.FAST_SAMPLES :] > 0).mean() >= MATERNAL_CHANNEL_SHARE),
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
