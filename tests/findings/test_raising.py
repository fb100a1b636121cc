"""Every row of the table is raised by the real code, from an input that is made here."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from appliance.assessor.checks import failed_rules
from appliance.bedside.controls import Press
from appliance.config import Settings, StorageSettings
from appliance.daemon import box
from appliance.daemon.self_tester import SelfTester
from appliance.findings.parts import Parts
from appliance.findings.table import TABLE
from appliance.links.ecg_channel import EcgChannel
from appliance.links.feed import Supply
from appliance.links.health import LinkHealth
from appliance.panel.runner import Panel
from appliance.store import database
from appliance.store.patrol import Patrol
from appliance.store.writer import LogWriter
from appliance.system.self_test_record import SelfTestRecord
from appliance.trace.gestation import Gestation
from appliance.trace.samples import Flag, Source, set_flag
from benchmarks.illness import ILLNESSES
from firmware_bridge import series50
from firmware_bridge.damage import Damaged
from firmware_bridge.ecg_events import Readings, Said
from firmware_bridge.ports import Arrival, PortState
from tests.patients import (
    MINUTE,
    Ward,
    alike_twins,
    counted,
    lost,
    resting_at,
    silence,
    slide,
    swapped,
    trace,
    with_rate,
)


def shown(samples, ward=None):
    """Every code that the panel knew of at some time, or that a check failed for."""
    ward, seen = ward or Ward(), set()
    for first in range(0, len(samples), 20):
        view = ward.play(samples[first : first + 20], step=20).view
        checks = view.recording.evaluations if view.recording else ()
        seen |= {code for check in checks for code in check.withheld_by}
        seen |= {each.code for each in (*view.findings, *(rule for check in checks for rule in failed_rules(check)))}
    return seen


def ill(name, minutes, from_minute=3):
    return shown(ILLNESSES[name](trace(minutes=minutes), from_minute * MINUTE, np.random.default_rng(1)))


def swinging(name, minutes, bpm, period_s):
    samples = trace(name, minutes)
    return with_rate(samples, samples["fhr_bpm"][:, 0] + bpm * np.sin(np.pi * np.arange(len(samples)) / 2 / period_s))


def shifted(minutes, by_bpm):
    return with_rate(samples := trace(minutes=minutes), samples["fhr_bpm"][:, 0] + by_bpm)


def badly_set_up():
    samples = trace(minutes=10)
    samples["mhr_bpm"], samples["source"][:, 0] = 0, Source.ECG_BOARD
    samples["replaced_bpm"] = samples["fhr_bpm"][:, 0] + 15
    set_flag(samples, Flag.TWIN_OFFSET | Flag.SECOND_TRANSDUCER)
    set_flag(samples[::24], Flag.MOVEMENT)
    return shown(samples, Ward(None))


def early_beats():
    samples = trace(minutes=4)
    bpm = samples["fhr_bpm"][:, 0].reshape(-1, 24)
    bpm[:, 10], bpm[:, 11:13] = 200, 105
    return shown(samples)


def unconfirmed_mother():
    samples = trace(minutes=10)
    samples["fhr_bpm"][5 * MINUTE : 6 * MINUTE, 0] = samples["mhr_bpm"][5 * MINUTE : 6 * MINUTE] + 8
    samples["mhr_bpm"] = 0
    return shown(samples)


def square_drops():
    """So many that the test's baseline sinks into them, and the rest between passes for accelerations."""
    drops = np.clip(6 * np.cos(2 * np.pi * np.arange(12 * MINUTE) / 4 / 40) - 2.5, 0, 1)
    return shown(with_rate(trace(minutes=12), rate_of("flat", 12) - 18 * drops))


def another_heart():
    samples = trace(minutes=15)
    samples["fhr_bpm"][10 * MINUTE :, 0], samples["mhr_bpm"] = samples["mhr_bpm"][10 * MINUTE :] + 36, 0
    return shown(samples)


def twins(first_bpm, second_bpm):
    return shown(with_rate(with_rate(trace("twins", len(first_bpm) / MINUTE), first_bpm), second_bpm, channel=1))


def rate_of(name, minutes):
    return trace(name, minutes)["fhr_bpm"][:, 0]


def ended_by_hand(samples):
    ward = Ward().attend(samples)
    ward.press(Press.LONG_OK)
    return ward


def after_met(deed):
    ward = Ward().play(trace(minutes=10.5), step=20)
    deed(ward)
    return {each.code for each in ward.view.findings}


def on_link(name, *arrivals, at_s=None):
    """Each arrival is its time, and its events or the port's state."""
    health = LinkHealth(name, 0)
    for time_s, what in arrivals:
        is_state = isinstance(what, PortState)
        health.observe(Arrival(time_s, what) if is_state else Arrival(time_s, PortState.OPEN, what, 9))
    return {each.code for each in health.faults(at_s or arrivals[-1][0])}


def garbage(name, every_s):
    return on_link(name, *((each * every_s, [Damaged("bad")]) for each in range(1, 20)))


