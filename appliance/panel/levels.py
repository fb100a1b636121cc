"""Which lamps are lit, and whether the buzzer sounds, at a given moment."""

from functools import cache

from appliance.bedside.view import Lamp, Lamps

# Period in seconds and share of it that is lit: 2 Hz and 0.6 Hz are the usual alarm-light rates.
FLASHES = {"white": (3.0, 0.05), "green": (1.0, 0.0), "yellow": (1 / 0.6, 0.5), "red": (0.5, 0.5)}
# Period, then when each beep starts and ends within it, in seconds: five and five for an alarm, two for a review.
ALARM_BEEPS = (6.0, tuple((start, start + 0.25) for start in (0, 0.4, 0.8, 1.5, 1.9, 2.8, 3.2, 3.6, 4.3, 4.7)))
REVIEW_BEEPS = (20.0, ((0.0, 0.12), (0.4, 0.52)))
BUZZER = "buzzer"

Levels = dict[str, bool]
Beeps = tuple[float, tuple[tuple[float, float], ...]]


def levels_at(lamps: Lamps, now_s: float) -> Levels:
    """The buzzer goes with a flashing red or yellow, and so OK silences it."""
    steady, flashing, beeps = _plan(lamps)
    levels = steady.copy()
    for name, period_s, lit_share in flashing:
        levels[name] = now_s / period_s % 1 < lit_share
    if beeps:
        period_s, beeps_s = beeps
        levels[BUZZER] = any(start <= now_s % period_s < end for start, end in beeps_s)
    return levels


@cache
def _plan(lamps: Lamps) -> tuple[Levels, list[tuple[str, float, float]], Beeps | None]:
    """What does not depend on the moment: the levels are asked for many times a second."""
    states = lamps._asdict()
    steady = {name: state is Lamp.ON for name, state in states.items()} | {BUZZER: False}
    flashing = [(name, *FLASHES[name]) for name, state in states.items() if state is Lamp.FLASHING]
    if lamps.red is Lamp.FLASHING:
        return steady, flashing, ALARM_BEEPS
    return steady, flashing, REVIEW_BEEPS if lamps.yellow is Lamp.FLASHING else None
