"""MATLAB, NumPy and JSON files as nested Python values. Nothing in them is ever executed or unpickled."""

import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from io import BytesIO
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from appliance.errors import cause_of
from appliance.files.containers.json_values import read_json
from appliance.files.containers.limits import MAX_VALUES, TooLarge

HDF5_SIGNATURE, HDF5_AT = b"\x89HDF", (0, 512)  # MATLAB 7.3 puts its own header first
MAT_HEADER_BYTES, MAT_START_BYTES, MAT_COMPRESSED = 128, 1024, 15
BYTES_A_VALUE = 4  # where only a size in bytes is declared


# From the number of values that each array declares, to the names of those that are to be loaded.
Chooser = Callable[[dict[str, int]], list[str]]


def load(path: Path, warned: list[str], is_signal: Callable[[str], object]) -> object:
    """`warned` gains a line for each array that is too large to be loaded beside the rest."""

    def affordable(counts: dict[str, int]) -> list[str]:
        while sum(counts.values()) > MAX_VALUES:
            name = max(counts, key=counts.__getitem__)
            called = repr(name) if name else "its array"
            words = f"{called} has {counts.pop(name):,} values, and the limit for a file is {MAX_VALUES:,}"
            if is_signal(name.rpartition("/")[2]) or max(counts.values(), default=0) < 100:
                raise TooLarge(words)
            warned.append(f"{words}, so it is not read")
        return list(counts)

    kind, read = READERS[path.suffix.lower()]
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(path, affordable)
    except TooLarge:
        raise
    except ImportError as error:
        raise ValueError('MATLAB 7.3 files need the extra "formats": pip install ".[formats]"') from error
    except Exception as error:  # these libraries pass on whatever their parsers raise
        raise ValueError(f"it cannot be read as {kind}: {cause_of(error)[:100]}") from error


def _read_numpy(path: Path, affordable: Chooser) -> object:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            affordable({"": _declared_values(file)})
            return np.load(path, allow_pickle=False)
    with zipfile.ZipFile(path) as archive, np.load(path, allow_pickle=False) as arrays:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        counts = {name.removesuffix(".npy"): _declared_values(archive.open(name)) for name in names}
        return {name: arrays[name] for name in affordable(counts)}


def _declared_values(file: IO[bytes]) -> int:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    return int(prod(shape) * max(dtype.itemsize // 8, 1))


def _read_matlab(path: Path, affordable: Chooser) -> object:
    with path.open("rb") as file:
        start = file.read(1024)
    if any(start.startswith(HDF5_SIGNATURE, at) for at in HDF5_AT):
        return _read_hdf5(path, affordable)
    from scipy.io import loadmat, whosmat

    counts = {
        name: max(prod(shape), size // BYTES_A_VALUE * (kind in ("struct", "cell", "object")))
        for size, file in _variables(path, start[:MAT_HEADER_BYTES])
        for name, shape, kind in whosmat(file)
    }
    content = loadmat(path, appendmat=False, simplify_cells=True, variable_names=affordable(counts))
    return {name: value for name, value in content.items() if not name.startswith("__")}


def _variables(path: Path, header: bytes) -> Iterator[tuple[int, Any]]:
    """Each variable's bytes when unpacked, and a file of just its start, since scipy would unpack far more of it."""
    order = {b"IM": "<", b"MI": ">"}.get(header[MAT_HEADER_BYTES - 2 :])
    with path.open("rb") as file:
        if not order:  # version 4, which packs nothing
            yield 0, file
            return
        file.seek(MAT_HEADER_BYTES)
        while len(tag := file.read(8)) == 8:
            (kind, size), at = struct.unpack(f"{order}II", tag), file.tell()
            start = file.read(min(size, MAT_START_BYTES))
            start = zlib.decompressobj().decompress(start, MAT_START_BYTES) if kind == MAT_COMPRESSED else tag + start
            yield struct.unpack_from(f"{order}II", start)[1], BytesIO(header + start)
            file.seek(at + size)


def _read_hdf5(path: Path, affordable: Chooser) -> dict[str, Any]:
    import h5py

    datasets, content = {}, dict[str, Any]()

    def keep(name: str, item: Any) -> None:
        # Data that lies in other files is not followed.
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "fiu" and not (item.external or item.is_virtual):
            datasets[name] = item

    with h5py.File(path, "r") as file:
        file.visititems(keep)
        for name in affordable({name: prod(each.shape or ()) for name, each in datasets.items()}):
            *groups, leaf = name.split("/")
            level = content
            for group in groups:
                level = level.setdefault(group, {})
            level[leaf] = datasets[name][()].T
    return content


READERS: dict[str, tuple[str, Callable[[Path, Chooser], object]]] = {
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), ("JSON", lambda path, _: read_json(path))),
    **dict.fromkeys((".npy", ".npz"), ("a NumPy file of numbers", _read_numpy)),
    ".mat": ("a MATLAB file", _read_matlab),
}
