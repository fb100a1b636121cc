"""What goes on the monitor's paper, from the bedside through the real dialogue."""

import re
from dataclasses import replace

import numpy as np
import pytest

from appliance.bedside.paper_notes import PRINTING_S, QUEUE_NOTES, PaperNotes
from appliance.findings.table import TABLE
from appliance.links.monitor_blocks import mark_of
from firmware_bridge import series50
from firmware_bridge.dialogues import MonitorDialogue, NoteSent, NoteSlot
from firmware_bridge.emulators import MonitorEmulator
from tests.patients import MINUTE, Ward, lost, printed, silence, slide, slow, trace
from tests.rig import wire_bytes

BLOCK = wire_bytes(trace(minutes=1))[0]


def test_met_is_printed_once_under_green_and_belts_that_come_off_do_not_unsay_it():
    samples = trace(minutes=19)
    samples["fhr_bpm"][12 * MINUTE :] = 0
    (_, number, _), (seconds, met, was_green), (_, call, _) = printed(Ward(), samples)
    assert call == "ctgbox CHECK no fetus"
    assert number == "ctgbox recording No.1" and met.startswith("ctgbox met 10m STV ") and met.endswith(" prov")
    assert was_green and seconds == pytest.approx(600, abs=10)


def test_a_gap_leaves_no_backlog_and_a_restart_still_unsays_met():
    ward, samples = Ward(), trace("slow", minutes=19)
    ward.play(samples[: 12 * MINUTE])
    texts = [text for _, text, _ in printed(ward, samples[12 * MINUTE :], silent=range(330))]
    assert len(texts) == 1 and "NO LONGER MET" in texts[0]


@pytest.mark.parametrize("twin", [1, 2])
def test_each_note_names_the_twin_that_it_is_about(twin):
    ward = Ward()
    texts = [text for _, text, _ in printed(ward, slide(trace("twins", 22), 60, 18, seconds=5, channel=twin - 1))]
    checks = [
        each for each in ward.bedside.recording.history.checks if each.minute == ward.view.recording.first_met_minute
    ]
    assert [re.search(r"(T\d) met .*STV ?([\d.]+)", text).groups() for text in texts if " met " in text] == [
        (f"T{each.fetus}", f"{each.stv_ms:.1f}") for each in checks
    ]
    calls = [text for text in texts if "ALARM" in text or "REVIEW" in text]
    assert calls and all(text.startswith(f"ctgbox T{twin} ") for text in calls)


def test_the_withdrawal_names_the_twin_whose_check_failed():
    texts = [text for _, text, _ in printed(Ward(), lost(trace("twins", 20), 17.1, 17.95, channel=1))]
    assert [text[:23] for text in texts if "NO LONGER" in text] == ["ctgbox T2 NO LONGER MET"]


@pytest.mark.parametrize(("is_falling", "notes"), [(False, []), (True, ["ctgbox No.1 NO LONGER MET"])])
def test_met_is_withdrawn_if_the_recording_ends_with_another_result(is_falling, notes):
    samples, ward = trace(minutes=11)[: 4 * 640], Ward()
    paper = PaperNotes(ward.view)
    texts = [
        text for _, text, _ in printed(ward, slide(samples, 70, 10.45, seconds=4) if is_falling else samples, paper)
    ]
    assert " met 10m" in texts[-1]
    assert [text for _, text, _ in printed(ward.end(), silence(10), paper)] == notes


def test_only_what_has_called_is_printed():
    ward = Ward()
    texts = [text for _, text, _ in printed(ward, trace("slow", minutes=30)) if "ALARM" in text or "REVIEW" in text]
    assert 0 < len(texts) <= len(ward.bedside.view().waiting_calls)


