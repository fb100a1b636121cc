from dataclasses import replace
from itertools import combinations

import pytest

from appliance.bedside.controls import Page, Press
from appliance.export import stick
from appliance.findings.finding import Finding
from appliance.panel.canvas import lettering, wrap
from appliance.panel.picture import compose, draw
from appliance.panel.screens import screen_for
from tests.patients import Ward, trace


def test_every_word_of_the_export_fits_at_once():
    texts = (
        stick.QUESTION,
        stick.SAFE,
        stick.PARTLY_SAFE,
        stick.NO_KEY,
        stick.NOT_ASKED_FOR,
        stick.PULLED,
        stick.BAD_SETTINGS,
        stick.FAILED,
        stick.UNREADABLE_LOG,
        *stick.WORDS_BY_ERRNO.values(),
    )
    assert [text for text in texts if len(wrap(text)) > 3] == []


@pytest.mark.parametrize(
    ("scenario", "minutes"), [("healthy", 0), ("healthy", 62), ("twins", 12), ("sinusoid", 10), ("fast", 10)]
)
def test_every_page_fits_and_moves(scenario, minutes):
    ward = Ward(as_published=True).play(trace(scenario, minutes), step=20) if minutes else Ward()
    for _ in range(len(Page) + 1):
        assert compose(ward.screen, 1).is_whole, ward.screen
        assert (draw(ward.screen, 0) != draw(ward.screen, 1)).any()
        ward.press(Press.OK)


def test_the_five_states_differ_even_when_seen_from_afar():
    waiting, met = (Ward().play(trace(minutes=minutes), step=20).view for minutes in (5, 10))
    others = [replace(waiting, findings=(Finding(code, 1),)) for code in ("no_signal", "recent_flat", "slow_rate")]
    screens = [screen_for(view) for view in (met, waiting, *others)]
    blurred = [draw(screen, 0)[8:32].reshape(3, 8, 16, 8).mean(axis=(1, 3)) for screen in screens]
    assert len({screen.headline for screen in screens}) == 5
    assert min(abs(one - other).mean() for one, other in combinations(blurred, 2)) > 0.1
    assert (screens[1].message, screens[1].lines) == ("Needs 10 minutes of trace", ("Next check in 5 min",))


@pytest.mark.parametrize("letter", "gjpqy")
def test_small_letters_have_descenders(letter):
    assert lettering(letter)[-2:].any() and not lettering("P9")[-2:].any()
