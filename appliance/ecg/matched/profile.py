"""What differs between a fetal and an adult ECG."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Profile:
    one_shape: bool  # adults' beats differ too much to be matched, and are found by their size alone
    working_hz: float  # at least
    band_hz: tuple[float, float]
    qrs_half_s: float
    refractory_s: float
    t_wave_s: float
    lost_after_s: float  # without a good beat; then the shape is sought afresh
    rhythm_spread: float  # of the next interval, as a share of the expected one
    on_time_bonus: float  # log odds
    off_rhythm_cost: float
    max_irregularity: float  # at which a clear signal is still learned
    size_spread: float  # how much smaller than usual a beat may be
    noise_floor: float  # as a share of a beat's size: P and T waves are there even when noise is not


FETAL = Profile(
    one_shape=True,
    working_hz=250,
    band_hz=(8, 75),
    qrs_half_s=0.032,
    refractory_s=0.165,
    t_wave_s=0.0,
    lost_after_s=1.6,
    rhythm_spread=0.035,
    on_time_bonus=3.0,
    off_rhythm_cost=4.0,
    max_irregularity=0.12,
    size_spread=0.3,
    noise_floor=0.1,
)
ADULT = Profile(
    one_shape=False,
    working_hz=180,
    band_hz=(7, 25),
    qrs_half_s=0.05,
    refractory_s=0.23,
    t_wave_s=0.38,
    lost_after_s=2.4,
    rhythm_spread=0.1,
    on_time_bonus=2.0,
    off_rhythm_cost=0.0,
    max_irregularity=0.6,
    size_spread=0.4,
    noise_floor=0.1,
)