def of_a_board(doubt, seconds_a_second):
    detector = SimpleNamespace(doubt=doubt, settled_s=0, feed=lambda rows: [], maternal_beats=list)
    channel = EcgChannel(lambda: detector, 100)
    for quarter in range(60):
        channel.take(Arrival(quarter / 4 / seconds_a_second, PortState.OPEN, [Readings(((1.0,),) * 25)], 99))
    return {each.code for each in channel.faults}


def of_the_log(folder, **storage):
    writer = LogWriter(folder, StorageSettings(**storage))
    writer.close(0)
    return {each.code for each in writer.faults}


def failing_disk(folder, monkeypatch, error):
    def fail(path):
        raise error

    monkeypatch.setattr(database, "open_for_writing", fail)
    return of_the_log(folder)


def with_log(folder, change):
    Ward().play(trace(minutes=1)).log_to(folder)
    change(folder / "ctgbox.db")
    return of_the_log(folder)


def nearly_full(folder):
    Ward().play(trace(minutes=5), step=20).log_to(folder)
    return of_the_log(folder, max_megabytes=1.1 * (folder / "ctgbox.db").stat().st_size / 1e6)


def dead_panel():
    panel, view = Panel(None, None, print), Ward().view
    panel.update_screen(view, 0)
    panel.update_lamps(view, 0)
    return {each.code for each in panel.faults}


def failed_parts():
    parts = Parts(print)
    parts.attempt("a sign", lambda: 1 / 0, judges=True)
    parts.attempt("a decoder", lambda: 1 / 0)
    return {each.code for each in parts.faults(0)}


def damaged_log(folder):
    Ward().play(trace(minutes=1), step=20).end().log_to(folder)
    with closing(sqlite3.connect(folder / "ctgbox.db")) as db, db:
        db.execute("UPDATE recordings SET options = '{'")
    patrol = Patrol(0)
    while patrol.step(10, folder / "ctgbox.db", None):
        pass
    return {each.code for each in patrol.faults(10)}


def failed_self_test(folder):
    SelfTestRecord.now("0", ["wrong"]).save(folder)
    return {each.code for each in SelfTester(folder, 0).faults}


def of_the_daemon(folder, monkeypatch):
    """With a mistake in its settings, and no time allowed for the disk."""
    monkeypatch.setattr(box, "HUNG_AFTER_S", -1)
    monkeypatch.setattr(box.gc, "freeze", list)
    views, settings = [], Settings(str(folder))
    settings = replace(settings, monitor=replace(settings.monitor, port=str(folder / "no-port")))
    box.Box(settings, mistakes=["wrong"], on_view=views.append).run(SimpleNamespace(is_set=lambda: True))
    return {each.code for each in views[0].findings}


