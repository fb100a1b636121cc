"""A small dilated convolutional network, evaluated with numpy. `training/` makes its weights.

It has three stacks of layers: `near` works row by row, `far` on pooled rows and so reaches many minutes each
way, and `last` joins the two.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float32]
Weights = dict[str, Table]


@dataclass(frozen=True)
class Layout:
    pooled_rows: int
    dilations: dict[str, tuple[int, ...]]  # of each stack's layers


@cache
def load_weights(path: Path) -> Weights:
    with np.load(path) as archive:
        return {name: archive[name].astype(np.float32) for name in archive.files}


def log_odds(features: Table, layout: Layout, weights: Weights) -> Table:
    """A row for each row of features, whose number must be a multiple of the pooled rows."""

    def dense(name: str, table: Table) -> Table:
        result = table @ weights[name]
        result += weights[f"{name}_bias"]
        return result

    def stack(name: str, state: Table) -> Table:
        for index, dilation in enumerate(layout.dilations[name]):
            of_earlier, of_own, of_later = weights[f"{name}{index}"].reshape(3, state.shape[1], -1)
            change = state @ of_own
            change += weights[f"{name}{index}_bias"]
            change[dilation:] += state[:-dilation] @ of_earlier
            change[:-dilation] += state[dilation:] @ of_later
            state = np.add(state, np.tanh(change, out=change), out=change)
        return state

    entry = np.maximum(dense("entry", features), 0)
    near = stack("near", entry)
    pooled = near.reshape(-1, layout.pooled_rows, near.shape[1]).mean(axis=1)
    far = stack("far", np.maximum(dense("down", pooled), 0))
    last = stack("last", near + dense("up", far).repeat(layout.pooled_rows, axis=0))
    return dense("exit", np.maximum(dense("head", np.hstack((last, entry))), 0))
