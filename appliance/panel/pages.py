"""The further pages that OK steps through, and the result of a recording that has ended."""

from datetime import datetime

from appliance import __version__
from appliance.assessor.assessor import FIRST_MINUTE
from appliance.bedside.controls import Page
from appliance.bedside.summary import Summary
from appliance.bedside.view import View
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding
from appliance.panel.canvas import TITLE_WIDTH, text_width, wrap
from appliance.panel.screen import Look, Screen

PAGE_LINES = 5
PAST = "Not the present trace"
HIDDEN = ("Silent trial:", "no result is shown")
RESULTS = {
    Verdict.MET: "Criteria met",
    Verdict.NOT_MET: "NOT met",
    Verdict.NOT_APPLICABLE: "No verdict",
    Verdict.INCOMPLETE: "Incomplete",
}


def worded(finding: Finding, view: View, *, brief: bool = False) -> str:
    twins = view.recording is not None and len(view.recording.rates_bpm) > 1
    # What holds for both twins alike is said once.
    for_both = sum(other.code == finding.code for other in view.findings) > 1
    whose = f"Twin {finding.fetus}: " if twins and finding.fetus and not for_both else ""
    return whose + (finding.name if brief else finding.words)


def concerns(view: View) -> list[str]:
    """Everything worth saying now, the gravest first."""
    return list(dict.fromkeys(worded(finding, view) for finding in view.findings))


def earlier_words(view: View) -> str:
    """The gravest alarm or review that has ended, if any."""
    ended = view.recording.worst_ended if view.recording else None
    return f"Earlier: {worded(ended, view, brief=True)}" if ended else ""


def page_screen(view: View) -> Screen:
    if view.page is Page.TRACE and view.recording:
        return Screen("Last 10 minutes", traces_bpm=view.recording.traces_bpm)
    if view.page is Page.PREVIOUS and view.history:
        place = view.scroll % len(view.history)
        return result_screen(view.history[place], f"{place + 1}/{len(view.history)}")
    title, texts = _listing(view)
    lines = [line for text in texts for line in wrap(text)]
    pages = -(-len(lines) // PAGE_LINES)
    page = view.scroll % pages
    corner = f"Down {page + 1}/{pages}" if pages > 1 else ""
    return Screen(title, corner, lines=tuple(lines[page * PAGE_LINES : (page + 1) * PAGE_LINES]))


def result_screen(summary: Summary, corner: str = "", closing: str = PAST) -> Screen:
    began = "Damaged in the log" if summary.is_damaged else f"{began_words(summary.started)}, {summary.minutes}m"
    is_hidden = summary.verdict is Verdict.WAITING
    lines = (began, *(HIDDEN if is_hidden else _result_lines(summary)), closing)
    title, weeks = f"ENDED  No.{summary.number}", f"{summary.weeks or '--'} wk"
    corners = (f"{weeks}  {corner}".strip(), f"{weeks} {corner.partition('/')[0]}", weeks)
    corner = next((each for each in corners if text_width(title) + text_width(each) <= TITLE_WIDTH), weeks)
    return Screen(title, corner, lines=lines[-PAGE_LINES:], look=Look.PAST)


def began_words(started: datetime | None) -> str:
    return f"Began {started:%d %b %H:%M}" if started else "Clock not set"


def _result_lines(summary: Summary) -> tuple[str, ...]:
    """The worst finding comes before the verdict."""
    twin = f"Twin {summary.twin}: " if summary.twin else ""
    verdict = RESULTS[summary.verdict].replace("Criteria met", "Met") if twin else RESULTS[summary.verdict]
    if summary.verdict is Verdict.INCOMPLETE:
        verdict += ", repeat" if twin else ": repeat the test"
    elif summary.minute:
        verdict += f", min {summary.minute}"
    first = _worst_words(summary.worst, summary.twin) if summary.worst else summary.caveat and summary.caveat.name
    stv, basal = _short(summary.stv_ms, 1), _short(summary.basal_bpm)
    is_provisional = summary.stv_ms is not None and summary.is_provisional
    return (
        *wrap(first or "No alarm or review")[:2],
        twin + verdict,
        f"STV {stv} provisional, {basal}bpm" if is_provisional else f"STV {stv} ms, basal {basal}",
    )


def _worst_words(worst: Finding, twin: int | None) -> str:
    level = f"{worst.level.upper()}: " * worst.row.is_grave
    return level + (f"twin {worst.fetus}, " if twin and worst.fetus not in (twin, None) else "") + worst.name


def _listing(view: View) -> tuple[str, list[str]]:
    recording, around = view.recording, view.around
    if view.page in (Page.REASONS, Page.MEASUREMENTS) and view.is_trial:
        return "Findings" if view.page is Page.REASONS else "Figures", list(HIDDEN)
    if view.page is Page.REASONS and recording:
        texts = [f"- {text}" for text in concerns(view)]
        if recording.worst_ended:
            texts.append(f"- {earlier_words(view)}")
        return "Findings", texts or ["None"]
    if view.page is Page.MEASUREMENTS and recording:
        texts = [text for each in recording.evaluations for text in _measurements(each)]
        return "Figures", texts or [f"None before {FIRST_MINUTE} minutes"]
    if view.page is Page.LINKS:
        return "Links", [*around.link_lines, *(fault.words for fault in around.faults)] or ["None"]
    if view.page is Page.CLOCK:
        time = f"{around.wall:%d %b %Y  %H:%M}" if around.clock_is_set else "The clock is not set"
        return "Clock", [time, "Press Up to set it"]
    if view.page is Page.WEEKS and recording:
        return "Weeks", [
            f"{recording.gestation.weeks} weeks" if recording.gestation else "Not set",
            "Up or Down sets them",
        ]
    if view.page is Page.PULSE:
        return "Her pulse", ["Count it, then give it with Up or Down"]
    if view.page is Page.ABOUT:
        return "This box", [f"ctgbox {__version__}", around.self_test_words, "Press Up to run it again"]
    return "Past results", ["No earlier recording"]


def _short(value: float | None, digits: int = 0) -> str:
    return "--" if value is None else f"{value:.{digits}f}"


def _measurements(e: Evaluation) -> list[str]:
    span = "Last hour" if e.minute > TEST_MINUTES else f"{e.minute} min"
    moves = "" if e.twins else f", moves {e.movements}"
    return [
        f"{f'Twin {e.fetus}: ' if e.twins else ''}{span}, {e.signal_loss_percent:.0f}% lost",
        f"STV {_short(e.stv_ms, 1)} ms{' provisional' if e.minute < TEST_MINUTES else ''}",
        f"Basal {_short(e.basal_bpm)}, LTV {_short(e.ltv_ms)} ms",
        f"Acc {e.accelerations}, dec {e.decelerations}{moves}",
        f"High {e.high_minutes}, low {e.low_minutes} min",
    ]
