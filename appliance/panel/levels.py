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


def levels_at(lamps: Lamps, now_s: float) -> Levels:
    """The buzzer goes with a flashing red or yellow, and so OK silences it."""
    return _steady_levels(lamps) if Lamp.FLASHING not in lamps else _levels(lamps, now_s)


@cache
def _steady_levels(lamps: Lamps) -> Levels:
    return _levels(lamps, 0)


def _levels(lamps: Lamps, now_s: float) -> Levels:
    levels = {}
    for name, state in zip(Lamps._fields, lamps, strict=True):
        period_s, lit_share = FLASHES[name]
        levels[name] = state is Lamp.ON or (state is Lamp.FLASHING and now_s / period_s % 1 < lit_share)
    period_s, beeps_s = ALARM_BEEPS if lamps.red is Lamp.FLASHING else REVIEW_BEEPS
    calls = Lamp.FLASHING in (lamps.red, lamps.yellow)
    return levels | {BUZZER: calls and any(start <= now_s % period_s < end for start, end in beeps_s)}
