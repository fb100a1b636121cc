"""The signs of a slow or fast heart and of a level that moves, on each side of each limit."""

import numpy as np

from tests.watch.readings import (
    ABSENT,
    CANNOT_TELL,
    MOTHER,
    MULTIPLE,
    SEEN,
    UNSURE,
    dip,
    evaluation,
    looking_for,
    series,
    slope,
)

WELL = (300, 140)


def test_a_slow_spell():
    look = looking_for("slow_rate")
    assert look(WELL) is ABSENT and look(WELL, (200, 100)) is ABSENT
    assert look(WELL, (162, 99)) == (300, 462) and look(WELL, (161, 99)) is CANNOT_TELL  # 90% of 3 minutes
    assert look(WELL, (300, [80, 80, 80, 140, 140])) == (300, 598)  # 60% of 5
    assert look(WELL, (300, [80, 140])) is CANNOT_TELL
    assert look((90, 80)) == (0, 90) and look((89, 80)) is CANNOT_TELL
    assert look(WELL, (200, 80), (59, 140)) == (300, 500) and look(WELL, (200, 80), (60, 140)) is ABSENT
    assert look(WELL, (200, 95), (60, 0), (5, 140)) == (300, 500)  # a loss is no recovery


def test_a_slow_heart_that_is_heard_only_now_and_then():
    look, patchy = looking_for("slow_rate"), [95, 0, 0, 0]
    assert look(WELL, (180, patchy)) == (300, 477) and look(WELL, (180, [*patchy, 0])) is CANNOT_TELL
    assert look(WELL, (180, patchy, UNSURE)) is CANNOT_TELL and look((176, patchy)) is CANNOT_TELL
    assert look((160, 80, MOTHER), (140, 80)) is CANNOT_TELL and look((140, 80, MOTHER), (160, 80)) == (140, 300)
    assert look((130, 0), (170, 80)) == (130, 300) and look((130, 120, MOTHER), (170, 80)) == (130, 300)
    assert look((60, 80, MOTHER), (140, 0), (100, 80)) == (200, 300)


def test_a_very_slow_heart_that_is_then_lost():
    look = looking_for("slow_rate")
    assert look(WELL, (8, 89), (45, 0)) == (300, 308) and look(WELL, (8, 89), (44, 0)) is CANNOT_TELL
    assert look(WELL, (7, 89), (45, 0)) is CANNOT_TELL and look(WELL, (8, 90), (45, 0)) is CANNOT_TELL
    assert look(WELL, (40, 89, UNSURE), (45, 0)) == (300, 340)
    assert look(WELL, (39, 89, UNSURE), (45, 0)) is CANNOT_TELL
    assert look(WELL, (8, 89), (25, 0), (4, 140), (25, 0)) == (300, 308)  # strays
    assert look(WELL, (8, 89), (25, 0), (15, [140, 0, 0]), (25, 0)) is CANNOT_TELL
    assert look(WELL, (8, 89), (25, 0), (4, 140), (11, 0), (1, 140), (25, 0)) == (300, 308)
    assert look(WELL, (8, 89), (25, 0), (4, 140), (10, 0), (1, 140), (25, 0)) is CANNOT_TELL


def test_a_heart_that_was_last_heard_low():
    look = looking_for("lost_while_slow")
    assert look(WELL, (5, 114), (30, 0)) == (300, 305) and look(WELL, (5, 115), (30, 0)) is CANNOT_TELL
    assert look(WELL, (5, 104), (30, 0), level_bpm=110) == (300, 305)
    assert look(WELL, (5, 120), (30, 0), level_bpm=170) is CANNOT_TELL
    assert look(WELL, (5, 90), (29, 0)) is CANNOT_TELL and look(WELL, (5, 90), (25, 0)) is ABSENT
    assert look(WELL, (18, 90, UNSURE), (30, 0)) == (293, 318)
    assert look(WELL, (17, 90, UNSURE), (30, 0)) is CANNOT_TELL and look((4, 90), (60, 0)) is CANNOT_TELL
    assert look((900, 140), (5, 90), (90, 110, MOTHER)) == (900, 905)


