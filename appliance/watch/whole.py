"""The watch's reading of a whole trace at once, for researchers."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from appliance.arrays import Floats
from appliance.trace.samples import RATE_HZ, Samples
from appliance.watch.event_features import STEP_S
from appliance.watch.events import Excursion
from appliance.watch.shape import Shape
from appliance.whose.attribution import Attribution


def whole_shape(bpm: Floats, samples: Samples) -> Shape | None:
    seconds = len(samples) // (RATE_HZ * STEP_S) * STEP_S
    if not seconds:
        return None
    whose, samples = Attribution(kept_s=seconds), samples[: seconds * RATE_HZ]
    whose.extend(bpm[: len(samples)], samples, thoroughly=True)
    return Shape(whose, samples["toco"])


def whole_shape_json(bpm: Floats, samples: Samples) -> dict[str, Any]:
    def rounded(excursions: Iterable[Excursion]) -> list[dict[str, float]]:
        return [{name: round(float(value), 1) for name, value in asdict(each).items()} for each in excursions]

    shape = whole_shape(bpm, samples)
    return {
        "accelerations": rounded(shape.rises if shape else ()),
        "decelerations": rounded(shape.dips if shape else ()),
        "contractions": [asdict(each) for each in (shape.contractions if shape else ())],
    }
