"""The functions that `import ctgbox` offers. Nothing else in `appliance` or `firmware_bridge` is public."""

import os
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from appliance.arrays import Floats
from appliance.assessor.standing import QUESTION
from appliance.ecg.detectors import Lead
from appliance.errors import printable
from appliance.files.columns.columns import Column, Columns, Hints, parse_column
from appliance.files.columns.named_arrays import named_arrays
from appliance.files.containers.limits import blaming
from appliance.files.signal.column_trace import trace_of
from appliance.files.signal.ctg import as_singleton, of_named, read_ctg
from appliance.indices.observers import weighted_event_score
from appliance.report.tables import file_row
from appliance.study import analysis, beats
from appliance.study.drawings import plot_of
from appliance.study.results import ResultOfArrays, Results
from appliance.study.runs import analyse_files, plan
from appliance.trace.gestation import Gestation
from appliance.trace.options import MethodName
from appliance.trace.samples import RATE_HZ, Flag, Trace, channel_rates_bpm, has_flag

if TYPE_CHECKING:
    from appliance.compare.rows import Side
    from appliance.report.plot import TracePlot

__all__ = [
    "analyse",
    "analyse_trace",
    "compare",
    "find_beats",
    "plot",
    "read_trace",
    "summarise",
    "weighted_event_score",
]

PathName = str | os.PathLike[str]
Rows = Iterable[Any]


class Judging(TypedDict, total=False):
    """How a trace is judged. Each is named after the flag of `ctgbox analyse` that does the same."""

    weeks: str | int | None
    method: MethodName | None
    as_published: bool
    extended: bool
    exclude: Iterable[str]
    pulse: Iterable[str]
    one_woman: bool
    last_minutes: float | None
    baseline_smoothing_s: float | None


class OtherSignals(Judging, total=False):
    """What may come beside the fetal rate, at the same rate and length."""

    toco: ArrayLike | None
    mhr_bpm: ArrayLike | None
    fhr2_bpm: ArrayLike | None
    movement: ArrayLike | None


class Arrays(dict[str, Floats]):
    """A trace at 4 Hz. Each array is an item and an attribute, and a rate of 0 is no signal."""

    rate_hz = RATE_HZ

    def __getattr__(self, name: str) -> Floats:
        if name not in self:
            raise AttributeError(name)
        return self[name]


_SIGNAL_ROLES = {"toco": "toco", "mhr_bpm": "mhr", "fhr2_bpm": "fhr2", "movement": "movement"}


def analyse(
    paths: PathName | Iterable[PathName] = (),
    *,
    manifest: PathName | None = None,
    rate_hz: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    singleton: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    **judging: Unpack[Judging],
) -> Iterator[dict[str, Any]]:
    """The objects that `ctgbox analyse --json` prints, for files and folders, in their order.

    A file that cannot be used gives `{"file": ..., "error": ...}`. A wrong argument raises ValueError at once.
    """
    _check_positive(workers=workers)
    job = replace(_job(judging), hints=_hints(rate_hz, columns, singleton))
    names = [paths] if isinstance(paths, str | os.PathLike) else paths or ()
    entries, _ = plan([os.fspath(name) for name in names], Path(manifest) if manifest else None)

    def start() -> Generator[dict[str, Any], None, None]:
        with closing(analyse_files(entries, job, workers, executor)) as analyses:
            yield from (result for each in analyses if not each.is_passed_over for result in each.to_json())

    return Results(start)


def analyse_trace(
    fhr_bpm: ArrayLike, *, rate_hz: float | None = None, **more: Unpack[OtherSignals]
) -> list[dict[str, Any]]:
    """The same objects, one for each fetus, from arrays, Series or a DataFrame. 0 and NaN are no signal."""
    source = _trace(fhr_bpm, rate_hz, more), _job(more, also=_SIGNAL_ROLES)
    results = [ResultOfArrays(each) for each in analysis.analyse_trace(*source).to_json()]
    for each in results:
        each.source = source
    return list(results)