def test_a_slow_heart_that_the_monitor_doubles():
    look, fall = looking_for("slow_doubled"), slope(140, 96, 20)
    assert look(WELL, fall, (20, 70), (45, 140)) == (320, 340) and look(WELL, fall, (20, 70), (44, 140)) is ABSENT
    assert look(WELL, fall, (20, 70), (45, 153)) == (320, 340) and look(WELL, fall, (20, 70), (45, 156)) is ABSENT
    assert look(WELL, fall, (20, 70), (110, 140)) == (320, 340)  # the look may come late
    assert look(WELL, fall, (4, 70), (45, 140)) is ABSENT and look(WELL, fall, (20, 70, MULTIPLE), (45, 140)) is ABSENT
    assert look(WELL, fall, (20, 70), (9, 0), (45, 140)) == (320, 340)
    assert look(WELL, fall, (20, 70), (10, 0), (45, 140)) is ABSENT
    assert look(WELL, fall, (20, 70), slope(96, 140, 10), (45, 140)) is ABSENT  # it climbed back
    assert look(WELL, (20, 70), (45, 140)) is ABSENT  # it was halved
    assert look((100, 70), (45, 140)) == (0, 100) and look((100, 70, UNSURE), (45, 140)) is ABSENT
    assert look(WELL, fall, (20, 70, UNSURE), (45, 140)) == (320, 340)
    assert look(WELL, (3, 200), (10, 140), fall, (5, 0), (20, 70), (45, 140)) == (338, 358)  # an earlier jump


def test_a_fall_that_is_under_way():
    look = looking_for("under_baseline")
    assert look(WELL, (26, 119)) == (300, 326) and look(WELL, (25, 119)) is ABSENT and look(WELL, (26, 120)) is ABSENT
    assert look(WELL, (26, 110), level_bpm=130) is ABSENT and look((300, 130), (26, 109), level_bpm=130) == (300, 326)
    assert look((300, 170), (26, 129), level_bpm=170) == (300, 326)
    assert look((300, 170), (26, 130), level_bpm=170) is ABSENT
    assert look(WELL, (5, 118), (21, 0)) == (300, 305) and look(WELL, (4, 118), (22, 0)) is ABSENT
    assert look(WELL, (5, 0), (5, 118), (20, 0)) is ABSENT and look(WELL, (5, 118), (80, 0)) == (300, 305)
    assert look(WELL, (26, 100), (14, 140)) == (300, 326) and look(WELL, (26, 100), (15, 140)) is ABSENT
    assert look(WELL, (10, 100)) == (305, 310, "at the end")
    assert look((149, 140), (30, 100)) is ABSENT and look((150, 140), (30, 100)) == (150, 180)
    assert look(WELL, (120, 0)) is CANNOT_TELL


def test_a_very_fast_heart():
    now, look = looking_for("fast_now"), looking_for("very_fast_rate")
    assert now(WELL, (20, 201)) == (300, 320) and now(WELL, (19, 201)) is ABSENT and now(WELL, (30, 200)) is ABSENT
    assert look(WELL, (144, 201)) == (300, 444) and look(WELL, (143, 201)) is CANNOT_TELL
    assert look(WELL, (120, 0), (60, 220)) == (420, 480) and look(WELL, (121, 0), (59, 220)) is CANNOT_TELL
    assert look((179, 220)) is CANNOT_TELL and look(WELL, (180, 200)) is ABSENT
    assert look((300, 220), (59, 140)) is CANNOT_TELL and look((300, 220), (60, 140)) is ABSENT


def test_very_fast_runs():
    look, run = looking_for("fast_runs"), (30, 220)
    assert look(WELL, run, WELL, run) == (300, 660) and look(WELL, run, WELL, (29, 220)) is ABSENT
    assert look(WELL, (90, 220)) == (300, 390) and look(WELL, (89, 220)) is ABSENT
    assert (
        look(WELL, (70, 220), (25, 0), (20, 220)) == (300, 415) and look(WELL, (70, 220), (26, 0), (20, 220)) is ABSENT
    )


def test_a_fast_heart():
    look, flat, lively = looking_for("recent_fast"), np.full(10, 5.0), np.full(10, 5.1)
    assert look((60, 150), (540, 161)) == (0, 600) and look((61, 150), (539, 161)) is ABSENT
    assert look((599, 170)) is CANNOT_TELL and look((481, 0), (119, 170)) is CANNOT_TELL
    assert look((480, 0), (120, 170)) == (480, 600)
    assert look((300, 170), (300, 150), present="recent_fast") == (0, 600)
    assert look((299, 170), (301, 150), present="recent_fast") is ABSENT
    wandering = ((200, 157), (400, 164))
    assert look(*wandering, minute_stv_ms=flat) == (0, 600) and look(*wandering, minute_stv_ms=lively) is ABSENT
    assert look(*wandering, minute_stv_ms=series((5, 4), (5, 9))) is ABSENT
    assert look(*wandering, minute_stv_ms=series((4, 4), (3, 9), (3, np.nan))) == (0, 600)
    assert look((200, 157), (400, 163), minute_stv_ms=flat) is ABSENT


