"""What the box has the monitor print on its own paper.

A note is the difference between what the paper says and what holds now, so there is never a backlog to print.
"""

from collections import deque
from dataclasses import dataclass
from math import inf

from appliance.bedside.view import Lamp, View
from appliance.dawes_redman.criteria import TEST_MINUTES
from appliance.dawes_redman.evaluation import Evaluation
from appliance.dawes_redman.terms import Verdict
from appliance.findings.finding import Finding, FindingKey, gravest_first
from appliance.findings.table import Level
from firmware_bridge.dialogues import NOTE_CHARACTERS, OWN_NOTE

# A monitor prints three notes at a time and holds two more. How long one takes is not known: this is 6 cm of paper.
QUEUE_NOTES, PRINTING_S = 5, 360
GAP_S = 5


@dataclass(frozen=True)
class _Due:
    text: str
    about: tuple[str, object]
    spare: int  # places in the monitor's queue that it must leave free, for graver notes


class PaperNotes:
    def __init__(self, at_start: View) -> None:
        """Of a recording that is taken up again, the paper may already say all that has happened."""
        self._sent_s: deque[float] = deque([-inf] * QUEUE_NOTES, QUEUE_NOTES)
        self._offered: deque[_Due] = deque(maxlen=8)
        self._number: int | None = None
        self._says_number = False
        self._says_met: dict[int, int | None] = {}  # the minute, by fetus
        self._known: set[FindingKey] = set()
        self._calls: list[Finding] = []
        if recording := at_start.recording:
            self._number, self._says_number = recording.number, True
            fetuses = range(1, len(recording.results) + 1) if recording.first_met_minute else ()
            self._says_met = dict.fromkeys(fetuses, recording.minute_for_notes)
            self._known = {each.key for each in _calls_in(at_start)}

    def next_note(self, view: View, paper_s: float, silent_s: float) -> str | None:
        """`paper_s` counts the monitor's seconds, and it has sent none for `silent_s`."""
        self._follow(view)
        if silent_s > GAP_S:
            self._calls.clear()
            return None
        free = sum(paper_s - sent_s >= PRINTING_S for sent_s in self._sent_s)
        due = next((each for each in self._due(view) if free > each.spare), None)
        if due and due not in self._offered:
            self._offered.append(due)
        return due.text if due else None

    def note_sent(self, text: str, paper_s: float) -> None:
        self._sent_s.append(paper_s)
        match next((each.about for each in reversed(self._offered) if each.text == text), None):
            case ("number", _):
                self._says_number = True
            case ("met", (int(fetus), int(minute))):
                self._says_met[fetus] = minute
            case ("unmet", _):
                self._says_met.clear()
            case ("call", key):
                self._calls = [each for each in self._calls if each.key != key]

    def _follow(self, view: View) -> None:
        recording = view.recording
        ended = [each.verdict for each in view.history if each.number == self._number]
        if ended and all(verdict is Verdict.MET for verdict in ended):
            self._says_met.clear()  # it stands, and nothing can unsay it now
        if recording is None or (recording.number != self._number and self._says_met):
            return
        if recording.number != self._number:
            self._number, self._says_number, self._known, self._calls = recording.number, False, set(), []
        new = [each for each in _calls_in(view) if each.key not in self._known]
        self._known.update(each.key for each in new)
        self._calls = gravest_first({each.kind: each for each in (*self._calls, *new)}.values())

    def _due(self, view: View) -> list[_Due]:
        """The gravest first."""
        recording = view.recording
        if recording is None or recording.number != self._number:
            unsaying = _Due(_fitted(f"No.{self._number} NO LONGER MET", "NO LONGER MET"), ("unmet", 0), 0)
            return [unsaying] if self._says_met else []
        twins = len(recording.results) > 1
        due = [
            _Due(
                _call_words(each, twins),
                ("call", each.key),
                0 if each.level is Level.ALARM and not self._says_met else 1,
            )
            for each in self._calls
        ]
        if self._says_met and recording.unmet:
            whose = _twin(recording.unmet[0]) if twins and len(recording.unmet) == 1 else ""
            when = f"No.{recording.number} " * bool(recording.questions) + f"{whose}NO LONGER MET"
            due.insert(
                0, _Due(_fitted(f"{when} {int(recording.seconds // 60)}m", when, "NO LONGER MET"), ("unmet", 0), 0)
            )
        elif view.lamps.green is Lamp.ON and (minute := recording.minute_for_notes):
            unsaid = [each for each in recording.evaluations if self._says_met.get(each.fetus) != minute]
            due += [
                _Due(_met_words(each, minute, twins), ("met", (each.fetus, minute)), 1 + len(unsaid)) for each in unsaid
            ]
        if not self._says_number and not view.ended:  # until then the paper is still that of the test which has ended
            due.append(_Due(_fitted(f"recording No.{recording.number}"), ("number", 0), 2))
        return due


def _calls_in(view: View) -> list[Finding]:
    return [call.finding for call in view.waiting_calls if view.recording and call.number == view.recording.number]


def _twin(fetus: int | None) -> str:
    return f"T{fetus} " if fetus else ""


def _met_words(evaluation: Evaluation, minute: int, twins: bool) -> str:
    whose, stv = _twin(evaluation.fetus) * twins, "--" if evaluation.stv_ms is None else f"{evaluation.stv_ms:.1f}"
    met = f"{whose}met {minute}m"
    marks = (" prov", "p") if evaluation.minute < TEST_MINUTES else ("",)
    return _fitted(*(f"{met} STV{gap}{stv}{mark}" for mark in marks for gap in (" ", "")), met)


def _call_words(finding: Finding, twins: bool) -> str:
    whose, name = _twin(finding.fetus) * twins, finding.row.prints + "?" * finding.in_doubt
    return _fitted(f"{whose}{finding.level.word.upper()} {name}", f"{whose}{name}")


def _fitted(*choices: str) -> str:
    """The first that the monitor has room for."""
    notes = [OWN_NOTE + each for each in choices]
    return next((note for note in notes if len(note) <= NOTE_CHARACTERS), notes[-1][:NOTE_CHARACTERS])
