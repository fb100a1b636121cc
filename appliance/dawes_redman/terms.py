"""The clinical vocabulary. The values are released: they are in the JSON output and in the log."""

from enum import StrEnum, auto


class Verdict(StrEnum):
    MET = auto()
    NOT_YET = auto()
    NOT_MET = auto()
    NOT_APPLICABLE = auto()
    INCOMPLETE = auto()  # results only
    WAITING = auto()  # status only


class Reason(StrEnum):
    """Why one of the ten rules fails."""

    NO_HIGH_EPISODE = auto()
    LOW_STV = auto()
    LOW_LTV = auto()
    SINUSOID = auto()
    NO_ACCELERATIONS = auto()
    NO_MOVEMENTS = auto()
    LARGE_DECELERATIONS = auto()
    BASAL_RATE = auto()
    BASELINE_UNCERTAIN = auto()
    DECELERATION_AT_END = auto()
    ARTEFACT_AT_END = auto()


class Caution(StrEnum):
    GESTATION_NOT_SET = auto()
    BASAL_RATE_BORDERLINE = auto()
    SLOW_SINUSOID = auto()