def summarise(results: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Flat rows, as `--csv` has them, all with the same keys. Results that have all been read are worked out again."""
    rows = list(map(file_row, results.rest_or_again() if isinstance(results, Results) else results))
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return [{name: row.get(name) for name in names} for row in rows]


def compare(
    ours: PathName | Rows, reference: PathName | Rows, *, report: PathName | None = None, as_published: bool = False
) -> dict[str, Any]:
    """What `ctgbox compare --json` prints. A side can also be results, rows as dicts, or a DataFrame."""
    from appliance.compare import comparison, page, sides  # scipy's statistics take a second to load

    def side(source: Any, name: str, *, is_reference: bool) -> "Side":
        if isinstance(source, str | os.PathLike):
            return sides.read_side(
                Path(source), is_reference=is_reference, as_published=as_published and not is_reference
            )
        if as_published and not is_reference:
            raise ValueError(sides.NEEDS_TRACES)
        if isinstance(source, Results):
            source = source.rest_or_again()
        elif hasattr(source, "columns"):
            source = source.reset_index(drop=not source.index.name).astype(object)
            source = source.where(source.notna(), None).to_dict("records")
        with blaming(Path(name)):
            return sides.side_of(name, enumerate(source, 1), is_reference=is_reference)

    compared = comparison.compare(
        side(ours, "ours", is_reference=False), side(reference, "the reference", is_reference=True)
    )
    if report:
        Path(report).write_text(page.page_of(compared), encoding="utf-8")
    return compared.to_json()


def read_trace(
    path: PathName,
    *,
    rate_hz: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    singleton: bool = False,
) -> Arrays:
    """`time_s`, `fhr_bpm`, `fhr2_bpm`, `mhr_bpm`, `toco` and `movement`. A bad file raises ValueError."""
    trace = read_ctg(Path(path), _hints(rate_hz, columns, singleton))
    for warning in trace.warnings:
        warnings.warn(printable(f"{path}: {warning}"), stacklevel=2)
    samples, (first_bpm, second_bpm) = trace.samples, channel_rates_bpm(trace.samples).T
    return Arrays(
        time_s=np.arange(len(samples)) / RATE_HZ,
        fhr_bpm=first_bpm,
        fhr2_bpm=second_bpm,
        mhr_bpm=samples["mhr_bpm"].astype(float),
        toco=samples["toco"].astype(float),
        movement=has_flag(samples, Flag.MOVEMENT).astype(float),
    )


def find_beats(microvolts: ArrayLike, rate_hz: float, *, lead: Lead = "scalp") -> dict[str, Any]:
    """What `ctgbox beats --json` prints. Several leads are the columns of a table."""
    if lead not in get_args(Lead):
        raise ValueError(f"lead must be one of {get_args(Lead)}, not {lead!r}")
    values = np.asarray(microvolts, float)
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError("microvolts must be an array of samples, or a table with a column for each lead")
    rows = values.reshape(len(values), -1)
    found = beats.find_beats([rows if len(rows) >= len(rows.T) else rows.T], rate_hz, lead=lead)
    return {"file": None, "rate_hz": rate_hz, "channel": None, **found.to_json()}


def plot(
    source: PathName | ArrayLike | Mapping[str, Any] | list[dict[str, Any]],
    *,
    rate_hz: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    singleton: bool = False,
    **more: Unpack[OtherSignals],
) -> "TracePlot":
    """A matplotlib figure of a file, a result, a fetal rate, a DataFrame, or what `read_trace` gave."""
    job, name = _job(more, also=_SIGNAL_ROLES), None
    if isinstance(source, Results) or (isinstance(source, list) and source and isinstance(source[0], Mapping)):
        source = _of_one_recording(source)
    if isinstance(source, ResultOfArrays):
        trace, job = source.source
    elif isinstance(source, Mapping) and "fhr_bpm" not in source and "file" in source:
        if source.get("error") or not source["file"]:
            raise ValueError(source.get("error") or "this result has no file to be plotted from: plot its arrays")
        chosen = {role: label.removeprefix("column ") for role, label in source["columns"].items()}
        name, job = source["file"], _job(cast(Judging, {**_judging_of(source), **more}), also=_SIGNAL_ROLES)
        trace = _read_again(
            Path(source["file"]), _hints(rate_hz, columns, singleton), _hints(rate_hz, chosen, singleton)
        )
    elif isinstance(source, str | os.PathLike):
        trace, name = read_ctg(Path(source), _hints(rate_hz, columns, singleton)), os.fspath(source)
    elif isinstance(source, Mapping) and "fhr_bpm" in source and (rate_hz or "time_s" not in source):
        trace = _trace(source["fhr_bpm"], rate_hz or RATE_HZ, {**source, **more})
    elif _is_table(source):
        trace = _table_trace(source, _hints(rate_hz, columns, singleton), more)
    else:
        trace = _trace(source, rate_hz, more)
    return plot_of(replace(analysis.analyse_trace(trace, replace(job, keep_trace=True)), file=name))


def _of_one_recording(results: Iterable[Any]) -> Any:
    first, *others = islice(results.again() if isinstance(results, Results) else results, 3)
    if any(each["file"] != first["file"] for each in others):
        raise ValueError("these are the results of several files: plot one of them")
    return first


def _judging_of(result: Mapping[str, Any]) -> Judging:
    """What a result says of how it was judged. Whatever was left out of its start is its lead-in."""
    last = result["evaluations"][-1] if result["evaluations"] else {}
    left_out_s = [(0, result["lead_in_s"])] * bool(result["lead_in_s"]) + result["excluded_s"]
    exclude = ["-".join(map(_as_time, span_s)) for span_s in left_out_s]
    pulse = [f"{each['bpm']:.0f}@{_as_time(each['seconds'])}" for each in result.get("counted_pulses", ())]
    return Judging(
        weeks=last.get("weeks"),
        method=last.get("method"),
        as_published=result["as_published"],
        exclude=exclude,
        pulse=pulse,
        one_woman=not any(each["code"] == QUESTION for each in result["findings"]),
    )


def _as_time(seconds: float) -> str:
    return f"{int(seconds // 60)}:{seconds % 60:05.2f}"


def _read_again(path: Path, given: Hints, taken: Hints) -> Trace:
    """A result names the columns that it took, which may have been chosen with a flag."""
    with suppress(ValueError):
        trace = read_ctg(path, given)
        if given.columns or [each.removeprefix("column ") for each in trace.columns.values()] == [
            name for _, name in taken.columns
        ]:
            return trace
    return read_ctg(path, given if given.columns else taken)


def _check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < np.inf:
            raise ValueError(f"{name} must be over 0")


def _hints(rate_hz: float | None, columns: Mapping[str, str | int] | None, singleton: bool) -> Hints:
    _check_positive(rate_hz=rate_hz)
    return Hints(rate_hz, tuple(parse_column(f"{role}={name}") for role, name in (columns or {}).items()), singleton)


def _job(judging: Judging, also: Iterable[str] = ()) -> analysis.Job:
    if unknown := judging.keys() - Judging.__annotations__.keys() - set(also):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    method, weeks = judging.get("method"), judging.get("weeks")
    if method is not None and method not in get_args(MethodName):
        raise ValueError(f"method must be one of {get_args(MethodName)}, not {method!r}")
    _check_positive(last_minutes=judging.get("last_minutes"), baseline_smoothing_s=judging.get("baseline_smoothing_s"))
    return analysis.Job(
        gestation=None if weeks is None else Gestation.parse(str(weeks).removesuffix(".0")),
        method=method,
        as_published=judging.get("as_published", False),
        extended=judging.get("extended", False),
        exclude_s=tuple(map(analysis.parse_stretch, _texts(judging.get("exclude", ())))),
        pulses=tuple(map(analysis.parse_pulse, _texts(judging.get("pulse", ())))),
        one_woman=judging.get("one_woman", False),
        last_minutes=judging.get("last_minutes"),
        baseline_smoothing_s=judging.get("baseline_smoothing_s"),
    )


def _texts(given: Iterable[str]) -> list[str]:
    return list(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else [str(given)]


def _is_table(source: object) -> bool:
    return isinstance(source, Mapping) or hasattr(source, "columns")


def _table_trace(table: Any, hints: Hints, others: Mapping[str, Any]) -> Trace:
    """Its columns are told apart as a file's are. A DataFrame's times may be its index."""
    if hasattr(table, "index") and (table.index.name or table.index.dtype.kind in "mM"):
        table = table.rename_axis(table.index.name or "time").reset_index(allow_duplicates=True)
    arrays = {str(name): _cells(values) for name, values in table.items()}
    arrays |= {name: _floats(others[name]) for name in _SIGNAL_ROLES if others.get(name) is not None}
    trace = of_named(list(named_arrays(arrays)), hints, [])
    return as_singleton(trace) if hints.singleton else trace


def _cells(values: Any) -> Any:
    if not hasattr(values, "isna"):
        return values
    return _floats(values) if values.dtype.kind in "fiub" else list(map(str, values))


def _trace(fhr_bpm: Any, rate_hz: float | None, others: Mapping[str, Any]) -> Trace:
    if _is_table(fhr_bpm):
        return _table_trace(fhr_bpm, _hints(rate_hz, None, False), others)
    if rate_hz is None:
        raise ValueError("with an array, give rate_hz")
    given = {"fhr_bpm": fhr_bpm, **{name: others[name] for name in _SIGNAL_ROLES if others.get(name) is not None}}
    arrays = {name: _floats(values) for name, values in given.items()}
    for name, values in arrays.items():
        if values.ndim != 1 or not len(values) or len(values) != len(arrays["fhr_bpm"]):
            raise ValueError(f"{name} must be one row of samples" + ", as long as fhr_bpm" * (name != "fhr_bpm"))
    table = Columns([Column(name, place, values) for place, (name, values) in enumerate(arrays.items(), 1)])
    return trace_of(table, _hints(rate_hz, {_SIGNAL_ROLES.get(name, "fhr"): name for name in arrays}, False), [])


def _floats(values: Any) -> Floats:
    """pandas' own missing value does not convert by itself."""
    return np.asarray(values.to_numpy(float, na_value=np.nan) if hasattr(values, "isna") else values, float)
