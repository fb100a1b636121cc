"""What the log has lost of one recording."""

from dataclasses import dataclass, field
from math import ceil

from appliance.trace.samples import RATE_HZ
from appliance.wording.words import span

NAMES = {
    "results": "the result",
    "results.findings": "the result's own list of findings",
    "findings": "findings",
    "evaluations": "checks",
    "evaluations.drawing": "a check's baseline and events",
    "samples": "some of the trace",
    "recordings": "its time and settings",
    "recordings.options": "its settings",
    "gestations": "the weeks",
    "questions": 'a "Same woman?"',
    "holds": "why green was dark",
    "false_signal": "the masked stretches",
    "marks": "marks",
    "beats": "R waves",
    "ecg": "raw ECG",
}
BEARS_ON_RESULT = frozenset(("recordings", "evaluations", "findings", "holds", "questions"))


@dataclass
class Damage:
    parts: set[str] = field(default_factory=set)  # each a table, or a table's column
    gaps: set[tuple[int, int]] = field(default_factory=set)  # in samples

    def __bool__(self) -> bool:
        return bool(self.names)

    @property
    def names(self) -> list[str]:
        return [self._trace() if part == "samples" else name for part, name in NAMES.items() if part in self.parts]

    @property
    def words(self) -> str:
        return f"The log is damaged, and has lost {', '.join(self.names)}" if self else ""

    def _trace(self) -> str:
        count = reached = 0
        for start, end in sorted(self.gaps):  # they may overlap
            count, reached = count + max(end - max(start, reached), 0), max(end, reached)
        if not count:
            return NAMES["samples"]
        start_s = min(self.gaps)[0] // RATE_HZ
        since = f"{span(start_s)} into the recording" if start_s else "the start"
        return f"{span(ceil(count / RATE_HZ))} of trace from {since}"
