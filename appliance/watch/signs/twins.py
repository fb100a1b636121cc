"""Is each twin its own? These only read the account of the pair."""

from appliance.arrays import how_many
from appliance.findings.table import Limits
from appliance.trace.samples import RATE_HZ, Flag, has_flag
from appliance.watch.reading import Reading, Seen
from appliance.watch.signs.register import LOOK_S, TEST_S, sign
from appliance.watch.tracker import Sight


@sign(LOOK_S)
def second_heart_sought(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(not reading.pair and Flag.SECOND_TRANSDUCER in reading.flags_now)


@sign(LOOK_S)
def second_heart_missing(reading: Reading, limits: Limits) -> Seen:
    if reading.pair or Flag.SECOND_TRANSDUCER not in reading.flags_now:
        return Sight.ABSENT
    plugged_in = has_flag(reading.samples[-2 * limits.for_s * RATE_HZ :: RATE_HZ], Flag.SECOND_TRANSDUCER)
    return Sight.of(how_many(plugged_in) >= limits.for_s)


@sign(LOOK_S)
def same_heart(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(reading.pair and how_many(reading.pair.is_shared[-limits.within_s :]) >= limits.for_s)


@sign(TEST_S)
def much_one_heart(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(reading.pair and reading.test and reading.pair.is_shared.mean() > limits.share)


@sign(TEST_S)
def two_hearts_unproven(reading: Reading, limits: Limits) -> Seen:
    pair = reading.pair
    return Sight.of(pair and reading.test and pair.two_hearts_s < limits.share * len(pair.is_shared))


@sign(TEST_S)
def which_twin(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(reading.fails_rejoined)


@sign(TEST_S)
def twins_swapped(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(reading.pair and reading.pair.swaps_s)