def test_the_monitors_queue_is_never_overfilled():
    samples = trace("twins", minutes=18)
    samples["fhr_bpm"][11 * MINUTE :] *= np.interp(np.arange(7 * MINUTE), (0, 120), (1, 0.5))[:, None] + [0, -0.06]
    times_s, texts, _ = zip(*printed(Ward(), samples), strict=True)
    assert any("ALARM" in text for text in texts) and all(len(text) <= 28 for text in texts)
    assert all(later - earlier >= PRINTING_S for earlier, later in zip(times_s, times_s[QUEUE_NOTES:], strict=False))


def test_every_call_has_words_that_fit_beside_its_twin_and_level():
    assert all(0 < len(row.prints) <= len("ctgbox T1 REVIEW ") - 6 for row in TABLE.values() if row.calls)


def test_a_note_follows_a_poll_and_moves_none():
    slot, paper, polls_s = NoteSlot(), [], []
    dialogue, monitor, answer = MonitorDialogue(poll=True, notes=slot), MonitorEmulator(iter([])), b""
    monitor.on_note = paper.append
    for now_s in np.arange(0, 8, 0.05).round(2).tolist():
        if now_s % 3 == 0:
            slot.note_heard()
        slot.offer(f"ctgbox note {int(now_s // 3)}", now_s)
        _, said = dialogue.step(answer, now_s)
        words = series50.BlockDecoder().feed(said)
        monitor.hear(said)
        answer = BLOCK * (series50.Request("C") in words)
        polls_s += [now_s] * bool(answer)
        assert not any(isinstance(each, series50.Note) for each in words) or words[-2] == series50.Request("C")
    assert polls_s == list(range(8)) and paper == [f"ctgbox note {each}" for each in range(3)]


def test_an_offer_that_is_not_kept_up_is_not_sent():
    slot = NoteSlot()
    slot.offer("ctgbox met", 0)
    assert not any(isinstance(each, NoteSent) for each in MonitorDialogue(notes=slot).step(BLOCK, 3)[0])


def test_a_note_that_comes_back_is_not_taken_for_the_staffs():
    assert mark_of(series50.Note("", "ctgbox met 10m"), keep_notes=True) is None


def notes_with_room(view, free, paper=None):
    """What is printed while the monitor's queue begins with so many places free."""
    paper, texts = paper or PaperNotes(Ward().view), []
    for _ in range(QUEUE_NOTES - free):
        paper.note_sent("", 1e4)
    while text := paper.next_note(view, 1e4, 0):
        paper.note_sent(text, 1e4)
        texts.append(text.removeprefix("ctgbox "))
    return texts


def test_the_last_place_in_the_queue_is_kept_for_a_red_or_for_unsaying_met():
    met, red = Ward().play(trace(minutes=10)).view, Ward().play(slow(2)).view
    assert notes_with_room(met, 2) == [] and [text[:7] for text in notes_with_room(met, 3)] == ["met 10m"]
    assert [text[:5] for text in notes_with_room(red, 1)] == ["ALARM"]
    check = Ward().play(lost(trace(minutes=7), 1)).view
    assert notes_with_room(check, 1) == [] and notes_with_room(check, 2) == ["CHECK no fetus"]
    red_before_unmet = replace(red, recording=replace(red.recording, unmet=()))
    assert notes_with_room(red_before_unmet, 1, PaperNotes(met)) == []
    assert notes_with_room(red, 1, PaperNotes(met)) == ["NO LONGER MET 2m"]


def test_met_is_unsaid_however_late_the_box_hears_that_it_was_printed():
    paper, red = PaperNotes(Ward().view), Ward().play(slow(2)).view
    met = paper.next_note(Ward().play(trace(minutes=10)).view, 600, 0)
    assert all("ALARM" in paper.next_note(red, 600, 0) for _ in range(20))
    paper.note_sent(met, 600)
    assert "NO LONGER MET" in paper.next_note(red, 600, 0)


def test_a_call_of_an_earlier_recording_is_not_printed_on_this_ones_paper():
    red = Ward().play(slow(2)).view
    next_one = replace(red, recording=replace(red.recording, number=2))
    assert notes_with_room(next_one, QUEUE_NOTES) == ["recording No.2"]
