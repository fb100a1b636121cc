"""The training twin of `appliance.network`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from appliance.network import Layout, Weights
from appliance.system.host import tune_allocator
from training.example import Example

SEED = 1


@dataclass(frozen=True)
class Recipe:
    layout: Layout
    width: int
    far_width: int
    steps: int
    batch: int
    weight_decay: float
    dropout: float
    learning_rate: float = 4e-3  # at its peak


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


def load(network: nn.ModuleDict, weights: Weights) -> None:
    for name, layer in network.items():
        layer.load_state_dict({"weight": torch.tensor(weights[name].T), "bias": torch.tensor(weights[f"{name}_bias"])})


def forward(network: nn.ModuleDict, recipe: Recipe, inputs: torch.Tensor) -> torch.Tensor:
    """Every layer is run as a convolution of a picture one pixel high, which torch does fastest."""

    def layer(name: str, state: torch.Tensor, dilation: int = 0) -> torch.Tensor:
        kernel = network[name].weight.unflatten(1, (1, -1, state.shape[1])).permute(0, 3, 1, 2)
        return functional.conv2d(state, kernel, network[name].bias, 1, (0, dilation), (1, dilation or 1))

    def stack(name: str, state: torch.Tensor) -> torch.Tensor:
        for index, dilation in enumerate(recipe.layout.dilations[name]):
            kept = functional.dropout(torch.ones(*state.shape[:2], 1, 1), recipe.dropout)
            state = torch.addcmul(state, layer(f"{name}{index}", state, dilation).tanh(), kept)
        return state

    pooled_rows = recipe.layout.pooled_rows
    entry = layer("entry", inputs.unsqueeze(1).permute(0, 3, 1, 2)).relu()
    near = stack("near", entry)
    far = stack("far", layer("down", functional.avg_pool2d(near, (1, pooled_rows))).relu())
    last = stack("last", near + functional.interpolate(layer("up", far), scale_factor=(1, pooled_rows)))
    return layer("exit", layer("head", torch.cat((last, entry), dim=1)).relu()).squeeze(2).transpose(1, 2)


def train(recipe: Recipe, draw_batch: Callable[[int], list[Example]], path: Path, start: Weights | None = None) -> None:
    torch.set_num_threads(1)  # the sums, and so the weights, depend on the number of threads
    torch.manual_seed(SEED)
    torch.set_flush_denormal(True)
    tune_allocator()
    features, truth, _ = draw_batch(1)[0]
    network = make_layers(recipe, features.shape[1], truth.shape[1])
    if start:
        load(network, start)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=recipe.weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, recipe.learning_rate, recipe.steps, pct_start=0.1)
    for _ in range(recipe.steps):
        columns = zip(*draw_batch(recipe.batch), strict=True)
        inputs, truths, known = (torch.from_numpy(np.array(column, order="C")) for column in columns)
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
