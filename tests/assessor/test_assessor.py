import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.assessor.assessor import Assessor
from appliance.files.signal.ctg import read_ctg
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.trace.samples import make_samples
from appliance.whose.attribution import Attribution
from benchmarks.illness import ILLNESSES
from tests.patients import MINUTE, result, silence, slide, trace


def alarms(found):
    return [(alarm.code, alarm.start_s) for alarm in found.alarms]


@pytest.mark.parametrize("method", ["wolf", "nyboe"])
def test_minute_0_is_the_first_fetal_sample(method):
    plain, late = result(trace(), method=method), result(np.concatenate((silence(77.25), trace())), method=method)
    assert [(each.minute, each.verdict) for each in plain.evaluations] == [
        (10, "met"),
        (12, "met"),
        (14, "met"),
        (16, "met"),
    ]
    assert late.evaluations == plain.evaluations
    assert late.to_json()["seconds"] == 16 * 60 + 77.25


@pytest.mark.sweep
@settings(max_examples=5)
@given(st.sampled_from(sorted(ILLNESSES)), st.integers(0, 99), st.lists(st.integers(0, 20 * MINUTE), max_size=30))
def test_chunking_changes_neither_evaluations_nor_findings(illness, seed, cuts):
    samples = ILLNESSES[illness](trace(minutes=20), (7 + seed % 6) * MINUTE + seed, np.random.default_rng(seed))
    samples["fhr_bpm"][16 * MINUTE + 3 :, 1] = 85
    whole, pieces = Assessor(Options()), Assessor(Options())
    expected = whole.extend(samples)
    assert [output for part in np.split(samples, sorted(cuts)) for output in pieces.extend(part)] == expected


def test_an_evaluation_uses_only_what_was_recorded_by_then():
    samples = trace("mother", 20)
    assert result(samples[: 14 * MINUTE]).evaluations == result(samples).evaluations[:3]


@pytest.mark.parametrize(
    "samples", [trace("flat", 64), make_samples(np.full(64 * MINUTE, 140))], ids=["flat", "constant"]
)
def test_flat_is_not_met_at_60_with_both_alarms(samples):
    found = result(samples)
    assert (found.verdict, found.deciding.minute, found.first_met_minute) == ("not_met", 60, None)
    assert {each.verdict for each in found.evaluations if each.minute < 60} == {"not_yet"}
    assert alarms(found) == [("low_stv", 3600), ("not_met", 3600)]


def test_belts_off_raise_no_alarm_unless_the_signal_returns():
    off = np.concatenate((trace("flat", 57), silence(240)))
    found = result(off, as_published=True)
    assert (found.verdict, found.deciding.minute, found.alarms) == ("incomplete", 56, [])
    returned = result(np.concatenate((off, trace("flat", 1))), as_published=True)
    assert (returned.verdict, alarms(returned)) == ("not_met", [("low_stv", 3665), ("not_met", 3665)])


def test_after_the_test_only_the_last_hour_is_judged():
    samples = np.concatenate((trace(minutes=60), trace("flat", 62)))
    found = result(samples, as_published=True)
    assert found.verdict == "met"
    assert found.evaluations[-1].stv_ms == result(samples[-60 * MINUTE :], as_published=True).deciding.stv_ms
    assert [alarm.code for alarm in found.alarms] == ["low_stv"]


@pytest.mark.parametrize(
    ("bpm", "raised_s"),
    [([99.75] * 360, [90]), ([99.75] * 359, []), ([100] * 720, []), ([140] * 1200 + [90] * 700, [465])],
)
def test_slow_rate_limits_from_minute_0_at_any_gestation(bpm, raised_s):
    assert [alarm.start_s for alarm in result(make_samples(bpm), Gestation(22)).alarms] == raised_s


@pytest.mark.parametrize(("between", "count"), [([0] * 400, 1), ([140] * 300, 1), ([140] * 900, 2)])
def test_the_same_alarm_is_raised_again_only_after_two_clear_minutes(between, count):
    slow = [80] * 4 * MINUTE
    assert len(result(make_samples(slow + between + slow), as_published=True).alarms) == count


@pytest.mark.parametrize(("weeks", "verdict"), [(25, "not_applicable"), (26, "met"), (43, "not_applicable")])
def test_outside_26_to_42_weeks_it_measures_but_gives_no_verdict(weeks, verdict):
    found = result(trace(minutes=10), Gestation(weeks))
    assert found.verdict == verdict and found.deciding.stv_ms > 5


@pytest.mark.parametrize("samples", [silence(900), trace(minutes=9)], ids=["empty", "short"])
def test_no_evaluation_is_incomplete(samples):
    assert (result(samples).verdict, result(samples).evaluations) == ("incomplete", ())


def test_a_review_after_the_deciding_evaluation_overturns_met():
    samples = trace(minutes=12)
    samples["fhr_bpm"][10 * MINUTE :, 0] = 225
    found = result(samples[: 12 * MINUTE - 4])
    assert (found.deciding.verdict, found.first_met_minute, found.verdict) == ("met", 10, "not_met")


def test_as_published_nobody_asks_whose_heart_it_is_until_it_is_slow(monkeypatch):
    samples, asked_s = slide(trace(minutes=70), 60, 65), []
    assessor, extend = Assessor(Options(as_published=True)), Attribution.extend
    monkeypatch.setattr(Attribution, "extend", lambda *a, **k: (asked_s.append(assessor.count / 4), extend(*a, **k)))
    assessor.extend(samples)
    (resting,) = assessor.history.findings.values()
    assert 65 * 60 < asked_s[0] < resting.start_s

    monkeypatch.setattr("appliance.watch.published.may_alarm", lambda *_: True)
    (never_resting,) = result(samples, as_published=True).findings
    assert (resting.code, resting.start_s, resting.onset_s) == (
        "slow_rate",
        never_resting.start_s,
        never_resting.onset_s,
    )


@pytest.mark.parametrize(
    ("name", "samples_before", "slide_samples", "slid_to_bpm", "slow_bpm", "is_alarm"),
    [
        ("a003", 1054, 12, 80, [81.25, 80.5, 79.5, 79.5, 78.75, 81.25, 81.5, 80.5], True),
        ("f386", 2488, 40, 101, [89, 86, 83, 81, 80, 81, 80, 79], True),
        ("a321", 2448, 0, 66, [66, 67, 66, 65] * 2, False),
    ],
)
def test_as_published_a_rest_changes_no_alarm(
    data, monkeypatch, name, samples_before, slide_samples, slid_to_bpm, slow_bpm, is_alarm
):
    """Eight slow seconds and then a loss: each of them must be surely the fetus's, so the least change shows."""
    before = np.trim_zeros(read_ctg(data / f"nst/{name}.csv").samples["fhr_bpm"][:, 0], "f")[:samples_before]
    fall = np.concatenate((np.linspace(before[-1], slid_to_bpm, slide_samples), np.repeat(slow_bpm, 4)))
    samples = make_samples(np.concatenate((before, fall, np.zeros(3 * MINUTE))))
    resting = result(samples, as_published=True).alarms
    monkeypatch.setattr("appliance.watch.published.may_alarm", lambda *_: True)
    assert resting == result(samples, as_published=True).alarms and bool(resting) is is_alarm


def test_as_published_a_second_rest_can_end_just_after_old_samples_were_dropped():
    samples = slide(trace(minutes=124), 60, 120, seconds=10)
    samples["fhr_bpm"][108 * MINUTE : 108 * MINUTE + 40, 0] = 90
    assert [each.code for each in result(samples, as_published=True).alarms] == ["slow_rate"]
