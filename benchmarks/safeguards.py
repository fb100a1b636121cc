"""False signal, fifteen starts, and traces made ill."""

from functools import partial
from pathlib import Path

import numpy as np

from appliance.arrays import Bools
from appliance.assessor.evaluation import Subject, evaluate
from appliance.assessor.results import Result, assess
from appliance.bedside.machine import Bedside
from appliance.dawes_redman import wolf
from appliance.dawes_redman.terms import AlarmCause
from appliance.links.feed import Feed
from appliance.trace.options import Options
from appliance.trace.samples import EPOCH_S, RATE_HZ, SAMPLES_PER_EPOCH, SAMPLES_PER_MINUTE, Samples, Trace
from appliance.watch.false_signal import find_false_signal, load_weights
from benchmarks.illness import GREEN_OUT_WITHIN_MIN, ILLNESSES
from benchmarks.tables import cpu_seconds, table
from training.fhrma import FOLD_WEIGHTS, Labelled, load_labelled

OURS, PUBLISHED = Options(), Options(as_published=True)
ILL_FOR_MINUTES = 30
STEP_SAMPLES = 30 * RATE_HZ


def _result(samples: Samples, options: Options = OURS) -> Result:
    return assess(Trace(samples), options)[0]


def _from_first_signal(samples: Samples) -> Samples:
    return samples[int(np.argmax(samples["fhr_bpm"][:, 0] > 0)) :]


def _fetal_only(recording: Labelled) -> Samples:
    """An illness changes the fetus's rate, and not the stretches that were the mother's: those become loss."""
    samples = recording.samples.copy()
    samples["fhr_bpm"][recording.false] = 0
    return _from_first_signal(samples)


def _unseen_mask(recording: Labelled, with_mother: bool = True) -> Bools:
    weights = load_weights(FOLD_WEIGHTS / f"{recording.fold}.npz")
    return find_false_signal(recording.fhr_bpm, recording.mhr_bpm * with_mother, weights)


def _false_signal(recordings: list[Labelled]) -> None:
    rows = []
    for with_mother in (True, False):
        masks = {each.name: _unseen_mask(each, with_mother) for each in recordings}
        for name, group in (("All", recordings), ("Antenatal", [each for each in recordings if each.antenatal])):
            false, fetal = (
                np.concatenate([masks[each.name][getattr(each, label) & (each.fhr_bpm > 0)] for each in group])
                for label in ("false", "fetal")
            )
            figures = (false.mean(), 1 - fetal.mean(), false.sum() / (false.sum() + fetal.sum()))
            rows.append((name + ", maternal channel removed" * (not with_mother), *(100 * each for each in figures)))
    table("False signal, by labelled sample, cross-validated by recording", ("", "Se %", "Specificity %", "+P %"), rows)


