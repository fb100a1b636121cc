from dataclasses import replace

import numpy as np
import pytest

from appliance.ecg.detectors import make_detector
from appliance.links import monitor_blocks
from appliance.links.ecg_channel import EcgChannel
from appliance.links.feed import Feed, Mark
from appliance.links.health import LinkHealth
from appliance.links.timeline import BACKLOG_SAMPLES, Timeline
from appliance.simulator.ecg import ecg_seconds
from appliance.simulator.playback import monitor_seconds
from appliance.trace.samples import Flag, Source, has_flag, make_samples
from firmware_bridge import series50
from firmware_bridge.damage import Damaged
from firmware_bridge.ecg_events import Readings
from firmware_bridge.ports import Arrival, PortState

HZ = 250
(BLOCK,) = next(monitor_seconds(make_samples([130] * 4)))


def arrival(at_s, *events, real=False, byte_count=0):
    return Arrival(at_s, PortState.OPEN, events, byte_count or len(events), real)


def samples_of(items):
    return np.concatenate([item.samples for item in items if isinstance(item, Feed)])


def seconds_drawn(arrivals_s, until_s=None):
    """# for each second with a rate, . for each gap."""
    timeline = Timeline(None)
    ticks = [(tick / 10 + 0.01, ()) for tick in range(round(10 * (until_s or arrivals_s[-1] + 3)))]
    moments = sorted(ticks + [(at_s, (BLOCK,)) for at_s in arrivals_s], key=lambda moment: moment[0])
    samples = samples_of([item for at_s, events in moments for item in timeline.from_monitor(arrival(at_s, *events))])
    return "".join("#" if bpm else "." for bpm in samples["fhr_bpm"][::4, 0])


@pytest.mark.parametrize(
    ("arrivals_s", "drawn"),
    [
        ([0, 1, 3, 4], "##.##"),
        ([0, 1, 2.7, 3, 4], "#####"),
        ([0, 1, 9, 9, 9, 9, 9, 9, 9, 9, 10], "#" * 11),
        ([0, 1, 6, 6.34, 6.68, 7.02, 7.36, 7.7, 8.04, 9], "#" * 10),  # catching up at 1200 baud
        ([0, 1, 9, 9, 9, 10], "##.....####"),
        ([0, 0, 0, 0, 0, 3, 4], "#####..##"),  # running ahead earns no credit
        ([0, 1, 46, 47], "##" + "." * 44 + "##"),
        ([second * 1.02 for second in range(200)], "#" * 200),  # a slow clock is no gap
    ],
)
def test_a_gap_is_silence_that_late_blocks_do_not_make_up(arrivals_s, drawn):
    assert seconds_drawn(arrivals_s) == drawn


def test_time_passes_during_a_long_silence():
    assert seconds_drawn([0], until_s=100.5) == "#" + "." * 80


def test_a_damaged_block_is_one_gap_and_other_damage_is_none():
    timeline, items = Timeline(None), []
    for at_s, event in ((0, BLOCK), (1, Damaged("wrong CRC", b"C...")), (1.5, Damaged("bad escape", b"x")), (2, BLOCK)):
        items += timeline.from_monitor(arrival(at_s, event))
    assert samples_of(items)["fhr_bpm"][::4, 0].tolist() == [130, 0, 130]


@pytest.mark.parametrize("counted", [True, False])
def test_marks_and_notes(counted):
    timeline = Timeline(None, count_marks=counted, keep_notes=counted)
    items = timeline.from_monitor(arrival(0, series50.MarkerPress(), series50.Note("", "a name"), BLOCK))
    assert items[:2] == [Mark("monitor_mark"), Mark("note", "a name" if counted else "")]
    assert has_flag(items[2].samples, Flag.MOVEMENT).sum() == counted


