"""Any CTG file to a trace, by the ending of its name."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files import binary_ctg, containers, edf, wfdb_records
from appliance.files.cells import number
from appliance.files.column_trace import trace_of
from appliance.files.columns import Column, Columns, Hints, NoTrace
from appliance.files.export_table import BEATS_FILE
from appliance.files.limits import blaming, check_duration, check_file
from appliance.files.named_arrays import columns_of
from appliance.files.names import role_of_name
from appliance.files.roles import chosen_places, counts_up, looks_like_heart
from appliance.files.table_columns import read_table_columns
from appliance.files.tables import open_table
from appliance.trace.samples import RATE_HZ, Flag, Trace, channel_rates_bpm

STVCALC_SUFFIXES = (".prn", ".txt")
FIXED_READERS = {**dict.fromkeys(binary_ctg.FHRMA_RECORDS, binary_ctg.read_fhrma), ".ctg": binary_ctg.read_mosos}
FASTEST_CTG_HZ = 100
NO_HINTS = Hints()


def read_ctg(path: Path, hints: Hints = NO_HINTS) -> Trace:
    with blaming(path):
        path = wfdb_records.header_of_bare_name(path)
        if path.is_dir():
            raise ValueError("it is a folder, with no CTG file in it")
        check_file(path)
        trace = _read(path, hints)
    return as_singleton(trace) if hints.singleton else trace


def as_singleton(trace: Trace) -> Trace:
    """Two sensors on one fetus: the second fills in where the first has no rate."""
    samples = trace.samples.copy()
    from_second = channel_rates_bpm(samples)[:, 0] == 0
    for name in ("fhr_bpm", "quality", "source"):
        samples[name][from_second, 0] = samples[name][from_second, 1]
        samples[name][:, 1] = 0
    samples["flags"] &= ~np.uint16(Flag.SECOND_TRANSDUCER)
    return replace(trace, samples=samples)


def _read(path: Path, hints: Hints) -> Trace:
    suffix = path.suffix.lower()
    if suffix in FIXED_READERS:
        trace = FIXED_READERS[suffix](path)
        ignored = ("its channels are fixed by its format, so --column is ignored",) if hints.columns else ()
        return replace(trace, warnings=trace.warnings + ignored)
    if suffix in wfdb_records.SUFFIXES:
        record = wfdb_records.Record(path)
        trace = _of_signals(_wfdb_columns(record), hints)
        return replace(trace, gestations=((0, record.gestation),) if record.gestation else ())
    if suffix in edf.SUFFIXES:
        return _of_signals(_edf_columns(edf.EdfFile(path)), hints)
    if suffix in containers.READERS:
        unread: list[str] = []
        table = columns_of(containers.load(path, unread), hints)
        table.warnings += unread
        return of_columns(table, hints)
    table, chosen = read_table_columns(path, hints)
    try:
        trace = trace_of(table, _with_unnamed(table, chosen, is_stvcalc=suffix in STVCALC_SUFFIXES), hints)
    except ValueError as error:  # what was odd about the table may be the cause
        raise type(error)("; ".join((*table.warnings, str(error)))) from error
    if any(role_of_name(column.name) == "flags" for column in table.columns):
        return replace(trace, beats_s=_exported_beats_s(path.with_name(BEATS_FILE)))
    return trace


def of_columns(table: Columns, hints: Hints) -> Trace:
    chosen = chosen_places([column.name for column in table.columns], hints)
    return trace_of(table, _with_unnamed(table, chosen, is_stvcalc=False), hints)


def _with_unnamed(table: Columns, chosen: dict[str, int], *, is_stvcalc: bool) -> dict[str, int]:
    """Without a header: STVcalc's order if the values fit it, and else the one heart and the one other signal."""
    if any(column.name for column in table.columns):
        return chosen
    free = [each for each in table.columns if each.place not in chosen.values() and not np.isnan(each.values).all()]
    if not free:
        return chosen
    if is_stvcalc and "time" not in chosen:
        if counts_up(free[0].values) and free[0].place == 1:
            raise ValueError("its first column counts up like a time: say so with --column time=1, or add a header")
        table.rate_hz = RATE_HZ
    hearts = [each for each in free if looks_like_heart(each.values)]
    if is_stvcalc and not chosen and _is_in_stvcalc_order(free, hearts):
        return dict(zip(("fhr", "toco", "stvcalc_quality"), (each.place for each in table.columns), strict=False))
    others = [each for each in free if all(each is not heart for heart in hearts) and not counts_up(each.values)]
    if len(hearts) == len(others) == 1 and "toco" not in chosen:
        table.warnings.append(f"{others[0].label!r} is taken for the toco by its values alone")
        return {**chosen, "toco": others[0].place}
    return chosen


def _is_in_stvcalc_order(columns: list[Column], hearts: list[Column]) -> bool:
    """A toco can rest as high as a slow heart, so only a later column at a fetus's rate speaks against it."""
    fetal = [each for each in hearts if np.median(each.values[each.values > 0]) >= 100]
    later = fetal if any(each is columns[0] for each in hearts) else hearts
    return len(columns) <= 3 and all(each is columns[0] for each in later)


def _of_signals(table: Columns, hints: Hints) -> Trace:
    """These files know their own rate."""
    return of_columns(table, replace(hints, rate_hz=None))


def _at_4_hz(values: Floats, rate_hz: float, count: int) -> Floats:
    places = (np.arange(count) * rate_hz / RATE_HZ).astype(int)
    return np.asarray(values[np.minimum(places, len(values) - 1)], float)


def _check_signals(names: list[str], rates_hz: list[float]) -> None:
    if min(rates_hz) > FASTEST_CTG_HZ and not any(role_of_name(name) in ("fhr", "fhr2") for name in names):
        raise NoTrace(f"it has no FHR channel, only {', '.join(names)}; for an ECG use `ctgbox beats`")


def _wfdb_columns(record: wfdb_records.Record) -> Columns:
    _check_signals(record.channels, record.rates_hz)
    check_duration(record.count / record.frame_hz)
    count, signals = int(record.count * RATE_HZ / record.frame_hz), record.read(0, record.count)
    columns = [
        Column(name, at + 1, _at_4_hz(signals[at], record.rates_hz[at], count), record.units[at] or "")
        for at, name in enumerate(record.channels)
    ]
    return Columns(columns, RATE_HZ, warnings=list(record.warnings))


def _edf_columns(file: edf.EdfFile) -> Columns:
    _check_signals(file.labels, file.rates_hz)
    check_duration(file.seconds)
    count, columns = max(round(file.seconds * RATE_HZ), 1), []
    for at, (name, rate_hz) in enumerate(zip(file.labels, file.rates_hz, strict=True)):
        values = np.full(count, np.nan)
        if rate_hz <= FASTEST_CTG_HZ or role_of_name(name):
            # The file's whole numbers cannot hold a 0 exactly, and "no signal" must not become a tiny rate.
            values = _at_4_hz(np.concatenate(list(file.blocks([at])))[:, 0], rate_hz, count)
            values[np.abs(values) < 0.1] = 0
        columns.append(Column(name, at + 1, values, file.units[at]))
    return Columns(columns, RATE_HZ, warnings=list(file.warnings))


def _exported_beats_s(path: Path) -> Floats:
    if not path.is_file():
        return np.empty(0)
    return np.array([number(cells[0]) for _, cells in open_table(path, lambda cells: "time_s" in cells).rows])
