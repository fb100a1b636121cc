"""When a finding is a new call, and when it only goes on with an event that has already fetched someone."""

from dataclasses import replace

import pytest

from appliance.findings.episodes import joined, makes_a_call
from appliance.findings.finding import Finding


@pytest.mark.parametrize(
    ("earlier", "later", "calls"),
    [
        (("slow_rate", 1, 100, 200), ("slow_rate", 1, 319), False),
        (("slow_rate", 1, 100, 200), ("slow_rate", 1, 320), True),
        (("slow_rate", 1, 100), ("slow_rate", 2, 150), True),
        (("low_baseline", 1, 100), ("slow_rate", 1, 150), True),
        (("slow_rate", 1, 100, 200), ("low_baseline", 1, 799), False),
        (("slow_rate", 1, 100, 200), ("low_baseline", 1, 800), True),
        (("low_baseline", 1, 100, 200), ("low_baseline", 1, 319), False),
        (("low_baseline", 1, 100, 200), ("low_baseline", 1, 320), True),
        (("slow_rate", 1, 100), ("recent_flat", 1, 150), True),
        (("large_decelerations", 1, 100), ("repeated_decelerations", 1, 699), False),
        (("large_decelerations", 1, 100), ("repeated_decelerations", 1, 700), True),
        (("lost_while_slow", 1, 100), ("low_baseline", 1, 150), True),
        (("slow_rate", 1, 100), ("lost_while_slow", 1, 150), False),
        (("slow_rate", 1, 100, 150), ("lost_while_slow", 1, 150), True),
        (("low_baseline", 1, 100), ("lost_while_slow", 1, 150), True),
    ],
)
def test_what_speaks_for_a_later_finding(earlier, later, calls):
    findings = [Finding(*earlier), Finding(*later)]
    assert [makes_a_call(each, findings) for each in findings] == [True, calls]


def test_a_grave_finding_that_returns_before_it_has_cleared_is_listed_once():
    first, soon, late = (Finding("slow_rate", 1, *span_s) for span_s in ((100, 200), (319, 400), (520, 600)))
    assert joined([late, first, soon]) == [replace(first, end_s=400), late]
    assert not joined([replace(first, in_doubt=True), soon])[0].in_doubt
    losses = [replace(each, code="no_signal") for each in (first, soon)]
    assert joined(losses) == losses
