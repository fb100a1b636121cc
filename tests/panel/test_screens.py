import pytest

from appliance.bedside.controls import Page, Press
from appliance.bedside.holds import Hold
from appliance.dawes_redman.terms import Caution, Reason
from appliance.export import stick
from appliance.findings.faults import Fault, FaultKind
from appliance.panel.canvas import TEXT_WIDTH, text_width, wrap
from appliance.panel.picture import draw
from appliance.panel.screens import HEADLINES
from appliance.wording import words
from tests.patients import Ward, trace

MESSAGES = [
    *(words.REASONS[reason] for reason in Reason),
    *(words.CAUTIONS[caution] for caution in Caution),
    *(hold.value for hold in Hold),
    *(Fault(kind, "Monitor").words for kind in FaultKind),
    *(stick.QUESTION, stick.SAFE, stick.NO_KEY, stick.NOT_ASKED_FOR, stick.PULLED, *stick.WORDS_BY_ERRNO.values()),
]


def test_every_message_and_verdict_fits_the_screen_at_once():
    assert [text for text in MESSAGES if len(wrap(text)) > 2] == []
    assert [text for text in (*HEADLINES.values(), "SAME WOMAN?") if text_width(text, 2) > TEXT_WIDTH] == []


@pytest.mark.parametrize(
    ("scenario", "minutes"), [("healthy", 0), ("healthy", 62), ("twins", 12), ("sinusoid", 10), ("fast", 10)]
)
def test_every_page_fits_and_moves(scenario, minutes):
    ward = Ward(as_published=True).play(trace(scenario, minutes)) if minutes else Ward()
    for _ in range(len(Page) + 1):
        screen = ward.screen
        assert [line for line in screen.lines if text_width(line) > TEXT_WIDTH] == []
        assert text_width(screen.title) + text_width(screen.corner) < TEXT_WIDTH - 10
        assert (draw(screen, 0) != draw(screen, 1)).any()
        ward.press(Press.OK)
