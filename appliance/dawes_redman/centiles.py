"""The limits that depend on gestation."""

from typing import NamedTuple

from appliance.trace.gestation import Gestation


class Centiles(NamedTuple):
    """Of the mean minute range over high episodes."""

    first_bpm: float
    third_bpm: float
    tenth_bpm: float


# Lätt Nyboe 2011, Table 2.
CENTILES_BY_WEEK = {
    26: Centiles(10.7, 11.75, 12.75),
    27: Centiles(10.75, 11.75, 12.75),
    28: Centiles(10.65, 11.5, 12.75),
    29: Centiles(10.5, 11.5, 13.0),
    30: Centiles(10.4, 11.5, 13.0),
    31: Centiles(10.4, 11.75, 13.0),
    32: Centiles(10.4, 11.75, 13.25),
    33: Centiles(10.5, 12.0, 13.25),
    34: Centiles(10.5, 12.0, 13.5),
    35: Centiles(10.75, 12.25, 14.0),
    36: Centiles(10.8, 12.75, 14.25),
    37: Centiles(10.85, 12.75, 14.5),
    38: Centiles(11.0, 12.75, 14.75),
    39: Centiles(10.85, 13.0, 14.75),
    40: Centiles(10.85, 12.75, 14.75),
    41: Centiles(11.75, 13.0, 14.75),
}
STRICTEST_CENTILES = Centiles(*map(max, zip(*CENTILES_BY_WEEK.values(), strict=True)))
JUDGED_WEEKS = range(26, 43)


def is_judged(gestation: Gestation | None) -> bool:
    return gestation is None or gestation.weeks in JUDGED_WEEKS


def centiles_for(gestation: Gestation | None) -> Centiles:
    if gestation is None or not is_judged(gestation):
        return STRICTEST_CENTILES
    return CENTILES_BY_WEEK[min(gestation.weeks, max(CENTILES_BY_WEEK))]
