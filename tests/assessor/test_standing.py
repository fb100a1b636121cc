"""The standing of histories that are written out by hand."""

from dataclasses import replace
from functools import cache

import pytest

from appliance.assessor.checks import verdict_of_check
from appliance.assessor.history import Extent, History
from appliance.assessor.standing import standing_of
from appliance.dawes_redman.terms import Reason, Verdict
from appliance.findings.finding import Finding
from appliance.trace.gestation import Gestation
from appliance.trace.options import Options
from appliance.watch.gaps import Gap
from tests.patients import result, trace

FLAT, LOST = "no_high_episode", "no_signal"


@cache
def _met():
    return result(trace(minutes=10)).deciding


def check(minute, *reasons, fetus=1, **changes):
    verdict = Verdict.MET if not reasons else Verdict.NOT_MET if minute >= 60 else Verdict.NOT_YET
    return replace(
        _met(),
        **{"verdict": verdict, **changes},
        minute=minute,
        reasons=reasons,
        failed_rules=tuple(each for each in reasons if each in list(Reason)),
        fetus=fetus,
        channel=fetus,
    )


def found(code, start_min, end_min=None, fetus=1):
    return Finding(code, fetus, 60 * start_min, end_min and 60 * end_min)


def standing(*items, holds=(), heard_min=None, ended=False, twins=False, **options):
    history = History(Options(**options))
    history.add(check(*each) if type(each) is tuple else each for each in items)
    minutes = history.checks[-1].minute + 1 if history.checks else 5
    history.extent = Extent(60 * minutes, 60 * (heard_min or minutes), twins, ended)
    history.holds = {hold.key: hold for hold in holds}
    return standing_of(history)


@pytest.mark.parametrize(
    ("items", "now", "running", "ended"),
    [
        ([], "waiting", "not_yet", "incomplete"),
        ([found("slow_rate", 2), found("lost_while_slow", 3)], "waiting", "not_yet", "incomplete"),
        ([found("large_decelerations", 2)], "waiting", "not_yet", "not_met"),
        ([(10,)], "met", "met", "met"),
        ([(10,), (12, FLAT)], "not_yet", "not_yet", "incomplete"),
        ([(10,), found(LOST, 10.2, 10.5)], "not_yet", "met", "met"),
        ([(10,), found(LOST, 9, 10)], "met", "met", "met"),
        ([(10,), found("marker_chatter", 9)], "met", "met", "met"),
        ([(10,), found("recent_fast", 10.2, 10.5)], "not_yet", "not_yet", "not_met"),
        ([(10,), (12,), found("recent_fast", 10.2, 12)], "met", "met", "met"),
        ([(10,), found("recent_fast", 7, 9), found("recent_fast", 10.01, 10.01)], "not_yet", "not_yet", "not_met"),
        ([(10,), found("lost_while_slow", 10.5)], "not_yet", "not_yet", "not_met"),
        ([(10,), found("lost_while_slow", 10.2, 10.5)], "not_yet", "met", "met"),
        ([(10,), Gap(2410, 2600)], "not_yet", "not_yet", "incomplete"),
        ([(10,), (58,), found("recent_fast", 58.5)], "not_yet", "not_yet", "not_met"),
        ([(10,), (60,), found("recent_fast", 60.5)], "not_met", "not_met", "not_met"),
        ([(10,), (60,), found("recent_fast", 61, 62), (70,)], "not_met", "not_met", "not_met"),
        ([(58,), found("recent_fast", 58.5), (59, LOST)], "not_met", "not_met", "not_met"),
        ([(58,), (60, LOST), found("recent_fast", 60.5)], "not_met", "not_met", "not_met"),
        ([(58,), (60, LOST), found("recent_fast", 60.5, 61), (62,)], "not_met", "not_met", "not_met"),
        ([(58,), (60, FLAT), found("not_met", 60)], "not_met", "not_met", "not_met"),
        ([(10,), (60,), (62, FLAT)], "not_yet", "met", "met"),
        ([(58,), (60, FLAT), (62,)], "not_met", "not_met", "not_met"),
        ([(58,), (60, LOST, FLAT), (62,)], "not_met", "not_met", "not_met"),
        ([(58,), (60, LOST)], "not_yet", "not_yet", "incomplete"),
        ([(50,), (60, "after_gap"), (70,)], "met", "met", "met"),
        ([(48,), (60, LOST), (62,)], "not_met", "not_met", "not_met"),
        ([(58,), (60, LOST), (68, LOST)], "not_yet", "not_yet", "incomplete"),
        ([(58,), (60, LOST), (70, LOST)], "not_met", "not_met", "not_met"),
        ([(58,), (60, LOST), (72,)], "not_met", "not_met", "not_met"),
        ([(78,)], "met", "met", "met"),
        ([(78, FLAT), (80,)], "not_met", "not_met", "not_met"),
    ],
)
def test_the_verdict_of_the_moment_and_of_the_result(items, now, running, ended):
    live, over = standing(*items), standing(*items, ended=True)
    assert (live.verdict, live.outcomes[0].verdict, over.outcomes[0].verdict) == (now, running, ended)
    assert (live.green, over.green) == (now == "met", False)


