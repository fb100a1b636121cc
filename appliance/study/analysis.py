"""One file, or one trace, through the box's own assessor."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from appliance.assessor.results import Result
from appliance.assessor.whole import assess
from appliance.dawes_redman.evaluation import Spans
from appliance.errors import InputError, cause_of
from appliance.files.columns.columns import Hints, NoTrace
from appliance.files.signal.ctg import NO_HINTS, read_ctg
from appliance.report.tables import OWN_NAMES
from appliance.study.manifest import Carried, Entry
from appliance.trace.gestation import Gestation
from appliance.trace.options import MethodName, Options
from appliance.trace.samples import (
    RATE_HZ,
    SAMPLES_PER_MINUTE,
    Trace,
    blank_samples,
    channel_rates_bpm,
    counted_pulses,
    fetal_rates_bpm,
)
from appliance.watch.whole import whole_shape_json
from appliance.whose.counts import HELD_AGAINST_S, LEAST_HEARD_S
from appliance.whose.pair import one_heart_share

if TYPE_CHECKING:
    from appliance.indices.extended import Extended

ONE_HEART_SHARE = 0.3
POSSIBLE_PULSES_BPM = range(30, 201)
_TIME = r"\s*(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)\s*"


@dataclass(frozen=True)
class Job:
    gestation: Gestation | None = None
    method: MethodName | None = None  # an export's own, else wolf
    as_published: bool = False
    extended: bool = False
    hints: Hints = NO_HINTS
    exclude_s: Spans = ()
    pulses: tuple[tuple[float, float], ...] = ()  # the second of each count, and its bpm
    one_woman: bool = False
    last_minutes: float | None = None
    baseline_smoothing_s: float | None = None
    keep_trace: bool = False


@dataclass(frozen=True)
class Analysis:
    file: str | None
    results: tuple[Result, ...] = ()
    extended: tuple["Extended", ...] = ()
    method: str = ""
    excluded_s: Spans = ()
    first_sample: int = 0  # of the part that was judged
    warnings: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    pulses: tuple[tuple[float, float], ...] = ()
    carried: Carried | None = None
    trace: Trace | None = None
    error: str | None = None
    is_passed_over: bool = False

    def to_json(self) -> list[dict[str, Any]]:
        if self.error:
            return [self._with_carried({"file": self.file, "error": self.error})]
        about = {"excluded_s": [list(span) for span in self.excluded_s], "warnings": list(self.warnings)}
        pulses = [{"seconds": seconds, "bpm": bpm} for seconds, bpm in self.pulses]
        objects = [
            {"file": self.file, **result.to_json(), **about, "columns": self.columns, "counted_pulses": pulses}
            for result in self.results
        ]
        for each, extended in zip(objects, self.extended, strict=False):
            each["extended"] = _later(extended.values, self.first_sample / RATE_HZ)
        return list(map(self._with_carried, objects))

    def _with_carried(self, result: dict[str, Any]) -> dict[str, Any]:
        """A manifest's column never takes the place of one of ours."""
        for name, value in (self.carried or {}).items():
            result[f"manifest_{name}" if name in OWN_NAMES else name] = value
        return result


def parse_stretch(text: str) -> tuple[float, float]:
    match = re.fullmatch(f"{_TIME}[-\u2013]{_TIME}", text)
    if match:
        parts = [float(part or 0) for part in match.groups()]
        start_s, end_s = (hours * 3600 + minutes * 60 + seconds for hours, minutes, seconds in (parts[:3], parts[3:]))
        if start_s < end_s:
            return start_s, end_s
    raise ValueError(f"{text!r} is not a stretch: give minutes:seconds from the start of the file, as 12:00-15:30")


def parse_pulse(text: str) -> tuple[float, float]:
    match = re.fullmatch(rf"\s*([0-9]{{2,3}})\s*@{_TIME}", text)
    if not match or int(match[1]) not in POSSIBLE_PULSES_BPM:
        raise ValueError(f"{text!r} is not a pulse: give 30 to 200 bpm, and minutes:seconds into the file, as 84@12:30")
    bpm, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return hours * 3600 + minutes * 60 + seconds, bpm


def attempt(entry: Entry, job: Job, folder: Path | None = None) -> Analysis:
    """Never raises. `folder` is the caller's working folder, which a worker elsewhere does not share."""
    failed = Analysis(entry.file, carried=entry.carried, error=entry.error)
    if entry.error:
        return failed
    path = Path(entry.file) if folder in (None, Path.cwd()) else Path(folder or "", entry.file)
    try:
        analysis = analyse_trace(read_ctg(path, job.hints), replace(job, gestation=entry.gestation or job.gestation))
    except InputError as error:
        message = str(error).replace(str(path), str(Path(entry.file)), 1)
        return replace(failed, error=message, is_passed_over=entry.maybe and isinstance(error.__cause__, NoTrace))
    except Exception as error:  # a fault of ours on one file must not cost the other thousands
        return replace(failed, error=f"{entry.file}: could not be analysed ({type(error).__name__}: {cause_of(error)})")
    return replace(analysis, file=entry.file, carried=entry.carried, warnings=entry.warnings + analysis.warnings)