def test_a_rate_that_does_not_move():
    look = looking_for("fixed_rate")
    assert look((120, 120), (120, 121.5)) == (0, 240) and look((120, 120), (120, 122)) is ABSENT
    assert look((120, 120), (120, 124.5), present="fixed_rate") == (0, 240)
    assert look(WELL, (12, 110), (216, 120), (12, 130)) == (300, 540) and look((16, 110), (224, 120)) is ABSENT
    assert look((240, 100)) is ABSENT and look((236, 120)) is CANNOT_TELL
    assert look((120, 0), (120, 120)) == (120, 240) and look((124, 0), (116, 120)) is CANNOT_TELL


def test_a_low_resting_level():
    look = looking_for("low_baseline")
    assert look((360, 108), level_bpm=117) == (0, 360) and look((360, 108), level_bpm=118) is ABSENT
    assert look((360, 109), level_bpm=109) is ABSENT and look((356, 105), level_bpm=105) is CANNOT_TELL
    assert look((360, 116), level_bpm=116, present="low_baseline") == (0, 360)
    assert look((264, 125), (96, 105), level_bpm=110) == (264, 360)
    assert look((272, 125), (88, 105), level_bpm=110) is ABSENT
    assert look((272, 125), (88, 105), level_bpm=[*[150] * 45, *[110] * 45]) is ABSENT
    assert look((216, 0), (144, 105), level_bpm=105) == (216, 360)
    assert look((220, 0), (140, 105), level_bpm=105) is CANNOT_TELL
    assert look((180, 105, MOTHER), (180, 105), level_bpm=105) == (180, 360)
    assert look((184, 105, MOTHER), (176, 105), level_bpm=105) is CANNOT_TELL
    assert look((200, 125), (160, 100), level_bpm=110, decelerations=(dip(200, 360),)) is ABSENT


def moved(code, *levels_bpm, last=None):
    """Ten minutes at each level."""
    parts = [*((600, bpm) for bpm in levels_bpm[:-1]), last or (600, levels_bpm[-1])]
    return looking_for(code)(*parts, level_bpm=np.repeat(levels_bpm, 150))


def test_a_level_that_has_moved():
    assert moved("rising_baseline", 130, 150) == (600, 1200) and moved("rising_baseline", 130, 149) is CANNOT_TELL
    assert moved("rising_baseline", 130, 150, last=(600, 147)) == (600, 1200)
    assert moved("rising_baseline", 130, 150, last=(600, 146)) is CANNOT_TELL  # it keeps touching its old level
    assert moved("rising_baseline", 150, 138) is ABSENT and moved("rising_baseline", 150, 139) is CANNOT_TELL
    assert moved("falling_baseline", 139, 119) == (600, 1200) and moved("falling_baseline", 138, 119) is CANNOT_TELL
    assert moved("falling_baseline", 150, 120) is CANNOT_TELL and moved("falling_baseline", 119) is CANNOT_TELL
    assert moved("falling_baseline", 115, 127) is ABSENT and moved("falling_baseline", 115, 126) is CANNOT_TELL
    assert moved("falling_baseline", 0, 139, 119) == (1200, 1800) and moved("rising_baseline", 0, 150) is CANNOT_TELL
    assert moved("falling_baseline", 139, 119, last=(600, [119] * 260 + [0] * 340)) is CANNOT_TELL


def test_a_baseline_that_is_not_at_the_resting_level():
    def look(baseline_bpm, accelerations_s=(), parts=((600, 140),)):
        drawing = {"baseline_bpm": tuple(np.resize(baseline_bpm, 21)), "accelerations_s": accelerations_s}
        return looking_for("baseline_in_doubt")(*parts, test=evaluation(drawing))

    assert [look(bpm) for bpm in (129, 130, 155, 156)] == [SEEN, ABSENT, ABSENT, SEEN]
    assert look([120] * 9 + [140] * 12) is ABSENT and look([120] * 12 + [140] * 9) is SEEN
    spans_s = ((100, 164), (300, 364))
    assert look(140, spans_s, ((100, 140), (16, 147), (484, 140))) is ABSENT  # half of them are true rises
    assert look(140, spans_s, ((100, 140), (12, 147), (488, 140))) is SEEN
    assert looking_for("baseline_in_doubt")(WELL) is ABSENT
