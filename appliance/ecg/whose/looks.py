"""What a heart's own beats say of whose it is. The figures come from 16 fetuses and 48 leads of adults."""

from enum import IntEnum, auto

import numpy as np

from appliance.arrays import Floats, median_row, window_sums, windows
from appliance.ecg.leads import Leads
from appliance.ecg.search.hearts import Heart
from appliance.ecg.template import sharpness_hz

# A QRS's sharpness is the frequency at which its power is centred. Its edge is the sharpness of its slopes.
FETAL_BPM = 122  # few mothers are faster
BLUNTEST_FETUS_HZ = 18.2  # most adults have less
BLUNTEST_FAST_FETUS_HZ = 16.5  # at a fetal rate, the rate speaks for it too
PLAINLY_FETAL_HZ = 24  # hardly any adult has as much, and a sick fetus may have any T wave
SPIKE_HZ = 42  # no heart has as much
SPIKE_EDGE_HZ = 57  # a very small fetus has 35 Hz, and edges of 52
EDGE_RATE_HZ = 250  # at which these edges were measured
FETAL_EDGE_HZ = 27.2  # a fetus has 28 or more, and an adult without notches under 27
FILTERED_EDGE_HZ = 23.0  # the least that a fetus has through an amplifier that stops at 40 Hz
STEP_EDGE_HZ = 13  # over its sharpness, or half of that if it is more: a heart has up to 12, and a step 16 or more
LONGEST_FETAL_QRS_S = 0.056  # from its first steep slope to its last: an adult with sharp notches takes longer
LONGEST_BLUNT_QRS_S = 0.052  # without a fetus's edges, it must be shorter still
STEEP_SHARE = 0.28  # of the steepest slope
FLANKS_S = (0.036, 0.1)  # from the middle of the QRS: a fetus's is over by then
FLANK_SHARE = 0.38  # of the QRS's height, which a paced beat exceeds there
HUM_REACH_S = 0.008  # a mean over twice this takes out the mains
FETAL_T_S = (0.14, 0.21)  # from the QRS to the top of the T wave
LATEST_T_S = 0.38  # an adult's
T_REACH_S = 0.088  # from its top to its foot
NARROW_WAVE_S = 0.1  # a fetal P wave falls where an adult's T wave does, but a median over this long drops it
T_HEIGHT_SHARES = (0.03, 0.09)  # of the QRS's height: the least that tells against an unsure heart, and a fetal one
T_SURENESS = 3.0  # standard errors, since another heart's waves fall there too
LATE_OVER_EARLY = 1.5  # and those may be a little higher than the fetus's own T wave
VENTRICULAR_SLOPE_SHARE = 0.35  # of the QRS's slope: a late wave that is this steep is a beat


class Looks(IntEnum):
    """In order of how like a fetus's a QRS is."""

    NO_HEART = auto()
    ADULT = auto()
    NOTCHED = auto()  # long for a fetus, and sharp for a mother
    UNSURE = auto()  # blunt for a fetus, and sharp for a mother
    FETAL = auto()


def looks_of(shape: Floats, bpm: float, rate_hz: float) -> Looks:
    sharpness, edge = sharpness_hz(shape, rate_hz), _edge_hz(shape, rate_hz)
    if is_spike(shape, rate_hz):
        return Looks.NO_HEART
    if _qrs_s(shape, rate_hz) > (LONGEST_FETAL_QRS_S if edge >= FETAL_EDGE_HZ else LONGEST_BLUNT_QRS_S):
        return Looks.NOTCHED if edge >= FETAL_EDGE_HZ and sharpness >= BLUNTEST_FETUS_HZ else Looks.ADULT
    if has_step_edges(shape, rate_hz):
        return Looks.NO_HEART
    if sharpness < (BLUNTEST_FAST_FETUS_HZ if bpm >= FETAL_BPM else BLUNTEST_FETUS_HZ) or edge < FILTERED_EDGE_HZ:
        return Looks.ADULT
    return Looks.FETAL if edge >= FETAL_EDGE_HZ else Looks.UNSURE


def is_spike(shape: Floats, rate_hz: float) -> bool:
    return sharpness_hz(shape, rate_hz) > SPIKE_HZ or _edge_hz(shape, rate_hz) > SPIKE_EDGE_HZ