def analyse_trace(trace: Trace, job: Job) -> Analysis:
    trace, excluded_s = _without(trace, job.exclude_s)
    # What comes before the last minutes becomes lead-in, so that times still count from the start of the file.
    first = _first_of_last(trace, job.last_minutes) if job.last_minutes else 0
    trace.samples[:first] = blank_samples(1)
    trace = _with_counts(trace, job.pulses)
    logged = trace.options or Options()
    options = replace(logged, method=job.method or logged.method, as_published=job.as_published)
    results = tuple(assess(trace, options, job.gestation, first or None, ((0, inf),) if job.one_woman else excluded_s))
    twins = results[0].extent.twins
    warnings = list(trace.warnings)
    if twins and one_heart_share(trace.samples) > ONE_HEART_SHARE:
        warnings.append("both fetal channels show one heart: if they are two sensors on one fetus, use --singleton")
    return Analysis(
        None,
        results,
        _measure_extended(trace, first, twins, job) if job.extended else (),
        options.method,
        excluded_s,
        first,
        tuple(warnings),
        trace.columns,
        counted_pulses(trace.samples),
        trace=trace if job.keep_trace else None,
    )


def _first_of_last(trace: Trace, minutes: float) -> int:
    """They end at the last fetal sample: a labour's file often runs on after the birth. 0 if there are no more."""
    heard = np.flatnonzero(channel_rates_bpm(trace.samples).any(axis=1))
    first = int(heard[-1]) + 1 - round(minutes * SAMPLES_PER_MINUTE) if len(heard) else 0
    return first if len(heard) and first > heard[0] else 0


def _with_counts(trace: Trace, pulses: Iterable[tuple[float, float]]) -> Trace:
    """In place."""
    samples, warnings, last_s = trace.samples, list(trace.warnings), len(trace.samples) // RATE_HZ - 1
    for at_s, bpm in pulses:
        place = int(min(at_s, last_s)) * RATE_HZ
        heard = channel_rates_bpm(samples[max(place - HELD_AGAINST_S * RATE_HZ, 0) : place]).any(axis=1)
        if at_s > len(samples) / RATE_HZ:
            warnings.append(f"the pulse at {at_s:g} s lies beyond its end")
            continue
        if heard.sum() < LEAST_HEARD_S * RATE_HZ:
            warnings.append(f"the pulse at {at_s:g} s settles nothing: too little trace comes just before it")
        samples["counted_bpm"][place] = bpm
    return replace(trace, warnings=tuple(warnings))


def _without(trace: Trace, stretches_s: Iterable[tuple[float, float]]) -> tuple[Trace, Spans]:
    """A stretch becomes lost signal, so that the minutes keep their places."""
    samples, seconds, warnings = trace.samples.copy(), len(trace.samples) / RATE_HZ, list(trace.warnings)
    excluded_s = []
    for start_s, end_s in stretches_s:
        if start_s >= seconds:
            warnings.append(f"the stretch to exclude from {start_s:g} s lies beyond its end")
            continue
        samples[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)] = blank_samples(1)
        excluded_s.append((start_s, min(end_s, seconds)))
    return replace(trace, samples=samples, warnings=tuple(warnings)), tuple(excluded_s)


def _measure_extended(trace: Trace, first: int, twins: bool, job: Job) -> tuple["Extended", ...]:
    from appliance.indices.extended import measure_extended

    samples, start_s = trace.samples[first:], first / RATE_HZ
    beats_s = trace.beats_s[trace.beats_s >= start_s] - start_s
    measured = []
    for bpm in fetal_rates_bpm(samples, twins=twins):
        measured.append(measure_extended(bpm, np.asarray(samples["toco"], float), beats_s, job.baseline_smoothing_s))
        measured[-1].values["watch"] = whole_shape_json(bpm, samples)
    return tuple(measured)


def _later(value: Any, seconds: float) -> Any:
    """With every event's times moved on."""
    if isinstance(value, list):
        return [_later(each, seconds) for each in value]
    if not isinstance(value, dict):
        return value
    times = ("start_s", "end_s", "peak_s")
    return {name: each + seconds if name in times else _later(each, seconds) for name, each in value.items()}
