"""The choices that change how a recording is judged, and whether that is shown. They are logged with it."""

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
    silent: bool = False
    show_alarms: bool = True  # though it is silent
