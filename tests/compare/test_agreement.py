"""The statistics, against published examples and against sums worked by hand."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctgbox


def verdicts(both_met, only_ours, only_theirs, neither):
    said = [("met", "met")] * both_met + [("met", "not met")] * only_ours
    said += [("incomplete", "met")] * only_theirs + [("not met", "not met")] * neither
    sides = ([{"recording": at, "verdict": pair[side]} for at, pair in enumerate(said)] for side in (0, 1))
    return ctgbox.compare(*sides)["verdict"]


def figures(name, ours, theirs):
    sides = ([{"recording": at, name: value} for at, value in enumerate(side)] for side in (ours, theirs))
    return ctgbox.compare(*sides)["figures"][name]


def test_kappa_and_its_interval():
    """Agreement is 35/50 and chance 1/2. The variance of Fleiss et al. is (0.10924 + 0.11016 - 0.0178) / 12.5."""
    found = verdicts(20, 5, 10, 15)
    assert (found["n"], found["agree"], found["kappa"]) == (50, 35, 0.4)
    assert found["kappa_interval"] == pytest.approx([0.151, 0.649], abs=0.001)
    assert found["table"]["incomplete"] == {"met": 10, "not_met": 0, "incomplete": 0}


@pytest.mark.parametrize(
    ("count", "total", "interval"),
    [(81, 263, (0.2553, 0.3662)), (15, 148, (0.0624, 0.1605)), (0, 20, (0, 0.1611)), (1, 29, (0.0061, 0.1718))],
)
def test_intervals_of_rates_are_those_of_newcombe_1998(count, total, interval):
    ours = [{"recording": at, "call": at < count} for at in range(total + 4)]
    calls = ctgbox.compare(ours, [{"recording": at, "call": at < total} for at in range(total + 4)])["calls"]
    assert calls["sensitivity"] == pytest.approx(count / total, abs=1e-6) and calls["specificity"] == 1
    assert calls["sensitivity_interval"] == pytest.approx(interval, abs=1e-4)


def test_limits_of_agreement():
    """The differences are 1, 2, 3, 4 and 5: their variance is 2.5, and t is 2.776 at four degrees of freedom."""
    found = figures("stv_ms", [6, 8, 10, 12, 14], [5, 6, 7, 8, 9])
    assert (found["n"], found["bias"], found["lower"], found["upper"]) == pytest.approx((5, 3, -0.099, 6.099), abs=1e-3)
    assert found["bias_interval"] == pytest.approx([1.037, 4.963], abs=1e-3)


def test_a_pair_outside_the_limits_is_named():
    assert [each["recording"] for each in figures("basal_bpm", [140] * 9 + [170], [140] * 10)["outside"]] == [9]


def test_what_cannot_be_measured_is_null():
    one = figures("stv_ms", [6], [5])
    assert (one["bias"], one["lower"], verdicts(9, 0, 0, 0)["kappa"]) == (1, None, None)


@given(st.lists(st.integers(0, 12), min_size=4, max_size=4).filter(lambda counts: counts[0] and counts[3]))
def test_kappa_lies_in_its_interval_and_is_the_same_both_ways(counts):
    a, b, c, d = counts
    found, turned = verdicts(a, b, c, d), verdicts(a, c, b, d)
    assert found["kappa"] == pytest.approx(2 * (a * d - b * c) / ((a + b) * (b + d) + (a + c) * (c + d)), abs=1e-6)
    assert -1 <= found["kappa_interval"][0] <= found["kappa"] <= found["kappa_interval"][1] <= 1
    assert found["kappa_interval"] == pytest.approx(turned["kappa_interval"], abs=1e-5)
