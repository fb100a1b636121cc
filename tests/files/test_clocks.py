"""One model of time, for CTG and ECG."""

import json
import os
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.errors import InputError
from appliance.files.signal.ctg import read_ctg
from appliance.files.signal.ecg import open_ecg
from tests.files.clocks import START, random_clock
from tests.files.layouts import random_layout
from tests.patients import trace

FHR = np.resize(trace(minutes=5)["fhr_bpm"][:, 0].astype(float), 1200)
MICROVOLTS = np.random.default_rng(1).normal(0, 50, 48_000).round(1)
EXAMPLES = int(os.environ.get("CTGBOX_CLOCKS", "40"))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("clocks") / "table.csv"


def saved(path, header, times, values):
    path.write_text("\n".join([header, *(f"{time},{value}" for time, value in zip(times, values, strict=True)), ""]))
    return path


def laid_out(path, clock, role, values, seed):
    """A blank cell or a date cannot be told apart where spaces part the columns, so those keep to commas."""
    if all(cell and " " not in cell for cell in clock.cells):
        path.write_text(random_layout({"time": clock.cells, role: values[clock.places]}, seed, clock.header).text)
        return path
    return saved(path, f"{clock.header},{role}", clock.cells, values[clock.places])


def with_gaps(values, places, missing):
    return np.where(np.isin(np.arange(places.max() + 1), places), values[: places.max() + 1], missing)


def lead_of(ecg):
    return np.concatenate(list(ecg.blocks()))[:, 0]


@settings(max_examples=EXAMPLES)
@given(st.integers(0, 10**6))
def test_a_trace_through_any_clock_reads_like_the_clean_one(path, seed):
    clock = random_clock(len(FHR), 4, seed)
    found = read_ctg(laid_out(path, clock, "fhr", FHR, seed))
    assert np.array_equal(found.samples["fhr_bpm"][:, 0], with_gaps(FHR, clock.places, 0))


@settings(max_examples=EXAMPLES)
@given(st.integers(0, 10**6))
def test_an_ecg_through_any_clock_reads_like_the_clean_one(path, seed):
    clock = random_clock(48_000 if seed % 20 == 1 else 6000, 250, seed)
    ecg = open_ecg(laid_out(path, clock, "ecg", MICROVOLTS, seed))
    assert ecg.rate_hz == pytest.approx(250, rel=1e-3)
    assert np.array_equal(lead_of(ecg), with_gaps(MICROVOLTS, clock.places, np.nan), equal_nan=True)


@pytest.mark.parametrize("rate_hz", [128, 256, 360, 400, 512, 800, 1000, 1024, 2000])
def test_times_rounded_to_a_millisecond_invent_no_gap(path, rate_hz):
    ecg = open_ecg(saved(path, "time,ecg", (np.arange(9000) / rate_hz).round(3), MICROVOLTS[:9000]))
    assert ecg.rate_hz == rate_hz and np.array_equal(lead_of(ecg), MICROVOLTS[:9000])


