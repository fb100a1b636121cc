"""Analyses CTG files, one or thousands, with the box's own assessor."""

import os
import re
import signal
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from appliance.assessor.outputs import Spans
from appliance.assessor.results import Result, assess
from appliance.errors import InputError, cause_of
from appliance.files.ctg import read_ctg
from appliance.trace.gestation import Gestation
from appliance.trace.options import MethodName, Options
from appliance.trace.samples import RATE_HZ, Trace, blank_samples, fetal_rates_bpm

if TYPE_CHECKING:
    from appliance.indices.extended import Extended

FILES_AHEAD_A_CORE = 4
_TIME = r"\s*(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)\s*"


@dataclass(frozen=True)
class Job:
    gestation: Gestation | None = None
    method: MethodName | None = None  # an export's own, else wolf
    as_published: bool = False
    extended: bool = False
    rate_hz: float | None = None
    exclude_s: Spans = ()
    baseline_smoothing_s: float | None = None
    keep_drawing: bool = False


@dataclass(frozen=True)
class Analysis:
    file: str
    results: tuple[Result, ...] = ()
    extended: tuple["Extended", ...] = ()
    method: str = ""
    excluded_s: Spans = ()
    warnings: tuple[str, ...] = ()
    trace: Trace | None = None
    error: str | None = None

    def to_json(self) -> list[dict[str, Any]]:
        about = {"excluded_s": [list(span) for span in self.excluded_s], "warnings": list(self.warnings)}
        objects = [{"file": self.file, **result.to_json(), **about} for result in self.results]
        for each, extended in zip(objects, self.extended, strict=False):
            each["extended"] = extended.values
        return objects


def parse_stretch(text: str) -> tuple[float, float]:
    match = re.fullmatch(f"{_TIME}[-\u2013]{_TIME}", text)
    if match:
        parts = [float(part or 0) for part in match.groups()]
        start_s, end_s = (hours * 3600 + minutes * 60 + seconds for hours, minutes, seconds in (parts[:3], parts[3:]))
        if start_s < end_s:
            return start_s, end_s
    raise ValueError(f"{text!r} is not a stretch: give minutes:seconds from the start of the file, as 12:00-15:30")


def analyse_file(file: str, job: Job) -> Analysis:
    trace = read_ctg(Path(file), job.rate_hz)
    trace, excluded_s = _without(trace, job.exclude_s)
    logged = trace.options or Options()
    options = replace(logged, method=job.method or logged.method, as_published=job.as_published)
    results = tuple(assess(trace, options, job.gestation))
    extended = _measure_extended(trace, results[0].extent.twins, job) if job.extended else ()
    return Analysis(
        file, results, extended, options.method, excluded_s, trace.warnings, trace if job.keep_drawing else None
    )


def analyse_files(files: list[str], job: Job, workers: int | None = None) -> Iterator[Analysis]:
    """In the order given. A file that cannot be used gives an `error`, and the rest go on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(workers or cores, len(files))
    if workers <= 1:
        yield from (_attempt(file, job) for file in files)
        return
    pool = ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    pending: deque[Future[Analysis]] = deque()
    try:
        for file in files:
            pending.append(pool.submit(_attempt, file, job))
            if len(pending) >= FILES_AHEAD_A_CORE * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt(file: str, job: Job) -> Analysis:
    try:
        return analyse_file(file, job)
    except InputError as error:
        return Analysis(file, error=str(error))
    except Exception as error:  # a fault of ours on one file must not cost the other thousands
        return Analysis(file, error=f"{file}: could not be analysed ({type(error).__name__}: {cause_of(error)})")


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


def _measure_extended(trace: Trace, twins: bool, job: Job) -> tuple["Extended", ...]:
    from appliance.indices.extended import measure_extended

    toco = np.asarray(trace.samples["toco"], float)
    return tuple(
        measure_extended(bpm, toco, trace.beats_s, job.baseline_smoothing_s)
        for bpm in fetal_rates_bpm(trace.samples, twins=twins)
    )
