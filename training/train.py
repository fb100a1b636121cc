"""Trains the false-signal network: `make model`.

Writes the shipped weights, trained on every recording, and one set for each fold with that fold left out,
which the benchmark uses. The data and its labels are FHRMA's (Boudet et al. 2022).
"""

import os
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from appliance.trace.samples import RATE_HZ
from appliance.watch.false_signal import DILATIONS, POOLED_S, WEIGHTS_FILE
from training.examples import Examples
from training.fhrma import FOLD_WEIGHTS, FOLDS, Labelled, load_labelled

SEED = 1
WIDTH, FAR_WIDTH = 24, 40
STEPS = 3200
BATCH = 10
PEAK_LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.05
DROPOUT = 0.1


def make_layers(inputs: int) -> nn.ModuleDict:
    sizes = {
        "entry": (inputs, WIDTH),
        "down": (WIDTH, FAR_WIDTH),
        "up": (FAR_WIDTH, WIDTH),
        "head": (2 * WIDTH, WIDTH),
        "exit": (WIDTH, RATE_HZ),
    }
    for name, dilations in DILATIONS.items():
        width = FAR_WIDTH if name == "far" else WIDTH
        sizes |= {f"{name}{index}": (3 * width, width) for index in range(len(dilations))}
    return nn.ModuleDict({name: nn.Linear(*size) for name, size in sizes.items()})


def forward(network: nn.ModuleDict, inputs: torch.Tensor) -> torch.Tensor:
    """The training twin of `appliance.watch.false_signal.log_odds`."""

    def stack(name: str, state: torch.Tensor) -> torch.Tensor:
        batch, length, width = state.shape
        for index, dilation in enumerate(DILATIONS[name]):
            padded = functional.pad(state, (0, 0, dilation, dilation))
            change = network[f"{name}{index}"](torch.cat((padded[:, :length], state, padded[:, -length:]), dim=2))
            state = state + change.tanh() * functional.dropout(torch.ones(batch, 1, width), DROPOUT)
        return state

    entry = network["entry"](inputs).relu()
    near = stack("near", entry)
    far = stack("far", network["down"](near.unflatten(1, (-1, POOLED_S)).mean(dim=2)).relu())
    last = stack("last", near + network["up"](far).repeat_interleave(POOLED_S, dim=1))
    return network["exit"](network["head"](torch.cat((last, entry), dim=2)).relu()).flatten(1)


def train(recordings: list[Labelled]) -> nn.ModuleDict:
    torch.manual_seed(SEED)
    examples = Examples(recordings, SEED)
    network = make_layers(examples.draw()[0].shape[1])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_LEARNING_RATE, STEPS, pct_start=0.1)
    for _ in range(STEPS):
        batch = [examples.draw() for _ in range(BATCH)]
        inputs, false, known = (torch.from_numpy(np.stack(column)) for column in zip(*batch, strict=True))
        loss = functional.binary_cross_entropy_with_logits(forward(network, inputs), false.float(), known.float())
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        schedule.step()
    return network


def save(network: nn.ModuleDict, path: Path) -> None:
    tensors = {name: layer.weight.T for name, layer in network.items()}
    tensors |= {f"{name}_bias": layer.bias for name, layer in network.items()}
    np.savez(path, **{name: tensor.detach().numpy().astype(np.float16) for name, tensor in tensors.items()})
    print(path, flush=True)


def main() -> None:
    torch.set_num_threads(1)  # the sums, and so the weights, depend on the number of threads
    recordings = load_labelled(Path(os.environ["CTGBOX_DATA"]))
    FOLD_WEIGHTS.mkdir(exist_ok=True)
    for fold in range(FOLDS):
        save(train([each for each in recordings if each.fold != fold]), FOLD_WEIGHTS / f"{fold}.npz")
    save(train(recordings), WEIGHTS_FILE)


if __name__ == "__main__":
    main()
