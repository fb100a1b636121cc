"""The choices that change an evaluation."""

from dataclasses import dataclass
from typing import Literal

MethodName = Literal["wolf", "nyboe"]


@dataclass(frozen=True)
class Options:
    method: MethodName = "wolf"
    as_published: bool = False
    require_gestation: bool = False
    labour_withholds_met: bool = False
    require_maternal_pulse: bool = False
    ask_maternal_pulse: bool = True
