"""Real healthy traces with made-up illnesses, which begin at minute 20 or 21. The right results are model-labelled."""

from math import inf

import pytest

from appliance.files.signal.ctg import read_ctg
from appliance.trace.gestation import Gestation
from tests.patients import MINUTE, Ward, codes, result

# The minute from which green stays out; the level that is called; and by which minute.
CASES = {
    "bradycardia": (21.5, "alarm", 24),
    "bradycardia_then_lost": (21.5, "alarm", 23.5),
    "bradycardia_patchy": (21.5, "alarm", 24.5),
    "bradycardia_part_doubled": (21.5, "alarm", 24.5),
    "bradycardia_doubled": (22, "review", 22),
    "repeated_deep_decels": (22, "alarm", 26),
    "fall_2min_to_60": (33.5, "review", 35),
    "svt_220": (21, "alarm", 24),
    "svt_runs": (0, "review", 7.5),
    "svt_halved": (26, "review", 26),
    "late_decels": (34, "review", 34),
    "variable_decels": (0, "review", 12),
    "flat_lates_after_met": (31, "review", 31),
    "flat_spikes": (0, "alarm", 60),
    "flat_spikes_after_met": (42, "review", 42),
    "ectopics_on_flat": (0, "alarm", 60),
    "rising_baseline": (40, "review", 40),
    "falling_baseline": (43, "review", 43),
    "test_pattern": (0, "act", 10),
    "marker_chatter": (0, "act", 10),
    "slide_to_mother_probe_off": (22, "act", 22),
    "slide_to_mother_no_channel": (25, "act", 25),
    "next_woman_3min": (21, "act", 24),
    "next_woman_stray_samples": (21, "act", 25),
    "next_woman_second_gap": (21, "act", 24),
}
LAST_TO_THE_END = ("bradycardia_then_lost", "fall_2min_to_60")


@pytest.mark.sweep
@pytest.mark.parametrize("name", CASES)
def test_green_stays_out_and_the_box_calls_in_time(cases, name, tmp_path):
    dark_from, level, by_minute = CASES[name]
    samples = read_ctg(cases / f"ward/{name}.csv").samples
    ward = Ward(Gestation(38), ask_maternal_pulse=False).play(samples[: round(dark_from * MINUTE)], step=20)
    ward.was_green = False
    assert not ward.play(samples[round(dark_from * MINUTE) :], step=20).was_green
    # Only a change of woman is judged otherwise in a file, where nobody can be asked.
    found = result(samples, Gestation(38)) if name.startswith("next_woman") else ward.results(tmp_path)[0]
    called_s = [each.start_s for each in found.findings if each.level == level and (each.end_s or inf) > 60 * dark_from]
    assert min(called_s) <= 60 * by_minute and found.verdict != "met"
    assert name not in LAST_TO_THE_END or found.findings[0].end_s is None


def test_a_long_healthy_trace_is_met_at_every_check_and_nothing_calls(data):
    found = result(read_ctg(data / "fhrma/DopMHRTrain0336.fhrm").samples)
    assert {each.verdict for each in found.evaluations} == {"met"} and not found.grave


@pytest.mark.parametrize("number", ["0315", "0322", "0330", "0331"])
def test_a_transducer_on_the_mother_calls_for_find_the_fetus_and_not_for_red(data, number):
    found = result(read_ctg(data / f"fhrma/DopMHRTrain{number}.fhrm").samples)
    assert {"maternal_rate", "fetus_not_heard"} <= codes(found) and not found.alarms