def has_step_edges(shape: Floats, rate_hz: float, margin_hz: float = 0) -> bool:
    sharpness = sharpness_hz(shape, rate_hz)
    return _edge_hz(shape, rate_hz) > sharpness + max(STEP_EDGE_HZ, sharpness / 2) + margin_hz


def has_adult_waves(heart: Heart, looks: Looks, leads: Leads, end: int) -> bool | None:
    """Does its whole beat, as recorded up to `end`, have broad flanks or a late T wave? None if it is too soon."""
    (near, far), short = map(leads.samples, FLANKS_S), leads.samples(HUM_REACH_S)
    after = leads.samples(LATEST_T_S + T_REACH_S + NARROW_WAVE_S)
    places = heart.places[heart.places < end - after]
    if len(places) < 2:
        return None
    beats = leads.wide.around(places, far + short, after)[:, np.ptp(heart.shape, axis=1).argmax()]
    centre, usual = far + short, median_row(beats - beats.mean(axis=1, keepdims=True))
    height = float(np.ptp(usual[centre - near : centre + near + 1]))
    around = window_sums(beats, short, short)[:, centre - far : centre + far + 1] / (2 * short + 1)
    flanks = around - np.linspace(around[:, 0], around[:, -1], 2 * far + 1).T
    flanks = np.delete(flanks, np.s_[far - near : far + near + 1], axis=1)
    if (np.abs(median_row(flanks)) - flanks.std(axis=0) / np.sqrt(len(beats))).max() > FLANK_SHARE * height:
        return True
    slopes = np.abs(usual[short:] - usual[:-short])
    later = slopes[centre + leads.samples(FETAL_T_S[1]) : centre + round(heart.interval) - 2 * far]
    if heart.sharpness_hz >= PLAINLY_FETAL_HZ or later.max(initial=0) > VENTRICULAR_SLOPE_SHARE * slopes.max():
        return False
    return _late_t_wave(beats, centre, heart.interval, leads) > T_HEIGHT_SHARES[looks is Looks.FETAL] * height


def _late_t_wave(beats: Floats, centre: int, interval: float, leads: Leads) -> float:
    """The height of the largest broad wave after the QRS, if that is too late for a fetus. Otherwise 0."""
    reach, narrow = leads.samples(T_REACH_S), leads.samples(NARROW_WAVE_S / 2)
    first, latest, last = map(leads.samples, (*FETAL_T_S, LATEST_T_S))
    broad = np.sort(windows(beats[:, centre - narrow :], 2 * narrow + 1))[..., narrow]  # it starts at the QRS
    tops = np.arange(first, max(min(last, round(interval) - reach - narrow // 2), first + 1))
    rises, falls = broad[:, tops] - broad[:, tops - reach], broad[:, tops] - broad[:, tops + reach]
    heights = np.abs((rises + falls).mean(axis=0)) / 2 * (rises.mean(axis=0) * falls.mean(axis=0) > 0)
    top = heights.argmax()
    error = (rises + falls)[:, top].std() / 2 / np.sqrt(len(beats) - 1)
    least = max(T_SURENESS * error, LATE_OVER_EARLY * heights[: (latest - first) // 2].max())
    return float(heights[top]) if tops[top] > latest and heights[top] > least else 0.0


def _edge_hz(shape: Floats, rate_hz: float) -> float:
    """Finer samples would make the same slopes seem sharper, so they are thinned first."""
    step, places = max(rate_hz / EDGE_RATE_HZ, 1), np.arange(shape.shape[1])
    thinned = np.array([np.interp(np.arange(0, places[-1] + 1, step), places, lead) for lead in shape])
    return sharpness_hz(np.diff(thinned), rate_hz / step)


def _qrs_s(shape: Floats, rate_hz: float) -> float:
    slope = np.sqrt(((shape[:, 2:] - shape[:, :-2]) ** 2).sum(axis=0))
    milliseconds = np.interp(np.arange(0, len(slope), rate_hz / 1000), np.arange(len(slope)), slope)
    return float(np.ptp(np.flatnonzero(milliseconds >= STEEP_SHARE * milliseconds.max()))) / 1000
