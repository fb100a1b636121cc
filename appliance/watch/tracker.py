"""When findings begin and end, as their rows say."""

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto

from appliance.findings.finding import Finding
from appliance.findings.table import TABLE, Lasts

SAME_AGAIN_WITHIN_S = 120  # an alarm or review that returns so soon is the same one, and does not flash anew


class Doubt(Enum):
    IN_DOUBT = auto()


IN_DOUBT = Doubt.IN_DOUBT
# Seen; seen, but it may be something else; seen not to be so; or None, which is "cannot tell".
Seen = bool | Doubt | None


class Tracker:
    """Of one fetus."""

    def __init__(self, fetus: int) -> None:
        self.present: dict[str, Finding] = {}
        self._fetus = fetus
        self._ended: dict[str, Finding] = {}

    def resume(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if finding.fetus == self._fetus:
                (self.present if finding.end_s is None else self._ended)[finding.code] = finding

    def note(self, code: str, seen: Seen, seconds: float, *, fetus_is_heard: bool) -> Finding | None:
        """Gives the finding if it has begun, ended or changed."""
        old = self.present.get(code)
        if seen:
            in_doubt = seen is IN_DOUBT
            # Once a grave thing is known to be the fetus's, later doubt takes nothing from it.
            if old and (old.in_doubt == in_doubt or (in_doubt and old.row.is_grave)):
                return None
            start_s = old.start_s if old else self._start_s(code, seconds)
            self.present[code] = Finding(code, self._fetus, start_s, in_doubt=in_doubt)
            return self.present[code]
        if old is None or seen is None or old.row.lasts is Lasts.WHOLE_RECORDING:
            return None
        if old.row.lasts is Lasts.UNTIL_SEEN_TO_END and not fetus_is_heard:
            return None
        self._ended[code] = replace(self.present.pop(code), end_s=seconds)
        return self._ended[code]

    def _start_s(self, code: str, seconds: float) -> float:
        last = self._ended.get(code)
        if last and TABLE[code].is_grave and seconds - (last.end_s or 0) < SAME_AGAIN_WITHIN_S:
            return last.start_s
        return seconds
