"""`make model`, or `make model ONLY=events` for one network.

Writes the shipped weights, trained on every recording, and one set for each fold with that fold left out, which the
benchmark uses. The data and its labels are FHRMA's (Boudet et al. 2019 and 2022).
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

from appliance.network import load_weights
from appliance.watch import events
from appliance.whose import false_signal
from training.event_examples import EventExamples, antenatal_as_marked
from training.false_examples import FalseExamples
from training.fhrma import load_labelled
from training.folds import FOLDS, fold_of, fold_weights
from training.morpho import load_marked
from training.network import SEED, Recipe, train
from training.nst import as_labelled, load_tests

FALSE_SIGNAL = Recipe(false_signal.LAYOUT, width=24, far_width=40, steps=6000, batch=10, weight_decay=0.05, dropout=0.1)
# Learned all at once, the two kinds of data gave a network that found less false signal.
OTHER_MONITORS = replace(FALSE_SIGNAL, steps=2000, learning_rate=8e-4)
EVENTS = Recipe(events.LAYOUT, width=16, far_width=24, steps=3000, batch=16, weight_decay=0.2, dropout=0.15)


def train_false_signal(data: Path) -> None:
    recordings, tests = load_labelled(data), list(map(as_labelled, load_tests(data)))
    for fold in (*range(FOLDS), None):
        seen, seen_tests = ([each for each in part if fold_of(each.name) != fold] for part in (recordings, tests))
        path = false_signal.WEIGHTS_FILE if fold is None else fold_weights("false_signal", fold)
        train(FALSE_SIGNAL, FalseExamples(seen, [], SEED).draw_batch, path)
        train(OTHER_MONITORS, FalseExamples(seen, seen_tests, SEED).draw_batch, path, start=load_weights(path))


def train_events(data: Path) -> None:
    recordings = load_marked(data) + antenatal_as_marked(load_labelled(data))
    for fold in (*range(FOLDS), None):
        examples = EventExamples([each for each in recordings if fold_of(each.name) != fold], SEED)
        train(EVENTS, examples.draw_batch, events.WEIGHTS_FILE if fold is None else fold_weights("events", fold))


if __name__ == "__main__":
    for name in sys.argv[1:] or ("false_signal", "events"):
        {"false_signal": train_false_signal, "events": train_events}[name](Path(os.environ["CTGBOX_DATA"]))
