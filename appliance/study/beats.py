"""The beats of a whole ECG, with what a user should know about them."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from appliance.arrays import Floats
from appliance.ecg.beats import Beat, Detector
from appliance.ecg.detectors import DEFAULT_DETECTOR, DetectorName, Lead, make_detector

PART_S = 120
SHORTEST_S = 5
MOTHER_COVERS_SHARE, USUAL_MATERNAL_INTERVAL_S = 0.5, 2.0
MOSTLY_LOST_SHARE = 0.8
HUM_SHARE, MAINS_HZ = 0.9, (50, 60)


@dataclass(frozen=True)
class Beats:
    detector: str
    beats_s: Floats
    quality: Floats  # a value a beat
    maternal_beats_s: Floats
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        series = {name: getattr(self, name).tolist() for name in ("beats_s", "maternal_beats_s", "quality")}
        return {"detector": self.detector, **series, "warnings": list(self.warnings)}


def find_beats(
    blocks: Iterable[Floats],
    rate_hz: float,
    *,
    lead: Lead = "scalp",
    name: DetectorName = DEFAULT_DETECTOR,
    adult: bool = False,
) -> Beats:
    detector: Detector | None = None
    fetal, maternal = array("d"), array("d")
    count = lost = 0
    sample = np.empty(0)  # of the first lead, for finding the cause if there are no beats
    doubts: dict[str, None] = {}
    size = round(PART_S * rate_hz)

    def keep(source: Detector, beats: list[Beat]) -> None:
        fetal.extend(value for beat in beats for value in (beat.seconds, beat.quality))
        doubts[source.doubt] = None
        maternal.extend(beat.seconds for beat in source.maternal_beats())

    for block in blocks:
        leads = block.shape[1] if lead == "abdominal" else 0
        detector = detector or make_detector(name, rate_hz, adult=adult, abdominal_leads=leads)
        for start in range(0, len(block), size):
            keep(detector, detector.feed(block[start : start + size]))
        known = block[np.isfinite(block[:, 0]), 0] if len(sample) < size or np.isnan(block[:, 0].sum()) else block[:, 0]
        count, lost = count + len(block), lost + len(block) - len(known)
        sample = sample if len(sample) >= size else np.concatenate((sample, known[:size]))
    if detector:
        keep(detector, detector.finish())
    beats_s, quality = np.array(fetal).reshape(-1, 2).T
    maternal_s = np.array([each for each in maternal if each < count / rate_hz])
    intervals_s = np.diff(maternal_s)
    has_mother = intervals_s[intervals_s < USUAL_MATERNAL_INTERVAL_S].sum() > MOTHER_COVERS_SHARE * count / rate_hz
    warnings = []
    if has_mother and lead == "scalp":
        warnings.append("the mother's ECG fills this lead: if it is abdominal, use --lead abdominal")
    if not len(beats_s):
        warnings.append(f"no beats: {_likely_cause(sample, rate_hz, count, lost, has_mother=len(maternal_s) > 0)}")
    warnings += [f"some beats are left out, since they may be the mother's: {doubt}" for doubt in doubts if doubt]
    return Beats("abdominal" if lead == "abdominal" else name, beats_s, quality, maternal_s, tuple(warnings))


def _likely_cause(sample: Floats, rate_hz: float, count: int, lost: int, *, has_mother: bool) -> str:
    if has_mother:
        return "only an adult's heart was found; for its beats see maternal_beats_s, or use --adult"
    if lost >= MOSTLY_LOST_SHARE * count:
        return "most of the samples are missing, as when a lead is off"
    if count < SHORTEST_S * rate_hz:
        return f"it lasts only {count / rate_hz:.1f} s; is its rate really {rate_hz:g} Hz?"
    if np.ptp(sample) == 0:
        return "the channel is flat; choose another with --channel"
    power, hz = np.abs(np.fft.rfft(sample - sample.mean())) ** 2, np.fft.rfftfreq(len(sample), 1 / rate_hz)
    if any(power[np.abs(hz - mains_hz) < 1].sum() > HUM_SHARE * power.sum() for mains_hz in MAINS_HZ):
        return "the channel holds little but mains hum, as when a lead is off"
    return "nothing with the shape of a fetal QRS recurs in it; check --channel and --rate, or try --lead abdominal"
