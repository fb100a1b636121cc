"""One event is one call, nothing covers a lit red, and "Same woman?" comes only when the belts may have moved."""

import numpy as np
import pytest

from appliance.assessor.calls import due_calls, waiting_calls
from appliance.assessor.history import History
from appliance.bedside import records
from appliance.bedside.calls import Call, bounded, gravest
from appliance.bedside.controls import Press
from appliance.bedside.view import Notice
from appliance.files.signal.ctg import read_ctg
from appliance.findings.episodes import joined, makes_a_call
from appliance.findings.finding import Finding
from appliance.trace.options import Options
from tests.patients import MINUTE, Ward, lost, result, silence, slide, trace


@pytest.mark.parametrize(
    ("earlier", "code", "start_s", "calls"),
    [
        (("slow_rate", 1, 0, 100), "slow_rate", 219, False),
        (("slow_rate", 1, 0, 100), "slow_rate", 220, True),
        (("slow_rate", 2, 0, None), "slow_rate", 50, True),
        (("slow_rate", None, 0, None), "low_baseline", 50, False),
        (("slow_rate", 1, 0, None), "fetus_not_found", 50, True),
        (("slow_rate", 1, 0, 100), "low_baseline", 699, False),
        (("slow_rate", 1, 0, 100), "low_baseline", 700, True),
        (("slow_rate", 1, 50, None), "large_decelerations", 50, False),
        (("slow_rate", 1, 51, None), "large_decelerations", 50, True),
        (("slow_rate", 1, 0, None), "recent_flat", 50, True),
        (("slow_rate", 1, 0, None), "fetus_not_heard", 300, False),
        (("slow_rate", 1, 0, 100), "lost_while_slow", 99.5, False),
        (("slow_rate", 1, 0, 100), "lost_while_slow", 100, True),
        (("large_decelerations", 1, 0, None), "slow_rate", 50, True),
        (("large_decelerations", 1, 0, None), "low_baseline", 599, False),
        (("large_decelerations", 1, 0, None), "low_baseline", 600, True),
        (("low_baseline", 1, 0, None), "lost_while_slow", 50, True),
        (("low_baseline", 1, 0, 100), "low_baseline", 219, False),
        (("low_baseline", 1, 0, 100), "low_baseline", 220, True),
        (("lost_while_slow", 1, 0, None), "fetus_not_heard", 270, False),
        (("lost_while_slow", 1, 0, None), "large_decelerations", 50, True),
        (("no_signal", 1, 0, None), "no_signal", 50, False),
    ],
)
def test_a_finding_calls_unless_an_earlier_call_speaks_for_it(earlier, code, start_s, calls):
    finding = Finding(code, 1, start_s)
    assert makes_a_call(finding, [Finding(*earlier), finding]) is calls


def test_a_result_joins_what_returned_before_it_had_cleared():
    first, again = Finding("slow_rate", 1, 0, 100, in_doubt=True), Finding("slow_rate", 1, 219, 300)
    apart = [Finding("slow_rate", 2, 230), Finding("slow_rate", 2, 250), Finding("slow_rate", 1, 420)]
    acts = [Finding("no_signal", 1, 500, 510), Finding("no_signal", 1, 520)]
    assert joined([*acts, *apart, again, first]) == [Finding("slow_rate", 1, 0, 300), *apart, *acts]
    assert joined([first, Finding("slow_rate", 1, 100, in_doubt=True)]) == [Finding("slow_rate", 1, 0, in_doubt=True)]


def test_a_long_slow_heart_and_what_follows_it_call_only_as_they_grow_graver():
    ward = Ward().attend(slide(slide(trace(minutes=30), 102, 10), 65, 10, until_min=16))
    levels = [Finding(code).level for code in ward.calls]
    assert levels in (["alarm"], ["review", "alarm"]) and "low_baseline" in {each.code for each in ward.view.findings}


def test_a_second_episode_of_an_alarm_calls_again():
    ward = Ward().attend(slide(slide(trace(minutes=16), 65, 1, until_min=6), 65, 11))
    assert ward.calls.count("slow_rate") == 2


def test_nothing_covers_a_lit_red():
    samples = slide(trace("twins", 14), 60, 1)
    ward = Ward(gestation=None).attend(samples[: 6 * MINUTE])
    ward.observe(notice=Notice("Export?", asks=True))
    for press in (Press.OK, Press.UP, Press.DOWN, Press.OK):
        assert ward.press(press) is None and ward.screen.message.startswith("Twin 1: Slow heart")
    ward.play(slide(samples, 225, 7, seconds=1, until_min=8.7, channel=1)[6 * MINUTE : 9 * MINUTE], step=20)
    assert (ward.lamps.yellow, ward.screen.headline) == ("flashing", "GET HELP")
    assert "Slow heart" in ward.screen.message and "Runs over 200" in " ".join(ward.screen.lines)
    assert "Also Twin 2" in ward.acknowledge().screen.lines[0]
    ward.play(silence(70)).acknowledge().attend(samples[13 * MINUTE :])
    assert (ward.screen.headline, ward.screen.lines[1]) == ("GET HELP", "New woman? Press Down")


@pytest.mark.parametrize("number", ["0337", "0321"])
def test_one_real_event_makes_at_most_one_call(data, number):
    samples, ward = read_ctg(data / f"fhrma/DopMHRTrain{number}.fhrm").samples, Ward()
    for first in range(0, len(samples), 40):
        ward.play(samples[first : first + 40], step=20)
        assert ward.lamps.red == "off" or ward.screen.headline == "GET HELP"
        ward.acknowledge()
    assert len(ward.calls) <= 1


