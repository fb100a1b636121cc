"""What limits the test's worth, and how it ended."""

from appliance.dawes_redman.terms import Caution, Verdict
from appliance.trace.samples import RATE_HZ, Flag, Source, has_flag
from appliance.watch.reading import Reading
from appliance.watch.signs.register import TEST_S, sign
from appliance.watch.tracker import Seen

CONTRACTIONS, WITHIN_S = 3, 600


@sign(TEST_S)
def labour(reading: Reading) -> Seen:
    onsets_s = [contraction.start_s for contraction in reading.shape.contractions]
    return any(last - first < WITHIN_S for first, last in zip(onsets_s, onsets_s[CONTRACTIONS - 1 :], strict=False))


@sign(TEST_S)
def labour_sensor(reading: Reading) -> Seen:
    samples = reading.samples[::RATE_HZ]
    by_ecg = ((samples["source"] >= int(Source.MONITOR_SCALP)) & (samples["fhr_bpm"] > 0)).any(axis=1)
    on_scalp = by_ecg & ~has_flag(samples, Flag.ABDOMINAL)
    return bool(on_scalp.any() or has_flag(samples, Flag.INTRAUTERINE).any())


@sign(TEST_S)
def gestation_not_set(reading: Reading) -> Seen:
    return reading.test_names(Caution.GESTATION_NOT_SET)


@sign(TEST_S)
def basal_rate_borderline(reading: Reading) -> Seen:
    return reading.test_names(Caution.BASAL_RATE_BORDERLINE)


@sign(TEST_S)
def weeks_outside(reading: Reading) -> Seen:
    return reading.test.verdict is Verdict.NOT_APPLICABLE if reading.test else None
