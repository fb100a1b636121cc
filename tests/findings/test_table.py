"""Walks the table: every row fits the screen on the real driver's pixels, and lights its lamp."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from appliance.bedside.calls import Call
from appliance.bedside.view import lamps_for
from appliance.config import PanelSettings
from appliance.dawes_redman import criteria
from appliance.dawes_redman.terms import Caution, Reason
from appliance.findings.finding import Finding
from appliance.findings.table import TABLE, Lasts, Level
from appliance.panel.canvas import wrap
from appliance.panel.oled import Oled
from appliance.panel.pages import result_screen
from appliance.panel.picture import compose
from appliance.panel.screens import screen_for
from appliance.trace.options import Options
from appliance.watch.signs import SIGNS
from appliance.watch.tracker import Sight, Tracker
from tests.panel.stand_ins import Bus
from tests.patients import Ward, trace

LAMPS = {Level.ALARM: "red", Level.REVIEW: "yellow", Level.ACT: "yellow", Level.NOTE: "yellow"}
HEADLINES = {Level.ALARM: "GET HELP", Level.REVIEW: "REVIEW", Level.ACT: "CHECK"}


@pytest.fixture(scope="module", params=["healthy", "twins"])
def waiting(request):
    return Ward().play(trace(request.param, 5), step=20)


@pytest.fixture(scope="module")
def shown():
    """Draws a screen through the real driver, and says whether every pixel and word arrived."""
    bus = Bus("ssd1309")
    oled = Oled(PanelSettings(controller="ssd1309"), bus)

    def show(screen, *texts):
        canvas = compose(screen, now_s=1)
        oled.show(canvas.pixels)
        same_later = (compose(screen, now_s=4).pixels == compose(screen, now_s=0).pixels).all()  # or it takes turns
        said = " ".join((screen.preface, screen.message, *screen.lines))
        return (
            canvas.is_whole
            and (bus.picture() == canvas.pixels).all()
            and same_later
            and all(each in said for each in texts)
        )

    return show


def wordings(code, fetus):
    finding = Finding(code, fetus, 754.0, detail="Monitor")
    return [finding, replace(finding, in_doubt=True)] if TABLE[code].in_doubt else [finding]


def test_every_limit_is_in_its_rows_sentence_and_is_read_by_the_watch():
    written = tomllib.loads(Path("appliance/findings/table.toml").read_text())
    source = "".join(path.read_text() for path in Path("appliance/watch").rglob("*.py"))
    limits = [(code, name) for code, row in TABLE.items() for name in row.sources]
    assert len(limits) > 100
    assert [each for each in limits if not re.search(rf"{{{each[1]}[:}}]", written[each[0]]["when"])] == []
    assert [each for each in limits if not re.search(rf"\.{each[1]}\b", source)] == []


def test_the_limits_that_the_watch_shares_with_the_test_are_the_published_ones():
    assert TABLE["dip_since_check"].limits.over_beats == criteria.SMALL_LOST_BEATS
    assert {TABLE[code].limits.stv_ms for code in ("low_stv", "recent_flat", "stv_not_yet")} == {criteria.MIN_STV_MS}


def test_every_reason_and_caution_has_a_row():
    assert {*Reason, *Caution} <= {row.reason for row in TABLE.values()}


@pytest.mark.parametrize("code", TABLE)
def test_a_row_lights_the_lamp_of_its_level_and_lasts_as_it_says(code):
    row, tracker = TABLE[code], Tracker(1)
    finding = tracker.note(code, Sight.SEEN, 5.0, fetus_is_heard=True)
    lit = lamps_for(None, [finding], [], Options(), asks=False)._asdict()
    expected = None if row.lamp == "none" else LAMPS.get(row.level)
    assert [lamp for lamp, state in lit.items() if state == "on"] == ([expected] if expected else [])
    if row.calls:
        assert getattr(lamps_for(None, [], [Call(1, finding)], Options(), asks=False), expected) == "flashing"
        assert row.withholds_green(Options()) and row.lasts is not Lasts.WHILE_SEEN
    tracker.note(code, Sight.ABSENT, 10.0, fetus_is_heard=False)
    assert (code in tracker.present) is (row.lasts is not Lasts.WHILE_SEEN)


def test_every_row_fits_the_screen(waiting, shown):
    view, cut_off = waiting.view, []
    of_a_fetus = {
        *(sign.row.code for sign in SIGNS),
        *(code for code in TABLE if TABLE[code].level in (Level.WAIT, Level.REVIEW)),
    }
    for code, row in TABLE.items():
        if row.green == "waits":  # the screen asks a question instead
            continue
        for finding in wordings(code, len(view.recording.rates_bpm) if code in of_a_fetus else None):
            screens = [screen_for(replace(view, findings=(finding,)))]
            if row.calls:
                screens.append(screen_for(replace(view, findings=(finding,), call=Call(1, finding))))
            for screen in screens:
                assert screen.headline == HEADLINES.get(row.level, "KEEP GOING")
                cut_off += [] if shown(screen, finding.words) else [screen.message]
    assert cut_off == []


def test_every_grave_row_fits_before_met_and_in_a_result(shown):
    ward = Ward().play(trace("twins", 10), step=20)
    view, summary, cut_off = ward.view, ward.end().view.history[1], []
    for finding in (each for code, row in TABLE.items() if row.is_grave for each in wordings(code, 2)):
        met = screen_for(replace(view, recording=replace(view.recording, worst_ended=finding)))
        ended = result_screen(replace(summary, number=12345, worst=finding, verdict="not_met"), "10/10")
        cut_off += [] if shown(met, finding.name) else [met.preface]
        cut_off += [] if shown(ended, *wrap(finding.name), "STV") else [ended.lines]
    assert cut_off == []
