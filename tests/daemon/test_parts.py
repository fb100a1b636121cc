"""A part that fails takes nothing else with it."""

from dataclasses import replace

import pytest

from appliance.bedside.machine import Bedside
from appliance.findings.parts import Parts
from appliance.panel.runner import Panel
from appliance.trace.options import Options
from appliance.watch import watch
from tests.patients import MINUTE, TERM, Ward, slide, trace
from tests.rig import until, wire_bytes

SLOW = slide(trace(minutes=4), 65, 1)
BREAK = """
import {module} as module
owner, calls = {owner}, iter(range(10**9))
sound = getattr(owner, "{name}")
def broken(*arguments, **named):
    if {when}:
        raise ZeroDivisionError("broken")
    return sound(*arguments, **named)
setattr(owner, "{name}", broken)
"""


def breaking(module, name, owner="module", when="True"):
    return BREAK.format(module=module, name=name, owner=owner, when=when)


def guarded_ward():
    ward, logged = Ward(), []
    ward.bedside = Bedside(Options(), TERM, parts=Parts(logged.append))
    return ward, logged


def break_signs(monkeypatch, is_broken):
    def of(sign):
        return replace(sign, look=lambda *given: 1 / 0 if is_broken(sign.row.code) else sign.look(*given))

    monkeypatch.setattr(watch, "SIGNS", list(map(of, watch.SIGNS)))


@pytest.mark.parametrize("code", [sign.row.code for sign in watch.SIGNS])
def test_red_comes_unless_it_was_that_sign_which_failed(monkeypatch, code):
    break_signs(monkeypatch, lambda each: each == code)
    ward, logged = guarded_ward()
    assert (ward.play(SLOW, step=20).lamps.red == "flashing") == (code != "slow_rate")
    assert f"Cannot judge ({code})" in [each.name for each in ward.view.findings]
    assert len(logged) == 1 and "Traceback" in logged[0]


def test_green_and_met_wait_for_a_sign_that_is_down(monkeypatch, tmp_path):
    broken, samples = {"sinusoid"}, trace(minutes=15)
    break_signs(monkeypatch, broken.__contains__)
    ward, _ = guarded_ward()
    assert not ward.play(samples[: 11 * MINUTE], step=20).was_green
    assert ward.view.recording.results == ("not_applicable",)
    broken.clear()
    assert ward.play(samples[11 * MINUTE :], step=20).lamps.green == "on"
    assert ward.results(tmp_path)[0].first_met_minute > 10


def test_a_sign_that_fails_only_at_the_last_look_leaves_no_met(monkeypatch, tmp_path):
    broken = set()
    break_signs(monkeypatch, broken.__contains__)
    ward, _ = guarded_ward()
    assert ward.play(trace(minutes=10.55), step=20).lamps.green == "on"
    broken.add("under_baseline")
    assert ward.results(tmp_path)[0].verdict == "not_applicable"


def test_the_watch_goes_on_without_the_test(monkeypatch):
    monkeypatch.setattr("appliance.assessor.assessor.evaluate", lambda *_: 1 / 0)
    ward, _ = guarded_ward()
    assert ward.play(slide(trace(minutes=16), 65, 11), step=20).lamps.red == "flashing" and not ward.was_green


@pytest.mark.parametrize("name", ["screen_for", "draw"])
def test_a_screen_that_cannot_be_made_gives_way_to_a_plain_one(monkeypatch, name):
    from appliance.panel import runner

    shown, sound, view = [], getattr(runner, name), Ward().play(SLOW, step=20).view
    monkeypatch.setattr(runner, name, lambda one, *a, **b: sound(one, *a, **b) if "error" in str(one)[:200] else 1 / 0)
    display = type("Display", (), {"show": lambda _, pixels, dim: shown.append(pixels)})()
    panel = Panel(display, None, print, parts=(parts := Parts(str)))
    for now_s in (0, 2):
        panel.update_screen(view, now_s)
    assert 0 < shown[-1].mean() < 1 and parts.faults(2)


@pytest.mark.parametrize(
    ("part", "prelude"),
    [
        ("ECG detector", breaking("appliance.links.ecg_channel", "_beats_in", "module.EcgChannel")),
        ("ECG decoder", breaking("firmware_bridge.dialogues", "step", "module.EcgDialogue")),
        ("Monitor decoder", breaking("firmware_bridge.dialogues", "step", "module.MonitorDialogue", "next(calls) < 2")),
        ("paper notes", breaking("appliance.bedside.paper_notes", "next_note", "module.PaperNotes")),
        ("screen", breaking("appliance.panel.screens", "screen_for")),
    ],
    ids=lambda each: each[:15],
)
def test_red_comes_whichever_other_part_fails(rig, part, prelude):
    monitor, board = rig.cable(), rig.cable("board")
    ports = ("--monitor", monitor.path, *(("--ecg", board.path, "--ecg-rate", 250) if "ECG" in part else ()))
    daemon = rig.start(*ports, settings="[monitor]\nprint_notes = true", prelude=prelude)
    monitor.await_word()
    monitor.send(b"".join(wire_bytes(SLOW)))
    if "ECG" in part:
        board.send(b"0\n" * 500)
    rig.await_fault(f"Program error ({part})")
    rig.await_status(lambda status: status["lamps"]["red"] == "flashing")
    until(lambda: "ZeroDivisionError" in (rig.data_dir / "program.log").read_text())
    assert daemon.poll() is None and (rig.data_dir / "program.log").read_text().count("a part failed") == 1


@pytest.mark.parametrize(("name", "deaths"), [("resume", 0), ("_look", 2)])
def test_a_recording_that_kills_the_daemon_is_not_taken_up_for_ever(rig, name, deaths):
    cable, seconds = rig.cable(), wire_bytes(trace(minutes=2))
    daemon = rig.start("--monitor", cable.path)
    cable.await_word()
    cable.send(b"".join(seconds[:100]))
    rig.await_logged(400)
    daemon.kill()
    prelude = breaking(
        "appliance.assessor.assessor", name, "module.Assessor", "name == 'resume' or arguments[0].count > 399"
    )
    for death in range(deaths + 1):
        daemon.wait()
        daemon = rig.start("--monitor", cable.path, prelude=f"name = {name!r}\n{prelude}")
        cable.await_word()
        cable.send(b"".join(seconds[100:]))
        assert death == deaths or daemon.wait(30)
    rig.await_status(lambda status: status["recording"] == 2)
