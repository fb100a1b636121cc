"""Scores detections against reference beats, or against one another (Yadav 2014, 2.2)."""

from dataclasses import dataclass

from appliance.arrays import Floats

TOLERANCE_S = 0.02
GROUP_S, AGREEING_INTERVAL_S = 0.03, 0.005


@dataclass(frozen=True)
class Score:
    true: int = 0
    missed: int = 0
    false: int = 0
    unknown: int = 0  # by consensus only: detections that too few others share

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.true + other.true, self.missed + other.missed, self.false + other.false, self.unknown + other.unknown
        )

    @property
    def sensitivity_percent(self) -> float | None:
        return _percent(self.true, self.true + self.missed)

    @property
    def predictivity_percent(self) -> float | None:
        return _percent(self.true, self.true + self.false)

    @property
    def f1_percent(self) -> float | None:
        return _percent(2 * self.true, 2 * self.true + self.missed + self.false)


def score(detected_s: Floats, reference_s: Floats, tolerance_s: float = TOLERANCE_S) -> Score:
    """One to one. Both are in order."""
    detections, true, index = detected_s.tolist(), 0, 0
    for beat_s in reference_s.tolist():
        while index < len(detections) and detections[index] < beat_s - tolerance_s - 1e-9:
            index += 1
        if index < len(detections) and detections[index] <= beat_s + tolerance_s + 1e-9:
            true, index = true + 1, index + 1
    return Score(true, len(reference_s) - true, len(detections) - true)


def score_by_consensus(detections_s: dict[str, Floats]) -> dict[str, Score]:
    """A beat is real where all detectors, or all but one, find it and agree on the interval before it."""
    quorum = len(detections_s) - 1
    tallies = {name: Score() for name in detections_s}
    previous: dict[str, float] = {}
    for group in _groups(detections_s):
        if len(group) < quorum:
            tallies |= {name: tallies[name] + Score(unknown=1) for name in group}
            continue
        intervals_s = {name: seconds - previous[name] for name, seconds in group.items() if name in previous}
        clusters = [
            {name for name, other_s in intervals_s.items() if 0 <= other_s - shortest_s <= AGREEING_INTERVAL_S}
            for shortest_s in intervals_s.values()
        ]
        agreeing = max(clusters, key=len, default=set())
        for name in tallies:
            if name not in group:
                tallies[name] += Score(missed=1)
            elif name in intervals_s and name not in agreeing and len(agreeing) >= quorum:
                tallies[name] += Score(missed=1, false=1)
            else:
                tallies[name] += Score(true=1)
        previous = group
    return tallies


def _groups(detections_s: dict[str, Floats]) -> list[dict[str, float]]:
    groups: list[dict[str, float]] = []
    for seconds, name in sorted((each, name) for name, beats_s in detections_s.items() for each in beats_s.tolist()):
        if not groups or name in groups[-1] or seconds - min(groups[-1].values()) > GROUP_S:
            groups.append({})
        groups[-1][name] = seconds
    return groups


def _percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 2) if whole else None