def _hidden_decelerations(recordings: list[Labelled]) -> None:
    """Those that the unmasked first hour shows wholly inside a `fetal` stretch."""
    counts = np.zeros((2, 3), int)
    for recording in recordings:
        minutes = min(len(recording.samples) // SAMPLES_PER_MINUTE, 60)
        hour = slice(minutes * SAMPLES_PER_MINUTE)
        fit = wolf.fit(wolf.clean_samples(recording.fhr_bpm[hour])) if minutes >= 10 else None
        if fit is None:
            continue
        mask = _unseen_mask(recording)[hour]
        kept_s = evaluate(recording.samples[hour], Subject(minutes), OURS, mask).drawing.decelerations_s
        for event in fit.decelerations:
            part = slice(event.start * SAMPLES_PER_EPOCH, event.end * SAMPLES_PER_EPOCH)
            if recording.fetal[part].all() and part.start >= SAMPLES_PER_MINUTE:
                masked = mask[part].mean() > 0.25
                counted = any(start < event.end * EPOCH_S and event.start * EPOCH_S < end for start, end in kept_s)
                counts[: 1 + (event.beats > 20)] += (1, masked, masked and not counted)
    header = ("", "Real", "Over a quarter masked", "Of those, no longer counted")
    table(
        "Decelerations inside stretches labelled fetal",
        header,
        [("All", *counts[0]), ("Over 20 lost beats", *counts[1])],
    )


def _starts(antenatal: list[Samples]) -> None:
    rows = []
    for name, options in (("One start", PUBLISHED), ("Fifteen starts", OURS)):
        pairs = [
            pair
            for samples in antenatal
            for pair in zip(
                _result(samples, options).evaluations,
                _result(samples[10 * RATE_HZ :], options).evaluations,
                strict=False,
            )
        ]
        flipped = np.mean([first.verdict != second.verdict for first, second in pairs])
        moved_ms = [abs(first.stv_ms - second.stv_ms) for first, second in pairs if first.stv_ms and second.stv_ms]
        rows.append((name, len(pairs), 100 * flipped, float(np.mean(moved_ms)), float(np.median(moved_ms))))
    table(
        "Cutting 10 s from the start",
        ("", "Evaluations", "Verdicts flipped %", "STV moved, mean ms", "median ms"),
        rows,
    )


def _other_side(recordings: list[Labelled]) -> None:
    clean = [each.samples for each in recordings if each.antenatal and not each.false.any()]
    minutes = [(_result(samples, PUBLISHED).first_met_minute, _result(samples).first_met_minute) for samples in clean]
    delays = [None if ours is None else ours - published for published, ours in minutes if published]
    still = [delay for delay in delays if delay is not None]
    alarmed = sum(
        any(alarm.cause is AlarmCause.SINUSOID for alarm in _result(each.samples, PUBLISHED).alarms)
        for each in recordings
    )
    table(
        "Healthy traces",
        (
            "Met as published, nothing labelled false",
            "Still met",
            "Median delay, min",
            f"Sinusoid alarms in all {len(recordings)}",
        ),
        [(len(delays), len(still), float(np.median(still)), alarmed)],
    )


def _last_green_minute(samples: Samples, onset: int) -> float:
    """After the onset."""
    bedside, last = Bedside(OURS), onset
    first = 0
    while first < len(samples):
        # While green is out only an evaluation can light it, so go straight to the next.
        lit = first >= onset and bedside.recording and bedside.recording.green
        end = first + RATE_HZ if lit else (first // STEP_SAMPLES + 1) * STEP_SAMPLES
        end = min(end, onset) if first < onset else end
        if bedside.recording and bedside.recording.question:
            bedside.recording.question = None  # "Same woman?" must not be what keeps green out
        bedside.take(Feed(samples[first:end]))
        if bedside.recording and bedside.recording.green:
            last = max(last, end)
        first = end
    return (last - onset) / SAMPLES_PER_MINUTE


def _made_ill(antenatal: list[Samples]) -> None:
    healthy = [(samples, minute) for samples in antenatal if (minute := _result(samples).first_met_minute)]
    rows = []
    for name, make_ill in ILLNESSES.items():
        random = np.random.default_rng(1)
        ever_met = sum(_result(make_ill(samples, 0, random)).first_met_minute is not None for samples, _ in healthy)
        greens_min: list[float] = []
        if name in GREEN_OUT_WITHIN_MIN:
            onsets = [(samples, minute * SAMPLES_PER_MINUTE + 10 * RATE_HZ) for samples, minute in healthy]
            greens_min = sorted(
                _last_green_minute(
                    make_ill(np.resize(samples, onset + ILL_FOR_MINUTES * SAMPLES_PER_MINUTE), onset, random), onset
                )
                for samples, onset in onsets
            )
        rows.append((name, ever_met, *(greens_min[-2:] or ("", "")), GREEN_OUT_WITHIN_MIN.get(name, "")))
    header = ("", "Ill from the start: ever met", "Ill after met: green last lit, min, second worst", "worst", "Target")
    table(f"{len(healthy)} real healthy traces made ill", header, rows)


def run(data: Path) -> None:
    recordings = load_labelled(data)
    antenatal = [_from_first_signal(each.samples) for each in recordings if each.antenatal]
    _false_signal(recordings)
    _hidden_decelerations(recordings)
    _starts(antenatal)
    _other_side(recordings)
    _made_ill([_fetal_only(each) for each in recordings if each.antenatal])
    hours = [
        samples[: 60 * SAMPLES_PER_MINUTE]
        for each in recordings
        if len(samples := _from_first_signal(each.samples)) >= 14_400
    ]
    times_s = [cpu_seconds(partial(_result, samples), 1) for samples in hours[:20]]
    table(
        "A whole 60-minute test, seconds of one core",
        ("Median of 20", "Slowest", "Target"),
        [(float(np.median(times_s)), max(times_s), 1.5)],
    )
