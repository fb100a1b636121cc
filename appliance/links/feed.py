"""What the links hand to the bedside."""

from dataclasses import dataclass, replace

from appliance.ecg.rate import TimedBeat
from appliance.ecg.raw import RawEcg
from appliance.trace.samples import RATE_HZ, Samples


@dataclass(frozen=True)
class Feed:
    """At most a second of the timeline. The times of beats and ECG count from its first sample."""

    samples: Samples
    beats: tuple[TimedBeat, ...] = ()
    ecg: tuple[RawEcg, ...] = ()

    def from_sample(self, first: int) -> "Feed":
        start_s = first / RATE_HZ
        return Feed(
            self.samples[first:],
            tuple(beat._replace(seconds=beat.seconds - start_s) for beat in self.beats if beat.seconds >= start_s),
            tuple(replace(raw, seconds=raw.seconds - start_s) for raw in self.ecg),
        )


@dataclass(frozen=True)
class Mark:
    kind: str
    text: str = ""


@dataclass(frozen=True)
class Supply:
    """The state of the link that supplies the rate."""

    silent_s: float = 0.0
    pending_s: float = 0.0  # of ECG that has arrived and not yet become samples, for want of a beat
