"""Which screen shows, and what the main ones say. "Met" is said of the present trace only under a lit green lamp."""

from dataclasses import replace
from math import ceil

from appliance import __version__
from appliance.assessor.assessor import EVERY_MINUTES, FIRST_MINUTE
from appliance.bedside.calls import Call
from appliance.bedside.controls import CLOCK_FIELDS, ClockEntry, Page, PulseEntry, WeeksEntry
from appliance.bedside.view import RecordingView, View
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import Verdict
from appliance.findings.episodes import is_same_episode
from appliance.findings.finding import Finding
from appliance.findings.table import Level
from appliance.panel.canvas import TITLE_WIDTH, text_width, wrap
from appliance.panel.pages import PAST, began_words, concerns, earlier_words, page_screen, result_screen, worded
from appliance.panel.screen import Look, Screen
from appliance.trace.samples import SAMPLES_PER_MINUTE

STATES = {
    Level.ALARM: ("GET HELP", Look.ALARM),
    Level.REVIEW: ("REVIEW", Look.REVIEW),
    Level.ACT: ("CHECK", Look.ACT),
}
MET, WAITING = "CRITERIA MET", "KEEP GOING"
GIVE_PULSE = "Up, Down: give her pulse"
PULSE_ENTRY = "Up or Down to the nearest 10, then press OK"
SET_WEEKS = "Up, Down: set the weeks"
TURN_S = 3


def screen_for(view: View) -> Screen:
    recording = view.recording
    red = next((each for each in view.findings if each.level is Level.ALARM), None)
    red_call = view.call.finding if view.call and view.call.finding.level is Level.ALARM else None
    if recording and isinstance(view.entry, PulseEntry):
        return _pulse_entry(view.entry, red_call or red, recording, view)
    if recording and red and not red_call:
        return _offering_pulse(_red(red, recording, view), view)
    if view.call:
        return _offering_pulse(_call(view.call, recording), view)
    if view.ended and view.page is Page.VERDICT and view.entry is None and (ended := _ended(view)):
        return ended
    if recording and recording.questions and not view.ended:
        return _question(recording)
    if isinstance(view.entry, ClockEntry):
        return _clock_entry(view.entry)
    if recording and isinstance(view.entry, WeeksEntry):
        weeks = f"WEEKS {view.entry.gestation.weeks}?" if view.entry.gestation else "WEEKS?"
        return replace(_framed(recording), headline=weeks, message="Up or Down to choose, then press OK to set")
    if view.page is not Page.VERDICT:
        return page_screen(view)
    return _state(recording, view) if recording and not view.ended else _idle(view)


def _rates(recording: RecordingView) -> str:
    rates = "/".join(f"{bpm:.0f}" if bpm else "--" for bpm in recording.rates_bpm)
    return rates if len(recording.rates_bpm) > 1 else f"{rates} bpm"


