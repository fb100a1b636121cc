"""What each screen says. Nothing here relies on colour or codes, and "met" is said only under a lit green lamp."""

from dataclasses import dataclass

from appliance.assessor.assessor import FIRST_MINUTE
from appliance.assessor.outputs import Evaluation
from appliance.bedside.controls import CLOCK_FIELDS, ClockEntry, Page, WeeksEntry
from appliance.bedside.holds import Hold
from appliance.bedside.records import RaisedAlarm
from appliance.bedside.view import RecordingView, View
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.terms import GUARDS, AlarmCause, Caution, Reason, Verdict
from appliance.findings.faults import FaultKind
from appliance.panel.canvas import wrap
from appliance.wording import words

PAGE_LINES = 6
HEADLINES = {
    Verdict.WAITING: "RECORDING",
    Verdict.MET: "CRITERIA MET",
    Verdict.NOT_YET: "NOT YET",
    Verdict.NOT_MET: "NOT MET",
    Verdict.NOT_APPLICABLE: "NO VERDICT",
    Verdict.INCOMPLETE: "INCOMPLETE",
}
NO_INPUT = (Hold.LINK_SILENT, Hold.NO_SIGNAL)


@dataclass(frozen=True)
class Screen:
    title: str
    corner: str = ""
    headline: str = ""
    lines: tuple[str, ...] = ()
    message: str = ""  # the two lowest lines
    traces_bpm: tuple[tuple[float, ...], ...] = ()
    urgent: bool = False


