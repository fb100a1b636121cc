import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.ecg.detectors import DETECTORS, make_detector
from appliance.ecg.rate import RateBuilder
from appliance.ecg.raw import pack, unpack
from appliance.ecg.scoring import Score, score, score_by_consensus
from appliance.files.containers.wfdb_records import reference_beats_s
from appliance.files.signal.ecg import open_ecg
from appliance.simulator.ctg import beat_times_s
from appliance.simulator.ecg import ecg_seconds
from fuzz.hearts import same_in_any_pieces

HZ = 500
RANDOM = np.random.default_rng


def heart(bpm=140, seconds=40):
    rate = np.broadcast_to(bpm, 4 * seconds) * (1 + 0.015 * np.sin(np.arange(4 * seconds) / 5))
    beats_s = beat_times_s(rate)
    return beats_s[beats_s < seconds - 0.1]


def ecg(beats_s, seconds=40, hz=HZ):
    return np.concatenate(list(ecg_seconds(beats_s, seconds, hz)))


def detect(microvolts, name="matched", hz=HZ, **options):
    detector = make_detector(name, hz, **options)
    return detector.feed(microvolts) + detector.finish()


def times(beats):
    return np.array([beat.seconds for beat in beats])


def errors(microvolts, beats_s, **options):
    found = score(times(detect(microvolts, **options)), beats_s)
    return found.missed, found.false


def rates(microvolts, name="matched"):
    return np.array([sample.bpm for sample in RateBuilder().feed(detect(microvolts, name), len(microvolts) / HZ)])


@pytest.mark.parametrize("bpm", [50, 80, 140, 200, 236])
@pytest.mark.parametrize("polarity", [1, -1])
def test_every_rate_in_either_polarity(bpm, polarity):
    assert errors(polarity * ecg(heart(bpm)), heart(bpm)) == (0, 0)


def test_a_fall_from_140_to_60_within_seconds():
    beats_s = heart(np.interp(np.arange(160), (60, 72), (140, 60)))
    assert errors(ecg(beats_s), beats_s) == (0, 0)
    assert rates(ecg(beats_s))[80:150] == pytest.approx(60, abs=2)


@pytest.mark.parametrize("factor", [10, 0.1, -1])
def test_a_tenfold_change_or_a_lead_refitted_the_other_way(factor):
    microvolts = ecg(heart())
    microvolts[10_060:] *= factor
    assert sum(errors(microvolts, heart())) <= 2


@pytest.mark.parametrize("mains_hz", [50, 49.8, 60])
def test_mains_larger_than_the_beats(mains_hz):
    hum = 400 * np.sin(2 * np.pi * mains_hz * np.arange(40 * HZ) / HZ)
    assert sum(errors(ecg(heart()) + hum * np.clip(np.arange(40 * HZ) / HZ - 9, 0, 1), heart())) <= 1


def test_clipping():
    assert errors(ecg(heart()).clip(-60, 60), heart()) == (0, 0)


@pytest.mark.parametrize("gap_s", [0.02, 1, 12])
def test_locks_on_again_within_three_seconds_of_a_gap(gap_s):
    microvolts, end = ecg(heart()), round((10 + gap_s) * HZ)
    microvolts[10 * HZ : end] = np.nan
    microvolts[end:] = 800 - microvolts[end:] / 2
    detector = make_detector("matched", HZ)
    found_s = times(detector.feed(microvolts[: end + 3 * HZ]))
    assert found_s[-1] > 10 + gap_s + 1.5
    assert score(found_s, heart()).false == 0


@pytest.mark.sweep
@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize(
    "microvolts",
    [
        np.zeros(60 * HZ),
        np.full(60 * HZ, np.nan),
        300 * np.sin(2 * np.pi * 50.2 * np.arange(60 * HZ) / HZ),
        300 * np.sign(np.sin(2 * np.pi * 60 * np.arange(60 * HZ) / HZ + 0.1)),
        RANDOM(1).normal(0, 50, 60 * HZ),
        np.convolve(RANDOM(2).laplace(0, 20, 60 * HZ), np.hanning(12), "same"),
    ],
    ids=["flat", "lead off", "mains", "buzz", "white", "muscle-like"],
)
def test_no_heart_gives_no_rate(microvolts, name):
    assert not rates(microvolts, name).any()


@pytest.mark.sweep
@pytest.mark.parametrize("noise_microvolts", [3, 30, 100])
def test_the_rate_ends_when_the_heart_gives_way_to_noise(noise_microvolts):
    microvolts = np.concatenate((ecg(heart()), RANDOM(3).normal(0, noise_microvolts, 120 * HZ)))
    assert not rates(microvolts)[4 * 42 :].any()


