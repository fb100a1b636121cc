import pytest

from appliance.dawes_redman.centiles import centiles_for, is_judged
from appliance.trace.gestation import Gestation


@pytest.mark.parametrize(("text", "judged"), [("25+6", False), ("26", True), ("42+6", True), ("43+0", False)])
def test_range_with_a_verdict(text, judged):
    assert is_judged(Gestation.parse(text)) is judged


@pytest.mark.parametrize("text", ["", "36+7", "36.5", "3", "99", "-36"])
def test_nonsense_is_refused(text):
    with pytest.raises(ValueError, match="not a gestation"):
        Gestation.parse(text)


def test_week_42_uses_the_last_row_and_no_gestation_the_strictest_values():
    assert centiles_for(Gestation(42)) == centiles_for(None) == (11.75, 13, 14.75)
    assert centiles_for(Gestation(30, 6)) == (10.4, 11.5, 13)