def screen_for(view: View) -> Screen:
    recording = view.recording
    if view.alarm:
        return _alarm(view.alarm, recording)
    if recording and Hold.QUESTION in recording.holds:
        return _framed(recording, "SAME WOMAN?", ("The signal was away.",), "Up: yes, go on. Down: no, new recording")
    if isinstance(view.entry, ClockEntry):
        return _clock_entry(view.entry)
    if recording and isinstance(view.entry, WeeksEntry):
        weeks = f"{view.entry.gestation.weeks} WEEKS" if view.entry.gestation else "WEEKS?"
        return _framed(recording, weeks, _rate_lines(recording), "Up or Down sets the weeks, then press OK")
    if view.page is Page.VERDICT:
        return _verdict(recording, view) if recording else _idle(view)
    if view.page is Page.TRACE and recording:
        return Screen("Last 10 minutes", traces_bpm=recording.traces_bpm)
    title, texts = _listing(view)
    lines = [line for text in texts for line in wrap(text)]
    pages = -(-len(lines) // PAGE_LINES)
    page = view.scroll % pages
    corner = f"Down {page + 1}/{pages}" if pages > 1 else ""
    return Screen(title, corner, lines=tuple(lines[page * PAGE_LINES : (page + 1) * PAGE_LINES]))


def concerns(recording: RecordingView, view: View) -> list[str]:
    """Everything worth saying, the most pressing first."""
    faults = view.around.faults
    texts = [words.ALARMS[cause] for cause in recording.alarm_causes if cause is not AlarmCause.NOT_MET]
    if recording.test_failed:
        texts.append("Not met at 60 minutes: ask for a review")
    for hold in recording.holds:
        if hold in (Hold.LINK_SILENT, Hold.SETTINGS):
            texts += [fault.words for fault in faults if (fault.kind is FaultKind.SETTINGS) == (hold is Hold.SETTINGS)]
        if hold is not Hold.ALARM:
            texts.append(hold.value if isinstance(hold, Hold) else words.REASONS[hold])
    texts += [fault.words for fault in faults]
    if recording.verdict is Verdict.NOT_APPLICABLE:
        return list(dict.fromkeys([*texts, "Criteria cover only 26 to 42 weeks"]))
    found = [(reason, each) for each in recording.evaluations for reason in each.reasons]
    for reason, evaluation in sorted(found, key=lambda pair: _rank(pair[0])):
        texts.append(_of(evaluation) + words.reason_words(reason, evaluation))
    if recording.verdict is Verdict.NOT_YET and not (found or recording.holds):
        texts.append("Interrupted: wait for the next check")
    if recording.verdict is Verdict.WAITING:
        texts.append(f"First check at {FIRST_MINUTE} minutes")
    cautions = sorted({caution for each in recording.evaluations for caution in each.cautions}, key=list(Caution).index)
    texts += [words.CAUTIONS[caution] for caution in reversed(cautions)]
    return list(dict.fromkeys(texts))


def _rank(reason: Reason) -> int:
    """A guard says what to do and may explain the rest; an ominous finding comes before an absent one."""
    ominous = (Reason.SINUSOID, Reason.LARGE_DECELERATIONS, Reason.DECELERATION_AT_END, Reason.BASAL_RATE)
    return 0 if reason in GUARDS else 1 if reason in ominous else 2


def _of(evaluation: Evaluation) -> str:
    return f"Fetus {evaluation.fetus}: " if evaluation.twins else ""


def _framed(recording: RecordingView, headline: str, lines: tuple[str, ...], message: str) -> Screen:
    weeks = f"{recording.gestation.weeks} wk" if recording.gestation else "? wk"
    return Screen(f"No.{recording.number}  {weeks}", f"{int(recording.seconds // 60)} min", headline, lines, message)


def _verdict(recording: RecordingView, view: View) -> Screen:
    texts = concerns(recording, view)
    met = recording.verdict is Verdict.MET
    if met and recording.first_met_minute is not None:
        texts.append(f"First met at {recording.first_met_minute} minutes")
    lost = any(hold in NO_INPUT for hold in recording.holds) and not recording.test_failed
    headline = "NO SIGNAL" if lost else HEADLINES[recording.verdict]
    notice, lines = view.around.notice, _rate_lines(recording)
    if met and not all(each.maternal_channel for each in recording.evaluations):
        if len(lines) == 1:
            lines += (words.CHECK_MOTHER,)
        else:
            texts.insert(0, words.CHECK_MOTHER)
    # An export takes turns with what the midwife must see.
    shows_notice = notice is not None and (not texts or int(view.around.now_s) % 6 < 3)
    return _framed(recording, headline, lines, notice.words if notice and shows_notice else "".join(texts[:1]))


def _rate_lines(recording: RecordingView) -> tuple[str, ...]:
    rates = [f"{bpm:.0f} bpm" if bpm else "no rate" for bpm in recording.rates_bpm]
    after_test = any(each.minute > TEST_MINUTES for each in recording.evaluations) and not recording.test_failed
    span = "  last hour" if after_test else ""
    if len(rates) == 1:
        return (rates[0] + (span and "  on the last hour"),)
    states = {each.fetus: _twin_state(each, recording) for each in recording.evaluations}
    return tuple(
        f"{fetus}: {rate}  {span.strip() or states.get(fetus, '')}".strip() for fetus, rate in enumerate(rates, 1)
    )


def _twin_state(evaluation: Evaluation, recording: RecordingView) -> str:
    if evaluation.verdict is Verdict.MET and recording.verdict is not Verdict.MET:
        return "waits"
    return str(evaluation.verdict).replace("_", " ").replace("not applicable", "")


def _idle(view: View) -> Screen:
    around = view.around
    waiting = "Ended. Press OK to record again" if view.waits_to_restart else "Waiting for a fetal signal"
    message = around.notice.words if around.notice else around.faults[0].words if around.faults else waiting
    previous = (f"No.{view.previous.number} has ended",) if view.previous else ()
    time = f"{around.wall:%H:%M}" if around.clock_is_set else "clock not set"
    return Screen("ctgbox", time, "CHECK BOX" if around.faults else "READY", previous, message)


def _alarm(raised: RaisedAlarm, recording: RecordingView | None) -> Screen:
    alarm, current = raised.alarm, recording if recording and recording.number == raised.number else None
    whose = f", fetus {alarm.fetus}" if alarm.fetus > 1 or (current and len(current.rates_bpm) > 1) else ""
    now = " / ".join(f"{bpm:.0f}" if bpm else "--" for bpm in current.rates_bpm) + " bpm" if current else "ended"
    lines = tuple(wrap(words.ALARMS[alarm.cause] + whose))
    message = f"At minute {int(alarm.seconds // 60)}. Get help, then press OK"
    return Screen(f"No.{raised.number}", now, "ALARM", lines, message, urgent=True)


def _clock_entry(entry: ClockEntry) -> Screen:
    name = CLOCK_FIELDS[entry.field]
    lines = (f"{entry.time:%d %b %Y  %H:%M}",)
    return Screen(
        f"Set the {name}", "", f"{getattr(entry.time, name):02}", lines, "Up or Down changes it, then press OK"
    )


def _listing(view: View) -> tuple[str, list[str]]:
    recording, around = view.recording, view.around
    if view.page is Page.REASONS and recording:
        texts = [f"-{text}" for text in concerns(recording, view)] or ["None"]
        if recording.first_met_minute is not None and recording.verdict is not Verdict.MET and not recording.holds:
            texts.append(f"Earlier, at {recording.first_met_minute} minutes, the criteria held")
        return "Reasons", texts
    if view.page is Page.MEASUREMENTS and recording:
        texts = [text for each in recording.evaluations for text in _measurements(each)]
        return "Figures", texts or [f"None before {FIRST_MINUTE} minutes"]
    if view.page is Page.LINKS:
        return "Links", [*around.link_lines, *(fault.words for fault in around.faults)] or ["None"]
    if view.page is Page.CLOCK:
        time = f"{around.wall:%d %b %Y  %H:%M}" if around.clock_is_set else "The clock is not set"
        return "Clock", [time, "Press Up to set it"]
    if (previous := view.previous) is None:
        return "Previous", ["No earlier recording"]
    texts = [
        f"No.{previous.number} ENDED at {previous.minutes} min",
        f"Its result: {HEADLINES[previous.verdict].lower()}",
    ]
    if previous.first_met_minute is not None:
        texts.append(f"First met at {previous.first_met_minute} min")
    return "Previous", [*texts, "Not this trace" if recording else ""]


def _measurements(e: Evaluation) -> list[str]:
    def short(value: float | None, digits: int = 0) -> str:
        return "--" if value is None else f"{value:.{digits}f}"

    span = "Last hour" if e.minute > TEST_MINUTES else f"{e.minute} min"
    return [
        f"{f'{e.fetus}: ' if e.twins else ''}{span}, {e.signal_loss_percent:.0f}% lost",
        f"STV {short(e.stv_ms, 1)} ms{' provisional' if e.minute < TEST_MINUTES else ''}",
        f"Basal {short(e.basal_bpm)}, LTV {short(e.ltv_ms)} ms",
        f"Accels {e.accelerations}, decels {e.decelerations}",
        f"High {e.high_minutes}, low {e.low_minutes} min",
        "Presses not counted" if e.twins else f"Movement presses {e.movements}",
    ]
