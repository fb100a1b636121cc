"""Any CTG file to a trace."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from appliance.arrays import Floats
from appliance.files.columns.cells import number, plain_name
from appliance.files.columns.columns import Column, Columns, Hints, NoTrace, joined
from appliance.files.columns.named_arrays import Named, named_arrays
from appliance.files.columns.names import role_of_name
from appliance.files.columns.rows import Body
from appliance.files.columns.tables import open_table
from appliance.files.containers import binary_ctg, nested
from appliance.files.containers.kinds import Source
from appliance.files.containers.limits import MAX_SECONDS, blaming, check_duration
from appliance.files.containers.workbooks import WORKBOOK_SUFFIXES
from appliance.files.roles.hearts import chosen_places
from appliance.files.roles.recordings import ctg_columns
from appliance.files.signal.column_trace import trace_of
from appliance.trace.samples import RATE_HZ, Flag, Trace, channel_rates_bpm

STVCALC_SUFFIXES, STVCALC_WIDTH = (".prn", ".txt"), 3
BEATS_FILE = "beats.csv"  # beside an exported trace
FASTEST_CTG_HZ = 100
MAX_ROWS = MAX_SECONDS * RATE_HZ + 1000
MAX_UNKNOWN_COLUMNS = 24
SIGNAL_BLOCK_S = 4 * 3600
NO_HINTS = Hints()


def read_ctg(path: Path, hints: Hints = NO_HINTS) -> Trace:
    with blaming(path):
        source = Source(path)
        read = {"table": _of_table, "arrays": _of_arrays, "binary": _of_binary}.get(source.kind, _of_signals)
        trace = read(source, hints)
    return as_singleton(trace) if hints.singleton else trace


def of_named(arrays: list[Named], hints: Hints, warnings: list[str]) -> Trace:
    return trace_of(ctg_columns(arrays, hints, warnings), hints, warnings)


def as_singleton(trace: Trace) -> Trace:
    """Two sensors on one fetus: the second fills in where the first has no rate."""
    samples = trace.samples.copy()
    from_second = channel_rates_bpm(samples)[:, 0] == 0
    for name in ("fhr_bpm", "quality", "source"):
        samples[name][from_second, 0] = samples[name][from_second, 1]
        samples[name][:, 1] = 0
    samples["flags"] &= ~np.uint16(Flag.SECOND_TRANSDUCER)
    return replace(trace, samples=samples)


def _of_arrays(source: Source, hints: Hints) -> Trace:
    return of_named(list(named_arrays(nested.load(source.path, source.warnings, role_of_name))), hints, source.warnings)


def _of_binary(source: Source, hints: Hints) -> Trace:
    trace = binary_ctg.READERS[source.path.suffix.lower()](source.path)
    ignored = ["its channels are fixed by its format, so --column is ignored"] * bool(hints.columns)
    return replace(trace, warnings=(*source.warnings, *trace.warnings, *ignored))


def _of_signals(source: Source, hints: Hints) -> Trace:
    """These files know their own rates."""
    file = source.signals()
    names, rates_hz = file.names, file.rates_hz
    if min(rates_hz) > FASTEST_CTG_HZ and not any(role_of_name(name) in ("fhr", "fhr2") for name in names):
        raise NoTrace(f"it has no FHR channel, only {', '.join(names)}; for an ECG use `ctgbox beats`")
    check_duration(file.seconds)
    times_s = np.arange(max(round(file.seconds * RATE_HZ), 1)) / RATE_HZ
    values = np.full((len(names), len(times_s)), np.nan)
    wanted = [at for at, name in enumerate(names) if rates_hz[at] <= FASTEST_CTG_HZ or role_of_name(name)]
    for rate_hz in {rates_hz[at] for at in wanted}:
        alike = [at for at in wanted if rates_hz[at] == rate_hz]
        rows = np.concatenate(list(file.blocks(alike, SIGNAL_BLOCK_S)))
        values[alike] = rows[np.minimum((times_s * rate_hz).astype(int), len(rows) - 1)].T
    values[np.abs(values) < 0.1] = 0  # a file's whole numbers may not hold a 0 exactly, which is "no signal"
    table = Columns([Column(name, at + 1, values[at], file.units[at]) for at, name in enumerate(names)], RATE_HZ)
    trace = trace_of(table, replace(hints, rate_hz=None), [*source.warnings, *file.warnings])
    return replace(trace, gestations=((0, file.gestation),) if file.gestation else ())


def _of_table(source: Source, hints: Hints) -> Trace:
    path, wanted = source.path, {name for _, name in hints.columns if not name.isdecimal()}
    _refuse_endless(path)

    def known_names(cells: list[str]) -> int:
        return len(set(map(role_of_name, cells)) - {None, "recording", "counter"}) + len(wanted.intersection(cells))

    table = open_table(path, known_names, is_wanted=lambda names: "fhr" in map(role_of_name, names))
    body, warnings = Body(table, least_width=STVCALC_WIDTH), [*source.warnings, *table.warnings]
    if not body.sample and not table.header:
        raise NoTrace("no column of fetal heart rates was found: it needs a header such as time_s,fhr_bpm")
    roles = _roles_by_place(body, chosen_places(body.names, hints))
    timed = tuple(("time", str(place)) for place, role in roles.items() if role == "time")
    hints = replace(hints, columns=(*hints.columns, *timed))
    columns = joined(list(body.blocks(roles, warnings)))
    oddities = list(warnings)
    try:
        trace = trace_of(columns, hints, warnings, is_stvcalc=path.suffix.lower() in STVCALC_SUFFIXES)
    except ValueError as error:  # what was odd about the table may be the cause
        raise type(error)("; ".join((*oddities, str(error)))) from error
    return replace(trace, beats_s=_exported_beats_s(path)) if "flags" in roles.values() else trace


def _roles_by_place(body: Body, chosen: dict[str, int]) -> dict[int, str | None]:
    """The columns to parse: all of a narrow table, and the likeliest of a wide one."""
    names, roles = dict(enumerate(body.names, 1)), dict[int, str | None]({at: role for role, at in chosen.items()})
    for place, name in names.items():
        role = role_of_name(name) if any(body.names) else "unnamed" * (place <= MAX_UNKNOWN_COLUMNS)
        if role and role != "counter" and (role in ("recording", "unnamed") or role not in roles.values()):
            roles.setdefault(place, role)
    if "time" not in roles.values():
        roles |= {place: "time" for place, name in names.items() if plain_name(name) == "date" and place not in roles}
    others = [place for place, name in names.items() if place not in roles and role_of_name(name) != "time"]

    def promise(at: int) -> tuple[bool, int]:
        return role_of_name(names[at]) is not None, len(
            {cells[at - 1] for _, cells in body.sample[:40] if at <= len(cells)}
        )

    return dict.fromkeys(sorted(others, key=promise, reverse=True)[:MAX_UNKNOWN_COLUMNS]) | roles


def _refuse_endless(path: Path) -> None:
    """Counting line ends takes a moment where reading the rows would take minutes."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        with path.open("rb") as file:
            rows = sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 20), b""))
        if rows > MAX_ROWS:
            raise ValueError(f"it has over {MAX_ROWS:,} rows, the limit for a table: that is 7 days at 4 a second")


def _exported_beats_s(trace: Path) -> Floats:
    if not (path := trace.with_name(BEATS_FILE)).is_file():
        return np.empty(0)
    return np.array([number(cells[0]) for _, cells in open_table(path, lambda cells: "time_s" in cells).rows])