def test_a_waiting_alarm_is_never_dropped():
    alarms = [Call(number, Finding("slow_rate", 1)) for number in range(70)]
    reviews = [Call(number, Finding("recent_flat", 1)) for number in range(70, 170)]
    assert bounded([*alarms, *reviews]) == alarms + reviews[-64:] and gravest([*reviews, *alarms]) == alarms[0]


def test_one_ok_answers_an_episode_and_nothing_else():
    episode = [Call(1, Finding(code, 1, 5)) for code in ("low_baseline", "slow_rate")]
    twin, others = Call(1, Finding("slow_rate", 2, 5)), [Call(1, Finding("sinusoid", 1)), Call(2, episode[1].finding)]
    calls = [*episode, twin, Call(1, Finding("low_baseline", 2, 9)), *others]
    assert [each for each in calls if each.is_answered_with(gravest(calls))] == [*episode, twin]


def history_of(*findings, called=(), acknowledged=()):
    history = History(Options(), called={each.key for each in called}, acknowledged={each.key for each in acknowledged})
    history.add(findings)
    return history


def test_what_waits():
    ended, again, answered = Finding("slow_rate", 1, 5, 9), Finding("slow_rate", 1, 500), Finding("sinusoid", 1, 7)
    lost_fetus, mended = Finding("fetus_not_heard", 1, 3), Finding("lost_while_slow", 1, 1, 2)
    called = (ended, again, answered, lost_fetus, mended)
    history = history_of(*called, Finding("recent_flat", 1), called=called, acknowledged=[answered])
    assert waiting_calls(history) == [lost_fetus, ended]


@pytest.mark.parametrize(
    ("end_s", "is_answered", "calls"), [(None, False, False), (400, True, False), (400, False, True)]
)
def test_a_call_that_lapsed_unanswered_speaks_for_nothing(end_s, is_answered, calls):
    first, later = Finding("lost_while_slow", 1, 30, end_s), Finding("fetus_not_heard", 1, 300)
    history = history_of(
        first, later, Finding("fetus_not_heard", 2, 1, 2), called=[first], acknowledged=[first] * is_answered
    )
    assert due_calls(history) == [later] * calls


@pytest.mark.parametrize("instead", ["mother", "nothing"])
def test_five_minutes_without_the_fetus_fetch_someone_but_head_no_report(tmp_path, instead):
    samples, away = trace(minutes=30), slice(11 * MINUTE, 17 * MINUTE)
    samples["fhr_bpm"][away, 0] = samples["mhr_bpm"][away] * (instead == "mother")
    ward = Ward().play(samples[: away.stop], step=20)
    assert (ward.calls, ward.lamps.yellow, ward.screen.headline) == (["fetus_not_heard"], "flashing", "CHECK")
    ward = ward.crashed(tmp_path)
    assert ward.lamps.yellow == "flashing"
    assert ward.play(samples[away.stop :], step=20).lamps == ("on", "on", "off", "off")
    assert (result(samples).verdict, result(samples).leading) == ("met", ())


def test_a_lost_fetus_goes_on_calling_after_its_recording_has_ended():
    ward = Ward().play(trace(minutes=1)).play(silence(610), step=20)
    assert (ward.view.recording, ward.lamps.yellow) == (None, "flashing")
    assert ward.play(trace(minutes=1)).view.call.number == 1


def questions(samples):
    return Ward(as_published=True).play(samples, step=20).view.recording.questions


@pytest.mark.parametrize(
    ("pulse", "toco", "gap_s", "asks"),
    [
        ("goes on", "still", 400, False),
        ("away", "goes on", 170, False),
        ("away", "goes on", 185, False),
        ("away", "still", 29, False),
        ("away", "still", 32, True),
        ("away", "still", 65, True),
        ("away", "handled", 125, True),
        ("away", "none", 65, True),
        ("none", "still", 65, True),
        ("none", "none", 115, False),
        ("none", "none", 125, True),
    ],
)
def test_the_question_goes_by_her_pulse_and_the_toco(pulse, toco, gap_s, asks):
    samples, gap = lost(trace(minutes=10), 2, 2 + gap_s / 60), slice(2 * MINUTE, 2 * MINUTE + 4 * gap_s)
    samples["mhr_bpm"][{"goes on": slice(0), "away": gap, "none": slice(None)}[pulse]] = 0
    samples["toco"][{"still": gap, "none": slice(None)}.get(toco, slice(0))] = 7 * (toco == "still")
    samples["toco"][gap] += 50 * (np.arange(4 * gap_s) % 60 < 20) * (toco == "handled")
    assert bool(questions(samples)) is asks


def test_an_absence_with_a_brief_return_is_one_question():
    heard = trace(minutes=1)
    (gap,) = questions(np.concatenate((heard, silence(70), heard[:60], silence(70), heard)))
    assert (gap.start, gap.end) == (MINUTE, MINUTE + 4 * 155)


@pytest.mark.parametrize("number", ["0319", "0313"])
def test_real_dropouts_beside_her_pulse_ask_nothing(data, number):
    ward = Ward().play(read_ctg(data / f"fhrma/DopMHRTrain{number}.fhrm").samples, step=20)
    assert not any(isinstance(each, records.Asked) for each in ward.records)
