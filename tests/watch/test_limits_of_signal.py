"""The signs of her pulse, of twins and of the equipment, on each side of each limit."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from appliance.dawes_redman.terms import Verdict
from appliance.trace.options import Options
from appliance.trace.samples import Flag, Source
from appliance.watch.contractions import Contraction
from appliance.whose.counts import Count
from tests.watch.readings import (
    ABSENT,
    CANNOT_TELL,
    IN_DOUBT,
    MOTHER,
    MULTIPLE,
    SEEN,
    UNSURE,
    evaluation,
    looking_for,
    reading,
    series,
)

WELL, HER_PULSE = (400, 140), {"mhr_bpm": 85}


def hers(seconds, bpm=85):
    return seconds, bpm, MOTHER


def test_her_pulse_on_the_fetal_channel():
    look = looking_for("maternal_rate")
    assert look(WELL, hers(75)) is SEEN and look(WELL, hers(74)) is CANNOT_TELL
    assert look(WELL, hers(21), columns=HER_PULSE) is SEEN and look(WELL, hers(20), columns=HER_PULSE) is CANNOT_TELL
    assert look(WELL, hers(80), (15, 0)) is SEEN and look(WELL, hers(80), (16, 0)) is ABSENT
    assert look(WELL, hers(15, 110), hers(15), columns=HER_PULSE) is SEEN
    assert look(WELL, hers(16, 110), hers(14), columns=HER_PULSE) is CANNOT_TELL


def test_false_signal_at_a_check():
    look, much = looking_for("false_at_check"), looking_for("much_mother")
    assert look(WELL, hers(6)) is SEEN and look(WELL, hers(5)) is ABSENT and look(hers(100), (10, 140)) is ABSENT
    assert much(hers(121), (279, 140), test=evaluation()) is SEEN and much(hers(400)) is ABSENT
    assert much(hers(120), (280, 140), test=evaluation()) is ABSENT


def test_a_fetus_that_is_not_heard():
    look = looking_for("fetus_not_heard")
    assert look(WELL, (291, 0)) is SEEN and look(WELL, (290, 0)) is CANNOT_TELL and look((296, 0)) is CANNOT_TELL
    assert look(WELL, (200, 0), (9, 140), (100, 0)) is SEEN and look(WELL, (200, 0), (10, 140), (100, 0)) is CANNOT_TELL
    assert look(WELL, (200, 0), (10, 95), (100, 0)) is CANNOT_TELL
    assert [look(WELL, (200, 0), (5, 140), (s, 0), (5, 140), (100, 0)) for s in (20, 21)] == [CANNOT_TELL, SEEN]
    assert look(WELL, (200, 0), (10, 95, UNSURE), (100, 0)) is SEEN
    assert look(WELL, (200, 0), (10, 100, UNSURE), (100, 0)) is CANNOT_TELL
    assert look(WELL, (300, 0), (10, 95, UNSURE)) is CANNOT_TELL
    assert look(WELL, hers(162)) is IN_DOUBT and look(WELL, hers(161)) is CANNOT_TELL
    assert look(WELL, hers(300, 100)) is SEEN and look(WELL, (200, 85)) is CANNOT_TELL
    assert look(WELL, hers(200), hers(21, 120)) is CANNOT_TELL
    assert look(WELL, (300, 0), present="fetus_not_heard") is CANNOT_TELL
    assert look(WELL, hers(300), present="slow_rate") is ABSENT
    assert look((400, 0), (30, 100)) is ABSENT and look((400, 0), (29, 100)) is CANNOT_TELL


def test_a_fetus_that_is_not_found():
    look = looking_for("fetus_not_found")
    assert look(hers(90), (510, 0)) is IN_DOUBT and look(hers(89), (511, 0)) is ABSENT
    assert look(hers(600, 100)) is ABSENT and look(WELL, hers(590)) is ABSENT
    assert look(hers(600), columns={"mhr_bpm": [(451, 60), (149, 85)]}) is IN_DOUBT
    assert look(hers(600), columns={"mhr_bpm": [(450, 60), (150, 85)]}) is ABSENT
    assert look(hers(400), hers(200, 120), columns={"mhr_bpm": 120}) is IN_DOUBT
    assert look(hers(240, 120), (960, 0)) is SEEN and look(hers(239, 120), (961, 0)) is ABSENT
    assert look((1200, 140), hers(240, 120), (960, 0)) is SEEN and look(WELL, hers(1190, 120)) is ABSENT


def test_another_heart():
    look = looking_for("other_heart")
    assert look(WELL, (144, 120, UNSURE)) is SEEN and look(WELL, (143, 120, UNSURE)) is ABSENT
    assert look(WELL, (90, 0), (90, 120, UNSURE)) is SEEN and look(WELL, (91, 0), (89, 120, UNSURE)) is ABSENT
    assert look((176, 120, UNSURE)) is ABSENT and look(WELL, (180, 99, UNSURE)) is ABSENT
    assert look(WELL, (180, 120, UNSURE), columns=HER_PULSE) is ABSENT
    assert look(WELL, (180, 120, UNSURE), columns={"mhr_bpm": [(550, 85), (30, 0)]}) is SEEN


def test_what_a_count_settles():
    close, between, far = (Count(390, bpm, 125, 125) for bpm in (120, 110, 80))
    at, ask, none = map(looking_for, ("at_her_pulse", "pulse_not_confirmed", "no_maternal_pulse"))
    assert [at(WELL, counts=[each]) for each in (close, between, far)] == [SEEN, CANNOT_TELL, ABSENT]
    assert ask((360, 129), level_bpm=129) is SEEN and ask((356, 129), level_bpm=129) is ABSENT
    assert ask(WELL, level_bpm=130) is CANNOT_TELL and ask((400, 0), level_bpm=0) is CANNOT_TELL
    assert ask((1000, 140), level_bpm=series((160, 140), (50, 120), (40, 140))) is SEEN
    assert ask(WELL, level_bpm=125, columns=HER_PULSE) is ABSENT
    assert ask(WELL, level_bpm=125, options=Options(ask_maternal_pulse=False)) is ABSENT
    assert ask(WELL, level_bpm=91, counts=[far]) is ABSENT and ask(WELL, level_bpm=90, counts=[far]) is SEEN
    assert ask(WELL, level_bpm=125, counts=[between]) is SEEN
    without = evaluation(maternal_channel=False)
    assert none(WELL, test=without) is SEEN and none(WELL, test=without, counts=[far]) is ABSENT
    assert none(WELL, test=without, counts=[far], options=Options(require_maternal_pulse=True)) is SEEN
    assert none(WELL, test=evaluation(maternal_channel=True)) is ABSENT and none(WELL) is CANNOT_TELL


def test_a_lost_signal():
    look, loss, gap = map(looking_for, ("no_signal", "signal_loss", "after_gap"))
    assert look(WELL, (30, 0)) is SEEN and look(WELL, (29, 0)) is ABSENT and look((28, 0)) is ABSENT
    assert look(WELL, (30, 70, MULTIPLE)) is SEEN and look(WELL, hers(30), present="maternal_rate") is ABSENT
    assert look(replace(reading(WELL), is_away=True)) is SEEN
    assert [loss(WELL, test=evaluation(signal_loss_percent=each)) for each in (50, 51)] == [ABSENT, SEEN]
    fast = ((300, 140), (100, 220))
    assert [loss(*fast, test=evaluation(signal_loss_percent=each)) for each in (75, 76)] == [ABSENT, SEEN]
    assert gap(WELL, (114, 0), (100, 140)) is SEEN and gap(WELL, (113, 0), (100, 140)) is ABSENT
    assert gap(WELL, (120, 0), (170, 140)) is SEEN and gap(WELL, (120, 0), (171, 140)) is ABSENT
    assert gap((100, 0)) is ABSENT and loss(WELL) is CANNOT_TELL


def flagged(flag, *parts):
    return {"flags": [(seconds, flag * is_set) for seconds, is_set in parts]}


def test_a_monitor_that_is_badly_set_up():
    offset, chatter = looking_for("twin_offset"), looking_for("marker_chatter")
    spoiled, soon_mended = (flagged(Flag.TWIN_OFFSET, (each, True), (400 - each, False)) for each in (121, 120))
    assert offset(WELL, columns=spoiled, present="twin_offset") is SEEN and offset(WELL, columns=spoiled) is ABSENT
    assert offset(WELL, columns=soon_mended, present="twin_offset") is ABSENT
    presses = {"flags": [(100, [Flag.MOVEMENT] + [0] * 9), (300, 0)]}
    assert chatter(WELL, columns=presses) is ABSENT
    assert chatter((300, 140), columns={"flags": [presses["flags"][0], (200, 0)]}) is SEEN


def test_a_board_that_disagrees_with_the_monitor():
    def look(*monitors, source=Source.ECG_BOARD):
        columns = {"source": source, "replaced_bpm": [(374, 140), *monitors]}
        return looking_for("sources_disagree")(WELL, columns=columns)

    assert look((26, 151)) is SEEN and look((26, 150)) is ABSENT and look((26, 160), source=Source.ULTRASOUND) is ABSENT
    assert look((2, 140), (24, 120)) is SEEN and look((3, 140), (23, 120)) is ABSENT
    assert (
        look((13, 0), (13, 120)) is SEEN and look((14, 0), (12, 120)) is ABSENT and look((13, 0), (13, 140)) is ABSENT
    )


def test_signs_of_labour():
    labour, sensor = looking_for("labour"), looking_for("labour_sensor")
    for starts_s, seen in (((100, 300, 699), SEEN), ((100, 300, 700), ABSENT), ((100, 300), ABSENT)):
        assert labour(WELL, contractions=[Contraction(each, each + 60, each + 30) for each in starts_s]) is seen
    scalp = {"source": Source.MONITOR_SCALP}
    assert sensor(WELL, columns=scalp) is SEEN and sensor((400, 0), columns=scalp) is ABSENT
    assert sensor(WELL, columns={"source": Source.ECG_BOARD, "flags": Flag.ABDOMINAL}) is ABSENT
    assert sensor(WELL, columns={"flags": Flag.INTRAUTERINE}) is SEEN
    assert looking_for("weeks_outside")(WELL, test=evaluation(verdict=Verdict.NOT_APPLICABLE)) is SEEN


def test_twins():
    def look(code, shared=((400, 0),), two_hearts_s=400, **rest):
        pair = SimpleNamespace(is_shared=series(*shared) > 0, two_hearts_s=two_hearts_s, swaps_s=())
        return looking_for(code)(WELL, **{"pair": pair, "test": evaluation(), **rest})

    assert look("same_heart", ((380, 1), (20, 0))) is SEEN and look("same_heart", ((379, 1), (21, 0))) is ABSENT
    assert (
        look("much_one_heart", ((121, 1), (279, 0))) is SEEN and look("much_one_heart", ((120, 1), (280, 0))) is ABSENT
    )
    assert look("much_one_heart", ((400, 1),), test=None) is ABSENT and look("twins_swapped") is ABSENT
    assert [look("two_hearts_unproven", two_hearts_s=each) for each in (99, 100)] == [SEEN, ABSENT]
    assert look("two_hearts_unproven", two_hearts_s=0, test=None) is ABSENT

    def plugged_in(*parts):
        return {"pair": None, "columns": flagged(Flag.SECOND_TRANSDUCER, *parts)}

    missing = "second_heart_missing"
    assert (
        look(missing, **plugged_in((340, 0), (60, 1))) is SEEN
        and look(missing, **plugged_in((341, 0), (59, 1))) is ABSENT
    )
    assert look(missing, **plugged_in((280, 0), (120, np.repeat([0, 1], 10)))) is SEEN
    assert look(missing, **plugged_in((370, 1), (30, 0))) is ABSENT
    assert look(missing, **plugged_in((200, 1), (190, 0), (10, 1))) is ABSENT
    for code in (missing, "second_heart_sought"):
        assert look(code, columns=plugged_in((400, 1))["columns"]) is ABSENT and look(code, pair=None) is ABSENT
