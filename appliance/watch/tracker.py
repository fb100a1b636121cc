"""When findings begin and end, as their rows say."""

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto

from appliance.findings.finding import Finding
from appliance.findings.table import Lasts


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

    def take_over(self, findings: Iterable[Finding]) -> None:
        """Goes on with those that were raised before a restart or a split, and still last."""
        self.present |= {each.code: each for each in findings if each.fetus == self._fetus and each.end_s is None}

    def note(self, code: str, seen: Seen, seconds: float, *, fetus_is_heard: bool) -> Finding | None:
        """Gives the finding if it has begun, ended or changed."""
        old = self.present.get(code)
        if seen:
            in_doubt = seen is IN_DOUBT
            # Once a grave thing is known to be the fetus's, later doubt takes nothing from it.
            if old and (old.in_doubt == in_doubt or (in_doubt and old.row.is_grave)):
                return None
            self.present[code] = replace(old or Finding(code, self._fetus, seconds), in_doubt=in_doubt)
            return self.present[code]
        if old is None or seen is None or old.row.lasts is Lasts.WHOLE_RECORDING:
            return None
        if old.row.lasts is Lasts.UNTIL_SEEN_TO_END and not fetus_is_heard:
            return None
        return replace(self.present.pop(code), end_s=seconds)
