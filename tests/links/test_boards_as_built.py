"""From a board's bytes to the rate, the log's waveform and the faults on the screen."""

import numpy as np
import pytest

from appliance.config import EcgSettings, Settings
from appliance.daemon.wiring import ecg_channel, ecg_columns
from appliance.ecg.beats import Beat
from appliance.ecg.rate import RateBuilder
from appliance.ecg.raw import unpack
from appliance.findings.parts import UNGUARDED
from appliance.links.health import LinkHealth
from appliance.simulator.ecg import ecg_seconds
from firmware_bridge.boards import BOARDS
from firmware_bridge.ports import Arrival, PortState


def heart(rate_hz, seconds=20):
    return np.concatenate(list(ecg_seconds(np.arange(0.2, seconds, 0.4), seconds, rate_hz)))


def play(protocol, pieces, seconds, **ecg):
    """The pieces arrive evenly over that time."""
    settings = Settings(ecg=EcgSettings(port="board", protocol=protocol, **ecg))
    channel, health = ecg_channel(settings, UNGUARDED), LinkHealth("ECG", 0, ecg_columns(settings))
    decoder, samples, ticks = BOARDS[protocol].decoder(), [], 4 * seconds
    for tick in range(ticks):
        data = b"".join(pieces[tick * len(pieces) // ticks : (tick + 1) * len(pieces) // ticks])
        arrival = Arrival((tick + 1) / 4, PortState.OPEN, decoder.feed(data), len(data), False)
        health.observe(arrival)
        samples += channel.take(arrival)
    return samples, {fault.code for fault in health.faults(seconds) | channel.faults}


def rates_bpm(samples):
    return np.array([each.rate.bpm for each in samples[16:]])


@pytest.mark.parametrize(
    "line",
    [
        lambda number, value: b"%d,%.0f\r\n" % (60_000 + 4 * number, value),
        lambda number, value: b"EKG:%.0f,t:4\r\n" % value,
        lambda number, value: b"%.0f\n" % value + b"beat\n" * (number % 100 == 0),
    ],
    ids=["millis", "plotter", "words between"],
)
def test_a_sketchs_lines_give_the_true_rate_and_no_fault(line):
    samples, faults = play("lines", [line(*each) for each in enumerate(heart(250))], 20, rate_hz=250)
    assert rates_bpm(samples).min() > 148 and rates_bpm(samples).mean() == pytest.approx(150, abs=0.2)
    assert not faults


@pytest.mark.parametrize(
    ("form", "scale", "offset"), [(b"%.3f\n", 1e-3, 1.65), (b"%.6f\n", 1e-6, 0), (b"%.1f\n", 1, 0)]
)
def test_the_log_keeps_the_waveform_in_any_unit(form, scale, offset):
    microvolts = heart(250)
    samples, _ = play("lines", [form % (offset + scale * each) for each in microvolts], 20, rate_hz=250)
    logged = np.concatenate([unpack(raw.packed) for each in samples for raw in each.raw])
    assert logged - 1000 * offset == pytest.approx(microvolts[: len(logged)], abs=0.7)


@pytest.mark.parametrize(
    ("protocol", "pieces", "fault"),
    [
        ("lines", [b"left:512 right:300\n"] * 2000, "ecg_other_form"),
        ("lines", [b"1,512,300\n"] * 2000, "ecg_other_form"),
        ("lines", [b"!\n"] * 8000, "ecg_lead_off"),
        ("cyton", [b"Failure: Communications timeout - Device failed to poll Host$$$"] * 3, "ecg_board_off"),
        ("cyton", [BOARDS["cyton"].encode(number, np.nan, number % 7) for number in range(2000)], "ecg_lead_off"),
    ],
    ids=["labels", "columns", "says so", "dongle", "rail"],
)
def test_a_board_that_gives_no_ecg_says_why(protocol, pieces, fault):
    assert play(protocol, pieces, 8)[1] == {fault}


def test_a_bitalinos_one_lead_is_read_whichever_input_it_is():
    pieces = [BOARDS["bitalino"].encode(*each) for each in enumerate(heart(1000, 10))]
    assert rates_bpm(play("bitalino", pieces, 10, channel=2)[0]) == pytest.approx(150, abs=1)


def test_single_lost_packets_never_halve_the_rate():
    kept = np.random.default_rng(0).random(250 * 120) > 0.01
    pieces = [BOARDS["cyton"].encode(*each) * bool(kept[each[0]]) for each in enumerate(heart(250, 120))]
    bpm = rates_bpm(play("cyton", pieces, 120)[0])
    assert bpm[bpm > 0].min() > 140 and (bpm > 0).mean() > 0.9


def test_a_long_interval_with_a_loss_has_no_rate_but_a_heart_that_stays_slow_has():
    rates, beats_s = RateBuilder(), np.cumsum([0.4] * 10 + [0.8] + [0.4] * 5 + [0.9] * 8)
    for beat_s in beats_s:
        rates.note_loss(beat_s + 0.39, beat_s + 0.394)
    samples = rates.feed([Beat(each, 1.0) for each in beats_s], 99)
    intervals_ms = [beat.interval_ms for sample in samples for beat in sample.beats]
    assert intervals_ms[9:12] == [400, None, 400] and intervals_ms[-6:] == [900] * 6