def play_both(seconds, *, block=BLOCK, monitor=range(0), ecg=range(999), clock=1.0, real=False):
    """A heart at 150 bpm on a board whose clock runs `clock` times too fast."""
    channel = EcgChannel(lambda: make_detector("matched", HZ), HZ)
    timeline, items = Timeline(channel), []
    microvolts = np.concatenate(list(ecg_seconds(np.arange(0.2, 2 * seconds, 0.4) * clock, 1.1 * seconds, HZ)))
    jitter = np.random.default_rng(1).exponential(0.01, 10 * seconds)
    for tick in range(10 * seconds):
        rows = microvolts[round(tick * HZ * clock / 10) : round((tick + 1) * HZ * clock / 10), None].tolist()
        events = [Readings(tuple(map(tuple, rows)))] * (tick // 10 in ecg)
        items += timeline.from_ecg(arrival(tick / 10 + jitter[tick], *events, real=real))
        items += timeline.from_monitor(arrival(tick / 10, *[block] * (tick % 10 == 0 and tick // 10 in monitor)))
    return samples_of(items), items, channel, timeline


def test_the_ecg_alone_is_enough():
    samples, items, *_ = play_both(30)
    assert samples["fhr_bpm"][:, 0] == pytest.approx(150, abs=0.8)
    assert 28.5 * 4 <= len(samples) <= 30 * 4
    assert sum(len(item.beats) for item in items) >= 72 and sum(len(item.ecg) for item in items) >= 28


def test_the_ecg_supplies_the_rate_while_it_is_good():
    samples, *_ = play_both(60, monitor=range(60), ecg=[*range(20), *range(40, 60)])
    assert len(samples) == 240
    for part, source, bpm, replaced in (
        (slice(24, 76), Source.ECG_BOARD, 150, 130),
        (slice(100, 156), Source.ULTRASOUND, 130, 0),
        (slice(190, 240), Source.ECG_BOARD, 150, 130),
    ):
        assert (samples["source"][part, 0] == source).all() and (samples["replaced_bpm"][part] == replaced).all()
        assert samples["fhr_bpm"][part, 0] == pytest.approx(bpm, abs=0.8)


def test_the_ecg_carries_on_while_the_monitor_is_away():
    samples, *_ = play_both(60, monitor=[*range(20), *range(40, 60)])
    assert len(samples) == pytest.approx(240, abs=BACKLOG_SAMPLES)
    assert (samples["fhr_bpm"][24:, 0] > 0).mean() > 0.97


@pytest.mark.parametrize("twins", [False, True])
def test_the_ecg_goes_to_the_scalp_channel_or_a_singletons_own(twins):
    second = make_samples([120 * twins] * 4, fhr2_bpm=148)
    second["source"][:, 1] = Source.MONITOR_SCALP * twins
    samples, *_ = play_both(20, block=next(monitor_seconds(second))[0], monitor=range(20))
    assert samples["fhr_bpm"][-1].tolist() == pytest.approx([120 * twins, 150], abs=0.8)


@pytest.mark.parametrize("clock", [1.01, 0.99, 1.024])
def test_a_board_whose_clock_is_off_does_not_bias_the_rate(clock):
    samples, *_ = play_both(90, clock=clock, real=True)
    assert samples["fhr_bpm"][-120:, 0].mean() == pytest.approx(150, abs=0.15)
    assert play_both(20, clock=clock)[0]["fhr_bpm"][-40:, 0].mean() == pytest.approx(150 / clock, abs=0.15)  # a pty


@pytest.mark.parametrize("clock", [1.04, 0.76])
def test_a_clock_over_three_percent_off_gives_no_rate(clock):
    samples, _, channel, _ = play_both(30, clock=clock, real=True)
    assert channel.clock.is_wrong and not samples["fhr_bpm"].any()


@pytest.mark.parametrize(
    ("bytes_at", "words"),
    [(lambda tick: 0, "silent"), (lambda tick: 9 * (tick % 10 < 3), "baud"), (lambda tick: 9, "noise")],
)
def test_silence_a_wrong_baud_rate_and_noise_are_told_apart(bytes_at, words):
    health = LinkHealth("Monitor", 0)
    for tick in range(80):
        health.observe(arrival(tick / 10, byte_count=bytes_at(tick)))
    (fault,) = health.faults(8)
    assert words in fault.words
    health.observe(arrival(8, BLOCK, byte_count=41))
    assert not health.faults(8)


@pytest.mark.parametrize(("monitor_bpm", "silent"), [(0, True), (130, False)])
def test_silence_counts_on_the_link_that_supplies_the_rate(monitor_bpm, silent):
    (block,) = next(monitor_seconds(make_samples([monitor_bpm] * 4)))
    *_, timeline = play_both(25, block=block, monitor=range(25), ecg=range(20))
    assert (timeline.supply(25).silent_s >= 5) == silent


@pytest.mark.parametrize(("age_s", "known"), [(3, True), (120, False)])
def test_her_pulse_from_a_spot_block_is_held_for_a_while(age_s, known):
    timeline = Timeline(None)
    items = timeline.from_monitor(arrival(0, BLOCK, series50.MaternalOxygen(97, 84), *[BLOCK] * age_s))
    assert samples_of(items)["mhr_bpm"][[0, -1]].tolist() == [0, 84 * known]


def test_an_inoperative_channel_gives_no_rate_and_is_no_second_transducer():
    block = replace(BLOCK, fetal2=replace(BLOCK.fetal1, inoperative=True))
    (sent,) = series50.BlockDecoder().feed(series50.encode(block))
    samples = samples_of(Timeline(None).from_monitor(arrival(0, sent)))
    assert samples["fhr_bpm"][0].tolist() == [130, 0] and not has_flag(samples, Flag.SECOND_TRANSDUCER).any()


@pytest.mark.parametrize("socket", ["fetal1", "fetal2"])
def test_her_ecg_in_a_fetal_socket_is_her_pulse(socket):
    def channel(bpm, transducer):
        return series50.Channel((series50.Rate(bpm, series50.Quality.GREEN),) * 4, transducer)

    sockets = dict.fromkeys(("fetal1", "fetal2"), channel(140, series50.Transducer.ULTRASOUND))
    samples = monitor_blocks.samples_of(
        series50.Ctg(**sockets | {socket: channel(125, series50.Transducer.MATERNAL_ECG)})
    )
    assert (sorted(samples["fhr_bpm"][0]), samples["mhr_bpm"][0], samples["flags"][0]) == ([0, 140], 125, 0)
