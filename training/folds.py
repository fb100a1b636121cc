"""Cross-validation by recording: each recording is judged by weights that were trained without it."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from appliance.watch import events
from appliance.whose import false_signal

FOLDS = 5
HELD_OUT_FOLD = 4  # its false-signal errors are not looked at when a design is chosen


def fold_of(name: str) -> int:
    return zlib.crc32(name.encode()) % FOLDS


def fold_weights(network: str, fold: int) -> Path:
    return Path(__file__).with_name("weights") / f"{network}-{fold}.npz"


@contextmanager
def unseen(name: str) -> Iterator[None]:
    """Meanwhile the watch uses the weights that were trained without this recording."""
    with (
        patch.object(false_signal, "WEIGHTS_FILE", fold_weights("false_signal", fold_of(name))),
        patch.object(events, "WEIGHTS_FILE", fold_weights("events", fold_of(name))),
    ):
        yield
