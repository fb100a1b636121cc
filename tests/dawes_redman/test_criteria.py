"""Each rule, on both sides of each of its thresholds."""

from dataclasses import replace

import pytest

from appliance.dawes_redman.centiles import centiles_for
from appliance.dawes_redman.criteria import basal_rate_is_borderline, failed_rules
from appliance.dawes_redman.measurements import Measurements
from appliance.trace.gestation import Gestation

# At 36 weeks the third centile is 12.75 and the tenth 14.25.
HEALTHY = Measurements(
    20, centiles_for(Gestation(36)), stv_ms=8, recent_stv_ms=8, ltv_ms=45, high_ltv_bpm=18, basal_bpm=140,
    high_episodes=((0, 8),), accelerations=4, movements=3, movements_per_hour=9,
    signal_loss_percent=2, lost_epochs_at_end=0,
)  # fmt: skip
QUIET = {"ltv_ms": 20}
LIVELY = {"accelerations": 0, "movements_per_hour": 20.1}
RESCUED = {"ltv_ms": 100, "high_episode_movements_per_minute": 0.51}


@pytest.mark.parametrize(
    ("reason", "setting", "name", "passes", "fails"),
    [
        ("no_high_episode", {}, "high_episodes", ((3, 8),), ()),
        ("low_stv", QUIET, "stv_ms", 3.01, 3.0),
        ("low_ltv", {**QUIET, "high_ltv_bpm": 12}, "stv_ms", 4.5, 4.49),
        ("low_ltv", {**QUIET, "stv_ms": 4}, "high_ltv_bpm", 12.76, 12.75),
        ("sinusoid", {}, "sinusoid", False, True),
        ("no_accelerations", {}, "accelerations", 1, 0),
        ("no_accelerations", LIVELY, "movements_per_hour", 20.1, 20),
        ("no_accelerations", LIVELY, "high_ltv_bpm", 14.26, 14.25),
        ("no_movements", {"accelerations": 2}, "movements", 1, 0),
        ("no_movements", {"movements": 0}, "accelerations", 3, 2),
        ("large_decelerations", {}, "lost_beats", (20, 20, 20), (21,)),
        ("large_decelerations", {"lost_beats": (21,)}, "minute", 30, 28),
        ("large_decelerations", {"minute": 30}, "lost_beats", (100,), (101,)),
        ("large_decelerations", {"minute": 30}, "lost_beats", (100, 20), (21, 21)),
        ("basal_rate", {}, "basal_bpm", 116, 115.9),
        ("basal_rate", {}, "basal_bpm", 160, 160.1),
        ("basal_rate", {"basal_bpm": 112}, "minute", 30, 28),
        ("basal_rate", {"minute": 30}, "basal_bpm", 110, 109.9),
        ("basal_rate", {"minute": 30}, "basal_bpm", 165, 165.1),
        ("baseline_uncertain", {"ltv_ms": 50}, "stv_ms", 5.7, 5.69),
        ("baseline_uncertain", RESCUED, "stv_ms", 5.01, 5),
        ("baseline_uncertain", RESCUED, "high_episode_movements_per_minute", 0.51, 0.5),
        ("baseline_uncertain", RESCUED, "basal_bpm", 120, 119.9),
        ("baseline_uncertain", RESCUED, "signal_loss_percent", 29.9, 30),
        ("deceleration_at_end", {}, "lost_beats_under_way", None, 5),
        ("deceleration_at_end", {"minute": 60}, "lost_beats_under_way", 20, 21),
        ("deceleration_at_end", {"lost_beats_under_way": 5}, "minute", 60, 58),
        ("deceleration_at_end", {"lost_beats_under_way": 5}, "minute", 60, 62),
        ("artefact_at_end", {}, "lost_epochs_at_end", 7, 8),
        ("artefact_at_end", {"lost_epochs_at_end": 16}, "minute", 60, 58),
        ("artefact_at_end", {"lost_epochs_at_end": 16}, "minute", 60, 62),
    ],
)
def test_threshold(reason, setting, name, passes, fails):
    for value, expected in ((passes, []), (fails, [reason])):
        measured = replace(HEALTHY, **setting | {name: value})
        assert failed_rules(measured) == expected


@pytest.mark.parametrize(("bpm", "flagged"), [(115.9, True), (116, False), (160, False), (160.1, True), (170, False)])
def test_a_rate_that_passes_only_by_leniency_is_flagged(bpm, flagged):
    assert basal_rate_is_borderline(replace(HEALTHY, minute=30, basal_bpm=bpm)) is flagged


def test_what_was_not_measured_fails():
    assert {"low_stv", "basal_rate", "baseline_uncertain"} <= set(failed_rules(Measurements(10, HEALTHY.centiles)))
