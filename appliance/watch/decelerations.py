"""How much each dip weighs against a trace: the one account of its decelerations, for the test and for the signs.

A dip weighs the beats that it loses, and 10 more for being there at all, times how likely it is. A dip that leaves the
ordinary range counts in full. One that keeps to it may be a lively fetus coming down to rest between long rises, so
it counts only as far as the trace is flat, and more after a contraction.

For example, a dip to 100 bpm that loses 30 beats, with a chance of 0.9, weighs (30 + 10) x 0.85 = 34. The same dip
from 160 to 125 weighs 19 on a flat trace, and nothing on a very lively one.

The constants are ours. They were fitted to the model-labelled readings of CareNX's non-stress tests, and then rounded.
"""

from dataclasses import dataclass

import numpy as np

from appliance.watch.events import Excursion

CHANCE_POWER = 1.5  # the network gives rests chances of up to 0.8, so a middling chance is worth less than it says
FOR_BEING_THERE_BEATS = 10
ORDINARY_BPM = 118  # a dip that stays over this may be rest
PLAINLY_LOW_BPM = 105  # one that reaches this is not
MOST_ORDINARY_BEATS = 12  # rests are long, so length adds little to a dip that may be one
FLAT_STV_MS = 4.5  # under this the criteria, too, want more evidence of health
LIVELY_STV_MS = 12
CONTRACTION_SHARE = 0.5  # of the doubt that a contraction takes away
UNDER_WAY_SHARE = 0.3  # until a dip has been seen to end, it may be a new resting level
SURE_WEIGHT = 12


@dataclass(frozen=True)
class Setting:
    """What is known of a dip besides its own shape."""

    stv_ms: float  # of the trace around it
    follows_contraction: bool
    fetal_share: float  # of its seconds. The rest were lost, or may be the mother's.
    is_over: bool


@dataclass(frozen=True)
class Deceleration(Excursion):
    weight_if_over: float
    is_over: bool

    @property
    def weight(self) -> float:
        return self.weight_if_over * (1 if self.is_over else UNDER_WAY_SHARE)

    @property
    def is_sure(self) -> bool:
        """Then the test counts it too, and no variation or resting level is measured in it."""
        return self.weight >= SURE_WEIGHT


def weighed(dip: Excursion, setting: Setting) -> Deceleration:
    lowness = float(np.interp(dip.reached_bpm, (PLAINLY_LOW_BPM, ORDINARY_BPM), (1, 0)))
    liveliness = float(np.interp(setting.stv_ms, (FLAT_STV_MS, LIVELY_STV_MS), (0, 1)))
    no_rest = 1 - liveliness * (1 - CONTRACTION_SHARE if setting.follows_contraction else 1)
    low_beats = lowness * dip.beats
    ordinary_beats = no_rest * min(dip.beats - low_beats, MOST_ORDINARY_BEATS)
    beats = low_beats + ordinary_beats + FOR_BEING_THERE_BEATS * max(lowness, no_rest)
    # A dip that was half heard has only been half seen, and half of its beats are a guess as well.
    likelihood = dip.chance**CHANCE_POWER * setting.fetal_share**2
    return Deceleration(**vars(dip), weight_if_over=likelihood * beats, is_over=setting.is_over)
