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

from appliance.ctg.false_signal import DILATIONS_S, WEIGHTS_FILE
from appliance.ctg.trace import RATE_HZ
from benchmarks.fhrma import FOLD_WEIGHTS, FOLDS, Labelled, load_labelled
from training.examples import Examples

SEED = 1
WIDTH = 32
STEPS = 3000
BATCH = 12
PEAK_LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.05
DROPOUT = 0.1


def make_layers(inputs: int) -> nn.ModuleDict:
    return nn.ModuleDict(
        {
            "entry": nn.Conv1d(inputs, WIDTH, 1),
            "layers": nn.ModuleList(nn.Conv1d(WIDTH, WIDTH, 3, dilation=s, padding=s) for s in DILATIONS_S),
            "head": nn.Conv1d(2 * WIDTH, WIDTH, 1),
            "exit": nn.Conv1d(WIDTH, RATE_HZ, 1),
        }
    )


def forward(network: nn.ModuleDict, inputs: torch.Tensor) -> torch.Tensor:
    """The training twin of `appliance.ctg.false_signal.log_odds`."""
    state = entry = network["entry"](inputs.transpose(1, 2)).relu()
    for layer in network["layers"]:
        state = state + functional.dropout1d(layer(state).tanh(), DROPOUT)
    hidden = network["head"](torch.cat([state, entry], dim=1)).relu()
    return network["exit"](hidden).transpose(1, 2).flatten(1)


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
    tensors = {
        "layers": torch.stack([layer.weight.permute(2, 1, 0) for layer in network["layers"]]),
        "layer_bias": torch.stack([layer.bias for layer in network["layers"]]),
    }
    for name in ("entry", "head", "exit"):
        tensors |= {name: network[name].weight[:, :, 0].T, f"{name}_bias": network[name].bias}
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
