"""What limits the test's worth, and how it ended."""

from appliance.dawes_redman.terms import Caution, Verdict
from appliance.findings.table import Limits
from appliance.trace.samples import RATE_HZ, Flag, Source, has_flag
from appliance.watch.reading import Reading, Seen
from appliance.watch.signs.register import TEST_S, sign
from appliance.watch.tracker import Sight


@sign(TEST_S)
def labour(reading: Reading, limits: Limits) -> Seen:
    onsets_s = [contraction.start_s for contraction in reading.shape.contractions]
    spans_s = zip(onsets_s, onsets_s[limits.contractions - 1 :], strict=False)
    return Sight.of(any(last - first < 60 * limits.within_min for first, last in spans_s))


@sign(TEST_S)
def labour_sensor(reading: Reading, limits: Limits) -> Seen:
    samples = reading.samples[::RATE_HZ]
    by_ecg = ((samples["source"] >= int(Source.MONITOR_SCALP)) & (samples["fhr_bpm"] > 0)).any(axis=1)
    on_scalp = by_ecg & ~has_flag(samples, Flag.ABDOMINAL)
    return Sight.of(on_scalp.any() or has_flag(samples, Flag.INTRAUTERINE).any())


@sign(TEST_S)
def gestation_not_set(reading: Reading, limits: Limits) -> Seen:
    return reading.test_names(Caution.GESTATION_NOT_SET)


@sign(TEST_S)
def basal_rate_borderline(reading: Reading, limits: Limits) -> Seen:
    return reading.test_names(Caution.BASAL_RATE_BORDERLINE)


@sign(TEST_S)
def weeks_outside(reading: Reading, limits: Limits) -> Seen:
    return Sight.of(reading.test.verdict is Verdict.NOT_APPLICABLE) if reading.test else Sight.CANNOT_TELL