def _framed(recording: RecordingView) -> Screen:
    number, minutes, rates = recording.number, int(recording.seconds // 60), _rates(recording)
    weeks = f"{recording.gestation.weeks}w" if recording.gestation else "--w"
    for corner in (rates, rates.removesuffix(" bpm")):
        for title in (f"No.{number}  {weeks}  {minutes} min", f"No.{number} {weeks} {minutes}m"):
            if text_width(title) + text_width(corner) <= TITLE_WIDTH:
                return Screen(title, corner)
    return Screen(f"{number} {weeks}", corner)


def _offering_pulse(screen: Screen, view: View) -> Screen:
    return replace(screen, lines=(GIVE_PULSE, *screen.lines)) if view.asks_pulse else screen


def _pulse_entry(entry: PulseEntry, alarm: Finding | None, recording: RecordingView, view: View) -> Screen:
    if alarm is None:
        return replace(_framed(recording), headline=f"PULSE {entry.bpm}?", message=PULSE_ENTRY)
    headline, look = STATES[Level.ALARM]
    lines = (f"Her pulse {entry.bpm}? Press OK",)
    return replace(
        _framed(recording), headline=headline, look=look, message=worded(alarm, view, brief=True), lines=lines
    )


def _pulse_question(framed: Screen, recording: RecordingView) -> Screen:
    if recording.is_weighing_a_count:
        return replace(framed, headline="HER PULSE", message="Comparing it with the trace")
    again = (
        f"{recording.counted_bpm:g} does not settle it. Count again" if recording.counted_bpm else "Count it by hand"
    )
    return replace(framed, headline="HER PULSE?", message=again, lines=(GIVE_PULSE,))


def _red(alarm: Finding, recording: RecordingView, view: View) -> Screen:
    """Nothing covers a lit red. A lesser call, or the question, gets what room is left."""
    headline, look = STATES[Level.ALARM]
    screen = replace(_framed(recording), headline=headline, look=look, message=worded(alarm, view))
    if view.call:
        whose = "" if view.call.number == recording.number else f"No.{view.call.number} "
        also = f"Also {whose}{worded(view.call.finding, view, brief=True)}"
        return replace(
            _call(view.call, recording),
            headline=headline,
            look=look,
            message=worded(alarm, view, brief=True),
            lines=wrap(also),
        )
    if recording.questions:
        return replace(
            screen, message=worded(alarm, view, brief=True), lines=("Same woman? HOLD Up", "New woman? Press Down")
        )
    others = [each for each in view.findings if not is_same_episode(each, alarm)]
    others = [each for each in others if each.row.calls or (each.row.bars_met and not each.row.in_doubt)]
    return replace(screen, lines=wrap(f"Also {worded(others[0], view, brief=True)}") if others else ())


def _state(recording: RecordingView, view: View) -> Screen:
    """One of the five states, by the gravest finding."""
    texts, framed = concerns(view), _framed(recording)
    # A fault that leaves green lit does not take the headline from "met".
    if recording.verdict is Verdict.MET:
        screen = _met(framed, recording, view)
    elif view.findings and view.findings[0].level in STATES:
        headline, look = STATES[view.findings[0].level]
        screen = _offering_pulse(
            replace(framed, headline=headline, look=look, message=texts[0], lines=_more(view)), view
        )
    elif view.asks_pulse or any(each.takes_pulse for each in view.findings):
        screen = _pulse_question(framed, recording)
    elif view.is_trial:
        lines = (began_words(recording.started), *(SET_WEEKS,) * (not recording.gestation))
        screen = replace(framed, headline="SILENT TRIAL", message=_box(view), lines=lines)
    elif recording.verdict is Verdict.NOT_MET:
        screen = replace(framed, headline="NOT MET", message=earlier_words(view), lines=("Hold OK to end the test",))
    elif recording.verdict is Verdict.NOT_APPLICABLE:
        screen = replace(framed, headline="NO VERDICT", message="".join(texts[:1]))
    else:
        screen = _waiting(framed, recording, "".join(texts[:1]))
    notice = view.around.notice
    if notice and (not texts or int(view.around.now_s / TURN_S) % 2 == 0):  # an export takes turns with the rest
        return replace(screen, message=notice.words)
    return screen


def _box(view: View) -> str:
    """As much of its name as fits on a line."""
    return "".join(wrap(view.around.box)[:1])


def _more(view: View) -> tuple[str, ...]:
    others = sum(finding.level in STATES for finding in view.findings[1:])
    return (f"OK shows {others} more",) if others else ()


def _met(framed: Screen, recording: RecordingView, view: View) -> Screen:
    names = list(dict.fromkeys(worded(finding, view, brief=True) for finding in view.findings))
    message = ". ".join(concerns(view) if len(names) == 1 else names)
    when = f"Met at {recording.minute_for_notes} minutes"
    if recording.seconds > TEST_MINUTES * 60:
        when = f"Met at {recording.minute_for_notes} min, and last hour"
    return replace(
        framed,
        preface=earlier_words(view),
        headline=MET,
        look=Look.MET,
        message=message or when,
        lines=(when,) * bool(message),
    )


def _waiting(framed: Screen, recording: RecordingView, message: str) -> Screen:
    left_s = recording.next_minute * 60 - recording.seconds
    period_s = 60 * (FIRST_MINUTE if recording.next_minute == FIRST_MINUTE else EVERY_MINUTES)
    when = f"Next check in {ceil(left_s / 60)} min"
    return replace(
        framed,
        headline=WAITING,
        look=Look.WAIT,
        message=message,
        lines=(when, *(SET_WEEKS,) * (not recording.gestation)),
        progress=1 - left_s / period_s,
    )


def _question(recording: RecordingView) -> Screen:
    gap, earlier = recording.questions[-1], len(recording.questions) - 1
    away = f"Away min {gap.start // SAMPLES_PER_MINUTE} to {gap.end // SAMPLES_PER_MINUTE}"
    lines = ("Same: HOLD Up for 2 s", "New woman: press Down")
    message = f"{away} (+{earlier})" if earlier else away
    return replace(_framed(recording), headline="SAME WOMAN?", message=message, lines=lines)


def _call(call: Call, recording: RecordingView | None) -> Screen:
    finding: Finding = call.finding
    current = recording if recording and recording.number == call.number else None
    twins = finding.fetus == 2 or (current is not None and len(current.rates_bpm) > 1)
    headline, look = STATES[finding.level]
    message = f"Twin {finding.fetus}: {finding.words}" if twins else finding.words
    when = f"Minute {int(finding.start_s // 60)} of No.{call.number}"
    return Screen(
        "Press OK when seen" if not twins else "Press OK",
        _rates(current).removesuffix(" bpm") if current else "ended",
        headline,
        message,
        (when,),
        look,
    )


def _ended(view: View) -> Screen | None:
    """An export, or a fault of the box, takes turns with it. Twins take turns too."""
    around, turn = view.around, int(view.around.now_s / TURN_S)
    if around.notice or (around.faults and turn % 4 == 3):
        return None
    closing = PAST if view.belts_were_off else "Take the belts off" if view.is_trial else "Belts on: still watching"
    if view.recording and view.belts_were_off:
        closing = f"No.{view.recording.number} has begun: press OK"
    return result_screen(view.ended[turn // 2 % len(view.ended)], closing=closing)


def _idle(view: View) -> Screen:
    around = view.around
    others = [each.words for each in (around.notice, *around.faults) if each]
    message = others[0] if others else "Waiting for a fetal signal"
    time = f"{around.wall:%H:%M}" if around.clock_is_set else "clock not set"
    lines: tuple[str, ...] = (around.monitor_words,) if around.monitor_words else ()
    title = f"ctgbox {__version__}"
    if view.is_trial:
        title, lines = "Silent trial", (_box(view), *lines)
    if around.faults:
        return Screen(title, time, "CHECK BOX", message, lines, Look.ACT)
    return Screen(title, time, "ENDED" if view.ended else "READY", message, lines)


def _clock_entry(entry: ClockEntry) -> Screen:
    name = CLOCK_FIELDS[entry.field]
    value, whole = f"{getattr(entry.time, name):02}", f"{entry.time:%d %b %Y  %H:%M}"
    return Screen(f"Set the {name}", "", value, "Up or Down changes it, then press OK", (whole,))