def test_a_pause_and_an_extra_beat_are_reported_as_they_are():
    regular_s = heart()
    beats_s = np.sort(np.append(np.delete(regular_s, [30, 50, 51]), regular_s[70] + 0.215))
    assert errors(ecg(beats_s), beats_s) == (0, 0)
    assert rates(ecg(beats_s))[int(4 * regular_s[30])] == pytest.approx(70, abs=2)


def test_beats_are_timed_finer_than_a_sample():
    found_s = times(detect(ecg(heart(), hz=250), hz=250))
    assert np.abs(np.diff(found_s) - np.diff(heart())).mean() < 0.0005  # a sample is 0.004


@pytest.mark.parametrize("adult", [False, True])
def test_each_beat_is_reported_within_half_a_second(adult):
    microvolts, detector = ecg(heart(100, 15), 15), make_detector("matched", HZ, adult=adult)
    delays_s = [
        end / HZ - beat.seconds
        for end in range(5, len(microvolts), 5)
        for beat in detector.feed(microvolts[end - 5 : end])
        if beat.seconds > 6
    ]
    assert len(delays_s) > 10 and max(delays_s) <= 0.5


@pytest.mark.parametrize("name", DETECTORS)
@settings(max_examples=6)
@given(cuts=st.lists(st.integers(0, 40 * HZ), min_size=5, max_size=200).map(sorted), seed=st.integers(0, 9))
def test_chunking_changes_nothing(name, cuts, seed):
    microvolts = ecg(heart()) + RANDOM(seed).normal(0, 4 * seed, 40 * HZ)
    microvolts[9000:10_500], microvolts[15_000:] = np.nan, microvolts[15_000:] / 8
    detector, pieces = make_detector(name, HZ), []
    for part in np.split(microvolts, cuts):
        settled_s, beats = detector.settled_s, detector.feed(part)
        assert all(beat.seconds >= settled_s for beat in beats)
        pieces += beats
    assert pieces + detector.finish() == detect(microvolts, name)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [*range(6), 1008, 1076, 1500])  # the last three once failed
def test_any_hearts_give_the_same_beats_in_any_pieces(seed):
    same_in_any_pieces(seed)


@pytest.mark.parametrize("name", DETECTORS)
def test_memory_is_fixed(name):
    microvolts, detector, sizes = ecg(heart(seconds=20), 20), make_detector(name, HZ), []
    tracemalloc.start()
    for _ in range(12):
        assert detector.feed(microvolts)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[3] < 60_000  # 20 s of samples are 80,000


def test_stan_carries_on_with_the_second_lead():
    first, second = ecg(heart()), -0.7 * ecg(heart())
    first[20 * HZ :] = RANDOM(1).normal(0, 30, 20 * HZ)
    assert errors(first, heart(), name="stan")[0] > 35
    assert errors(np.column_stack((first, second)), heart(), name="stan")[0] < 5


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize(("file", "adult"), [("adfecgdb/r04.edf", False), ("mitdb/101.hea", True)])
def test_real_recordings(data, name, file, adult):
    recording = open_ecg(data / file)
    block, reference_s = next(recording.blocks()), reference_beats_s(data / file, recording.rate_hz)
    found = score(times(detect(block, name, recording.rate_hz, adult=adult)), reference_s[reference_s < 120])
    assert found.f1_percent >= (99.5 if name == "matched" and not adult else 96)


def test_scoring_is_one_to_one_within_20_ms():
    assert score(np.array([0.98, 1.01, 2.021, 3.02]), np.array([1.0, 2.0, 3.0])) == Score(true=2, missed=1, false=2)


def test_consensus():
    beats_s = np.arange(10) * 0.4
    found_s = dict.fromkeys("abc", beats_s) | {"misses": beats_s[:-1], "adds": np.append(beats_s, 3.8)}
    scores = score_by_consensus(found_s)
    assert (scores["a"], scores["misses"], scores["adds"]) == (Score(10), Score(9, missed=1), Score(10, unknown=1))
    assert score_by_consensus(found_s | {"misses": beats_s + np.eye(10)[9] * 0.01})["misses"] == Score(9, 1, 1)


@given(st.lists(st.floats(-2e5, 2e5) | st.just(np.nan), min_size=1))
def test_raw_ecg_survives_packing(values):
    assert unpack(pack(np.array(values))) == pytest.approx(values, abs=0.126, nan_ok=True)