CTG, IDENTITY = [series50.Ctg()], [series50.Identity("M1351A", "A20", "", "")]
RESTS = np.clip(3 * np.sin(2 * np.pi * np.arange(20 * MINUTE) / MINUTE / 6) + 2, 0, 1)  # 0 between long rises
# The codes that each input must raise.
FROM_TRACES = {
    "slow_rate under_baseline large_decelerations": lambda: ill("slow", 10, 5),
    "lost_while_slow no_signal artefact_at_end": lambda: shown(lost(slide(trace(minutes=10), 92, 8), 9)),
    "slow_doubled": lambda: ill("slow, shown doubled", 7),
    "very_fast_rate fast_now fast_runs": lambda: ill("very fast", 7),
    "fixed_rate": lambda: ill("very fast, shown halved", 9),
    "recent_fast basal_rate": lambda: shown(shifted(10, 40)),
    "basal_rate_borderline": lambda: shown(shifted(30, 25)),
    "repeated_decelerations": lambda: ill("variable decelerations", 16),
    "late_decelerations labour": lambda: ill("flat, shallow late dips", 18),
    "one_deceleration deep_dip": lambda: shown(slide(trace(minutes=10), 85, 5, seconds=10, until_min=6)),
    "dip_since_check": lambda: shown(slide(trace(minutes=11.6), 90, 10.3, seconds=8, until_min=11)),
    "masked_deceleration": unconfirmed_mother,
    "regular_wave": lambda: shown(trace("sinusoid", 10)),
    "dips_or_rests": lambda: shown(with_rate(trace(minutes=20), rate_of("healthy", 20) - 8 + 35 * RESTS)),
    "baseline_in_doubt": square_drops,
    "rising_baseline": lambda: ill("rising level", 32, 11),
    "low_baseline falling_baseline deceleration_at_end": lambda: ill("sinking level", 32, 11),
    "low_stv not_met recent_flat stv_not_yet no_high_episode no_accelerations no_movements": lambda: shown(
        trace("flat", 60)
    ),
    "low_ltv": lambda: shown(with_rate(trace(minutes=10), 84 + 0.4 * rate_of("healthy", 10))),
    "baseline_uncertain slow_sinusoid": lambda: shown(swinging("flat", 12, 9, 150)),
    "sinusoid": lambda: shown(trace("sinusoid", 10)),
    "irregular_rhythm": early_beats,
    "test_pattern": lambda: ill("test pattern", 14),
    "maternal_rate fetus_not_heard fetus_not_found much_mother false_at_check signal_loss": lambda: ill(
        "the mother", 24
    ),
    "too_little_signal": lambda: shown(lost(trace(minutes=10), 0.02, 9.9)),
    "other_heart": another_heart,
    "pulse_not_confirmed at_her_pulse": lambda: shown(counted(resting_at(122, 7), 120, 6.9)),
    "which_twin": lambda: shown(alike_twins()),
    "twins_swapped": lambda: shown(swapped(with_rate(trace("twins", 10), rate_of("flat", 10), channel=1), 5, 10)),
    "same_heart much_one_heart two_hearts_unproven": lambda: twins(rate_of("healthy", 10), rate_of("healthy", 10)),
    "twins_need_accelerations": lambda: twins(rate_of("healthy", 10), rate_of("flat", 10) + 15),
    "second_fetus": lambda: twins(rate_of("healthy", 11), (np.arange(11 * MINUTE) > 10.2 * MINUTE) * 155.0),
    "same_woman after_gap gap_unsettled": lambda: shown(
        np.concatenate((trace(minutes=5), silence(200), trace(minutes=2)))
    ),
    "first_check weeks_outside": lambda: shown(trace(minutes=1), Ward(Gestation(22))),
    "second_heart_sought second_heart_missing sources_disagree twin_offset marker_chatter labour_sensor "
    "no_maternal_pulse gestation_not_set": badly_set_up,
    "test_ended called_before": lambda: shown(trace(minutes=1), ended_by_hand(trace("deceleration", 10))),
    "link_silent": lambda: after_met(lambda ward: ward.observe(supply=Supply(5))),
    "interrupted": lambda: after_met(lambda ward: ward.observe(supply=Supply(5)).observe()),
    "gestation_changed": lambda: after_met(lambda ward: ward.press(Press.UP, Press.UP, Press.OK)),
}
FROM_PORTS = {
    "port_missing": lambda: on_link("Monitor", (1, PortState.MISSING)),
    "port_busy": lambda: on_link("Monitor", (1, PortState.BUSY)),
    "port_denied": lambda: on_link("Monitor", (1, PortState.DENIED)),
    "port_unusable": lambda: on_link("Monitor", (1, PortState.UNUSABLE)),
    "monitor_silent": lambda: on_link("Monitor", (1, CTG), at_s=9),
    "monitor_error": lambda: on_link("Monitor", (1, [series50.Failure("503")])),
    "monitor_restarted": lambda: on_link("Monitor", *((each, CTG) for each in range(5)), (5, IDENTITY)),
    "wrong_baud damaged_data": lambda: garbage("Monitor", 1),
    "noise": lambda: garbage("Monitor", 0.3),
    "ecg_unreadable": lambda: garbage("ECG", 1),
    "ecg_silent": lambda: on_link("ECG", (9, PortState.OPEN)),
    "ecg_other_form": lambda: on_link("ECG", (9, [Said()])),
    "ecg_board_off": lambda: on_link("ECG", (9, [Said(board_is_off=True)])),
    "ecg_lead_off": lambda: on_link("ECG", *((each, [Readings(((5.0,),))]) for each in range(4))),
    "ecg_clock ecg_not_fetal": lambda: of_a_board("an adult's", 1.1),
    "screen pins": dead_panel,
    "judge_failed part_failed": failed_parts,
}
FROM_THE_BOX = {
    "disk_full": lambda folder, patch: failing_disk(folder, patch, OSError(28, "No space left on device")),
    "disk_read_only": lambda folder, patch: failing_disk(folder, patch, OSError(30, "Read-only file system")),
    "disk_failed": lambda folder, patch: failing_disk(folder, patch, OSError(5, "Input/output error")),
    "log_set_aside": lambda folder, _: with_log(folder, lambda path: path.write_bytes(b"no log" * 999)),
    "log_too_new": lambda folder, _: with_log(
        folder, lambda path: sqlite3.connect(path).execute("PRAGMA user_version = 99").connection.close()
    ),
    "log_damaged": lambda folder, _: damaged_log(folder),
    "log_lost": lambda folder, _: with_log(folder, Path.unlink),
    "export_soon": lambda folder, _: nearly_full(folder),
    "self_test": lambda folder, _: failed_self_test(folder),
    "settings disk_slow": of_the_daemon,
}


def test_every_row_has_an_input_that_raises_it():
    assert sorted(" ".join([*FROM_TRACES, *FROM_PORTS, *FROM_THE_BOX]).split()) == sorted(TABLE)


def test_a_healthy_trace_raises_only_the_wait_for_its_first_check():
    assert shown(trace(minutes=12)) == {"first_check"}


@pytest.mark.parametrize("codes", FROM_TRACES | FROM_PORTS)
def test_a_trace_or_a_port_raises(codes):
    assert set(codes.split()) <= (FROM_TRACES | FROM_PORTS)[codes]()


@pytest.mark.parametrize("codes", FROM_THE_BOX)
def test_a_fault_of_the_box_raises(codes, tmp_path, monkeypatch):
    assert set(codes.split()) <= FROM_THE_BOX[codes](tmp_path, monkeypatch)
