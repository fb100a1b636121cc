"""The FHRMA morphological recordings, with the events of its authors' expert consensus (Boudet et al. 2019)."""

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from appliance.files.containers.binary_ctg import read_fhrma
from appliance.trace.samples import RATE_HZ, Samples


class Marking(NamedTuple):
    start_s: float
    end_s: float
    lost_beats: float | None = None


@dataclass(frozen=True)
class Marked:
    """The rate is on the first channel, with the unreliable stretches blanked."""

    name: str
    samples: Samples
    decelerations: list[Marking] = field(default_factory=list)
    accelerations: list[Marking] = field(default_factory=list)
    by_experts: bool = True


def load_marked(data: Path) -> list[Marked]:
    recordings = {}
    for path in sorted((data / "morpho").glob("*.fhr")):
        samples = read_fhrma(path).samples
        samples["fhr_bpm"][:, 0] = samples["fhr_bpm"].max(axis=1)
        samples["fhr_bpm"][:, 1] = 0
        recordings[path.name] = Marked(path.name, samples)
    with (data / "morpho/events.csv").open(newline="") as events:
        for row in csv.DictReader(events):
            recording = recordings[row["file"]]
            marking = Marking(float(row["start_s"]), float(row["end_s"]), float(row["lost_beats"] or 0) or None)
            if row["kind"] == "unreliable":
                recording.samples["fhr_bpm"][round(marking.start_s * RATE_HZ) : round(marking.end_s * RATE_HZ)] = 0
            else:
                getattr(recording, f"{row['kind']}s").append(marking)
    return list(recordings.values())