@pytest.mark.parametrize(
    ("reasons", "minute", "weeks", "verdict"),
    [((), 60, 36, "met"), ((FLAT,), 58, 36, "not_yet"), ((FLAT,), 60, 36, "not_met"), ((), 10, 25, "not_applicable")],
)
def test_the_verdict_of_one_check(reasons, minute, weeks, verdict):
    assert verdict_of_check(reasons, minute, Gestation(weeks)) == verdict


def test_the_deciding_check_and_the_first_that_was_met():
    (outcome,) = standing((10, FLAT), (54,), (58,), (60, LOST), (62,), (64,)).outcomes
    assert (outcome.first_met_minute, outcome.deciding.minute, outcome.is_lost) == (54, 58, False)
    assert standing((58,), (60, LOST)).outcomes[0].deciding.minute == 60
    assert standing((58,), (60, FLAT)).outcomes[0].deciding.minute == 60
    (outcome,) = standing((10,), (12,), (14, LOST), heard_min=12).outcomes
    assert (outcome.verdict, outcome.deciding.minute) == ("met", 12)
    assert standing((10,), (12,), heard_min=11.99).outcomes[0].deciding.minute == 10


def test_outside_the_weeks_there_is_no_verdict_whatever_is_found():
    none = check(12, verdict=Verdict.NOT_APPLICABLE)
    now = standing((10,), none, found("slow_rate", 12.5), ended=True)
    assert (now.verdict, now.outcomes[0].verdict) == ("not_applicable", "not_applicable")
    assert standing((10,), none, heard_min=11).verdict == "not_applicable"


def test_as_published_a_finding_puts_green_out_but_leaves_the_verdict():
    now = standing((10,), found("slow_rate", 10.5), as_published=True)
    assert (now.green, now.outcomes[0].verdict, now.outcomes[0].leading[0].code) == (False, "met", "slow_rate")


def test_green_needs_both_twins_and_a_review_of_one_counts_against_both():
    both = [check(10, fetus=1), check(10, fetus=2)]
    assert standing(*both, twins=True).green
    waiting = standing(both[0], check(10, FLAT, fetus=2), twins=True)
    assert (waiting.verdict, [each.verdict for each in waiting.outcomes]) == ("not_yet", ["met", "not_yet"])
    ill = standing(*both, found("recent_fast", 10, fetus=2), twins=True, ended=True)
    assert (ill.outcomes[0].verdict, ill.outcomes[0].first_met_minute) == ("incomplete", None)


@pytest.mark.parametrize(
    ("items", "around", "awaited"),
    [
        ([], {}, ["first_check"]),
        ([(10,)], {}, []),
        ([(8, "basal_rate"), (10, FLAT, "sinusoid")], {}, [FLAT]),
        ([(10, FLAT)], {"twins": True}, [FLAT, "second_fetus"]),
        ([(10,), found(LOST, 10.2)], {}, []),
        ([(10,)], {"holds": [found("link_silent", 10, 10.1, None)]}, ["interrupted"]),
        ([(10,)], {"holds": [found("gestation_changed", 10, 10.1, None)]}, ["gestation_changed"]),
    ],
)
def test_what_is_awaited(items, around, awaited):
    assert [each.code for each in standing(*items, **around).awaited] == awaited


def test_only_a_mistake_in_the_settings_speaks_against_a_check():
    for code, verdict in (("interrupted", "met"), ("settings", "not_yet")):
        now = standing((10,), holds=[found(code, 9, 10.1, None)])
        assert (now.green, now.outcomes[0].verdict, now.present) == (False, verdict, ())
    assert standing((10,), holds=[found("settings", 1, 9, None)]).green


def test_what_is_listed_and_what_leads():
    leading = [found("slow_rate", 2, 3), found("lost_while_slow", 10.9), found("maternal_rate", 9, 10.1)]
    leading.append(found("twin_offset", 10.5))
    others = [found("same_heart", 4, 5), found(LOST, 10.9), found("labour", 3)]
    now = standing((10,), *others, *leading, found("after_gap", 3), heard_min=10.5)
    (outcome,) = now.outcomes
    assert list(outcome.leading) == leading and set(outcome.findings) == {*leading, *others}
    assert [each.code for each in now.present] == ["lost_while_slow", LOST, "twin_offset", "after_gap", "labour"]


@pytest.mark.parametrize(("gaps", "holds"), [([], [found("gap_unsettled", 11, None, None)]), ([Gap(2500, 2700)], [])])
def test_what_may_be_another_womans_check_unsays_no_met_but_a_grave_finding_does(gaps, holds):
    def unmet(*items):
        return standing((10,), *items, *gaps, holds=holds).unmet

    assert standing((10,), (12, FLAT)).unmet == (1,) and unmet((12, FLAT)) == ()
    assert unmet(found("recent_fast", 10.2, 10.5)) == unmet(found("lost_while_slow", 10.5)) == (1,)


def test_the_trace_is_unconfirmed_from_its_first_open_question():
    (outcome,) = standing((10,), (12,), Gap(2500, 2700), Gap(2800, 2900)).outcomes
    assert (outcome.unconfirmed_from_s, outcome.first_met_minute, outcome.leading[0].code) == (675, 10, "same_woman")
    assert standing((10,), Gap(2000, 2300)).outcomes[0].first_met_minute is None
