"""Each target takes bytes, and raises if the parser does anything but give a result or one clear error."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from appliance.config import load_settings
from appliance.errors import InputError
from appliance.files.signal.ctg import read_ctg
from appliance.files.signal.ecg import open_ecg
from appliance.links.monitor_blocks import mark_of, samples_of
from appliance.study.manifest import read_manifest
from appliance.trace.samples import MAX_BPM
from firmware_bridge import series50
from firmware_bridge.boards import BOARDS, BoardName
from firmware_bridge.ecg_events import EcgEvent, Readings
from firmware_bridge.series50_frames import encode_frame
from fuzz.hearts import same_in_any_pieces

Target = Callable[[bytes], None]
_FOLDER = tempfile.TemporaryDirectory()


def _saved(name: str, data: bytes) -> Path:
    path = Path(_FOLDER.name, name)
    path.write_bytes(data)
    return path


def monitor(data: bytes) -> None:
    wire, decoder = data + b"\0\0\0" + encode_frame(data), series50.BlockDecoder()  # a fuzzer seldom guesses a CRC
    blocks = series50.BlockDecoder().feed(wire)
    assert blocks == decoder.feed(wire[: len(data) // 2]) + decoder.feed(wire[len(data) // 2 :])
    for block in blocks:
        mark_of(block, keep_notes=True)
        assert not isinstance(block, series50.Ctg) or samples_of(block)["fhr_bpm"].max() <= MAX_BPM


def board(name: BoardName, data: bytes) -> None:
    def ungrouped(events: list[EcgEvent]) -> list[str]:
        return [repr(each) for event in events for each in (event.rows if isinstance(event, Readings) else [event])]

    decoder = BOARDS[name].decoder()
    pieces = decoder.feed(data[: len(data) // 2]) + decoder.feed(data[len(data) // 2 :])
    assert ungrouped(pieces) == ungrouped(BOARDS[name].decoder().feed(data))


def ctg_file(name: str, data: bytes) -> None:
    with suppress(InputError):
        samples = read_ctg(_saved(name, data)).samples
        assert len(samples) and 0 <= samples["fhr_bpm"].min() <= samples["fhr_bpm"].max() <= MAX_BPM


def ecg_file(name: str, data: bytes) -> None:
    with suppress(InputError):
        for block, _ in zip(open_ecg(_saved(name, data)).blocks(), range(5), strict=False):
            assert block.ndim == 2


def settings(data: bytes) -> None:
    found, _ = load_settings(_saved("ctgbox.toml", data))
    assert found.data_path.parts


def manifest(data: bytes) -> None:
    with suppress(InputError):
        assert read_manifest(_saved("manifest.csv", data))


def edf_seed(rate_hz: int = 125, label: str = "") -> bytes:
    path = _saved("seed.edf", b"")
    edfio.Edf([edfio.EdfSignal(np.linspace(0, 249, 2 * rate_hz), rate_hz, label=label)], annotations=[]).write(path)
    return path.read_bytes()


_TABLES = [
    b"time_s,fhr_bpm,toco,movement\n0,140,5,0\n0.25,141.5,,x\n0.5,NaN,6,1\n",
    b"Bed 3\nTime;FHR;MHR\n01/02/2027 23:59:59 PM;140,5;80\n02/02/2027 00:00:00+01:00;0;81\n",
    b'rr_ms,weeks,ctgbox_flags,ctgbox_settings\n430,36+2,1,"{""method"": ""wolf""}"\n440,,0,\n',
]
# Each with the inputs that it starts from.
TARGETS: dict[str, tuple[Target, list[bytes]]] = {
    "monitor": (monitor, [series50.encode(series50.Ctg()), b"C" + bytes(34), b"N\x02PCHello"]),
    **{
        name: (partial(board, name), [b"".join(each.encode(number, 50) for number in range(8))])
        for name, each in BOARDS.items()
    },
    "table": (partial(ctg_file, "trace.csv"), _TABLES),
    "stvcalc": (partial(ctg_file, "trace.prn"), [b"140;9;2\n141;9;1\n"]),
    "fhrm": (partial(ctg_file, "trace.fhrm"), [bytes(4) + bytes.fromhex("3102 0000 4001 19 42") * 3]),
    "mosos": (partial(ctg_file, "trace.ctg"), [bytes(48)]),
    "rcfm": (partial(ctg_file, "trace.rcfm"), [bytes(8) + bytes.fromhex("3102 0000 4001 19 42") * 3]),
    "json": (
        partial(ctg_file, "trace.json"),
        [
            b'{"fs": 4, "a": {"fhr": [140, null, 141.5], "uc": [1, 2, 3]}}',
            b'[{"t": 0, "fhr": 140}, {"t": 0.25, "fhr": 141}]',
        ],
    ),
    "ctg-edf": (partial(ctg_file, "trace.edf"), [edf_seed(4, "FHR")]),
    "manifest": (manifest, [b"file,weeks,pH\na.csv,36+2,7.1\nb.csv,,\n"]),
    "board-text": (
        partial(ecg_file, "ecg.txt"),
        [
            b"%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\nSample Index, EXG Channel 0\n0, 5.0\n1, 6.0\n",
            b'# OpenSignals Text File Format\n# {"a": {"sampling rate": 1000, "column": ["nSeq", "A1"]}}\n0\t5\n1\t6\n',
        ],
    ),
    "ecg-table": (partial(ecg_file, "ecg.csv"), [b"time_s,ecg_uv\n0,1\n0.002,5\n0.004,!\n0.01,3\n"]),
    "edf": (partial(ecg_file, "ecg.edf"), [edf_seed()]),
    "detector": (lambda data: same_in_any_pieces(int.from_bytes(data[:8])), [b"\1"]),
    "settings": (
        settings,
        [b'data_dir = "~/x"\n[monitor]\nbaud = 2400\npoll = true\n[pins]\nred = 4\n[panel]\nkind = "none"\n'],
    ),
}
