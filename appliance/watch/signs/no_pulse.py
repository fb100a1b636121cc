"""Signs of the mother where there is no pulse of hers to compare with."""

from appliance.arrays import how_many
from appliance.trace.samples import RATE_HZ
from appliance.watch.hearts import KEPT_S
from appliance.watch.reading import Reading
from appliance.watch.signs.mother import differs_from_mother
from appliance.watch.signs.register import SHAPE_S, TEST_S, sign
from appliance.watch.texture import Texture, texture_of
from appliance.watch.tracker import Seen

SINCE_S, BETWEEN_S, BEFORE_S = 180, 30, 480
ALIKE_AGAIN = 0.5
SMOOTH_WITHIN_S = 600


def _texture(reading: Reading, seconds: int, ago_s: int = 0) -> Texture | None:
    end = max(len(reading.sample_bpm) - ago_s * RATE_HZ, 0)
    return texture_of(reading.sample_bpm[max(end - seconds * RATE_HZ, 0) : end])


def _her_pulse_tells(reading: Reading, last_s: int) -> bool:
    return how_many(reading.mother_bpm[-last_s:]) >= last_s / 4


@sign(SHAPE_S)
def other_heart(reading: Reading) -> Seen:
    """Once seen, it is compared with the trace from before the change, until that comes back."""
    finding = reading.present.get("other_heart")
    if _her_pulse_tells(reading, SINCE_S):
        return False if not finding or differs_from_mother(reading) else None
    ago_s = round(reading.seconds - finding.start_s) if finding else 0
    now, before = _texture(reading, SINCE_S), _texture(reading, BEFORE_S, min(ago_s + SINCE_S + BETWEEN_S, KEPT_S))
    if not now or not before:
        return None
    if finding:
        return now.unlikeness(before) >= ALIKE_AGAIN
    return now.has_other_level(before) and now.unlikeness(before) >= 1


@sign(TEST_S)
def like_a_mother(reading: Reading) -> Seen:
    if _her_pulse_tells(reading, SMOOTH_WITHIN_S):
        return False
    texture = _texture(reading, SMOOTH_WITHIN_S)
    return texture.is_smooth if texture else None


@sign(TEST_S)
def no_maternal_pulse(reading: Reading) -> Seen:
    return not reading.test.maternal_channel if reading.test else None