def test_a_stall_that_is_made_up_is_no_gap_and_a_slow_pc_clock_is_none(path):
    stamps_s = 1.001 * (np.arange(len(FHR)) // 4 + np.random.default_rng(1).exponential(0.05, 300).repeat(4))
    stamps_s[400:424] = stamps_s[424]
    found = read_ctg(saved(path, "time,fhr", stamps_s + np.arange(len(FHR)) % 4 / 4, FHR))
    assert np.array_equal(found.samples["fhr_bpm"][:, 0], FHR)


def test_an_hours_step_in_seconds_from_the_start_is_a_break_and_a_return_to_0_is_refused(path):
    times_s = np.arange(len(FHR)) / 4
    found = read_ctg(saved(path, "time_s,fhr", times_s + 3600 * (times_s >= 100), FHR))
    assert len(found.samples) == len(FHR) + 4 * 3600 and "an hour is missing" in found.warnings[0]
    with pytest.raises(InputError, match=r"line 602: .*the clock was set, or another recording.*--rate"):
        read_ctg(saved(path, "time_s,fhr", times_s % 150, FHR))


def test_a_clock_that_is_set_back_a_little_loses_nothing(path):
    times_s = np.arange(len(FHR)) / 4
    found = read_ctg(saved(path, "time_s,fhr", times_s - 7.3 * (times_s >= 100), FHR))
    assert np.array_equal(found.samples["fhr_bpm"][:, 0], FHR) and "line 402: the clock was set" in found.warnings[0]


def test_a_unit_that_is_guessed_is_named_and_two_readings_are_asked_about(path):
    found = read_ctg(saved(path, "time,fhr", 250 * np.arange(len(FHR)), FHR))
    assert len(found.samples) == len(FHR) and "taken as ms" in found.warnings[0]
    with pytest.raises(InputError, match=r"milliseconds and a count of samples.*--rate"):
        open_ecg(saved(path, "time,ecg", np.arange(900), MICROVOLTS[:900]))


@pytest.mark.parametrize(
    ("step_s", "repeats", "is_warned"), [(1, 1, False), (2, 1, True), (5, 1, True), (0.25, 8, True)]
)
def test_a_value_only_every_2_s_is_warned_of(path, step_s, repeats, is_warned):
    bpm = (140 + np.random.default_rng(1).integers(-5, 6, 200)).repeat(repeats)
    found = read_ctg(saved(path, "time_s,fhr", step_s * np.arange(len(bpm)), bpm))
    assert len(found.samples) == 4 * step_s * len(bpm) and found.samples["fhr_bpm"][:, 0].all()
    assert any("STV is not comparable" in each for each in found.warnings) == is_warned


@pytest.mark.parametrize(
    ("rate_hz", "tick_s"), [(125, 1 / 64), (500, 1 / 64), (1000, 1 / 64), (500, 1 / 256), (500, 0.000864)]
)
def test_any_coarse_tick_invents_no_gap(path, rate_hz, tick_s):
    ecg = open_ecg(saved(path, "time,ecg", np.floor(np.arange(9000) / rate_hz / tick_s) * tick_s, MICROVOLTS[:9000]))
    assert ecg.rate_hz == rate_hz and np.array_equal(lead_of(ecg), MICROVOLTS[:9000])


@pytest.mark.parametrize(("rate_hz", "lost_share"), [(512, 0.1), (800, 0.01), (360, 0.3), (1000, 0.1)])
def test_rounded_times_with_lost_rows_keep_their_rate(path, rate_hz, lost_share):
    places = np.flatnonzero(np.random.default_rng(1).random(9000) > lost_share)
    ecg = open_ecg(saved(path, "time,ecg", (places / rate_hz).round(3), MICROVOLTS[places]))
    assert ecg.rate_hz == rate_hz and len(lead_of(ecg)) == pytest.approx(9000, abs=10)


def test_blocks_that_are_nearly_a_block_late_keep_their_order_and_most_of_their_gaps(path):
    """A lost second can hardly be told from 0.9 s of lateness."""
    draw = np.random.default_rng(1)
    places = np.flatnonzero(np.repeat((draw.random(300) > 0.03) | (np.arange(300) % 295 < 5), 4))
    found = read_ctg(saved(path, "time,fhr", places / 4 + draw.uniform(0, 0.9, 300)[places // 4], FHR[places]))
    bpm = found.samples["fhr_bpm"][:, 0]
    assert np.array_equal(bpm[bpm > 0], FHR[places]) and 1200 - 8 <= len(bpm) <= 1200 and len(places) == 1200 - 44


@pytest.mark.parametrize(
    ("header", "pattern", "gap_s"),
    [("time", "%d/%m/%Y %H:%M", 0), ("time (hhmmss)", "%H%M%S", 0), ("time", "%Y-%m-%dT%H:%M:%S.%fZ", 3600)],
)
def test_minutes_a_packed_clock_and_an_hours_break_in_utc(path, header, pattern, gap_s):
    times = [START + timedelta(seconds=20 + at / 4 + gap_s * (at >= 400)) for at in range(len(FHR))]
    found = read_ctg(saved(path, f"{header},fhr", [each.strftime(pattern) for each in times], FHR))
    assert np.array_equal(found.samples["fhr_bpm"][:, 0], np.insert(FHR, 400, np.zeros(4 * gap_s)))


def test_a_stated_rate_does_not_hide_what_the_times_say(path):
    def read(**content):
        path.with_suffix(".json").write_text(json.dumps(content | {"fhr": FHR}, default=np.ndarray.tolist))
        return len(read_ctg(path.with_suffix(".json")).samples)

    times_s = np.arange(len(FHR)) / 4
    assert read(fs=4, time=np.arange(len(FHR))) == read(time=times_s, toco={"fs": 1, "values": FHR[::4]}) == len(FHR)
    for content, words in (
        ({"fs": 4, "time": times_s % 150}, "backwards"),
        ({"fs": 1, "time": times_s}, "it states 1"),
    ):
        with pytest.raises(InputError, match=words):
            read(**content)
