"""ECG as arrays, in the containers that CTG comes in too."""

from pathlib import Path

import numpy as np

from appliance.files import clocks, containers
from appliance.files.ecg_source import Choice, Ecg, likeliest_lead, microvolts_per, unit_in
from appliance.files.ecg_timing import Block, in_their_places, rate_of
from appliance.files.named_arrays import named_arrays, stated_rate_hz
from appliance.files.times import is_time_name

FEWEST_SAMPLES = 100


def open_ecg_arrays(path: Path, choice: Choice, rate_hz: float | None) -> Ecg:
    warnings: list[str] = []
    named = named_arrays(containers.load(path, warnings))
    series = [each for each in named if len(each.values) >= FEWEST_SAMPLES]
    signals = [each for each in series if not is_time_name(each.name) and not clocks.is_counter(each.values[:5000])]
    names = [each.path or f"column {at}" for at, each in enumerate(signals, 1)]
    leads = choice.leads(names, likeliest_lead([each.name for each in signals]))
    first = signals[leads[0]]
    leads = [at for at in leads if signals[at].group == first.group and len(signals[at].values) == len(first.values)]
    if choice.channel is None and (others := [each.path for each in signals if each.group != first.group]):
        warnings.append(
            f"it holds several recordings, and {first.path!r} is read: pick another with --channel {others[0]!r}"
        )
    beside = [each for each in series if first.lies_in(each.group) and len(each.values) == len(first.values)]
    times_s = None if rate_hz else next((each.values for each in beside if is_time_name(each.name)), None)
    rate_hz = rate_hz or stated_rate_hz(named, first)
    if rate_hz and times_s is not None and abs(clocks.rough_step_s(times_s) * rate_hz - 1) > 0.1:
        times_s = None  # they are in another unit, and the stated rate holds
    block = Block(
        np.arange(1, len(first.values) + 1, dtype=float),
        np.column_stack([signals[at].values * microvolts_per(unit_in(names[at])) for at in leads]),
        times_s,
        next((each.values for each in beside if not is_time_name(each.name) and clocks.is_counter(each.values)), None),
    )
    if not rate_hz and block.times_s is None:
        raise ValueError("it gives no rate and no times: give its samples a second with --rate")
    rate_hz = rate_hz or rate_of(block)
    placed = list(in_their_places(iter([block]), rate_hz, warnings))
    return Ecg(rate_hz, choice.label([names[at] for at in leads]), lambda: iter(placed), warnings)
