"""The public Python interface. Nothing else in `appliance` or `firmware_bridge` is public."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, get_args

from appliance.files.ctg import expand_folders
from appliance.indices.observers import weighted_event_score
from appliance.study.analysis import Job, analyse_files, parse_stretch
from appliance.trace.gestation import Gestation
from appliance.trace.options import MethodName

__all__ = ["analyse", "weighted_event_score"]

PathName = str | os.PathLike[str]


def analyse(
    paths: PathName | Iterable[PathName],
    *,
    weeks: str | None = None,
    method: MethodName | None = None,
    as_published: bool = False,
    extended: bool = False,
    rate_hz: float | None = None,
    exclude: Iterable[str] = (),
    baseline_smoothing_s: float | None = None,
    workers: int | None = None,
) -> Iterator[dict[str, Any]]:
    """The objects that `ctgbox analyse --json` prints, for files and folders, in their order.

    A file that cannot be used gives `{"file": ..., "error": ...}`. A wrong argument raises ValueError at once.
    """
    if method is not None and method not in get_args(MethodName):
        raise ValueError(f"method must be one of {get_args(MethodName)}, not {method!r}")
    if any(value is not None and not value > 0 for value in (rate_hz, baseline_smoothing_s, workers)):
        raise ValueError("rate_hz, baseline_smoothing_s and workers must be over 0")
    gestation = None if weeks is None else Gestation.parse(str(weeks))
    stretches_s = tuple(map(parse_stretch, [exclude] if isinstance(exclude, str) else exclude))
    job = Job(gestation, method, as_published, extended, rate_hz, stretches_s, baseline_smoothing_s)
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    return (
        result
        for analysis in analyse_files(expand_folders([os.fspath(name) for name in names]), job, workers)
        for result in ([{"file": analysis.file, "error": analysis.error}] if analysis.error else analysis.to_json())
    )
