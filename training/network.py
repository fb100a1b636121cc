"""The training twin of `appliance.watch.network`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from appliance.arrays import Bools
from appliance.watch.network import Layout, Table

SEED = 1
PEAK_LEARNING_RATE = 4e-3

# Features, a row each; for each output of each row, whether it is true, and whether that is known.
Example = tuple[Table, Bools, Bools]


@dataclass(frozen=True)
class Recipe:
    layout: Layout
    width: int
    far_width: int
    steps: int
    batch: int
    weight_decay: float
    dropout: float


def make_layers(recipe: Recipe, inputs: int, outputs: int) -> nn.ModuleDict:
    sizes = {
        "entry": (inputs, recipe.width),
        "down": (recipe.width, recipe.far_width),
        "up": (recipe.far_width, recipe.width),
        "head": (2 * recipe.width, recipe.width),
        "exit": (recipe.width, outputs),
    }
    for name, dilations in recipe.layout.dilations.items():
        width = recipe.far_width if name == "far" else recipe.width
        sizes |= {f"{name}{index}": (3 * width, width) for index in range(len(dilations))}
    return nn.ModuleDict({name: nn.Linear(*size) for name, size in sizes.items()})


def forward(network: nn.ModuleDict, recipe: Recipe, inputs: torch.Tensor) -> torch.Tensor:
    def stack(name: str, state: torch.Tensor) -> torch.Tensor:
        batch, length, width = state.shape
        for index, dilation in enumerate(recipe.layout.dilations[name]):
            padded = functional.pad(state, (0, 0, dilation, dilation))
            change = network[f"{name}{index}"](torch.cat((padded[:, :length], state, padded[:, -length:]), dim=2))
            state = state + change.tanh() * functional.dropout(torch.ones(batch, 1, width), recipe.dropout)
        return state

    pooled_rows = recipe.layout.pooled_rows
    entry = network["entry"](inputs).relu()
    near = stack("near", entry)
    far = stack("far", network["down"](near.unflatten(1, (-1, pooled_rows)).mean(dim=2)).relu())
    last = stack("last", near + network["up"](far).repeat_interleave(pooled_rows, dim=1))
    return network["exit"](network["head"](torch.cat((last, entry), dim=2)).relu())


def train(recipe: Recipe, draw_batch: Callable[[int], list[Example]], path: Path) -> None:
    torch.set_num_threads(1)  # the sums, and so the weights, depend on the number of threads
    torch.manual_seed(SEED)
    ((features, truth, _),) = draw_batch(1)
    network = make_layers(recipe, features.shape[1], truth.shape[1])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=recipe.weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_LEARNING_RATE, recipe.steps, pct_start=0.1)
    for _ in range(recipe.steps):
        columns = zip(*draw_batch(recipe.batch), strict=True)
        inputs, truths, known = (torch.from_numpy(np.stack(column)) for column in columns)
        outputs = forward(network, recipe, inputs)
        loss = functional.binary_cross_entropy_with_logits(outputs, truths.float(), known.float())
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        schedule.step()

    tensors = {name: layer.weight.T for name, layer in network.items()}
    tensors |= {f"{name}_bias": layer.bias for name, layer in network.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    arrays: dict[str, Any] = {name: np.array(each.tolist(), np.float16) for name, each in tensors.items()}
    np.savez(path, **arrays)
    print(path, flush=True)
