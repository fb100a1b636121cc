"""Answers the requests that commands send to the daemon."""

import time
from collections.abc import Callable
from dataclasses import replace
from math import inf

from appliance.bedside.controls import Page, Press
from appliance.bedside.view import Lamps, Notice, View
from appliance.dawes_redman.terms import Verdict
from appliance.findings.parts import Parts
from appliance.findings.table import Level
from appliance.links.kept_wire import KeptWire
from appliance.panel.pages import concerns
from appliance.panel.runner import STOPPED, guarded_screen, is_stale
from appliance.store.inserts import Exported
from appliance.system.control import Message

NOTICE_LASTS_S = 15  # an export that has died must not leave its words on the screen


class Desk:
    def __init__(
        self,
        view: Callable[[], View],
        details: Callable[[], Message],
        post: Callable[[Press | Exported], object],
        parts: Parts,
        wire: KeptWire,
        *,
        remote_buttons: bool,
    ) -> None:
        self._view, self._details, self._post, self._remote_buttons = view, details, post, remote_buttons
        self._notice: tuple[Notice | None, float] = (None, -inf)
        self._confirmed, self._parts, self._wire = False, parts, wire

    def notice(self, now_s: float) -> Notice | None:
        notice, posted_s = self._notice
        answered = notice is not None and notice.asks and self._confirmed
        return notice if now_s - posted_s < NOTICE_LASTS_S and not answered else None

    def confirm(self) -> None:
        self._confirmed = True

    def answer(self, request: Message) -> Message:
        match request["request"]:
            case "status":
                return status_of(self._view(), time.monotonic(), self._parts) | self._details()
            case "notice":
                notice = Notice(str(request["words"]), bool(request.get("asks"))) if request["words"] else None
                self._confirmed &= notice == self._notice[0] and not request.get("anew")
                self._notice = (notice, time.monotonic())
                return {"confirmed": self._confirmed}
            case "exported":
                numbers = tuple(map(int, request["numbers"]))
                self._post(Exported(str(request["destination"]), str(request["outcome"]), numbers))
                return {"done": True}
            case "wire":
                return {"text": self._wire.text()}
            case "press" if self._remote_buttons:
                self._post(Press[request["button"]])
                return {"done": True}
        return {"done": False}


def status_of(view: View, now_s: float, parts: Parts) -> Message:
    recording, stale = view.recording, is_stale(view, now_s)
    verdict = recording.verdict if recording else Verdict.WAITING
    screen = STOPPED if stale else guarded_screen(replace(view, page=Page.VERDICT, entry=None), parts)
    shown = screen if stale else guarded_screen(view, parts)
    rates_bpm = recording.rates_bpm if recording and not stale else (None,)
    if view.is_trial:  # a fault has its own key
        view = replace(view, findings=tuple(each for each in view.findings if each.level is Level.ALARM))
    evaluated_minute = recording.evaluations[0].minute if recording and recording.evaluations else None
    return {
        "running": True,
        "recording": recording.number if recording else None,
        "seconds": int(recording.seconds) if recording else None,
        "fhr_bpm": rates_bpm[0],
        "verdict": Verdict.NOT_YET if stale and verdict is Verdict.MET else verdict,
        "faults": [STOPPED.message] * stale + [fault.words for fault in view.around.faults],
        "lamps": (Lamps() if stale else view.lamps)._asdict(),
        "fhr2_bpm": rates_bpm[1] if len(rates_bpm) > 1 else None,
        "weeks": str(recording.gestation) if recording and recording.gestation else None,
        "evaluated_minute": evaluated_minute,
        "concerns": concerns(view) if recording else [],
        "alarm": f"{view.call.finding.name}, in recording {view.call.number}" if view.call else None,
        "headline": screen.headline or screen.title,
        "message": screen.message or ". ".join(screen.lines),
        "screen": shown.headline or shown.title,
        "notice": view.around.notice.words if view.around.notice else None,
        "findings": [finding.to_json() for finding in view.findings if finding.level is not Level.WAIT],
        "earlier": screen.preface or None,
        "deciding_minute": recording.deciding_minute if recording else None,
        "results": list(recording.results) if recording else [],
        "as_published": bool(recording and recording.options.as_published),
        "silent": view.is_trial,
    }
