"""When findings begin and end, as their rows say."""

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto

from appliance.findings.finding import Finding
from appliance.findings.table import Lasts

SEEN_AFTER_S = 300  # the log does not say when a finding was last seen. A dip is seen for this long.


class Sight(Enum):
    SEEN = auto()
    IN_DOUBT = auto()  # seen, but it may be the mother's pulse
    ABSENT = auto()
    CANNOT_TELL = auto()

    @staticmethod
    def of(is_seen: object) -> "Sight":
        return Sight.SEEN if is_seen else Sight.ABSENT


class Tracker:
    """Of one fetus."""

    def __init__(self, fetus: int) -> None:
        self.present: dict[str, Finding] = {}
        self._fetus = fetus
        self._last_seen_s: dict[str, float] = {}

    def take_over(self, findings: Iterable[Finding]) -> None:
        """Goes on with those that were raised before a restart or a split, and still last."""
        for each in sorted(findings, key=lambda each: each.start_s):
            latest = self.present.get(each.code, each)
            if each.fetus == self._fetus and each.end_s is None and each.start_s >= latest.start_s:
                self.present[each.code] = each
                self._last_seen_s[each.code] = max(self._last_seen_s.get(each.code, 0), each.start_s + SEEN_AFTER_S)

    def note(
        self, code: str, sight: Sight, seconds: float, *, fetus_is_heard: bool, onset_s: float | None = None
    ) -> Finding | None:
        """Gives the finding if it has begun, ended or changed."""
        old = self.present.get(code)
        if sight in (Sight.SEEN, Sight.IN_DOUBT):
            in_doubt = sight is Sight.IN_DOUBT
            if old and old.row.lasts is Lasts.WHOLE_RECORDING and (onset_s or 0) > self._last_seen_s[code]:
                old = None  # all that it rests on came after the last one was over, so it is another
            self._last_seen_s[code] = seconds
            # Once a grave thing is known to be the fetus's, doubt about later seconds takes nothing from it.
            if old and (old.in_doubt == in_doubt or (in_doubt and old.row.is_grave)):
                return None
            self.present[code] = replace(old or Finding(code, self._fetus, seconds, onset_s=onset_s), in_doubt=in_doubt)
            return self.present[code]
        if old is None or sight is Sight.CANNOT_TELL or old.row.lasts is Lasts.WHOLE_RECORDING:
            return None
        if old.row.lasts is Lasts.UNTIL_SEEN_TO_END and not fetus_is_heard:
            return None
        return replace(self.present.pop(code), end_s=seconds)
