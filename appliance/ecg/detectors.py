"""The detectors by name. Yadav's are imported only when chosen: they need scipy, which the box can otherwise spare."""

from importlib import import_module
from typing import Literal, get_args

from appliance.ecg.abdominal import AbdominalDetector
from appliance.ecg.adult import AdultDetector
from appliance.ecg.beats import Detector
from appliance.ecg.scalp import ScalpDetector

DetectorName = Literal["matched", "zero-crossing", "pan-tompkins", "filter-bank", "stan"]
Lead = Literal["scalp", "abdominal"]
DEFAULT_DETECTOR: DetectorName = "matched"
DETECTORS: tuple[DetectorName, ...] = get_args(DetectorName)
_YADAVS = {
    "zero-crossing": ("yadav.zero_crossing", "ZeroCrossingDetector"),
    "pan-tompkins": ("yadav.pan_tompkins", "PanTompkinsDetector"),
    "filter-bank": ("yadav.filter_bank", "FilterBankDetector"),
    "stan": ("yadav.stan", "StanDetector"),
}
RATES_HZ = (120, 20_000)


def make_detector(name: DetectorName, rate_hz: float, *, adult: bool = False, abdominal_leads: int = 0) -> Detector:
    """Abdominal leads have a detector of their own, whatever the name."""
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise ValueError(f"R waves cannot be timed at {rate_hz:g} Hz: it takes {RATES_HZ[0]} to {RATES_HZ[1]} Hz")
    if abdominal_leads:
        return AbdominalDetector(rate_hz, abdominal_leads)
    if name == "matched":
        return AdultDetector(rate_hz) if adult else ScalpDetector(rate_hz)
    module, class_name = _YADAVS[name]
    detector: Detector = getattr(import_module(f"appliance.ecg.{module}"), class_name)(rate_hz, adult=adult)
    return detector
