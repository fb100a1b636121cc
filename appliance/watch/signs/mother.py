"""Is this the fetus at all?"""

import numpy as np

from appliance.arrays import Bools, Floats, how_many, median, window_sums
from appliance.trace.samples import RATE_HZ, Flag, has_flag
from appliance.watch.following import LOOK_BACK_S, SAME_RATE, covered, follows_mother, follows_twin
from appliance.watch.hearts import KEPT_S, Heart
from appliance.watch.reading import NOW_S, Reading
from appliance.watch.signs.register import LOOK_S, SHAPE_S, TEST_S, seen_unless, sign
from appliance.watch.tracker import Seen

LOW_BPM = 110
HERS_S = 15
DIFFER_BPM, DIFFER_S = 8, 15
CHANGED_BACK_BPM, CHANGED_BACK_S = 15, 20
MULTIPLE_OCTAVES = 0.12
MAX_WRONG_HEART_SHARE = 0.3
NOT_HEARD_S, NOT_FOUND_S = 300, 1200
STRAY_SHARE, MOTHER_SHARE = 0.05, 0.2


def _flagged(reading: Reading, last_s: int) -> Bools:
    """Where the monitor's coincidence flag has been up for most of half a minute."""
    if last_s <= LOOK_BACK_S and Flag.COINCIDENCE not in reading.flags_now:
        return np.zeros(last_s, bool)
    flags = has_flag(reading.samples[-last_s * RATE_HZ :][::-RATE_HZ][::-1], Flag.COINCIDENCE)
    return window_sums(flags, SAME_RATE.window_s - 1, 0) >= SAME_RATE.min_close_share * SAME_RATE.window_s


def _follows_mother(reading: Reading, last_s: int) -> Bools:
    """For each second, whether the half minute up to it followed her."""
    bpm = reading.heard_bpm[-last_s:]
    flagged = _flagged(reading, len(bpm))
    if reading.twin_bpm is not None and flagged.any():
        flagged &= ~_is_near_twin(bpm, reading.twin_bpm[-last_s:])
    return follows_mother(bpm, reading.mother_bpm[-last_s:]) | flagged


def _follows_twin(reading: Reading, twin_bpm: Floats, last_s: int) -> Bools:
    bpm, twin_bpm = reading.heard_bpm[-last_s:], twin_bpm[-last_s:]
    flagged = _flagged(reading, len(bpm))
    if flagged.any():
        flagged &= _is_near_twin(bpm, twin_bpm)
    return follows_twin(bpm, twin_bpm) | flagged


def _is_near_twin(bpm: Floats, twin_bpm: Floats) -> Bools:
    """The monitor's flag does not say which two channels it means."""
    close = (bpm > 0) & (np.abs(bpm - twin_bpm) <= SAME_RATE.tolerance_bpm)
    return window_sums(close, SAME_RATE.window_s - 1, 0) >= SAME_RATE.window_s / 2


@sign(LOOK_S)
def maternal_rate(reading: Reading) -> Seen:
    """Taking her probe off proves nothing, so it goes on until the fetus is seen again."""
    hers_s = how_many(reading.shows(Heart.MOTHER, NOW_S))
    jumped_to_her = hers_s >= HERS_S and not reading.fetus_is_heard
    if jumped_to_her or _follows_mother(reading, LOOK_BACK_S)[-1]:
        bpm = reading.fetal_bpm(NOW_S)
        return seen_unless(how_many((bpm > 0) & (bpm < LOW_BPM)) >= HERS_S)
    if "maternal_rate" not in reading.present or differs_from_mother(reading) or _has_changed_back(reading):
        return False
    return None


def differs_from_mother(reading: Reading) -> bool:
    bpm, mother_bpm = reading.fetal_bpm(NOW_S), reading.mother_bpm[-NOW_S:]
    both = (bpm > 0) & (mother_bpm > 0)
    differs = both & (np.abs(bpm - mother_bpm) > DIFFER_BPM) & (np.abs(bpm - 2 * mother_bpm) > DIFFER_BPM / 2)
    return how_many(differs) >= max(DIFFER_S, 0.7 * how_many(both))


def _has_changed_back(reading: Reading) -> bool:
    """After a jump or a gap the rate has settled well away from where it was, and not merely at twice or half that."""
    bpm = reading.heard_bpm[-round(reading.seconds - reading.present["maternal_rate"].start_s) - NOW_S :]
    seconds = np.flatnonzero(bpm)
    rates_bpm = bpm[seconds]
    breaks = np.flatnonzero((np.abs(np.diff(rates_bpm)) > CHANGED_BACK_BPM) | (np.diff(seconds) > 2)) + 1
    if len(rates_bpm) < 2 * CHANGED_BACK_S or not reading.shows(Heart.FETUS, NOW_S).any():
        return False
    for at in breaks[(breaks >= 5) & (breaks <= len(rates_bpm) - CHANGED_BACK_S)][-3:].tolist():
        before_bpm = median(rates_bpm[max(at - CHANGED_BACK_S, 0) : at])
        after_bpm = median(rates_bpm[at : at + CHANGED_BACK_S])
        is_multiple = abs(abs(np.log2(median(rates_bpm[at:]) / before_bpm)) - 1) < MULTIPLE_OCTAVES
        stays = abs(median(rates_bpm[-CHANGED_BACK_S:]) - median(rates_bpm[:NOW_S])) > CHANGED_BACK_BPM
        leapt = abs(rates_bpm[at] - rates_bpm[at - 1]) > CHANGED_BACK_BPM
        if leapt and stays and abs(after_bpm - before_bpm) > CHANGED_BACK_BPM and not is_multiple:
            return True
    return False


def _only_mother_for(reading: Reading, last_s: int) -> Seen:
    finding = reading.present.get("maternal_rate")
    if finding and reading.seconds - finding.start_s >= last_s - NOW_S:
        return how_many(reading.heard_bpm[-last_s:]) >= MOTHER_SHARE * last_s or None
    if reading.seconds < last_s:
        return False
    hers_share, fetal_share = reading.shows(Heart.MOTHER, last_s).mean(), (reading.fetal_bpm(last_s) > 0).mean()
    if hers_share >= MOTHER_SHARE and fetal_share <= STRAY_SHARE:
        return True
    return None if finding else False


@sign(LOOK_S)
def fetus_not_heard(reading: Reading) -> Seen:
    is_lost = reading.seconds >= NOT_HEARD_S and (reading.fetal_bpm(NOT_HEARD_S) > 0).mean() <= STRAY_SHARE
    return (is_lost and not reading.fetus_is_heard) or _only_mother_for(reading, NOT_HEARD_S)


@sign(SHAPE_S)
def fetus_not_found(reading: Reading) -> Seen:
    return _only_mother_for(reading, NOT_FOUND_S)


@sign(TEST_S)
def much_mother(reading: Reading) -> Seen:
    return bool(reading.test and covered(_follows_mother(reading, KEPT_S)).mean() > MAX_WRONG_HEART_SHARE)


@sign(LOOK_S)
def same_heart(reading: Reading) -> Seen:
    return reading.twin_bpm is not None and bool(_follows_twin(reading, reading.twin_bpm, LOOK_BACK_S)[-1])


@sign(TEST_S)
def much_one_heart(reading: Reading) -> Seen:
    if reading.twin_bpm is None or not reading.test:
        return False
    return bool(covered(_follows_twin(reading, reading.twin_bpm, KEPT_S)).mean() > MAX_WRONG_HEART_SHARE)
