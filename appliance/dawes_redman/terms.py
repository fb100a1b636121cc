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
    # The ten rules.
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
    # The guards.
    SIGNAL_LOSS = auto()
    MATERNAL_RATE = auto()
    SAME_HEART = auto()
    SECOND_HEART_MISSING = auto()
    SOURCES_DISAGREE = auto()
    RECENT_FAST = auto()
    RECENT_FLAT = auto()
    TWIN_OFFSET = auto()
    # Cautions that a setting has made guards.
    GESTATION_NOT_SET = auto()
    LABOUR = auto()


GUARDS = frozenset(list(Reason)[list(Reason).index(Reason.SIGNAL_LOSS) :])


class Caution(StrEnum):
    GESTATION_NOT_SET = auto()
    BASAL_RATE_BORDERLINE = auto()
    SLOW_SINUSOID = auto()
    LABOUR = auto()


class AlarmCause(StrEnum):
    """The most urgent first."""

    SLOW_RATE = auto()
    SINUSOID = auto()
    LOW_STV = auto()
    NOT_MET = auto()
