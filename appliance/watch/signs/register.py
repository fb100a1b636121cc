"""How often each sign is looked for."""

from collections.abc import Callable
from dataclasses import dataclass

from appliance.findings.table import TABLE, Limits, Row
from appliance.watch.reading import Reading, Seen

# Each look; each time that the shape is read; and each time that the test is, or would be, evaluated.
LOOK_S, SHAPE_S, TEST_S = 5, 30, 120

Look = Callable[[Reading, Limits], Seen]


@dataclass(frozen=True)
class Sign:
    row: Row
    every_s: int
    look: Look


SIGNS: list[Sign] = []


def sign(every_s: int) -> Callable[[Look], Look]:
    def register(look: Look) -> Look:
        SIGNS.append(Sign(TABLE[look.__name__], every_s, look))
        return look

    return register
