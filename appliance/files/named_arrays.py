"""CTG as arrays: MATLAB, NumPy and JSON files. Nothing in them is ever executed or unpickled."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from appliance.arrays import Floats
from appliance.errors import cause_of
from appliance.files.columns import Column, Columns, NoTrace
from appliance.files.names import role_of_name
from appliance.files.tables import number, plain_name
from appliance.files.text import open_text
from appliance.files.times import TimeColumn

RATE_NAMES = ("fs", "rate", "ratehz", "hz", "samplerate", "sampleratehz", "samplingrate", "samplingfrequency", "sfreq")
RATES_HZ = (0.1, 1000)
MAX_DEPTH, MAX_MATRIX_COLUMNS = 4, 64
HDF5_SIGNATURE, HDF5_AT = b"\x89HDF", (0, 512)  # MATLAB 7.3 puts its own header first


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImportError as error:
        raise ValueError('MATLAB 7.3 files need the extra "formats": pip install ".[formats]"') from error
    except Exception as error:  # these libraries pass on whatever their parsers raise
        raise ValueError(f"it cannot be read as {kind}: {cause_of(error)[:100]}") from error


def read_json(path: Path) -> Columns:
    with _reading("JSON"), open_text(path) as file:
        content = json.load(file)
    return columns_of(content)


def read_numpy(path: Path) -> Columns:
    with _reading("a NumPy file of numbers"), path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)
        content = loaded if isinstance(loaded, np.ndarray) else dict(loaded)
    return columns_of(content)


def read_matlab(path: Path) -> Columns:
    with _reading("a MATLAB file"), path.open("rb") as file:
        start = file.read(1024)
        if any(start.startswith(HDF5_SIGNATURE, at) for at in HDF5_AT):
            content = _read_hdf5(path)
        else:
            from scipy.io import loadmat

            content = dict(loadmat(path, appendmat=False, simplify_cells=True))
    return columns_of({name: value for name, value in content.items() if not name.startswith("__")})


def _read_hdf5(path: Path) -> dict[str, Any]:
    import h5py

    content = {}

    def keep(name: str, item: Any) -> None:
        # Data that lies in other files is not followed.
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "fiu" and not (item.external or item.is_virtual):
            content[name.rpartition("/")[2]] = item[()].T

    with h5py.File(path, "r") as file:
        file.visititems(keep)
    return content


def columns_of(content: object) -> Columns:
    """The longest arrays in it, with the rate if a number in it is named as one."""
    named = list(_arrays("", content, 0))
    rates_hz = [float(each[0]) for name, each in named if len(each) == 1 and plain_name(name) in RATE_NAMES]
    if rates_hz and not RATES_HZ[0] <= rates_hz[0] <= RATES_HZ[1]:
        raise ValueError(f"it gives {rates_hz[0]:g} samples a second, which no CTG has")
    fetal_lengths = [len(each) for name, each in named if role_of_name(name) == "fhr" and len(each) > 1]
    count = fetal_lengths[0] if fetal_lengths else max((len(each) for _, each in named), default=0)
    if count < 2:
        raise NoTrace("it holds no array of samples")
    whole = [(name, each) for name, each in named if len(each) == count]
    table = Columns([Column(name, at, each) for at, (name, each) in enumerate(whole, 1)], next(iter(rates_hz), None))
    table.time_has_unit = any(TimeColumn(name).has_unit for name, _ in whole if role_of_name(name) == "time")
    table.warnings = [
        f"{name!r} has {len(each)} values where the fetal rate has {count}, and is not used"
        for name, each in named
        if 1 < len(each) != count and role_of_name(name)
    ]
    return table


def _arrays(name: str, content: Any, depth: int) -> Iterator[tuple[str, Floats]]:
    if depth > MAX_DEPTH:
        return
    if isinstance(content, np.ndarray) and content.dtype.names:
        content = {field: content[field] for field in content.dtype.names}
    if isinstance(content, list) and content and all(isinstance(row, Mapping) for row in content):  # a row each
        content = {key: [row.get(key) for row in content] for key in list(content[0])[:MAX_MATRIX_COLUMNS]}
    if isinstance(content, Mapping):
        yield from _of_mapping(name, content, depth)
        return
    values = _as_numbers(name, content)
    if values is not None and values.ndim <= 1:
        yield name, values.reshape(-1)
    elif values is not None and values.ndim == 2 and min(values.shape) <= MAX_MATRIX_COLUMNS:
        rows = values if len(values) < len(values.T) else values.T
        yield from ((name and f"{name} {at}", row) for at, row in enumerate(rows, 1))


def _of_mapping(name: str, content: Mapping[Any, Any], depth: int) -> Iterator[tuple[str, Floats]]:
    if content and all(str(key).isdecimal() for key in content):  # a column as pandas writes it
        yield from _arrays(name, list(content.values()), depth + 1)
        return
    names, rows = content.get("columns"), content.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        content = {**content, "data": dict(zip(map(str, names), map(list, zip(*rows, strict=False)), strict=False))}
    for key, value in content.items():
        yield from _arrays(str(key), value, depth + 1)


def _as_numbers(name: str, content: Any) -> Floats | None:
    with suppress(ValueError, TypeError, OverflowError):
        if role_of_name(name) == "time":
            clock = TimeColumn(name)
            return clock.mended(np.array([clock.seconds(str(each)) for each in np.ravel(content).tolist()]))
        array = np.squeeze(np.asarray(content))
        if array.dtype.kind in "OU":
            array = np.reshape([number(str(each)) for each in array.ravel().tolist()], array.shape)
        if array.dtype.kind in "fiub" and array.size:
            return np.where(np.isfinite(array), array, np.nan).astype(float)
    return None
