"""What one screen says, before it is pixels."""

from dataclasses import dataclass
from enum import Enum, auto


class Look(Enum):
    PLAIN = auto()
    MET = auto()  # a tick
    WAIT = auto()  # a bar that fills
    ACT = auto()  # stripes
    REVIEW = auto()  # a lit band
    ALARM = auto()  # the whole screen lit
    PAST = auto()  # a lit title: this is not the present trace


@dataclass(frozen=True)
class Screen:
    """From the top: title and corner, preface, headline, message, and as many of the lines as there is room for."""

    title: str
    corner: str = ""
    headline: str = ""
    message: str = ""
    lines: tuple[str, ...] = ()
    look: Look = Look.PLAIN
    preface: str = ""
    progress: float = 0.0
    traces_bpm: tuple[tuple[float, ...], ...] = ()
