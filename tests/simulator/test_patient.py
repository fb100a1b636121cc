from itertools import islice

import pytest

from appliance.links.monitor_blocks import samples_of
from appliance.simulator.patient import HAPPENINGS, Patient
from appliance.simulator.scenarios import SCENARIOS
from tests.patients import Ward


@pytest.mark.parametrize(
    ("key", "code"), [("1", "large_decelerations"), ("2", "slow_rate"), ("3", "maternal_rate"), ("5", "same_woman")]
)
def test_a_key_of_the_demo_brings_its_finding(key, code):
    patient, ward = Patient(SCENARIOS["healthy"], speed=30), Ward()
    for second, blocks in enumerate(islice(patient.seconds(), 15 * 60 + 30)):
        ward.play(samples_of(blocks[-1]))
        if second == 11 * 60:
            assert ward.lamps.green == "on" and key in HAPPENINGS
            patient.make_happen(key)
    assert code in {finding.code for finding in ward.view.findings} and ward.lamps.green == "off"
